"""Have a solver make the runs of a case, and measure their steps, exactly or in floats."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import SketchContext
from theory_checks.engine.relations import Lines, Relation, show
from theory_checks.gate.checker import Checker, Question
from theory_checks.gate.declared_sketch import DeclaredLaw, RangeKnowledge
from theory_checks.gate.precision import Precision
from theory_checks.gate.problems.families import at_larger_scales
from theory_checks.gate.problems.source import FLOAT_STEPS, ExactRuns, FloatCase, RunCase
from theory_checks.gate.problems.trials import ExactTrial, FloatPoint, FloatTrial, Trial
from theory_checks.gate.step.step_error import LineStep
from theory_checks.isolation.solvers import Iterates
from theory_checks.oracles.ranges import unit_columns
from theory_checks.oracles.rounding import slope_errors

RECURRENCES = 3  # the reruns in which a fault must show, since a draw may be ill-conditioned


class RunChecker(Checker):
    """The `Checker` of a function `run(problem, x0, s, steps, rng)`."""

    @property
    def questions(self) -> Sequence[Question]:
        return self.contract.run_questions

    def is_posed(self, asked: Question, case: Any) -> bool:
        """The declared law accepts its size, and the solver is checked on its family."""
        source = self.source
        if not (isinstance(case, RunCase) and source.poses(case)):
            return False
        if isinstance(case, FloatCase):
            return True
        return source.declared_law.accepts(*source.start_of(case), case.s)

    def experiment(self, case: RunCase) -> "Experiment":
        """Return the solver on this case, to be measured in the case's own arithmetic."""
        if isinstance(case, ExactRuns):
            return ExactExperiment(self, case)
        return FloatExperiment(self, case)


@dataclass(frozen=True)
class Experiment(ABC):
    """The solver on one case: it makes the runs, and measures their steps."""

    checker: RunChecker
    case: RunCase

    RERUNS: ClassVar[int]  # in which a fault is looked for again

    @property
    def law(self) -> DeclaredLaw:
        return self.checker.source.declared_law

    @property
    def precision(self) -> Precision:
        return self.checker.source.precision

    def but(self, **changes: Any) -> Self:
        """Return the experiment with these fields of its case changed."""
        return replace(self, case=replace(self.case, **changes))

    def runs(self, rng: Generator, count: int) -> Iterates:
        """Return so many runs of the solver, each with a seed from `rng`."""
        model, x0 = self.checker.source.start_of(self.case)
        seeds = rng.integers(2**63, size=count).tolist()
        return self.checker.solver.runs(model.for_solver, x0, self.case.s, self.case.steps, seeds)

    def first_run(self) -> Array:
        """Return the iterates of the run that the case's own seed gives."""
        iterates: Array = self.runs(default_rng(self.case.seed), 1).iterates[0]
        return iterates

    def reruns(self, rng: Generator) -> Array:
        """Return the iterates of enough runs to tell a fault from an unlucky draw."""
        return self.runs(rng, self.RERUNS).iterates

    def fault_recurs(self, rng: Generator, judge: Callable[[Array], Sequence[Relation]]) -> bool:
        """Return whether enough of the relations that `judge` finds in reruns fail too."""
        verdicts = [[bool(relation) for relation in judge(run)] for run in self.reruns(rng)]
        wrong_steps = sum(run.count(False) for run in verdicts)
        wrong_runs = sum(not all(run) for run in verdicts)
        is_common = wrong_steps >= self.precision.recurring * sum(map(len, verdicts))
        return is_common and wrong_runs >= RECURRENCES

    def range_knowledge(self) -> RangeKnowledge | None:
        """Return how Range S can be known at the case's size, if it can."""
        source = self.checker.source
        size = (self.case.d, self.case.s)
        if size in source.sizes:
            return source.known_ranges.get(size)
        return self.law.range_knowledge(*source.start_of(self.case), self.case.s)

    def points(self, iterates: Array) -> list[FloatPoint]:
        model, _ = self.checker.source.start_of(self.case)
        return [FloatPoint(model, x, self.precision) for x in iterates]

    def stand_in(self, points: list[FloatPoint], k: int, S: Array) -> FloatTrial:
        """Return step k with S for the solver's own sketch, but with the condition of a draw."""
        visited = [at.x for at in points[: k + 1]]
        drawn = self.law.draw(points[k].model, visited, self.case.s, seed=k)
        return FloatTrial(points[k], S, least_condition=FloatTrial(points[k], drawn).condition)

    @abstractmethod
    def length_relations(self, iterates: Array) -> list[Relation]:
        """Return, for each step that can be judged, that its length is right for its direction."""

    @abstractmethod
    def trial(self, points: list[FloatPoint], k: int, S: Array, known: RangeKnowledge) -> Trial:
        """Return step k as a trial, given columns S that span its subspace."""

    @abstractmethod
    def describe_step(self, k: int, trial: Trial) -> str:
        """Return the words that tell a reader which step of the run this trial is."""

    @abstractmethod
    def step_pairs(self, iterates: Array, seed: int) -> tuple[Array, Array, Array]:
        """Return the steps of a stack of runs, beside those that the law gives in their place.

        They have shape (2, runs, steps, d), with the solver's first. With them come each one's
        progress, from 0 to 1, which is what its line can gain; and whether each iterate is usable:
        above the noise, in a run that has not blown up.
        """

    @property
    @abstractmethod
    def batch_size(self) -> int:
        """The number of runs that a test of the sampling asks for at a time."""

    @property
    def must_move(self) -> bool:
        """Whether the start is so far from solved that taking no step there needs explaining."""
        return False

    def at_larger_scales(self) -> Sequence["Experiment"]:
        """Return the experiment on scaled copies of its problem, if those can show a cause."""
        return []

    def unchecked_directions(self) -> list[RunCase]:
        """Return runs whose directions must be right before the sampling is blamed on this case."""
        return []


