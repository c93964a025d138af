"""Coordinate sketches on a small Hessian, from a pool of blocks that are inverted once.

The surrogate for E[P̂] misses rare draws that hold two nearly equal features; the pool has them.
And short runs on it are cheap. They need no model of how the gap is scattered, and show that a
single run beats the mean where H is nearly diagonal.
"""

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array, dense
from theory_checks.forecasting.modes import Modes

RUNS = 7
MOST_BLOCKS = 100_000


def sweeps_for(d: int, s: int, work: float) -> int:
    """Return how many sweeps of blocks to pool.

    They meet each pair of coordinates 10 times, and are more where this work pays for it.
    """
    if s == 1:
        return 1
    affordable = min(work / (d * (s + 5) * (1 + s / 30)), 200)
    fewest = min(max(2e8 / s**3, 30), 200) / (d // s)  # for features that sum to another
    return int(min(max(10 * d / s, affordable, fewest), MOST_BLOCKS * s / d))


class BlockPool:
    """A pool of random blocks of s coordinates, each with the inverse of its part of H."""

    def __init__(self, H: Array, error: Array, s: int, sweeps: int) -> None:
        d, units = len(H), np.sqrt(np.where(H.diagonal() > 0, H.diagonal(), 1.0))
        self._H, self._error, self._rng = H / np.outer(units, units), units * error, default_rng(0)
        orders = self._rng.permuted(np.tile(np.arange(d), (sweeps, 1)), axis=1)
        self._blocks = orders[:, : d - d % s].reshape(-1, s)
        self._places = d * self._blocks[:, :, None] + self._blocks[:, None, :]
        self._inverses = np.linalg.inv(self._H.take(self._places) + 1e-12 * np.eye(s))

    def modes(self) -> Modes:
        """Return the modes of the pool's mean P̂."""
        values, axes = np.linalg.eigh(self._H)
        curved = values > 1e-11 * values[-1]
        root = axes[:, curved] * np.sqrt(values[curved])
        G = np.bincount(self._places.ravel(), self._inverses.ravel(), self._H.size)
        G = G.reshape(self._H.shape) / len(self._blocks)
        speeds, modes = np.linalg.eigh(root.T @ G @ root)
        shares = (self._error @ root @ modes) ** 2
        return Modes(speeds, np.ones(len(speeds)), speeds, shares / shares.sum())

    def median_gaps(self, floor: float, steps: int) -> Array:
        """Return the median relative gaps of a few runs, to the floor or for so many steps."""
        errors, runs = np.tile(self._error, (RUNS, 1)), np.arange(RUNS)[:, None]
        gradients = errors @ self._H
        gaps = [np.einsum("ij,ij->i", errors, gradients)]
        for drawn in self._rng.integers(len(self._blocks), size=(steps, RUNS)):
            chosen = self._blocks[drawn]
            moves = self._inverses[drawn] @ gradients[runs, chosen, None]
            errors[runs, chosen] -= moves[:, :, 0]
            gradients -= (moves.mT @ self._H[chosen])[:, 0]
            gaps.append(np.einsum("ij,ij->i", errors, gradients))
            if np.count_nonzero(gaps[-1] <= floor * gaps[0]) > RUNS // 2:
                break
        return dense(np.median(gaps, axis=1) / gaps[0][0])
