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
from theory_checks.engine.relations import Relation, Sample
from theory_checks.gate.checker import Question
from theory_checks.gate.diagnosis import Cause
from theory_checks.gate.precision import FLOAT32, ORDINARY, Limits, Precision
from theory_checks.gate.problems.source import ProblemSource
from theory_checks.gate.run import claims as run
from theory_checks.gate.run.directions import direction
from theory_checks.gate.run.rate import rate
from theory_checks.gate.run.sampling_test import fresh, law
from theory_checks.gate.step import claims as step
from theory_checks.gate.step.float_trials import MILD
from theory_checks.gate.step.step_checker import EquivalentTrials, StepChecker
from theory_checks.gate.step.step_error import PROMISE, Answer, AnyLengthAnswer, LineStep, StepTest
from theory_checks.isolation.designs import Design
from theory_checks.measures.rates import exact_share

GAINS = "gains"  # the table of the shares of the decrease (48) that steps gain

# What a line search must gain of (48). Where L̂ ≤ 3/2, t = 1 gives 3/4 of it, and the shortest step
# that meets Wolfe's conditions (c₂ = 0.9) over 0.18. Elsewhere an Armijo search (c₁ = 10⁻⁴,
# shrinking by 10 at most) may stop at 4·10⁻⁵.
MILD_SHARE = 0.1
LEAST_SHARE = 1e-5
DESCENDS_WELL = 0.01  # the least share at which --inexact is suggested
# With a smaller share, the steps that the rate is measured on could not tell a solver from one that
# stands still.
LEAST_MEASURABLE_SHARE = 0.02


@dataclass(frozen=True, kw_only=True)
class Contract(ABC):
    """What a solver is held to. The defaults ask only that f falls by the contract's `share`."""

    method: Algorithm  # that the solver says it follows, and that `minimize` is run with

    ANSWER: ClassVar[type[Answer]] = AnyLengthAnswer  # how a step is measured

    # The claims, and their cases.

    @property
    @abstractmethod
    def step_questions(self) -> Sequence[Question]:
        """The questions about `step`. The first reports a fault that would spoil them all."""

    @property
    @abstractmethod
    def run_questions(self) -> Sequence[Question]:
        """The questions about `run`. The first reports a fault that would spoil them all."""

    def limits(self, precision: Precision) -> Limits:
        """Return how hard a case may be."""
        return precision.limits

    @property
    def needs_L_hat(self) -> bool:
        """Whether the solver cannot take a step on a problem that has no L̂."""
        return self.method == ALGORITHM_1

    # The relations that a step must meet.

    @abstractmethod
    def share(self, L_hat: float) -> float:
        """Return the share of the decrease (48) that a step must gain."""

    def lowers_f(self, answer: Answer) -> Relation:
        """Return the relation that the step gains its share."""
        return answer.lowers_f(self.share(float(answer.trial.smoothness)))

    @property
    def step_tests(self) -> Sequence[StepTest]:
        """The tests that a step with a known S must pass."""
        return [self.lowers_f]

    def has_right_length(self, answer: Answer) -> Relation:
        """Return the relation on the length of a step whose trial has its own line for S."""
        return self.lowers_f(answer)

    def line_relations(self, step: LineStep) -> Iterator[Relation]:
        """Yield the relation on the length of a step of a small run, unless rounding hides it."""
        return step.lowers_f(self.share(step.f.L_hat))

    def invariance(self, checker: StepChecker, pair: EquivalentTrials) -> Statements:
        """Yield what must hold of two equivalent trials. A free length may differ between them."""
        return checker.examine(pair.second)

    def exact_progress(self, design: Design, H: Array, s: int, L_hat: float) -> float | None:
        """Return the mean fraction of a quadratic's gap that a step must remove, if it is fixed."""
        return None

    def measurements(self, answer: Answer) -> list[Sample]:
        """Return what a step adds to the report's tables."""
        return []

    # What is said of a failure.

    def cause_of(self, checker: StepChecker, answer: Answer) -> Cause | None:
        """Return the likely cause of a step that fails a test."""
        return None

    def length_errors(self, lengths: Array) -> Array:
        """Return the relative error of each length, which is given as a multiple of 1/L̂."""
        return np.zeros_like(lengths)

    @property
    def fallback(self) -> "Contract | None":
        """The laxer contract to try, and to suggest, if the steps are wrong."""
        return None

    # What is said of a pass.

    @property
    @abstractmethod
    def title(self) -> str:
        """The name of what the solver is checked as, for the report's subject."""

    def left_out(self) -> list[str]:
        """Return what it does not ask of any step."""
        return []

    @abstractmethod
    def left_out_of_runs(self, source: ProblemSource, *, has_rate: bool) -> Iterator[str]:
        """Yield what is not checked of these runs."""

    @abstractmethod
    def weakened(self, precision: Precision, *, has_rate: bool) -> Iterator[str]:
        """Yield each way in which it asks for less than the paper's Algorithm 1 gives."""


