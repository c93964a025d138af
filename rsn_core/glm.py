"""Generalized linear models (26) and their constants (27)."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rsn_core.arrays import Array, DenseOrSparse, checked, look_up
from rsn_core.losses import LOSSES


class GLM:
    """f(x) = mean φ(Xx; y) + l2‖x‖²/2."""

    def __init__(
        self, X: DenseOrSparse, y: ArrayLike, loss: str = "logistic", l2: float = 1e-3
    ) -> None:
        self.X = checked("X", X, (None, None))
        self.samples, self.dim = self.X.shape
        self.y = checked("y", y, (self.samples,))
        self.loss = look_up("loss", loss, LOSSES)
        self.l2 = float(l2)

    @cached_property
    def L_hat(self) -> float:
        """L̂ of (27)."""
        top = float(np.linalg.norm(self.X, 2)) ** 2 / self.samples
        if self.loss.u == self.loss.ell or top == 0:
            return 1.0
        least = self.loss.u * top + self.l2
        return (self.loss.ell * top + self.l2) / least if least > 0 else np.inf

    @property
    def mu_hat(self) -> float:
        """μ̂ of (27)."""
        return 1 / self.L_hat

    def value(self, x: Array) -> float:
        return float(self.loss.value(self.X @ x, self.y).mean() + self.l2 * (x @ x) / 2)

    def gradient(self, x: Array) -> Array:
        return self.X.T @ self.loss.slope(self.X @ x, self.y) / self.samples + self.l2 * x

    def hessian(self, x: Array) -> Array:
        weights = self.loss.curvature(self.X @ x, self.y) / self.samples
        return (self.X.T * weights) @ self.X + self.l2 * np.eye(self.dim)
