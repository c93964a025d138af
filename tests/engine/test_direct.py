"""Cases that are drawn without Hypothesis."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import strategies as st

from theory_checks import check_claims, claim
from theory_checks.direct import Dice, composite, either
from theory_checks.strategies import psd_hessians, quadratics, seeds
from theory_checks.strategies.matrices import integer, small_integers


@composite
def numbers(draw, low, high):
    return integer(draw, low, high)


def result_of(strategy, check):
    report = check_claims(claim("mine.c", strategy)(check), directory=None, raise_on_failure=False)
    return report.results[0]


def test_every_value_is_drawn_and_no_other():
    dice = Dice(0)
    assert {dice(either(numbers(1, 3), numbers(7, 8))) for _ in range(200)} == {1, 2, 3, 7, 8}
    counts = Counter(small_integers(dice, 100, 100).flat)
    assert set(counts) == {-2, -1, 0, 1, 2}
    assert min(counts.values()) > 1800


def test_a_failure_among_the_later_cases_is_found_and_shrunk():
    seen = []

    def check(n):
        seen.append(n)
        return len(seen) < 100 or n < 5000

    result = result_of(numbers(0, 10_000), check)
    assert result.verdict == "falsified"
    assert 5000 <= result.counterexample <= 5002  # an earlier pass is remembered


@pytest.mark.parametrize(
    "strategy",
    [psd_hessians(), quadratics(st.integers(1, 10**6).map(lambda n: n * np.eye(2)))],
    ids=["ours alone", "with a part of the user's"],
)
def test_the_full_number_of_cases_is_reached(strategy):
    assert result_of(strategy, lambda case: True).cases == 200


def test_a_strategy_keeps_the_name_by_which_saved_cases_know_it():
    assert repr(psd_hessians(min_dim=2)) == "psd_hessians(min_dim=2)"
    assert repr(seeds()) == "binary(min_size=4, max_size=4).map(from_bytes)"


def test_a_claim_that_only_asserts_is_told_to_return_its_condition():
    def check(n):
        assert n >= 0

    assert "return the condition" in result_of(numbers(0, 9), check).notes[0]
