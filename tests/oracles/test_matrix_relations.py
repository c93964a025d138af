"""The relations between matrices, and what becomes of a claim that misuses a relation."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse

from theory_checks import algebra, at_most, check_claims, claim, close, equal, holds, loewner, rho
from theory_checks.strategies import psd_hessians

HESSIANS = psd_hessians(min_dim=2, extreme=False)
TINY = Fraction(1, 10**30)


def verdict_on(check, cases=HESSIANS):
    made = claim("mine.claim", cases, evidence="numeric")(check)
    return check_claims(made, raise_on_failure=False).results[0]


def test_loewners_order_is_not_that_of_the_entries():
    assert loewner([[1, 1], [1, 1]], [[2, 0], [0, 2]])
    refuted = loewner([[1, 0], [0, 1]], [[2, 2], [2, 2]])
    assert not refuted
    assert "the eigenvalue -1, along [1, -1]" in refuted.explain()["got"]


def test_integers_and_fractions_get_no_slack():
    ones = np.ones((2, 2), dtype=int)
    assert loewner(0, ones)
    assert not loewner(0, ones - TINY * np.eye(2, dtype=int))
    assert not loewner([[10**30 + 1]], [[10**30]])


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_floats_get_a_slack_that_follows_each_entrys_scale(scale):
    assert loewner(scale * np.diag([1e10, 1 + 1e-12]), scale * np.diag([1e10, 1]))
    assert not loewner(scale * np.diag([1e10, 1.01]), scale * np.diag([1e10, 1]))
    assert close(scale * np.array([1, 1e-12]), scale * np.array([1, 0]))
    assert not close(scale * np.array([1, 1e-8]), scale * np.array([1, 0]))


def test_the_sides_may_be_sparse_or_float32_or_numbers():
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(9, 9))).Q.astype(np.float32)
    assert loewner(Q @ Q.T, sparse.eye_array(9))
    assert close(Q @ Q.T, sparse.eye_array(9), rtol=1e-5)
    assert (bool(loewner(1, 2.0)), bool(loewner(2, 1)), bool(close(1e-12, 0, atol=1e-9))) == (
        1,
        0,
        1,
    )


def test_a_true_statement_holds_and_a_false_one_gets_a_small_case():
    assert verdict_on(lambda H: loewner(2 * H, H @ H + np.eye(len(H)))).verdict == "holds"
    assert verdict_on(lambda H: close((H @ H) @ H, H @ (H @ H))).verdict == "holds"
    result = verdict_on(lambda H: loewner(H, np.diag(H.diagonal())))
    assert (result.verdict, len(result.counterexample)) == ("falsified", 2)


@pytest.mark.parametrize(
    ("check", "advice"),
    [
        (lambda H: at_most(2 * H, H @ H), r"test_matrix_relations.py:\d+.*write loewner\(A, B\)"),
        (lambda H: at_most(H.tolist(), 1), "loewner"),
        (lambda H: at_most(None, 1), "real numbers, unlike None"),
        (lambda H: at_most(1j, 1), "real numbers"),
        (lambda H: at_most(algebra.real("c"), 1), "use theory_checks.algebra"),
        (lambda H: loewner(np.tri(len(H)), H), "left side is not one"),
        (lambda H: at_most(rho(0 * H, "coordinate", 1).lower, 1), "leave that case out"),
        (lambda H: loewner(H, 2), r"np.eye\(d\)"),
        (lambda H: loewner(H[0], H[1]), "entry by entry"),
        (lambda H: loewner(H, H, rtol=-1), "numbers ≥ 0"),
        (lambda H: close(H - H, 0), "give atol"),
        (lambda H: close(H[0], H[:1]), "the shapes"),
        (lambda H: equal((H + 1) / 49 * 49, H + 1), r"Write close\(A, B\)"),
        (lambda H: holds(H == H.T), r"\.all\(\)"),
        (lambda H: H == H.T, r"\.all\(\)"),
        (lambda H: len(H), "relations or booleans, not int"),
    ],
)
def test_a_misuse_is_an_error_with_advice_and_saves_no_counterexample(check, advice):
    with pytest.raises(ValueError, match=f"mine.claim.*{advice}"):
        verdict_on(check)
    assert not Path(".rsn-check").exists()


def test_equal_stays_exact_and_a_real_difference_is_still_a_counterexample():
    assert not equal(0.1 + 0.2, 0.3)
    result = verdict_on(lambda n: equal(n / 49 * 49 + (n > 500), float(n)), st.integers(0, 1000))
    assert (result.verdict, result.counterexample) == ("falsified", 501)


def test_nan_on_either_side_is_a_failure():
    for check in (lambda H: loewner(H * np.nan, H), lambda H: close(H, H + np.inf)):
        assert verdict_on(check).verdict == "falsified"
