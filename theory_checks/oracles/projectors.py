"""The mean of P̂ over some sketches, and how far rounding may have moved it."""

import math
from dataclasses import dataclass, field

import numpy as np

from rsn_core._support.arrays import EPSILON, Array
from theory_checks.oracles.ranks import PRIME, Residues, ranks, residues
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
