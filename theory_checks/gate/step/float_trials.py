"""A problem of any size in floats, and a step to ask of a solver on it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

import rsn_core
from rsn_core._support.arrays import Array, dense
from theory_checks.gate.precision import FLOAT64, Limits, Precision
from theory_checks.measures.shown_problems import LeastSquares, require_formable
from theory_checks.oracles.float_glm import FloatGLM
from theory_checks.oracles.rounding import SHORT_SUMS, StepError, measured_step_error

MAX_HESSIAN_DIM = 10_000  # where H takes 800 MB
OUTSIDE = 1e300  # stands for f outside its domain
MILD = 1.5  # the L̂ up to which a line search is held to a large share of the decrease


class Model(Protocol):
    """A problem in floats. Only `hessian` need form a d × d matrix."""

    @property
    def dim(self) -> int: ...
    @property
    def L_hat(self) -> float | None: ...
    @property
    def ridge(self) -> float | None: ...
    @property
    def for_solver(self) -> Any:
        """The problem that the solver is sent, or None if its own process builds it."""

    @property
    def for_sketch(self) -> Any:
        """The problem, with an X, that a sketch is shown if it asks for `problem`."""

    def value(self, x: Array) -> float: ...
    def gradient(self, x: Array) -> Array: ...
    def hessian(self, x: Array) -> Array: ...
    def diagonal(self, x: Array) -> Array:
        """Return the diagonal of H(x)."""

    def gram(self, x: Array, V: Array) -> Array:
        """Return VᵀH(x)V."""


@dataclass(frozen=True)
class _CoreModel:
    """A problem of `rsn_core`, in this process."""

    f: Any = field(repr=False)
    is_sent: bool = True  # to the solver with each call

    @property
    def dim(self) -> int:
        return int(self.f.dim)

    @property
    def L_hat(self) -> float:
        return float(self.f.L_hat)

    @property
    def for_solver(self) -> Any:
        return self.f if self.is_sent else None

    def value(self, x: Array) -> float:
        return float(self.f.value(x))

    def gradient(self, x: Array) -> Array:
        return dense(self.f.gradient(x))

    def hessian(self, x: Array) -> Array:
        require_formable(self.dim, limit=MAX_HESSIAN_DIM)
        return dense(self.f.hessian(x))


class QuadraticModel(_CoreModel):
    """The `Model` of an `rsn_core.Quadratic`."""

    ridge = None

    @property
    def for_sketch(self) -> LeastSquares:
        shown = LeastSquares(self.f.H)
        shown.minimizer = self.f.minimizer
        return shown

    def diagonal(self, x: Array) -> Array:
        return dense(self.f.H.diagonal())

    def gram(self, x: Array, V: Array) -> Array:
        return dense(V.T @ self.f.H @ V)


class GLMModel(_CoreModel):
    """The `Model` of an `rsn_core.GLM`."""

    @property
    def ridge(self) -> float:
        return float(self.f.l2)

    @property
    def for_sketch(self) -> Any:
        return self.f

    def diagonal(self, x: Array) -> Array:
        return FloatGLM.of(self.f).diagonal(x)

    def gram(self, x: Array, V: Array) -> Array:
        return FloatGLM.of(self.f).gram(x, V)


def model_of(f: rsn_core.Problem) -> Model:
    """Return the model of a quadratic or a GLM."""
    return GLMModel(f) if isinstance(f, rsn_core.GLM) else QuadraticModel(f)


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
        return self.decrement / self._least_smoothness(1.0)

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
