"""Judge a run's steps against their subspace where that can be known, and find a fault's cause."""

import contextlib
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array, norm
from theory_checks._support.errors import Declined, Finding, Undecided
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, Relation, nontrivial
from theory_checks.gate.checker import question
from theory_checks.gate.declared_sketch import RangeKnowledge
from theory_checks.gate.diagnosis import (
    ObservedStep,
    absolute_constant,
    cause,
    first_cause,
    wrong_formula,
)
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems import strategies
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.source import FLOAT_STEPS, Cases, ProblemSource, RunCase
from theory_checks.gate.problems.trials import FloatPoint, FloatTrial
from theory_checks.gate.problems.user_problem import UserProblem
from theory_checks.gate.run.run_checker import RECURRENCES, Experiment, RunChecker, with_lines
from theory_checks.gate.step.step_error import Answer, AnyLengthAnswer
from theory_checks.oracles.ranges import unit_columns

LOG_ODDS = 21  # against a false alarm from singular draws: e⁻²¹ is 10⁻⁹
# The fraction of the first decrement down to which a step is ordinary. Nearer the optimum, an
# inexact step may be cut short.
ORDINARY = 1e-6


def _runs_with_known_range(source: GeneratedProblems) -> Cases | None:
    if not source.known_ranges:
        return None
    drawn = strategies.short_runs(source.at_known_ranges())
    large = partial(pinned.large_cases, source, steps=FLOAT_STEPS)
    return Cases(drawn, pinned.direction_runs(source), share=0.25, large=large)


def _users_runs(source: UserProblem) -> Cases | None:
    return source.grid([*source.known_ranges], steps=FLOAT_STEPS) if source.known_ranges else None


@question("gate.run-direction", _runs_with_known_range, users=_users_runs)
def direction(checker: RunChecker, case: RunCase) -> Statements:
    """Each step points along −S(SᵀHS)†Sᵀg, where S is known: at s = d, from the coordinates that
    the step moves, or from a law that leaves nothing to chance.
    """
    experiment = checker.experiment(case)
    if (known := experiment.range_knowledge()) is None:
        return
    rng = default_rng(case.seed)
    (iterates,) = experiment.runs(rng, 1).iterates
    is_sharp = False
    # The first two steps, where a stale Hessian first shows, and one more.
    for k in sorted({0, min(1, case.steps - 1), case.seed % case.steps}):
        if (answer := _answer(experiment, known, iterates, k)) is None:
            continue
        relation = answer.is_right()
        if relation or _is_wrong_in_reruns(experiment, known, k, rng):
            where = experiment.describe_step(k, answer.trial)
            yield with_lines(relation, partial(why_wrong, experiment), where=where)
            is_sharp |= answer.is_sharp
    yield nontrivial(is_sharp)


def require_right_direction(cases: Sequence[RunCase], checker: RunChecker) -> None:
    """Raise Undecided if the steps point the wrong way on any of these cases.

    That makes them unlike the law's too, and the sampling is not to blame.
    """
    for case in cases:
        with contextlib.suppress(Finding, Declined):
            if not _points_right(checker, case):
                raise Undecided(f"not tried, since the steps point the wrong way: {direction.id}")


def known_range(
    experiment: Experiment, known: RangeKnowledge | None, points: list[FloatPoint], k: int
) -> Array | None:
    """Return columns that span the subspace of step k, if the step or the law gives it away."""
    if known is None:
        return None
    if known.kind == "whole":
        return np.eye(experiment.case.d)
    if known.kind == "coordinates":
        return _moved_coordinates(experiment, points[k], points[k + 1].x)
    return _determined_sketch(experiment, points, k)


def _moved_coordinates(experiment: Experiment, at: FloatPoint, after: Array) -> Array | None:
    """Return the columns of I for the entries that a step moves, unless those are 0 or over s.

    A step on the drawn coordinates is also the step on those of them that it moves. A far smaller
    move may be another entry's rounding, and more moves than s are the law's fault.
    """
    moves = np.abs(after - at.x) * at.units
    (moved,) = np.nonzero(moves > experiment.precision.tolerance / 10 * moves.max())
    if not 0 < len(moved) <= experiment.case.s:
        return None
    return np.equal.outer(np.arange(len(after)), moved) * 1.0


def _determined_sketch(experiment: Experiment, points: list[FloatPoint], k: int) -> Array | None:
    """Return the one S that the law gives at step k, unless the solver's may differ too much."""
    at, s, precision = points[k], experiment.case.s, experiment.precision
    visited = [point.x for point in points[: k + 1]]
    S = experiment.law.draw(at.model, visited, s, seed=0)
    S = unit_columns(S[:, S.any(axis=0)])
    # The solver's own columns differ from these by the rounding of the iterates and of g.
    recent_steps = np.diff([*visited[-s:], points[k + 1].x], axis=0)
    shortest = np.linalg.norm(recent_steps, axis=1).min()
    blur = precision.epsilon * (norm(at.x) + shortest) * FloatTrial(at, S).condition
    return S if S.size and blur < precision.tolerance / 10 * shortest else None


