"""Tell whether a run's line search gives up, by how often a step fails to lower f.

A step may fail for a good reason: its sketch may see nothing, or need a length that few searches
reach. So each is set beside a plain search on a fresh draw of the law from the same point, which a
sound search does no worse than, and a sign test compares the two.

The solver takes that step as the first of a new run. Later ones may also fail because a sketch is
used again, which is no fault of the search.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import norm
from theory_checks._support.errors import Declined, Finding, Undecided
from theory_checks._support.words import counted, raised
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.relations import Lines, Relation, nontrivial, show
from theory_checks.engine.settings import PROFILES, Profile
from theory_checks.gate.checker import question
from theory_checks.gate.problems.families import needs_a_ridge
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.hard_problems import KINDS, hard_problem
from theory_checks.gate.problems.source import STEEP, USERS, Cases, ExactRuns, FloatCase, RunCase
from theory_checks.gate.problems.trials import FloatPoint, FloatTrial
from theory_checks.gate.problems.user_problem import UserProblem
from theory_checks.gate.run.run_checker import Experiment, RunChecker, steps_taken
from theory_checks.oracles.statistics import sign_evidence

# A sign test at this claim's level needs about 30 failures, so no profile can do with fewer runs.
RUNS = 96
BATCH = 16  # runs in one request, after which the test may stop
FAR_PROBLEMS = 3  # since the length that a far start needs varies a good deal
WORTHWHILE = 1e-6  # of f: the least gain that a solver may not pass over, as under its tolerance
SUSPICIOUS = 1e-3  # the level at which a failing search keeps the sampling from being blamed


def _hard_runs(source: GeneratedProblems) -> Cases:
    main = source.families[:2][-1]
    singular = source.singular()
    wanted = [(main, "ordinary", 12)]
    wanted += [(name, "far", 1) for name in source.families if needs_a_ridge(name)] * FAR_PROBLEMS
    wanted += [(name, "singular", 2) for name in (singular.families[:2] if singular else ())]

    def listed(profile: Profile, rng: Generator) -> Iterator[ExactRuns]:
        for family, kind, steps in wanted:
            d, s = source.nearest(KINDS[kind].sizes[0])
            f, x0 = hard_problem(family, kind, d, KINDS[kind].ridges[0], rng)
            runs = RUNS * 2 // max(2, steps)
            yield ExactRuns(f, x0, s, steps, int(rng.integers(2**32)), runs)

    return Cases(listed, share=1 / len(wanted))  # the ordinary case is enough


def _users_runs(source: UserProblem) -> Cases:
    def listed(profile: Profile, rng: Generator) -> Iterator[FloatCase]:
        runs = min(RUNS, source.sampled_steps // 4)
        for d, s in source.sizes:
            yield FloatCase(USERS, d, s, int(rng.integers(2**32)), steps=4, runs=runs)

    return Cases(listed)


@question(
    "gate.run-search",
    _hard_runs,
    users=_users_runs,
    evidence="statistical",
    draws=True,
)
def search(checker: RunChecker, case: RunCase) -> Statements:
    """The line search does not give up: a step lowers f as often as a plain backtracking search
    would, also from a far start and where SᵀHS is singular.
    """
    try:
        tally = _tally(checker.experiment(case), significance())
    except Finding as finding:
        if finding.fatal or not _has_singular_hessian(checker, case):
            raise
        return  # gate.run-singular reports it, and may be marked as known
    yield Relation(not tally.refutes(significance()), tally.explanation, kind="line-search")
    yield nontrivial(tally.points > 0)


def require_working_search(experiment: Experiment) -> None:
    """Raise Undecided if the search fails, here or on its own cases, which sways the steps too."""
    checker = experiment.checker
    if (cases := checker.cases_for(search)) is None:
        return
    assert callable(cases.drawn)
    for case in (experiment.case, *cases.drawn(PROFILES["ci"], default_rng(0))):
        with contextlib.suppress(Finding, Declined):
            tally = _tally(checker.experiment(case), SUSPICIOUS)
            if tally.refutes(SUSPICIOUS):
                raise Undecided(
                    f"not tried, since the line search fails: {tally.symptom} too often"
                )


@dataclass
class _Tally:
    """Counts of a solver's steps, beside those of the plain search."""

    points: int = 0  # that its runs have left
    steps: int = 0  # from those, that were set beside the plain search
    wins: int = 0  # where only the solver lowers f
    rises: int = 0  # of the losses, those in which f rises by more than rounding
    missed: list[FloatTrial] = field(default_factory=list)  # the plain search's step at each loss

    @property
    def losses(self) -> int:
        """The number of steps in which only the plain search lowers f."""
        return len(self.missed)

    def refutes(self, level: float) -> bool:
        return sign_evidence(self.losses, self.wins) >= -math.log(level)

    @property
    def symptom(self) -> str:
        return "f rises" if 2 * self.rises > self.losses else "f stays as it is"

    def explanation(self) -> Lines:
        got = (
            f"{self.symptom} in {self.losses:,} of {counted(self.steps, 'step')} where that search "
            f"succeeds, as at x = {show(self.missed[0].x)}"
        )
        expected = "f to fall wherever a plain backtracking search makes it"
        return {"expected": expected, "got": got, "cause": self._cause()}

    def _cause(self) -> str:
        halvings = round(np.median([math.log2(trial.least_smoothness) for trial in self.missed]))
        if halvings > 1:
            does = "accepts too long a step" if 2 * self.rises > self.losses else "gives up"
            return f"the line search {does}: it needs a length of about 2{raised(-halvings)} here"
        if not self.missed[0].at.units.all():
            return "it fails where a feature is empty: is the direction right if SᵀHS is singular?"
        return "the line search fails where a whole step lowers f: does it evaluate the same f?"


