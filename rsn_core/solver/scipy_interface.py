"""The conventions of `scipy.optimize.minimize`: its custom methods, and its callbacks."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from rsn_core._support.arrays import checked
from rsn_core.problems import Objective
from rsn_core.solver.iterates import Iterate


class ScipyCall:
    """The problem and the step limit, from what scipy hands to a custom method."""

    def __init__(
        self,
        fun: Any,
        x0: ArrayLike | None,
        *,
        needs_L_hat: bool,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: object = None,
        constraints: object = (),
        maxiter: int | None = None,
        disp: bool = False,
        L_hat: float | None = None,
        **unknown: object,
    ) -> None:
        if not callable(fun) or x0 is None:
            raise TypeError("problem must be a GLM, a Quadratic or an Objective")
        if not callable(jac) or not (callable(hess) or callable(hessp)):
            raise ValueError("RSN needs jac, and hessp or hess, as functions")
        if bounds is not None or constraints:
            raise ValueError("RSN takes no bounds or constraints")
        if L_hat is None and needs_L_hat:
            raise ValueError("without a line search, pass the option L_hat")
        if unknown:
            from scipy.optimize import OptimizeWarning

            warnings.warn(f"unknown options: {', '.join(unknown)}", OptimizeWarning, stacklevel=5)
        self.max_iter, self._disp, self._args = maxiter, disp, args
        self._calls = {"nfev": 0, "njev": 0, "nhev": 0}
        self.problem = Objective(
            len(checked("x0", x0, (None,))),
            self._counted(fun, "nfev"),
            self._counted(jac, "njev"),
            self._counted(hess, "nhev") if callable(hess) else None,
            hessian_vector=None if callable(hess) else self._counted(hessp, "nhev"),
            L_hat=1.0 if L_hat is None else L_hat,
        )

    def reported(self, result: Any) -> Any:
        """Return the result with the counts of calls, and print it if `disp` asks for that."""
        result.update(self._calls)
        if self._disp:
            counts = ", ".join(f"{key} = {result[key]}" for key in ("nit", *self._calls))
            print(f"{result.message}\nfun = {result.fun:.6g}, {counts}")
        return result

    def _counted(self, function: Callable[..., Any], key: str) -> Callable[..., Any]:
        def call(*points: Any) -> Any:
            self._calls[key] += 1
            return function(*points, *self._args)

        return call


def as_result(**parts: Any) -> Any:
    from scipy.optimize import OptimizeResult  # which would double the time of our own import

    return OptimizeResult(**parts)


def observer(callback: Callable[..., object] | None) -> Callable[[Iterate, int], None]:
    """Return a function that shows each step to the user's callback.

    That gets a copy of x, or a result if its one parameter is `intermediate_result`.
    """
    if callback is None:
        return lambda iterate, steps: None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        wants_result = False

    def observe(iterate: Iterate, steps: int) -> None:
        x = iterate.x.copy()
        if wants_result:
            callback(intermediate_result=as_result(x=x, fun=iterate.value(), nit=steps))
        else:
            callback(x)

    return observe
