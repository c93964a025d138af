"""The span of a GLM's samples, in an orthonormal basis that is known through XXᵀ alone."""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from rsn_core._support.arrays import Array, DenseOrSparse, dense, near_unit, norm

# A row counts as dependent if the squared sine of its angle to the others is below this. XXᵀ has
# 16 digits, so the basis is then orthonormal to about 6.
LEAST_PIVOT = 1e-10


class RowSpace:
    """An orthonormal S whose range is that of the rows of A, which are those of X and then x₀.

    The gradient at any point of that range lies in it too, so RSN with this S is Newton's method.
    With AAᵀ = LLᵀ by a pivoted Cholesky factorisation, S is AᵀL⁻ᵀ on the independent rows, and
    AS is L. So XS needs no further pass over X.
    """

    def __init__(self, X: DenseOrSparse, x0: Array) -> None:
        self._X, self._x0 = X, x0 * near_unit(norm(x0))
        kernel = np.empty((X.shape[0] + 1,) * 2)
        kernel[:-1, :-1] = dense(X @ X.T)
        kernel[-1] = kernel[:, -1] = self._times(self._x0)
        lengths = np.sqrt(kernel.diagonal())
        lengths[lengths == 0] = 1
        kernel /= np.outer(lengths, lengths)
        # The unblocked routine, since the blocked one would wake SciPy's BLAS threads.
        factor, order, rank, _ = lapack.dpstf2(kernel.T, LEAST_PIVOT, lower=True, overwrite_a=True)
        L = np.tril(factor[:, :rank]) * lengths[order - 1, None]
        self.rank = int(rank)
        self._independent = order[:rank] - 1
        self._triangle = np.asfortranarray(L[:rank])
        self._image = L[np.argsort(order)[:-1]]

    def spanning_rows(self) -> Array:
        """Return A, dense."""
        return np.vstack([dense(self._X), self._x0])

    def matrix(self) -> Array:
        return np.linalg.solve(self._triangle, self.spanning_rows()[self._independent]).T

    def apply(self, rows: DenseOrSparse) -> DenseOrSparse:
        if rows is self._X:
            return self._image
        return blas.dtrsv(self._triangle, self._times(rows)[self._independent], lower=True)

    def gram(self) -> Array:
        return np.eye(self.rank)

    def squares(self, weights: Array) -> Array:
        return np.full(self.rank, weights.mean())  # as for a unit vector in general position

    def add(self, x: Array, coefficients: Array) -> None:
        weights = np.zeros(self._X.shape[0] + 1)
        weights[self._independent] = blas.dtrsv(self._triangle, coefficients, lower=True, trans=1)
        x += self._X.T @ weights[:-1] + weights[-1] * self._x0

    def rows(self) -> Any:
        return slice(None)

    def _times(self, v: Array) -> Array:
        """Return Av."""
        if not v.any():
            return np.zeros(self._X.shape[0] + 1)
        return np.append(self._X @ v, self._x0 @ v)
