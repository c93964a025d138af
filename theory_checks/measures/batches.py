"""Many runs at once on a quadratic, where a step projects the whitened error."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rsn_core._support.arrays import Array, dense, norm
from rsn_core.sketches import Sketch
from theory_checks.isolation.designs import BATCH_ENTRIES, batches, drawn
from theory_checks.measures.shown_problems import at_minimum
from theory_checks.measures.step_samples import joined
from theory_checks.oracles.spectra import Geometry

SOLVED = 1e-20  # of the first gap
KEPT_STEPS = 120
LOOK_AHEAD = 4000  # draws that estimate E[P̂], to skip the start


class TakenStep(NamedTuple):
    """A step, by the errors before and after it."""

    error: Array
    S: Array
    after: Array


class Batch:
    """Runs from one start with steps of one length, through at least so many decades of the gap.

    A run ends once its shares sum to that, or it is solved. By the gap itself it would end too soon
    to forget its start, where one lucky draw gains six decades.

    The sketch may look at H, but not at the run.
    """

    def __init__(
        self,
        H: Array,
        error: Array,
        sketch: Sketch,
        s: int,
        rng: Generator,
        *,
        length: float = 1.0,
        decades: float = 12,
    ) -> None:
        self.geometry, self._view = Geometry(H), at_minimum(H)
        self._start = self.geometry.whitened(error)
        self._sketch, self._s, self._rng = sketch, s, rng
        self._length, self._goal = length, decades * math.log(10)
        self._stack = max(1, BATCH_ENTRIES // (len(H) * s))
        self._first_steps: list[TakenStep] = []

    @property
    def ceiling(self) -> float:
        """The share of the gap that a step removes if Range S holds the whole error."""
        return self._length * (2 - self._length)

    def __call__(self, runs: int, steps: int) -> Array:
        """Make runs of at most so many steps, and return their `StepSamples.shares`."""
        groups = (min(self._stack, runs - done) for done in range(0, runs, self._stack))
        return joined(*(self._run_together(count, steps) for count in groups))

    def gaps_from(self, errors: Array, steps: int) -> Array:
        """Return a row of gaps for a run from each of these errors, as fractions of its first."""
        errors = self.geometry.whitened(errors)
        errors /= np.linalg.norm(errors, axis=1, keepdims=True)
        factors = [np.ones((1, len(errors)))]
        for _ in range(steps):
            errors, factor = self._advance(errors, 1)
            factors.append(factor)
        return dense(np.cumprod(np.vstack(factors), axis=0).T)

    def first_steps(self) -> Iterator[TakenStep]:
        """Yield some of the steps that were taken, to compare with a solver's."""
        for before, S, after in self._first_steps:
            yield TakenStep(self.geometry.error_of(before), S, self.geometry.error_of(after))

    def skip_ahead(self, decades: float) -> None:
        """Move the start to where the mean error points once its slowest part has fallen so far.

        The mean error is multiplied by I − tE[P̂] at each step, so no steps need be taken.
        """
        count = max(1, min(LOOK_AHEAD, 40 * self._stack))
        stacks = batches(self._sketch, self._s, self._rng, [self._view] * count)
        speeds, axes = np.linalg.eigh(sum(map(self.geometry.projector_sum, stacks)) / count)
        lead = (speeds - speeds[0]) / max(speeds[0], self.geometry.floor)
        # What rounding has put along the slowest axis must not come out on top.
        left = 10 ** -np.minimum(lead * decades / 2, 12)
        self._start = axes @ (left * (self._start @ axes))

    def _run_together(self, runs: int, steps: int) -> Array:
        errors = np.tile(self._start / norm(self._start), (runs, 1))  # kept at unit length
        gained = np.zeros(runs)  # the sum of the shares; infinite once a run is solved
        table = np.empty((0, runs))
        while len(table) < steps and (alive := np.flatnonzero(gained < self._goal)).size:
            # Drawn for several steps ahead, which is quicker, but not for many more than are left.
            done, taken = np.median(gained[alive]) / self._goal, len(table)
            left = taken * (1 / done - 1) if done > 0 else math.inf
            ahead = max(1, int(min(self._stack / len(alive), taken, left, steps - taken)))
            errors[alive], factors = self._advance(errors[alive], ahead)

            gains = np.where(factors > SOLVED, 1 - factors, np.inf)
            sums = np.cumsum([gained[alive], *gains], axis=0)
            shares = np.full((ahead, runs), np.nan)
            shares[:, alive] = np.where(sums[:-1] < self._goal, 1 - factors, np.nan)
            table, gained[alive] = np.vstack([table, shares]), sums[-1]
        return table[~np.isnan(table).all(axis=1)].T

    def _advance(self, errors: Array, steps: int) -> tuple[Array, Array]:
        """Return the errors at unit length after so many steps, and each factor on the gap."""
        sketches = drawn(self._sketch, self._s, self._rng, [self._view] * (steps * len(errors)))
        bases = self.geometry.bases(sketches).reshape(steps, len(errors), self.geometry.rank, -1)
        factors = np.empty((steps, len(errors)))
        for k, Q in enumerate(bases):
            after = errors - self._length * (Q @ (Q.mT @ errors[:, :, None]))[:, :, 0]
            factors[k] = np.einsum("ij,ij->i", after, after)
            for run in range(min(len(errors), KEPT_STEPS - len(self._first_steps))):
                if errors[run].any():
                    S = sketches[k * len(errors) + run].copy()
                    self._first_steps.append(TakenStep(errors[run], S, after[run]))
            errors = after / np.sqrt(np.where(factors[k] > SOLVED, factors[k], np.inf))[:, None]
        return errors, factors
