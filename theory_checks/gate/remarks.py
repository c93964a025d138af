"""What the gate's verdict says besides its claims: what was left out or weakened, and advice."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from theory_checks.engine.claim import PROFILES, Claim
from theory_checks.engine.results import LEFT_OUT, WEAKENED, Report
from theory_checks.engine.search import search
from theory_checks.gate.examining import Examiner
from theory_checks.gate.menu import Menu
from theory_checks.gate.run_rates import LEAST_MEASURABLE_SHARE, families_with_a_rate
from theory_checks.gate.runs import run_claims
from theory_checks.gate.steps import step_claims
from theory_checks.gate.terms import FLOAT32, PROMISE
from theory_checks.gate.watching import Observer

DESCENDS_WELL = 0.01  # the least share of (48) at which --inexact is suggested
NOT_ABOUT_ACCURACY = ("silent", "law", "fresh", "rate", "stateless")


def limits(examiner: Examiner | None, observer: Observer | None) -> Iterator[str]:
    """Those that follow from the options and the law."""
    menu = next(judge.menu for judge in (examiner, observer) if judge)
    yield from (LEFT_OUT + what for what in _left_out(menu, examiner, observer))
    if menu.terms.inexact is not None:
        yield f"{WEAKENED}any step will do that lowers f by {menu.terms.inexact:g} times {PROMISE}"
    elif menu.terms.line_search:
        yield (
            f"{WEAKENED}for the line search, f need only fall by 1/10 of {PROMISE} where L̂ ≤ 3/2, "
            "and by 10⁻⁵ of it elsewhere"
        )
        if observer and not menu.own and families_with_a_rate(observer.menu):
            yield f"{WEAKENED}the promised rate is lowered in the same way"
    if menu.terms.inexact is None and menu.terms.precision == FLOAT32:
        yield f"{WEAKENED}for float32, a step may be off by 0.2% besides its rounding"


def _left_out(menu: Menu, examiner: Examiner | None, observer: Observer | None) -> Iterator[str]:
    share = menu.terms.inexact
    if menu.own:
        yield "generated problems, with their extreme scales and singular systems"
    elif share is not None:
        yield "extreme scales, singular systems and condition numbers over 10³"
    elif not menu.singular_families:
        yield "singular Hessians, since logistic regression has no finite L̂ without a ridge"
    if share is not None:
        yield "whether a step stays in Range S"
    if examiner and examiner.menu.law:
        yield f"any S but those of {examiner.menu.law.design.label}"
    if observer is None:
        yield "how the solver draws S, which --run checks"
        return
    has_rate = not menu.own and families_with_a_rate(observer.menu)
    if share is not None:
        yield f"the law of the sketches{', but for the rate' if has_rate else ''}"
    elif not observer.sights and any(s > 1 for _, s in observer.menu.sizes):
        yield "the exact direction of a run's steps, wherever this law does not give S away"
    elif all(sight.kind == "whole" for sight in observer.sights.values()) and observer.sights:
        yield "the exact direction of a run's steps at s < d, where S cannot be known"
    if share is None and observer.law.keeps_state:
        yield "the law of the sketches, since this one keeps state"
    if menu.own:
        yield "the rate"
    elif share is not None and share < LEAST_MEASURABLE_SHARE:
        yield f"the rate, which cannot be measured for a share under {LEAST_MEASURABLE_SHARE:g}"
    elif not families_with_a_rate(observer.menu):
        yield "the rate, since this law has no fixed ρ"


def advice(examiner: Examiner | None, observer: Observer | None, report: Report) -> list[str]:
    """The flag that may accept this solver."""
    is_open = any(result.verdict == "inconclusive" for result in report.results)
    declines = any(result.declined for result in report.results)
    if is_open and declines and examiner and examiner.menu.law is None:
        return ["If the solver takes only one kind of S, name that with --sketch."]
    return _inexact_advice(examiner, observer, report)


def _inexact_advice(
    examiner: Examiner | None, observer: Observer | None, report: Report
) -> list[str]:
    """If the steps are wrong, but the first claim of --inexact would hold."""
    wrong = [
        result
        for result in report.results
        if result.unexpected
        and result.verdict == "falsified"
        and not result.is_error
        and not result.id.endswith(NOT_ABOUT_ACCURACY)
    ]
    if "inexact" in report.options or not wrong or wrong[0].suggested_option:
        return []
    first = _inexact(examiner, step_claims) if examiner else _inexact(observer, run_claims)
    # The share is for the default profile, and the quick one misses its hardest cases.
    profile = replace(PROFILES["ci" if report.profile == "quick" else report.profile], shrinks=0)
    found = search(replace(first, exhaustive=False), profile, report.seed)
    if found.verdict != "holds" or "gains" not in found.tables:
        return []
    least = found.tables["gains"][0]["least"]
    is_own = any(judge and judge.menu.own for judge in (examiner, observer))
    safe = 0.85 * (least if is_own else min(least, 1))
    shown = float(f"{least:.2g}")
    unit = 10.0 ** math.floor(math.log10(safe))
    return [
        f"On {'this problem' if is_own else 'ordinary problems'}, every step still lowers f by "
        f"{'' if shown == 1 else f'{shown:g} times '}{PROMISE} or more. "
        f"If the solver is inexact on purpose, gate it with --inexact {safe // unit * unit:g}."
    ]


def _inexact(judge: Examiner | Observer | None, claims: Callable[..., list[Claim]]) -> Claim:
    assert judge is not None
    menu = replace(judge.menu, terms=replace(judge.menu.terms, inexact=DESCENDS_WELL))
    return claims(replace(judge, menu=menu))[0]
