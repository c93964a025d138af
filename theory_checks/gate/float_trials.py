"""A step to ask of a solver on a problem of any size, with its answer in floats."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks.gate.models import Model
from theory_checks.gate.terms import FLOAT64, MILD, Precision, Terms
from theory_checks.oracles.rounding import SHORT_SUMS, StepError, measured_step_error

OUTSIDE = 1e300  # stands for f outside its domain


@dataclass(frozen=True, eq=False)
class FloatPoint:
    """A problem at a point."""

    model: Model
    x: Array
    precision: Precision = FLOAT64  # of the problem's own functions, at worst

    @cached_property
    def value(self) -> float:
        return self.model.value(self.x)

    @cached_property
    def g(self) -> Array:
        return self.model.gradient(self.x)

    @cached_property
    def units(self) -> Array:
        """√diag H."""
        return dense(np.sqrt(self.model.diagonal(self.x).clip(0)))

    @cached_property
    def remaining(self) -> float:
        """The Newton decrement, were H its diagonal."""
        curved = self.units > 0
        return float(np.sum((self.g[curved] / self.units[curved]) ** 2))

    def is_short_of_the_optimum(self, first: "FloatPoint", share: float) -> bool:
        """Whether a run from `first` has neither blown up, nor come nearer than this share."""
        is_tame = self.value - first.value <= abs(first.value) + first.remaining
        return is_tame and self.remaining > share * first.remaining


@dataclass(frozen=True, eq=False)
class FloatTrial:
    """It has the members of `Trial`. Only a regular SᵀHS is fair, apart from its zero rows."""

    at: FloatPoint
    S: Array
    least_condition: float = 1.0  # that of the solver's own S, where this one stands in for it

    COARSEST: ClassVar[float] = 1e-2
    is_regular: ClassVar[bool] = True

    @property
    def x(self) -> Array:
        return self.at.x

    @property
    def value(self) -> float:
        return abs(self.at.value)

    @property
    def call(self) -> tuple[Any, Array, Array]:
        return self.at.model.handed, self.x, self.S

    @cached_property
    def sketched_hessian(self) -> Array:
        return self.at.model.gram(self.x, self.S)

    @cached_property
    def _solution(self) -> tuple[Array, float]:
        curved = self.sketched_hessian.diagonal() != 0
        if not curved.any():
            return np.zeros(len(self.x)), 1.0
        S, M = self.S[:, curved], self.sketched_hessian[np.ix_(curved, curved)]
        values, vectors = np.linalg.eigh(M)
        kept = values > 1e-14 * abs(values[-1])
        coefficients = vectors[:, kept] @ (self.at.g @ S @ vectors[:, kept] / values[kept])
        # Terms of this size may cancel in forming SᵀHS.
        largest = max(values[-1], (self.at.units**2 @ S**2).max())
        return dense(-S @ coefficients), largest / values[0] if kept[0] else math.inf

    @property
    def direction(self) -> Array:
        return self._solution[0]

    @property
    def condition(self) -> float:
        return max(self._solution[1], self.least_condition)

    @cached_property
    def decrement(self) -> float:
        return max(0.0, float(-self.at.g @ self.direction))

    @property
    def L_hat(self) -> float:
        return self.at.model.L_hat or self.smoothness

    @cached_property
    def smoothness(self) -> float:
        """The L̂ with which (48) holds for this step: the problem's, or else about the least."""
        return self._least_constant(self.at.model.L_hat or 1.0)

    @property
    def within_reach(self) -> float:
        """Twice what a step along the direction can gain. On real data, L̂ says far too little."""
        return self.decrement / self._least_constant(1.0)

    def _least_constant(self, first: float) -> float:
        for L_hat in first * np.array([1, MILD, *2.0 ** np.arange(1, 60)]):
            decrease, noise = self.decrease(self.x + self.direction / L_hat)
            if decrease + noise >= (1 - self.at.precision.tolerance) * self.decrement / (2 * L_hat):
                break
        return float(L_hat)

    @property
    def steepness(self) -> float:
        return math.sqrt(self.decrement)

    def number(self, values: Any) -> Any:
        return values

    def inner(self, u: Array, v: Array) -> float:
        V = u[:, None] if u is v else np.column_stack([u, v])
        return float(self.at.model.gram(self.x, V)[0, -1])

    def decrease(self, z: Array) -> tuple[float, float]:
        """f(x) − f(z), and its rounding."""
        noise = (
            SHORT_SUMS * self.at.precision.coarseness * (self.value + np.abs(self.at.g * z).sum())
        )
        return self.at.value - min(self.at.model.value(z), OUTSIDE), float(noise)

    @property
    def error(self) -> StepError:
        at = self.at
        return measured_step_error(self.condition, self.decrement, at.value, at.g, at.units, at.x)

    def is_fair(self, terms: Terms) -> bool:
        return math.isfinite(self.at.value) and self.condition <= terms.limits.condition
