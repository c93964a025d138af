"""What the gate asks of a solver: the exact step, a line search, or a share of the decrease.

To ask something else, write its questions and a `Contract` that lists them, and choose it in
`suite.py`. A question names its own cases, so the sources need no change.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rsn_core._support.arrays import Array
from rsn_core.solver.methods import ALGORITHM_1, ALGORITHM_2, Algorithm
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, Relation
from theory_checks.gate.checker import Question
from theory_checks.gate.diagnosis import cause
from theory_checks.gate.precision import FLOAT32, ORDINARY, Limits, Precision
from theory_checks.gate.problems.source import ProblemSource
from theory_checks.gate.problems.trials import MILD, ExactTrial
from theory_checks.gate.run import claims as run
from theory_checks.gate.run.directions import direction
from theory_checks.gate.run.line_search import search
from theory_checks.gate.run.rate import rate
from theory_checks.gate.run.sampling_test import fresh, law
from theory_checks.gate.step import claims as step
from theory_checks.gate.step.step_checker import StepChecker
from theory_checks.gate.step.step_error import PROMISE, Answer, AnyLengthAnswer, LineStep, StepTest
from theory_checks.isolation.designs import Design
from theory_checks.measures.rates import exact_share

# What a line search must gain of (48). Where L̂ ≤ 3/2, t = 1 gives 3/4 of it, and the shortest step
# that meets Wolfe's conditions (c₂ = 0.9) over 0.18. Elsewhere an Armijo search (c₁ = 10⁻⁴,
# shrinking by 10 at most) may stop at 4·10⁻⁵.
MILD_SHARE = 0.1
LEAST_SHARE = 1e-5
# The least share at which --inexact is suggested. Under it, the flag would ask for almost nothing.
DESCENDS_WELL = 0.01
# With a smaller share, the steps that the rate is measured on could not tell a solver from one that
# stands still.
LEAST_MEASURABLE_SHARE = 0.02
NO_FIXED_RHO = "since this law has no fixed ρ"


@dataclass(frozen=True, kw_only=True)
class Contract(ABC):
    """What a solver is held to. The defaults ask for the paper's direction, at any good length."""

    method: Algorithm  # that the solver says it follows, and that `minimize` is run with

    ANSWER: ClassVar[type[Answer]] = AnyLengthAnswer  # how a step is measured
    LEFT_OUT: ClassVar[Sequence[str]] = ()  # what it does not ask of any step

    # In both lists, the first question reports a fault that would spoil all the others.
    step_questions: ClassVar[Sequence[Question]] = (
        step.exact_step,
        step.stays_in_range,
        step.projection,
        step.decrease,
        step.scale,
        step.basis,
        step.singular,
        step.dependent,
        step.conditioning,
        step.stateless,
        step.silent,
    )

    @property
    def run_questions(self) -> Sequence[Question]:
        return (run.every_step, direction, run.singular, rate, law, fresh, run.silent)

    def limits(self, precision: Precision) -> Limits:
        """Return how hard a case may be."""
        return precision.limits

    # The relations that a step must meet.

    @abstractmethod
    def share(self, L_hat: float) -> float:
        """Return the share of the decrease (48) that a step must gain."""

    def lowers_f(self, answer: Answer) -> Relation:
        return answer.lowers_f(self.share(float(answer.trial.smoothness)))

    @property
    def step_tests(self) -> Sequence[StepTest]:
        """The tests that a step with a known S must pass. The last one judges its length."""
        return [Answer.is_right, self.lowers_f]

    def line_relations(self, step: LineStep) -> Iterator[Relation]:
        """Yield the relation on the length of a step of a small run, unless rounding hides it."""
        return step.lowers_f(self.share(step.f.L_hat))

    def invariance(
        self,
        checker: StepChecker,
        before: ExactTrial,
        after: ExactTrial,
        change: str,
        factor: float,
    ) -> Statements:
        """Yield what must hold after a change that only multiplies the right step by `factor`.

        A free length may differ between the two trials.
        """
        return checker.examine(after)

    def exact_progress(self, design: Design, H: Array, s: int, L_hat: float) -> float | None:
        """Return the mean fraction of a quadratic's gap that a step must remove, if it is fixed."""
        return None

    # What is said of a failure.

    def cause_of(self, checker: StepChecker, answer: Answer) -> Lines:
        if found := checker.why_wrong(answer):
            return found
        return self.cause_of_length(moves=answer.step.any()) if answer.is_right() else {}

    def cause_of_length(self, *, moves: bool) -> Lines:
        """Return the cause of a wrong length that no wrong formula explains."""
        return {}

    def length_errors(self, lengths: Array) -> Array:
        """Return the relative error of each length, which is given as a multiple of 1/L̂."""
        return np.zeros_like(lengths)

    @property
    def fallback(self) -> "Contract | None":
        """The laxer contract to try, and to suggest, if the solver seems inexact on purpose."""
        return Inexact(method=self.method, least_share=DESCENDS_WELL)

    # What is said of a pass.

    @property
    def title(self) -> str:
        """The name of what the solver is checked as, for the report's subject."""
        return f"Algorithm {self.method.number}"

    def left_out_of_runs(self, source: ProblemSource, *, has_rate: bool) -> Iterator[str]:
        kinds = {known.kind for known in source.known_ranges.values()}
        if not kinds and any(s > 1 for _, s in source.sizes):
            yield "the exact direction of a run's steps, wherever this law does not give S away"
        elif kinds == {"whole"}:
            yield "the exact direction of a run's steps at s < d, where S cannot be known"
        if source.declared_law.keeps_state:
            yield "the law of the sketches, since this one keeps state"
        if not has_rate:
            yield source.NO_RATE.format(reason=NO_FIXED_RHO)

    def weakened(self, precision: Precision, *, has_rate: bool) -> Iterator[str]:
        """Yield each way in which it asks for less than the paper's Algorithm 1 gives."""
        if precision == FLOAT32:
            yield "for float32, a step may be off by 0.2% besides its rounding"