def _tally(experiment: Experiment, level: float) -> _Tally:
    """Return the counts over the case's runs, or over as many as refute the search."""
    case, rng = experiment.case, default_rng(experiment.case.seed)
    tally = _Tally()
    # The points wait until a step is seen to fail, since till then nothing can tell against it.
    waiting: list[tuple[FloatPoint, FloatPoint]] = []  # each after the start of its run
    has_failed = False
    for done in range(0, case.runs, BATCH):
        for run in experiment.runs(rng, min(BATCH, case.runs - done)).iterates:
            points = experiment.points(run)
            # A run's last repeats may be a stop at its tolerance, but not from so steep a start.
            judged = max(int(steps_taken(run)), int(norm(points[0].g) > STEEP))
            waiting += [(points[0], at) for at in points[:judged]]
            has_failed |= any(not b.value < a.value for a, b in pairwise(points[: judged + 1]))
            tally.points += judged
        while has_failed and waiting:
            _count(tally, experiment, *waiting.pop(), rng)
            if tally.refutes(level):
                return tally
    return tally


def _count(
    tally: _Tally, experiment: Experiment, first: FloatPoint, at: FloatPoint, rng: Generator
) -> None:
    """Add the solver's step from a point to the tally, beside that of the plain search."""
    source, s = experiment.checker.source, experiment.case.s
    size = abs(first.value) + first.value - at.value
    least_gain = max(WORTHWHILE, source.precision.visible) * size
    # Whether a step counts depends on its start alone, and so favours neither search.
    if at.value > first.value or at.remaining < at.model.dim * least_gain:
        return
    own_seed, seed = rng.integers(2**32, size=2).tolist()
    (run,) = experiment.checker.solver.runs(at.model.for_solver, at.x, s, 1, [own_seed]).iterates
    change = at.model.value(run[-1]) - at.value
    trial = FloatTrial(at, experiment.law.draw(at.model, [at.x], s, seed))
    is_clear = (
        source.is_fair(trial)
        and trial.least_smoothness <= 2**source.MOST_HALVINGS
        and trial.within_reach > least_gain
    )
    tally.steps += 1
    if change < 0:
        tally.wins += not is_clear
    elif is_clear:
        tally.rises += change > least_gain
        tally.missed.append(trial)


def _has_singular_hessian(checker: RunChecker, case: RunCase) -> bool:
    model, x0 = checker.source.start_of(case)
    return isinstance(case, ExactRuns) and not model.diagonal(x0).all()
