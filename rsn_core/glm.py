"""Generalized linear models (26) and their constants (27)."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rsn_core._support.arrays import (
    EPSILON,
    Array,
    DenseOrSparse,
    checked,
    dense,
    ignoring_underflow,
    look_up,
)
from rsn_core._support.design_matrix import DesignMatrix, squared_norm
from rsn_core.losses import LOSSES


class GLM:
    """A generalized linear model (26): f(x) = mean φ(Xx; y) + l2·‖x‖²/2.

    It has no intercept. For one, add a column of ones, which `l2` penalises like any other.

    Parameters
    ----------
    X : (samples, features) array or scipy.sparse matrix
        The paper's Aᵀ. It is never changed, and float64 data is not copied; so do not change it.
    y : (samples,) array
        Targets; ±1 for the logistic loss.
    loss : {"logistic", "squared", "rational"}
        log(1 + exp(−yt)) at the margin t; or r²/2, or r²/2 + 2r⁴/(5 + 5r²), in r = t − y.
    l2 : float
        The paper's λ, at least 0.

    Attributes
    ----------
    samples, dim : int
        The shape of X.
    L_hat, mu_hat : float
        The constants (27). They are computed at their first use.

    Raises
    ------
    ValueError
        If an entry is not finite, the shapes differ, or the labels do not suit the loss.

    Examples
    --------
    >>> round(GLM([[2, 0], [0, 1]], [1, -1], l2=0.25).L_hat, 9)
    3.0
    """

    @ignoring_underflow
    def __init__(
        self, X: DenseOrSparse, y: ArrayLike, loss: str = "logistic", l2: float = 1e-3
    ) -> None:
        self.loss = look_up("loss", loss, LOSSES)
        if np.size(l2) != 1:
            raise ValueError(
                "l2 is one number, which applies to every column. For a ridge of w[j] on column j, "
                "pass X / np.sqrt(w) and l2=1, and divide the answer by np.sqrt(w)"
            )
        self.l2 = float(np.asarray(l2).item())
        if not 0 <= self.l2 < np.inf:
            raise ValueError(f"l2 must be finite and at least 0, but is {l2}")
        self._features = DesignMatrix(X)
        self.X = self._features.X
        self.samples: int = self.X.shape[0]
        self.dim: int = self.X.shape[1]
        self.y = checked("y", y, (self.samples,))
        if self.loss.binary and (np.abs(self.y) != 1).any():
            row = int(np.argmax(np.abs(self.y) != 1))
            raise ValueError(
                f"the {loss} loss needs labels of -1 and +1, but y[{row}] is {self.y[row]:g}; "
                "for labels of 0 and 1, pass 2 * y - 1"
            )

    @cached_property
    @ignoring_underflow
    def L_hat(self) -> float:
        """L̂ of (27), rounded up by 0.6% at most; infinite where u = l2 = 0."""
        if self.loss.u == self.loss.ell:
            return 1.0
        top = squared_norm(self.X) / self.samples
        if top == 0:
            return 1.0
        least = self.loss.u * top + self.l2
        if least == 0:
            return np.inf
        return (self.loss.ell * top + self.l2) / least * (1 + 4 * EPSILON)

    @property
    def mu_hat(self) -> float:
        """μ̂ of (27)."""
        return 1 / self.L_hat

    @ignoring_underflow
    def value(self, x: Array) -> float:
        """Return f(x)."""
        return float(self.loss.value(self.X @ x, self.y).mean() + (self.l2 * x) @ x / 2)

    @ignoring_underflow
    def gradient(self, x: Array) -> Array:
        """Return the gradient of f at x."""
        slopes, _ = self.loss.derivatives(self.X @ x, self.y)
        return dense(self.X.T @ slopes) / self.samples + self.l2 * x

    @ignoring_underflow
    def hessian(self, x: Array) -> Array:
        """Return the Hessian of f at x, as a dense d × d array."""
        _, curvatures = self.loss.derivatives(self.X @ x, self.y)
        return weighted_gram(self.X, curvatures) / self.samples + self.l2 * np.eye(self.dim)


def features_of(f: GLM) -> DesignMatrix:
    """Return f's `DesignMatrix`, which is made anew if f has been given another X."""
    if f._features.X is not f.X:
        f._features = DesignMatrix(f.X)
        f.X = f._features.X
    return f._features


def weighted_gram(B: DenseOrSparse, weights: Array) -> Array:
    """Return Bᵀ diag(weights) B, exactly symmetric."""
    roots = np.sqrt(weights)
    if sparse.issparse(B):
        scaled = B.tocsc(copy=True)
        scaled.data *= roots[scaled.indices]
    else:
        scaled = roots[:, None] * B
    return dense(scaled.T @ scaled)
