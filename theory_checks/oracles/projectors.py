"""Means over sketches in floats: of P̂ with its rounding, and of the gap on a quadratic."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks.oracles.ranges import PRIME, Residues, ranks, residues
from theory_checks.oracles.spectra import Geometry


@dataclass
class Projectors:
    """A running weighted sum of P̂, each taken only on the directions that it surely has.

    A sketch is doubtful if its exact rank is more than that. `total / weight` is the mean.
    """

    geometry: Geometry
    epsilon: float = EPSILON  # of the type in which the sketches were held
    total: Array = field(init=False)
    weight: float = 0.0
    doubtful: float = 0.0  # the weight of the doubtful sketches
    squared_angles: float = 0.0  # Σ weight·angle², for the angle by which rounding may turn a range

    def __post_init__(self) -> None:
        self.total = np.zeros((self.geometry.rank,) * 2)

    def add(self, sketches: Array, weights: Array | None = None) -> tuple[Array, Array]:
        """Add a stack of sketches. Return for each a Q with P̂ = QQᵀ, and whether it is doubtful."""
        weights = np.ones(len(sketches)) if weights is None else weights
        bases, float_ranks, least = self.geometry.ranges(sketches, self.epsilon)
        nonzero_columns = sketches.any(axis=1).sum(axis=1)
        in_doubt = float_ranks < np.minimum(nonzero_columns, self.geometry.rank)
        if in_doubt.any():
            in_doubt[in_doubt] = ranks(self.seen(sketches[in_doubt])) > float_ranks[in_doubt]
        stacked = (bases * np.sqrt(weights)[:, None, None]).mT.reshape(-1, self.geometry.rank)
        self.total += stacked.T @ stacked
        self.weight += weights.sum()
        self.doubtful += weights @ in_doubt
        angles = np.where(float_ranks < self.geometry.rank, self.geometry.noise / least, 0)
        self.squared_angles += weights @ angles**2
        return bases, in_doubt

    def seen(self, sketches: Array) -> Residues:
        """Return, modulo PRIME, a matrix for each sketch S that has the exact rank of HS."""
        if self.geometry.rank == len(self.geometry.H):
            return residues(sketches)
        return residues(self.geometry.H) @ residues(sketches) % PRIME

    def widened(self, lower: float, upper: float) -> tuple[float, float]:
        """Return limits on ρ that allow for rounding, given those that would hold without it.

        Turning the ranges moves √(vᵀE[P̂]v) by the angles' root mean square at most.
        """
        geometry = self.geometry
        angle = math.sqrt(self.squared_angles / self.weight)
        lower_root = max(math.sqrt(max(lower - geometry.floor, 0)) - angle, 0)
        upper_root = math.sqrt(max(upper, 0) + geometry.floor) + angle
        return lower_root**2 / geometry.stretch, min(upper_root**2 * geometry.stretch, 1.0)


RITZ_RESIDUAL = 1e-8  # at which an eigenvalue is accepted; its error is about the square of that
MAX_LANCZOS_STEPS = 20_000


class Moments:
    """The map C ↦ E[(I − tP̂)C(I − tP̂)] of the whitened error's second moment, at step length t.

    The mean gap is the trace of C.
    """

    def __init__(self, H: Array, support: Iterable[tuple[Any, Array]], length: float) -> None:
        probabilities, matrices = zip(*support, strict=True)
        self._geometry = Geometry(H)
        self._length = length
        self._bases = self._geometry.bases(np.array(matrices))
        weighted = self._bases * np.array(probabilities, dtype=float)[:, None, None]
        self._weighted_bases = np.hstack(list(weighted))
        self._mean_projector = self._weighted_bases @ np.hstack(list(self._bases)).T

    def after(self, C: Array) -> Array:
        """Return the second moment one step later: C − t(E[P̂]C + CE[P̂]) + t²E[P̂CP̂]."""
        t, Q, P = self._length, self._bases, self._mean_projector
        inner = (Q.mT @ C @ Q) @ Q.mT
        mean_PCP = self._weighted_bases @ inner.reshape(-1, len(C))
        return dense(C - t * (P @ C + C @ P) + t * t * mean_PCP)

    def mean_gaps(self, error: Array) -> Iterator[float]:
        """Yield the mean gap after k = 0, 1, … steps from x₀ − x* = `error`, over the first gap."""
        u = self._geometry.whitened(error)
        C = np.outer(u, u) / (u @ u)
        while True:
            yield float(C.trace())
            C = self.after(C)

    def factor(self) -> float:
        """Return what a step multiplies the mean gap by in the end: the map's spectral radius.

        The map is symmetric and keeps C ⪰ 0, so its top eigenvector is semidefinite, and I has a
        component along it.
        """
        start = np.eye(self._geometry.rank)
        first = self.after(start)
        if np.abs(first - first[0, 0] * start).max() < 1e-12:  # I is that eigenvector
            return max(0.0, round(float(first[0, 0]), 12))
        return _top_eigenvalue(self.after, start)


def _top_eigenvalue(operator: Callable[[Array], Array], start: Array) -> float:
    """Return the largest eigenvalue of a symmetric map that `start` has a component for.

    This is Lanczos's method. SciPy's `eigsh` goes on from a random vector when it has exhausted
    the Krylov space, as it soon does under a symmetric law, and its last digits then vary.
    """
    v = start / np.linalg.norm(start)
    previous = np.zeros_like(v)
    diagonal: list[float] = []
    off_diagonal = [0.0]
    for k in range(MAX_LANCZOS_STEPS):
        w = operator(v) - off_diagonal[-1] * previous
        diagonal.append(float(np.vdot(v, w)))
        w -= diagonal[-1] * v
        length = float(np.linalg.norm(w))
        values, vectors = eigh_tridiagonal(
            diagonal, off_diagonal[1:], select="i", select_range=(k, k)
        )
        if length * abs(vectors[-1, 0]) <= RITZ_RESIDUAL:
            return float(values[0])
        off_diagonal.append(length)
        previous, v = v, w / length
    raise ArithmeticError("Lanczos's method did not converge")
