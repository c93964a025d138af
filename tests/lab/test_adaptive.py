"""Designs that follow the run are judged by their progress."""

from dataclasses import replace

import numpy as np
import pytest

from tests.lab.running import one_claim
from theory_checks import check_sketch
from theory_checks.engine.evaluation import evaluate
from theory_checks.lab.hessians import HessianCase
from theory_checks.lab.suite import lab_suite
from theory_checks.options import SketchOptions

pytestmark = pytest.mark.slow


def test_history_is_judged_by_its_progress():
    report = check_sketch("history", profile="quick", only="sketch.progress")
    assert "wrong measure" in report.notes[0]
    flat = [row for row in report.tables()["progress"] if row["hessian"] == "flat"]
    assert [row["sketch"] for row in flat] == pytest.approx(
        [1, 1, 1]
    )  # the gradient is Newton's step


def test_a_design_that_gains_once_in_a_long_while_does_not_stall():
    def adaptive(d, s, rng, *, gradient):
        if (d, s) != (4, 1):
            raise NotImplementedError
        return (gradient if rng.random() < 1 / 1500 else np.eye(d)[0])[:, None]

    suite = lab_suite(SketchOptions(sketch=adaptive))
    case = HessianCase("flat", 4, 1, 1, seed=0)
    for seed in range(5):
        outcome = evaluate(suite.claims()["sketch.progress"], replace(case, seed=seed))
        assert (outcome.counted, outcome.failure) == (True, None)
    suite.close()


def test_a_random_coordinate_removes_an_eighth_of_the_gap_at_the_identity():
    def plain(d, s, rng, *, gradient):
        return np.arange(d)[:, None] == rng.choice(d, s, replace=False)

    row = one_claim("progress", plain).tables["progress"][0]
    assert (row["hessian"], row["d"], row["s"]) == ("flat", 8, 1)
    for name in ("sketch", "coordinate", "gaussian"):
        assert row[name] == pytest.approx(1 / 8, abs=0.04)  # over 4 standard errors
