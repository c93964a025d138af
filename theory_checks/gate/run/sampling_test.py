"""Bet that a solver's steps differ from those that the declared law would give in their place.

The bets are on bounded features of a step. Those depend on its line alone, so a line search and
another basis of Range S leave them as they are. All are continuous, so rounding cannot tip them.

The effort of a profile sets what can show: a gross bias, such as a halved probability at d = 5,
does by default, and one of a few percent does not.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, wraps
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array, dense
from theory_checks._support.errors import Finding, Undecided
from theory_checks._support.words import counted
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.relations import Relation, holds, left_out, nontrivial
from theory_checks.engine.settings import Profile
from theory_checks.gate.checker import Question
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.source import (
    FEWEST_BETS,
    USERS,
    Cases,
    CasesOf,
    ExactRuns,
    FloatCase,
    RunCase,
    Size,
)
from theory_checks.gate.problems.user_problem import UserProblem
from theory_checks.gate.run.directions import require_right_direction, why_wrong
from theory_checks.gate.run.line_search import require_working_search
from theory_checks.gate.run.run_checker import Experiment, RunChecker, steps_taken
from theory_checks.measures.rates import FEW_CASES
from theory_checks.oracles.statistics import Bets

LEAST_TAKEN = 0.25  # the fraction of the steps after the first that a case needs, to count
FAINT = 1e-2  # the cosine with the Newton step, below which a step fades out of every feature
STILL = 1e-3  # an entry of a unit step that is below it has not moved
MAX_LAG = 64  # the earlier steps that a step is compared with; a longer cycle of sketches is missed
# Beyond this d, entries are looked at in ranges, since their pairs give d² features.
MAX_ENTRYWISE_DIM = 16
RANGES = 32  # of entries, each of which gives two features
# The steps of the one long run of a solver that has to be replayed, where k steps cost k²/2.
SHORTER_RUN = 100


def statistical_question(
    id: str, generated: CasesOf, **details: Any
) -> Callable[[Callable[..., Statements]], Question]:
    """Make a question about many runs. An error on long runs is left to the first claim."""

    def make(check: Callable[..., Statements]) -> Question:
        @wraps(check)
        def checked(checker: RunChecker, case: RunCase) -> Statements:
            try:
                yield from check(checker, case)
            except Finding:
                _require_a_long_run(checker)
                raise

        return Question(id, checked, generated, evidence="statistical", **details)

    return make


def _require_a_long_run(checker: RunChecker) -> None:
    """Raise Undecided if the solver fails on the long run that the first claim tries."""
    case = checker.source.long_run()
    if case is None or checker.first_claim != checker.questions[0].id:
        return
    checker.solver.warm_up(checker.first_claim)
    try:
        checker.experiment(case).first_run()
    except Finding:
        raise Undecided(f"not tried, since long runs fail: see {checker.first_claim}") from None


def _runs_for_the_law(source: GeneratedProblems) -> Cases:
    first = source.families[0]
    second = source.families[:2][-1]
    most = source.limits.scale

    def listed(profile: Profile, rng: Generator) -> Iterator[RunCase]:
        def runs(family: str, size: Size, **details: Any) -> ExactRuns:
            return source.affordable(pinned.fixed_runs(source, family, size, rng, **details))

        yield runs(first, (5, 1), steps=10, runs=profile.samples(600))
        yield runs(first, (5, 2), steps=8, runs=profile.samples(700), L_hat=2)
        yield runs(second, (8, 3), steps=10, runs=profile.samples(250))
        yield runs(first, (4, 3), steps=4, runs=profile.samples(300), exponent=-most)
        yield runs(first, (12, 8), steps=5, runs=profile.samples(150), exponent=most)
        d = 301 if profile.effort < 1 else 601
        seed = int(rng.integers(2**32))
        wide = FloatCase(second, d, d // 8, seed, samples=20, steps=4, runs=FEWEST_BETS // 4)
        yield from pinned.at_accepted_size(source, wide)

    return Cases(listed, requires=partial(require_right_direction, pinned.direction_runs(source)))


def _users_runs(source: UserProblem) -> Cases:
    """Return runs with s near d/10, so that a step neither misses nor takes every coordinate."""
    d = source.model.dim
    _, s = source.nearest((d, min(d - 1, max(3, d // 10))))

    def listed(profile: Profile, rng: Generator) -> Iterator[FloatCase]:
        runs = max(FEWEST_BETS, profile.samples(source.sampled_steps)) // 4
        case = FloatCase(USERS, d, s, int(rng.integers(2**32)), steps=4, runs=runs)
        yield source.affordable(case) if runs > FEWEST_BETS // 2 else case

    return Cases(listed)


@statistical_question("gate.run-law", _runs_for_the_law, users=_users_runs, draws=True)
def law(checker: RunChecker, case: RunCase) -> Statements:
    """The steps point where those of the declared law do."""
    yield from _test_sampling(checker.experiment(case), _placement)


def _runs_for_recurrence(source: GeneratedProblems) -> Cases:
    def listed(profile: Profile, rng: Generator) -> Iterator[ExactRuns]:
        runs = partial(pinned.fixed_runs, source, source.families[0], rng=rng, L_hat=2)
        yield source.affordable(runs((5, 1), steps=10, runs=profile.samples(300)))
        yield source.affordable(runs((6, 2), steps=4, runs=profile.samples(600)))
        long = replace(source.long_run(), seed=int(rng.integers(2**32)), runs=profile.samples(24))
        yield replace(long, steps=SHORTER_RUN, runs=1) if source.slow_runs else long

    return Cases(listed, requires=partial(require_right_direction, pinned.direction_runs(source)))


@statistical_question("gate.run-fresh", _runs_for_recurrence, users=_users_runs, draws=True)
def fresh(checker: RunChecker, case: RunCase) -> Statements:
    """A step resembles earlier ones, of this run and the last, as a fresh draw of the declared law
    would. A reused sketch or seed breaks this, and so may another law.
    """
    yield from _test_sampling(checker.experiment(case), _recurrence)


@dataclass(frozen=True)
class Steps:
    """Steps p of shape (runs, steps, d), and from 0 to 1, what the line of each one can gain."""

    p: Array
    progress: Array

    @cached_property
    def weight(self) -> Array:
        """A number near 1 for a step that makes progress, and near 0 for one that makes none."""
        return self.progress / (self.progress + FAINT**2)

    @cached_property
    def unit(self) -> Array:
        """Each step, scaled so that its squared length is its weight."""
        lengths = np.linalg.norm(self.p, axis=-1, keepdims=True)
        return dense(self.p / np.where(lengths > 0, lengths, 1) * np.sqrt(self.weight)[..., None])

    @cached_property
    def moved(self) -> Array:
        """A number near the step's weight for each entry that moves, and near 0 for the others."""
        squares = self.unit**2 / np.maximum(self.weight, 1e-300)[..., None]
        return dense(squares / (squares + STILL**2) * self.weight[..., None])


