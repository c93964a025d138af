"""The modes of H or of E[P̂], and how a run's gap falls along them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from rsn_core._support.arrays import Array, dense

LEAST_SPEED = 1e-15
BIN_WIDTH = 0.2  # in the logarithm of a mode's odds


class Modes(NamedTuple):
    """Eigenvalues with how many there are of each, and others with the error's share in each."""

    values: Array
    counts: Array
    nodes: Array
    shares: Array
    # Rare draws remove the modes up to the first value at the second rate, and scatter nothing.
    cleared: tuple[float, float] = (0.0, 0.0)

    def projected(self, s: int) -> "Modes":
        """Return the modes of E[P̂] for s Gaussian columns, where these are the modes of H.

        An eigenvalue h becomes about γh/(1 + γh), with γ such that they sum to s. This follows
        Dereziński and Rebrova, "Sharp analysis of sketch-and-project methods" (2022).
        """
        logs = np.log(self.values)
        if s >= self.counts.sum() - 0.5:
            return self._replace(values=np.ones_like(logs), nodes=np.ones_like(self.nodes))
        limits = (-logs.max() - 50, -logs.min() + 50)
        shift = brentq(lambda shift: self.counts @ expit(logs + shift) - s, *limits)
        return self._replace(values=expit(logs + shift), nodes=expit(np.log(self.nodes) + shift))

    def first_share(self) -> float:
        """Return the mean share of the gap that the first step removes, from E[P̂]'s modes."""
        return float(self.shares @ self.nodes)

    def unscattered_gap(self, steps: int) -> float:
        """Return the gap of the mean error, a lower bound on the mean gap, from E[P̂]'s modes."""
        return float(self.shares @ (1 - self.nodes.clip(0, 1)) ** (2 * steps))

    def steps_until(self, left: Array) -> Array:
        """Return the steps until the mean gap is each fraction of the first, from E[P̂]'s modes.

        A mode with the eigenvalue p keeps (1 − p)² of its gap, and p(1 − p) of it is scattered.
        That much is exact. The model lets each mode receive in proportion to its own p(1 − p).
        """
        speeds, counts, shares = self._binned()
        scatter = speeds * (1 - speeds) * np.sqrt(counts)
        slowest, rate = self.cleared
        clearing = rate * (speeds <= slowest * (1 + BIN_WIDTH))
        loss = np.diag(np.maximum(speeds * (2 - speeds), clearing))
        loss -= np.outer(scatter, scatter) / (scatter @ np.sqrt(counts))
        losses, axes = np.linalg.eigh(loss)
        amounts = (np.sqrt(counts) @ axes) * (shares / np.sqrt(counts) @ axes)
        rates = np.log1p(-losses.clip(speeds.min(), 1 - LEAST_SPEED))
        steps = np.geomspace(1e-3, 1000 / speeds.min(), 600)
        gaps = np.minimum.accumulate(np.exp(np.outer(steps, rates)) @ amounts).clip(min=1e-300)
        return dense(np.interp(-np.log(left), -np.log(gaps), steps))

    def _binned(self) -> tuple[Array, Array, Array]:
        """Return the eigenvalues, counts and shares, with near eigenvalues taken together."""
        speeds = np.r_[self.values, self.nodes].clip(LEAST_SPEED, 1 - 1e-12)
        counts, shares = np.r_[self.counts, 0 * self.nodes], np.r_[0 * self.values, self.shares]
        _, bins = np.unique(np.round(logit(speeds) / BIN_WIDTH), return_inverse=True)
        weights = counts + shares + 1e-9
        odds = np.bincount(bins, weights * logit(speeds)) / np.bincount(bins, weights)
        counts, shares = (dense(np.bincount(bins, part)) for part in (counts, shares))
        return expit(odds), counts.clip(min=1e-3), shares
