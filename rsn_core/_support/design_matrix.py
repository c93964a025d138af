"""A GLM's matrix X, in each form that a solver needs of it. Each is made once."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, checked, dense, norm, shaped

# Below this share of non-zeros, one conversion to CSR is repaid within a few products.
SPARSE_BELOW = 0.05
DIRECT_ORDER = 32  # of a Gram matrix on which Lanczos's method would save nothing
# From a random start, k steps of that method fall short by a share ε with probability at most
# 1.65·√n·exp(−√ε(2k − 1)) (Kuczyński and Woźniakowski, 1992): here 10⁻⁹ at n = 10⁶.
LANCZOS_STEPS = 200
SHORTFALL = 0.005


class DesignMatrix:
    """A checked X, with the sums and layouts of it that steps use."""

    def __init__(self, X: DenseOrSparse) -> None:
        self.X = _checked_sparse(X) if sparse.issparse(X) else shaped("X", X, (None, None))
        if not sparse.issparse(X) and not np.isfinite(self.squares).all():  # one pass serves both
            checked("X", self.X, (None, None))

    @cached_property
    def squares(self) -> Array:
        """The sum of the squared entries of each column."""
        X = self.X
        with np.errstate(over="ignore", invalid="ignore"):
            return dense((X * X).sum(axis=0) if sparse.issparse(X) else np.einsum("ij,ij->j", X, X))

    @cached_property
    def means(self) -> Array:
        """The mean of each column."""
        return dense(self.compact.T @ np.full(self.X.shape[0], 1 / self.X.shape[0]))

    @cached_property
    def compact(self) -> DenseOrSparse:
        """X, as CSR if it is large and dense but a sample of its rows is nearly all zeros."""
        X = self.X
        if sparse.issparse(X) or X.size < 100_000:
            return X
        sample = X[:: max(1, len(X) // 4)]
        if np.count_nonzero(sample) > SPARSE_BELOW * sample.size:
            return X
        layout = X.T if X.flags.f_contiguous else X  # so that it is read in order
        places = np.divmod(np.flatnonzero(layout != 0), layout.shape[1])
        return sparse.csr_array((layout[places], places if layout is X else places[::-1]), X.shape)

    @cached_property
    def by_column(self) -> DenseOrSparse:
        """X in CSC form, for where `compact` is sparse."""
        return self.compact.tocsc()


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


def squared_norm(X: DenseOrSparse) -> float:
    """Return σ²_max(X), rounded up, since too small an L̂ would void every guarantee.

    It is high by 10⁻⁸ of itself, or by up to 0.5% where the top of the spectrum is clustered.
    """
    wide, tall = (X, X.T) if X.shape[0] <= X.shape[1] else (X.T, X)
    if wide.shape[0] <= DIRECT_ORDER:
        top = np.linalg.eigvalsh(dense(wide @ tall))[-1]
        return float(top * (1 + 4 * max(X.shape) * EPSILON))

    v = np.random.default_rng(0).standard_normal(wide.shape[0])
    v, before, beta = v / norm(v), 0 * v, 0.0
    alphas: list[float] = []
    betas: list[float] = []
    excess = SHORTFALL / (1 - SHORTFALL)
    for k in range(LANCZOS_STEPS):
        w = wide @ (tall @ v) - beta * before
        alphas.append(v @ w)
        w -= alphas[-1] * v
        if (unit := max(alphas)) == 0:
            return 0.0
        (top,), vectors = linalg.eigh_tridiagonal(
            np.divide(alphas, unit), np.divide(betas, unit), select="i", select_range=(k, k)
        )
        beta = norm(w)
        # The Ritz value rises towards σ²_max. An eigenvalue that is higher by 10⁶ residuals could
        # hide only if the start's share in it were under 10⁻⁶ of its share in the one found.
        excess = min(excess, 1e6 * beta / unit * abs(vectors[-1, 0]) / top)
        if excess <= 1e-8:
            break
        betas.append(beta)
        v, before = w / beta, v
    return float(top * unit * (1 + max(excess, 1e-8)))
