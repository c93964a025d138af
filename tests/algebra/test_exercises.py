"""What a textbook sets as exercises needs no hint, and their false neighbours are refuted."""

import json

import pytest

from tests.algebra.exercises import FALSE, TRUE
from tests.algebra.second_reading import is_a_counterexample
from theory_checks import algebra as a

AMPLE = 300  # seconds, so that no verdict here depends on the machine


@pytest.mark.parametrize("name", TRUE)
def test_it_is_proved(name):
    found = a.decide(*TRUE[name], timeout=AMPLE)
    assert (found.verdict, found.counterexample) == ("proved", None)
    assert str(a.verify(json.loads(json.dumps(found.certificate)))) == str(found.statement)


@pytest.mark.parametrize("name", FALSE)
def test_it_is_refuted(name):
    found = a.decide(*FALSE[name], timeout=AMPLE)
    assert (found.verdict, found.certificate) == ("falsified", None)
    assert is_a_counterexample(*FALSE[name], found)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("left inverse", [1, 1]),  # A = 0
        ("sum", [1, 1]),  # 1/(1 + 1) ≠ 1 + 1
        ("reverse order", [1, 1, 2]),  # it holds for numbers, and for a column times a row
        ("squares keep the order", [2]),  # it holds for numbers
        ("commutes with its inverse", [2]),
    ],
)
def test_the_counterexample_has_the_least_sizes_and_small_entries(name, sizes):
    found = a.decide(*FALSE[name], timeout=AMPLE)
    assert sorted(found.failing.sizes.values()) == sizes
    assert max(abs(x) for X in found.counterexample.values() for x in X.flat) <= 3
