"""The tolerances of a solver's arithmetic, and how hard a case may be."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks._support.words import raised


@dataclass(frozen=True)
class Limits:
    """How hard a case may be. Distances are exponents of 2, and scales are exponents of 4."""

    condition: float
    scale: int
    margin: float  # the largest |Xx| of a loss that may overflow: exp(margin)² must be finite
    far: tuple[int, int]  # how far from the optimum a point may be put
    near: tuple[int, int, int]  # and how near to it
    near_zero: int  # how near where x* = 0, so that no digits cancel
    stiff: tuple[int, int]  # the least and the most by which a column is shortened
    ridges: tuple[float, ...]  # of an ill-conditioned GLM
    screens_runs: bool = True  # whether a problem drawn for a run may exceed these limits
    stiff_runs: bool = False  # whether runs too are posed on ill-conditioned problems
    singular_systems: bool = True  # whether SᵀHS may be singular
    # Whether to pose what only a line search can do: cases where a whole Newton step raises f, and
    # those with no finite L̂.
    for_searches: bool = False
    left_out: str = ""  # what the verdict says that these limits exclude

    @property
    def exponents(self) -> dict[str, str]:
        """The largest scale and condition as superscript powers of 10, for a claim's statement."""
        powers = {"scale": 4.0**self.scale, "condition": self.condition}
        return {name: raised(round(math.log10(power))) for name, power in powers.items()}


# For float64. They are fair to pinv, lstsq and eigh with cut-offs up to 10⁻¹².
WIDE = Limits(
    condition=1e8,  # which keeps a cut-off of 10⁻¹² four orders of magnitude clear
    scale=20,  # 4²⁰ is 10¹²
    margin=200,  # float64 overflows at exp(709)
    far=(8, 20),
    near=(12, 20, 26),
    near_zero=50,
    stiff=(4, 12),
    ridges=(2**-10, 2**-16, 2**-20),
    screens_runs=False,
)
# For float32.
NARROW = Limits(
    condition=1e3,  # which leaves four of its seven digits
    scale=10,  # 4¹⁰ is 10⁶
    margin=40,  # float32 overflows at exp(88)
    far=(4, 8),
    near=(3, 5, 7),
    near_zero=20,
    stiff=(1, 3),
    ridges=(2**-5, 2**-6, 2**-8),
)
# For --inexact, since damping or truncation is meant to give way on harder problems.
ORDINARY = replace(
    NARROW,
    scale=0,
    far=(0, 0),
    near=(0, 0, 0),
    near_zero=0,
    stiff_runs=True,
    singular_systems=False,
    left_out="extreme scales, singular systems and condition numbers over 10³",
)


@dataclass(frozen=True)
class Precision:
    """An arithmetic, with how closely a solver that works in it is held to the exact step."""

    name: str
    limits: Limits  # of the cases on which it can give the exact step
    tolerance: float  # the error allowed on top of rounding, as a fraction of the step's length
    visible: float  # the least fall, as a fraction of f, that a search on values can see
    # A run is judged until its decrement is this fraction of the first, since a solver may carry g
    # along, with its rounding.
    drift: float
    alike: float  # the relative residual under which a cause explains a step
    # Where S is unknown, it may be too ill-conditioned by chance. So a fault must show in at least
    # this fraction of the steps of reruns.
    recurring: float = 0
    # A run's own S takes its part of the condition that can be solved. If this is given, runs are
    # posed only at sizes where cond S is typically below it, and on problems that much better
    # conditioned.
    sketch_condition: float | None = None

    @property
    def epsilon(self) -> float:
        return float(np.finfo(self.name).eps)

    @property
    def coarseness(self) -> float:
        """The factor by which its rounding exceeds that of float64."""
        return self.epsilon / EPSILON

    def rounded(self, values: Array) -> Array:
        """Return the values as a solver in this arithmetic stores them."""
        return dense(np.asarray(values, dtype=self.name))


# A tolerance is well above the rounding at the largest condition of its limits: 2·10⁻⁸ in float64,
# and 10⁻⁴ in float32. A case counts only if an error of ten times the tolerance would show.
FLOAT64 = Precision("float64", WIDE, tolerance=1e-6, visible=1e-11, drift=1e-8, alike=1e-6)
FLOAT32 = Precision(
    "float32",
    NARROW,
    tolerance=2e-3,
    visible=1e-3,
    drift=1e-3,
    alike=3e-5,
    recurring=0.7,
    sketch_condition=10,
)
PRECISIONS = {precision.name: precision for precision in (FLOAT64, FLOAT32)}
