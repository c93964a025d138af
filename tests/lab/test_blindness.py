"""Blind directions are found, and rare or faint ones are not taken for them."""

import numpy as np
import pytest

from tests.lab.flawed import DESIGNS
from tests.lab.running import one_claim
from theory_checks import check_sketch

pytestmark = pytest.mark.slow


def by_streams(d, s, rng, *, hessian):
    chances = hessian.diagonal() / hessian.trace()
    return np.column_stack([stream.multinomial(1, chances) for stream in rng.spawn(s)])


def power_in_float32(d, s, rng, *, hessian):
    return (hessian @ rng.normal(size=(d, s))).astype(np.float32)


@pytest.mark.parametrize("design", [by_streams, power_in_float32])
def test_faint_directions_are_not_taken_for_blind_ones(design):
    assert one_claim("exactness", design).verdict == "holds"


def test_blindness_is_reported_at_its_smallest_size_and_not_as_staleness():
    report = check_sketch(
        DESIGNS["blocks without remainder"][0],
        profile="quick",
        dim=6,
        size=2,
        raise_on_failure=False,
    )
    assert [result.id for result in report.results if result.unexpected] == ["sketch.exactness"]
    case = report["sketch.exactness"].counterexample
    assert (case["d"], case["s"]) == (3, 2)


def test_a_rare_direction_is_not_called_blind():
    def rare(d, s, rng):
        S = rng.normal(size=(d, s))
        S[0] *= d == 1 or rng.random() < 1e-3
        return S

    result = one_claim("exactness", rare, "ci")
    assert result.verdict == "holds"
    assert "rare but not blind" in result.notes[0]


def test_a_design_that_is_blind_only_at_the_size_of_the_race_is_falsified():
    def middling(d, s, rng):
        return rng.normal(size=(d, s)) * np.r_[np.ones(d - 1), not 64 < d < 1000][:, None]

    for options in ({"dim": 200}, {}):
        result = one_claim("exactness", middling, **options)
        assert (result.verdict, result.counterexample["d"]) == ("falsified", 200)
