"""Measure a solver's step against the right one, and state the relations that it may be held to."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from rsn_core import Problem
from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks.engine.relations import (
    MOST_ENTRIES,
    Lines,
    Relation,
    Sample,
    at_most,
    holds,
    show,
    within,
)
from theory_checks.gate.precision import Precision
from theory_checks.gate.problems.trials import OUTSIDE, ExactTrial, Trial

PROMISE = "gᵀS(SᵀHS)†Sᵀg/2L̂"  # the decrease (48)
GAINS = "gains"  # the table of the shares of it that steps gain
LOST_IN_ROUNDING = "steps that rounding hides, as where L̂ or cond SᵀHS is huge"


def h_norm(trial: Trial, v: Any) -> float:
    """Return ‖v‖ in the trial's H-seminorm."""
    return math.sqrt(abs(trial.inner(v, v)))


def sharp_fraction(trial: Trial, precision: Precision) -> float:
    """Return the fraction of a step that its allowed error must be under, for a trial to count."""
    return max(5 * precision.tolerance, trial.COARSEST)


@dataclass(frozen=True)
class Answer:
    """A solver's next iterate for a trial, where the step's length should be 1/L̂."""

    trial: Trial
    got: Array
    precision: Precision
    cause: Callable[[], Lines] = dict  # called only for a failure that is reported

    @staticmethod
    def can_be_asked(trial: Trial, precision: Precision) -> bool:
        """Return whether a solver in this arithmetic can find the length on a fair trial."""
        return True

    @cached_property
    def step(self) -> Any:
        return self.trial.number(self.got) - self.trial.x

    @cached_property
    def length(self) -> float:
        """The t for which the step should be t times the trial's direction."""
        return float(1 / self.trial.L_hat)

    @cached_property
    def allowed(self) -> float:
        """The distance that the step may be from the right one, in the H-seminorm."""
        t = abs(self.length)
        rounding = self.precision.coarseness * self.trial.error.at(t)
        return self.precision.tolerance * t * math.sqrt(self.trial.decrement) + rounding

    @property
    def is_sharp(self) -> bool:
        """Whether an error of ten times the tolerance would show."""
        fraction = sharp_fraction(self.trial, self.precision)
        return self.allowed < fraction * abs(self.length) * math.sqrt(self.trial.decrement)

    def measurements(self) -> list[Sample]:
        """Return the share of the decrease (48) that the step gains, unless rounding blurs it."""
        if not self.is_sharp:
            return []
        decrease, _ = self._decrease
        return [Sample(GAINS, float(decrease / self._full_decrease))]

    def norm(self, v: Any) -> float:
        """Return ‖v‖ in the H-seminorm."""
        return h_norm(self.trial, v)

    def is_right(self) -> Relation:
        """Return the relation that the step is the right one, up to Null H."""
        return self._is_small(self.step - self._right_step, self._expected)

    def stays_in_range(self) -> Relation:
        """Return the relation that the step lies in Range S, up to Null H."""
        return self._is_small(self.step - self._projected, "x₊ − x in Range S, up to Null H")

    def projects_newton(self) -> Relation:
        """Return the relation that the step's part in Range S is the right step."""
        return self._is_small(self._projected - self._right_step, self._expected)

    def lowers_f(self, share: float) -> Relation:
        """Return the relation that f falls by this share of the decrease (48)."""
        promised = self.trial.number(share) * self._full_decrease
        decrease, noise = self._decrease
        slack = self.trial.number(self._decrease_slack(promised) + noise)
        relation = at_most(promised, decrease, slack=slack)

        def lines() -> Lines:
            got = f"{_describe_change(decrease)}, at x₊ = {show(self.got)}"
            return {"expected": _describe_promise(promised, share), "got": got, **self.cause()}

        return Relation(relation.holds, lines, relation.closeness)

    def _is_small(self, error: Any, expected: str) -> Relation:
        def lines() -> Lines:
            found = {"expected": expected, "got": f"x₊ = {show(self.got)}"}
            if len(self.got) > MOST_ENTRIES:  # then the entry at fault may not be shown
                j = int(np.argmax(np.abs(floats(error))))
                move = show(float(self.step[j]))
                right_move = show(float(self.step[j] - error[j]))
                found["worst"] = f"x[{j}] moves by {move}, not {right_move}"
            return found | self.cause()

        return within(self.norm(error), self.allowed, lines, " in the norm of H")

    def _decrease_slack(self, promised: Any) -> float:
        """Return how much of the decrease the allowed error of the step may cost.

        By (3), a step p that is off by e changes f by at most e(‖g‖ + L̂(‖p‖ + e)).
        """
        L_hat = float(self.trial.smoothness)
        return self.allowed * (2 * self.trial.steepness + L_hat * self.allowed)

    @property
    def _expected(self) -> str:
        trial = self.trial
        return f"x₊ = {show(trial.x + trial.direction / trial.L_hat)}, up to Null H"

    @cached_property
    def _decrease(self) -> tuple[Any, float]:
        return self.trial.decrease(self.got)

    @property
    def _full_decrease(self) -> Any:
        return self.trial.decrement / (2 * self.trial.smoothness)

    @property
    def _right_step(self) -> Any:
        return self.trial.number(self.length) * self.trial.direction

    @cached_property
    def _projected(self) -> Any:
        assert isinstance(self.trial, ExactTrial)
        return self.trial.K @ (self.trial.H @ self.step)


