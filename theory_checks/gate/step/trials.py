"""A trial is one step to ask of a solver, with its right answer: here, in exact arithmetic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks._support.rationals import Matrix, Rational, Vector, exact, floats
from theory_checks.gate.precision import Limits, Precision
from theory_checks.gate.problems.families import at_larger_scales, family_of, largest_margin
from theory_checks.gate.step.float_trials import FloatPoint, FloatTrial, model_of
from theory_checks.oracles.exact import least_solution, product, rank
from theory_checks.oracles.rounding import StepError, plain_step_error
from theory_checks.strategies.cases import SketchedIterate

# numpy's pinv cuts at 10⁻¹⁵ of the largest singular value, also in float32, and inverts any noise
# above that.
MAX_NOISE = 2 * EPSILON


class Trial(Protocol):
    """A problem, a point x and a sketch S. Its numbers are exact, or else all floats."""

    # A trial counts if the error that it allows is under this fraction of the step, whatever the
    # precision.
    COARSEST: ClassVar[float]

    @property
    def x(self) -> Any: ...
    @property
    def L_hat(self) -> Any: ...
    @property
    def value(self) -> Any:
        """The size of f(x)."""

    @property
    def arguments(self) -> tuple[Any, Array, Array]:
        """The problem, x and S, as the solver is given them."""

    @property
    def direction(self) -> Any:
        """The vector −S(SᵀHS)†Sᵀg."""

    @property
    def decrement(self) -> Any:
        """The number gᵀS(SᵀHS)†Sᵀg."""

    @property
    def smoothness(self) -> Any:
        """An L̂ with which (48) holds for this step: the problem's, or else about the least."""

    @property
    def within_reach(self) -> Any:
        """Twice the decrease that a step along the direction is sure to be able to gain."""

    @property
    def steepness(self) -> float:
        """The rate at which f may change, for a step of unit length in the H-seminorm."""

    @property
    def error(self) -> StepError:
        """The bound on what rounding in float64 may do to the step."""

    @property
    def is_regular(self) -> bool:
        """Whether SᵀHS is invertible."""

    def number(self, values: Any) -> Any:
        """Return floats in the trial's own arithmetic."""

    def inner(self, u: Any, v: Any) -> Any:
        """Return uᵀHv."""

    def decrease(self, z: Array) -> tuple[Any, float]:
        """Return f(x) − f(z), and a bound on its rounding."""

    def is_fair(self, limits: Limits, precision: Precision) -> bool:
        """Return whether any honest solver gets this step right."""

    def in_floats(self) -> FloatTrial:
        """Return the same trial in floats."""

    def at_larger_scales(self) -> Sequence[Self]:
        """Return the trial on scaled copies of its problem, if that can be scaled."""

    def with_other_rounding(self, *, may_rescale: bool) -> Sequence[Self]:
        """Return trials with the same answer and other rounding, if pinv may invert noise here."""


@dataclass(frozen=True, eq=False)
class ExactTrial(SketchedIterate, tag="trial"):
    """A `Trial` on a small problem, in rationals. It is also the case that is saved."""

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

    def is_posed_by(self, source: Any) -> bool:
        """Return whether the `ProblemSource` has its family."""
        return self.problem in source.families

    def as_trial(self, source: object) -> Self:
        """Return itself. A case in floats has to build its trial from the source."""
        return self

    @property
    def arguments(self) -> tuple[Any, Array, Array]:
        return self.f.core, floats(self.x), floats(self.S)

    @property
    def L_hat(self) -> Rational:
        return self.f.L_hat

    @property
    def smoothness(self) -> Rational:
        return self.f.L_hat

    @property
    def within_reach(self) -> Rational:
        return self.decrement / self.f.L_hat

    @property
    def steepness(self) -> float:
        return math.sqrt(self.newton_decrement)

    @cached_property
    def error(self) -> StepError:
        return plain_step_error(self, self.ceiling, self._amplification, self.condition)

    @cached_property
    def n(self) -> Vector:
        return -least_solution(self.H, self.g)

    @cached_property
    def direction(self) -> Vector:
        return -(self.S @ least_solution(self._sketched_hessian, self.g @ self.S))

    @cached_property
    def sketched_rank(self) -> int:
        return rank(self._sketched_hessian)

    @property
    def is_regular(self) -> bool:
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
        return exact(values)

    def inner(self, u: Vector, v: Vector) -> Rational:
        return u @ self.H @ v

    def decrease(self, z: Array) -> tuple[Rational, float]:
        return self.value - self.f.value(exact(z)), 0.0

    def is_fair(self, limits: Limits, precision: Precision) -> bool:
        if largest_margin(self.f, floats(self.x)) > limits.margin:
            return False
        if self.condition > limits.condition:
            return False
        return self.is_regular or self._rank_survives(precision)

    def in_floats(self) -> FloatTrial:
        return FloatTrial(FloatPoint(model_of(self.f.core), floats(self.x)), floats(self.S))

    def at_larger_scales(self) -> list["ExactTrial"]:
        return [ExactTrial(f, x, self.S) for f, x in at_larger_scales(self.f, floats(self.x))]

    def with_other_rounding(self, *, may_rescale: bool) -> list["ExactTrial"]:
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
