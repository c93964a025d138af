"""What no draw has seen so far: some coordinates, or a subspace of Range H.

A draw S *sees* the direction v if Sᵀv ≠ 0.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.random import default_rng
from numpy.typing import NDArray
from scipy.linalg import lapack

from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, dense
from theory_checks.engine.relations import show
from theory_checks.oracles.ranges import unit_columns

LEAST_OVERLAP = 1e-9  # at which a unit column sees a direction; rounding leaves about 10⁻¹⁵
FAINT_OVERLAP = 1e-6  # if some direction is seen no better, others may be under the least
MOST_ROUNDINGS = 100  # that an entry of a draw in float32 may have gone through
# Times H's largest eigenvalue. A flatter direction is left out, since a draw such as H·G sees it
# no more than rounding does.
LEAST_CURVATURE = 1e-7
LEAST_PIVOT = 1e-10  # of an H with a unit diagonal that is taken to be definite: far above rounding


class Unseen(Protocol):
    """What is still unseen."""

    has_seen_faintly: bool

    @property
    def dim(self) -> int: ...

    def simplest_direction(self) -> Array:
        """Return the direction in it that is nearest to an axis, with a largest entry of 1."""

    def remove_seen(self, draws: Iterable[DenseOrSparse], epsilon: float) -> bool:
        """Remove what these draws see, and return whether that is anything.

        `epsilon` is the precision of their entries.
        """


class UnseenCoordinates:
    """The coordinates whose rows have been 0 in every draw. It holds d numbers, whatever d is."""

    has_seen_faintly = False

    def __init__(self, is_needed: NDArray[np.bool_]) -> None:
        self._untouched = is_needed.copy()
        # Whether each column so far had one entry at most. Then the draws span all that they touch.
        self.were_only_picked = True

    @property
    def dim(self) -> int:
        return int(np.count_nonzero(self._untouched))

    def simplest_direction(self) -> Array:
        return dense(np.arange(len(self._untouched)) == self._untouched.argmax())

    def remove_seen(self, draws: Iterable[DenseOrSparse], epsilon: float) -> bool:
        before = self.dim
        for S in draws:
            rows, columns = _places_of_entries(S)
            self._untouched[rows] = False
            self.were_only_picked &= bool(np.bincount(columns).max(initial=0) <= 1)
        return self.dim < before


def _places_of_entries(S: DenseOrSparse) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the rows and the columns of the entries that are not 0."""
    if isinstance(S, np.ndarray):
        return np.divmod(np.flatnonzero(S != 0), S.shape[1])
    S = S.tocsc()
    columns = np.arange(S.shape[1]).repeat(np.diff(S.indptr))
    return S.indices[S.data != 0], columns[S.data != 0]


class UnseenSubspace:
    """The part of Range H that no draw has seen, held as an orthonormal basis."""

    def __init__(self, basis: Array) -> None:
        self.basis = basis
        self.has_seen_faintly = False
        self._coefficients = default_rng(0).standard_normal(len(basis))

    @classmethod
    def of(cls, H: Array) -> "UnseenSubspace":
        if is_diagonal(H):
            return cls(np.eye(len(H))[:, H.diagonal() > LEAST_CURVATURE * H.max()])
        eigenvalues, eigenvectors = np.linalg.eigh(H)
        return cls(eigenvectors[:, eigenvalues > LEAST_CURVATURE * eigenvalues[-1]])

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])

    def generic_direction(self) -> Array:
        """Return a random direction in it, which any draw that sees a part of it will see."""
        return dense(self.basis @ self._coefficients[: self.dim])

    def simplest_direction(self) -> Array:
        nearest_axis = np.argmax((self.basis**2).sum(axis=1).round(9))
        direction = self.basis @ self.basis[nearest_axis]
        return dense(direction / np.abs(direction).max())

    def remove_seen(self, draws: Iterable[DenseOrSparse], epsilon: float) -> bool:
        copies = [dense(S).copy() for S in draws]  # a sketch may fill one array again and again
        columns = unit_columns(np.hstack([np.empty((len(self.basis), 0)), *copies]))
        v = self.generic_direction()
        least = LEAST_OVERLAP * np.sqrt(self.dim)
        if epsilon > EPSILON:  # an overlap that their rounding could explain does not count
            least = np.maximum(least, MOST_ROUNDINGS * epsilon * (np.abs(v) @ np.abs(columns)))
        sees_v = np.abs(v @ columns) > least
        if not sees_v.any():
            return False
        overlaps = columns.T[sees_v] @ self.basis
        strengths, directions = np.linalg.eigh(overlaps.T @ overlaps)
        self.has_seen_faintly |= bool(strengths[-1] < FAINT_OVERLAP**2)
        # Only what is seen most clearly goes at once, so that the rest of the basis stays accurate.
        self.basis = self.basis @ directions[:, strengths < 1e-4 * strengths[-1]]
        return True


def is_diagonal(H: DenseOrSparse) -> bool:
    entries = np.count_nonzero(H) if isinstance(H, np.ndarray) else H.count_nonzero()
    return bool(entries == np.count_nonzero(H.diagonal()))


def has_axes_in_its_range(H: Array) -> bool:
    """Return whether H is definite, but for its rows of 0. Then each other axis is in its range."""
    (curved,) = np.nonzero(H.diagonal() > 0)
    units = np.sqrt(H.diagonal()[curved])
    factor, failed = lapack.dpotrf(H[np.ix_(curved, curved)] / units / units[:, None])
    return bool(not failed and factor.diagonal().min() ** 2 > LEAST_PIVOT)


def point_with_gradient(H: DenseOrSparse, v: Array) -> Array:
    """Return H†v, at which xᵀHx/2 has the gradient v."""
    if is_diagonal(H):
        return dense(np.divide(v, H.diagonal(), out=np.zeros(len(v)), where=H.diagonal() > 0))
    return dense(np.linalg.pinv(H, rtol=1e-12, hermitian=True) @ v)


def show_vector(v: Array) -> str:
    """Return the vector as text. A long one that is mostly 0 is told by its first other entries."""
    v = v.round(4) if np.abs(v).max() > 1e-3 else v
    (nonzero,) = np.nonzero(v)
    if len(v) <= 16 or not 0 < len(nonzero) <= len(v) / 2:
        return show(v)
    named = ", ".join(f"{show(v[j])} at index {j}" for j in nonzero[:4])
    more = f", {len(nonzero) - 4:,} more entries" if len(nonzero) > 4 else ""
    return f"[{named}{more}, 0 elsewhere]"
