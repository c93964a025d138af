"""The solver's current point, and f restricted to x + Range S, for each kind of problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core.arrays import EPSILON, Array, DenseOrSparse, dense
from rsn_core.glm import GLM, weighted_gram
from rsn_core.line_search import Derivatives
from rsn_core.problems import Objective, Problem
from rsn_core.subspaces import Coordinates, Subspace

# Below this share of non-zeros, one conversion to CSR is repaid within a few products.
SPARSE_BELOW = 0.05


@dataclass(frozen=True)
class Restriction:
    """λ ↦ f(x + Sλ): its derivatives at 0 and along a line, and the move to one of its points."""

    gradient: Array
    hessian: Array
    gram: Array
    line: Callable[[Array], Derivatives]
    move: Callable[[Array], None]


class Iterate:
    """A point of any problem."""

    def __init__(self, problem: Problem, x: Array) -> None:
        self.problem, self.x = problem, x
        self._gradient: Array | None = None

    def value(self) -> float:
        return self.problem.value(self.x.copy())

    def gradient(self) -> Array:
        if self._gradient is None:
            self._gradient = self._full_gradient()
        return self._gradient

    def known_gradient(self) -> Array | None:
        """The full gradient, if this step pays for it anyway."""
        return self.gradient()

    def refresh(self) -> None:
        """Recompute from x whatever is kept up to date step by step."""

    def restrict(self, subspace: Subspace) -> Restriction:
        S = dense(subspace.matrix())
        HS = self._hessian_times(self.x.copy(), S)
        noise = 8 * len(S) * EPSILON * np.abs(S * HS).sum(axis=0)
        hessian = S.T @ HS
        curved = ~(np.diag(hessian) <= noise)  # other columns lie in Null H, up to rounding

        def line(coefficients: Array) -> Derivatives:
            direction = S @ coefficients

            def derivatives(t: float) -> tuple[float, float]:
                slope = direction @ self.problem.gradient(self.x + t * direction)
                product = self._hessian_times(self.x + t * direction, direction[:, None])
                return float(slope), float(direction @ product[:, 0])

            return derivatives

        def move(coefficients: Array) -> None:
            subspace.add(self.x, coefficients)
            self._gradient = None

        hessian *= np.outer(curved, curved)
        return Restriction(self.gradient() @ S, hessian, subspace.gram(), line, move)

    def _full_gradient(self) -> Array:
        return self.problem.gradient(self.x.copy())

    def _hessian_times(self, x: Array, S: Array) -> Array:
        if isinstance(self.problem, Objective):
            return self.problem.hessian_times(x, S)
        return self.problem.hessian(x) @ S


class MarginIterate(Iterate):
    """A point of a GLM with its margins Xx, so that a step costs only the sketched columns."""

    problem: GLM

    def __init__(self, problem: GLM, x: Array) -> None:
        super().__init__(problem, x)
        self.X = _compact(problem.X)
        self._X_transposed = self.X.T  # scipy takes longer to transpose than to multiply small data
        self._margins = self.X @ x if x.any() else np.zeros(problem.samples)
        self._fresh = True

    def value(self) -> float:
        f = self.problem
        return float(f.loss.value(self._margins, f.y).mean() + f.l2 * (self.x @ self.x) / 2)

    def known_gradient(self) -> Array | None:
        return self._gradient

    def refresh(self) -> None:
        if self._fresh:
            return
        moved = np.flatnonzero(self.x)
        # A gathered column costs about ten streamed ones.
        if sparse.issparse(self.X) or 10 * len(moved) > len(self.x):
            self._margins = self.X @ self.x
        else:
            self._margins = self.X.take(moved, axis=1) @ self.x[moved]
        self._fresh, self._gradient = True, None

    def restrict(self, subspace: Subspace) -> Restriction:
        f, n = self.problem, self.problem.samples
        gram = subspace.gram()
        rows, XS = self._touched(subspace, gram)
        margins, labels = self._margins[rows], f.y[rows]
        slopes, curvatures = f.loss.derivatives(margins, labels)
        Sx = subspace.apply(self.x)

        def line(coefficients: Array) -> Derivatives:
            change = XS @ coefficients
            squares = change * change
            ridge_slope = f.l2 * (Sx @ coefficients)
            ridge_curvature = f.l2 * (coefficients @ gram @ coefficients)

            def derivatives(t: float) -> tuple[float, float]:
                first, second = (
                    f.loss.derivatives(margins + t * change, labels) if t else (slopes, curvatures)
                )
                slope = change @ first / n + ridge_slope + t * ridge_curvature
                return float(slope), float(squares @ second / n + ridge_curvature)

            return derivatives

        def move(coefficients: Array) -> None:
            self._margins[rows] += XS @ coefficients
            subspace.add(self.x, coefficients)
            self._fresh, self._gradient = False, None

        gradient = XS.T @ slopes / n + f.l2 * Sx
        hessian = weighted_gram(XS, curvatures / n) + f.l2 * gram
        return Restriction(gradient, hessian, gram, line, move)

    def _full_gradient(self) -> Array:
        f = self.problem
        slopes, _ = f.loss.derivatives(self._margins, f.y)
        return dense(self._X_transposed @ (slopes / f.samples)) + f.l2 * self.x

    def _touched(self, subspace: Subspace, gram: Array) -> tuple[Any, DenseOrSparse]:
        """The samples that a step can affect, and XS on those."""
        if not isinstance(subspace, Coordinates):
            XS = dense(subspace.apply(self.X))
            if self.problem.l2 == 0:  # a column in Null X gives noise, which must not be inverted
                noise = 8 * EPSILON * self._largest_entry * np.sqrt(len(self.x) * np.diag(gram))
                XS = XS * (np.abs(XS).max(axis=0) > noise)
            return slice(None), XS
        if not sparse.issparse(self.X):
            return slice(None), subspace.apply(self.X)
        XS = subspace.apply(self._by_column)
        rows, indices = np.unique(XS.indices, return_inverse=True)
        return rows, sparse.csc_array((XS.data, indices, XS.indptr), (len(rows), XS.shape[1]))

    @cached_property
    def _by_column(self) -> DenseOrSparse:
        return self.X.tocsc()

    @cached_property
    def _largest_entry(self) -> float:
        return float(max(self.X.max(), -self.X.min()))


def _compact(X: DenseOrSparse) -> DenseOrSparse:
    """X, as CSR if it is large and stored dense but a sample of its rows is nearly all zeros."""
    if sparse.issparse(X) or X.size < 100_000:
        return X
    sample = X[:: max(1, len(X) // 4)]
    if np.count_nonzero(sample) > SPARSE_BELOW * sample.size:
        return X
    rows, columns = np.divmod(np.flatnonzero(X != 0), X.shape[1])
    return sparse.csr_array((X[rows, columns], (rows, columns)), X.shape)
