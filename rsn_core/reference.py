"""Newton's method (5) and Algorithms 1 and 2, dense, to be read beside the paper."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense, ignoring_underflow
from rsn_core._support.sketch_inputs import drawing
from rsn_core.line_search import line_search
from rsn_core.problems import Problem
from rsn_core.sketches import Sketch

__all__ = ["line_search_step", "newton_step", "run", "step"]


@ignoring_underflow
def newton_step(problem: Problem, x: Array, gamma: float | None = None) -> Array:
    """Return the Newton step (5), x − γH†g, where γ is 1/L̂ by default."""
    curved, flat = _split(problem.hessian(x), np.eye(problem.dim))
    direction = -curved @ (curved.T @ problem.gradient(x))
    null_space = np.linalg.qr(flat).Q
    direction -= null_space @ (null_space.T @ direction)  # H† picks the solution of least norm
    return x + direction * (1 / problem.L_hat if gamma is None else gamma)


def sketched_direction(problem: Problem, x: Array, S: Array) -> Array:
    """Return −S(SᵀHS)†Sᵀg. Where S breaks Assumption 3, it is that up to Null H."""
    curved, _ = _split(problem.hessian(x), S)
    return -curved @ (curved.T @ problem.gradient(x))


@ignoring_underflow
def step(problem: Problem, x: Array, S: Array) -> Array:
    """Return the next iterate of Algorithm 1 (its line 5).

    Examples
    --------
    >>> from rsn_core import Quadratic
    >>> step(Quadratic([[4, 2], [2, 4]]), np.array([1.0, -1.0]), np.array([[1.0], [0.0]]))
    array([ 0.5, -1. ])
    """
    return x + sketched_direction(problem, x, S) / problem.L_hat


@ignoring_underflow
def line_search_step(problem: Problem, x: Array, S: Array) -> Array:
    """Return the next iterate of Algorithm 2 (its lines 5 to 8)."""
    direction = sketched_direction(problem, x, S)

    def derivatives(t: float) -> tuple[float, float]:
        point = x + t * direction
        slope = direction @ problem.gradient(point)  # (85)
        curvature = direction @ problem.hessian(point) @ direction  # (87)
        return float(slope), float(curvature)

    return x + line_search(derivatives) * direction


@ignoring_underflow
def run(
    problem: Problem,
    x0: Array,
    s: int,
    steps: int,
    rng: np.random.Generator,
    *,
    sketch: Sketch,
    step: Callable[[Problem, Array, Array], Array] = step,
) -> Array:
    """Return all iterates of Algorithm 1, or with `step=line_search_step` of Algorithm 2.

    They are the `steps` + 1 rows of an array, from x₀ on. Each S is `sketch(d, s, rng)`.
    """
    return np.array(list(islice(iterates(problem, x0, s, rng, sketch, step), steps + 1)))


def iterates(
    problem: Problem,
    x0: Array,
    s: int,
    rng: np.random.Generator,
    sketch: Sketch,
    step: Callable[[Problem, Array, Array], Array] = step,
) -> Iterator[Array]:
    """Yield x₀, x₁, … without end."""
    x, draw = dense(x0), drawing(sketch, problem, s, rng)
    while True:
        yield x
        x = step(problem, x, dense(draw(x)))


def _split(H: Array, S: Array) -> tuple[Array, Array]:
    """Return bases W and N of parts of Range S, with WᵀHW = I and HN = 0.

    Then WWᵀ is S(SᵀHS)†Sᵀ.

    A plain pinv(SᵀHS) drops small features and short columns, squares the conditioning of S, and
    inverts noise when S lies in Null H. So ranks are decided in units in which diag H = 1, on an
    orthonormal basis, and against the size of H, not of SᵀHS.

    `minimize` and the suite's oracles each decide rank in their own way, on purpose: each is held
    to another, and a shared rule would hide its own faults.
    """
    noise = 8 * max(S.shape) * EPSILON  # a few roundings in each of a sum's terms
    units = np.sqrt(np.abs(np.diag(H)))[:, None]
    lengths = np.abs(units * S).max(axis=0)
    S = S[:, lengths > 0] / lengths[lengths > 0]

    _, singular_values, Vt = np.linalg.svd(units * S, full_matrices=False)
    independent = singular_values > noise * singular_values.max(initial=0)
    basis = S @ Vt[independent].T / singular_values[independent]

    curvatures, axes = np.linalg.eigh(basis.T @ H @ basis)
    curved = curvatures > noise * curvatures.max(initial=1)
    return basis @ axes[:, curved] / np.sqrt(curvatures[curved]), basis @ axes[:, ~curved]
