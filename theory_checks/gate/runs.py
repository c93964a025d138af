"""Claims about `run(problem, x0, s, steps, rng)`, which draws its own sketches."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.random import default_rng

from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.relations import Note, holds
from theory_checks.gate import features
from theory_checks.gate.judging import required_share
from theory_checks.gate.problems import family_of
from theory_checks.gate.scenarios import Runs, Scenarios
from theory_checks.gate.starting import prepare
from theory_checks.gate.watching import Observer
from theory_checks.isolation.designs import Design
from theory_checks.isolation.solvers import make_runs
from theory_checks.measures.rates import measured_rate, promised_progress, rho_everywhere
from theory_checks.measures.rho import measure_rho
from theory_checks.rationals import floats
from theory_checks.strategies.hypotheses import standard

# A random sketch is now and then too ill-conditioned for float64, so a fault has to recur.
RERUNS, RECURRENCES = 16, 3
FEW_CASES = Note("few but long cases: each is a test on hundreds or thousands of steps")


def every_step(observer: Observer, case: Runs) -> Statements:
    """Every step p has gᵀp + L̂pᵀHp = 0, or after a line search lowers f by its share."""
    rng = default_rng(case.seed)
    relations = list(observer.faults(case, observer.iterates(case, rng, 1)[0]))
    if not all(relations):
        reruns = observer.iterates(case, rng, RERUNS)
        if sum(not all(observer.faults(case, rerun)) for rerun in reruns) < RECURRENCES:
            return
    yield from relations


def singular(observer: Observer, case: Runs) -> Statements:
    """The same holds when a feature is empty, so that H is singular."""
    yield from every_step(observer, case)


def rate(observer: Observer, case: Runs) -> Statements:
    """Theorem 2: the mean gap shrinks at the rate that the declared law gives."""
    f, design, level = case.f.core, observer.design, significance() / 2
    most = floats(case.f.hessian_bounds()[1])
    samples = 10 * case.runs
    found = observer.declared(design.call, measure_rho, most, case.s, case.seed, samples, level)
    progress = promised_progress(rho_everywhere(found.lower, f), f)
    if observer.line_search:
        progress *= required_share(f.L_hat)

    iterates = observer.iterates(case, default_rng(case.seed), case.runs)
    gaps = np.array([[f.value(x) for x in run] for run in iterates]) - float(case.f.minimum)
    sketch = design.name if design.built_in else "declared"
    title = {"problem": family_of(case.f), "sketch": sketch, "s": case.s}
    yield from measured_rate(title, gaps / gaps[0, 0], 1 - progress, level)


def law(observer: Observer, case: Runs) -> Statements:
    """The steps point where those of the declared law do."""
    yield from observer.bet(case, features.placement)
    yield FEW_CASES


def fresh(observer: Observer, case: Runs) -> Statements:
    """Each sketch is drawn afresh, within a run and from one run to the next."""
    yield from observer.bet(case, features.recurrence)
    yield FEW_CASES


def silent(observer: Observer, case: Runs) -> Statements:
    """The solver prints nothing."""
    arguments = (case.f.core, case.x0, case.s, case.steps, [case.seed])
    printed = observer.solver.printed(make_runs, *arguments)
    yield holds(not printed, "no output", repr(printed))


def run_claims(observer: Observer, families: tuple[str, ...]) -> list[Claim]:
    scenarios = Scenarios(observer.sizes, families)
    small = scenarios.smallest()
    easiest = (make_runs, small.f.core, small.x0, small.s, small.steps, [small.seed])

    def gate(name: str, check: Callable[..., Statements], cases: Any, **details: Any) -> Claim:
        return claim(
            f"gate.run-{name}",
            cases,
            evidence="numeric" if isinstance(cases, st.SearchStrategy) else "statistical",
            setup=partial(prepare, observer.solver, easiest, leads=check is every_step),
            assumes=[standard, scenarios.could_pose],
            **details,
        )(partial(check, observer))

    claims = [gate("steps", every_step, scenarios.short(), pinned=[small])]
    if "quadratic" in families:
        claims.append(gate("singular", singular, scenarios.singular(), share=0.25))
    if measured := _families_with_a_rate(observer.design, families):
        claims.append(gate("rate", rate, partial(scenarios.measurements, measured)))
    claims.append(gate("law", law, scenarios.placements))
    claims.append(gate("fresh", fresh, scenarios.recurrences))
    claims.append(gate("silent", silent, scenarios.short(), share=0.5))
    return claims


def _families_with_a_rate(design: Design, families: tuple[str, ...]) -> list[str]:
    """A law that looks at H has one ρ only where H is fixed; one that follows the run has none."""
    if design.follows_the_run:
        return []
    return [family for family in families[:2] if family == "quadratic" or not design.requests]
