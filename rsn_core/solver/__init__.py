"""`minimize`: the method of `reference.py`, made quick on wide data and safe against rounding."""

from rsn_core.solver.minimization import minimize

__all__ = ["minimize"]
