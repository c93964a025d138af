"""A step to ask of a solver on a small problem, with its exact answer."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks._support.rationals import Matrix, Rational, Vector, exact, floats, rational
from theory_checks.gate.terms import Terms
from theory_checks.oracles.exact import least_solution, product, rank
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.oracles.rounding import StepError, plain_step_error
from theory_checks.strategies.cases import SketchedIterate

# numpy's pinv cuts at 10⁻¹⁵ of the largest singular value, also in float32, and inverts any noise
# above that.
MAX_NOISE = 2 * EPSILON


@dataclass(frozen=True, eq=False)
class Trial(SketchedIterate, tag="trial"):
    """`FloatTrial` has the same members, in floats."""

    COARSEST: ClassVar[float] = 0  # the allowance at which it counts, whatever the precision

    @property
    def call(self) -> tuple[Any, Array, Array]:
        return self.f.core, floats(self.x), floats(self.S)

    @property
    def L_hat(self) -> Rational:
        return self.f.L_hat

    @property
    def smoothness(self) -> Rational:
        """The L̂ with which (48) is sure to hold."""
        return self.f.L_hat

    @property
    def within_reach(self) -> Rational:
        """Twice what a step along the direction is sure to gain."""
        return self.decrement / self.f.L_hat

    @property
    def steepness(self) -> float:
        """How fast f may change, for a unit step in the H-seminorm."""
        return math.sqrt(self.newton_decrement)

    def number(self, values: Any) -> Any:
        return exact(values)

    def inner(self, u: Vector, v: Vector) -> Rational:
        return u @ self.H @ v

    def decrease(self, z: Array) -> tuple[Rational, float]:
        """f(x) − f(z), and its rounding."""
        return self.value - self.f.value(exact(z)), 0.0

    @cached_property
    def error(self) -> StepError:
        return plain_step_error(self, self.ceiling, self.reach, self.condition)

    @cached_property
    def hessian(self) -> Array:
        return floats(self.H)

    @cached_property
    def sketched_rank(self) -> int:
        return rank(self._sketched_hessian)

    @cached_property
    def n(self) -> Vector:
        return -least_solution(self.H, self.g)

    @cached_property
    def direction(self) -> Vector:
        return -(self.S @ least_solution(self._sketched_hessian, self.g @ self.S))

    @cached_property
    def _sketched_hessian(self) -> Matrix:
        return product(self.S.T, self.H, self.S)

    @cached_property
    def ceiling(self) -> float:
        """‖H‖ at its largest, which is what a plainly computed Hessian is rounded against."""
        return float(self.f.greatest_trace())

    @cached_property
    def reach(self) -> float:
        """‖S‖²‖(SᵀHS)†‖."""
        S = floats(self.S)
        if self.sketched_rank == 0:
            return 0.0
        least = np.linalg.eigvalsh(S.T @ self.hessian @ S)[-self.sketched_rank]
        return float(np.linalg.norm(S, 2) ** 2 / least) if least > 0 else np.inf

    @cached_property
    def condition(self) -> float:
        """‖H‖‖S‖²‖(SᵀHS)†‖, or cond H if that is more, since (8) goes through H†."""
        least = np.linalg.eigvalsh(self.hessian)[-rank(self.H)]
        return self.ceiling * max(self.reach, 1 / least) if least > 0 else np.inf

    @property
    def is_regular(self) -> bool:
        return bool(self.sketched_rank == self.S.shape[1])

    def is_fair(self, terms: Terms) -> bool:
        """Whether any honest solver gets it right."""
        if largest_margin(self.f, floats(self.x)) > terms.limits.margin:
            return False
        if self.condition > terms.limits.condition:
            return False
        S, H = (floats(part).astype(terms.precision.name) for part in (self.S, self.hessian))
        if self.sketched_rank == 0:  # then only exact zeros leave no noise to invert
            return not (np.abs(H) @ np.abs(S)).any()
        if self.is_regular:
            return True
        M = dense(S.T @ H @ S)
        spectra = (np.linalg.svd(M, compute_uv=False), np.sort(np.abs(np.linalg.eigvalsh(M)))[::-1])
        sizes = dense(np.abs(S.T) @ np.abs(H) @ np.abs(S))
        cancels = np.linalg.norm(sizes, 2) > 4 * spectra[0][0]
        return not cancels and all(s[self.sketched_rank] <= MAX_NOISE * s[0] for s in spectra)


def family_of(f: Function) -> str:
    return f.loss if isinstance(f, GLM) else f.tag


def largest_margin(f: Function, x: Array) -> float:
    """Of logistic regression. Other losses do not overflow."""
    if isinstance(f, GLM) and f.loss == "logistic":
        return float(np.abs(floats(f.X) @ x).max())
    return 0.0


def rescaled(f: Function, x: Array, exponent: int) -> tuple[Function, Array, float]:
    """The same problem with its Hessian 4^exponent times as large, and the factor on x."""
    c = rational(2) ** exponent
    if isinstance(f, Quadratic):
        return Quadratic(f.H * c**2, f.minimizer, f.L_hat, f.mu_hat), x, 1.0
    assert isinstance(f, GLM)
    if f.loss == "squared":
        return GLM(f.X * c, f.y * c, f.loss, f.l2 * c**2), x, 1.0
    # These losses have a scale of their own, so the unit of x changes instead of that of f.
    return GLM(f.X * c, f.y, f.loss, f.l2 * c**2), x / float(c), 1 / float(c)
