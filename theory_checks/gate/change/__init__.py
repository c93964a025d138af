"""Claims that hold a solver to an old one, in place of the paper's formula."""
