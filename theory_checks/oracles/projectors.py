"""The mean of P̂ over some sketches, with all that rounding leaves in doubt about it."""

import math
from dataclasses import dataclass, field

import numpy as np

from rsn_core._support.arrays import EPSILON, Array
from theory_checks.oracles.ranks import PRIME, Residues, ranks, residues
from theory_checks.oracles.spectra import Geometry


@dataclass
class Projectors:
    """Sums over weighted sketches. Each P̂ is taken only on the directions that it surely has."""

    geometry: Geometry
    epsilon: float = EPSILON  # of the type in which the sketches were held
    total: Array = field(init=False)
    weight: float = 0.0
    doubtful: float = 0.0  # the weight of those whose exact rank is more than was taken
    squared_angles: float = 0.0  # by which rounding may have turned their ranges

    def __post_init__(self) -> None:
        self.total = np.zeros((self.geometry.rank,) * 2)

    def add(self, sketches: Array, weights: Array | None = None) -> tuple[Array, Array]:
        """For each sketch, a Q with P̂ = QQᵀ, and whether it is in doubt."""
        weights = np.ones(len(sketches)) if weights is None else weights
        bases, taken, least = self.geometry.ranges(sketches, self.epsilon)
        in_doubt = taken < np.minimum(sketches.any(axis=1).sum(axis=1), self.geometry.rank)
        if in_doubt.any():
            in_doubt[in_doubt] = ranks(self.seen(sketches[in_doubt])) > taken[in_doubt]
        stacked = (bases * np.sqrt(weights)[:, None, None]).mT.reshape(-1, self.geometry.rank)
        self.total += stacked.T @ stacked
        self.weight += weights.sum()
        self.doubtful += weights @ in_doubt
        angles = np.where(taken < self.geometry.rank, self.geometry.noise / least, 0)
        self.squared_angles += weights @ angles**2
        return bases, in_doubt

    def seen(self, sketches: Array) -> Residues:
        """Exactly, matrices with the rank of HS."""
        if self.geometry.rank == len(self.geometry.H):
            return residues(sketches)
        return residues(self.geometry.H) @ residues(sketches) % PRIME

    def widened(self, lower: float, upper: float) -> tuple[float, float]:
        """Limits on ρ, from those that would hold were there no rounding.

        Turning the ranges moves √(vᵀE[P̂]v) by the angles' root mean square at most.
        """
        geometry, angle = self.geometry, math.sqrt(self.squared_angles / self.weight)
        lower = max(math.sqrt(max(lower - geometry.floor, 0)) - angle, 0) ** 2 / geometry.stretch
        upper = (math.sqrt(max(upper, 0) + geometry.floor) + angle) ** 2 * geometry.stretch
        return lower, min(upper, 1.0)
