"""Hold a new `step` to the old one's answers, on the trials that the plain gate poses."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from hypothesis import strategies as st

from rsn_core._support.arrays import Array
from rsn_core.solver.methods import ALGORITHM_2
from theory_checks._support.errors import Declined, Finding, Undecided
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, Relation, left_out, nontrivial, show, within
from theory_checks.gate.checker import question
from theory_checks.gate.diagnosis import cause
from theory_checks.gate.precision import Precision
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.source import Cases, StepCase
from theory_checks.gate.problems.strategies import DISTANCES, degenerate_trials, trials
from theory_checks.gate.problems.trials import Trial
from theory_checks.gate.step.step_error import AnyLengthAnswer, h_norm, sharp_fraction
from theory_checks.isolation.solvers import take_steps

if TYPE_CHECKING:
    from theory_checks.gate.change.change_checker import ChangeChecker

NUDGES = 3  # of x by its last digit, which show how far rounding moves the old solver's step
# A new step differs only if it is so many times as far from the old one as those nudges move that.
# A few nudges may well miss the worst rounding.
CLEAR_OF_ROUNDING = 30


def _all_sorts_of_steps(source: GeneratedProblems) -> Cases:
    sorts = [trials(source, distances=DISTANCES, scaled=True)] * 2
    sorts += [trials(source, kinds=("stiff",)), *degenerate_trials(source)]
    always = [pinned.smallest_trial(source), *pinned.overshooting_trials(source)]
    always += [*pinned.hardest_trials(source), *pinned.stiffest_trials(source)]
    if source.limits.singular_systems and (singular := source.singular()):
        always += pinned.singular_trials(singular)
    return Cases(st.one_of(sorts), always, large=partial(pinned.large_cases, source))


@question("gate.same-step", _all_sorts_of_steps, users=lambda source: source.grid(source.sizes))
def same_step(checker: "ChangeChecker", case: StepCase) -> Statements:
    """The same inputs give the old step, to rounding; after a line search, its direction."""
    trial = case.as_trial(checker.source)
    precision = checker.source.precision
    any_length = checker.contract.method == ALGORITHM_2
    if not checker.source.is_fair(trial):
        return
    if any_length and not AnyLengthAnswer.can_be_asked(trial, precision):
        return
    try:
        (old,) = checker.old.solver.steps([trial])
    except (Finding, Declined) as reason:
        if isinstance(reason, Finding) and reason.fatal:  # each further case might cost a wait
            raise Undecided(f"the old solver fails: {reason}") from None
        yield left_out("the steps that the old solver fails on or declines")
        return

    pair = StepPair(trial, old, old, precision, any_length)
    try:
        (new,) = checker.solver.steps([trial])
    except Finding as finding:
        # Without a pseudoinverse, luck decides whether a singular system gives an error or noise.
        if finding.fatal or _rounding_spread(checker, pair) <= pair.allowed:
            raise
        return
    pair = replace(pair, new=new)
    if pair.error > pair.allowed and not _is_different(checker, pair):
        return
    yield pair.agrees()
    yield nontrivial(pair.is_sharp)


@dataclass(frozen=True)
class StepPair:
    """The next iterates that two solvers give for a trial, compared in the H-seminorm."""

    trial: Trial
    old: Array
    new: Array
    precision: Precision
    any_length: bool  # whether only the directions must agree

    @cached_property
    def multiple(self) -> float:
        """The multiple of the old step that is nearest to the new one."""
        old, new = self._steps
        square = self.trial.inner(old, old)
        return float(self.trial.inner(old, new) / square) if square else 0.0

    @cached_property
    def error(self) -> float:
        """The distance of the new step from the old one, or from that at the length it may have."""
        old, new = self._steps
        if self.any_length and not h_norm(self.trial, old):  # which has no direction
            return 0.0
        return h_norm(self.trial, new - self.trial.number(self._stretch) * old)

    @property
    def allowed(self) -> float:
        """The tolerance, and the rounding of both steps as if they were RSN's."""
        length = h_norm(self.trial, self._steps[0])
        reach = math.sqrt(self.trial.decrement)
        rounding = self.precision.coarseness * self.trial.error.at(length / reach if reach else 1)
        return self._stretch * self.precision.tolerance * length + (1 + self._stretch) * rounding

    @property
    def is_sharp(self) -> bool:
        """Whether an error of ten times the tolerance would show."""
        fraction = sharp_fraction(self.trial, self.precision)
        return self.allowed < fraction * self._stretch * h_norm(self.trial, self._steps[0])

    def agrees(self) -> Relation:
        """Return the relation that the new step is the old one."""

        def lines() -> Lines:
            expected = f"x₊ = {show(self.old)}, as the old solver gives"
            if self.any_length:
                expected = f"a step towards {show(self.old)}, which the old solver gives"
            return {"expected": expected, "got": f"x₊ = {show(self.new)}", **self._cause()}

        return within(self.error, self.allowed, lines, " in the norm of H")

    @cached_property
    def _steps(self) -> tuple[Any, Any]:
        x = self.trial.x
        return self.trial.number(self.old) - x, self.trial.number(self.new) - x

    @property
    def _stretch(self) -> float:
        """The multiple of the old step that the new one should be."""
        return self.multiple if self.any_length and self.multiple > 0 else 1.0

    def _cause(self) -> Lines:
        if not self._steps[1].any():
            search = ", or a line search that gives up" if self.any_length else ""
            return cause(f"x does not move: a tolerance{search}?")
        on_the_line = replace(self, any_length=True)
        if not self.any_length and self.multiple > 0 and on_the_line.agrees():
            return cause(
                f"the direction is the same, and the length {self.multiple:.6g} times the old"
            )
        return {}


def _is_different(checker: "ChangeChecker", pair: StepPair) -> bool:
    """Return whether two steps that seem to differ do so by more than rounding can explain.

    The allowance is derived for RSN's step. Another method may be more sensitive, or draw at
    random; and for a singular SᵀHS, pinv now and then inverts a rounding error.
    """
    if pair.error <= CLEAR_OF_ROUNDING * _rounding_spread(checker, pair) + pair.allowed:
        return False
    for copy in pair.trial.with_other_rounding(may_rescale=checker.source.law is None):
        try:
            (old,), (new,) = checker.old.solver.steps([copy]), checker.solver.steps([copy])
        except (Finding, Declined):
            return False
        if replace(pair, trial=copy, old=old, new=new).agrees():
            return False
    return True


def _rounding_spread(checker: "ChangeChecker", pair: StepPair) -> float:
    """Return how far the old solver's step moves when only its rounding should change."""
    problem, x, S = pair.trial.arguments
    signs = np.random.default_rng(0).choice([-1, 1], size=(NUDGES, len(x)))
    calls = [(problem, x * (1 + pair.precision.epsilon * row), S) for row in signs]
    solver = checker.old.solver
    try:
        answers = solver.ask((take_steps, calls), solver.extra_seconds(len(x), steps=1))
    except (Finding, Declined):
        return math.inf
    return max(replace(pair, new=answer).error for answer in answers)
