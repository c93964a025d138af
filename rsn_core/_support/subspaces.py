"""Sketching matrices as operators, so that the structured ones are never formed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, columns, dense

BLOCK_ENTRIES = 1 << 20  # a transform's scratch space: 8 MB, whatever the size of X
RADIX = 32  # of the Walsh-Hadamard transform; butterflies of 2 would not run at BLAS speed


class Subspace(Protocol):
    """What a solver needs of a (d, s) matrix S."""

    def matrix(self) -> DenseOrSparse:
        """Return S itself."""

    def apply(self, rows: DenseOrSparse) -> DenseOrSparse:
        """Return rows @ S, for a matrix or one vector."""

    def gram(self) -> Array:
        """Return SᵀS."""

    def squares(self, weights: Array) -> Array:
        """Return about Σᵢ weightsᵢ·Sᵢⱼ², for each column."""

    def add(self, x: Array, coefficients: Array) -> None:
        """Add S @ coefficients to x, in place."""

    def rows(self) -> Any:
        """Return an index of the coordinates that a step can move."""


@dataclass(frozen=True)
class Explicit:
    """Any dense or sparse S."""

    S: DenseOrSparse

    def matrix(self) -> DenseOrSparse:
        return self.S

    def apply(self, rows: DenseOrSparse) -> DenseOrSparse:
        if (
            sparse.issparse(self.S)
            and not sparse.issparse(rows)
            and 4 * self.S.nnz < self.S.shape[0]
        ):
            used = np.unique(self.rows())  # scipy would copy all the others too
            return columns(rows, used) @ self.S[used]
        return rows @ self.S

    def gram(self) -> Array:
        return dense(self.S.T @ self.S)

    def squares(self, weights: Array) -> Array:
        return dense(weights @ (self.S * self.S))

    def add(self, x: Array, coefficients: Array) -> None:
        x += self.S @ coefficients

    def rows(self) -> Any:
        return self.S.nonzero()[0] if sparse.issparse(self.S) else self.S.any(axis=1)


@dataclass(frozen=True)
class Coordinates:
    """Distinct columns of the identity."""

    d: int
    chosen: NDArray[np.int64]

    def matrix(self) -> Array:
        return dense(np.arange(self.d)[:, None] == self.chosen)

    def apply(self, rows: DenseOrSparse) -> DenseOrSparse:
        return rows[:, self.chosen] if sparse.issparse(rows) else columns(rows, self.chosen)

    def gram(self) -> Array:
        return np.eye(len(self.chosen))

    def squares(self, weights: Array) -> Array:
        return weights[self.chosen]

    def add(self, x: Array, coefficients: Array) -> None:
        x[self.chosen] += coefficients

    def rows(self) -> Any:
        return self.chosen


@dataclass(frozen=True)
class Transform:
    """A square matrix F with orthogonal columns, known by v ↦ Fᵀv and v ↦ Fv on the last axis."""

    order: Callable[[int], int]
    analyse: Callable[[Array], Array]
    synthesise: Callable[[Array], Array]


@dataclass(frozen=True)
class Subsampled:
    """diag(signs) F[:d, chosen], for a fast transform F."""

    transform: Transform
    signs: Array
    chosen: NDArray[np.int64]

    def matrix(self) -> Array:
        return self._combine(np.eye(len(self.chosen))).T

    def apply(self, rows: DenseOrSparse) -> DenseOrSparse:
        if rows.ndim == 1:
            return self._analyse(rows)
        if sparse.issparse(rows):  # transforming its rows would fill them in
            return np.hstack([rows @ self._combine(block).T for block in self._unit_blocks()])
        return np.vstack([self._analyse(block) for block in self._blocks(rows)])

    def gram(self) -> Array:
        d = len(self.signs)
        if self.transform.order(d) == d:
            return d * np.eye(len(self.chosen))
        return np.vstack([self._analyse(self._combine(block)) for block in self._unit_blocks()])

    def squares(self, weights: Array) -> Array:
        return np.full(len(self.chosen), weights.sum())  # the entries are 1 in the mean square

    def add(self, x: Array, coefficients: Array) -> None:
        x += self._combine(coefficients)

    def rows(self) -> Any:
        return slice(None)

    def _analyse(self, rows: Array) -> Array:
        padded = self._zeros(rows)
        padded[..., : len(self.signs)] = rows * self.signs
        return self.transform.analyse(padded)[..., self.chosen]

    def _combine(self, coefficients: Array) -> Array:
        padded = self._zeros(coefficients)
        padded[..., self.chosen] = coefficients
        return self.transform.synthesise(padded)[..., : len(self.signs)] * self.signs

    def _zeros(self, like: Array) -> Array:
        return np.zeros((*like.shape[:-1], self.transform.order(len(self.signs))))

    def _blocks(self, rows: Array) -> list[Array]:
        height = max(1, BLOCK_ENTRIES // len(self.signs))
        return [rows[start : start + height] for start in range(0, len(rows), height)]

    def _unit_blocks(self) -> list[Array]:
        return self._blocks(np.eye(len(self.chosen)))


_SYLVESTER = (-1.0) ** np.bitwise_count(np.arange(RADIX)[:, None] & np.arange(RADIX))


def _walsh_hadamard(rows: Array) -> Array:
    """Return the rows times Sylvester's matrix, by one of its small Kronecker factors at a time."""
    order = rows.shape[-1]
    result, remaining = rows, order
    while remaining > 1:
        radix = min(remaining, RADIX)
        mixed = result.reshape(-1, radix) @ _SYLVESTER[:radix, :radix]
        result = mixed.reshape(-1, order // radix, radix).swapaxes(1, 2)
        remaining //= radix
    return result.reshape(rows.shape)


def _cosine(kind: int) -> Callable[[Array], Array]:
    def transform(rows: Array) -> Array:
        from scipy.fft import dct

        return dense(dct(rows, type=kind, norm="ortho") * np.sqrt(rows.shape[-1]))

    return transform


# For any d: the first d rows of the next Hadamard matrix whose order is a power of two.
HADAMARD = Transform(lambda d: 1 << (d - 1).bit_length(), _walsh_hadamard, _walsh_hadamard)
# The Fourier transform in its real form, the discrete cosine transform.
FOURIER = Transform(lambda d: d, _cosine(2), _cosine(3))


def cancels(coefficients: Array, M: Array) -> bool:
    """Return whether cᵀMc is so small beside its terms that it has lost six digits or more."""
    terms = coefficients * M.diagonal() @ coefficients
    return bool(coefficients @ M @ coefficients < 1e-6 * terms)
