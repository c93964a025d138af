"""Convex test problems in rational arithmetic, each of which can give its `rsn_core` version."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import rsn_core
from rsn_core._support.arrays import EPSILON, Array
from theory_checks._support.errors import Undecided
from theory_checks._support.rationals import Matrix, Rational, Vector, exact, floats, rational
from theory_checks.engine.case import Case
from theory_checks.oracles.exact import identity, is_psd, largest_eigenvalue, pinv, product
from theory_checks.oracles.float_glm import FloatGLM, damped_newton, scaled_newton_direction
from theory_checks.oracles.losses import ORACLE_LOSSES, RATIONALS, Derivatives, OracleLoss, psi

SHAPES: dict[str, Callable[[Any], Derivatives]] = {
    "t": lambda t: (t, t * 0 + 1, t * 0),
    "t^2": lambda t: (t**2, 2 * t, t * 0 + 2),
    "t^4": lambda t: (t**4, 4 * t**3, 12 * t**2),
    "t^4/(1+t^2)": psi,
}


class Function(Case):
    """A convex function in rationals, with a minimiser and the constants claimed for it."""

    minimizer: Vector
    L_hat: Rational
    mu_hat: Rational

    @property
    def dim(self) -> int:
        return len(self.minimizer)

    @property
    def core(self) -> rsn_core.Problem:
        """The same function, as `rsn_core` computes it."""
        raise NotImplementedError

    @property
    def has_constants(self) -> bool:
        """Whether it has a finite L̂, which a loss that flattens out lacks without a ridge."""
        return True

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
        """Return H_lo and H_hi, with H_lo ⪯ H(x) ⪯ H_hi for every x."""
        raise NotImplementedError

    def greatest_trace(self) -> Rational:
        """Return tr H_hi, which bounds the trace of every Hessian."""
        return self.hessian_bounds()[1].trace()

    def sensitivity(self, x: Vector) -> tuple[Array, float]:
        """Return how far rounding may move g and H at x in floats, in units of ε.

        The first is an absolute error for each entry of g, and the second a relative error of H.
        """
        return np.abs(floats(self.gradient(x))), 1.0


@dataclass(frozen=True, eq=False)
class Quadratic(Function, tag="quadratic"):
    """f(x) = ‖x − minimizer‖²_H / 2, with the constants that are claimed for it."""

    H: Matrix
    minimizer: Vector
    L_hat: Rational = 1
    mu_hat: Rational = 1

    def verify(self) -> None:
        self.require_shape("minimizer", None)
        self.require_shape("H", self.dim, self.dim)
        self.require_shape("L_hat")
        self.require_shape("mu_hat")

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
    """The GLM (26), with the constants (27). Only `core` and `undeclared` use `rsn_core`."""

    X: Matrix
    y: Vector
    loss: str
    l2: Rational

    def verify(self) -> None:
        self.require_shape("X", None, None)
        self.require_shape("y", len(self.X))
        self.require_shape("l2")
        self.require_among("loss", ORACLE_LOSSES)

    @property
    def dim(self) -> int:
        return int(self.X.shape[1])

    @property
    def twin(self) -> OracleLoss:
        """The oracle's version of the loss."""
        return ORACLE_LOSSES[self.loss]

    @cached_property
    def core(self) -> rsn_core.GLM:
        """The `rsn_core` version, with this L̂ declared, so that both take steps of one length."""
        model = self.undeclared()
        vars(model)["L_hat"] = float(self.L_hat) if self.has_constants else math.inf
        return model

    @property
    def has_constants(self) -> bool:
        return bool(self.l2 > 0 or self.twin.u > 0)

    def undeclared(self) -> rsn_core.GLM:
        """Return the `rsn_core` version, left to find its own constants."""
        return rsn_core.GLM(floats(self.X), floats(self.y), self.loss, float(self.l2))

    def formula_27(self, sigma_squared: Rational) -> Rational:
        """Return L̂ of (27), given the square of the largest singular value of X."""
        ridge = len(self.y) * self.l2
        return (self.twin.ell * sigma_squared + ridge) / (self.twin.u * sigma_squared + ridge)

    @cached_property
    def L_hat(self) -> Rational:
        """L̂ of (27), rounded up by about 10⁻¹³ to a float."""
        if self.twin.u == self.twin.ell or not self.X.any():
            return rational(1)
        wide = self.X if len(self.y) <= self.dim else self.X.T
        gram = product(wide, wide.T)
        top = rational(np.linalg.eigvalsh(floats(gram))[-1] * (1 + 2**-43))
        if not is_psd(top * identity(len(gram)) - gram):
            top = largest_eigenvalue(gram).upper
        return rational(math.nextafter(float(self.formula_27(top)), math.inf))

    @cached_property
    def mu_hat(self) -> Rational:
        return 1 / self.L_hat

    @cached_property
    def minimizer(self) -> Vector:
        """A point found in floats, whose value is certified to be within 10⁻¹⁶ of f*.

        That value is at least f*, so gaps from it are too small if anything, and raise no alarm.
        """
        f = FloatGLM(floats(self.X), floats(self.y), self.loss, float(self.l2))
        noise = 8 * EPSILON * np.abs(f.y) @ np.abs(f.X) / f.samples
        found = damped_newton(
            f,
            np.zeros(self.dim),
            newton_direction=lambda x, g: scaled_newton_direction(f.hessian(x), g),
            is_done=lambda x, g: all(abs(g) <= noise),
        )
        x = exact(found)
        g = self.gradient(x)
        excess = g @ pinv(self.hessian_bounds()[0]) @ g / 2
        if excess > rational(1e-16) * (1 + self.value(x)):
            raise Undecided(f"the oracle's minimum may be {float(excess):.3g} too high")
        return x

    def value(self, x: Vector) -> Rational:
        return self._derivatives(x)[0].sum() / len(self.y) + self.l2 * (x @ x) / 2

    def gradient(self, x: Vector) -> Vector:
        return self._derivatives(x)[1] @ self.X / len(self.y) + self.l2 * x

    def hessian(self, x: Vector) -> Matrix:
        return self._hessian(self._derivatives(x)[2])

    def hessian_bounds(self) -> tuple[Matrix, Matrix]:
        return self._hessian(self.twin.u), self._hessian(self.twin.ell)

    def greatest_trace(self) -> Rational:
        return self.twin.ell * (self.X * self.X).sum() / len(self.y) + self.l2 * self.dim

    def sensitivity(self, x: Vector) -> tuple[Array, float]:
        # A margin is off by ε|X||x|. That moves φ′ by ℓ times as much, and log φ″ by under 3 times.
        abs_X = np.abs(floats(self.X))
        abs_x = np.abs(floats(x))
        margin_noise = abs_X @ abs_x + np.abs(floats(self.y))
        gradient_noise = 2 * margin_noise @ abs_X / len(self.y) + float(self.l2) * abs_x
        return gradient_noise, 1 + 3 * margin_noise.max()

    def _derivatives(self, x: Vector) -> Matrix:
        """Return three rows: φ, φ′ and φ″ at each sample."""
        samples = zip(self.X @ x, self.y, strict=True)
        return np.array([self.twin.derivatives(t, y, RATIONALS) for t, y in samples]).T

    def _hessian(self, curvatures: Vector) -> Matrix:
        """Return the Hessian for these φ″, which are one for each sample or one for all."""
        return product(self.X.T * (curvatures / len(self.y)), self.X) + self.l2 * identity(self.dim)


@dataclass(frozen=True, eq=False)
class RidgeSum(Function, tag="ridge-sum"):
    """f(x) = Σ weightᵢ·shapeᵢ(rowᵢᵀx): the counterexamples that no quadratic or GLM gives."""

    shapes: list[str]
    weights: Vector
    rows: Matrix
    L_hat: Rational = 1
    mu_hat: Rational = 1

    def verify(self) -> None:
        self.require_shape("weights", len(self.shapes))
        self.require_shape("rows", len(self.shapes), None)
        if not set(self.shapes) <= set(SHAPES):
            raise ValueError(f"its shapes are not all among {', '.join(SHAPES)}")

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
        """Return three rows: the value, slope and curvature of each weighted term."""
        terms = zip(self.shapes, self.rows @ x, strict=True)
        derivatives = [SHAPES[shape](t) for shape, t in terms]
        return np.array(derivatives).T * self.weights
