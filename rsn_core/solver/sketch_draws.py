"""Where the solver's next subspace comes from: a law, a user's function, or its own history."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, checked, dense, near_unit, norm
from rsn_core._support.row_space import RowSpace
from rsn_core._support.sketch_inputs import drawing, misshapen
from rsn_core._support.subspaces import Coordinates, Explicit, Subspace
from rsn_core.sketches import Sketch, SketchLaw, history, row_space
from rsn_core.solver.iterates import Iterate
from rsn_core.solver.margins import MarginIterate

Source: TypeAlias = Callable[[], Subspace]

# A kept image is recomputed once its rounding is this many times that of a direct product.
MAX_ERROR_GROWTH = 1e3
MOSTLY_EMPTY = 0.03  # the share of non-zeros under which sparse products repay the conversion
SPARSE_FROM = 1000  # entries, below which it is not worth looking
MAX_BASIS = 10**8  # entries of an explicit basis of the row space, which then takes 800 MB


def source(sketch: Sketch, s: int, iterate: Iterate, rng: Generator) -> Source:
    """Return a function that gives the subspace for each step of `iterate`."""
    if isinstance(sketch, SketchLaw):
        return lambda: sketch.subspace(len(iterate.x), s, rng)
    if sketch is history and isinstance(iterate, MarginIterate):
        return _History(iterate, s).update
    if sketch is row_space and isinstance(iterate, MarginIterate):
        return _row_spaces(iterate).__next__
    return _from_function(sketch, s, iterate, rng)


def _row_spaces(iterate: MarginIterate) -> Iterator[Subspace]:
    """Yield the row space: by way of XXᵀ, until the run has needed a full gradient and goes on.

    Its steps have then stopped gaining short of the goal, so XXᵀ may have lost a direction. That
    squares the features' scales, and a date hides the others. An SVD does not, but is slower.
    """
    f = iterate.problem
    space = RowSpace(iterate.X, iterate.x if f.l2 else 0 * iterate.x)
    is_too_large = f.samples * f.dim > MAX_BASIS
    if space.rank:
        yield space
        while is_too_large or iterate.known_gradient() is None:
            yield space
    yield from repeat(Explicit(np.linalg.svd(space.spanning_rows(), full_matrices=False).Vh.T))


def _from_function(sketch: Sketch, s: int, iterate: Iterate, rng: Generator) -> Source:
    draw = drawing(sketch, iterate.problem, s, rng, iterate.gradient)
    return lambda: _subspace(draw(iterate.x), len(iterate.x), s)


def _subspace(S: Any, d: int, s: int) -> Subspace:
    """Return a user's draw as a checked `Subspace`, which is sparse if S is mostly empty."""
    if np.shape(S) != (d, s):
        raise ValueError(f"the sketch has {misshapen(np.shape(S), d, s)}")
    if sparse.issparse(S):
        entries = S.tocoo()
        return _sparse(entries.row, entries.col, dense(entries.data), (d, s))
    S, most = np.asarray(S), max(s, MOSTLY_EMPTY * d * s)
    if S.size >= SPARSE_FROM and np.count_nonzero(S[: d // 16 + 2] != 0) <= most:
        layout = S.T if S.flags.f_contiguous else S  # so that it is read in order, and once
        places = np.divmod(np.flatnonzero(layout != 0), layout.shape[1])
        rows, columns = places if layout is S else places[::-1]
        if 0 < len(rows) <= most:
            return _sparse(rows, columns, checked("the sketch", S[rows, columns], (None,)), (d, s))
    if S.dtype == np.float64:
        squares = np.einsum("ij,ij->j", S, S)
        if 1e-6 < squares.max() / 16 < min(squares.min(), 1e12):  # it needs no scaling
            return Explicit(S)
    S = checked("the sketch", S, (d, s))
    return Explicit(S * _scales(np.abs(S).max(axis=0)))


def _sparse(rows: Any, columns: Any, values: Array, shape: tuple[int, int]) -> Subspace:
    """Return the subspace of a sketch with these entries: coordinates, if it only picks some."""
    is_sound = len(values) and values.all() and np.isfinite(values).all()
    if is_sound and np.bincount(columns).max() == 1:
        return Coordinates(shape[0], np.unique(rows))
    sizes = np.zeros(shape[1])
    np.maximum.at(sizes, columns, np.abs(values))
    return Explicit(sparse.csr_array((values * _scales(sizes)[columns], (rows, columns)), shape))


def _scales(sizes: Array) -> Array:
    """Return factors that bring columns of these sizes near 1, so that SᵀHS cannot overflow."""
    return np.array([near_unit(size) for size in sizes.tolist()])


class _History:
    """`history` for a GLM. It keeps XS too, so a step takes one product with X and one with Xᵀ."""

    def __init__(self, iterate: MarginIterate, s: int) -> None:
        self._iterate = iterate
        self._columns = np.zeros((s, len(iterate.x)))  # the gradient, then a ring of steps
        self._images = np.zeros((s, iterate.problem.samples))
        self._gram = np.zeros((s, s))
        self._growth = np.ones(s)  # of each image's rounding
        self._steps = 0
        self._used = slice(1)

    def update(self) -> Subspace:
        self._used = slice(self._steps + 1)
        self._store(0, self._iterate.gradient())
        return self

    def matrix(self) -> Array:
        return self._columns[self._used].T

    def apply(self, rows: DenseOrSparse) -> DenseOrSparse:
        if rows is not self._iterate.X:
            return rows @ self.matrix()
        self._images[0] = rows @ self._columns[0]
        return self._images[self._used].T

    def gram(self) -> Array:
        return self._gram[self._used, self._used]

    def squares(self, weights: Array) -> Array:
        return dense(np.einsum("ij,ij,i->j", self.matrix(), self.matrix(), weights))

    def rows(self) -> Any:
        return slice(None)

    def add(self, x: Array, coefficients: Array) -> None:
        step = self.matrix() @ coefficients
        x += step
        if len(self._columns) == 1:
            return
        slot = 1 + self._steps % (len(self._columns) - 1)
        self._steps += 1
        squares = self.gram().diagonal().copy()  # before the step takes the place of a column
        coefficients = coefficients * self._store(slot, step)  # those of the column as stored
        inherited = (coefficients * self._growth[self._used]) ** 2 @ squares
        image = coefficients @ self._images[self._used]
        if inherited < MAX_ERROR_GROWTH**2 * self._gram[slot, slot]:
            self._images[slot] = image
            self._growth[slot] = np.sqrt(inherited / self._gram[slot, slot])
        else:
            self._images[slot] = self._iterate.X @ self._columns[slot]
            self._growth[slot] = 1.0

    def _store(self, slot: int, column: Array) -> float:
        """Store a column at about unit length, against overflow, and return the factor applied."""
        filled = slice(self._steps + 1)
        factor = near_unit(norm(column))
        column = np.multiply(column, factor, out=self._columns[slot])
        self._gram[slot, filled] = self._gram[filled, slot] = self._columns[filled] @ column
        return factor
