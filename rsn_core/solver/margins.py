"""The solver's current point of a GLM, with its margins."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, columns, dense, near_unit, norm
from rsn_core._support.row_space import RowSpace
from rsn_core._support.subspaces import Coordinates, Subspace, cancels
from rsn_core.glm import GLM, features_of, weighted_gram
from rsn_core.line_search import Derivatives
from rsn_core.solver.iterates import Iterate, Restriction

# The ridge's share of a column's curvature. Below the first, a column near Null X may have only
# rounding for its curvature. From the second on, the noise in g along Null X is harmless.
FAINT_RIDGE = 1e-12
CLEAR_RIDGE = 1e-8
# For each unit of a sample's slope. One that is wrong by a margin of 40 pulls with full force, yet
# its curvature is lost in the rounding of the others'.
LEAST_CURVATURE = 1e-8


class _DeferredMoves:
    """Moves in the row space. Each would cost a pass over X, so they reach x when it is read."""

    def __init__(self, space: RowSpace, x: Array) -> None:
        self._space = space
        self.sketched_x = space.apply(x)
        self._owed = np.zeros(space.rank)

    def move(self, coefficients: Array) -> None:
        self.sketched_x += coefficients  # since SᵀS = I
        self._owed += coefficients

    def add_to(self, x: Array) -> None:
        if self._owed.any():
            self._space.add(x, self._owed)
            self._owed[:] = 0


class MarginIterate(Iterate):
    """A point of a GLM with its margins Xx, so that a step costs only the sketched columns."""

    problem: GLM

    def __init__(self, problem: GLM, x: Array) -> None:
        self._deferred: _DeferredMoves | None = None
        super().__init__(problem, x)
        self._features = features_of(problem)
        self.X = self._features.compact
        self._X_transposed = self.X.T  # scipy takes longer to transpose than to multiply small data
        self._margins = self.X @ x if x.any() else np.zeros(problem.samples)
        self._fresh = True
        self._derivatives: tuple[Array, Array]  # φ′ and φ″ there, while the gradient is known

    @property
    def x(self) -> Array:
        if self._deferred:
            self._deferred.add_to(self._x)
        return self._x

    @x.setter
    def x(self, x: Array) -> None:
        self._x, self._deferred = x, None

    def value(self) -> float:
        f = self.problem
        return float(f.loss.value(self._margins, f.y).mean() + (f.l2 * self.x) @ self.x / 2)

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
            self._margins = columns(self.X, moved) @ self.x[moved]
        self._fresh, self._gradient, self._deferred = True, None, None

    def jump(self, x: Array) -> None:
        self.x, self._fresh = x, False
        self.refresh()

    def check_symmetry(self) -> None:
        """Do nothing: a GLM's H is symmetric by its formula."""

    def restrict(self, subspace: Subspace) -> Restriction:
        f, n = self.problem, self.problem.samples
        gram = subspace.gram()
        deferred = self._defer_moves_in(subspace)
        rows, XS = self._touched(subspace)
        margins, labels = self._margins[rows], f.y[rows]
        if self._gradient is None:
            slopes, curvatures = f.loss.derivatives(margins, labels)
        else:
            slopes, curvatures = (values[rows] for values in self._derivatives)
        hessian = weighted_gram(XS, curvatures / n) + f.l2 * gram
        sizes, ridge = hessian.diagonal(), f.l2 * gram.diagonal()
        if not isinstance(subspace, Coordinates) and (ridge < FAINT_RIDGE * sizes).any():
            # Near Null X, a column's image is what is left when terms of this size cancel.
            terms = subspace.squares(self._features.squares) * curvatures.mean() / n
            sizes = np.maximum(sizes, terms)
        # Sᵀg from XS has an error of its own in each column, which dependent columns amplify. From
        # g it has none, but has noise along Null X, which only a clear ridge keeps harmless.
        if self._gradient is not None and (ridge >= CLEAR_RIDGE * sizes).all():
            gradient = subspace.apply(self._gradient)
        else:
            sketched_x = deferred.sketched_x if deferred else subspace.apply(self.x)
            gradient = XS.T @ slopes / n + f.l2 * sketched_x

        def line(coefficients: Array) -> Derivatives:
            start, change = gradient @ coefficients, XS @ coefficients
            factor = near_unit(norm(coefficients))  # their squares could underflow
            c = factor * coefficients
            if cancels(c, gram):  # cᵀ(SᵀS)c could even round below 0, and f seem to fall for ever
                step = subspace.matrix() @ coefficients
                length, change = norm(step), self.X @ step
                start = change @ slopes / n + f.l2 * self.x @ step  # cᵀSᵀg cancels likewise
            else:
                length = math.sqrt(c @ gram @ c) / factor
            ridge_curvature = np.square(math.sqrt(f.l2) * length)

            def derivatives(t: float) -> tuple[float, float]:
                if t == 0:
                    return float(start), float(change * curvatures @ change / n + ridge_curvature)
                first, second = f.loss.derivatives(margins + t * change, labels)
                slope = start + change @ (first - slopes) / n + t * ridge_curvature
                return float(slope), float(change * second @ change / n + ridge_curvature)

            return derivatives

        def move(coefficients: Array) -> None:
            self._margins[rows] += XS @ coefficients
            if deferred:
                deferred.move(coefficients)
            else:
                subspace.add(self.x, coefficients)
            self._fresh, self._gradient = False, None

        least = LEAST_CURVATURE * np.abs(slopes)

        def stiffened() -> Array:
            return weighted_gram(XS, np.maximum(curvatures, least) / n) + f.l2 * gram

        stand_in = stiffened if f.loss.binary and (curvatures < least).any() else None
        return Restriction(gradient, hessian, sizes, gram, line, move, stand_in)

    def _defer_moves_in(self, subspace: Subspace) -> _DeferredMoves | None:
        """Return the record of the moves in this subspace, if they are to be deferred."""
        if not isinstance(subspace, RowSpace):
            self._x, self._deferred = self.x, None  # reading x adds the moves so far
        elif not self._deferred:
            self._deferred = _DeferredMoves(subspace, self._x)
        return self._deferred

    def _full_gradient(self) -> Array:
        f = self.problem
        slopes, _ = self._derivatives = f.loss.derivatives(self._margins, f.y)
        return dense(self._X_transposed @ (slopes / f.samples)) + f.l2 * self.x

    def _touched(self, subspace: Subspace) -> tuple[Any, DenseOrSparse]:
        """Return the samples that a step can affect, and XS on those."""
        if not isinstance(subspace, Coordinates):
            return slice(None), dense(subspace.apply(self.X))
        if not sparse.issparse(self.X):
            return slice(None), subspace.apply(self.X)
        XS = subspace.apply(self._features.by_column)
        rows, indices = np.unique(XS.indices, return_inverse=True)
        return rows, sparse.csc_array((XS.data, indices, XS.indptr), (len(rows), XS.shape[1]))
