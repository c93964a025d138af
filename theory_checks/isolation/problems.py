"""What runs in the process of a user's own problem: call its functions, and vet what they give.

A function that takes a `holder` is a driver for `UserFunction.call`: that has built the problem.
"""

from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks.isolation.loading import BadReturnError

MAX_DIM = 5000  # where its Hessian takes 200 MB


def start_and_constant(holder: Any) -> tuple[Array, float | None]:
    """Return the problem's x0, and its L̂ if it has a finite one. Raise BadReturnError if unfit."""
    f = holder.own_problem
    lacking = [name for name in ("dim", "value", "gradient", "hessian") if not hasattr(f, name)]
    if lacking:
        raise BadReturnError(f"it gave a {type(f).__name__}, which has no {' or '.join(lacking)}")
    if not (isinstance(f.dim, Integral) and 1 <= int(f.dim) <= MAX_DIM):
        raise BadReturnError(f"its dim is {f.dim!r}, not a whole number from 1 to {MAX_DIM:,}")
    x0 = getattr(f, "x0", None)
    L_hat = getattr(f, "L_hat", None)
    x0 = _finite("x0", np.zeros(int(f.dim)) if x0 is None else x0, (int(f.dim),))
    if not np.isfinite(_real("value(x)", f.value(x0.copy()), ())):
        raise BadReturnError("its value at x0, which is 0 unless it has one, is not finite")
    if L_hat is None or (L_hat := float(_real("L_hat", L_hat, ()))) == np.inf:
        return x0, None
    if not L_hat > 0:
        raise BadReturnError(f"its L_hat is {L_hat}, and should be positive")
    return x0, L_hat


def value(holder: Any, x: Array) -> float:
    return value_of(holder.own_problem, x)


def value_of(f: Any, x: Array) -> float:
    """Return f(x), which is infinite outside the function's domain."""
    try:
        returned = f.value(x)
    except (ArithmeticError, ValueError):  # as math.exp and math.log raise
        return np.inf
    found = float(_real("value(x)", returned, ()))
    return found if np.isfinite(found) else np.inf


def gradient(holder: Any, x: Array) -> Array:
    return _finite("gradient(x)", holder.own_problem.gradient(x), x.shape)


def hessian(holder: Any, x: Array) -> Array:
    return _hessian(holder, x.tobytes())


def diagonal(holder: Any, x: Array) -> Array:
    """Return the diagonal of H(x), which is cheaper to send than H."""
    return hessian(holder, x).diagonal()


def hessian_times(holder: Any, x: Array, V: Array) -> Array:
    """Return H(x)V."""
    return hessian(holder, x) @ V


@lru_cache(maxsize=2)
def _hessian(holder: Any, point: bytes) -> Array:
    """Return H at the point with these bytes. The gate asks for many products with one H."""
    x = np.frombuffer(point).copy()
    return _finite("hessian(x)", holder.own_problem.hessian(x), (len(x), len(x)))


def _finite(name: str, returned: Any, shape: tuple[int, ...]) -> Array:
    """Return a copy in floats of what `name` returned. Raise BadReturnError unless it is finite."""
    array = _real(name, returned, shape)
    if not np.isfinite(array).all():
        raise BadReturnError(f"its {name} has NaN or infinity")
    return array


def _real(name: str, returned: Any, shape: tuple[int, ...]) -> Array:
    """Return a copy, as floats of this shape, of what the problem's `name` returned."""
    try:
        if returned is None:
            raise TypeError
        array = dense(returned).copy()  # the function may reuse its buffer
    except (TypeError, ValueError, RuntimeError):
        raise BadReturnError(f"its {name} is {repr(returned)[:80]}, not real numbers") from None
    if array.shape != shape and (shape or array.size != 1):
        raise BadReturnError(f"its {name} has shape {array.shape}, not {shape}")
    return array.reshape(shape)
