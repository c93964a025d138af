"""Choose the lab's claims for a sketch design."""

import contextlib
from collections.abc import Mapping
from functools import partial
from typing import Any

from theory_checks import defaults
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Suite
from theory_checks.errors import InputError, require_within
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.subjects import about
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
    conjecture = None if bound is None else UserFunction.of(bound, timeout)
    if conjecture is not None and remote:
        conjecture = conjecture.bundled()
    design = Design.of(sketch, timeout, remote)
    given = {"sketch": design.function, "bound": conjecture}
    named = {flag: function for flag, function in given.items() if function is not None}
    subject = about(named)
    with contextlib.ExitStack() as on_error:
        on_error.callback(subject["close"])
        if conjecture is not None:
            conjecture.reset()
            if design.follows_the_run:
                raise InputError(
                    "ρ does not measure a design that follows the run, so it takes no bound"
                )
        survey = validity.Survey.of(design)
        on_error.pop_all()
    notes = [
        "This design uses the gradient or past directions, so ρ over all directions is the wrong "
        "measure. It is judged by its progress along real runs."
    ]
    return Suite(
        "sketch",
        partial(_claims, survey, conjecture, condition),
        subject=design.label,
        options={
            "sketch": design.name if design.built_in else "",
            "condition": float(condition),
            "needs": list(named),
        },
        known_failures=known_failures or {},
        notes=notes if design.follows_the_run else [],
        **subject,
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
