"""Where the solver's next subspace comes from: a law, a user's function, or its own history."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import sparse

from rsn_core.arrays import Array, DenseOrSparse, checked, dense, near_unit, norm
from rsn_core.iterates import Iterate
from rsn_core.margins import MarginIterate
from rsn_core.sketches import Sketch, SketchLaw, history
from rsn_core.subspaces import Explicit, Subspace
from rsn_core.views import View, requests

Source: TypeAlias = Callable[[], Subspace]

# A kept image is recomputed once its rounding is this many times that of a direct product.
MAX_ERROR_GROWTH = 1e3


def source(sketch: Sketch, s: int, iterate: Iterate, rng: Generator) -> Source:
    """A function that gives the subspace for each step of `iterate`."""
    if isinstance(sketch, SketchLaw):
        return lambda: sketch.subspace(len(iterate.x), s, rng)
    if sketch is history and isinstance(iterate, MarginIterate):
        return _History(iterate, s).update
    return _from_function(sketch, s, iterate, rng)


def _from_function(sketch: Sketch, s: int, iterate: Iterate, rng: Generator) -> Source:
    d, wanted = len(iterate.x), requests(sketch)
    visited: deque[Array] = deque(maxlen=s + 1)
    view = View(iterate.problem, visited, iterate.gradient)

    def draw() -> Subspace:
        if wanted:
            visited.append(iterate.x.copy())
        S = sketch(d, s, rng, **view.show(wanted))
        if np.shape(S) != (d, s):
            raise ValueError(f"the sketch must have shape {(d, s)}, but has shape {np.shape(S)}")
        if sparse.issparse(S):
            S = sparse.csr_array(S, dtype=float)
        else:
            S = checked("the sketch", S, (d, s))
        scales = np.array([near_unit(size) for size in dense(abs(S).max(axis=0)).flat])
        # With columns of about unit size, SᵀHS cannot overflow.
        return Explicit(S @ sparse.diags_array(scales) if sparse.issparse(S) else S * scales)

    return draw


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
        """Store it at about unit length, and give the factor: its square could leave the floats."""
        filled = slice(self._steps + 1)
        factor = near_unit(norm(column))
        column = np.multiply(column, factor, out=self._columns[slot])
        self._gram[slot, filled] = self._gram[filled, slot] = self._columns[filled] @ column
        return factor