# From some steps and those that the solver took, to features of the former, by name.
Features: TypeAlias = Callable[[Steps, Steps], dict[str, Array]]


def _test_sampling(experiment: Experiment, features: Features) -> Statements:
    """Yield the statements of the bets. A failure stands only if the steps have no other fault."""
    for statement in _bet(experiment, features):
        if isinstance(statement, Relation) and not statement:
            require_right_direction(experiment.unchecked_directions(), experiment.checker)
            require_working_search(experiment)
            if cause := why_wrong(experiment):
                raise Undecided(f"not tried, since the steps are wrong: {cause['cause']}")
        yield statement
    yield FEW_CASES


def _bet(experiment: Experiment, features: Features) -> Statements:
    """Yield, after each batch of runs, the relation that the bets against the solver have not won.

    Given the past, the solver's step and the reference's have one law, or it has stopped. So
    features are compared only as far as both steps move, which favours neither. That the solver
    stands still too often is a bet of its own, in which a run's last repeats count for nothing.
    """
    case, batch = experiment.case, experiment.batch_size
    rng = default_rng(case.seed)
    bets = None
    totals = np.zeros((3, 1))  # for each feature: the solver's sum, the reference's, the weights'
    steps_bet_on = later_usable = later_taken = 0
    for _ in range(0, case.runs, batch):
        iterates = experiment.runs(rng, min(batch, case.runs)).iterates
        steps, progress, usable = experiment.step_pairs(iterates, seed=int(rng.integers(2**63)))
        taken, reference = map(Steps, steps, progress)
        going = usable * (np.arange(case.steps) < steps_taken(iterates)[:, None])
        steps_bet_on += int(going.sum())
        later_usable += usable[:, 1:].sum()
        later_taken += going[:, 1:].sum()

        of_solver = {"how often x stands still": 1 - taken.weight, **features(taken, taken)}
        of_reference = [1 - reference.weight, *features(reference, taken).values()]
        both_move = going * taken.weight * reference.weight
        weights = np.array([going, *[both_move] * (len(of_solver) - 1)])
        weighted = np.array([list(of_solver.values()), of_reference]).clip(0, 1) * weights
        bets = bets or Bets(len(of_solver), one_sided=1)
        bets.observe((weighted[0] - weighted[1])[:, going > 0].T)
        totals = totals + np.array([*weighted, weights]).sum(axis=(2, 3))

        feature = list(of_solver)[bets.richest]
        solver_mean, law_mean = totals[:2, bets.richest] / totals[2, bets.richest]
        is_plausible = bets.log_wealth < -math.log(significance())
        expected = f"for a step, {feature}: {law_mean:.3f} under the declared law"
        yield holds(
            is_plausible, expected, f"{solver_mean:.3f}, over {counted(steps_bet_on, 'step')}"
        )
    if steps_bet_on == 0 or later_taken < LEAST_TAKEN * later_usable:
        yield left_out("the sampling in runs that stop after too few steps")
        yield nontrivial(False)


