"""Measure a solver's step against the exact one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, Relation, Sample, at_most, left_out, show, within
from theory_checks.gate.float_trials import OUTSIDE, FloatTrial
from theory_checks.gate.terms import PROMISE, Terms
from theory_checks.gate.trials import Trial

AnyTrial: TypeAlias = Trial | FloatTrial

SHOWN_ENTRIES = 16
LOST_IN_ROUNDING = left_out("steps that rounding hides, as where L̂ or cond SᵀHS is huge")


def may_ask(trial: AnyTrial, terms: Terms) -> bool:
    """Whether any honest solver gets it right."""
    if not trial.is_fair(terms):
        return False
    least = terms.precision.visible * float(trial.value)
    return not terms.by_values or float(trial.within_reach) > least


def promise(decrease: Any, share: float) -> str:
    times = "" if share == 1 else f"{share:g} times "
    return f"f to fall by {float(decrease):.8g}, which is {times}{PROMISE}"


def change(decrease: Any) -> str:
    if isinstance(decrease, float) and decrease < -OUTSIDE / 2:
        return "the step leaves its domain"
    return f"it {'falls' if decrease >= 0 else 'rises'} by {abs(float(decrease)):.8g}"


@dataclass(frozen=True)
class Answer:
    """A solver's next iterate for a trial."""

    trial: AnyTrial
    got: Array
    terms: Terms
    cause: Callable[[], Lines] = dict

    @cached_property
    def step(self) -> Any:
        return self.trial.number(self.got) - self.trial.x

    @cached_property
    def length(self) -> float:
        """The t for which the step should be t·d: any that a line search likes, or else 1/L̂."""
        trial = self.trial
        if not (self.terms.by_values and trial.decrement):
            return float(1 / trial.L_hat)
        # The nearest point of the line. From gᵀp, a large g would amplify the rounding of x₊.
        return float(trial.inner(trial.direction, self.step) / trial.decrement)

    @cached_property
    def allowed(self) -> float:
        """How far the step may be from the exact one, in the H-seminorm."""
        trial, t, precision = self.trial, abs(self.length), self.terms.precision
        rounding = precision.coarseness * trial.error.at(t)
        return precision.tolerance * t * math.sqrt(trial.decrement) + rounding

    @property
    def is_sharp(self) -> bool:
        """Whether an error of ten times the tolerance would show."""
        length = abs(self.length)
        share = max(5 * self.terms.precision.tolerance, self.trial.COARSEST)
        return self.allowed < share * length * math.sqrt(self.trial.decrement)

    def norm(self, v: Any) -> float:
        return math.sqrt(abs(self.trial.inner(v, v)))

    def near(self, error: Any, expected: str) -> Relation:
        def lines() -> Lines:
            found = {"expected": expected, "got": f"x₊ = {show(self.got)}"}
            if len(self.got) > SHOWN_ENTRIES:
                j = int(np.argmax(np.abs(floats(error))))
                moves = f"{show(float(self.step[j]))}, not {show(float(self.step[j] - error[j]))}"
                found["worst"] = f"x[{j}] moves by {moves}"
            return found | self.cause()

        return within(self.norm(error), self.allowed, lines, " in the norm of H")

    @property
    def expected(self) -> str:
        trial = self.trial
        if self.terms.line_search:
            return f"x₊ = x + t·{show(trial.direction)} for some t, up to Null H"
        return f"x₊ = {show(trial.x + trial.direction / trial.L_hat)}, up to Null H"

    def is_right(self) -> Relation:
        return self.near(self.step - self._right_step, self.expected)

    def stays_in_range(self) -> Relation:
        return self.near(self.step - self._projected, "x₊ − x in Range S, up to Null H")

    def projects_newton(self) -> Relation:
        return self.near(self._projected - self._right_step, self.expected)

    def lowers_f(self) -> Relation:
        trial, L_hat = self.trial, float(self.trial.smoothness)
        share = self.terms.share(L_hat)
        promised = trial.number(share) * self._full_decrease
        # By (3), a step that is off by e changes f by at most e(‖g‖ + L̂(‖p‖ + e)).
        slack = self.allowed * (2 * trial.steepness + L_hat * self.allowed)
        slack = min(slack, float(promised) / 2) if self.terms.by_values else slack
        decrease, noise = self._decrease
        relation = at_most(promised, decrease, slack=trial.number(slack + noise))

        def lines() -> Lines:
            got = f"{change(decrease)}, at x₊ = {show(self.got)}"
            return {"expected": promise(promised, share), "got": got, **self.cause()}

        return Relation(relation.holds, lines, relation.closeness)

    def gain(self) -> Statements:
        """The share of (48) that it gains, if rounding leaves that clear."""
        if self.is_sharp:
            yield Sample("gains", float(self._decrease[0] / self._full_decrease))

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
        assert isinstance(self.trial, Trial)
        return self.trial.K @ (self.trial.H @ self.step)
