"""Each step's share of the gap as a sample, from as many runs as a measurement needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks.oracles.statistics import Interval, betting_interval, samples_to_refute_zero

# Makes so many runs, of so many steps at most, and gives the `shares` of `StepSamples`.
MakeRuns: TypeAlias = Callable[[int, int], Array]

SHARE_NOISE = 1e-6  # a run ends before rounding could move a share by more
EXACTLY_SOLVED = 1e-32  # of the first gap: all that rounding leaves of 0
FEWEST_RUNS = 4
# Sampling goes on until the progress is surely above the promise less this part of the precision.
# So at a precision of 10%, a promise that is 10% too high is followed until it is refuted.
SHARPNESS = 0.85


@dataclass(frozen=True)
class StepSamples:
    """`shares[run, k]` is 1 − gap_k₊₁/gap_k, and NaN once the run has ended.

    (54) bounds the mean of each share given the past, so the steps of one run are all samples.
    """

    shares: Array
    skipped: int = 0  # first steps, in which the start is forgotten
    ceiling: float = 1.0  # no share can be more

    @cached_property
    def samples(self) -> Array:
        late = self.shares[:, self.skipped :]
        return dense(late[~np.isnan(late)].clip(0, self.ceiling))

    @cached_property
    def gaps(self) -> Array:
        """As shares of the first, which comes first; 0 once a run has ended."""
        return dense(np.cumprod(np.insert(self._factors, 0, 1, axis=1), axis=1))

    @property
    def steps(self) -> int:
        """Of the median run."""
        return int(np.median((~np.isnan(self.shares)).sum(axis=1)))

    @property
    def decades(self) -> float:
        """How far the gap of the median run fell."""
        left = np.nanprod(1 - self.shares.clip(0, 1), axis=1)
        return abs(math.log10(max(float(np.median(left)), EXACTLY_SOLVED)))

    def progress(self, level: float) -> Interval:
        """The mean share of the gap that a step removes."""
        found = betting_interval(self.samples / self.ceiling, level)
        return Interval(*(self.ceiling * value for value in found))

    def could_show_a_frozen_solver(self, promised: float, level: float) -> bool:
        """Whether as many steps that gained nothing would refute the promise."""
        return len(self.samples) >= samples_to_refute_zero(promised - SHARE_NOISE, level)

    def typical_factor(self) -> float:
        """What a step multiplies the gap of one run by: the geometric mean. It is 0 where runs
        end on the minimiser itself, however slowly the mean gap falls.
        """
        if self.samples.max() > 1 - 1e-15:
            return 0.0
        return math.exp(np.log1p(-self.samples).mean())

    def mean_factor(self, level: float) -> Interval:
        """What a step multiplies the mean gap by, over stretches in which it falls tenfold.

        Over a whole run the mean rests on rare slow paths, which a sample does not hold.
        """
        late = self._factors[:, self.skipped :]
        fall = -math.log10(max(1 - self.samples.mean(), 0.1))
        width = round(1 / max(fall, 1 / late.shape[1]))
        stretches = late[:, : late.shape[1] // width * width].reshape(len(late), -1, width)
        begins = self.gaps[:, self.skipped :: width][:, : stretches.shape[1]]
        alive = ~np.isnan(self.shares[:, self.skipped :: width][:, : stretches.shape[1]])
        # A stretch that a run's end cuts short would count as 0, so none may begin near that end.
        early = alive & (begins > 100 * self._last_gap)
        found = betting_interval(stretches.prod(axis=2)[early if early.any() else alive], level)
        return Interval(*(value ** (1 / width) for value in found))

    @property
    def _factors(self) -> Array:
        return dense(np.nan_to_num(1 - self.shares.clip(0, 1), nan=0.0))

    @property
    def _last_gap(self) -> float:
        """About the gap at which runs were ended, or 0 if none was."""
        ended = np.isnan(self.shares)
        return float(self.gaps[:, :-1][ended].max(initial=0))


def shares_of(gaps: Array, floor: float) -> Array:
    """From rows of gaps that begin with 1. A run ends at its first gap below the floor."""
    alive = np.logical_and.accumulate(gaps[:, :-1] > floor, axis=1)
    factors = np.divide(gaps[:, 1:], gaps[:, :-1], out=np.full(alive.shape, np.nan), where=alive)
    return dense(1 - factors)


def joined(*shares: Array) -> Array:
    """The runs of several tables, in one that is as long as the longest."""
    steps = max(part.shape[1] for part in shares)
    margins = [((0, 0), (0, steps - part.shape[1])) for part in shares]
    pairs = zip(shares, margins, strict=True)
    return np.vstack([np.pad(part, margin, constant_values=np.nan) for part, margin in pairs])


@dataclass(frozen=True)
class StoppingRule:
    """When a measurement has enough samples."""

    level: float  # of the interval
    precision: float  # its limits are within this share of the estimate
    most_steps: int  # over all runs; then it stops in any case
    promised: float = 0.0  # a promise that is on trial

    @property
    def longest_run(self) -> int:
        """In 60/promised steps a kept promise gives 26 decades, so a longer run has stalled."""
        stalled = 60 / self.promised if self.promised > 0 else math.inf
        return max(1, int(min(self.most_steps / (FEWEST_RUNS + 1), stalled)))

    def shortfall(self, paths: StepSamples) -> float:
        """About how many times its samples are needed; 1 or less if they are enough."""
        if len(paths.samples) == 0:
            return math.inf
        lower, estimate, upper = paths.progress(self.level)
        if upper + SHARE_NOISE < self.promised:
            return 0.0
        if lower == 0:
            return math.inf
        width = max(upper - estimate, estimate - lower) / (self.precision * estimate)
        if lower < (1 - SHARPNESS * self.precision) * self.promised:
            width = max(width, 1.1)
        needed = samples_to_refute_zero(self.promised - SHARE_NOISE, self.level)
        return max(width**1.5, needed / len(paths.samples) if needed < self.most_steps else 0)


def gather(
    make_runs: MakeRuns, aim: StoppingRule, *, ceiling: float = 1.0, settle: bool = True
) -> StepSamples:
    """Runs until the aim is met. To `settle`, each leaves out its first third.

    One more run is made first to tell how long that is. It gives no samples, since which steps
    are samples must not depend on what they gain.
    """
    longest = aim.longest_run
    pilot = StepSamples(make_runs(1, longest))
    skipped, most_runs = pilot.steps // 3 if settle else 0, aim.most_steps // pilot.steps
    # The upper limit lies at least log(1/level)/samples above the mean, whatever the variance.
    likely = max(pilot.samples.mean(), aim.promised) / ceiling
    fewest = samples_to_refute_zero(aim.precision * likely, aim.level)
    wanted = max(FEWEST_RUNS, min(fewest / 2 / (pilot.steps - skipped), most_runs - 1))
    shares = np.empty((0, 0))
    while True:
        shares = joined(shares, make_runs(math.ceil(wanted) - len(shares), longest))
        paths = StepSamples(shares, skipped, ceiling)
        if len(paths.samples) == 0:  # the pilot was a freak, and outlasted them all thrice
            shares, skipped = np.empty((0, 0)), 0
            continue
        shortfall, spent = aim.shortfall(paths), (~np.isnan(shares)).sum() + pilot.steps
        room = min(aim.most_steps / spent, 4)
        if shortfall <= 1 or len(shares) * (room - 1) < 1:
            return paths
        wanted = len(shares) * min(max(shortfall, 1.15), room)
