"""`rsn-check data`: which sketch and size to take on a user's data, and how long it will run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from rsn_core._support.arrays import ignoring_underflow
from theory_checks._support import defaults
from theory_checks.data.budget import Budget, SketchChoice
from theory_checks.data.claims import (
    budgeted_cases,
    data_claims,
    guaranteed_progress,
    rate_claim,
    rate_size,
)
from theory_checks.data.runs import MAX_DENSE_DIM, guaranteed_steps, runs_claim
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Suite
from theory_checks.isolation.owners import named_data
from theory_checks.measures.near_optimum import scaling_remark
from theory_checks.measures.runs import has_measurable_gaps
from theory_checks.measures.step_samples import SHARE_NOISE
from theory_checks.options import DataOptions
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.statistics import samples_to_refute_zero

USEFUL_STEPS = 1e9  # a guarantee of more steps than this is called vacuous
MOST_RATE_STEPS = 6000  # for each algorithm, however cheap a step is


@ignoring_underflow
def data_suite(options: DataOptions, announce: Callable[[str], None] = lambda stage: None) -> Suite:
    """Return the claims on a user's data. Its optimum and the forecasts are found here."""
    data, subject, owner = named_data(options.data, options.reading, prefix="")
    data = data.prepared()
    with threadpool_limits(1):
        announce("finding the optimum")
        budget = Budget.of(data, options.l2, options.accuracy)
        f = budget.f
        optimum = _certified_optimum(f)
        announce("computing L̂")
        constants = {"l2": f.l2, "L_hat": f.core.L_hat, "mu_hat": f.core.mu_hat}
        notes = [f"Logistic regression from x₀ = 0; {'; '.join(data.notes)}.", *_remarks(budget)]
        announce("forecasting")
        runs = len(budget.allowances(1))  # which are shared out by the forecasts
    announce(f"running {runs} sketches, and checking the theory")
    return Suite(
        "data",
        partial(_claims, budget),
        subject=subject,
        options=options.saved(),
        owner_of=lambda claim: owner._replace(flags=options.replay_words()),
        problem={"samples": f.samples, "features": f.dim, **constants, "optimum": optimum},
        notes=notes,
        is_timed=True,
    )


def _certified_optimum(f: Logistic) -> float | None:
    """Return f*, if strong convexity shows it to six digits."""
    floor, value = f.minimum
    return value if value - floor <= 1e-6 * value else None


def _remarks(budget: Budget) -> Iterator[str]:
    """Yield the notes on what could not be found or checked on this data."""
    f = budget.f
    floor, value = f.minimum
    if not budget.is_certain or _certified_optimum(f) is None:
        doubt = "" if budget.is_certain else " Gaps are measured from the upper end."
        yield f"f* is only known to lie between {floor:.10g} and {value:.10g}.{doubt}"
    if guaranteed_steps(f, min(f.dim, 100), budget.accuracy) > USEFUL_STEPS:
        yield "The bound is vacuous: Theorem 2 asks for over 10⁹ steps. A larger λ tightens it."
    if remark := scaling_remark(f.diagonal(f.minimizer)):
        yield f"Scale the features alike, and centre any that lie far from 0: {remark}."
    if f.dim > MAX_DENSE_DIM:
        yield f"ρ(x₀) is not computed beyond {MAX_DENSE_DIM} features; it is bracketed."
    if not has_measurable_gaps(f):
        yield "The rate is not checked: the gap at x₀ is too small beside the doubt on f*."
    elif not _rate_can_fail(budget):
        yield "The rate is not checked: Theorem 2 promises too little to tell from standing still."


def _rate_steps(budget: Budget) -> int:
    """Return the steps that each algorithm's rate may take.

    A gap from the oracle costs about a step of `history`.
    """
    step = budget.step_seconds(SketchChoice("coordinate", rate_size(budget.f)))
    step += budget.step_seconds(SketchChoice("history", 1)) / 2
    return min(MOST_RATE_STEPS, int(max(budget.seconds / 4, 1.5) / step))


def _rate_can_fail(budget: Budget) -> bool:
    """Return whether those steps could tell Theorem 2's promise from standing still.

    Over half of the steps are samples, and a case's level is over a hundredth of the run's.
    """
    promised = guaranteed_progress(budget.f, rate_size(budget.f)) - SHARE_NOISE
    return samples_to_refute_zero(promised, defaults.FALSE_ALARM / 100) < _rate_steps(budget) / 3


def _claims(budget: Budget) -> list[Claim]:
    f = budget.f
    a_case = 20 * budget.step_seconds(SketchChoice("history", 1))  # of the three claims together
    cases = partial(budgeted_cases, budget.seconds / 2 / a_case)
    claims = data_claims("data", lambda: f, cases)
    claims.append(runs_claim(budget))
    if _rate_can_fail(budget) and has_measurable_gaps(f):
        claims.append(rate_claim("data", lambda: f, _rate_steps(budget)))
    return [replace(each, errors_refute=False) for each in claims]
