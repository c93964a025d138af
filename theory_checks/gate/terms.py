"""What the gate asks of a solver, and in which arithmetic."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks._support.words import raised

FAMILIES = ("quadratic", "logistic", "squared", "rational")

# What a line search must give of the decrease (48). Where L̂ ≤ 3/2, t = 1 gives 3/4 of it, and the
# shortest step that meets Wolfe's conditions (c₂ = 0.9) over 0.18. Elsewhere an Armijo search
# (c₁ = 10⁻⁴, shrinking by 10 at most) may stop at 4·10⁻⁵.
MILD, MILD_SHARE, LEAST_SHARE = 1.5, 0.1, 1e-5
PROMISE = "gᵀS(SᵀHS)†Sᵀg/2L̂"


@dataclass(frozen=True)
class Precision:
    """How closely a solver in this arithmetic is held to the exact step."""

    name: str
    tolerance: float  # of the step's length, on top of rounding; 10 times that stands clear of it
    visible: float  # of f: a search on values cannot see a decrease that is nearer its rounding
    drift: float  # of the first decrement. A solver may carry g along, with its rounding
    alike: float  # of a vector's length: the fit at which a cause is named
    # Where S is unknown, it may be too ill-conditioned by chance. So a fault must show in at least
    # this share of the steps of reruns.
    recurring: float

    @property
    def epsilon(self) -> float:
        return float(np.finfo(self.name).eps)

    @property
    def coarseness(self) -> float:
        """The factor on the rounding model of float64."""
        return self.epsilon / EPSILON

    def held(self, values: Array) -> Array:
        """As a solver in this arithmetic stores them."""
        return dense(np.asarray(values, dtype=self.name))


FLOAT64 = Precision("float64", tolerance=1e-6, visible=1e-11, drift=1e-8, alike=1e-6, recurring=0)
FLOAT32 = Precision("float32", tolerance=2e-3, visible=1e-3, drift=1e-3, alike=3e-5, recurring=0.7)
PRECISIONS = {precision.name: precision for precision in (FLOAT64, FLOAT32)}


@dataclass(frozen=True)
class Limits:
    """How hard a case may be. Distances are exponents of 2, and scales of 4."""

    condition: float
    scale: int
    margin: float  # of logistic regression: exp(margin)² must not overflow in a plain solver
    far: tuple[int, int]
    near: tuple[int, int, int]
    near_zero: int  # where x* = 0, so that no digits cancel
    stiff: tuple[int, int]  # the least and most by which a column is shortened
    ridges: tuple[float, ...]  # of an ill-conditioned GLM

    @property
    def exponents(self) -> dict[str, str]:
        """Of 10, for a statement."""
        powers = {"scale": 4.0**self.scale, "condition": self.condition}
        return {name: raised(round(math.log10(power))) for name, power in powers.items()}


# At a condition of 10⁸, a cut-off of 10⁻¹² keeps four orders of magnitude clear. 4²⁰ is 10¹².
WIDE = Limits(1e8, 20, 200, (8, 20), (12, 20, 26), 50, (4, 12), (2**-10, 2**-16, 2**-20))
NARROW = Limits(1e3, 10, 40, (4, 8), (3, 5, 7), 20, (1, 3), (2**-5, 2**-6, 2**-8))
ORDINARY = replace(NARROW, scale=0, far=(0, 0), near=(0, 0, 0), near_zero=0)


@dataclass(frozen=True)
class Terms:
    line_search: bool = False
    precision: Precision = FLOAT64
    inexact: float | None = None  # the share of (48) that any step must gain, if that is all

    @property
    def limits(self) -> Limits:
        if self.inexact is not None:
            return ORDINARY
        return WIDE if self.precision == FLOAT64 else NARROW

    @property
    def by_values(self) -> bool:
        """Whether the step's length is free, and f has to fall instead."""
        return self.line_search or self.inexact is not None

    @property
    def any_length(self) -> "Terms":
        return replace(self, line_search=True)

    def share(self, L_hat: float) -> float:
        """Of the decrease (48), that a step must gain."""
        if self.inexact is not None:
            return self.inexact
        if not self.line_search:
            return 1.0
        return MILD_SHARE if L_hat <= MILD else LEAST_SHARE
