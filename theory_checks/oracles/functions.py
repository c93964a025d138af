"""Convex functions in rational arithmetic, each beside its float twin from `rsn_core`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from mpmath import MPContext

import rsn_core
from rsn_core.arrays import Array
from theory_checks.oracles.exact import identity, pinv, product
from theory_checks.plain import Case
from theory_checks.rationals import Matrix, Rational, Vector, exact, floats, rational

Jet: TypeAlias = tuple[Any, Any, Any]  # a value, and its first and second derivatives

PRECISE = MPContext()
PRECISE.prec = 160  # no inequality checked here is tighter than 2⁻¹⁰⁰, unless it is an equality
FAR_MARGIN = 2000  # e^-2000 is far below any float, and keeps the fractions finite


def psi(t: Any) -> Jet:
    """ψ = t⁴/(1 + t²): convex and smooth, yet flat at 0."""
    q = 1 + t * t
    return t**4 / q, (2 * t**5 + 4 * t**3) / q**2, (2 * t**6 + 6 * t**4 + 12 * t**2) / q**3


def squared_loss(t: Any, y: Any) -> Jet:
    return (t - y) ** 2 / 2, t - y, t * 0 + 1


def rational_loss(t: Any, y: Any) -> Jet:
    value, slope, curvature = psi(t - y)
    return (t - y) ** 2 / 2 + 2 * value / 5, t - y + 2 * slope / 5, 1 + 2 * curvature / 5


def logistic_loss(t: Rational, y: Rational) -> Jet:
    """Only the small tail is rounded, so its relative precision holds at any margin."""
    tail, logarithm = _logistic_tail(min(abs(t), rational(FAR_MARGIN)))
    if y * t >= 0:
        return logarithm, -y * tail, tail * (1 - tail)
    return logarithm - y * t, -y * (1 - tail), tail * (1 - tail)


@lru_cache(maxsize=4096)
def _logistic_tail(margin: Rational) -> tuple[Rational, Rational]:
    """1/(1 + e^m) and log(1 + e^−m)."""
    odds = PRECISE.exp(-precise(margin))
    return from_precise(odds / (1 + odds)), from_precise(PRECISE.log1p(odds))


def precise(value: Rational) -> Any:
    return PRECISE.mpf(int(value.p)) / int(value.q)


def from_precise(value: Any) -> Rational:
    mantissa, exponent = abs(value).man_exp
    return int(PRECISE.sign(value)) * int(mantissa) * rational(2) ** int(exponent)


LOSSES = {"squared": squared_loss, "logistic": logistic_loss, "rational": rational_loss}
SHAPES: dict[str, Callable[[Any], Jet]] = {
    "t": lambda t: (t, t * 0 + 1, t * 0),
    "t^2": lambda t: (t**2, 2 * t, t * 0 + 2),
    "t^4": lambda t: (t**4, 4 * t**3, 12 * t**2),
    "t^4/(1+t^2)": psi,
}


class Function(Case):
    """What every exact function offers."""

    L_hat: Rational
    mu_hat: Rational

    @property
    def dim(self) -> int:
        return len(self.minimizer)

    @property
    def core(self) -> rsn_core.Problem:
        """The same function, as `rsn_core` computes it."""
        raise NotImplementedError

    minimizer: Vector

    @cached_property
    def minimum(self) -> Rational:
        return self.value(self.minimizer)

    def value(self, x: Vector) -> Rational:
        raise NotImplementedError

    def gradient(self, x: Vector) -> Vector:
        raise NotImplementedError

    def hessian(self, x: Vector) -> Matrix:
        raise NotImplementedError

    def hessian_bounds(self) -> tuple[Matrix, Matrix]:
        """H_lo ⪯ H(x) ⪯ H_hi for every x."""
        raise NotImplementedError

    def sensitivity(self, x: Vector) -> tuple[Array, float]:
        """In units of ε: the rounding in each entry of a float gradient, and a Hessian's share."""
        return np.abs(floats(self.gradient(x))), 1.0


