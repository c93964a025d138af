import math
from collections import namedtuple
from pathlib import Path

import hypothesis
import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

from theory_checks import (
    CheckFailed,
    at_most,
    check_claims,
    claim,
    equal,
    holds,
    nontrivial,
    significance,
)
from theory_checks.engine.claim import MAX_STATISTICAL_CASES, erratum
from theory_checks.engine.search import search
from theory_checks.engine.settings import PROFILES
from theory_checks.engine.storage import SavedCase
from theory_checks.engine.suite import Suite
from theory_checks.strategies import psd_hessians

NUMBERS = st.integers(0, 10**6)


def result_of(check, cases=NUMBERS, **details):
    made = claim("mine.claim", cases, **details)(check)
    return check_claims(made, raise_on_failure=False).results[0]


def test_a_true_claim_holds_on_enough_distinct_cases():
    seen = set()
    result = result_of(lambda n: seen.add(n) or at_most(n, 4 * n))
    assert (result.verdict, result.cases, len(seen), result.closest) == ("holds", 200, 200, 0.25)


def test_pinned_cases_from_a_generator_are_tried_in_every_run():
    made = claim("mine.claim", pinned=(n * n for n in range(3)))(lambda n: n < 5)
    assert [check_claims(made).results[0].cases for _ in range(2)] == [3, 3]


def test_a_false_claim_is_falsified_and_shrunk():
    result = result_of(lambda n: at_most(n, 99))
    assert (result.verdict, result.counterexample, result.found_by) == ("falsified", 100, "search")
    assert result.worst > 100
    assert result.explanation["got"] == "100 > 99"


def test_a_matrix_is_shrunk_to_one_that_can_be_checked_on_paper():
    """Shrinking may end in a local minimum, which is the 2 × 2 case with an idle row beside it."""
    diagonal = claim("mine.claim", psd_hessians())(lambda H: equal(np.triu(H, 1).any(), False))
    orders = []
    for seed in range(9):
        report = check_claims(diagonal, seed=seed, directory=None, raise_on_failure=False)
        H = np.array(report.results[0].counterexample["value"])
        assert np.count_nonzero(np.triu(H, 1)) == 1
        assert set(H.flat) <= {0, 1, 2}
        orders.append(len(H))
    if hypothesis.__version_info__ >= (6, 176):  # older shrinkers mostly keep the idle rows
        assert np.median(orders) == 2


@pytest.mark.parametrize(
    "check",
    [
        lambda n: None,
        lambda n: [holds(True), nontrivial(False)],
        lambda n: assume(n < 0),
        lambda n: True if n < 3 else None,
    ],
)
def test_a_vacuous_claim_is_inconclusive(check):
    assert result_of(check).verdict == "inconclusive"


def test_repeats_of_a_case_are_not_counted():
    result = result_of(lambda n: True, NUMBERS.map(lambda n: n % 3))
    assert (result.verdict, result.cases) == ("inconclusive", 3)


@pytest.mark.parametrize(
    "check",
    [
        lambda n: at_most(math.nan, 1),
        lambda n: at_most(0, np.float32("nan")),
        lambda n: at_most(0, math.inf),
        lambda n: at_most(1, 0, slack=math.nan),
        lambda n: equal(np.array([math.nan]), np.array([math.nan])),
        lambda n: holds(math.nan),
        lambda n: math.nan,
    ],
)
def test_nan_is_a_failure(check):
    assert result_of(check).verdict == "falsified"


def test_a_failure_counts_even_on_a_trivial_case():
    assert result_of(lambda n: [nontrivial(False), False]).verdict == "falsified"


@pytest.mark.parametrize("check", [lambda n: 1 / 0, lambda n: n < 50])
def test_an_erratum_needs_a_real_pinned_counterexample(check):
    made = erratum("mine.erratum", NUMBERS, 3, flaw="typo", corrected="x")(check)
    assert check_claims(made, raise_on_failure=False).exit_status == 3


def test_an_erratum_that_is_true_is_unexpected():
    made = erratum("mine.erratum", NUMBERS, 3, flaw="typo", corrected="x")(lambda n: True)
    with pytest.raises(CheckFailed, match="HOLDS"):
        check_claims(made)


