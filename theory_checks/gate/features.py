"""Bounded features of a step, by which one sketch law is told from another.

They depend on the step's line alone, so a line search and another basis of Range S leave them
as they are. All are continuous, so rounding cannot tip them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsn_core.arrays import Array, dense

ROUNDING_ONLY = 1e-6  # of the Newton step: the direction of a shorter step is noise
FAINT = 1e-2  # the cosine with the Newton step, below which a step fades out of every feature
STILL = 1e-3  # of a unit step: an entry below it has not moved
MAX_LAG = 64


@dataclass(frozen=True)
class Steps:
    """Steps p of shape (runs, steps, d), with g, H and ‖g‖²_H⁻¹ at the points they start from."""

    p: Array
    g: Array
    H: Array
    newton_decrement: Array

    @cached_property
    def progress(self) -> Array:
        """The share of the Newton decrement that the step's line holds."""
        square = np.einsum("...i,...ij,...j", self.p, self.H, self.p)
        real = square > ROUNDING_ONLY**2 * self.newton_decrement
        slope = (self.g * self.p).sum(axis=-1)
        share = (slope / square) * (slope / self.newton_decrement)
        return np.where(real & np.isfinite(share), np.clip(share, 0, 1), 0.0)

    @cached_property
    def weight(self) -> Array:
        return self.progress / (self.progress + FAINT**2)

    @cached_property
    def unit(self) -> Array:
        lengths = np.linalg.norm(self.p, axis=-1, keepdims=True)
        return dense(self.p / np.where(lengths > 0, lengths, 1) * np.sqrt(self.weight)[..., None])

    @cached_property
    def moved(self) -> Array:
        squares = self.unit**2 / np.maximum(self.weight, 1e-300)[..., None]
        return dense(squares / (squares + STILL**2) * self.weight[..., None])


def placement(steps: Steps, taken: Steps) -> dict[str, Array]:
    """Where a step points."""
    unit, moved, d = steps.unit, steps.moved, steps.p.shape[-1]
    count = moved.sum(axis=-1)
    features = {
        "its share of the Newton decrement": steps.progress,
        "how often x moves": steps.weight,
        "the share of entries that move": count / d,
        "how much it is concentrated in few entries": (unit**4).sum(axis=-1),
        "its overlap with (1, …, 1)": unit.sum(axis=-1) ** 2 / d,
    }
    for k in range(1, d + 1):
        features[f"how often it moves exactly {k} of {d} entries"] = np.maximum(
            0, 1 - np.abs(count - k)
        )
    for i in range(d):
        features[f"how often x[{i}] moves"] = moved[..., i]
        features[f"its weight on x[{i}]"] = unit[..., i] ** 2
        for j in range(i):
            features[f"how often x[{j}] and x[{i}] move together"] = moved[..., i] * moved[..., j]
            features[f"the agreement of x[{j}] and x[{i}]"] = 0.5 + unit[..., i] * unit[..., j]
    return features


def recurrence(steps: Steps, taken: Steps) -> dict[str, Array]:
    """How a step resembles those that the solver took before it, in this run and the last."""
    length = steps.p.shape[1]

    def likeness(shift: int, axis: int) -> tuple[Array, Array]:
        unit, moved = (np.roll(part, shift, axis) for part in (taken.unit, taken.moved))
        earlier = np.indices(unit.shape[:2])[axis] >= shift  # only the past may be looked at
        shared = (steps.moved * moved).sum(axis=-1) / np.maximum(1, moved.sum(axis=-1))
        return earlier * (steps.unit * unit).sum(axis=-1) ** 2, earlier * shared

    features = {"how often x moves": steps.weight}
    for lag in range(1, min(length, MAX_LAG + 1)):
        overlap, shared = likeness(lag, axis=1)
        features[f"its overlap with the step {lag} before"] = overlap
        features[f"the entries it shares with the step {lag} before"] = shared
    overlap, shared = likeness(1, axis=0)
    first = np.arange(length) == 0
    features["its overlap with the same step of the last run"] = overlap
    features["the entries it shares with the same step of the last run"] = shared
    features["the first step's overlap with that of the last run"] = overlap * first
    features["the first step's entries in common with the last run's"] = shared * first
    return features
