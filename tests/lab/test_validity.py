"""Whether a design is a sketch law at all."""

from pathlib import Path

import numpy as np
import pytest

from rsn_core.sketches import SKETCHES
from tests.lab.flawed import DESIGNS
from tests.lab.running import one_claim
from theory_checks import check_sketch

pytestmark = pytest.mark.slow


def test_a_design_that_idles_one_time_in_ten_contradicts_the_support_that_it_lists():
    def idling(d, s, rng):
        return np.eye(d)[:, rng.permutation(d)[:s]] * (rng.random() > 0.1)

    idling.support = SKETCHES["coordinate"].support
    assert "whose range is not listed" in one_claim("support", idling).explanation["got"]
    assert one_claim("rate", idling).verdict == "holds"  # against the ρ of its draws


def test_a_hang_is_a_finding(cli):
    Path("slow.py").write_text(
        "def sketch(d, s, rng):\n    while d == 3: pass\n    return rng.random((d, s))"
    )
    status, output = cli("sketch", "slow.py:sketch", "--timeout=0.5")
    assert status == 1
    assert "d = 3" in output
    assert "no answer within 0.5 s (slow.py:2)" in output


def test_hidden_state_is_the_one_cause_that_is_named():
    report = check_sketch(DESIGNS["cyclic"][0], profile="quick", dim=8, raise_on_failure=False)
    assert "sketch.rate" not in [result.id for result in report.results if result.unexpected]


def test_a_parameter_that_nothing_supplies_is_named_with_its_mend():
    with pytest.raises(ValueError, match=r"needs `X`.*read problem\.X"):
        check_sketch(lambda d, s, rng, X: X)
