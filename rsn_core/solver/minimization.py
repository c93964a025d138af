"""`minimize`: check the arguments, take a run to its end, and say what it found."""

from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rsn_core._support.arrays import checked, ignoring_underflow
from rsn_core.problems import Problem
from rsn_core.sketches import Sketch
from rsn_core.solver.methods import (
    ALGORITHM_2,
    Method,
    algorithm,
    searched_length,
)
from rsn_core.solver.run import Run
from rsn_core.solver.scipy_interface import ScipyCall, as_result, observer
from rsn_core.solver.sketch_choice import choose
from rsn_core.solver.steps import sweep_of

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


@ignoring_underflow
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
        The start, at which f must be finite. It is not changed.
    sketch : str or callable of (d, s, rng), default "coordinate"
        "auto", "history", "row-space", a name in `sketches.LAWS`, or your own. "auto" takes the
        one of "identity", "row-space" and "history" that should be quickest for this shape.
        "row-space" is S = Xᵀ, and is for a GLM only.
    sketch_size : int, default min(d, 250), and min(d, 25) for "history"
        From 1 to d, and 10,000 at most. "identity", "row-space" and a finite law have sizes of
        their own.
    line_search : bool, default True
        If False, each step has the length 1/L̂, which is very short where a GLM's `l2` is small.
    method : Method, optional
        A direction and a rule for the length, in place of the algorithm that `line_search` names.
    tol : float, optional
        Stop once the full gradient's Euclidean norm is at most this. By default that is 10⁻⁶, and
        the gradient must also be negligible in the problem's own units.
    max_iter : int, optional
        By default 1000·⌈d/s⌉, and at least 10,000; for "history" and "row-space", 10,000.
    rng : Generator or seed, optional
        The source of the sketches. By default each run differs.
    callback : callable of x, or of `intermediate_result` as in scipy
        Called after each step. It may raise StopIteration.
    **scipy_arguments
        Only as a method of SciPy's: `args`, `jac`, `hess` or `hessp`, and the options `L_hat`,
        `maxiter` and `disp`. Bounds and constraints are refused.

    Returns
    -------
    scipy.optimize.OptimizeResult
        `x`, `fun`, `jac`, `nit`, `success`, `status` and `message`, and the `sketch` and
        `sketch_size` that were used. A run that fails gives the best finite point that it has
        seen. Through SciPy it also has `nfev`, `njev` and `nhev`.

        `status` is 0 for success; 1 if `max_iter` was not enough; 2 if rounding is the limit, or
        no step gains anything; 3 if f or a derivative is not finite; 4 if the callback ended the
        run; and 5 if the data is separable and `l2` is 0, so that there is no minimiser.

    Raises
    ------
    ValueError
        If an argument or a draw of the sketch is unusable, or a Hessian matrix is not symmetric.

    Examples
    --------
    >>> from rsn_core import GLM
    >>> result = minimize(GLM([[1, 0], [1, 1]], [2, 5], loss="squared", l2=0), sketch="auto")
    >>> result.success, result.sketch, result.x.round(6).tolist()
    (True, 'identity', [2.0, 3.0])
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
        sketch=run.choice.name,
        sketch_size=run.choice.s,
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
    choice = choose(problem, sketch, sketch_size)
    if max_iter is None:
        max_iter = max(10_000, 1000 * sweep_of(choice.sketch, d, choice.s))
    if not (isinstance(max_iter, Real) and float(max_iter) >= 0 and float(max_iter).is_integer()):
        raise ValueError(f"max_iter must be a whole number, at least 0, but is {max_iter!r}")
    if tol is not None and not tol >= 0:
        raise ValueError(f"tol must be at least 0, but is {tol}")
    return Run(problem, x, choice, np.random.default_rng(rng), method, tol, int(max_iter))
