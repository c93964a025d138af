"""Claims about a solver's `step(problem, x, S)`, and how one step is judged."""
