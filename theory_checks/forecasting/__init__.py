"""What to expect on a user's own problem, from its quadratic model at the minimiser."""
