"""Check by differences that a problem's value, gradient and Hessian are those of one function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array, dense, norm
from theory_checks._support.errors import InputError
from theory_checks.gate.problems.trials import FloatPoint

# A difference spans RATIO^−power of a gradient step. The likeliest to be accurate come first.
RATIO = 3.7
POWERS = sorted(range(-4, 20), key=lambda power: abs(power - 7))
DIRECTIONS = 3  # that are tried at each point, since an error may nearly vanish along one
GROSS = 0.03  # a relative error that no rounding explains
# Beyond this d, eigenvalues cost too much, and only diag H is searched for negative curvature.
MAX_SPECTRUM_DIM = 1000


def require_agreement(start: FloatPoint, points: list[Array]) -> float:
    """Raise InputError unless f, g and H agree and H ⪰ 0. Return the largest error that was seen.

    They are compared near the points and not on them, since x = 0 hides a ridge and may be a kink.
    """
    rng = default_rng(0)
    worst = 0.0
    for point in points:
        at = _nearby(start, point, rng.standard_normal(len(point)))
        for _ in range(DIRECTIONS):
            worst = max(worst, _error_along(at, start, rng.standard_normal(len(point))))
        _require_convex(at)
    return worst


def _positive_units(at: FloatPoint) -> Array:
    """Return √diag H, with its largest entry in place of each 0."""
    return dense(np.where(at.units > 0, at.units, at.units.max() or 1.0))


def _scaled(start: FloatPoint, direction: Array) -> Array:
    """Return the direction at the length of the first gradient step, in units of diag H = 1."""
    units = _positive_units(start)
    return dense(direction / norm(direction) / units * (norm(start.g / units) or 1.0))


def _nearby(start: FloatPoint, x: Array, direction: Array) -> FloatPoint:
    """Return a point a short way from x, where f is finite and not much above its first value."""
    move = _scaled(start, direction) / 4
    highest = start.value + abs(start.value) + start.remaining
    while start.model.value(x + move) > highest and move.any():
        move /= 4
    return FloatPoint(start.model, start.precision.rounded(x + move), start.precision)


def _error_along(at: FloatPoint, start: FloatPoint, direction: Array) -> float:
    """Return the derivatives' error along the direction, or raise InputError to name the fault."""
    f, x = at.model, at.x
    tolerance = at.precision.tolerance
    units = _positive_units(start)
    v = _scaled(start, direction)
    Hv = f.hessian(x) @ v
    length = norm(units * v)

    def slope(h: float) -> Any:
        return (f.value(x + h * v) - f.value(x - h * v)) / (2 * h)

    def gradient_change(h: float) -> Any:
        if not np.isfinite(slope(h)):  # outside the domain
            return np.inf
        return (f.gradient(x + h * v) - f.gradient(x - h * v)) / (2 * h) / units

    def curvature(h: float) -> Any:
        return (f.value(x + h * v) + f.value(x - h * v) - 2 * at.value) / h**2

    g_error, f_and_g_differ = _compare(slope, at.g @ v, length**2 / len(x) ** 0.5, tolerance)
    H_error, g_and_H_differ = _compare(gradient_change, Hv / units, length, tolerance)
    if not (f_and_g_differ or g_and_H_differ):
        return max(g_error, H_error)
    _, f_and_H_differ = _compare(curvature, v @ Hv, length**2, tolerance)
    if not f_and_g_differ:
        fault = (
            "its Hessian is wrong: it is not the derivative of its gradient, which fits its value"
        )
    elif g_and_H_differ and not f_and_H_differ:
        fault = "its gradient is wrong: it fits neither its value nor its Hessian, which agree"
    elif g_and_H_differ:
        fault = "no two of its value, gradient and Hessian agree"
    elif f_and_H_differ:
        fault = "its value is wrong: it fits neither its gradient nor its Hessian, which agree"
    else:
        fault = "its gradient is not the derivative of its value: one of them lacks a linear term"
    error = g_error if f_and_g_differ else H_error
    raise InputError(f"{fault} (by {error:.2g} of its size)")


def _compare(
    difference: Callable[[float], Any], claimed: Any, usual_size: float, tolerance: float
) -> tuple[float, bool]:
    """Return the least relative error of a claimed derivative, and whether it is wrong.

    It is wrong if differences over many lengths settle on another value, or come nowhere near it.
    """
    size = usual_size + norm(np.atleast_1d(claimed))
    estimates = {}
    for power in POWERS:
        estimate = np.atleast_1d(difference(RATIO**-power))
        if np.isfinite(estimate).all():
            estimates[power] = estimate
            if (error := norm(estimate - claimed) / size) <= tolerance:
                return error, False
    for power, estimate in estimates.items():
        error = norm(estimate - claimed)
        neighbours = [estimates.get(power + k, np.inf) for k in (-1, 1)]
        has_settled = all(np.abs(estimate - other).max() < error / 100 for other in neighbours)
        if estimate.any() and has_settled:
            return error / size, True
    errors = [norm(estimate - claimed) / size for estimate in estimates.values()]
    least = min(errors, default=np.inf)
    return least, least > GROSS


def _require_convex(at: FloatPoint) -> None:
    H = at.model.hessian(at.x)
    units = _positive_units(at)
    curvatures = H.diagonal() / units**2
    if len(H) <= MAX_SPECTRUM_DIM:
        curvatures = dense(np.linalg.eigvalsh(H / np.outer(units, units)))
    if curvatures.min() < -at.precision.tolerance * np.abs(curvatures).max():
        raise InputError("it is not convex near x0: its Hessian has a negative eigenvalue")