def _answer(
    experiment: Experiment, known: RangeKnowledge, iterates: Array, k: int
) -> Answer | None:
    """Return step k as the answer to a trial, or None if its direction cannot be judged."""
    points = experiment.points(iterates)
    drift = experiment.precision.drift
    if (iterates[k] == iterates[k + 1]).all() or not points[k].is_under_way(points[0], drift):
        return None
    S = known_range(experiment, known, points, k)
    if S is None or S.shape[1] < 2:
        return None
    trial = experiment.trial(points, k, S, known)
    if not experiment.checker.source.is_fair(trial):
        return None
    if float(trial.decrement) <= drift * points[0].remaining:
        return None
    return AnyLengthAnswer(trial, iterates[k + 1], experiment.precision)


def _is_wrong_in_reruns(
    experiment: Experiment, known: RangeKnowledge, k: int, rng: Generator
) -> bool:
    """Return whether step k points the wrong way in reruns too.

    Unless the step itself shows its coordinates, one right step acquits. The wrong ones then come
    from a draw that is singular or nearly so, by chance or because the solver has another law.
    """
    needed = RECURRENCES if known.chance == 1 else math.ceil(2 * LOG_ODDS / known.chance)
    if not experiment.checker.source.few_shapes:
        experiment = experiment.but(steps=k + 1)
    wrong = 0
    for _ in range(math.ceil(needed / 4)):
        for rerun in experiment.reruns(rng):
            answer = _answer(experiment, known, rerun, k)
            if answer is None or not answer.is_sharp:
                continue
            if not answer.is_right():
                wrong += 1
            elif known.kind != "coordinates":
                return False
        if wrong >= needed:
            return True
    return False


def _points_right(checker: RunChecker, case: RunCase) -> bool:
    return all(item for item in direction.check(checker, case) if isinstance(item, Relation))


def why_wrong(experiment: Experiment) -> Lines:
    """Return the likely cause of a run's wrong steps. This calls the solver again."""
    checker, family = experiment.checker, experiment.case.problem
    return first_cause(
        partial(_cause_on_easy_runs, checker, checker.source.at_known_ranges(), family),
        # A wrong length shows on a step's own line too, where S may be better conditioned.
        partial(_cause_on_easy_runs, checker, checker.source, family),
        partial(_fading_damping, checker, family),
        partial(_absolute_constant, experiment),
    )


def _cause_on_easy_runs(checker: RunChecker, source: ProblemSource, family: str) -> Lines:
    """Return what explains a late step of each of the source's diagnostic runs."""
    least = max(ORDINARY, source.precision.drift)
    steps = []
    knows_range = True
    for probe in map(checker.experiment, source.diagnostic_runs(family)):
        iterates = probe.first_run()
        points = probe.points(iterates)
        known = probe.range_knowledge()
        # The second step shows a stale Hessian. At the third, a law that collects steps has three
        # columns.
        latest = 2 if known and known.kind == "determined" else 1
        for k in range(latest, -1, -1):
            line = iterates[k + 1] - iterates[k]
            if line.any() and points[k].is_under_way(points[0], least):
                S = known_range(probe, known, points, k)
                knows_range &= S is not None
                trial = FloatTrial(points[k], line[:, None] if S is None else S)
                steps.append(ObservedStep(trial, iterates[k + 1], earlier=iterates[0]))
                break
    return wrong_formula(checker, steps, knows_range=knows_range)


def _absolute_constant(experiment: Experiment) -> Lines:
    return absolute_constant(experiment, experiment.at_larger_scales(), _is_right_when_fresh)


def _fading_damping(checker: RunChecker, family: str) -> Lines:
    """Return a cause if even easy runs are wrong until H is scaled up, and yet they descend.

    No formula can be fitted to damping that is added to SᵀHS for an unknown S. A tolerance would
    spare the easy runs, and a wrong gradient would not lead to the optimum.
    """
    case, *_ = checker.source.at_known_ranges().diagnostic_runs(family)
    if not _absolute_constant(checker.experiment(case)):
        return {}
    near = checker.experiment(checker.source.with_less_to_gain(case))
    first, *_, last = near.points(near.first_run())
    if not last.value < first.value:
        return {}
    return cause("damping: the steps come right as H is scaled up, so a term is added", "inexact")


def _is_right_when_fresh(experiment: Experiment) -> bool:
    experiment.checker.solver.reset()
    lengths = experiment.length_relations(experiment.first_run())
    return bool(lengths) and all(lengths) and _points_right(experiment.checker, experiment.case)
