"""A user's data set: reading it, and what the theory says about it."""
