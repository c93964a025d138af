"""A problem near its minimiser, where it is a quadratic: that point, and H there."""

import math
import warnings
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng
from scipy import sparse

from rsn_core import GLM, Quadratic
from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, dense
from rsn_core.problems import Problem
from rsn_core.solver.minimization import start_run
from rsn_core.solver.run import Run
from rsn_core.solver.sketch_choice import HISTORY_SIZE
from rsn_core.solver.stops import NOT_FINITE, Stop
from theory_checks.measures.rho import MAX_RHO_DIM
from theory_checks.measures.runs import nominal_step_seconds
from theory_checks.oracles.float_glm import GLMHessian
from theory_checks.oracles.logistic import Logistic

ALWAYS_FORMED = 100  # a Hessian of this order costs less than the products that would stand for it
FORMED_IF_TALL = 500
UNEVEN_SCALES = 1e7
MOST_SECONDS = 8.0  # nominal, for all the runs on a user's data


class Curvature:
    """H at a point. That of a large or wide GLM is never formed."""

    def __init__(self, f: Problem, x: Array) -> None:
        self.dim, self._f, self._x = f.dim, f, x
        self.is_formed = _is_worth_forming(f)
        self.least = f.l2 if isinstance(f, GLM) else 0.0  # H ⪰ least·I

    @cached_property
    def _of_glm(self) -> GLMHessian:
        f: Any = self._f
        _, curvatures = f.loss.derivatives(dense(f.X @ self._x), f.y)
        return GLMHessian(f.X, curvatures / f.samples, f.l2)

    @cached_property
    def matrix(self) -> Array:
        f = self._f
        return self._of_glm.matrix if isinstance(f, GLM) else f.hessian(self._x.copy())

    @cached_property
    def diagonal(self) -> Array:
        return self.matrix.diagonal() if self.is_formed else self._of_glm.diagonal

    def times(self, V: Array) -> Array:
        """Return HV, for a vector or a matrix."""
        return self.matrix @ V if self.is_formed else self._of_glm.times(V)

    @cached_property
    def repeats(self) -> int:
        """How many features of a GLM are multiples of others."""
        f: Any = self._f
        first, second = dense(f.X.T @ default_rng(0).normal(size=(f.samples, 2))).T
        ratios = np.sort(first[second != 0] / second[second != 0])
        return int((np.diff(ratios) <= 1e-12 * np.abs(ratios[1:])).sum())

    def as_problem(self, L_hat: float) -> Problem:
        """Return the problem eᵀHe/2 in the error e, with this L̂."""
        f: Any = self._f
        if self.is_formed:
            return Quadratic(self.matrix, L_hat=L_hat, mu_hat=0)
        rows = sparse.diags_array(np.sqrt(f.samples * self._of_glm.weights)) @ f.X
        model = GLM(rows, np.zeros(f.samples), "squared", f.l2)
        model.L_hat = L_hat
        return model


def _is_worth_forming(f: Problem) -> bool:
    """Return whether the Hessian is to be formed, as it is for all but a large or wide GLM."""
    return not isinstance(f, GLM) or f.dim <= max(ALWAYS_FORMED, min(FORMED_IF_TALL, f.samples))


class Solution(NamedTuple):
    """A minimiser, to the accuracy that was asked for."""

    x: Array
    steps: int  # that `history` took, which shows how hard the problem is for a Krylov method


def require_problem(f: Any) -> None:
    """Raise ValueError unless f is a problem, of a size whose Hessian can be measured."""
    if not all(hasattr(f, name) for name in ("dim", "value", "gradient", "hessian")):
        kinds = "an rsn_core.GLM, Quadratic or Objective"
        raise ValueError(f"the problem must be {kinds}, but is of type {type(f).__name__}")
    if not isinstance(f, GLM) and f.dim > MAX_RHO_DIM:
        raise ValueError(f"only a GLM may have over {MAX_RHO_DIM} variables, but d = {f.dim}")


