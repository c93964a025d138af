"""The first steps on separable data, taken for real: no quadratic describes them."""

import math
from typing import Any, NamedTuple

import numpy as np

from rsn_core import GLM, minimize
from rsn_core._support.arrays import Array
from rsn_core.solver.stops import OUT_OF_STEPS

RIDGE_RULES = 1.1  # f over its ridge term; below it, f is nearly quadratic again


class Leg(NamedTuple):
    """A run up to the point from which f is taken to be its quadratic at x*."""

    steps: Array
    gaps: Array  # after so many steps, as shares of the first
    end: Array  # the last iterate
    is_finished: bool = True


def first_leg(
    f: GLM, law: str, s: int, minimum: float, accuracy: float, most_steps: int, usual_gap: float
) -> Leg:
    """One run of so many steps at most, or the median of three if they are short.

    The loss falls like an exponential, and H with it. Steps that no ridge holds back leave x much
    longer than x*, and how much longer decides the rest of the run.
    """
    legs = [_pilot(f, law, s, minimum, accuracy, most_steps, seed=0)]
    # Now and then one search throws x far out. So a run that ends high is not believed alone.
    is_odd = legs[0].is_finished and legs[0].gaps[-1] > 10 * max(usual_gap, accuracy)
    if is_odd or 3 * len(legs[0].steps) <= most_steps:
        legs += [_pilot(f, law, s, minimum, accuracy, most_steps, seed) for seed in (1, 2)]
    legs.sort(key=lambda leg: (max(leg.gaps[-1], accuracy), len(leg.steps)))
    return legs[len(legs) // 2]


def extended(leg: Leg, gap: float) -> Leg:
    """An unfinished leg, carried on to this gap at the pace of its second half.

    Where it ends is not known, so the error is taken to point as it did at the start.
    """
    more = math.log(leg.gaps[-1] / gap) / max(late_pace(leg.gaps), 1e-12)
    return Leg(np.r_[leg.steps, leg.steps[-1] + more], np.r_[leg.gaps, gap], 0 * leg.end)


def late_pace(gaps: Array) -> float:
    """How far a step lowers the logarithm of the gap, over the second half of a run."""
    half = len(gaps) // 2
    return math.log(gaps[half - 1] / gaps[-1]) / (len(gaps) - half)


def _pilot(f: GLM, law: str, s: int, minimum: float, accuracy: float, steps: int, seed: int) -> Leg:
    gaps, first_gap = [1.0], f.value(np.zeros(f.dim)) - minimum

    def watch(intermediate_result: Any) -> None:
        gap = (intermediate_result.fun - minimum) / first_gap
        gaps.append(min(gaps[-1], max(gap, accuracy / 2)))
        if gap <= accuracy or intermediate_result.fun <= 2 * minimum:
            raise StopIteration

    run = minimize(f, sketch=law, sketch_size=s, tol=0, max_iter=steps, rng=seed, callback=watch)
    ridge_rules = run.fun <= RIDGE_RULES * f.l2 * (run.x @ run.x) / 2
    is_finished = run.status != OUT_OF_STEPS.status or ridge_rules
    return Leg(np.arange(float(len(gaps))), np.array(gaps), run.x, is_finished)
