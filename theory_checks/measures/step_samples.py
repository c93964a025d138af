"""Each step's share of the gap as a sample, from as many runs as a measurement needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks.oracles.statistics import (
    ORDINARY_LEVEL,
    Interval,
    betting_interval,
    samples_to_refute_zero,
)

# Makes so many runs, of so many steps at most, and gives the `shares` of `StepSamples`.
MakeRuns: TypeAlias = Callable[[int, int], Array]

SHARE_NOISE = 1e-6  # a run ends before rounding could move a share by more
EXACTLY_SOLVED = 1e-32  # of the first gap: all that rounding leaves of 0
FEWEST_RUNS = 4  # so that no one run makes the measurement
LEAST_GROWTH = 1.1  # of the samples between two looks, each of which passes over them all
# Sampling goes on until the progress is surely above the promise less this part of the precision.
# So at a precision of 10%, a promise that is 10% too high is followed until it is refuted.
SHARPNESS = 0.85


@dataclass(frozen=True)
class StepSamples:
    """The share of the gap that each step of some runs removes.

    `shares[run, k]` is 1 − gap_k₊₁/gap_k, and NaN once the run has ended.

    (54) bounds the mean of each share given the past, so the steps of one run are all samples.
    """

    shares: Array
    skipped: int = 0  # first steps, in which the start is forgotten
    ceiling: float = 1.0  # no share can be more

    @cached_property
    def samples(self) -> Array:
        """The shares of all steps but the skipped ones."""
        late = self.shares[:, self.skipped :]
        return dense(late[~np.isnan(late)].clip(0, self.ceiling))

    @cached_property
    def gaps(self) -> Array:
        """Each run's gaps, as fractions of its first, from the start on; 0 once it has ended."""
        return dense(np.cumprod(np.insert(self._factors, 0, 1, axis=1), axis=1))

    @property
    def steps(self) -> int:
        """The steps of the median run."""
        return int(np.median((~np.isnan(self.shares)).sum(axis=1)))

    @property
    def decades(self) -> float:
        """How far the gap of the median run fell. 32 means that far or more."""
        left = np.nanprod(1 - self.shares.clip(0, 1), axis=1)
        return abs(math.log10(max(float(np.median(left)), EXACTLY_SOLVED)))

    def progress(self, level: float) -> Interval:
        """Return an interval for the mean share of the gap that a step removes."""
        found = betting_interval(self.samples / self.ceiling, level)
        return Interval(*(self.ceiling * value for value in found))

    def could_show_a_frozen_solver(self, promised: float, level: float) -> bool:
        """Return whether as many steps that gained nothing would refute the promise."""
        return len(self.samples) >= samples_to_refute_zero(promised - SHARE_NOISE, level)

    def typical_factor(self) -> float:
        """Return the geometric mean of the factors by which a step multiplies the gap.

        It is 0 where runs end on the minimiser itself, however slowly the mean gap falls.
        """
        if self.samples.max() > 1 - 1e-15:
            return 0.0
        return math.exp(np.log1p(-self.samples).mean())

    def mean_factor(self, level: float) -> Interval:
        """Return a step's factor on the mean gap, over stretches in which that falls tenfold.

        Over a whole run the mean rests on rare slow runs, which a sample does not hold.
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
    """Return each step's share, from rows of gaps that begin with 1 and end at the floor."""
    alive = np.logical_and.accumulate(gaps[:, :-1] > floor, axis=1)
    factors = np.divide(gaps[:, 1:], gaps[:, :-1], out=np.full(alive.shape, np.nan), where=alive)
    return dense(1 - factors)


def joined(*shares: Array) -> Array:
    """Return the runs of several tables, in one that is as long as the longest."""
    steps = max(part.shape[1] for part in shares)
    margins = [((0, 0), (0, steps - part.shape[1])) for part in shares]
    pairs = zip(shares, margins, strict=True)
    return np.vstack([np.pad(part, margin, constant_values=np.nan) for part, margin in pairs])


@dataclass(frozen=True)
class StoppingRule:
    """The rule for when a measurement has enough samples.

    While the promise is in doubt, the interval at `level` must reach the precision. Once it is
    surely kept, no sample could change the verdict, and only the 95% interval need do so.
    """

    level: float  # of the interval on which the verdict rests
    precision: float  # the limits are within this share of the estimate
    most_steps: int  # over all runs; then it stops in any case
    promised: float = 0.0  # a promise that is on trial

    @property
    def longest_run(self) -> int:
        """The steps after which a run has stalled: 60/promised should give 26 decades."""
        stalled = 60 / self.promised if self.promised > 0 else math.inf
        return max(1, int(min(self.most_steps / (FEWEST_RUNS + 1), stalled)))

    def shortfall(self, measured: StepSamples) -> float:
        """Return at least how many times these samples are needed; 1 or less if they suffice."""
        if len(measured.samples) == 0:
            return math.inf
        lower, estimate, upper = measured.progress(self.level)
        if upper + SHARE_NOISE < self.promised:
            return 0.0
        if lower == 0:
            return math.inf
        is_in_doubt = lower < (1 - SHARPNESS * self.precision) * self.promised
        if lower > self.promised + SHARE_NOISE:
            lower, estimate, upper = measured.progress(max(self.level, ORDINARY_LEVEL))
        width = max(upper - estimate, estimate - lower) / (self.precision * estimate)
        if is_in_doubt:
            width = max(width, LEAST_GROWTH)
        needed = samples_to_refute_zero(self.promised - SHARE_NOISE, self.level)
        return max(width, needed / len(measured.samples) if needed < self.most_steps else 0)


def gather(
    make_runs: MakeRuns, rule: StoppingRule, *, ceiling: float = 1.0, settle: bool = True
) -> StepSamples:
    """Make runs until the rule is met, and return their samples.

    To `settle`, each leaves out its first third.

    One more run is made first to tell how long that is. It gives no samples, since which steps
    are samples must not depend on what they gain.
    """
    longest = rule.longest_run
    pilot = StepSamples(make_runs(1, longest))
    skipped, most_runs = pilot.steps // 3 if settle else 0, rule.most_steps // pilot.steps
    # The upper limit lies at least log(1/level)/samples above the mean, whatever the variance.
    likely = max(pilot.samples.mean(), rule.promised) / ceiling
    fewest = samples_to_refute_zero(rule.precision * likely, ORDINARY_LEVEL)
    wanted = max(FEWEST_RUNS, min(fewest / (pilot.steps - skipped), most_runs - 1))
    shares = np.empty((0, 0))
    while True:
        shares = joined(shares, make_runs(math.ceil(wanted) - len(shares), longest))
        measured = StepSamples(shares, skipped, ceiling)
        if len(measured.samples) == 0:  # the pilot was a freak, and outlasted them all thrice
            shares, skipped = np.empty((0, 0)), 0
            continue
        shortfall, spent = rule.shortfall(measured), (~np.isnan(shares)).sum() + pilot.steps
        room = min(rule.most_steps / spent, 4)
        if shortfall <= 1 or len(shares) * (room - 1) < 1:
            return measured
        wanted = len(shares) * min(max(shortfall, LEAST_GROWTH), room)
