"""Users' code in a process of its own: loading it, limits, and vetting what it returns."""
