"""Claims about the length and the gain of each step of a run, and what an early stop leaves out."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array, norm
from theory_checks._support.errors import Declined, Finding, Undecided
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, Relation, left_out, nontrivial
from theory_checks.gate.checker import question
from theory_checks.gate.declared_sketch import RangeKnowledge
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems import strategies
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.source import FLOAT_STEPS, Cases, RunCase
from theory_checks.gate.problems.trials import FloatPoint, FloatTrial
from theory_checks.gate.problems.user_problem import UserProblem
from theory_checks.gate.run.directions import ORDINARY, known_range, why_wrong
from theory_checks.gate.run.run_checker import Experiment, RunChecker, steps_taken, with_lines
from theory_checks.gate.step.step_error import LOST_IN_ROUNDING, Answer
from theory_checks.isolation.solvers import Iterates

STANDSTILL = 20  # repeats of an iterate, where any draw would move it, that show a stop
LOOSEST_TOLERANCE = 1e-2  # that a solver may stop at, relative to f or to the first decrement


def _varied_runs(source: GeneratedProblems) -> Cases:
    large = partial(pinned.large_cases, source, steps=FLOAT_STEPS)
    return Cases(strategies.short_runs(source), pinned.extreme_runs(source), large=large)


def _users_runs(source: UserProblem) -> Cases:
    return source.grid(source.sizes, steps=FLOAT_STEPS)


@question("gate.run-steps", _varied_runs, users=_users_runs)
def every_step(checker: RunChecker, case: RunCase) -> Statements:
    """Every step p has gᵀp + L̂pᵀHp = 0, or after a line search lowers f by its share."""
    experiment = checker.experiment(case)
    rng = default_rng(case.seed)
    run = experiment.runs(rng, 1)
    yield from _notes_on_stopping(experiment, run)
    (iterates,) = run.iterates
    relations = experiment.length_relations(iterates)
    if not relations and steps_taken(iterates):
        yield from checker.source.note_skipped(LOST_IN_ROUNDING)
    if all(relations) or experiment.fault_recurs(rng, experiment.length_relations):

        def why() -> Lines:
            return why_wrong(experiment) or checker.contract.cause_of_length(moves=True)

        yield from (with_lines(relation, why) for relation in relations)


def _singular_runs(source: GeneratedProblems) -> Cases | None:
    if (singular := source.singular()) is None:
        return None
    sizes = [(d, s) for d, s in source.sizes if d > 1]
    narrow = [(d, s) for d, s in sizes if s < d]
    drawn = strategies.short_runs(replace(singular, sizes=tuple(narrow or sizes)), singular=True)
    emptied = pinned.run_with_an_empty_feature(singular)

    def requires(checker: RunChecker) -> None:
        _require_a_step(checker.experiment(emptied), "once a feature is empty")

    return Cases(drawn, pinned.singular_runs(singular), share=0.25, requires=requires)


@question("gate.run-singular", _singular_runs)
def singular(checker: RunChecker, case: RunCase) -> Statements:
    """The same holds when a feature is empty or repeated, so that H is singular."""
    yield from every_step.check(checker, case)


def _ordinary_runs(source: GeneratedProblems) -> Cases:
    varied = _varied_runs(source)
    return varied._replace(pinned=[*varied.pinned, *pinned.zigzag_runs(source)])


@question("gate.run-gain", _ordinary_runs, users=_users_runs, exhaustive=True)
def gain(checker: RunChecker, case: RunCase) -> Statements:
    """Each step lowers f by the stated share of gᵀS(SᵀHS)†Sᵀg/2L̂. Where S cannot be known, the
    step's own line stands in for it.
    """
    experiment = checker.experiment(case)
    contract = checker.contract
    known = experiment.range_knowledge()
    if known and known.chance < 1:
        known = None

    def gains(iterates: Array) -> list[Relation]:
        answers = _ordinary_steps(experiment, known, iterates)
        return [contract.lowers_f(answer) for _, answer in answers]

    rng = default_rng(case.seed)
    run = experiment.runs(rng, 1)
    yield from _notes_on_stopping(experiment, run)
    answers = dict(_ordinary_steps(experiment, known, run.iterates[0]))
    relations = [
        with_lines(contract.lowers_f(answer), where=f"step {k + 1}")
        for k, answer in answers.items()
    ]
    may_be_luck = known is None or known.kind == "whole"
    if may_be_luck and not (all(relations) or experiment.fault_recurs(rng, gains)):
        return
    if known is not None or case.s == 1:
        for answer in answers.values():
            yield from answer.measurements()
    else:
        yield left_out("the subspace of a step where S cannot be known: its own line stands in")
    yield from relations
    yield nontrivial(any(answer.is_sharp for answer in answers.values()))


@question(
    "gate.run-silent",
    lambda source: Cases(strategies.short_runs(source), share=0.5),
    users=lambda source: source.grid(source.sizes[:1], share=1.0),
)
def silent(checker: RunChecker, case: RunCase) -> Statements:
    """The solver prints nothing."""
    checker.experiment(case).first_run()
    yield checker.solver.printed_nothing()


def _ordinary_steps(
    experiment: Experiment, known: RangeKnowledge | None, iterates: Array
) -> Iterator[tuple[int, Answer]]:
    """Yield the index and the answer of each step that is fair and not yet near the optimum."""
    checker = experiment.checker
    points = experiment.points(iterates)
    for k in range(steps_taken(iterates)):
        if not points[k].is_under_way(points[0], ORDINARY):
            return
        S = known_range(experiment, known, points, k)
        if S is None:
            line = iterates[k + 1] - iterates[k]
            trial = experiment.stand_in(points, k, line[:, None])
        elif known and known.kind == "whole":
            trial = experiment.stand_in(points, k, S)
        else:
            trial = FloatTrial(points[k], S)
        if checker.may_ask(trial) and trial.decrement > ORDINARY * points[0].remaining:
            yield k, checker.answer(trial, iterates[k + 1])


def _notes_on_stopping(experiment: Experiment, run: Iterates) -> Statements:
    """Yield what a run that stops at its own tolerance has left untried."""
    (iterates,) = run.iterates
    taken = int(steps_taken(iterates))
    case = experiment.case
    if taken == 0 and experiment.must_move:
        _require_a_step(experiment, f"at d = {case.d}, s = {case.s}")
    if not run.ended_early and case.steps - taken < STANDSTILL:
        return
    first, last = experiment.points(iterates[[0, -1]])
    if not (run.ended_early or _could_move(first, last)):
        return
    yield left_out("the steps after the solver stops early")
    loosest = LOOSEST_TOLERANCE * max(first.remaining, abs(last.value))
    if norm(last.g) > 1 and last.remaining > loosest:
        yield left_out(
            "the rest of runs that stop far from the optimum, with ‖g‖ > 1. A test on Sᵀg or on "
            "the step can take one idle draw for convergence"
        )
    elif taken == 0:
        yield left_out("starts from which it takes no step")


def _require_a_step(experiment: Experiment, where: str) -> None:
    """Raise Undecided if the solver is idle here, though it steps where there is less to gain.

    The case is of ordinary scale, so no tolerance explains that: it may have swallowed an error.
    """
    if experiment.case.s == 1:  # one column may well be idle
        return
    checker = experiment.checker
    lesser = checker.experiment(checker.source.with_less_to_gain(experiment.case))
    with contextlib.suppress(Finding, Declined):  # the claims come on these too
        if _is_mostly_idle(experiment) and not _is_mostly_idle(lesser):
            raise Undecided(
                f"it takes no step {where}, though it does where there is less to gain, so no "
                "tolerance explains that. To decline a case, raise NotImplementedError"
            )


def _is_mostly_idle(experiment: Experiment) -> bool:
    """Return whether over half of the reruns take no step at all."""
    reruns = experiment.reruns(default_rng(experiment.case.seed))
    return bool(np.mean(steps_taken(reruns) == 0) > 0.5)


def _could_move(first: FloatPoint, last: FloatPoint) -> bool:
    """Return whether, at a run's end, a step along any coordinate would stand clear of rounding."""
    precision = last.precision
    if not (last.units.all() and last.is_under_way(first, precision.drift)):
        return False
    L_hat = last.model.L_hat or 1
    least = np.abs(last.g / last.units).min()
    shows_in_f = least**2 / L_hat > precision.visible * abs(last.value)
    shows_in_x = least / L_hat > precision.tolerance * norm(last.units * last.x)
    return bool(shows_in_f and shows_in_x)
