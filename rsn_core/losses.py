"""The losses φ(t; y) of a generalized linear model, with their curvature bounds (25)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsn_core._support.arrays import Array

MAX_MARGIN = 700.0  # exp overflows at 710, and the cap changes φ′ and φ″ by under 10⁻³⁰⁴


@dataclass(frozen=True)
class Loss:
    """φ and the pair (φ′, φ″), as functions of margins t and labels y, with u ≤ φ″ ≤ ell."""

    name: str
    value: Callable[[Array, Array], Array]
    derivatives: Callable[[Array, Array], tuple[Array, Array]]
    u: float
    ell: float
    binary: bool = False  # labels must be ±1


def _squared(t: Array, y: Array) -> Array:
    return (t - y) ** 2 / 2


def _squared_derivatives(t: Array, y: Array) -> tuple[Array, Array]:
    return t - y, np.ones_like(t)


def _logistic(t: Array, y: Array) -> Array:
    return np.logaddexp(0.0, -y * t)


def _logistic_derivatives(t: Array, y: Array) -> tuple[Array, Array]:
    # Both probabilities come from the odds, since 1 − p cancels to 0 from a margin of 37 on.
    odds = np.exp(np.minimum(y * t, MAX_MARGIN))
    wrong = 1 / (1 + odds)
    return -y * wrong, odds * wrong * wrong


def _rational(t: Array, y: Array) -> Array:
    """Return r²/2 + (2/5)r⁴/(1 + r²) of the residual r: no quadratic, yet exact in rationals."""
    square = (t - y) ** 2
    return square * (0.9 - 0.4 / (1 + square))


def _rational_derivatives(t: Array, y: Array) -> tuple[Array, Array]:
    bell = 1 / (1 + (t - y) ** 2)
    return (t - y) * (1.8 - 0.8 * bell**2), 1.8 + bell**2 * (2.4 - 3.2 * bell)


_BUILT_IN = (
    Loss("squared", _squared, _squared_derivatives, u=1.0, ell=1.0),
    Loss("logistic", _logistic, _logistic_derivatives, u=0.0, ell=0.25, binary=True),
    Loss("rational", _rational, _rational_derivatives, u=1.0, ell=2.0),
)
LOSSES = {loss.name: loss for loss in _BUILT_IN}
