"""A design's ρ on the test Hessians, and the rate of its runs."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from tests.lab.flawed import DESIGNS
from tests.lab.running import one_claim
from theory_checks import check_sketch, rho

pytestmark = pytest.mark.slow


def test_rho_reads_an_operator_at_its_own_rounding_and_is_never_zero_by_underflow():
    def of_rank_one(d, s, rng):
        return aslinearoperator(np.outer(rng.normal(size=d), rng.normal(size=s)).astype("float32"))

    found = rho(np.eye(4), of_rank_one, 2, rng=0, samples=2000)
    assert found.lower <= 1 / 4 <= found.upper
    assert 1e-110 <= rho(np.diag([1, 1e-220]), "gaussian", 1).upper < 1e-90  # ρ = √λ/(1 + √λ)


def test_a_rate_too_slow_to_tell_from_standing_still_is_inconclusive():
    def rare(d, s, rng):
        return rng.normal(size=(d, s)) * np.r_[rng.random() < 1e-3, np.ones(d - 1)][:, None]

    result = one_claim("rate", rare)
    assert (result.verdict, result.cases) == ("inconclusive", 0)
    assert "a case does not count" in result.notes[0]


def test_an_unseen_direction_never_holds_even_in_the_claim_on_rho():
    result = one_claim("rho", DESIGNS["skips flat coordinates"][0])
    assert result.verdict == "inconclusive"
    assert "never drawn" in result.notes[-1]


def test_a_design_that_needs_a_large_d_is_judged_there():
    def large(d, s, rng):
        if d < 90:
            raise NotImplementedError
        return rng.normal(size=(d, s))

    report = check_sketch(
        large, dim=90, size=9, profile="quick", only=["sketch.rho", "sketch.race"]
    )
    flat = report.tables()["rho"][0]
    assert (flat["d"], flat["s"]) == (90, 9)
    assert flat["sketch"][0] < 0.1 <= flat["sketch"][2]
    with pytest.raises(ValueError, match="declines the size of the race: d = 50"):
        check_sketch(large, dim=50)
