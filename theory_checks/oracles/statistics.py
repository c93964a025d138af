"""Tests and intervals for bounded samples, each wrong with at most a stated probability."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, logsumexp, rel_entr, stdtrit

from rsn_core._support.arrays import Array

ORDINARY_LEVEL = 0.05  # for an interval that decides nothing
# Shares of the wealth to stake. The best is about mean/variance, so a factor of 2 apart loses
# little; mixing over 8 of them costs log 8.
STAKES = 0.9 / 2.0 ** np.arange(8)
# What a bet on a sample pays. A factor of 2 between them widens an interval by 6% at most.
ODDS = [2.0**power for power in range(-7, 17)]


class Interval(NamedTuple):
    """An estimate, between limits that hold at a stated confidence."""

    lower: float
    estimate: float
    upper: float


def chernoff_limit(mean: float, count: int, level: float, side: float) -> float:
    """Return a confidence limit on the expectation of `count` samples in [0, 1] with this mean.

    `side` is 0 for the lower limit and 1 for the upper. This is Hoeffding's bound in its
    relative-entropy form, solved by bisection: it is wrong with probability ≤ `level`.
    """
    inside = mean = min(max(mean, 0.0), 1.0)
    outside = side
    for _ in range(80):
        middle = (inside + outside) / 2
        entropy = _entropy_term(mean, middle) + _entropy_term(1 - mean, 1 - middle)
        if count * entropy <= -math.log(level):
            inside = middle
        else:
            outside = middle
    return outside


def _entropy_term(p: float, q: float) -> float:
    if p == 0:
        return 0.0
    return p * math.log(p / q) if q > 0 else math.inf


def relative_entropy(means: Array, expected: Array) -> Array:
    """Return the relative entropy D of each observed mean from its expectation.

    n samples in [0, 1] have a mean so far out, on that side, with a chance under e^(−nD).
    """
    means = means.clip(0, 1)
    return np.asarray(rel_entr(means, expected) + rel_entr(1 - means, 1 - expected))


def median_interval(samples: Array) -> Interval:
    """Return the median of samples from 0 to inf, with a 95% confidence interval.

    From six on its limits are a pair of the samples, whatever their law. Two to five are taken to
    be log-normal. Where neither serves, the limits are 0 and inf.
    """
    count = len(samples)
    ordered = np.sort(samples)
    middle = float(np.median(ordered)) if count else math.nan
    tails = np.cumsum([math.comb(count, k) / 2**count for k in range(count)])
    if outside := int((tails <= ORDINARY_LEVEL / 2).sum()):
        return Interval(float(ordered[outside - 1]), middle, float(ordered[-outside]))
    if count < 2 or not 0 < ordered[0] <= ordered[-1] < math.inf:
        return Interval(0.0, middle, math.inf)
    logs = np.log(ordered / middle)
    reach = stdtrit(count - 1, 1 - ORDINARY_LEVEL / 2) * logs.std(ddof=1) / math.sqrt(count)
    lower, upper = min(logs.mean() - reach, 0), max(logs.mean() + reach, 0)
    return Interval(middle * math.exp(lower), middle, middle * math.exp(upper))


def mean_interval(samples: Array, level: float) -> Interval:
    """Return a two-sided confidence interval for the mean of independent samples in [0, 1]."""
    if not np.isfinite(samples).all():
        raise ArithmeticError("a sample is not finite")
    mean, count = float(samples.mean()), len(samples)
    lower = chernoff_limit(mean, count, level / 2, side=0.0)
    upper = chernoff_limit(mean, count, level / 2, side=1.0)
    return Interval(lower, mean, upper)


def betting_interval(samples: Array, level: float) -> Interval:
    """Return a confidence interval for the average conditional mean of samples in [0, 1].

    It is the narrower, the less they vary. A sample may depend on those before it, and sampling may
    stop on what it has seen.
    """
    if not (np.isfinite(samples).all() and 0 <= samples.min() <= samples.max() <= 1):
        raise ArithmeticError("a sample is outside [0, 1]")
    lower = _betting_lower_limit(samples, level / 2)
    upper = 1 - _betting_lower_limit(1 - samples, level / 2)
    return Interval(lower, float(samples.mean()), upper)


def greatest_mean(samples: Array, level: float) -> float:
    """Return an upper confidence limit on the mean of independent samples in [0, 1].

    It is the lesser of Hoeffding's limit and the betting limit, each at half the level.
    """
    by_mean = chernoff_limit(float(samples.mean()), len(samples), level / 2, side=1.0)
    return min(by_mean, 1 - _betting_lower_limit(1 - samples, level / 2))


def _betting_lower_limit(samples: Array, level: float) -> float:
    """Return a lower confidence limit on the average conditional mean of samples in [0, 1].

    If x has the conditional mean m, then ∏(1 + λx)/(1 + λm) is a martingale for each λ > 0. By
    Ville's inequality it stays below 1/level, but for that chance; and ∏(1 + λm) ≤ (1 + λm̄)ⁿ.
    """
    price = math.log(len(ODDS) / level) / len(samples)
    limits = [math.expm1(np.log1p(odds * samples).mean() - price) / odds for odds in ODDS]
    return max(0.0, *limits)


def samples_to_refute_zero(mean: float, level: float) -> float:
    """Return how many samples of 0 bring the upper limit of `betting_interval` below this mean."""
    fall = -math.log1p(-mean * ODDS[-1] / (1 + ODDS[-1]))
    return math.log(2 * len(ODDS) / level) / fall if fall > 0 else math.inf


class Bets:
    """A sequential test of "each column of differences in [−1, 1] has conditional mean 0".

    If so, the wealth ∏(1 ± stake·difference), averaged over stakes, signs and columns, is a
    martingale from 1. By Ville's inequality it ever reaches 1/level with probability ≤ level, so
    one may look after every batch and stop at will. The first few columns may be `one_sided`: then
    the bet is only against a mean above 0.
    """

    def __init__(self, columns: int, one_sided: int = 0) -> None:
        self._stakes = np.concatenate([STAKES, -STAKES])
        self._log_wealth = np.zeros((columns, len(self._stakes)))
        self._log_wealth[:one_sided, self._stakes < 0] = -np.inf

    def observe(self, differences: Array) -> None:
        """Bet on a batch of differences, which has a row for each sample."""
        if not np.abs(differences).max(initial=0) <= 1:
            raise ArithmeticError("a difference is outside [−1, 1]")
        self._log_wealth += np.log1p(differences[:, :, None] * self._stakes).sum(axis=0)

    @property
    def log_wealth(self) -> float:
        """The logarithm of the averaged wealth. At log(1/level) the hypothesis is rejected."""
        return float(logsumexp(self._log_wealth) - math.log(self._log_wealth.size))

    @property
    def richest(self) -> int:
        """The column that has won the most."""
        return int(self._log_wealth.max(axis=1).argmax())


def sign_evidence(losses: float, wins: float) -> float:
    """Return the log of the evidence that a loss is likelier than a win, by a sequential sign test.

    The evidence is the likelihood ratio of a chance p of a loss to a chance of 1/2, averaged over p
    from 1/2 to 1. Unless losses are likelier, it ever reaches 1/level with probability ≤ level, by
    Ville's inequality. With no wins, a level of 10⁻⁷ takes 28 losses.
    """
    above_half = betainc(wins + 1, losses + 1, 0.5)  # the share of ∫pᴸ(1 − p)ᵂ that lies there
    if above_half == 0:
        return -math.inf
    whole = betaln(losses + 1, wins + 1) + (losses + wins + 1) * math.log(2)
    return float(whole + math.log(above_half))


def two_sample_p_value(first: Array, second: Array, tolerance: float) -> float:
    """Return a p-value for the hypothesis that two equally large samples are of one law.

    It is Smirnov's test, with the exact tail that Gnedenko and Korolyuk gave. Ties only lower that
    chance, and values within `tolerance` of each other count as ties.
    """
    count = len(first)
    lead = 0  # the most by which one empirical distribution is ahead of the other, in samples
    for ahead, behind in ((first, second), (second, first)):
        caught_up = np.searchsorted(np.sort(behind), np.sort(ahead) + tolerance, side="right")
        lead = max(lead, int((np.arange(1, count + 1) - caught_up).max()))
    return min(1.0, 2 * math.comb(2 * count, count - lead) / math.comb(2 * count, count))