@dataclass(frozen=True)
class ExactExperiment(Experiment):
    """Runs on a small problem, whose rounding is bounded and whose directions are exact."""

    case: ExactRuns

    RERUNS = 16

    def length_relations(self, iterates: Array) -> list[Relation]:
        iterates = iterates[: steps_taken(iterates) + 1]
        f = self.case.f
        relations: list[Relation] = []
        for k, error in enumerate(slope_errors(f, iterates)):
            slack = self.precision.coarseness * error
            step = LineStep(f.core, k + 1, iterates[k], iterates[k + 1], slack, self.precision)
            relations += self.checker.contract.line_relations(step)
        return relations

    def trial(self, points: list[FloatPoint], k: int, S: Array, known: RangeKnowledge) -> Trial:
        return ExactTrial(self.case.f, points[k].x, S)

    def describe_step(self, k: int, trial: Trial) -> str:
        _, x, S = trial.arguments
        return f"step {k + 1}, from x = {show(x)}, in Range {show(S)}"

    def step_pairs(self, iterates: Array, seed: int) -> tuple[Array, Array, Array]:
        """Return the solver's steps and the law's, with progress as a share of ‖g‖²_H†."""
        f = self.case.f.core
        g = np.array([[f.gradient(x) for x in run[:-1]] for run in iterates])
        H = np.array([[f.hessian(x) for x in run[:-1]] for run in iterates])
        root = np.linalg.cholesky(H)
        target = -np.linalg.solve(root, g[..., None])
        newton = (target**2).sum(axis=(-2, -1))
        draws = self.law.draws(self.case.s, seed, self._contexts(iterates))
        S = unit_columns(draws.reshape(*g.shape, self.case.s))
        reference = (S @ (np.linalg.pinv(root.mT @ S, rtol=1e-10) @ target))[..., 0]

        def progress(p: Array) -> Array:
            square = np.einsum("...i,...ij,...j", p, H, p)
            slope = (g * p).sum(axis=-1)
            exceeds_rounding = square * f.L_hat**2 > self.precision.tolerance**2 * newton
            fraction = (slope / square) * (slope / newton)
            return np.where(exceeds_rounding & np.isfinite(fraction), fraction.clip(0, 1), 0.0)

        steps = np.array([np.diff(iterates, axis=1), reference])
        first = newton[:, :1]
        usable = (newton > self.precision.drift * first) & (newton < 1e12 * first)
        return steps, np.array([progress(p) for p in steps]), usable

    @property
    def batch_size(self) -> int:
        return max(2, 1000 // self.case.steps)

    def at_larger_scales(self) -> list["ExactExperiment"]:
        if self.case.runs > 1:  # then it tests the sampling, and no one run is known to be wrong
            return []
        return [self.but(f=f, x0=x0) for f, x0 in at_larger_scales(self.case.f, self.case.x0)]

    def _contexts(self, iterates: Array) -> list[SketchContext]:
        """Return what the law is shown before each step of each run."""
        model, x0 = self.checker.source.start_of(self.case)
        s, steps = self.case.s, self.case.steps
        if not self.law.design.requests:
            return [SketchContext(self.case.f.core, [x0])] * (len(iterates) * steps)
        shown = model.for_sketch
        return [
            SketchContext(shown, list(run[max(0, k - s) : k + 1]), None, k)
            for run in iterates
            for k in range(steps)
        ]


@dataclass(frozen=True)
class FloatExperiment(Experiment):
    """Runs on a large problem or on the user's, measured in floats without forming H."""

    case: FloatCase

    RERUNS = 8
    batch_size = 4

    def length_relations(self, iterates: Array) -> list[Relation]:
        iterates = iterates[: steps_taken(iterates) + 1]
        points = self.points(iterates)
        relations = []
        for k, p in enumerate(np.diff(iterates, axis=0)):
            if not (p.any() and points[k].is_under_way(points[0], self.precision.drift)):
                continue
            trial = self.stand_in(points, k, p[:, None])
            if not self.checker.may_ask(trial):
                continue
            answer = self.checker.answer(trial, iterates[k + 1])
            *_, has_right_length = self.checker.contract.step_tests
            relation = has_right_length(answer)
            if answer.is_sharp or not relation:
                relations.append(with_lines(relation, where=f"step {k + 1}, on its own line"))
        return relations

    def trial(self, points: list[FloatPoint], k: int, S: Array, known: RangeKnowledge) -> Trial:
        return self.stand_in(points, k, S) if known.kind == "whole" else FloatTrial(points[k], S)

    def describe_step(self, k: int, trial: Trial) -> str:
        return f"step {k + 1}"

    def step_pairs(self, iterates: Array, seed: int) -> tuple[Array, Array, Array]:
        """Return the solver's steps and the law's, in the units in which diag H = 1.

        A progress of 1/2 is what s coordinates would gain, were H diagonal.
        """
        case = self.case
        steps = np.zeros((2, len(iterates), case.steps, case.d))
        progress = np.zeros(steps.shape[:-1])
        usable = np.zeros(steps.shape[1:-1])
        for r, run in enumerate(iterates):
            points = self.points(run)
            for k, at in enumerate(points[:-1]):
                if not at.is_under_way(points[0], self.precision.drift):
                    break
                seed += 1
                S = self.law.draw(at.model, list(run[: k + 1]), case.s, seed)
                taken = run[k + 1] - at.x
                reference = FloatTrial(at, unit_columns(S))
                gains = np.array([FloatTrial(at, taken[:, None]).decrement, reference.decrement])
                steps[:, r, k] = at.units * [taken, reference.direction]
                progress[:, r, k] = gains / (gains + at.remaining * case.s / case.d)
                usable[r, k] = 1
        return steps, progress, usable

    @property
    def must_move(self) -> bool:
        return self.case.start == 0

    def unchecked_directions(self) -> list[RunCase]:
        return [replace(self.case, steps=FLOAT_STEPS)]


def steps_taken(iterates: Array) -> Any:
    """Return the number of the last step that moves x: of a run, or of each run in a stack."""
    moves = np.diff(iterates, axis=-2).any(axis=-1)
    return (moves * np.arange(1, moves.shape[-1] + 1)).max(axis=-1)


def with_lines(relation: Relation, cause: Callable[[], Lines] = dict, **lines: str) -> Relation:
    """Return the relation with more lines in its explanation. `cause` is called only for that."""
    return replace(relation, explain=lambda: relation.explain() | lines | cause())
