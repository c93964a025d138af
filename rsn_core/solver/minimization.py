"""`minimize`: check the arguments, take a run to its end, and say what it found."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rsn_core._support.arrays import checked, look_up
from rsn_core.problems import Problem
from rsn_core.sketches import SKETCHES, Sketch, SketchLaw, history
from rsn_core.solver.methods import (
    ALGORITHM_2,
    Method,
    algorithm,
    searched_length,
)
from rsn_core.solver.run import Run
from rsn_core.solver.scipy_interface import ScipyCall, as_result, observer
from rsn_core.solver.steps import sweep_of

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
    method: Method | None = None,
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
    method : Method, optional
        A direction and a rule for the length, in place of the algorithm that `line_search` names.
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
    >>> from rsn_core import GLM
    >>> result = minimize(GLM([[1, 0], [1, 1]], [2, 5], loss="squared", l2=0), sketch="history")
    >>> result.success, result.x.round(6).tolist()
    (True, [2.0, 3.0])
    """
    method = algorithm(line_search) if method is None else method
    if not isinstance(method, Method):
        raise TypeError(f"method must be a Method(direction, length), but is {method!r}")
    call = None
    if not hasattr(problem, "gradient") or (callable(problem) and "jac" in scipy_arguments):
        call = ScipyCall(
            problem, x0, needs_L_hat=method.length is not searched_length, **scipy_arguments
        )
        max_iter = call.max_iter if max_iter is None else max_iter
    elif scipy_arguments:
        raise TypeError(f"minimize() has no argument {next(iter(scipy_arguments))!r}")
    f: Any = call.problem if call else problem

    run = start_run(
        f,
        x0,
        sketch=sketch,
        sketch_size=sketch_size,
        method=method,
        tol=tol,
        max_iter=max_iter,
        rng=rng,
    )
    observe = observer(callback)
    for iterate in run:
        try:
            observe(iterate, run.steps_taken)
        except StopIteration:
            break
    stop = run.finish()
    result = as_result(
        x=run.iterate.x,
        fun=run.iterate.value(),
        jac=run.iterate.gradient(),
        nit=run.steps_taken,
        success=stop.status == 0,
        status=stop.status,
        message=stop.message,
    )
    return call.reported(result) if call else result


def start_run(
    problem: Problem,
    x0: ArrayLike | None = None,
    *,
    sketch: str | Sketch = "coordinate",
    sketch_size: int | None = None,
    method: Method = ALGORITHM_2,
    tol: float | None = None,
    max_iter: int | None = None,
    rng: np.random.Generator | int | None = None,
) -> Run:
    """Return the run that `minimize` makes with these arguments, before its first step."""
    d = problem.dim
    x = np.zeros(d) if x0 is None else checked("x0", x0, (d,)).copy()
    law = look_up("sketch", sketch, SKETCHES) if isinstance(sketch, str) else sketch
    s = _sketch_size(law, d, sketch_size)
    if max_iter is None:
        max_iter = max(10_000, 1000 * sweep_of(law, d, s))
    if not (isinstance(max_iter, Real) and float(max_iter) >= 0 and float(max_iter).is_integer()):
        raise ValueError(f"max_iter must be a whole number, at least 0, but is {max_iter!r}")
    if tol is not None and not tol >= 0:
        raise ValueError(f"tol must be at least 0, but is {tol}")
    return Run(problem, x, law, s, np.random.default_rng(rng), method, tol, int(max_iter))


def _sketch_size(law: Sketch, d: int, s: int | None) -> int:
    if s is None:
        s = min(d, HISTORY_SIZE if law is history else DEFAULT_SIZE)
    if not (isinstance(s, Integral) and 1 <= s <= d):
        raise ValueError(f"sketch_size must be a whole number from 1 to d = {d}, but is {s!r}")
    s = law.width(d, int(s)) if isinstance(law, SketchLaw) else int(s)
    if s > MAX_SIZE:
        raise ValueError(f"a sketch may have at most {MAX_SIZE} columns, but this one has {s}")
    return s