class AnyLengthAnswer(Answer):
    """A solver's next iterate for a trial, where the solver may choose the step's length."""

    @staticmethod
    def can_be_asked(trial: Trial, precision: Precision) -> bool:
        # A search on values cannot see a decrease that is near the rounding of f.
        return float(trial.within_reach) > precision.visible * float(trial.value)

    @cached_property
    def length(self) -> float:
        trial = self.trial
        if not trial.decrement:
            return float(1 / trial.L_hat)
        # The nearest point of the line. From gᵀp, a large g would amplify the rounding of x₊.
        return float(trial.inner(trial.direction, self.step) / trial.decrement)

    def _decrease_slack(self, promised: Any) -> float:
        # The allowed error grows with the length, so a huge step must not excuse itself.
        return min(super()._decrease_slack(promised), float(promised) / 2)

    @property
    def _expected(self) -> str:
        return f"x₊ = x + t·{show(self.trial.direction)} for some t, up to Null H"


StepTest: TypeAlias = Callable[[Answer], Relation]


@dataclass(frozen=True)
class LineStep:
    """A step p of a run on a small problem, to be judged on its own line, since S is unknown."""

    f: Problem
    number: int  # in the run, from 1
    x: Array
    after: Array
    slack: float  # bounds the rounding of gᵀp + L̂pᵀHp
    precision: Precision

    def meets_identity(self) -> Iterator[Relation]:
        """Yield the relation gᵀp + L̂pᵀHp = 0, which any S gives, unless rounding hides it."""
        slope, curvature = self._slope_and_curvature()
        bend = self.f.L_hat * curvature
        error = abs(slope + bend)
        tolerance = self.precision.tolerance
        is_clear = max(abs(slope), bend) * tolerance > self.slack
        if is_clear or error > 1e3 * self.slack:
            expected = f"gᵀp + L̂pᵀHp = 0 at step {self.number}"
            got = f"gᵀp = {show(slope)}, L̂pᵀHp = {show(bend)}"
            yield holds(error <= tolerance * abs(slope) + self.slack, expected, got)

    def lowers_f(self, share: float) -> Iterator[Relation]:
        """Yield the relation that f falls by this share of (48), unless rounding hides it."""
        slope, curvature = self._slope_and_curvature()
        if curvature * self.precision.tolerance > self.slack:
            # The decrement of the step's own line is that of Range S, if its direction is right.
            promised = share * slope**2 / curvature / (2 * self.f.L_hat)
            value = self.f.value(self.x)
            decrease = value - self.f.value(self.after)
            noise = self.precision.visible * value + self.slack
            expected = f"at step {self.number}, {_describe_promise(promised, share)}"
            yield holds(decrease >= promised - noise, expected, _describe_change(decrease))

    def _slope_and_curvature(self) -> tuple[Any, Any]:
        p = self.after - self.x
        return self.f.gradient(self.x) @ p, p @ self.f.hessian(self.x) @ p


def _describe_promise(decrease: Any, share: float) -> str:
    """Return the words for the decrease that a step had to gain."""
    times = "" if share == 1 else f"{share:g} times "
    return f"f to fall by {float(decrease):.8g}, which is {times}{PROMISE}"


def _describe_change(decrease: Any) -> str:
    """Return the words for what a step did to f."""
    if isinstance(decrease, float) and decrease < -OUTSIDE / 2:
        return "the step leaves its domain"
    return f"it {'falls' if decrease >= 0 else 'rises'} by {abs(float(decrease)):.8g}"
