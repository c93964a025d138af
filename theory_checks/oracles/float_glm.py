"""The GLM (26) in float64, at any size. It judges `rsn_core`, and so uses none of its formulas."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

import rsn_core
from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, dense
from theory_checks.oracles.losses import FLOATS, Derivatives, oracle_loss

MAX_NEWTON_STEPS = 60
MAX_HALVINGS = 60  # of one step


class FloatGLM:
    """f(x) = mean φ(Xx; y) + l2·‖x‖²/2, for dense or sparse X, which is not copied.

    `FloatGLM.of(f)` has the data of an `rsn_core.GLM`. Only `hessian` forms a d × d matrix. For
    many products with one Hessian, keep `hessian_operator(x)`, which reads the margins once.

    Raises Undecided for a loss that has no entry in `ORACLE_LOSSES`.

    Examples
    --------
    >>> f, x = FloatGLM(np.array([[1.0, 2.0]]), np.array([1.0]), "squared", l2=1), np.ones(2)
    >>> f.value(x), f.gradient(x).tolist(), f.hessian(x).tolist()
    (3.0, [3.0, 5.0], [[2.0, 2.0], [2.0, 5.0]])
    """

    def __init__(self, X: DenseOrSparse, y: Array, loss: str, l2: float) -> None:
        self.X = X
        self.y = y
        self.loss = oracle_loss(loss)
        self.l2 = l2
        self.samples: int = X.shape[0]
        self.dim: int = X.shape[1]

    @staticmethod
    def of(f: rsn_core.GLM) -> "FloatGLM":
        """Return the oracle's GLM with the data, the loss and the ridge of f."""
        return FloatGLM(f.X, f.y, f.loss.name, f.l2)

    def value(self, x: Array) -> float:
        losses, _, _ = self._derivatives(x)
        return float(losses.mean() + (self.l2 * x) @ x / 2)

    def gradient(self, x: Array) -> Array:
        _, slopes, _ = self._derivatives(x)
        return dense(self.X.T @ slopes) / self.samples + self.l2 * x

    def weights(self, x: Array) -> Array:
        """Return φ″/n at each sample, so that H(x) = Xᵀ diag(weights) X + l2·I."""
        _, _, curvatures = self._derivatives(x)
        return dense(curvatures / self.samples)

    def hessian_operator(self, x: Array) -> "GLMHessian":
        """Return H(x), without forming it."""
        return GLMHessian(self.X, self.weights(x), self.l2)

    def hessian_ceiling(self) -> "GLMHessian":
        """Return ℓ·XᵀX/n + l2·I, which bounds every H(x) from above, without forming it."""
        weights = np.full(self.samples, float(self.loss.ell) / self.samples)
        return GLMHessian(self.X, weights, self.l2)

    def hessian(self, x: Array) -> Array:
        return self.hessian_operator(x).matrix

    def diagonal(self, x: Array) -> Array:
        """Return the diagonal of H(x)."""
        return self.hessian_operator(x).diagonal

    def gram(self, x: Array, V: Array) -> Array:
        """Return VᵀH(x)V."""
        return self.hessian_operator(x).gram(V)

    def change(self, x: Array, p: Array) -> float:
        """Return f(x + p) − f(x), which stays accurate however short p is."""
        return self._change(x, self.X @ x, p)

    def _change(self, x: Array, margins: Array, p: Array) -> float:
        """Return `change(x, p)`, given the margins Xx."""
        losses = self.loss.change(margins, self.y, self.X @ p)
        return float(losses.mean() + self.l2 * p @ (x + p / 2))

    def _derivatives(self, x: Array) -> Derivatives:
        return self.loss.derivatives(self.X @ x, self.y, FLOATS)


class GLMHessian:
    """H = Xᵀ diag(weights) X + l2·I. Only `matrix` forms it."""

    def __init__(self, X: DenseOrSparse, weights: Array, l2: float) -> None:
        self.X = X
        self.weights = weights
        self.l2 = l2
        self._transposed = X.T  # which takes time, if X is sparse

    @cached_property
    def matrix(self) -> Array:
        """H as a dense array, exactly symmetric."""
        roots = np.sqrt(self.weights)
        if sparse.issparse(self.X):
            rows = sparse.diags_array(roots) @ self.X
        else:
            rows = roots[:, None] * self.X
        H = dense(rows.T @ rows)
        H[np.diag_indices_from(H)] += self.l2
        return H

    @cached_property
    def diagonal(self) -> Array:
        if sparse.issparse(self.X):
            return dense(self.weights @ self.X.power(2)) + self.l2
        return dense(np.einsum("i,ij,ij->j", self.weights, self.X, self.X)) + self.l2

    def times(self, V: Array) -> Array:
        """Return HV, for a vector or a matrix V."""
        weighted = (self.weights * (self.X @ V).T).T
        return dense(self._transposed @ weighted + self.l2 * V)

    def gram(self, V: Array) -> Array:
        """Return VᵀHV, for a vector or a matrix V."""
        XV = self.X @ V
        return dense((XV.T * self.weights) @ XV + self.l2 * V.T @ V)


def damped_newton(
    f: FloatGLM,
    start: Array,
    newton_direction: Callable[[Array, Array], Array],
    is_done: Callable[[Array, Array], bool],
) -> Array:
    """Return a point near the minimiser of f. The caller certifies how near it is.

    Both functions are given x and g. The search ends once `is_done`, or rounding is the limit.
    """
    x = start
    g = f.gradient(x)
    for _ in range(MAX_NEWTON_STEPS):
        if is_done(x, g):
            break
        p = newton_direction(x, g)
        for _ in range(MAX_HALVINGS):
            # The slope grows along p, so these two bound f(x + p) − f(x) from above.
            g_next = f.gradient(x + p)
            if g_next @ p <= 0 or (g_next + f.gradient(x + p / 2)) @ p <= 0:
                break
            p = p / 2
        is_rounding = np.abs(p).max() <= 4 * EPSILON * np.abs(x).max()
        if is_rounding and g_next @ g_next >= g @ g:
            break
        x, g = x + p, g_next
    return x


def scaled_newton_direction(H: Array, g: Array) -> Array:
    """Return −H†g, solved in the units in which diag H = 1, so that no scale decides the rank."""
    units = np.sqrt(np.where(H.diagonal() > 0, H.diagonal(), 1.0))
    curvatures, axes = np.linalg.eigh(H / units / units[:, None])
    is_curved = curvatures > 1e-14 * curvatures[-1]
    coordinates = g / units @ axes[:, is_curved] / curvatures[is_curved]
    return dense(-axes[:, is_curved] @ coordinates / units)
