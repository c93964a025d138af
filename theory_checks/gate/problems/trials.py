"""A trial is a problem, a point x and a sketch S, with the right step: in rationals, or in floats.

The two classes have the same members, which the first describes.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks._support.rationals import Matrix, Rational, Vector, exact, floats, rational
from theory_checks.gate.precision import FLOAT64, Limits, Precision
from theory_checks.gate.problems.families import at_larger_scales, family_of, largest_margin
from theory_checks.gate.problems.models import CoreModel, Model
from theory_checks.oracles.exact import least_solution, product, rank
from theory_checks.oracles.rounding import (
    SHORT_SUMS,
    StepError,
    measured_step_error,
    plain_step_error,
)
from theory_checks.strategies.cases import SketchedIterate

# numpy's pinv cuts at 10⁻¹⁵ of the largest singular value, also in float32, and inverts any noise
# above that.
MAX_NOISE = 2 * EPSILON
OUTSIDE = 1e300  # stands for f outside its domain
# The L̂ up to which a line search is held to a large share of the decrease. Up to there, a whole
# step gains 3/4 of it.
MILD = 1.5
# On generated problems, a search must reach a length of 2⁻⁹, as it does in ten trials from 1.
MOST_HALVINGS = 9


@dataclass(frozen=True, eq=False)
class ExactTrial(SketchedIterate, tag="trial"):
    """A `Trial` on a small problem, in rationals. It is also the case that is saved."""

    # A trial counts if the error that it allows is under this fraction of the step, whatever the
    # precision.
    COARSEST: ClassVar[float] = 0

    @property
    def problem(self) -> str:
        return family_of(self.f)

    @property
    def d(self) -> int:
        return self.f.dim

    @property
    def s(self) -> int:
        return int(self.S.shape[1])

    def as_trial(self, source: object) -> Self:
        """Return itself. A case in floats has to build its trial from the source."""
        return self

    @property
    def arguments(self) -> tuple[Any, Array, Array]:
        """The problem, x and S, as the solver is given them."""
        return self.f.core, floats(self.x), floats(self.S)

    @cached_property
    def L_hat(self) -> Rational:
        """The problem's L̂, or if it has none, the `smoothness` of this step."""
        return self.f.L_hat if self.f.has_constants else rational(self.in_floats().smoothness)

    @property
    def smoothness(self) -> Rational:
        """An L̂ with which (48) holds for this step: the problem's, or else about the least."""
        return self.L_hat

    @property
    def within_reach(self) -> Rational:
        """Twice the decrease that a step along the direction is sure to be able to gain."""
        return self.decrement / self.L_hat

    @property
    def steepness(self) -> float:
        """The rate at which f may change, for a step of unit length in the H-seminorm."""
        return math.sqrt(self.newton_decrement)

    @cached_property
    def error(self) -> StepError:
        """The bound on what rounding in float64 may do to the step."""
        return plain_step_error(self, self.ceiling, self._amplification, self.condition)

    @cached_property
    def n(self) -> Vector:
        return -least_solution(self.H, self.g)

    @cached_property
    def direction(self) -> Vector:
        """The vector −S(SᵀHS)†Sᵀg."""
        return -(self.S @ least_solution(self._sketched_hessian, self.g @ self.S))

    @cached_property
    def sketched_rank(self) -> int:
        return rank(self._sketched_hessian)

    @property
    def is_regular(self) -> bool:
        """Whether SᵀHS is invertible."""
        return self.sketched_rank == self.s

    @cached_property
    def ceiling(self) -> float:
        """A bound on ‖H‖ at every point, against which a plainly computed Hessian is rounded."""
        return float(self.f.greatest_trace())

    @cached_property
    def condition(self) -> float:
        """The number ‖H‖‖S‖²‖(SᵀHS)†‖, or cond H if that is more, since (8) goes through H†."""
        least = np.linalg.eigvalsh(self._float_hessian)[-rank(self.H)]
        return self.ceiling * max(self._amplification, 1 / least) if least > 0 else np.inf

    def number(self, values: Any) -> Any:
        """Return floats in the trial's own arithmetic."""
        return exact(values)

    def inner(self, u: Vector, v: Vector) -> Rational:
        """Return uᵀHv."""
        return u @ self.H @ v

    def decrease(self, z: Array) -> tuple[Rational, float]:
        """Return f(x) − f(z), and a bound on its rounding."""
        return self.value - self.f.value(exact(z)), 0.0

    def is_fair(self, limits: Limits, precision: Precision) -> bool:
        """Return whether any honest solver gets this step right."""
        if largest_margin(self.f, floats(self.x)) > limits.margin:
            return False
        if self.condition > limits.condition:
            return False
        if not self.f.has_constants and self.smoothness > 2**MOST_HALVINGS:
            return False
        return self.is_regular or self._rank_survives(precision)

    def in_floats(self) -> "FloatTrial":
        return FloatTrial(FloatPoint(CoreModel(self.f.core), floats(self.x)), floats(self.S))

    def at_larger_scales(self) -> list["ExactTrial"]:
        """Return the trial on scaled copies of its problem, if that can be scaled."""
        return [ExactTrial(f, x, self.S) for f, x in at_larger_scales(self.f, floats(self.x))]

    def with_other_rounding(self, *, may_rescale: bool) -> list["ExactTrial"]:
        """Return trials with the same answer and other rounding, if pinv may invert noise here."""
        if self.is_regular or self.sketched_rank == 0:
            return []
        reversed_S = self.S[:, ::-1]
        if may_rescale:
            copies = [reversed_S * 3, self.S * 5, reversed_S * 7]
        else:
            copies = [reversed_S, np.roll(self.S, 1, axis=1), np.roll(reversed_S, 1, axis=1)]
        return [ExactTrial(self.f, self.x, S) for S in copies]

    @cached_property
    def _float_hessian(self) -> Array:
        return floats(self.H)

    @cached_property
    def _sketched_hessian(self) -> Matrix:
        return product(self.S.T, self.H, self.S)

    @cached_property
    def _amplification(self) -> float:
        """The number ‖S‖²‖(SᵀHS)†‖."""
        if self.sketched_rank == 0:
            return 0.0
        S = floats(self.S)
        least = np.linalg.eigvalsh(S.T @ self._float_hessian @ S)[-self.sketched_rank]
        return float(np.linalg.norm(S, 2) ** 2 / least) if least > 0 else np.inf

    def _rank_survives(self, precision: Precision) -> bool:
        """Return whether rounding leaves a singular SᵀHS with no noise for pinv to invert."""
        S = floats(self.S).astype(precision.name)
        H = self._float_hessian.astype(precision.name)
        if self.sketched_rank == 0:  # then only exact zeros will do
            return not (np.abs(H) @ np.abs(S)).any()
        M = dense(S.T @ H @ S)
        singular_values = np.linalg.svd(M, compute_uv=False)
        eigenvalues = np.sort(np.abs(np.linalg.eigvalsh(M)))[::-1]
        term_sizes = dense(np.abs(S.T) @ np.abs(H) @ np.abs(S))
        if np.linalg.norm(term_sizes, 2) > 4 * singular_values[0]:  # the terms cancel
            return False
        spectra = (singular_values, eigenvalues)
        return all(values[self.sketched_rank] <= MAX_NOISE * values[0] for values in spectra)


