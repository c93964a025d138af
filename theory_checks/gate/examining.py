"""Put trials to a solver's step, and decide which of its answers to believe."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.errors import Declined, Finding
from theory_checks._support.rationals import floats, rational
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, Relation, left_out, nontrivial, show, within
from theory_checks.gate import landmarks
from theory_checks.gate.causes import absolute_constant, first_cause, in_floats
from theory_checks.gate.full_size import FullSize, own_probes
from theory_checks.gate.judging import LOST_IN_ROUNDING, Answer, AnyTrial, may_ask
from theory_checks.gate.lookalikes import Cause, Seen, wrong_step
from theory_checks.gate.menu import Menu
from theory_checks.gate.solver import Solver
from theory_checks.gate.trials import Trial, family_of
from theory_checks.oracles.functions import Function


@dataclass(frozen=True)
class Examiner:
    solver: Solver
    menu: Menu

    def trial(self, case: Trial | FullSize) -> AnyTrial:
        return case.trial(self.menu) if isinstance(case, FullSize) else case

    def may_ask(self, trial: AnyTrial) -> bool:
        return may_ask(trial, self.menu.terms)

    def answers(self, asked: Sequence[AnyTrial]) -> list[Answer]:
        replies = zip(asked, self.solver.steps([trial.call for trial in asked]), strict=True)
        found = (Answer(trial, got, self.menu.terms) for trial, got in replies)
        return [replace(answer, cause=partial(self.why_wrong, answer)) for answer in found]

    def examine(self, case: Trial | FullSize, *tests: Callable[[Answer], Relation]) -> Statements:
        trial, terms = self.trial(case), self.menu.terms
        if not self.may_ask(trial):
            if self.menu.own and not trial.is_fair(terms):
                yield left_out(f"sketches with cond SᵀHS over {terms.limits.condition:.0e}")
            return
        (answer,) = self.answers([trial])
        if terms.inexact is not None:
            yield from answer.gain()
        for test in tests:
            relation = test(answer)
            if relation.holds or not self._was_unlucky(trial, test):
                yield relation
        if self.menu.own and not answer.is_sharp:
            yield LOST_IN_ROUNDING
        yield nontrivial(answer.is_sharp)

    def is_exact(self, case: Trial | FullSize) -> Statements:
        yield from self.examine(case, *self._exactness)

    def agree(self, first: Trial, second: Trial, factor: float, change: str) -> Statements:
        """The two steps are the same, once the second is divided by `factor`."""
        if self.menu.terms.line_search:  # whose length may depend on either; the direction may not
            yield from self.is_exact(second)
        elif self.may_ask(first) and self.may_ask(second):
            one, other = self.answers([first, second])
            step = other.step / rational(factor)
            stretch = math.sqrt(first.ceiling / second.ceiling) / factor  # between the H-norms

            def lines() -> Lines:
                expected = f"the step {show(one.step)} again, after {change}"
                return {"expected": expected, "got": f"the step {show(step)}", **other.cause()}

            yield within(one.norm(step - one.step), one.allowed + other.allowed * stretch, lines)
            yield nontrivial(one.is_sharp and other.is_sharp)

    def why_wrong(self, answer: Answer) -> Lines:
        if self.menu.terms.inexact is not None:
            return {}
        trial = answer.trial
        if not isinstance(trial, Trial):
            return first_cause(partial(self._pattern, [*map(self.trial, own_probes(self.menu))]))

        def is_right(f: Function, x: Array) -> bool:
            return self._is_right_when_fresh(Trial(f, x, trial.S))

        moves = bool(answer.step.any())
        return first_cause(
            partial(self._pattern, landmarks.probes(self.menu, family_of(trial.f))),
            partial(absolute_constant, trial.f, floats(trial.x), is_right, moves=moves),
        )

    def why_wrong_after(self, change: str, answer: Answer) -> Lines:
        """Something is stale only if a fresh process gets the same call right."""
        with contextlib.suppress(Finding, Declined):
            if self._is_right_when_fresh(answer.trial):
                return {"cause": f"wrong once {change} has changed: something stale is reused"}
        return answer.cause()

    @property
    def _exactness(self) -> list[Callable[[Answer], Relation]]:
        return (
            [Answer.is_right, Answer.lowers_f] if self.menu.terms.line_search else [Answer.is_right]
        )

    def _is_right_when_fresh(self, trial: AnyTrial) -> bool:
        self.solver.restart()
        (answer,) = self.answers([trial])
        return all(test(answer) for test in self._exactness)

    def _pattern(self, probes: Sequence[AnyTrial]) -> Cause | str | None:
        if not probes:
            return None
        self.solver.reset()
        answers = self.answers(probes)
        steps = [Seen(in_floats(answer.trial), answer.got) for answer in answers]
        if cause := wrong_step(steps, self.menu.terms):
            return cause
        wrong = [answer.trial for answer in answers if not answer.is_right()]
        if wrong and all(map(self._is_right_when_fresh, wrong)):
            return "each step is right when it is the first: something stale is reused"
        return None

    def _was_unlucky(self, trial: AnyTrial, test: Callable[[Answer], Relation]) -> bool:
        """For singular SᵀHS, pinv now and then inverts a rounding error. A real fault recurs."""
        if not isinstance(trial, Trial) or trial.is_regular or trial.sketched_rank == 0:
            return False
        S = trial.S
        copies = [S[:, ::-1] * 3, S * 5, S[:, ::-1] * 7]
        if self.menu.law:  # whose draws may not be rescaled
            copies = [S[:, ::-1], np.roll(S, 1, axis=1), np.roll(S[:, ::-1], 1, axis=1)]
        return any(map(test, self.answers([Trial(trial.f, trial.x, copy) for copy in copies])))
