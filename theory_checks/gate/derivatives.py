"""Check by differences that a problem's value, gradient and Hessian are those of one function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array, dense, norm
from theory_checks._support.errors import InputError
from theory_checks.gate.float_trials import FloatPoint

# Lengths of a difference, as shares of a gradient step. The likeliest to be accurate come first.
POWERS = sorted(range(-4, 20), key=lambda power: abs(power - 7))
RATIO = 3.7
DIRECTIONS = 3
GROSS = 0.03  # an error that no rounding explains
MAX_SPECTRUM_DIM = 1000


class Comparison(NamedTuple):
    error: float  # the least, relative to the derivative's usual size
    differs: bool


def disagreement(start: FloatPoint, points: list[Array]) -> float:
    """How closely they were seen to agree. Raises InputError if they do not.

    The places are near the points and not on them, since x = 0 hides a ridge and may be on a kink.
    """
    rng, worst = default_rng(0), 0.0
    for point in points:
        at = _nearby(start, point, rng.standard_normal(len(point)))
        for _ in range(DIRECTIONS):
            worst = max(worst, _along(at, start, rng.standard_normal(len(point))))
        _require_convex(at)
    return worst


def _units(at: FloatPoint) -> Array:
    return dense(np.where(at.units > 0, at.units, at.units.max() or 1.0))


def _scaled(start: FloatPoint, direction: Array) -> Array:
    """As long as the first gradient step would be, at diag H = 1."""
    units = _units(start)
    return dense(direction / norm(direction) / units * (norm(start.g / units) or 1.0))


def _nearby(start: FloatPoint, x: Array, direction: Array) -> FloatPoint:
    """No farther than f stays finite and tame."""
    move, most = _scaled(start, direction) / 4, start.value + abs(start.value) + start.remaining
    while start.model.value(x + move) > most and move.any():
        move /= 4
    return FloatPoint(start.model, start.precision.held(x + move), start.precision)


def _along(at: FloatPoint, start: FloatPoint, direction: Array) -> float:
    f, x, units, v = at.model, at.x, _units(start), _scaled(start, direction)
    Hv, length, tolerance = f.hessian(x) @ v, norm(units * v), at.precision.tolerance

    def slope(h: float) -> Any:
        return (f.value(x + h * v) - f.value(x - h * v)) / (2 * h)

    def turn(h: float) -> Any:
        if not np.isfinite(slope(h)):  # outside the domain
            return np.inf
        return (f.gradient(x + h * v) - f.gradient(x - h * v)) / (2 * h) / units

    def bend(h: float) -> Any:
        return (f.value(x + h * v) + f.value(x - h * v) - 2 * at.value) / h**2

    first = _compared(slope, at.g @ v, length**2 / len(x) ** 0.5, tolerance)
    second = _compared(turn, Hv / units, length, tolerance)
    if not (first.differs or second.differs):
        return max(first.error, second.error)
    ends_differ = _compared(bend, v @ Hv, length**2, tolerance).differs
    if not first.differs:
        fault = (
            "its Hessian is wrong: it is not the derivative of its gradient, which fits its value"
        )
    elif second.differs and not ends_differ:
        fault = "its gradient is wrong: it fits neither its value nor its Hessian, which agree"
    elif second.differs:
        fault = "no two of its value, gradient and Hessian agree"
    elif ends_differ:
        fault = "its value is wrong: it fits neither its gradient nor its Hessian, which agree"
    else:
        fault = "its gradient is not the derivative of its value: one of them lacks a linear term"
    error = first.error if first.differs else second.error
    raise InputError(f"{fault} (by {error:.2g} of its size)")


def _compared(
    difference: Callable[[float], Any], claimed: Any, size: float, tolerance: float
) -> Comparison:
    """They differ if the differences settle on another value, or come nowhere near this one."""
    size, found = size + norm(np.atleast_1d(claimed)), {}
    for power in POWERS:
        estimate = np.atleast_1d(difference(RATIO**-power))
        if np.isfinite(estimate).all():
            found[power] = estimate
            if (error := norm(estimate - claimed) / size) <= tolerance:
                return Comparison(error, differs=False)
    for power, estimate in found.items():
        error = norm(estimate - claimed)
        neighbours = [found.get(power + k, np.inf) for k in (-1, 1)]
        if estimate.any() and all(np.abs(estimate - n).max() < error / 100 for n in neighbours):
            return Comparison(error / size, differs=True)
    least = min((norm(estimate - claimed) / size for estimate in found.values()), default=np.inf)
    return Comparison(least, differs=least > GROSS)


def _require_convex(at: FloatPoint) -> None:
    H, units = at.model.hessian(at.x), _units(at)
    curvatures = H.diagonal() / units**2
    if len(H) <= MAX_SPECTRUM_DIM:
        curvatures = dense(np.linalg.eigvalsh(H / np.outer(units, units)))
    if curvatures.min() < -at.precision.tolerance * np.abs(curvatures).max():
        raise InputError("it is not convex near x0: its Hessian has a negative eigenvalue")
