"""Generalized linear models (26) and their constants (27)."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rsn_core.arrays import EPSILON, Array, DenseOrSparse, checked, dense, look_up
from rsn_core.losses import LOSSES

DIRECT_ORDER = 32  # Lanczos keeps 20 vectors, so it saves nothing on a Gram matrix this small


class GLM:
    """f(x) = mean φ(Xx; y) + l2·‖x‖²/2.

    Parameters
    ----------
    X : (samples, features) array or scipy.sparse matrix
        The paper's Aᵀ. It is never changed, and float64 data is not copied.
    y : (samples,) array
        Targets; ±1 for the logistic loss.
    loss : {"logistic", "squared", "rational"}
    l2 : float
        The paper's λ.

    Examples
    --------
    >>> round(GLM([[2, 0], [0, 1]], [1, -1], l2=0.25).L_hat, 9)
    3.0
    """

    def __init__(
        self, X: DenseOrSparse, y: ArrayLike, loss: str = "logistic", l2: float = 1e-3
    ) -> None:
        self.loss = look_up("loss", loss, LOSSES)
        if not 0 <= l2 < np.inf:
            raise ValueError(f"l2 must be finite and at least 0, but is {l2}")
        self.l2 = float(l2)
        self.X = _checked_sparse(X) if sparse.issparse(X) else checked("X", X, (None, None))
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
    def L_hat(self) -> float:
        """L̂ of (27), never below its true value; infinite where u = l2 = 0."""
        if self.loss.u == self.loss.ell:
            return 1.0
        top = _squared_norm(self.X) / self.samples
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

    def value(self, x: Array) -> float:
        return float(self.loss.value(self.X @ x, self.y).mean() + (self.l2 * x) @ x / 2)

    def gradient(self, x: Array) -> Array:
        slopes, _ = self.loss.derivatives(self.X @ x, self.y)
        return dense(self.X.T @ slopes) / self.samples + self.l2 * x

    def hessian(self, x: Array) -> Array:
        _, curvatures = self.loss.derivatives(self.X @ x, self.y)
        return weighted_gram(self.X, curvatures) / self.samples + self.l2 * np.eye(self.dim)


def weighted_gram(B: DenseOrSparse, weights: Array) -> Array:
    """Bᵀ diag(weights) B, exactly symmetric."""
    roots = np.sqrt(weights)
    scaled = sparse.diags_array(roots) @ B if sparse.issparse(B) else roots[:, None] * B
    return dense(scaled.T @ scaled)


def _checked_sparse(X: DenseOrSparse) -> DenseOrSparse:
    if X.ndim != 2 or 0 in X.shape or np.iscomplexobj(X):
        raise ValueError(f"X must be a real matrix, not empty, but is {X.dtype} of shape {X.shape}")
    layout = sparse.csc_array if X.format == "csc" else sparse.csr_array
    X = layout(X).astype(np.float64, copy=False)
    if not X.has_canonical_format:
        X = X.copy()  # scipy would sort the caller's arrays in place
        X.sum_duplicates()
    if not np.isfinite(X.data).all():
        entries = X.tocoo()
        k = np.argmin(np.isfinite(entries.data))
        place = f"X[{entries.row[k]}, {entries.col[k]}]"
        raise ValueError(f"{place} is {entries.data[k]}; every entry must be finite")
    return X


def _squared_norm(X: DenseOrSparse) -> float:
    """σ²_max(X), rounded up: too small an L̂ would void every guarantee."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    wide = X if X.shape[0] <= X.shape[1] else X.T
    order = wide.shape[0]
    if order <= DIRECT_ORDER:
        top = np.linalg.eigvalsh(dense(wide @ wide.T))[-1]
        return float(top * (1 + 4 * max(X.shape) * EPSILON))

    trace = np.linalg.norm(X.data if sparse.issparse(X) else X) ** 2
    if trace == 0:
        return 0.0
    # Scaled, since ARPACK's test is absolute for small eigenvalues.
    gram = LinearOperator((order, order), lambda v: wide @ (wide.T @ v) / trace, dtype=float)
    start = np.random.default_rng(0).standard_normal(order)
    (top,) = eigsh(gram, k=1, which="LA", v0=start, tol=1e-14, return_eigenvectors=False)
    # Lanczos converges from below. At this residual, an eigenvalue 10⁻⁸ higher could hide only
    # if the start's share in it were under 10⁻⁶ of its share in the one found.
    return float(top * trace * (1 + 1e-8))
