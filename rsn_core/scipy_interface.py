"""The conventions of `scipy.optimize.minimize`: its custom methods, and its callbacks."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from rsn_core.arrays import checked
from rsn_core.iterates import Iterate
from rsn_core.problems import Objective


def from_scipy(
    fun: Any,
    x0: ArrayLike | None,
    max_iter: int | None,
    line_search: bool,
    *,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: object = None,
    constraints: object = (),
    maxiter: int | None = None,
    L_hat: float | None = None,
    **unknown: object,
) -> tuple[Objective, int | None]:
    """The problem and the step limit, from what scipy hands to a custom method."""
    if not callable(fun) or x0 is None:
        raise TypeError("problem must be a GLM, a Quadratic or an Objective")
    if not callable(jac) or not (callable(hess) or callable(hessp)):
        raise ValueError("RSN needs jac, and hessp or hess, as functions")
    if bounds is not None or constraints:
        raise ValueError("RSN takes no bounds or constraints")
    if L_hat is None and not line_search:
        raise ValueError("without a line search, pass the option L_hat")
    if unknown:
        warnings.warn(f"unknown options: {', '.join(unknown)}", OptimizeWarning, stacklevel=4)
    problem = Objective(
        len(checked("x0", x0, (None,))),
        lambda x: fun(x, *args),
        lambda x: jac(x, *args),
        (lambda x: hess(x, *args)) if callable(hess) else None,
        hessian_vector=(lambda x, v: hessp(x, v, *args)) if callable(hessp) else None,
        L_hat=1.0 if L_hat is None else L_hat,
    )
    return problem, maxiter if max_iter is None else max_iter


def observer(callback: Callable[..., object] | None) -> Callable[[Iterate, int], None]:
    """Call back with a copy of x, or with a result if the parameter is `intermediate_result`."""
    if callback is None:
        return lambda iterate, steps: None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        wants_result = False

    def observe(iterate: Iterate, steps: int) -> None:
        x = iterate.x.copy()
        if wants_result:
            callback(intermediate_result=OptimizeResult(x=x, fun=iterate.value(), nit=steps))
        else:
            callback(x)

    return observe
