"""A problem near its minimiser, where it is a quadratic: that point, and H there."""

import math
import warnings
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng
from scipy import sparse

from rsn_core import GLM, Quadratic, minimize
from rsn_core._support.arrays import EPSILON, Array, dense
from rsn_core.glm import weighted_gram
from rsn_core.problems import Problem
from rsn_core.solver.stops import NOT_FINITE
from theory_checks.measures.rho import MAX_DIM

ALWAYS_FORMED = 100  # a Hessian of this order costs less than the products that would stand for it
FORMED_IF_TALL = 500
UNEVEN_SCALES = 1e7


class Curvature:
    """H at a point. That of a large or wide GLM is never formed."""

    def __init__(self, f: Problem, x: Array) -> None:
        self.dim, self._f, self._x = f.dim, f, x
        self.is_formed = not isinstance(f, GLM) or is_small(f)
        self.least = f.l2 if isinstance(f, GLM) else 0.0  # H ⪰ least·I
        if isinstance(f, GLM):
            self.weights = f.loss.derivatives(dense(f.X @ x), f.y)[1] / f.samples
            self._transposed = f.X.T

    @cached_property
    def matrix(self) -> Array:
        f = self._f
        if isinstance(f, GLM):
            return weighted_gram(f.X, self.weights) + f.l2 * np.eye(f.dim)
        return f.hessian(self._x.copy())

    @cached_property
    def diagonal(self) -> Array:
        f: Any = self._f
        if self.is_formed:
            return self.matrix.diagonal()
        if sparse.issparse(f.X):
            return dense(self.weights @ f.X.power(2)) + self.least
        return dense(np.einsum("i,ij,ij->j", self.weights, f.X, f.X)) + self.least

    def times(self, V: Array) -> Array:
        """HV, for a vector or a matrix."""
        f: Any = self._f
        if self.is_formed:
            return self.matrix @ V
        return dense(self._transposed @ (self.weights * (f.X @ V).T).T + self.least * V)

    @cached_property
    def repeats(self) -> int:
        """How many features of a GLM are multiples of others."""
        f: Any = self._f
        first, second = dense(self._transposed @ default_rng(0).normal(size=(f.samples, 2))).T
        ratios = np.sort(first[second != 0] / second[second != 0])
        return int((np.diff(ratios) <= 1e-12 * np.abs(ratios[1:])).sum())

    def as_problem(self, L_hat: float) -> Problem:
        """eᵀHe/2."""
        f: Any = self._f
        if self.is_formed:
            return Quadratic(self.matrix, L_hat=L_hat, mu_hat=0)
        rows = sparse.diags_array(np.sqrt(f.samples * self.weights)) @ f.X
        model = GLM(rows, np.zeros(f.samples), "squared", f.l2)
        model.L_hat = L_hat
        return model


def is_small(f: GLM) -> bool:
    return f.dim <= max(ALWAYS_FORMED, min(FORMED_IF_TALL, f.samples))


class Solution(NamedTuple):
    x: Array
    steps: int  # that `history` took, which shows how hard the problem is for a Krylov method


def require_problem(f: Any) -> None:
    if not all(hasattr(f, name) for name in ("dim", "value", "gradient", "hessian")):
        kinds = "an rsn_core.GLM, Quadratic or Objective"
        raise ValueError(f"the problem must be {kinds}, but is of type {type(f).__name__}")
    if not isinstance(f, GLM) and f.dim > MAX_DIM:
        raise ValueError(f"only a GLM may have over {MAX_DIM} variables, but d = {f.dim}")


def solution(f: Problem, x0: Array, accuracy: float, most_steps: int = 5000) -> Solution:
    """A point whose gap is far below this share of the first, if the steps suffice."""
    if isinstance(f, Quadratic):
        return Solution(f.minimizer, 0)
    values, least_window = [f.value(x0.copy())], 3
    if not math.isfinite(values[0]):
        raise ValueError(f"f is {values[0]} at the start")

    def watch(intermediate_result: Any) -> None:
        values.append(intermediate_result.fun)
        window = least_window + len(values) // 5
        # Where f is nearly 0, as on separable data, H still changes while the gap is negligible.
        negligible = 1e-3 * min(accuracy * (values[0] - values[-1]), abs(values[-1]))
        if len(values) > window and values[-window] - values[-1] <= negligible:
            raise StopIteration

    small = not isinstance(f, GLM) or is_small(f)
    most = 10 + f.dim // 4 if small else most_steps
    found = minimize(f, x0, sketch="history", tol=0, max_iter=most, callback=watch)
    steps = found.nit
    if small:  # `history` can stall where scales differ. Newton's method does not
        values[1:], least_window = values[-1:], 2
        found = minimize(f, found.x, sketch="identity", tol=0, max_iter=200, callback=watch)
    if found.status == NOT_FINITE.status or not np.isfinite(found.x).all():
        raise ValueError(f"no minimiser was found: {found.message}")
    if isinstance(f, GLM) and f.loss.binary and f.l2 == 0 and (f.y * (f.X @ found.x) > 0).all():
        raise ValueError("the data is separable, so with l2 = 0 there is no minimiser; set l2 > 0")
    return Solution(found.x, steps)


def check_minimiser(f: Problem, H: Curvature, x0: Array, x: Array, accuracy: float) -> None:
    """Refuse or warn, if a step along one coordinate would show that x is none."""
    slopes, first_gap = np.abs(f.gradient(x.copy())), f.value(x0.copy()) - f.value(x.copy())
    curved = H.diagonal > 0
    if slopes[~curved].any():
        raise ValueError("f has a slope and no curvature along a coordinate, so no minimiser")
    gain = ((slopes[curved] / np.sqrt(H.diagonal[curved])) ** 2).max(initial=0) / 2
    if gain > max(accuracy, 1e-9) * first_gap + EPSILON * abs(f.value(x.copy())):
        message = "`history` stopped short of the minimiser, so this result may be far off"
        warnings.warn(f"{message}; scale the features alike", stacklevel=3)


def scaling_remark(diagonal: Array) -> str | None:
    """From H's diagonal. Rounding then slows `history` and dense sketches, and no model sees it."""
    curved = diagonal[diagonal > 0]
    if curved.size == 0 or curved.max() < UNEVEN_SCALES**2 * curved.min():
        return None
    spread = math.sqrt(curved.max()) / math.sqrt(curved.min())
    return (
        f"their scales differ by a factor of {spread:.0e}, so rounding may keep Gaussian sketches "
        "and `history` from ever ending, whatever is forecast"
    )