def _placement(steps: Steps, taken: Steps) -> dict[str, Array]:
    """Return the features that tell where a step points."""
    d = steps.p.shape[-1]
    features = {
        "its progress": steps.progress,
        "the share of entries that move": steps.moved.sum(axis=-1) / d,
        "how much it is concentrated in few entries": (steps.unit**4).sum(axis=-1),
        "its overlap with (1, …, 1)": steps.unit.sum(axis=-1) ** 2 / d,
    }
    return features | (_by_ranges(steps) if d > MAX_ENTRYWISE_DIM else _by_entries(steps))


def _by_entries(steps: Steps) -> dict[str, Array]:
    unit, moved, d = steps.unit, steps.moved, steps.p.shape[-1]
    count = moved.sum(axis=-1)
    features = {}
    for k in range(1, d + 1):
        is_near_k = np.maximum(0, 1 - np.abs(count - k))
        features[f"how often it moves exactly {k} of {d} entries"] = is_near_k
    for i in range(d):
        features[f"how often x[{i}] moves"] = moved[..., i]
        features[f"its weight on x[{i}]"] = unit[..., i] ** 2
        for j in range(i):
            features[f"how often x[{j}] and x[{i}] move together"] = moved[..., i] * moved[..., j]
            features[f"the agreement of x[{j}] and x[{i}]"] = 0.5 + unit[..., i] * unit[..., j]
    return features


def _by_ranges(steps: Steps) -> dict[str, Array]:
    d = steps.p.shape[-1]
    count = steps.moved.sum(axis=-1)
    features = {}
    for least in 2 ** np.arange(1, d.bit_length()):
        features[f"how often it moves over {least} entries"] = (count - least).clip(0, 1)
    for start, end in pairwise(np.linspace(0, d, min(d, RANGES) + 1).astype(int)):
        features[f"how often x[{start}:{end}] moves"] = steps.moved[..., start:end].max(axis=-1)
        features[f"its weight on x[{start}:{end}]"] = (steps.unit[..., start:end] ** 2).sum(axis=-1)
    return features


def _recurrence(steps: Steps, taken: Steps) -> dict[str, Array]:
    """Return the features that tell how a step resembles the solver's earlier ones."""
    length = steps.p.shape[1]

    def likeness(shift: int, axis: int) -> tuple[Array, Array]:
        """Return the overlap and the shared entries with the step so many runs or steps before."""
        unit = np.roll(taken.unit, shift, axis)
        moved = np.roll(taken.moved, shift, axis)
        is_past = np.indices(unit.shape[:2])[axis] >= shift  # the future must not be looked at
        overlap = (steps.unit * unit).sum(axis=-1) ** 2
        shared = (steps.moved * moved).sum(axis=-1) / np.maximum(1, moved.sum(axis=-1))
        return is_past * overlap, is_past * shared

    features = {}
    for lag in range(1, min(length, MAX_LAG + 1)):
        overlap, shared = likeness(lag, axis=1)
        features[f"its overlap with the step {lag} before"] = overlap
        features[f"the entries it shares with the step {lag} before"] = shared
    overlap, shared = likeness(1, axis=0)
    first = np.arange(length) == 0
    features["its overlap with the same step of the last run"] = overlap
    features["the entries it shares with the same step of the last run"] = shared
    features["the first step's overlap with that of the last run"] = overlap * first
    features["the first step's entries in common with the last run's"] = shared * first
    return features
