import math

import numpy as np
import pytest
from scipy.stats import binom, ks_2samp

from theory_checks.oracles.statistics import (
    Bets,
    betting_interval,
    chernoff_limit,
    mean_interval,
    median_interval,
    samples_to_refute_zero,
    two_sample_p_value,
)


@pytest.mark.parametrize("p", [0.01, 0.3, 0.9])
def test_an_interval_misses_no_more_often_than_stated(p):
    count, level = 60, 0.05
    intervals = [mean_interval(np.arange(count) < k, level) for k in range(count + 1)]
    missed = sum(
        binom.pmf(k, count, p) for k, i in enumerate(intervals) if not i.lower <= p <= i.upper
    )
    assert 0 < missed <= level


def test_the_limit_after_no_successes_is_the_exact_one():
    assert chernoff_limit(0, 100, 1e-6, side=1) == pytest.approx(1 - 1e-6 ** (1 / 100))


def test_a_betting_interval_holds_for_dependent_samples_however_often_one_looks():
    rng, misses = np.random.default_rng(0), 0
    for _ in range(60):
        means, samples = [0.5], []
        for draw in rng.random(600):
            samples.append(float(draw < means[-1]))
            means.append(0.1 + 0.7 * samples[-1])  # it tends to repeat itself
        looks = [(betting_interval(np.array(samples[:n]), 0.9), n) for n in range(30, 601, 30)]
        misses += any(not i.lower <= np.mean(means[:n]) <= i.upper for i, n in looks)
    assert misses <= 0.9 * 60 / 2


@pytest.mark.parametrize("p", [0.02, 0.5, 0.97])
def test_a_betting_interval_misses_no_more_often_than_stated(p):
    count, level = 400, 0.05
    found = [betting_interval((np.arange(count) < k) * 1.0, level) for k in range(count + 1)]
    missed = [k for k, i in enumerate(found) if not i.lower <= p <= i.upper]
    assert 0 < binom.pmf(missed, count, p).sum() <= level


def test_a_betting_interval_follows_the_variance():
    samples = np.random.default_rng(0).beta(2.5, 22.5, 20_000)  # the mean is 0.1
    ours, plain = betting_interval(samples, 1e-9), mean_interval(samples, 1e-9)
    assert 0.096 < ours.lower < 0.1 < ours.upper < 0.104
    assert plain.upper - plain.lower > 4 * (ours.upper - ours.lower)


@pytest.mark.parametrize("mean", [1e-3, 0.2, 1])
def test_so_many_zeros_refute_a_mean_and_no_fewer(mean):
    count = math.ceil(samples_to_refute_zero(mean, 1e-8))
    assert betting_interval(np.zeros(count), 1e-8).upper < mean
    assert betting_interval(np.zeros(count - 1), 1e-8).upper >= mean


def test_fair_bets_keep_their_mean_wealth():
    wealth = []
    for outcome in np.ndindex(2, 2, 2, 2):
        bets = Bets(1)
        bets.observe(2.0 * np.array(outcome)[:, None] - 1)
        wealth.append(math.exp(bets.log_wealth))
    assert np.mean(wealth) == pytest.approx(1)


def test_bets_find_the_biased_column():
    bets = Bets(3)
    bets.observe(np.random.default_rng(0).uniform([-1, -1, -1], [1, 0.8, 1], size=(5000, 3)))
    assert bets.log_wealth > 30
    assert bets.richest == 1


def test_nan_is_never_a_sample():
    with pytest.raises(ArithmeticError):
        mean_interval(np.array([np.nan]), 0.1)
    with pytest.raises(ArithmeticError):
        Bets(1).observe(np.array([[np.nan]]))


@pytest.mark.parametrize("shift", [0, 0.5, 1.5])
def test_the_chance_of_parting_is_that_of_scipys_exact_one_sided_tests(shift):
    first, second = np.random.default_rng(0).normal(size=(2, 60)) + np.array([[0], [shift]])
    tails = (ks_2samp(first, second, side, "exact").pvalue for side in ("less", "greater"))
    assert two_sample_p_value(first, second, 0) == pytest.approx(min(1, 2 * min(tails)))


def test_values_that_differ_by_rounding_do_not_part():
    assert two_sample_p_value(np.zeros(50), np.full(50, 1e-12), 1e-9) == 1


@pytest.mark.parametrize("count", [2, 4, 6, 9, 25])
def test_the_interval_of_a_median_covers_it_95_times_in_100(count):
    samples = np.random.default_rng(count).lognormal(size=(2000, count))
    covered = np.mean([lower <= 1 <= upper for lower, _, upper in map(median_interval, samples)])
    assert 0.93 < covered < 0.98