@dataclass(frozen=True, eq=False)
class FloatPoint:
    """A problem at a point."""

    model: Model
    x: Array
    precision: Precision = FLOAT64  # the coarsest in which the problem's functions may work

    @cached_property
    def value(self) -> float:
        return self.model.value(self.x)

    @cached_property
    def g(self) -> Array:
        return self.model.gradient(self.x)

    @cached_property
    def units(self) -> Array:
        """The square roots of the diagonal of H."""
        return dense(np.sqrt(self.model.diagonal(self.x).clip(0)))

    @cached_property
    def remaining(self) -> float:
        """The Newton decrement, with the diagonal of H in place of H."""
        curved = self.units > 0
        return float(np.sum((self.g[curved] / self.units[curved]) ** 2))

    def is_under_way(self, first: "FloatPoint", fraction: float) -> bool:
        """Return whether a run from `first` has not blown up, and has this fraction left to go."""
        is_tame = self.value - first.value <= abs(first.value) + first.remaining
        return is_tame and self.remaining > fraction * first.remaining


@dataclass(frozen=True, eq=False)
class FloatTrial:
    """A `Trial` in floats. It is fair only if SᵀHS is regular, apart from its zero rows."""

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
        """The size of f(x)."""
        return abs(self.at.value)

    @property
    def arguments(self) -> tuple[Any, Array, Array]:
        return self.at.model.for_solver, self.x, self.S

    @property
    def direction(self) -> Array:
        return self._direction_and_condition[0]

    @property
    def condition(self) -> float:
        return max(self._direction_and_condition[1], self.least_condition)

    @cached_property
    def decrement(self) -> float:
        """The number gᵀS(SᵀHS)†Sᵀg."""
        return max(0.0, float(-self.at.g @ self.direction))

    @property
    def L_hat(self) -> float:
        return self.at.model.L_hat or self.smoothness

    @cached_property
    def smoothness(self) -> float:
        return self._least_smoothness(self.at.model.L_hat or 1.0)

    @property
    def within_reach(self) -> float:
        # On real data the problem's L̂ is far too large to tell what a step can gain.
        return self.decrement / self.least_smoothness

    @cached_property
    def least_smoothness(self) -> float:
        """About the least L̂ ≥ 1 for this step, so that 1/L̂ is the length that a search needs."""
        return self._least_smoothness(1.0)

    @property
    def steepness(self) -> float:
        return math.sqrt(self.decrement)

    @property
    def error(self) -> StepError:
        at = self.at
        return measured_step_error(self.condition, self.decrement, at.value, at.g, at.units, at.x)

    def number(self, values: Any) -> Any:
        return values

    def inner(self, u: Array, v: Array) -> float:
        V = u[:, None] if u is v else np.column_stack([u, v])
        return float(self.at.model.gram(self.x, V)[0, -1])

    def decrease(self, z: Array) -> tuple[float, float]:
        size = self.value + np.abs(self.at.g * z).sum()
        noise = SHORT_SUMS * self.at.precision.coarseness * size
        return self.at.value - min(self.at.model.value(z), OUTSIDE), float(noise)

    def is_fair(self, limits: Limits, precision: Precision) -> bool:
        return math.isfinite(self.at.value) and self.condition <= limits.condition

    def in_floats(self) -> Self:
        return self

    def at_larger_scales(self) -> list[Self]:
        return []

    def with_other_rounding(self, *, may_rescale: bool) -> list[Self]:
        return []

    @cached_property
    def _direction_and_condition(self) -> tuple[Array, float]:
        sketched_hessian = self.at.model.gram(self.x, self.S)
        curved = sketched_hessian.diagonal() != 0
        if not curved.any():
            return np.zeros(len(self.x)), 1.0
        S = self.S[:, curved]
        values, vectors = np.linalg.eigh(sketched_hessian[np.ix_(curved, curved)])
        kept = values > 1e-14 * abs(values[-1])
        coefficients = vectors[:, kept] @ (self.at.g @ S @ vectors[:, kept] / values[kept])
        # Terms of this size may cancel in forming SᵀHS.
        largest = max(values[-1], (self.at.units**2 @ S**2).max())
        condition = largest / values[0] if kept[0] else math.inf
        return dense(-S @ coefficients), condition

    def _least_smoothness(self, lowest: float) -> float:
        """Return about the least L̂, from `lowest` up, with which this step meets (48)."""
        for L_hat in lowest * np.array([1, MILD, *2.0 ** np.arange(1, 60)]):
            decrease, noise = self.decrease(self.x + self.direction / L_hat)
            if decrease + noise >= (1 - self.at.precision.tolerance) * self.decrement / (2 * L_hat):
                break
        return float(L_hat)


Trial: TypeAlias = ExactTrial | FloatTrial
