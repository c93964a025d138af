"""ρ and rates, measured on one loop that runs a sketch on a problem."""
