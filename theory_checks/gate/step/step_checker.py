"""Put trials to a solver's `step`, decide which of its answers to believe, and find their cause."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from theory_checks._support.errors import Declined, Finding
from theory_checks._support.rationals import rational
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, nontrivial, show, within
from theory_checks.gate.checker import Checker, Question
from theory_checks.gate.diagnosis import (
    ObservedStep,
    absolute_constant,
    cause,
    first_cause,
    wrong_formula,
)
from theory_checks.gate.problems.families import family_of
from theory_checks.gate.problems.source import StepCase
from theory_checks.gate.problems.trials import ExactTrial, Trial
from theory_checks.gate.step.step_error import LOST_IN_ROUNDING, Answer, StepTest
from theory_checks.oracles.functions import Function


class StepChecker(Checker):
    """The `Checker` of a function `step(problem, x, S)`."""

    @property
    def questions(self) -> Sequence[Question]:
        return self.contract.step_questions

    def is_posed(self, asked: Question, case: Any) -> bool:
        """The case is of this claim's kind, on a family that the solver is checked on."""
        if asked.parts_fit is None:
            return isinstance(case, StepCase) and self.source.poses(case)
        if not (isinstance(case.trial, ExactTrial) and asked.parts_fit(case)):
            return False
        others = [part for part in vars(case).values() if isinstance(part, Function)]
        return all(family_of(f) in self.source.families for f in (case.trial.f, *others))

    def answers(self, trials: Sequence[Trial]) -> list[Answer]:
        """Return the solver's answers to the trials, each able to look for its own cause."""

        def explained(answer: Answer) -> Answer:
            return replace(answer, cause=partial(self.contract.cause_of, self, answer))

        replies = zip(trials, self.solver.steps(trials), strict=True)
        return [explained(self.answer(trial, got)) for trial, got in replies]

    def examine(self, case: StepCase, *tests: StepTest, tabulate: bool = False) -> Statements:
        """Yield these tests' relations on the solver's step, or by default all the contract's."""
        trial = case.as_trial(self.source)
        if not self.source.is_fair(trial):
            most = self.source.limits.condition
            yield from self.source.note_skipped(f"sketches with cond SᵀHS over {most:.0e}")
            return
        if not self.contract.ANSWER.can_be_asked(trial, self.source.precision):
            return
        (answer,) = self.answers([trial])
        if tabulate:
            yield from answer.measurements()
        for test in tests or self.contract.step_tests:
            relation = test(answer)
            if relation.holds or not self._was_unlucky(trial, test):
                yield relation
        if not answer.is_sharp:
            yield from self.source.note_skipped(LOST_IN_ROUNDING)
        yield nontrivial(answer.is_sharp)

    def compare(
        self, before: ExactTrial, after: ExactTrial, change: str, factor: float
    ) -> Statements:
        """Yield the relation that the step after the change is `factor` times the one before."""
        if not (self.may_ask(before) and self.may_ask(after)):
            return
        first, second = self.answers([before, after])
        step = second.step / rational(factor)
        # The ratio of the two problems' H-seminorms.
        stretch = math.sqrt(before.ceiling / after.ceiling) / factor

        def lines() -> Lines:
            expected = f"the step {show(first.step)} again, after {change}"
            return {"expected": expected, "got": f"the step {show(step)}", **second.cause()}

        yield within(first.norm(step - first.step), first.allowed + second.allowed * stretch, lines)
        yield nontrivial(first.is_sharp and second.is_sharp)

    def why_wrong(self, answer: Answer) -> Lines:
        """Return the likely cause of a step that is not RSN's. This calls the solver again."""
        trial = answer.trial
        probes = [case.as_trial(self.source) for case in self.source.diagnostic_steps(trial)]
        scaled = trial.at_larger_scales()
        moves = bool(answer.step.any())
        return first_cause(
            partial(self._cause_on, probes),
            lambda: absolute_constant(trial, scaled, self._is_right_when_fresh, moves=moves),
        )

    def why_wrong_after(self, change: str, answer: Answer) -> Lines:
        """Return the cause of a wrong step that came after right ones.

        Something is stale only if a fresh process gets the same call right.
        """
        with contextlib.suppress(Finding, Declined):
            if self._is_right_when_fresh(answer.trial):
                return cause(f"wrong once {change} has changed: something stale is reused")
        return answer.cause()

    def _cause_on(self, probes: Sequence[Trial]) -> Lines:
        """Return what explains the solver's steps on all of a few easy trials."""
        if not probes:
            return {}
        self.solver.reset()
        answers = self.answers(probes)
        steps = [ObservedStep(answer.trial.in_floats(), answer.got) for answer in answers]
        if found := wrong_formula(self, steps):
            return found
        wrong = [answer.trial for answer in answers if not answer.is_right()]
        if wrong and all(map(self._is_right_when_fresh, wrong)):
            return cause("each step is right when it is the first: something stale is reused")
        return {}

    def _is_right_when_fresh(self, trial: Trial) -> bool:
        self.solver.function.reset(always=True)  # however long a new process takes to start
        (answer,) = self.answers([trial])
        return all(test(answer) for test in self.contract.step_tests)

    def _was_unlucky(self, trial: Trial, test: StepTest) -> bool:
        """Return whether the test passes once the rounding differs, as no real fault would.

        For a singular SᵀHS, pinv now and then inverts a rounding error.
        """
        copies = trial.with_other_rounding(may_rescale=self.source.law is None)
        return bool(copies) and any(map(test, self.answers(copies)))
