"""The situations that the paper's statements are about, with their exact quantities."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from theory_checks._support.rationals import Matrix, Rational, Vector, floats
from theory_checks.engine.case import Case
from theory_checks.oracles.exact import Bracket, pinv, sketched_inverse
from theory_checks.oracles.expectations import Law, exact_rho, expected_gaps
from theory_checks.oracles.functions import Function


@dataclass(frozen=True, eq=False)
class Point(Case, tag="point"):
    """A function at a point."""

    f: Function
    x: Vector

    def verify(self) -> None:
        self.require_shape("x", self.f.dim)

    @cached_property
    def value(self) -> Rational:
        return self.f.value(self.x)

    @cached_property
    def gap(self) -> Rational:
        return self.value - self.f.minimum

    @cached_property
    def g(self) -> Vector:
        return self.f.gradient(self.x)

    @cached_property
    def H(self) -> Matrix:
        return self.f.hessian(self.x)

    @cached_property
    def H_dagger(self) -> Matrix:
        return pinv(self.H)

    @cached_property
    def n(self) -> Vector:
        """The Newton direction −H†g."""
        return -self.H_dagger @ self.g

    @cached_property
    def newton_decrement(self) -> Rational:
        """‖g‖²_H†."""
        return -self.g @ self.n

    def square(self, v: Vector) -> Rational:
        """Return ‖v‖²_H."""
        return v @ self.H @ v

    def T(self, z: Vector) -> Rational:
        """Return the model T(z, x) of (3)."""
        return self.value + self.g @ (z - self.x) + self.f.L_hat * self.square(z - self.x) / 2


@dataclass(frozen=True, eq=False)
class Pair(Point, tag="pair"):
    """A point x, and another point z of the same level set."""

    z: Vector

    def verify(self) -> None:
        super().verify()
        self.require_shape("z", self.f.dim)

    @cached_property
    def p(self) -> Vector:
        return self.z - self.x

    @cached_property
    def rise(self) -> Rational:
        """Twice the height of f above its tangent at x, which (3) and (4) compare with ‖p‖²_H."""
        return 2 * (self.f.value(self.z) - self.value - self.g @ self.p)


@dataclass(frozen=True, eq=False)
class SketchedIterate(Point, tag="sketched-iterate"):
    """One step of Algorithm 1."""

    S: Matrix

    def verify(self) -> None:
        super().verify()
        self.require_shape("S", self.f.dim, None)

    @cached_property
    def K(self) -> Matrix:
        return sketched_inverse(self.H, self.S)

    @cached_property
    def direction(self) -> Vector:
        return -self.K @ self.g

    @cached_property
    def decrement(self) -> Rational:
        """gᵀS(SᵀHS)†Sᵀg."""
        return -self.g @ self.direction

    @cached_property
    def next(self) -> Vector:
        return self.x + self.direction / self.f.L_hat


@dataclass(frozen=True, eq=False)
class RandomIterate(Point, tag="random-iterate"):
    """Steps of Algorithm 1 under a finite law."""

    law: Law
    steps: int = 1

    def verify(self) -> None:
        super().verify()
        self.law.require_shape("matrices", None, self.f.dim, None)
        self.require_between("steps", 0, 100)

    @cached_property
    def outcomes(self) -> list[SketchedIterate]:
        outcomes = [SketchedIterate(self.f, self.x, S) for S in self.law.matrices]
        for outcome in outcomes:
            vars(outcome).update(g=self.g, H=self.H)  # fills their caches
        return outcomes

    @cached_property
    def G(self) -> Matrix:
        return self.law.mean(outcome.K for outcome in self.outcomes)

    @cached_property
    def rho(self) -> Bracket:
        return exact_rho(self.H, self.G)

    @cached_property
    def least_rho(self) -> Rational:
        """A lower bound on ρ(z) for every z: more curvature lowers G, and less raises H†."""
        least, most = self.f.hessian_bounds()
        return exact_rho(least, self.law.G(most)).lower

    @cached_property
    def expected_decrease(self) -> Rational:
        """f(x) − E f(x₊)."""
        return self.value - self.law.mean(self.f.value(outcome.next) for outcome in self.outcomes)

    @cached_property
    def gaps(self) -> list[Rational]:
        """E f(x_k) − f* for k ≤ steps, where f is quadratic."""
        return expected_gaps(self.H, -self.n, self.law, self.f.L_hat, self.steps)

    def tree_gap(self, step: Callable[[SketchedIterate], Vector] | None = None) -> Rational:
        """Return E f(x_k) − f* at k = steps, over every sequence of sketches.

        `step` gives x₊. By default it is Algorithm 1's, rounded to keep the fractions short.
        """

        def mean_value(at: RandomIterate, steps: int) -> Rational:
            if steps == 0:
                return at.value
            points = (step(outcome) if step else floats(outcome.next) for outcome in at.outcomes)
            successors = (RandomIterate(at.f, x, at.law) for x in points)
            return self.law.mean(mean_value(successor, steps - 1) for successor in successors)

        return mean_value(self, self.steps) - self.f.minimum
