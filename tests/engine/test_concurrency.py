"""Checks beside other checks, other threads, and a user's own Hypothesis tests."""

import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hypothesis
import pytest
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

from tests.gate.correct import textbook
from theory_checks import check_claims, check_step, claim
from theory_checks.engine import backend

pytestmark = pytest.mark.slow

NUMBERS = st.integers(0, 10**6)
OPTIONS = {"profile": "quick", "directory": None}


def cases(strategy=NUMBERS):
    seen = []
    check_claims(claim("mine.claim", strategy)(lambda n: seen.append(n) or True), directory=None)
    return seen


def test_a_seeds_cases_and_a_users_own_tests_do_not_affect_each_other():
    Path("literals.py").write_text(f"VALUES = {list(range(101, 400))}")
    Path("script.py").write_text("""
import sys, literals, theory_checks.api
from hypothesis import given, seed, settings, strategies as st
from theory_checks import check_claims, claim

NUMBERS = st.integers(0, 10**6)
for name in sys.argv[1:]:
    seen = []
    if name == "ours":
        check_claims(claim("mine.c", NUMBERS)(lambda n: seen.append(n) or True), directory=None)
    else:
        test = given(NUMBERS)(lambda n: seen.append(n))
        seed(0)(settings(database=None, max_examples=300)(test))()
    print(name, seen)
""")
    orders = (["ours", "theirs"], ["theirs", "ours"])
    first, second = (
        subprocess.check_output([sys.executable, "script.py", *order]) for order in orders
    )
    assert first.splitlines() == second.splitlines()[::-1]


@pytest.mark.parametrize("gone", ["GLOBAL_CONSTANTS", "HypothesisProvider._maybe_draw_constant"])
def test_the_run_carries_on_with_a_note_when_an_internal_has_gone(gone, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(f"hypothesis.internal.conjecture.providers.{gone}")
        if gone == "GLOBAL_CONSTANTS":
            patch.delitem(sys.modules, "theory_checks.engine.provider", raising=False)
        assert backend._registered.__wrapped__() is None
    monkeypatch.setattr(backend, "_registered", lambda: None)
    true, false = (
        claim(f"mine.{limit}", NUMBERS)(lambda n, limit=limit: n < limit) for limit in (10**7, 50)
    )
    report = check_claims(true, false, raise_on_failure=False, **OPTIONS)
    assert [result.verdict for result in report.results] == ["holds", "falsified"]
    assert "may depend on what else" in report.results[0].notes[0]


def test_this_version_of_hypothesis_needs_no_note():
    report = check_claims(claim("mine.claim", NUMBERS)(lambda n: True), **OPTIONS)
    assert report.results[0].notes == [], hypothesis.__version__


@pytest.mark.filterwarnings("error::hypothesis.errors.HypothesisDeprecationWarning")
def test_checks_in_several_threads_give_what_each_gives_alone():
    alone, limits = cases(), threadpool_info()
    with ThreadPoolExecutor(3) as pool:
        gates = [pool.submit(check_step, textbook, **OPTIONS) for _ in range(2)]
        while not all(gate.done() for gate in gates):
            other = pool.submit(cases)
            while not other.done():
                random.random()
                time.sleep(1e-4)
            assert other.result() == alone
    assert gates[0].result().ok
    assert gates[0].result() == gates[1].result()
    assert threadpool_info()[: len(limits)] == limits


@pytest.mark.parametrize("in_a_thread", [False, True])
def test_a_claim_may_run_a_check(in_a_thread):
    def inner(n):
        below = claim("mine.inner", st.integers(0, 30))(lambda m: m < n)
        return check_claims(below, raise_on_failure=False, directory=None).results[0].verdict

    @claim("mine.outer", st.integers(0, 20))
    def outer(n):
        with ThreadPoolExecutor(1) as pool:
            return (pool.submit(inner, n).result(60) if in_a_thread else inner(n)) == "falsified"

    assert check_claims(outer, **OPTIONS).ok


def test_a_claim_that_calls_exit_is_a_failure_and_not_the_end():
    report = check_claims(claim("mine.exit", NUMBERS)(sys.exit), raise_on_failure=False, **OPTIONS)
    assert "SystemExit" in report.results[0].explanation["got"]
