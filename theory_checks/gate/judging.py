"""Ask a solver for steps, and measure them against the exact ones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rsn_core.arrays import Array
from theory_checks.engine.relations import Lines, Relation, at_most, show, within
from theory_checks.gate.problems import Trial
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.solvers import take_steps
from theory_checks.oracles.rounding import plain_step_error, seminorm
from theory_checks.rationals import Vector, exact, floats, rational

TOLERANCE = 1e-6  # of the step's length, on top of rounding; an error of 10⁻⁵ stands clear of it

# What a line search must give of the decrease (48). Where L̂ ≤ 3/2, t = 1 gives 3/4 of it, and the
# shortest step that meets Wolfe's conditions (c₂ = 0.9) over 0.18. Elsewhere an Armijo search
# (c₁ = 10⁻⁴, shrinking by 10 at most) may stop at 4·10⁻⁵.
MILD, MILD_SHARE, LEAST_SHARE = 1.5, 0.1, 1e-5
# A search on values cannot see a decrease that is near the rounding of f.
VISIBLE_DECREASE = 1e-11


def required_share(L_hat: float) -> float:
    return MILD_SHARE if L_hat <= MILD else LEAST_SHARE


def promise(decrease: Any, share: float) -> str:
    times = "" if share == 1 else f"{share:g} times "
    return f"f to fall by {show(decrease)}, which is {times}gᵀS(SᵀHS)†Sᵀg/2L̂"


def change(decrease: Any) -> str:
    return f"it falls by {show(decrease)}" if decrease >= 0 else f"it rises by {show(-decrease)}"


def ask(solver: UserFunction, trials: Sequence[Trial]) -> list[Array]:
    return solver.call(take_steps, calls(trials))


def calls(trials: Sequence[Trial]) -> list[tuple[object, Array, Array]]:
    return [(trial.f.core, floats(trial.x), floats(trial.S)) for trial in trials]


@dataclass(frozen=True)
class Answer:
    """A solver's next iterate for a trial."""

    trial: Trial
    got: Array
    line_search: bool
    cause: Callable[[], Lines] = dict

    @cached_property
    def step(self) -> Vector:
        return exact(self.got) - self.trial.x

    @cached_property
    def length(self) -> float:
        """The t for which the step should be t·d: any that a line search likes, or else 1/L̂."""
        trial = self.trial
        if not (self.line_search and trial.decrement):
            return float(1 / trial.f.L_hat)
        # The nearest point of the line. From gᵀp, a large g would amplify the rounding of x₊.
        return float(trial.direction @ trial.H @ self.step / trial.decrement)

    @cached_property
    def allowed(self) -> float:
        """How far the step may be from the exact one, in the H-seminorm."""
        trial, t = self.trial, abs(self.length)
        error = plain_step_error(trial, trial.ceiling, trial.reach, trial.condition)
        return TOLERANCE * t * math.sqrt(trial.decrement) + error.at(t)

    @property
    def is_sharp(self) -> bool:
        """Whether an error of one part in 10⁵ would show."""
        right = math.sqrt(self.trial.decrement) / float(self.trial.f.L_hat)
        return self.allowed < 5 * TOLERANCE * max(
            right, abs(self.length) * math.sqrt(self.trial.decrement)
        )

    def near(self, error: Vector, expected: str) -> Relation:
        def lines() -> Lines:
            return {"expected": expected, "got": f"x₊ = {show(self.got)}", **self.cause()}

        return within(seminorm(error, self.trial.H), self.allowed, lines)

    @property
    def expected(self) -> str:
        if self.line_search:
            return f"x₊ = x + t·{show(self.trial.direction)} for some t, up to Null H"
        return f"x₊ = {show(self.trial.next)}, up to Null H"

    def is_right(self) -> Relation:
        return self.near(self.step - rational(self.length) * self.trial.direction, self.expected)

    def stays_in_range(self) -> Relation:
        return self.near(self.step - self._projected, "x₊ − x in Range S, up to Null H")

    def projects_newton(self) -> Relation:
        error = self._projected - rational(self.length) * self.trial.direction
        return self.near(error, self.expected)

    def lowers_f(self) -> Relation:
        trial, L_hat = self.trial, float(self.trial.f.L_hat)
        share = required_share(L_hat) if self.line_search else 1.0
        promised = rational(share) * trial.decrement / (2 * trial.f.L_hat)
        # By (3), a step that is off by e changes f by at most e(‖g‖ + L̂(‖p‖ + e)).
        slack = self.allowed * (2 * math.sqrt(trial.newton_decrement) + L_hat * self.allowed)
        slack = min(slack, float(promised) / 2) if self.line_search else slack
        decrease = trial.value - trial.f.value(exact(self.got))
        relation = at_most(promised, decrease, slack=rational(slack))
        lines = {
            "expected": promise(promised, share),
            "got": f"{change(decrease)}, at x₊ = {show(self.got)}",
        }
        return Relation(relation.holds, lambda: lines | self.cause(), relation.closeness)

    @cached_property
    def _projected(self) -> Vector:
        return self.trial.K @ (self.trial.H @ self.step)
