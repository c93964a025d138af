"""Claims about a solver's `run(problem, x0, s, steps, rng)`, which draws its own sketches."""
