"""Bounded features of a step, by which one sketch law is told from another.

They depend on the step's line alone, so a line search and another basis of Range S leave them
as they are. All are continuous, so rounding cannot tip them.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from rsn_core._support.arrays import Array, dense

FAINT = 1e-2  # the cosine with the Newton step, below which a step fades out of every feature
STILL = 1e-3  # of a unit step: an entry below it has not moved
MAX_LAG = 64
MAX_DIM = 16  # beyond it, entries are looked at in ranges
RANGES = 32


@dataclass(frozen=True)
class Steps:
    """Steps p of shape (runs, steps, d), and from 0 to 1, what the line of each one can gain."""

    p: Array
    progress: Array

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
        "its progress": steps.progress,
        "the share of entries that move": count / d,
        "how much it is concentrated in few entries": (unit**4).sum(axis=-1),
        "its overlap with (1, …, 1)": unit.sum(axis=-1) ** 2 / d,
    }
    if d > MAX_DIM:
        return features | _by_ranges(steps)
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


def _by_ranges(steps: Steps) -> dict[str, Array]:
    count, d = steps.moved.sum(axis=-1), steps.p.shape[-1]
    features = {}
    for least in 2 ** np.arange(1, d.bit_length()):
        features[f"how often it moves over {least} entries"] = (count - least).clip(0, 1)
    for start, end in pairwise(np.linspace(0, d, min(d, RANGES) + 1).astype(int)):
        features[f"how often x[{start}:{end}] moves"] = steps.moved[..., start:end].max(axis=-1)
        features[f"its weight on x[{start}:{end}]"] = (steps.unit[..., start:end] ** 2).sum(axis=-1)
    return features


def recurrence(steps: Steps, taken: Steps) -> dict[str, Array]:
    """How a step resembles those that the solver took before it, in this run and the last."""
    length = steps.p.shape[1]

    def likeness(shift: int, axis: int) -> tuple[Array, Array]:
        unit, moved = (np.roll(part, shift, axis) for part in (taken.unit, taken.moved))
        earlier = np.indices(unit.shape[:2])[axis] >= shift  # only the past may be looked at
        shared = (steps.moved * moved).sum(axis=-1) / np.maximum(1, moved.sum(axis=-1))
        return earlier * (steps.unit * unit).sum(axis=-1) ** 2, earlier * shared

    features = {}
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
