"""Short runs for a forecast, where a model of the modes would be wrong.

No quadratic describes the first steps on separable data, so they are taken for real.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from rsn_core import GLM
from rsn_core._support.arrays import Array, dense
from rsn_core.solver.minimization import start_run
from rsn_core.solver.stops import OUT_OF_STEPS
from theory_checks.forecasting.spectrum import Modes
from theory_checks.measures.traces import gap_above, late_pace, traced

RIDGE_DOMINATES = 1.1  # f over its ridge term; below it, f is nearly quadratic again
RUNS = 7  # that are simulated side by side; an odd number, so that one is the median
MOST_BLOCKS = 100_000  # in a pool, each of which is inverted and kept


class Leg(NamedTuple):
    """A run up to the point from which f is taken to be its quadratic at x*."""

    steps: Array
    gaps: Array  # after so many steps, as shares of the first
    end: Array  # the last iterate
    is_finished: bool = True


def first_leg(
    f: GLM, law: str, s: int, minimum: float, accuracy: float, most_steps: int, usual_gap: float
) -> Leg:
    """Return one run of so many steps at most, or the median of three if they are short.

    The loss falls like an exponential, and H with it. Steps that no ridge holds back leave x much
    longer than x*, and how much longer decides the rest of the run.
    """
    legs = [_pilot(f, law, s, minimum, accuracy, most_steps, seed=0)]
    # Now and then one search throws x far out. So a run that ends high is not believed alone.
    is_odd = legs[0].is_finished and legs[0].gaps[-1] > 10 * max(usual_gap, accuracy)
    if is_odd or 3 * len(legs[0].steps) <= most_steps:
        legs += [_pilot(f, law, s, minimum, accuracy, most_steps, seed) for seed in (1, 2)]
    legs.sort(key=lambda leg: (max(leg.gaps[-1], accuracy), len(leg.steps)))
    return legs[len(legs) // 2]


def extended(leg: Leg, gap: float) -> Leg:
    """Return an unfinished leg, carried on to this gap at the pace of its second half.

    Where it ends is not known, so the error is taken to point as it did at the start.
    """
    more = math.log(leg.gaps[-1] / gap) / max(late_pace(leg.gaps), 1e-12)
    return Leg(np.r_[leg.steps, leg.steps[-1] + more], np.r_[leg.gaps, gap], 0 * leg.end)


def _pilot(f: GLM, law: str, s: int, minimum: float, accuracy: float, steps: int, seed: int) -> Leg:
    """Return one run, up to the accuracy or until f is twice its minimum."""
    first_value = f.value(np.zeros(f.dim))
    twice_the_minimum = minimum / (first_value - minimum)
    run = start_run(f, sketch=law, sketch_size=s, tol=0, max_iter=steps, rng=seed)
    trace = traced(run, gap_above(minimum, first_value), max(accuracy, twice_the_minimum))
    is_cut_short = run.finish() is OUT_OF_STEPS
    x = run.iterate.x
    is_quadratic = run.iterate.value() <= RIDGE_DOMINATES * f.l2 * (x @ x) / 2
    gaps = np.minimum.accumulate(np.maximum(trace.gaps, accuracy / 2))
    return Leg(np.arange(float(len(gaps))), gaps, x, bool(is_quadratic) or not is_cut_short)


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
    """A pool of random blocks of s coordinates of a small H, each inverted once.

    The surrogate for E[P̂] misses rare draws that hold two nearly equal features; the pool has
    them. And short runs on it are cheap. They need no model of how the gap is scattered, and show
    that a single run beats the mean where H is nearly diagonal.
    """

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
