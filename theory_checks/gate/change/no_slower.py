"""Hold a new solver to the steps that the old one needs, on each kind of problem in turn."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from theory_checks._support.errors import Declined
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import left_out
from theory_checks.engine.settings import Profile
from theory_checks.gate.change.cases import PairedRuns, SavedPair
from theory_checks.gate.change.pairs import OldSolverStuck
from theory_checks.gate.change.series import FEWEST_PAIRS, Series
from theory_checks.gate.checker import question
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.hard_problems import KINDS, sizes_of
from theory_checks.gate.problems.source import USERS, Cases
from theory_checks.gate.problems.user_problem import UserProblem

if TYPE_CHECKING:
    from theory_checks.gate.change.change_checker import ChangeChecker


def _series_of_each_kind(source: GeneratedProblems) -> Cases:
    """Return ordinary runs on every family, and then hard ones on the first two."""
    quadratic_last = source.families[:2][::-1]  # a GLM puts more of a solver to work
    wanted = [(family, "ordinary") for family in (*quadratic_last, *source.families[2:])]
    wanted += [
        (family, kind) for kind in ("far", "singular", "scaled") for family in quadratic_last
    ]
    wanted += [(quadratic_last[0], kind) for kind in ("long", "large")]

    def listed(profile: Profile, rng: Generator) -> Iterator[PairedRuns]:
        for family, kind in wanted:
            d, s = sizes_of(kind, source)[0]
            seed = int(rng.integers(2**32))
            yield PairedRuns(family, kind, d, s, KINDS[kind].steps, seed, profile.effort)

    return Cases(listed)


def _users_series(source: UserProblem) -> Cases:
    """Return two sizes between the extremes, or one if a step may take long."""
    # The fewest pairs, of two runs each, then take about twice as long as a test of the sampling.
    steps = int(np.clip(source.sampled_steps // FEWEST_PAIRS, 16, KINDS["ordinary"].steps))
    sizes = source.sizes[1:3] or source.sizes

    def listed(profile: Profile, rng: Generator) -> Iterator[PairedRuns]:
        for d, s in sizes if steps > 16 else sizes[-1:]:
            seed = int(rng.integers(2**32))
            yield PairedRuns(USERS, "ordinary", d, s, steps, seed, profile.effort)

    return Cases(listed)


@question(
    "gate.no-slower",
    _series_of_each_kind,
    users=_users_series,
    evidence="statistical",
)
def no_slower(checker: "ChangeChecker", case: PairedRuns | SavedPair) -> Statements:
    """From the same starts, the solver needs no more than the allowed multiple of the old one's
    steps, and does not fail where the old one succeeds.
    """
    series = Series(checker, case if isinstance(case, PairedRuns) else case.series)
    try:
        if isinstance(case, SavedPair):
            yield from series.statements_on(case)
        else:
            yield from series.statements()
    except OldSolverStuck as reason:
        yield left_out(f"{series.case.title}, where the old solver fails: {reason}")
    except Declined:
        yield left_out(f"{series.case.title}, which a solver declines")
