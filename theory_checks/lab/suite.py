"""Choose the lab's claims for a sketch design."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from theory_checks import defaults
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Suite
from theory_checks.errors import InputError, require_within
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction, close_all
from theory_checks.lab import blindness, quality, validity, worst_case


def lab_suite(
    sketch: Any,
    bound: Any = None,
    *,
    condition: float = defaults.CONDITION,
    known_failures: Mapping[str, str] | None = None,
    timeout: float = defaults.TIMEOUT,
    remote: bool = False,
) -> Suite:
    require_within("condition", condition, defaults.CONDITIONS)
    design = Design.of(sketch, timeout, remote)
    names = {} if design.built_in else {"sketch": design.name}
    conjecture = None if bound is None else UserFunction.of(bound, timeout)
    if conjecture is not None:
        conjecture = conjecture.bundled() if remote else conjecture
        conjecture.reload()
        names["bound"] = conjecture.name
        if design.follows_the_run:
            raise InputError(
                "ρ does not measure a design that follows the run, so it takes no bound"
            )
    notes = [
        "This design uses the gradient or past directions, so ρ over all directions is the wrong "
        "measure. It is judged by its progress along real runs."
    ]
    return Suite(
        "sketch",
        partial(_claims, validity.Survey.of(design), conjecture, condition),
        subject=design.label,
        options={
            "sketch": design.name if design.built_in else "",
            "condition": float(condition),
            "needs": list(names),
        },
        replay_arguments=[word for role, name in names.items() for word in (f"--{role}", name)],
        known_failures=known_failures or {},
        close=close_all,
        notes=notes if design.follows_the_run else [],
    )


def _claims(survey: validity.Survey, bound: UserFunction | None, condition: float) -> list[Claim]:
    claims = [validity.valid(survey), validity.reproducible(survey)]
    if survey.design.follows_the_run:
        return [*claims, quality.progress(survey)]
    claims += [validity.fresh(survey), blindness.exactness(survey)]
    claims += [
        quality.comparison(survey),
        quality.rate(survey),
        worst_case.worst(survey, condition),
    ]
    return claims if bound is None else [*claims, worst_case.conjecture(survey, bound)]
