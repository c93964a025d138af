"""The losses φ(t; y) of a generalized linear model, with their curvature bounds (25)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from rsn_core.arrays import Array


@dataclass(frozen=True)
class Loss:
    """φ, φ′ and φ″ as functions of margins and labels, where u ≤ φ″ ≤ ell."""

    name: str
    value: Callable[[Array, Array], Array]
    slope: Callable[[Array, Array], Array]
    curvature: Callable[[Array, Array], Array]
    u: float
    ell: float
    binary: bool = False  # labels must be ±1

    def __reduce__(self) -> str:
        return self.name.upper()  # pickled by name, since lambdas cannot be


SQUARED = Loss(
    "squared",
    value=lambda t, y: (t - y) ** 2 / 2,
    slope=lambda t, y: t - y,
    curvature=lambda t, y: np.ones_like(t),
    u=1.0,
    ell=1.0,
)

# φ″ is a product of two sigmoids because p(1 − p) cancels to 0 from a margin of 37 on.
LOGISTIC = Loss(
    "logistic",
    value=lambda t, y: np.logaddexp(0.0, -y * t),
    slope=lambda t, y: -y * expit(-y * t),
    curvature=lambda t, y: expit(t) * expit(-t),
    u=0.0,
    ell=0.25,
    binary=True,
)


def _bell(residual: Array) -> Array:
    return 1 / (1 + residual**2)


# r²/2 + (2/5)r⁴/(1 + r²) in the residual r = t − y. It has 0 < u < ℓ and no exp or log, so that
# statements about non-quadratic models can be decided in rational arithmetic.
RATIONAL = Loss(
    "rational",
    value=lambda t, y: (t - y) ** 2 * (0.9 - 0.4 * _bell(t - y)),
    slope=lambda t, y: (t - y) * (1.8 - 0.8 * _bell(t - y) ** 2),
    curvature=lambda t, y: 1.8 + _bell(t - y) ** 2 * (2.4 - 3.2 * _bell(t - y)),
    u=1.0,
    ell=2.0,
)

LOSSES = {loss.name: loss for loss in (SQUARED, LOGISTIC, RATIONAL)}
