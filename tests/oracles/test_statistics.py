import math

import numpy as np
import pytest
from scipy.stats import binom, ks_2samp

from theory_checks.oracles.statistics import Bets, chance_of_parting, chernoff_limit, mean_interval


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
    assert chance_of_parting(first, second, 0) == pytest.approx(min(1, 2 * min(tails)))


def test_values_that_differ_by_rounding_do_not_part():
    assert chance_of_parting(np.zeros(50), np.full(50, 1e-12), 1e-9) == 1
