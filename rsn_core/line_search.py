"""Algorithm 3, safeguarded: it always stops, and never raises a convex function."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

Derivatives: TypeAlias = Callable[[float], tuple[float, float]]  # t ↦ l(t), l′(t)

# Squaring reaches any magnitude in 10 trials, 10 more find it, and 53 halvings exhaust a float.
# At worst every other trial is a wasted cubic one.
MAX_TRIALS = 150


class _Trial(NamedTuple):
    t: float
    slope: float
    curvature: float


@np.errstate(all="ignore")  # a trial that overflows, or leaves f's domain, becomes b
def line_search(derivatives: Derivatives, tolerance: float = 1e-6) -> float:
    """Return a step t ≥ 0 with |l(t)| ≤ tolerance·|l(0)| and f(t) ≤ f(0), from l = f′ and l′.

    Where rounding allows no such step, it returns the furthest one seen with l(t) ≤ 0.

    Examples
    --------
    >>> line_search(lambda t: (t - 1.5, 1.0))
    1.5
    """
    a = _Trial(0.0, *derivatives(0.0))  # l(a) ≤ 0 < l(b), as in (91)
    b = _Trial(math.inf, math.inf, math.nan)
    if not a.slope < 0:
        return 0.0
    small = tolerance * -a.slope
    t = safe = 1.0
    for _ in range(MAX_TRIALS):
        trial = _Trial(t, *derivatives(t))
        stalled = t != safe and not abs(trial.slope) <= min(-a.slope, b.slope) / 2
        behind = a
        a, b = (trial, b) if trial.slope <= 0 else (a, trial)
        if -a.slope <= small:
            return a.t
        # l increases, so f(b) − f(0) = ∫l is at most this sum of two rectangles.
        if b.slope <= small and a.t * a.slope + (b.t - a.t) * b.slope <= 0:
            return b.t
        t = _cubic_root(a, b if b.t < math.inf else behind)
        safe = _safe_trial(a.t, b.t)
        furthest = b.t if b.t < math.inf else safe
        if stalled or b.slope <= small or not a.t < t < furthest:
            t = safe
        if not a.t < t < b.t:
            break
    return a.t


def _cubic_root(p: _Trial, q: _Trial) -> float:
    """Return t at l = 0 on the Hermite cubic t(l) through two trials, or NaN if there is none."""
    rise = q.slope - p.slope
    if not (p.curvature > 0 and q.curvature > 0 and rise != 0):
        return math.nan
    w = -p.slope / rise
    ends = p.t + (q.t - p.t) * w * w * (3 - 2 * w)
    tangents = rise * w * (1 - w) * ((1 - w) / p.curvature - w / q.curvature)
    return ends + tangents


def _safe_trial(a: float, b: float) -> float:
    """Return the middle of [a, b]: by exponent while the root's magnitude is unknown."""
    if b == math.inf:
        return a * max(2.0, a)
    if a == 0:
        return max(b * min(0.5, b), math.ulp(0.0))
    return math.sqrt(a) * math.sqrt(b) if b > 4 * a else (a + b) / 2
