"""Hypothesis draws and shrinks every case of a strategy, and a claim may call Hypothesis."""

import math
from collections import Counter
from pathlib import Path

import hypothesis
import numpy as np
import pytest
from hypothesis import strategies as st

from theory_checks import at_most, check_claims, claim, direct
from theory_checks.strategies import psd_hessians, quadratics, seeds
from theory_checks.strategies.matrices import integer, small_integers


@st.composite
def numbers(draw, low, high):
    return integer(draw, low, high)


@st.composite
def entries(draw):
    return small_integers(draw, 50)


def result_of(strategy, check, seed=0, **details):
    made = claim("mine.c", strategy, **details)(check)
    return check_claims(made, seed=seed, raise_on_failure=False).results[0]


def drawn(strategy):
    seen = []
    result_of(strategy, lambda case: seen.append(case) or True)
    return seen


def test_every_value_is_drawn_and_no_other():
    assert set(drawn(numbers(1, 3) | numbers(7, 8))) == {1, 2, 3, 7, 8}
    counts = Counter(np.concatenate(drawn(entries())))
    assert set(counts) == {-2, -1, 0, 1, 2}
    assert min(counts.values()) > 1800


def test_every_case_is_drawn_within_a_test_of_hypothesis():
    inside = st.builds(lambda H: (hypothesis.currently_in_test_context(), H), psd_hessians())
    assert [is_inside for is_inside, _ in drawn(inside)] == [True] * 200


def test_cases_are_fresh_and_no_variations_of_the_one_before():
    rows = np.array(drawn(st.tuples(*[st.integers(0, 99)] * 10)))
    assert (rows[1:] == rows[:-1]).mean() < 0.02  # chance alone gives 0.01


def test_the_awkward_values_of_hypothesis_are_still_drawn():
    assert result_of(st.floats(), lambda x: not math.isnan(x)).verdict == "falsified"


def test_a_strategy_with_just_enough_values_is_gone_through():
    result = result_of(st.integers(1, 200), lambda n: True)
    assert (result.verdict, result.cases) == ("holds", 200)


def test_a_rare_failure_is_shrunk_wherever_it_is_found():
    """One case in 200 fails, so about two searches in three find one, most of them late."""
    pairs = st.tuples(numbers(0, 199), entries())
    results = []
    for seed in range(16):
        made = claim("mine.c", pairs)(lambda pair: pair[0] != 199)
        results += check_claims(made, seed=seed, directory=None, raise_on_failure=False).results
    found = [result.counterexample["value"][1]["value"] for result in results if result.unexpected]
    assert len(found) >= 5
    assert not np.any(found)


@pytest.mark.parametrize(
    "strategy",
    [psd_hessians(), quadratics(st.integers(1, 10**6).map(lambda n: n * np.eye(2)))],
    ids=["ours alone", "with a part of the user's"],
)
def test_the_full_number_of_cases_is_reached(strategy):
    assert result_of(strategy, lambda case: True).cases == 200


def calls_hypothesis(H):
    hypothesis.assume(H.any())
    hypothesis.target(float(H.trace()))
    hypothesis.event("order", len(H))
    hypothesis.note(f"the trace is {H.trace():g}")


@pytest.mark.parametrize(
    "cases",
    [psd_hessians(), None, lambda profile, rng: [np.eye(3), np.eye(4)]],
    ids=["drawn", "pinned alone", "listed"],
)
def test_a_true_claim_that_calls_hypothesis_holds_on_every_kind_of_case(cases):
    def check(H):
        calls_hypothesis(H)
        return at_most(abs(H).max(), H.trace())

    result = result_of(cases, check, pinned=[np.eye(1), np.eye(2)])
    assert (result.verdict, result.notes) == ("holds", [])


def test_a_false_one_shows_its_note_and_is_saved_and_replayed_like_any_other(cli):
    Path("mine.py").write_text("""
import hypothesis
from hypothesis import strategies as st
from theory_checks import at_most, claim

@claim("mine.small", st.integers(0, 10**6))
def small(n):
    hypothesis.target(n)
    hypothesis.note(f"twice n is {2 * n}")
    return at_most(n, 99)
""")
    namespace = {}
    exec(compile(Path("mine.py").read_text(), "mine.py", "exec"), namespace)
    for _ in range(2):  # the second time, the saved case is tried first
        (result,) = check_claims(namespace["small"], raise_on_failure=False).results
        assert (result.counterexample, result.failure_kind) == (100, "violation")
        assert (result.found_by, result.notes) == ("search", ["twice n is 200"])
    status, output = cli("replay", ".rsn-check/mine.small.json", "--claim", "mine.py:small")
    assert (status, "100 > 99" in output, "twice n is 200" in output) == (1, True, True)


@hypothesis.settings(
    max_examples=2, suppress_health_check=[hypothesis.HealthCheck.differing_executors]
)
@hypothesis.given(st.integers(0, 9))
def test_a_check_may_run_within_a_users_own_test(n):
    made = claim("mine.c", numbers(0, 99), pinned=[n])(lambda m: m >= 0)
    assert check_claims(made, profile="quick", directory=None).ok
    hypothesis.note("the outer test goes on")


def test_a_strategy_keeps_the_name_by_which_saved_cases_know_it():
    assert repr(psd_hessians(min_dim=2)) == "psd_hessians(min_dim=2)"
    assert repr(seeds()) == "binary(min_size=4, max_size=4).map(from_bytes)"


def test_a_strategy_that_is_written_with_the_other_names_still_draws():
    @direct.composite
    def pairs(draw):
        return draw(direct.tuples(direct.among("ab"), direct.mapped(numbers(1, 2), str)))

    assert set(drawn(direct.either(pairs()))) == {(a, b) for a in "ab" for b in "12"}


def test_a_claim_that_only_asserts_is_told_to_return_its_condition():
    def check(n):
        assert n >= 0

    assert "return the condition" in result_of(numbers(0, 9), check).notes[0]


def test_a_misuse_of_hypothesis_is_bad_input_and_no_counterexample():
    with pytest.raises(ValueError, match="misuses Hypothesis"):
        result_of(numbers(0, 999), lambda n: hypothesis.target(math.nan))


def test_a_value_that_draws_only_when_it_is_used_is_a_new_case_each_time():
    assert result_of(st.randoms(), lambda r: at_most(r.random(), 0.9)).verdict == "falsified"


def test_a_strategy_with_too_few_cases_is_told_to_pin_them():
    result = result_of(st.booleans(), lambda b: True)
    assert (result.verdict, "pinned=[...]" in result.notes[0]) == ("inconclusive", True)
    assert result_of(None, lambda b: True, pinned=[False, True]).verdict == "holds"
