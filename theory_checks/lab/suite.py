"""Choose the lab's claims for a sketch design."""

import contextlib
from collections.abc import Iterator
from functools import partial

from threadpoolctl import threadpool_limits

from theory_checks._support.defaults import DESIGN
from theory_checks._support.errors import InputError
from theory_checks._support.platforms import require_posix
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import LEFT_OUT
from theory_checks.engine.suite import NOBODY, Suite
from theory_checks.isolation.designs import Design
from theory_checks.isolation.owners import subject_fields
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.lab import validity
from theory_checks.lab.accepted_sizes import LARGE_DIMS, ProbedDesign
from theory_checks.lab.adaptive import follows_the_point, progress_claim
from theory_checks.lab.blindness import BlindnessSearch, exactness_claim
from theory_checks.lab.bounds import bound_claim
from theory_checks.lab.race import RIVALS, race_claim, small_race
from theory_checks.lab.rho_and_rate import rate_claim, rho_claim
from theory_checks.lab.worst_case import worst_case_claim
from theory_checks.options import SketchOptions
from theory_checks.racing.problems import RaceProblem, users_problem
from theory_checks.racing.race import Race
from theory_checks.racing.suite import name_of

MAX_SEARCHED_DIM = 300  # beyond it, the draws that a rate or a worst case needs take minutes


def lab_suite(options: SketchOptions, *, remote: bool = False) -> Suite:
    """Return the claims about a sketch design. It is called here, to learn the sizes it accepts."""
    require_posix()
    timeout = options.timeout
    bound = None if options.bound is None else UserFunction.of(options.bound, timeout, remote)
    design = Design.of(options.sketch, timeout, remote)
    given = {"sketch": design.function, "bound": bound}
    functions = {flag: function for flag, function in given.items() if function is not None}
    with contextlib.ExitStack() as on_error, threadpool_limits(1):
        on_error.callback(subject_fields(functions)["close"])
        if bound is not None:
            bound.reset()  # so that one which cannot be imported is bad input
            if design.follows_the_run:
                raise InputError(
                    "ρ does not measure a design that follows the run, so it takes no bound"
                )
        own = users_problem(options)
        probed = ProbedDesign.of(design, own.sizes(options.size) if own else ())
        race = small_race(probed, own, options.size, options.accuracy)
        on_error.pop_all()

    name = name_of(options.sketch)
    name = name if name not in (*RIVALS, "<lambda>") else DESIGN
    return Suite(
        "sketch",
        partial(_claims, probed, bound, race, name, options.condition),
        subject=design.label,
        options=options.saved(),
        notes=[*(own.notes if own else ()), *_notes_on_scope(probed, own)],
        **subject_fields(
            functions, also=own.owner if own else NOBODY, flags=options.replay_words()
        ),
    )


def _claims(
    probed: ProbedDesign,
    bound: UserFunction | None,
    race: Race,
    name: str,
    condition: float,
) -> list[Claim]:
    blindness = BlindnessSearch(probed, race.scenarios)
    claims = [validity.valid_claim(probed), validity.reproducible_claim(probed)]
    if probed.design.follows_the_run:
        return [*claims, progress_claim(probed, blindness), race_claim(probed, race, name)]
    claims.append(validity.fresh_claim(probed))
    if probed.design.lists_its_law:
        claims.append(validity.support_claim(probed))
    claims += [exactness_claim(blindness), rho_claim(probed)]
    if not _is_too_large_to_search(probed):
        claims += [rate_claim(probed), worst_case_claim(probed, condition)]
    if bound is not None:
        claims.append(bound_claim(probed, bound))
    return [*claims, race_claim(probed, race, name)]


def _notes_on_scope(probed: ProbedDesign, own: RaceProblem | None) -> Iterator[str]:
    """Yield notes on what the claims cannot show of this design."""
    if probed.design.follows_the_run:
        yield (
            "This design follows the run, so ρ over all directions is the wrong measure. It is "
            "judged by its progress along real runs."
        )
    if not probed.is_valid:
        return
    largest, wanted = probed.largest_dim, min(LARGE_DIMS)
    if largest < wanted and (own is None or own.d <= largest):
        yield f"{LEFT_OUT}blind directions beyond d = {largest}, as it declines d = {wanted:,}"
    elif own is not None and own.d > largest and follows_the_point(probed.design):
        yield f"{LEFT_OUT}blind directions beyond d = {largest:,}, unless they stall the race"
    if _is_too_large_to_search(probed) and not probed.design.follows_the_run:
        yield f"{LEFT_OUT}the rate and the worst case, which need a d of {MAX_SEARCHED_DIM} or less"


def _is_too_large_to_search(probed: ProbedDesign) -> bool:
    return probed.is_valid and probed.comparison_dim() > MAX_SEARCHED_DIM
