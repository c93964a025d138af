"""Theorem 2 beside runs of `minimize` on logistic regression, with gaps from the oracle."""

from typing import Any

import numpy as np

from rsn_core.solver.iterates import Iterate
from theory_checks._support.errors import Undecided
from theory_checks.measures.runs import solver_runs
from theory_checks.measures.step_samples import SHARE_NOISE, StepSamples, StoppingRule, gather
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.rounding import change_error

DEEPEST = 1e-10  # of the first gap


def least_measurable_gap(f: Logistic) -> float:
    """Return the fraction of the first gap down to which a step's progress is clear of noise.

    The doubt about f* is a constant, and the rounding of a gap falls with its square root.
    """
    first_gap = f.gap(np.zeros(f.dim))
    if first_gap <= 0:
        return 1.0
    doubt, noise = f.excess / first_gap, change_error(f, f.minimizer, -f.minimizer) / first_gap
    return max(DEEPEST, 4 * doubt / SHARE_NOISE, min(noise / SHARE_NOISE, 1) ** 2)


def has_measurable_gaps(f: Logistic) -> bool:
    return least_measurable_gap(f) <= 0.01


def logistic_samples(f: Logistic, rule: StoppingRule, **options: Any) -> StepSamples:
    """Return the steps of runs from x₀ = 0, with these options of `minimize`, as samples."""
    if not has_measurable_gaps(f):
        raise Undecided("f* is not known well enough to measure gaps")
    x0 = np.zeros(f.dim)
    first_gap = f.gap(x0)

    def gap(iterate: Iterate) -> float:
        return f.gap(iterate.x) / first_gap

    return gather(solver_runs(f.core, x0.copy, gap, least_measurable_gap(f), **options), rule)
