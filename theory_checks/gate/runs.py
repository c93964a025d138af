"""Claims about `run(problem, x0, s, steps, rng)`, which draws its own sketches."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, wraps
from typing import Any

from numpy.random import Generator, default_rng

from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.claim import Claim, Profile, Statements, claim
from theory_checks.engine.relations import Relation, holds
from theory_checks.gate import features
from theory_checks.gate.betting import bet
from theory_checks.gate.directions import (
    direction,
    gain,
    require_right_direction,
    why_wrong,
)
from theory_checks.gate.full_size import FEWEST_BETS, FullSize, large_cases, own_cases
from theory_checks.gate.judging import LOST_IN_ROUNDING
from theory_checks.gate.menu import Menu
from theory_checks.gate.models import OWN
from theory_checks.gate.run_rates import families_with_a_rate, rate
from theory_checks.gate.scenarios import AnyRuns, Runs, Scenarios
from theory_checks.gate.stops import require_a_step, stop_notes
from theory_checks.gate.watching import Observer, steps_taken, with_lines
from theory_checks.measures.rates import FEW_CASES
from theory_checks.strategies.preconditions import standard

FULL_SIZE_STEPS = 2
REPLAY_THRIFT = 6  # a run of k steps costs k²/2 of them if it has to be replayed


def every_step(observer: Observer, case: AnyRuns) -> Statements:
    """Every step p has gᵀp + L̂pᵀHp = 0, or after a line search lowers f by its share."""
    rng, lengths = default_rng(case.seed), partial(observer.lengths, case)
    walks = observer.walks(case, rng, 1)
    yield from stop_notes(observer, case, walks)
    relations = lengths(walks.iterates[0])
    if observer.menu.own and not relations and steps_taken(walks.iterates[0]):
        yield LOST_IN_ROUNDING
    if all(relations) or observer.recurs(observer.reruns(case, rng), lengths):
        yield from (with_lines(each, partial(why_wrong, observer, case)) for each in relations)


def singular(observer: Observer, case: Runs) -> Statements:
    """The same holds when a feature is empty or repeated, so that H is singular."""
    yield from every_step(observer, case)


def law(observer: Observer, case: AnyRuns) -> Statements:
    """The steps point where those of the declared law do."""
    yield from _sampled(observer, case, features.placement)


def fresh(observer: Observer, case: AnyRuns) -> Statements:
    """A step resembles earlier ones, of this run and the last, as a fresh draw of the declared law
    would. A reused sketch or seed breaks this, and so may another law.
    """
    yield from _sampled(observer, case, features.recurrence)


def silent(observer: Observer, case: AnyRuns) -> Statements:
    """The solver prints nothing."""
    observer.walks(case, default_rng(case.seed), 1)
    printed = observer.solver.function.printed()
    yield holds(not printed, "no output", repr(printed))


def _sampled(observer: Observer, case: AnyRuns, describe: Callable[..., Any]) -> Statements:
    """The sampling is blamed only if nothing else is seen to be wrong with the steps."""
    for statement in bet(observer, case, describe):
        if isinstance(statement, Relation) and not statement:
            if isinstance(case, FullSize):
                require_right_direction(observer, [replace(case, steps=FULL_SIZE_STEPS)])
            if found := why_wrong(observer, case):
                raise Undecided(f"not tried, since the steps are wrong: {found['cause']}")
        yield statement
    yield FEW_CASES


def _unless_reported(check: Callable[..., Statements]) -> Callable[..., Statements]:
    """An error on long runs belongs to the first claim, which tries one."""

    @wraps(check)
    def checked(observer: Observer, case: AnyRuns) -> Statements:
        try:
            yield from check(observer, case)
        except Finding as finding:
            if observer.menu.own:
                raise
            lead, long = f"gate.run-{_lead(observer.menu)}", Scenarios(observer.menu).long()
            observer.solver.prepare(lead)
            try:
                observer.walks(long, default_rng(long.seed), 1)
            except Finding:
                raise Undecided(f"not tried, since long runs fail: see {lead}") from None
            raise finding

    return checked


def run_claims(observer: Observer) -> list[Claim]:
    claims = _own_claims(observer) if observer.menu.own else _generated_claims(observer)
    left_out = ("gate.run-law", "gate.run-fresh") if observer.law.keeps_state else ()
    return [claim for claim in claims if claim.id not in left_out]


def _generated_claims(observer: Observer) -> list[Claim]:
    menu, gate = observer.menu, partial(_claim, observer)
    scenarios = Scenarios(menu)
    with_large = {"refine": lambda _, profile: large_cases(menu, profile, FULL_SIZE_STEPS)}
    rates, quiet = [], gate("silent", silent, scenarios.short(), share=0.5)
    if measured := families_with_a_rate(menu):
        rates.append(gate("rate", rate, partial(scenarios.measurements, measured)))
    first = partial(gate, cases=scenarios.short(), pinned=scenarios.extremes(), **with_large)
    if menu.terms.inexact is not None:
        pinned = [*scenarios.extremes(), *scenarios.zigzags()]
        return [first("gain", gain, pinned=pinned, exhaustive=True), *rates, quiet]

    claims, landmarks = [first("steps", every_step)], []
    if observer.sights:
        seen = Scenarios(replace(menu, sizes=tuple(observer.sights)))
        landmarks = [*seen.landmarks()]
        claims.append(
            first("direction", direction, cases=seen.short(), pinned=landmarks, share=0.25)
        )
    if menu.singular_families:
        flat = Scenarios(replace(menu, families=menu.singular_families))
        steps = partial(require_a_step, observer, flat.emptied(), "once a feature is empty")
        claims.append(
            gate("singular", singular, flat.singular(), steps, pinned=flat.troughs(), share=0.25)
        )
    directed = partial(require_right_direction, observer, landmarks)
    recurrences = partial(scenarios.recurrences, REPLAY_THRIFT if observer.solver.replayed else 1)
    return [
        *claims,
        *rates,
        gate("law", law, scenarios.placements, requires=directed),
        gate("fresh", fresh, recurrences, requires=directed),
        quiet,
    ]


def _own_claims(observer: Observer) -> list[Claim]:
    menu, gate = observer.menu, partial(_claim, observer)
    cases = partial(own_cases, menu, FULL_SIZE_STEPS)
    quiet = gate("silent", silent, partial(own_cases, replace(menu, sizes=menu.sizes[:1]), 1))
    if menu.terms.inexact is not None:
        return [gate("gain", gain, cases, share=0.25, exhaustive=True), quiet]
    claims = [gate("steps", every_step, cases, share=0.25)]
    if observer.sights:
        seen = partial(own_cases, replace(menu, sizes=tuple(observer.sights)), FULL_SIZE_STEPS)
        claims.append(gate("direction", direction, seen, share=0.25))
    bets = partial(_own_bets, menu)
    return [*claims, gate("law", law, bets), gate("fresh", fresh, bets), quiet]


def _own_bets(menu: Menu, profile: Profile, rng: Generator) -> Iterator[FullSize]:
    """With about a tenth of the coordinates, so that a step neither misses nor takes them all."""
    d = menu.sizes[0][0]
    _, s = menu.nearest((d, min(d - 1, max(3, d // 10))))
    runs = max(FEWEST_BETS, profile.samples(1000)) // 4
    yield FullSize(OWN, d, s, int(rng.integers(2**32)), steps=4, runs=runs)


def _lead(menu: Menu) -> str:
    return "steps" if menu.terms.inexact is None else "gain"


def _claim(
    observer: Observer,
    name: str,
    check: Callable[..., Statements],
    cases: Any,
    requires: Callable[[], None] = lambda: None,
    **details: Any,
) -> Claim:
    """`requires` raises Undecided if the claim is not to be tried."""
    lead, is_sampled = _lead(observer.menu), check in (rate, law, fresh)

    def setup() -> None:
        observer.solver.prepare(None if name == lead else f"gate.run-{lead}")
        requires()

    return claim(
        f"gate.run-{name}",
        cases,
        evidence="statistical" if is_sampled else "numeric",
        setup=setup,
        assumes=[standard, partial(is_posed, observer.menu)],
        scope=lambda case: {"problem": case.problem, "d": case.d, "s": case.s},
        **details,
    )(partial(_unless_reported(check) if is_sampled else check, observer))


def is_posed(menu: Menu, case: AnyRuns) -> bool:
    """The declared law accepts its size, and the solver is checked on its family."""
    return case.is_on(menu)