class _ExactDirection(Contract):
    """The part that both of the paper's algorithms share: each step is along −S(SᵀHS)†Sᵀg."""

    @property
    def step_questions(self) -> Sequence[Question]:
        return (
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

    def cause_of(self, checker: StepChecker, answer: Answer) -> Cause | None:
        return checker.why_wrong(answer)

    @property
    def fallback(self) -> Contract:
        return Inexact(method=self.method, least_share=DESCENDS_WELL)

    @property
    def title(self) -> str:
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
            yield source.rate_left_out(reason=None)

    def weakened(self, precision: Precision, *, has_rate: bool) -> Iterator[str]:
        if precision == FLOAT32:
            yield "for float32, a step may be off by 0.2% besides its rounding"


@dataclass(frozen=True, kw_only=True)
class ExactStep(_ExactDirection):
    """Algorithm 1: the step is −S(SᵀHS)†Sᵀg/L̂, to rounding."""

    method: Algorithm = ALGORITHM_1

    ANSWER = Answer

    def share(self, L_hat: float) -> float:
        return 1.0

    @property
    def step_tests(self) -> Sequence[StepTest]:
        return [Answer.is_right]

    def has_right_length(self, answer: Answer) -> Relation:
        return answer.is_right()

    def line_relations(self, step: LineStep) -> Iterator[Relation]:
        return step.meets_identity()

    def invariance(self, checker: StepChecker, pair: EquivalentTrials) -> Statements:
        return checker.compare(pair)

    def exact_progress(self, design: Design, H: Array, s: int, L_hat: float) -> float | None:
        return design.call(exact_share, H, s, 1 / L_hat)

    def length_errors(self, lengths: Array) -> Array:
        return np.abs(lengths - 1)


@dataclass(frozen=True, kw_only=True)
class LineSearch(_ExactDirection):
    """Algorithm 2, with any usual search: the direction is exact, and f falls enough along it."""

    method: Algorithm = ALGORITHM_2

    def limits(self, precision: Precision) -> Limits:
        return replace(precision.limits, overshoots=True)

    def share(self, L_hat: float) -> float:
        return MILD_SHARE if L_hat <= MILD else LEAST_SHARE

    @property
    def step_tests(self) -> Sequence[StepTest]:
        return [Answer.is_right, self.lowers_f]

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

    @property
    def step_questions(self) -> Sequence[Question]:
        return (step.gain, step.silent)

    @property
    def run_questions(self) -> Sequence[Question]:
        return (run.gain, rate, run.silent) if self._is_measurable else (run.gain, run.silent)

    def limits(self, precision: Precision) -> Limits:
        return ORDINARY

    def share(self, L_hat: float) -> float:
        return self.least_share

    def measurements(self, answer: Answer) -> list[Sample]:
        return [Sample(GAINS, answer.gained_share)] if answer.is_sharp else []

    @property
    def title(self) -> str:
        return "inexact RSN"

    def left_out(self) -> list[str]:
        return ["whether a step stays in Range S"]

    def left_out_of_runs(self, source: ProblemSource, *, has_rate: bool) -> Iterator[str]:
        if has_rate:
            yield "the law of the sketches, but for the rate"
            return
        yield "the law of the sketches"
        too_small = f"which cannot be measured for a share under {LEAST_MEASURABLE_SHARE:g}"
        yield source.rate_left_out(reason=None if self._is_measurable else too_small)

    def weakened(self, precision: Precision, *, has_rate: bool) -> Iterator[str]:
        yield f"any step will do that lowers f by {self.least_share:g} times {PROMISE}"

    @property
    def _is_measurable(self) -> bool:
        return self.least_share >= LEAST_MEASURABLE_SHARE
