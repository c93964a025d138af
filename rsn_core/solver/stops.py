"""When a run has its answer, and what it says when it stops.

With a `tol`, the test is ‖g‖ ≤ tol. Without, it is ‖g‖ ≤ 10⁻⁶ and more, since small units alone
would meet that. A GLM is judged by `remaining_gain`. Any other problem must have Σgᵢ²/Hᵢᵢ below
NEGLIGIBLE_GAIN times both f(x₀) − f and ‖x − x₀‖²_H. Where only products with H are known,
‖g‖⁴/gᵀHg stands for that sum, and ‖g‖ must also have fallen by a factor of 10⁶.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, norm
from rsn_core.glm import GLM
from rsn_core.solver.iterates import Iterate, in_own_units
from rsn_core.solver.remaining_gain import NEGLIGIBLE_GAIN, RemainingGain

DEFAULT_TOL = 1e-6  # on ‖g‖; far above its rounding, where x and f are of about size 1
CLEAR_RISE = 1e-8  # of f's size; a smaller rise may be rounding
MAX_PROGRAM = 250_000  # entries of X, up to which a linear program takes well under a second


class Stop(NamedTuple):
    """Why a run ended: the `status` and `message` of its result."""

    status: int
    message: str


CONVERGED = Stop(0, "the gradient's norm met tol")
OUT_OF_STEPS = Stop(1, "max_iter steps were not enough to meet tol")
AT_FLOOR = Stop(2, "rounding is the limit: tol is below what float64 can reach on this problem")
BLOCKED = Stop(
    2,
    "the steps gain nothing, though the gradient is not yet noise: rounding hides the way down, or "
    "f has no curvature along it. Centre the features and scale them alike, or try another sketch "
    "or a line search",
)
STALLED = Stop(
    2, "no sketch gives a step: the sketch misses a direction, or f has no positive curvature here"
)
NOT_FINITE = Stop(
    3, "the gradient or the Hessian is not finite here or ahead; are they those of f?"
)
OUTSIDE = Stop(3, "f is not finite at x0; start inside its domain")
OVERSHOT = Stop(3, "f is not finite after a step; use a line search, or a larger L_hat")
STOPPED = Stop(4, "the callback raised StopIteration")
SEPARABLE = Stop(
    5, "the data is separable, so there is no minimiser: f falls for ever as x grows. Set l2 > 0"
)


class ConvergenceTest:
    """The test ‖g‖ ≤ tol. With no `tol`, g must also be small in the problem's units."""

    def __init__(self, iterate: Iterate, tol: float | None) -> None:
        self.tol, self.is_default = DEFAULT_TOL if tol is None else tol, tol is None
        self._iterate, self._first_value = iterate, iterate.value()
        f = iterate.problem
        self._gain = RemainingGain(f, self._first_value) if isinstance(f, GLM) else None
        is_needed = self.is_default and not self._gain
        self._start = iterate.x.copy() if is_needed else iterate.x
        self._first_slope = norm(iterate.gradient()) if is_needed else math.nan

    def is_met(self, *, is_noise: bool = False) -> bool:
        """Return whether the iterate passes.

        A g that `is_noise` is small in any units. But a GLM's data can show otherwise.
        """
        iterate = self._iterate
        iterate.refresh()
        if not (norm(iterate.gradient()) <= self.tol and math.isfinite(iterate.value())):
            return False
        if not self.is_default or self._gain:
            return not self.sees_a_way_down()
        return is_noise or self._is_negligible(iterate.gradient())

    def sees_a_way_down(self) -> bool:
        """Return whether there is no `tol`, and a GLM's data shows that much is left to gain."""
        if not (self.is_default and self._gain):
            return False
        return not self._gain.is_negligible(self._iterate.gradient(), self._iterate.value())

    def _is_negligible(self, g: Array) -> bool:
        """Return whether what is left to gain is negligible beside f's scale, by square roots."""
        iterate, share = self._iterate, math.sqrt(NEGLIGIBLE_GAIN)
        if not g.any():
            return True
        # From a far start f may have fallen by any amount. The curvature here does not show that.
        fall = max(self._first_value - iterate.value(), 0.0)
        allowed = share * min(math.sqrt(fall), iterate.length(iterate.x - self._start))
        if (curvatures := iterate.diagonal()) is not None:
            return in_own_units(g, curvatures) <= allowed
        has_fallen = norm(g) <= DEFAULT_TOL * self._first_slope
        return has_fallen and norm(g) <= allowed * iterate.length(g / norm(g))


class BestPoint:
    """The least finite value so far, and its point. A run that cannot rise need not be watched."""

    def __init__(self, iterate: Iterate, *, is_watched: bool) -> None:
        self._iterate, self._is_watched = iterate, is_watched
        self._x = iterate.x.copy()
        self._first = self._least = self._last = iterate.value()

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self._last)

    def update(self) -> None:
        """Take note of f at the iterate."""
        if self._is_watched:
            with np.errstate(all="ignore"):
                self._last = self._iterate.value()
            if self.is_finite and self._last <= self._least:
                self._least, self._x = self._last, self._iterate.x.copy()

    def restore(self) -> None:
        """Move the iterate back to the best point, if f has clearly risen since."""
        self._is_watched = True  # overflow can spoil even a run that cannot rise
        self.update()
        rise = CLEAR_RISE * (abs(self._first) + abs(self._least))
        if not (self.is_finite and self._last <= self._least + rise):
            self._iterate.jump(self._x)


def has_no_minimiser(f: object, x: Array, *, seems_solved: bool) -> bool:
    """Return whether f is a classifier's loss with no ridge, on separable data.

    Then some direction raises a margin and lowers none.

    Often x is one. If the run seems solved and the data is small, a linear program decides.
    """
    if not (isinstance(f, GLM) and f.loss.binary and f.l2 == 0):
        return False
    if (f.y * (f.X @ x)).min() > 0:
        return True
    if not seems_solved or f.samples * f.dim > MAX_PROGRAM:
        return False
    from scipy.optimize import LinearConstraint, milp

    A = sparse.diags_array(f.y) @ sparse.csr_array(f.X)
    sizes = np.ravel(abs(A).max(axis=0).toarray())
    A = A @ sparse.diags_array(1 / np.where(sizes > 0, sizes, 1))
    # Such a direction can be scaled until one rise is 1, so the greatest sum is 0 or at least 1.
    found = milp(-A.sum(axis=0), constraints=LinearConstraint(A, 0, 1), bounds=(-np.inf, np.inf))
    return bool(found.success and -found.fun > 0.5)
