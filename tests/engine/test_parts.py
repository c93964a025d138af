"""Cases that are spread over the workers, a claim that waits for another, and plainer cases."""

import os

import pytest
from hypothesis import strategies as st

from theory_checks import check_claims, claim
from theory_checks._support.errors import Undecided
from theory_checks.engine.relations import Measurement
from theory_checks.engine.runner import run
from theory_checks.engine.settings import Settings
from theory_checks.engine.suite import Suite


def spread(fails=(), interrupted_at=None, doubt=None):
    def conclude(rows):
        yield Measurement("whole", {"cases": [row["case"] for row in rows]})
        yield Measurement("workers", {"ids": sorted({row["worker"] for row in rows})})
        if doubt:
            raise Undecided(doubt)

    @claim("mine.spread", lambda profile, rng: range(12), conclude=conclude)
    def check(case):
        if case == interrupted_at:
            raise KeyboardInterrupt
        yield Measurement("parts", {"case": case, "worker": os.getpid()})
        yield case not in fails

    return check


def report_of(*claims, **settings):
    return run(Suite("claims", lambda: claims), Settings(directory=None, **settings))


@pytest.mark.parametrize("jobs", [1, 2])
def test_parts_are_joined_in_their_order_and_the_first_failure_is_reported(jobs):
    (result,) = report_of(spread(fails=(9, 4)), jobs=jobs).results
    assert (result.verdict, result.counterexample, result.cases) == ("falsified", 4, 12)
    assert result.tables["whole"] == [{"cases": list(range(12))}]
    assert (os.getpid() in result.tables["workers"][0]["ids"]) == (jobs == 1)


def test_an_interrupt_keeps_the_parts_that_have_ended_and_is_no_pass():
    report = report_of(spread(interrupted_at=5))
    assert (report.partial, report.results[0].verdict) == (True, "inconclusive")
    assert report.tables()["whole"] == [{"cases": [0, 1, 2, 3, 4]}]


def test_the_conclusion_may_leave_the_claim_undecided():
    (result,) = report_of(spread(doubt="too close")).results
    assert (result.verdict, result.notes) == ("inconclusive", ["too close"])


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("first_holds", "verdict"), [(True, "holds"), (False, "inconclusive")])
def test_a_claim_is_not_tried_after_the_failure_of_one_that_it_needs(first_holds, verdict, jobs):
    first = claim("mine.first", pinned=[0])(lambda case: first_holds)
    second = claim("mine.second", pinned=[0], after=["mine.first", "absent"])(lambda case: True)
    report = report_of(first, second, jobs=jobs)
    assert (report["mine.second"].verdict, report.partial) == (verdict, False)


def test_the_first_plainer_case_that_fails_alike_is_reported():
    @claim("mine.small", st.integers(0, 10**6), simplify=lambda case, profile: [3, "a", 5000, 2000])
    def small(n):
        return n < 1000

    assert check_claims(small, raise_on_failure=False).results[0].counterexample == 5000
