"""The exact mean gap on a quadratic under a finite law, in floating point."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks.oracles.spectra import Geometry


class Moments:
    """The map C ↦ E[(I − tP̂)C(I − tP̂)] of the whitened error's second moment, at step length t.

    The mean gap is the trace of C.
    """

    def __init__(self, H: Array, support: Iterable[tuple[Any, Array]], length: float) -> None:
        probabilities, matrices = zip(*support, strict=True)
        self._geometry, self._length = Geometry(H), length
        self._bases = self._geometry.bases(np.array(matrices))
        weighted = self._bases * np.array(probabilities, dtype=float)[:, None, None]
        self._weighted = np.hstack(list(weighted))
        self._mean = self._weighted @ np.hstack(list(self._bases)).T

    def after(self, C: Array) -> Array:
        t, Q = self._length, self._bases
        inner = (Q.mT @ C @ Q) @ Q.mT
        noise = self._weighted @ inner.reshape(-1, len(C))
        return dense(C - t * (self._mean @ C + C @ self._mean) + t * t * noise)

    def mean_gaps(self, error: Array) -> Iterator[float]:
        """At k = 0, 1, …, as shares of the first."""
        u = self._geometry.whitened(error)
        C = np.outer(u, u) / (u @ u)
        while True:
            yield float(C.trace())
            C = self.after(C)

    def factor(self) -> float:
        """What a step multiplies the mean gap by in the end: the map's spectral radius.

        The map is symmetric and keeps C ⪰ 0, so its top eigenvector is semidefinite, and I has a
        share in it.
        """
        from scipy.sparse.linalg import LinearOperator, eigsh

        start = np.eye(self._geometry.rank)
        first = self.after(start)
        if np.abs(first - first[0, 0] * start).max() < 1e-12:  # Lanczos would break down at once
            return max(0.0, round(float(first[0, 0]), 12))
        shape = (start.size, start.size)
        operator = LinearOperator(shape, lambda C: self.after(C.reshape(start.shape)), dtype=float)
        (top,) = eigsh(operator, 1, which="LA", v0=start.ravel(), tol=1e-7)[0]
        return float(top)
