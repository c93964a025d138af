"""RSN for wide data: one loop, with the sketch and the step rule as its parts."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from rsn_core import line_search as algorithm_3
from rsn_core._support.arrays import EPSILON, UNDERFLOW, Array, checked, dense, look_up, norm
from rsn_core._support.subspaces import cancels
from rsn_core.glm import GLM
from rsn_core.problems import Problem
from rsn_core.sketches import SKETCHES, Sketch, SketchLaw, history
from rsn_core.solver import stops
from rsn_core.solver.iterates import Iterate, Restriction
from rsn_core.solver.margins import MarginIterate
from rsn_core.solver.rounding_floor import Floor
from rsn_core.solver.scipy_interface import ScipyCall, as_result, observer
from rsn_core.solver.sketch_draws import Source, source
from rsn_core.solver.stops import Best, Goal, Stop

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

DEFAULT_SIZE = 250  # its Cholesky factor costs about as much as the rest of a step
HISTORY_SIZE = 25  # 9 took up to five times the steps on gene data, for little less work each
MAX_SIZE = 10_000  # SᵀHS then takes 800 MB


def minimize(
    problem: Problem | Callable[..., float],
    x0: ArrayLike | None = None,
    *,
    sketch: str | Sketch = "coordinate",
    sketch_size: int | None = None,
    line_search: bool = True,
    tol: float | None = None,
    max_iter: int | None = None,
    rng: np.random.Generator | int | None = None,
    callback: Callable[..., object] | None = None,
    **scipy_arguments: Any,
) -> "OptimizeResult":
    """Minimise a convex function by Algorithm 2, or without `line_search` by Algorithm 1.

    Parameters
    ----------
    problem : GLM, Quadratic, Objective, or anything with their methods
        As the `method=` of `scipy.optimize.minimize`, it is that call's `fun`.
    x0 : (d,) array, default 0
    sketch : str or callable of (d, s, rng)
        "history", a name in `sketches.LAWS`, or your own.
    sketch_size : int, default min(d, 250), and min(d, 25) for "history"
    tol : float, optional
        Stop once the full gradient's Euclidean norm is at most this. By default that is 10⁻⁶, and
        the gradient must also be negligible in the problem's own units.
    max_iter : int, default 1000·d/s, and at least 10,000
    rng : Generator or seed
    callback : callable of x, or of `intermediate_result` as in scipy
        Called after each step. It may raise StopIteration.

    Returns
    -------
    scipy.optimize.OptimizeResult
        `x`, `fun`, `jac`, `nit`, `success`, `status` and `message`. A run that fails gives the best
        finite point that it has seen. Through SciPy it also has `nfev`, `njev` and `nhev`.

    Examples
    --------
    >>> result = minimize(GLM([[1, 0], [1, 1]], [2, 5], loss="squared", l2=0), sketch="history")
    >>> result.success, result.x.round(6).tolist()
    (True, [2.0, 3.0])
    """
    if not hasattr(problem, "gradient") or (callable(problem) and "jac" in scipy_arguments):
        call = ScipyCall(problem, x0, line_search, **scipy_arguments)
        options: dict[str, Any] = {"sketch": sketch, "sketch_size": sketch_size, "rng": rng}
        options |= {"line_search": line_search, "tol": tol, "callback": callback}
        limit = call.max_iter if max_iter is None else max_iter
        return call.reported(minimize(call.problem, x0, max_iter=limit, **options))
    if scipy_arguments:
        raise TypeError(f"minimize() has no argument {next(iter(scipy_arguments))!r}")
    f: Any = problem
    x = np.zeros(f.dim) if x0 is None else checked("x0", x0, (f.dim,)).copy()
    law = look_up("sketch", sketch, SKETCHES) if isinstance(sketch, str) else sketch
    s = _sketch_size(law, f.dim, sketch_size)
    sweep = 1 if law is history else math.ceil(f.dim / s)  # steps that see each direction once
    if max_iter is None:
        max_iter = max(10_000, 1000 * sweep)
    if not (isinstance(max_iter, Real) and float(max_iter) >= 0 and float(max_iter).is_integer()):
        raise ValueError(f"max_iter must be a whole number, at least 0, but is {max_iter!r}")
    if tol is not None and not tol >= 0:
        raise ValueError(f"tol must be at least 0, but is {tol}")
    if not (line_search or f.L_hat < np.inf):
        raise ValueError("L̂ is infinite, so Algorithm 1 cannot move: set l2 > 0 or line_search")

    def step_rule(restriction: Restriction, direction: Array) -> float:
        if not line_search:
            return _correction(restriction, direction) / float(f.L_hat)
        if abs(restriction.gradient @ direction) < UNDERFLOW:  # the line would seem to be straight
            return 1.0
        return algorithm_3.line_search(restriction.line(direction))

    iterate = MarginIterate(f, x) if isinstance(f, GLM) else Iterate(f, x)
    subspaces = source(law, s, iterate, np.random.default_rng(rng))
    observe = observer(callback)
    goal, best = Goal(iterate, tol), Best(iterate)
    steps, stop = _descend(iterate, subspaces, step_rule, observe, goal, best, int(max_iter), sweep)
    if stop is not stops.CONVERGED and goal.is_met(at_floor=stop is stops.AT_FLOOR):
        stop = stops.CONVERGED
    if stop not in (stops.CONVERGED, stops.STOPPED):
        best.restore()
    is_solved = stop is stops.CONVERGED
    if stop is not stops.STOPPED and stops.has_no_minimiser(f, iterate.x, seems_solved=is_solved):
        but = Stop(0, f"{stop.message}, but {stops.SEPARABLE.message}")
        stop = but if is_solved and tol is not None else stops.SEPARABLE
    return as_result(
        x=iterate.x,
        fun=iterate.value(),
        jac=iterate.gradient(),
        nit=steps,
        success=stop.status == 0,
        status=stop.status,
        message=stop.message,
    )


def _descend(
    iterate: Iterate,
    subspaces: Source,
    step_rule: Callable[[Restriction, Array], float],
    observe: Callable[[Iterate, int], None],
    goal: Goal,
    best: Best,
    max_iter: int,
    sweep: int,
) -> tuple[int, Stop]:
    """Move `iterate` until there is a reason to stop; give the steps taken and the reason."""
    if not best.is_finite:
        return 0, stops.OUTSIDE
    next_check, wait, idle, tol = 0, 1, 0, goal.tol
    floor = Floor(iterate, sweep)
    for k in range(max_iter):
        if k % (100 * sweep) == 0:
            iterate.refresh()  # against drift, for a hundredth of the work
        subspace = subspaces()
        g = iterate.known_gradient()
        if g is not None:
            floor.remember(size := norm(g))
            if size <= tol and goal.is_met():
                return k, stops.CONVERGED
        restriction = iterate.restrict(subspace)
        if not np.isfinite(restriction.hessian.sum() + restriction.gradient.sum()):
            return k, stops.NOT_FINITE
        if g is None and k >= next_check and _looks_converged(restriction, len(iterate.x), tol):
            if goal.is_met():
                return k, stops.CONVERGED
            # A gradient in few coordinates often looks small: wait longer after each wrong guess.
            next_check, wait = k + wait, min(2 * wait, sweep)

        direction = newton_direction(restriction)
        t = step_rule(restriction, direction)
        coefficients = t * direction
        restriction.move(coefficients)
        best.look()
        if not best.is_finite:
            return k + 1, stops.OVERSHOT
        try:
            observe(iterate, k + 1)
        except StopIteration:
            return k + 1, stops.STOPPED
        if floor.reached(subspace, restriction, direction, t):
            return k + 1, stops.AT_FLOOR if floor.gradient_is_noise else stops.BLOCKED
        idle = 0 if coefficients.any() else idle + 1
        if idle > 30 * sweep:  # a uniform law misses a coordinate that long once in 10¹³
            return k + 1, stops.STALLED
    return max_iter, stops.OUT_OF_STEPS


def _sketch_size(law: Sketch, d: int, s: int | None) -> int:
    if s is None:
        s = min(d, HISTORY_SIZE if law is history else DEFAULT_SIZE)
    if not (isinstance(s, Integral) and 1 <= s <= d):
        raise ValueError(f"sketch_size must be a whole number from 1 to d = {d}, but is {s!r}")
    s = law.width(d, int(s)) if isinstance(law, SketchLaw) else int(s)
    if s > MAX_SIZE:
        raise ValueError(f"a sketch may have at most {MAX_SIZE} columns, but this one has {s}")
    return s


def _looks_converged(restriction: Restriction, d: int, tol: float) -> bool:
    """Judge by d‖Sᵀg‖²/tr SᵀS, which is ‖g‖² on average."""
    return bool(norm(restriction.gradient) <= tol * math.sqrt(np.trace(restriction.gram) / d))


def _correction(restriction: Restriction, direction: Array) -> float:
    """Nearly dependent columns, as short steps give `history`, spoil the solution's length.

    Its own line shows the right one, since there l(0) = −l′(0).
    """
    if not cancels(direction, restriction.hessian):
        return 1.0
    slope, curvature = restriction.line(direction)(0.0)
    return min(max(-slope / curvature, 0.0), 2.0) if curvature > 0 else 0.0


def newton_direction(restriction: Restriction) -> Array:
    """−(SᵀHS)†Sᵀg, up to the null space, unless rounding has put most of Sᵀg there."""
    M, b = restriction.hessian, restriction.gradient
    solution = _solve(M, b, restriction.sizes)
    if restriction.stiffened and not norm(M @ solution - b) <= norm(b) / 2:
        M = restriction.stiffened()
        solution = _solve(M, b, np.maximum(restriction.sizes, M.diagonal()))
    return -solution


def _solve(M: Array, b: Array, sizes: Array) -> Array:
    """A solution of Mλ = b for semidefinite M. Rank is judged against the columns' own sizes.

    The rule is not the reference's, on purpose: the suite holds one to the other.
    """
    empty = sizes <= 0
    units: Array = ~empty / np.sqrt(sizes + empty)
    scaled, b = units[:, None] * M * units, units * b
    scaled.flat[:: len(b) + 1] += empty  # such a column then gives λ = 0
    noise = 8 * len(b) * EPSILON
    factor, failed = lapack.dpotrf(scaled, lower=True, clean=False)
    if not failed and factor.diagonal().min() ** 2 > noise:
        solution = dense(lapack.dpotrs(factor, b, lower=True)[0])
        # Large pivots do not rule out a singular M. The curvature along the solution does.
        length = norm(solution)
        if length == 0 or b @ (solution / length) > noise * length:
            return units * solution
    curvatures, axes = np.linalg.eigh(scaled)
    curved = curvatures > noise * max(curvatures[-1], 1.0)
    return units * dense(axes[:, curved] @ (b @ axes[:, curved] / curvatures[curved]))
