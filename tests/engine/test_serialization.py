"""Cases keep their identity, in a search and in a file; and exact numbers stay exact."""

import json
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import strategies as st
from scipy import sparse

from theory_checks import at_most, check_claims, claim, equal
from theory_checks.engine.serialization import decode, encode

TINY = Fraction(1, 10**20)


class Opaque:
    def __init__(self, n):
        self.n = n

    def __repr__(self):
        return "Opaque"


class Unpicklable(Opaque):
    def __reduce__(self):
        raise TypeError


def result_of(check, cases=None, pinned=()):
    made = claim("mine.claim", cases, pinned=pinned)(check)
    return check_claims(made, raise_on_failure=False, directory=None).results[0]


def long_array(middle):
    array = np.zeros(3000, dtype=np.longdouble)  # whose repr leaves the middle out
    array[1500] = middle
    return array


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (sparse.csr_array([[1]]), sparse.csr_array([[9]])),
        (sparse.csr_array([[1]]), sparse.csc_array([[1]])),
        (Opaque(1), Opaque(2)),
        (Unpicklable(1), Unpicklable(2)),
        ({1: 0}, {"1": 0}),
        (np.float32([1]), np.float64([1])),
        (np.zeros((0, 3)), np.zeros((0, 2))),
        (np.eye(2), np.asfortranarray(np.eye(2))),
        (np.ma.array([1], mask=True), np.ma.array([2], mask=True)),
        (long_array(1), long_array(2)),
        (namedtuple("A", "x")(1), namedtuple("B", "y")(1)),
        (lambda: 1, lambda: 2),
        (0.0, -0.0),
    ],
)
def test_distinct_cases_are_never_taken_for_one(first, second):
    assert result_of(lambda case: case is first, pinned=[first, second]).verdict == "falsified"


def test_equal_objects_are_one_case_even_if_they_cannot_be_saved():
    result = result_of(lambda case: True, st.integers().map(lambda n: Opaque(n % 3)))
    assert (result.verdict, result.cases) == ("inconclusive", 3)


def test_cases_that_are_drawn_inside_the_claim_are_not_one_case():
    assert (
        result_of(lambda data: data.draw(st.integers(0, 99)) < 50, st.data()).verdict == "falsified"
    )


@pytest.mark.parametrize(
    "value",
    [
        {1: 2, (3, "a"): [4]},
        {frozenset({1}), 2.5, b"\x00"},
        1j,
        Fraction(10**5000, 3),
        np.float32(0.1),
        np.float32([[1, np.inf]]),
        np.array([255], dtype=np.uint8),
        np.array([1 + 2j]),
        np.zeros((0, 3)),
        np.asfortranarray([[1.0, 2], [3, 4]]),
        np.array([Fraction(1, 3)]),
        np.array(["a", "bc"]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_comes_back_from_a_file_as_it_was(value):
    again = decode(json.loads(json.dumps(encode(value), allow_nan=False)))
    assert type(again) is type(value)
    assert np.all(again == value)
    if isinstance(value, np.ndarray):
        assert (again.dtype, again.shape, np.isfortran(again)) == (
            value.dtype,
            value.shape,
            np.isfortran(value),
        )


def test_a_sparse_matrix_comes_back_from_a_file_as_it_was():
    again = decode(json.loads(json.dumps(encode(sparse.csc_matrix(np.float32([[0, 2, 0]]))))))
    assert (type(again), again.dtype, again.toarray().tolist()) == (
        sparse.csc_matrix,
        np.float32,
        [[0, 2, 0]],
    )


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (1 + TINY, Fraction(1)),
        (1 + TINY, 1.0),
        (1 + TINY, fmpq(1)),
        (0.1, Fraction(1, 10)),
        (2**53 + 1, 2.0**53),
        (np.int64(2**53 + 1), np.int64(2**53)),
        (Fraction(10**400 + 1), 10**400),
        (Decimal("1.00000000000000000001"), 1),
        (1 + sympy.Rational(1, 10**20), 1),
    ],
)
def test_exact_numbers_compare_exactly(left, right):
    assert not at_most(left, right)
    assert at_most(right, left)
    assert not equal(left, right)


def test_one_number_is_equal_in_every_spelling():
    assert equal(Fraction(1, 2), fmpq(1, 2))
    assert equal([0.5, 1], np.array([fmpq(1, 2), fmpq(1)]))


def test_a_difference_beyond_the_digits_shown_is_spelled_out():
    assert at_most(1 + TINY, 1).explain()["got"] == "1 > 1, by 1e-20"