@dataclass(frozen=True, eq=False)
class Quadratic(Function, tag="quadratic"):
    """f(x) = ‖x − minimizer‖²_H / 2, with the constants that are claimed for it."""

    H: Matrix
    minimizer: Vector
    L_hat: Rational = 1
    mu_hat: Rational = 1

    @cached_property
    def core(self) -> rsn_core.Quadratic:
        return rsn_core.Quadratic(
            floats(self.H),
            floats(self.minimizer),
            L_hat=float(self.L_hat),
            mu_hat=float(self.mu_hat),
        )

    def value(self, x: Vector) -> Rational:
        return (x - self.minimizer) @ self.gradient(x) / 2

    def gradient(self, x: Vector) -> Vector:
        return self.H @ (x - self.minimizer)

    def hessian(self, x: Vector) -> Matrix:
        return self.H

    def hessian_bounds(self) -> tuple[Matrix, Matrix]:
        return self.H, self.H

    def sensitivity(self, x: Vector) -> tuple[Array, float]:
        return np.abs(floats(self.H)) @ np.abs(floats(x - self.minimizer)), 1.0


@dataclass(frozen=True, eq=False)
class GLM(Function, tag="glm"):
    """(26). Its constants are those that `rsn_core` computes, so a wrong one breaks the lemmas."""

    X: Matrix
    y: Vector
    loss: str
    l2: Rational

    @property
    def dim(self) -> int:
        return int(self.X.shape[1])

    @cached_property
    def core(self) -> rsn_core.GLM:
        return rsn_core.GLM(floats(self.X), floats(self.y), self.loss, float(self.l2))

    @cached_property
    def L_hat(self) -> Rational:
        return rational(self.core.L_hat)

    @cached_property
    def mu_hat(self) -> Rational:
        return rational(self.core.mu_hat)

    @cached_property
    def minimizer(self) -> Vector:
        """A float solver's answer, certified here. Its value is ≥ f*, which raises no alarm."""
        x = exact(rsn_core.minimize(self.core, sketch="identity", tol=1e-12, max_iter=20).x)
        g = self.gradient(x)
        excess = g @ pinv(self.hessian_bounds()[0]) @ g / 2
        if excess > rational(1e-16) * (1 + self.value(x)):
            raise ArithmeticError(f"rsn_core's minimum may be {float(excess):.3g} too high")
        return x

    def value(self, x: Vector) -> Rational:
        return self._losses(x)[0].sum() / len(self.y) + self.l2 * (x @ x) / 2

    def gradient(self, x: Vector) -> Vector:
        return self._losses(x)[1] @ self.X / len(self.y) + self.l2 * x

    def hessian(self, x: Vector) -> Matrix:
        return self._hessian(self._losses(x)[2])

    def hessian_bounds(self) -> tuple[Matrix, Matrix]:
        loss = self.core.loss
        return self._hessian(rational(loss.u)), self._hessian(rational(loss.ell))

    def sensitivity(self, x: Vector) -> tuple[Array, float]:
        # A margin is off by ε|X||x|. That moves φ′ by ℓ times as much, and log φ″ by under 3 times.
        X, size = np.abs(self.core.X), np.abs(floats(x))
        margins = X @ size + np.abs(self.core.y)
        return 2 * margins @ X / len(X) + self.core.l2 * size, 1 + 3 * margins.max()

    def _losses(self, x: Vector) -> Matrix:
        return np.array(list(map(LOSSES[self.loss], self.X @ x, self.y))).T

    def _hessian(self, curvatures: Vector) -> Matrix:
        return product(self.X.T * (curvatures / len(self.y)), self.X) + self.l2 * identity(self.dim)


@dataclass(frozen=True, eq=False)
class RidgeSum(Function, tag="ridge-sum"):
    """f(x) = Σ weightᵢ·shapeᵢ(rowᵢᵀx): the counterexamples that no quadratic or GLM gives."""

    shapes: list[str]
    weights: Vector
    rows: Matrix
    L_hat: Rational = 1
    mu_hat: Rational = 1

    @property
    def dim(self) -> int:
        return int(self.rows.shape[1])

    @cached_property
    def core(self) -> rsn_core.Objective:
        return rsn_core.Objective(
            self.dim,
            lambda x: float(self.value(exact(x))),
            lambda x: floats(self.gradient(exact(x))),
            lambda x: floats(self.hessian(exact(x))),
            L_hat=float(self.L_hat),
        )

    def value(self, x: Vector) -> Rational:
        return self._terms(x)[0].sum()

    def gradient(self, x: Vector) -> Vector:
        return self._terms(x)[1] @ self.rows

    def hessian(self, x: Vector) -> Matrix:
        return (self.rows.T * self._terms(x)[2]) @ self.rows

    def _terms(self, x: Vector) -> Matrix:
        jets = [SHAPES[shape](t) for shape, t in zip(self.shapes, self.rows @ x, strict=True)]
        return np.array(jets).T * self.weights
