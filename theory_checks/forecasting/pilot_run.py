"""The first steps on separable data, taken for real: no quadratic describes them."""

import math
from typing import NamedTuple

import numpy as np

from rsn_core import GLM
from rsn_core._support.arrays import Array
from rsn_core.solver.minimization import start_run
from rsn_core.solver.stops import OUT_OF_STEPS
from theory_checks.measures.traces import gap_above, late_pace, traced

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
    """Return one run of so many steps at most, or the median of three if they are short.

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
    """Return an unfinished leg, carried on to this gap at the pace of its second half.

    Where it ends is not known, so the error is taken to point as it did at the start.
    """
    more = math.log(leg.gaps[-1] / gap) / max(late_pace(leg.gaps), 1e-12)
    return Leg(np.r_[leg.steps, leg.steps[-1] + more], np.r_[leg.gaps, gap], 0 * leg.end)


def _pilot(f: GLM, law: str, s: int, minimum: float, accuracy: float, steps: int, seed: int) -> Leg:
    """Return one run, up to the accuracy or until f is twice its minimum."""
    first_value = f.value(np.zeros(f.dim))
    twice_the_minimum = minimum / (first_value - minimum)
    run = start_run(f, sketch=law, sketch_size=s, tol=0, max_iter=steps, rng=seed)
    trace = traced(run, gap_above(minimum, first_value), max(accuracy, twice_the_minimum))
    is_cut_short = run.finish() is OUT_OF_STEPS
    x = run.iterate.x
    ridge_rules = run.iterate.value() <= RIDGE_RULES * f.l2 * (x @ x) / 2
    gaps = np.minimum.accumulate(np.maximum(trace.gaps, accuracy / 2))
    return Leg(np.arange(float(len(gaps))), gaps, x, bool(ridge_rules) or not is_cut_short)