@dataclass(frozen=True, kw_only=True)
class ExactStep(Contract):
    """Algorithm 1: the step is −S(SᵀHS)†Sᵀg/L̂, to rounding."""

    method: Algorithm = ALGORITHM_1

    ANSWER = Answer

    def share(self, L_hat: float) -> float:
        return 1.0

    @property
    def step_tests(self) -> Sequence[StepTest]:
        return [Answer.is_right]

    def line_relations(self, step: LineStep) -> Iterator[Relation]:
        return step.meets_identity()

    def invariance(
        self,
        checker: StepChecker,
        before: ExactTrial,
        after: ExactTrial,
        change: str,
        factor: float,
    ) -> Statements:
        return checker.compare(before, after, change, factor)

    def exact_progress(self, design: Design, H: Array, s: int, L_hat: float) -> float | None:
        return design.call(exact_share, H, s, 1 / L_hat)

    def length_errors(self, lengths: Array) -> Array:
        return np.abs(lengths - 1)


@dataclass(frozen=True, kw_only=True)
class LineSearch(Contract):
    """Algorithm 2, with any usual search: the direction is exact, and f falls enough along it."""

    method: Algorithm = ALGORITHM_2

    @property
    def run_questions(self) -> Sequence[Question]:
        first, *others = super().run_questions
        return (first, search, *others)

    def cause_of_length(self, *, moves: bool) -> Lines:
        fault = "gives up, and takes no step"
        if moves:
            fault = "accepts a bad step: does it run out of trials, or evaluate another f?"
        return cause(f"the line search {fault}", kind="line-search")

    def limits(self, precision: Precision) -> Limits:
        return replace(precision.limits, for_searches=True)

    def share(self, L_hat: float) -> float:
        return MILD_SHARE if L_hat <= MILD else LEAST_SHARE

    def weakened(self, precision: Precision, *, has_rate: bool) -> Iterator[str]:
        yield (
            f"for the line search, f need only fall by 1/10 of {PROMISE} where L̂ ≤ 3/2, "
            "and by 10⁻⁵ of it elsewhere"
        )
        if has_rate:
            yield "the promised rate is lowered in the same way"
        yield from super().weakened(precision, has_rate=has_rate)


@dataclass(frozen=True, kw_only=True)
class Inexact(Contract):
    """Any step will do that gains a stated share of (48), on problems of ordinary difficulty."""

    least_share: float

    LEFT_OUT = ("whether a step stays in Range S",)
    step_questions = (step.gain, step.silent)

    @property
    def run_questions(self) -> Sequence[Question]:
        return (run.gain, rate, run.silent) if self._is_measurable else (run.gain, run.silent)

    def limits(self, precision: Precision) -> Limits:
        return ORDINARY

    def share(self, L_hat: float) -> float:
        return self.least_share

    @property
    def step_tests(self) -> Sequence[StepTest]:
        return [self.lowers_f]

    def cause_of(self, checker: StepChecker, answer: Answer) -> Lines:
        return {}

    @property
    def fallback(self) -> None:
        return None

    @property
    def title(self) -> str:
        return "inexact RSN"

    def left_out_of_runs(self, source: ProblemSource, *, has_rate: bool) -> Iterator[str]:
        if has_rate:
            yield "the law of the sketches, but for the rate"
            return
        yield "the law of the sketches"
        too_small = f"which cannot be measured for a share under {LEAST_MEASURABLE_SHARE:g}"
        yield source.NO_RATE.format(reason=NO_FIXED_RHO if self._is_measurable else too_small)

    def weakened(self, precision: Precision, *, has_rate: bool) -> Iterator[str]:
        yield f"any step will do that lowers f by {self.least_share:g} times {PROMISE}"

    @property
    def _is_measurable(self) -> bool:
        return self.least_share >= LEAST_MEASURABLE_SHARE