def test_a_saved_case_runs_first_and_finds_what_the_search_would_miss():
    result_of(lambda n: n != 777_777, pinned=[777_777])
    order = []
    result = result_of(lambda n: order.append(n) or n != 777_777)
    assert (order[0], result.verdict, result.found_by) == (777_777, "falsified", "saved")


def test_a_damaged_saved_case_is_no_alarm():
    result_of(lambda n: n != 777_777, pinned=[777_777])
    path = Path(".rsn-check/mine.claim.json")
    path.write_text(path.read_text().replace("777777", '"text"'))
    assert result_of(lambda n: n + 1 > n).verdict == "holds"
    Path(".rsn-check/mine.claim.json").write_text("{")
    assert result_of(lambda n: True).verdict == "holds"


@pytest.mark.parametrize(
    "worse",
    [lambda n: 1 / (n - 777_777) < 2, lambda n: at_most(math.nan if n == 777_777 else 0, 1)],
)
def test_a_saved_case_that_now_raises_is_a_failure_and_no_damage(worse):
    result_of(lambda n: n != 777_777, pinned=[777_777])
    assert (result_of(worse).verdict, result_of(worse).found_by) == ("falsified", "saved")


def test_a_named_tuple_is_said_not_to_replay_and_raises_no_alarm_later():
    pairs = NUMBERS.map(lambda n: namedtuple("Pair", "a b")(n, 0))
    assert "cannot be replayed" in result_of(lambda pair: pair.a < 5, pairs).notes[0]
    mended = result_of(lambda pair: pair.a >= 0, pairs)
    assert (mended.verdict, mended.notes) == ("holds", [])


def test_a_list_of_conditions_holds_only_if_each_does():
    assert [bool(holds(c)) for c in ([True], [True, False], [False], [])] == [
        True,
        False,
        False,
        False,
    ]


def test_a_failure_that_does_not_recur_says_so():
    calls = []
    result = result_of(lambda n: calls.append(n) or len(calls) != 20)
    assert result.verdict == "falsified"
    assert "keeps state" in result.notes[0]


def test_the_seed_decides_the_cases_whatever_is_imported_or_set(monkeypatch):
    def cases(seed):
        seen = []
        check_claims(claim("mine.claim", NUMBERS)(lambda n: seen.append(n) or True), seed=seed)
        return seen

    first = cases(1)
    Path("literals.py").write_text(f"VALUES = {list(range(1000, 1400))}")
    monkeypatch.syspath_prepend(Path.cwd())
    __import__("literals")
    monkeypatch.setenv("CI", "true")
    assert cases(1) == first != cases(2)


def test_all_tests_of_all_rounds_share_one_chance_in_a_million():
    spent = []

    def spend(case):
        spent.append(significance())
        return True

    def listing(id, count, **details):
        return claim(id, lambda profile, rng: range(count), evidence="statistical", **details)

    built = [listing("few", 3, pinned=[-1])(spend), listing("many", 99)(spend)]
    claims = Suite("claims", lambda: [*built, claim("exact", NUMBERS)(bool)]).claims()
    saved = [SavedCase("file", case, may_raise=False) for case in (-2, -3)]
    search(claims["few"], PROFILES["ci"], 0, saved=saved)
    assert spent == pytest.approx([1e-6 / 40] * 2 + [1e-6 / 20] * 4, rel=1e-12, abs=0)
    search(claims["many"], PROFILES["ci"], 0, saved=saved)
    assert sum(spent) == pytest.approx(1e-6 / 2, rel=1e-12, abs=0)
    for round in range(1, 100):
        search(claims["many"], PROFILES["ci"], 0, round)
        search(claims["few"], PROFILES["ci"], 0, round)
    assert 0.9e-6 < sum(spent) <= 1e-6


def test_a_statistical_claim_cannot_overspend():
    calls = []
    cases = st.integers()
    result_of(lambda n: calls.append(significance()), cases, evidence="statistical")
    assert 0.9 * MAX_STATISTICAL_CASES < len(calls) <= MAX_STATISTICAL_CASES
    assert sum(calls) <= 1e-6 / 2


def test_an_id_cannot_name_a_file_elsewhere():
    with pytest.raises(ValueError, match="id"):
        claim("../outside")


def test_a_relation_that_a_generator_returns_is_checked_like_those_that_it_yields():
    def check(n):
        yield at_most(0, 1)
        return at_most(n, 5)

    assert result_of(check).counterexample == 6
