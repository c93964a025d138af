"""Choose the lab's claims for a sketch design."""

import contextlib
from collections.abc import Iterator
from functools import partial

from threadpoolctl import threadpool_limits

from theory_checks._support.errors import InputError
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import LEFT_OUT
from theory_checks.engine.suite import NOBODY, Suite
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.subjects import about
from theory_checks.lab import blindness, bounds, progress, quality, race, validity, worst_case
from theory_checks.lab.accepted_sizes import LARGE, Survey
from theory_checks.lab.race_problems import Track, own_track
from theory_checks.options import SketchOptions

MAX_SEARCHED_DIM = 300  # beyond it, the draws that a rate or a worst case needs take minutes


def lab_suite(options: SketchOptions, *, remote: bool = False) -> Suite:
    """Return the claims about a sketch design. It is called here, to learn the sizes it accepts."""
    timeout, size, accuracy = options.timeout, options.size, options.accuracy
    conjecture = None if options.bound is None else UserFunction.of(options.bound, timeout)
    if conjecture is not None and remote:
        conjecture = conjecture.bundled()
    design = Design.of(options.sketch, timeout, remote)
    given = {"sketch": design.function, "bound": conjecture}
    named = {flag: function for flag, function in given.items() if function is not None}
    with contextlib.ExitStack() as on_error, threadpool_limits(1):
        on_error.callback(about(named)["close"])
        if conjecture is not None:
            conjecture.reset()
            if design.follows_the_run:
                raise InputError(
                    "ρ does not measure a design that follows the run, so it takes no bound"
                )
        own = own_track(options)
        survey = Survey.of(design, own.sizes(size) if own else ())
        entries = race.entered(survey, own, size, accuracy)
        on_error.pop_all()

    return Suite(
        "sketch",
        partial(_claims, survey, conjecture, options.condition, entries, accuracy),
        subject=design.label,
        options=options.saved(),
        notes=[*(own.notes if own else ()), *_limits(survey, own)],
        is_timed=True,
        **about(named, also=own.owner if own else NOBODY, flags=options.replay_words()),
    )


def _limits(survey: Survey, own: Track | None) -> Iterator[str]:
    if survey.design.follows_the_run:
        yield (
            "This design follows the run, so ρ over all directions is the wrong measure. It is "
            "judged by its progress along real runs."
        )
    if not survey.is_sound:
        return
    if (largest := max(survey.accepted)[0]) < min(LARGE):
        yield f"{LEFT_OUT}blind directions beyond d = {largest}, as it declines d = {min(LARGE):,}"
    elif own is not None and own.d > largest:
        yield f"{LEFT_OUT}blind directions beyond d = {largest:,}, unless they stall the race"
    if survey.zoo_sizes()[0] > MAX_SEARCHED_DIM and not survey.design.follows_the_run:
        yield f"{LEFT_OUT}the rate and the worst case, which need a d of {MAX_SEARCHED_DIM} or less"


def _claims(
    survey: Survey,
    bound: UserFunction | None,
    condition: float,
    entries: list[tuple[Track, int]],
    accuracy: float,
) -> list[Claim]:
    claims = [validity.valid(survey), validity.reproducible(survey)]
    contest = race.contest(survey, entries, accuracy)
    if survey.design.follows_the_run:
        return [*claims, progress.progress(survey), contest]
    claims.append(validity.fresh(survey))
    if survey.design.lists_its_law:
        claims.append(validity.support(survey))
    raced = [(track.d, s) for track, s in entries]
    claims += [blindness.exactness(survey, raced), quality.comparison(survey)]
    if not survey.is_sound or survey.zoo_sizes()[0] <= MAX_SEARCHED_DIM:
        claims += [quality.rate(survey), worst_case.worst(survey, condition)]
    if bound is not None:
        claims.append(bounds.conjecture(survey, bound))
    return [*claims, contest]