def solution(f: Problem, x0: Array, accuracy: float, most_steps: int = 5000) -> Solution:
    """Return a point whose gap is far below this fraction of the first, if the steps suffice."""
    if isinstance(f, Quadratic):
        return Solution(f.minimizer, 0)
    first_value = f.value(x0.copy())
    if not math.isfinite(first_value):
        raise ValueError(f"f is {first_value} at the start")
    small = _is_worth_forming(f)
    most = 10 + f.dim // 4 if small else most_steps
    values = [first_value]
    run = start_run(f, x0, sketch="history", tol=0, max_iter=most)
    stop = _until_level(run, values, accuracy, least_window=3)
    steps = run.steps_taken
    if small:  # `history` can stall where scales differ. Newton's method does not
        run = start_run(f, run.iterate.x, sketch="identity", tol=0, max_iter=200)
        stop = _until_level(run, [first_value, values[-1]], accuracy, least_window=2)
    x = run.iterate.x
    if stop.status == NOT_FINITE.status or not np.isfinite(x).all():
        raise ValueError(f"no minimiser was found: {stop.message}")
    if isinstance(f, GLM) and f.loss.binary and f.l2 == 0 and (f.y * (f.X @ x) > 0).all():
        raise ValueError("the data is separable, so with l2 = 0 there is no minimiser; set l2 > 0")
    return Solution(x, steps)


def _until_level(run: Run, values: list[float], accuracy: float, least_window: int) -> Stop:
    """Follow a run until f has levelled off, append its values, and return why it ended.

    There is no gap to measure here, since f* is what is sought.
    """
    for iterate in run:
        values.append(iterate.value())
        window = least_window + len(values) // 5
        # Where f is nearly 0, as on separable data, H still changes while the gap is negligible.
        negligible = 1e-3 * min(accuracy * (values[0] - values[-1]), abs(values[-1]))
        if len(values) > window and values[-window] - values[-1] <= negligible:
            break
    return run.finish()


def regression_seconds(f: GLM) -> float:
    """Return the nominal seconds that all the runs on a user's data may cost together."""
    return min(0.35 + f.samples * (4e-4 + 2e-7 * f.dim), MOST_SECONDS)


def solved_regression(
    X: DenseOrSparse, y: Array, l2: float, accuracy: float
) -> tuple[Logistic, int]:
    """Return logistic regression with a certified optimum, and the steps that `history` took."""
    core = GLM(X, y, "logistic", l2)
    step = nominal_step_seconds(core.X, "history", min(core.dim, HISTORY_SIZE))
    affordable = max(30, int(max(regression_seconds(core) / 2, 1) / step))
    guess = solution(core, np.zeros(core.dim), accuracy, affordable)
    return Logistic(X, y, l2, guess=guess.x, most_products=2 * affordable), guess.steps


def is_certain(f: Logistic, accuracy: float) -> bool:
    """Return whether f* is known well enough to tell when a run from 0 has reached the accuracy."""
    return f.excess <= accuracy * f.gap(np.zeros(f.dim)) / 10


def check_minimiser(f: Problem, H: Curvature, x0: Array, x: Array, accuracy: float) -> None:
    """Raise or warn if a step along one coordinate would show that x is no minimiser."""
    slopes, first_gap = np.abs(f.gradient(x.copy())), f.value(x0.copy()) - f.value(x.copy())
    curved = H.diagonal > 0
    if slopes[~curved].any():
        raise ValueError("f has a slope and no curvature along a coordinate, so no minimiser")
    gain = ((slopes[curved] / np.sqrt(H.diagonal[curved])) ** 2).max(initial=0) / 2
    if gain > max(accuracy, 1e-9) * first_gap + EPSILON * abs(f.value(x.copy())):
        message = "`history` stopped short of the minimiser, so this result may be far off"
        warnings.warn(f"{message}; scale the features alike", stacklevel=4)


def scaling_remark(diagonal: Array) -> str | None:
    """Return a warning if H's diagonal shows very uneven scales.

    Rounding then slows `history` and dense sketches, and no model sees it.
    """
    curved = diagonal[diagonal > 0]
    if curved.size == 0 or curved.max() < UNEVEN_SCALES**2 * curved.min():
        return None
    spread = math.sqrt(curved.max()) / math.sqrt(curved.min())
    return (
        f"their scales differ by a factor of {spread:.0e}, so rounding may keep Gaussian sketches "
        "and `history` from ever ending, whatever is forecast"
    )
