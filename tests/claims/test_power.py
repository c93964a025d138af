"""What the measured rates can tell apart, at the default profile."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

from rsn_core import reference, sketches
from rsn_core._support.subspaces import Explicit
from tests.claims import faults
from theory_checks.claims import THEORY
from theory_checks.claims.theorem_2_linear_rate.measured import LAW_NAMES
from theory_checks.engine.search import replay, search
from theory_checks.engine.settings import PROFILES
from theory_checks.engine.storage import SavedCase
from theory_checks.measures import rates
from theory_checks.measures.batches import Batch
from theory_checks.measures.runs import solver_step

CLAIMS = THEORY.claims()


def result_of(id, problem=None):
    """Return the result of a measured claim, on all its problems or on one."""
    claim = CLAIMS[id]

    def cases(profile, rng):
        return [c for c in claim.cases(profile, rng) if problem is None or c.problem == problem]

    return search(replace(claim, cases=cases), PROFILES["ci"], seed=0)


@pytest.mark.parametrize("law", ["gaussian", "coordinate", "countsketch", "weighted", "identity"])
def test_where_the_bound_is_attained_a_promise_a_tenth_too_high_is_falsified(law, monkeypatch):
    faults.everywhere(rates.promised_progress, faults.times(1.1))(monkeypatch)
    result = result_of(f"theorem-2.measured-{law}", "H = I")
    assert result.verdict == "falsified"
    assert "steps remove" in result.explanation["got"]  # by the samples, not by the exact rate


@pytest.mark.parametrize("law", ["gaussian", "coordinate"])
def test_steps_that_idle_one_time_in_ten_are_told_by_their_rate(law, monkeypatch):
    right = sketches.LAWS[law].subspace

    def draw(d, s, rng):
        return right(d, s, rng) if rng.random() > 0.1 else Explicit(np.zeros((d, s)))

    faults.law(law, draw)(monkeypatch)
    result = result_of(f"theorem-2.measured-{law}", "H = I")
    assert result.verdict == "falsified"
    assert "steps remove 0.22" in result.explanation["got"]


@pytest.mark.parametrize("step", [reference.step, solver_step])
def test_a_solver_that_idles_one_time_in_ten_parts_from_the_batched_runs(step, monkeypatch):
    rng = np.random.default_rng(0)

    def idling(right):
        return lambda f, x, S, **rule: x if rng.random() < 0.1 else right(f, x, S, **rule)

    faults.everywhere(step, idling)(monkeypatch)
    assert "batched runs" in result_of("theorem-2.measured-gaussian").explanation["expected"]


@pytest.mark.parametrize("id", ["breast-cancer.rate", "digits.rate"])
def test_a_frozen_solver_is_falsified_on_the_real_sets(id, monkeypatch):
    faults.CODE["the solver never moves"](monkeypatch)
    assert "steps remove 0 on average" in result_of(id).explanation["got"]


def test_a_frozen_run_breaks_theorem_3(monkeypatch):
    monkeypatch.setattr(Batch, "__call__", lambda batch, runs, steps: np.zeros((runs, steps)))
    assert "2L̂R²/ρk" in result_of("theorem-3.measured").explanation["expected"]


def test_the_runs_for_theorem_3_fall_like_one_over_k_and_follow_the_exact_mean():
    result = result_of("theorem-3.measured")
    (row,) = result.tables["sublinear"]
    k, mean = (np.array(row["curves"][key]) for key in ("steps", "mean"))
    assert result.verdict == "holds"
    assert np.ptp(np.log((k * mean)[(k >= 4) & (k <= 200)])) < np.log(2)
    assert mean == pytest.approx(row["curves"]["exact"], rel=0.3)


@pytest.mark.parametrize("law", ["gaussian", "coordinate", "finite"])
@pytest.mark.slow
def test_runs_are_long_and_intervals_narrow(law):
    result = result_of(f"theorem-2.measured-{law}")
    assert (result.verdict, result.cases) == ("holds", 3)
    for row in result.tables["rates"]:
        is_decided = row["progress"][0] > row["promised"]
        assert not is_decided or row["problem"] != "H = I"
        lower, estimate, upper = row["progress_95" if is_decided else "progress"]
        allowed = 0.05 if (law, row["problem"]) == ("gaussian", "H = I") else 0.1
        assert max(upper - estimate, estimate - lower) <= allowed * estimate
        assert row["decades"] >= 8
        assert row["d"] >= 50 or row["problem"] == "breast-cancer"
        if row["exact"] is not None:
            assert row["observed"][0] <= row["exact"] <= row["observed"][2]
    flat = result.tables["rates"][0]
    if law == "coordinate":  # each run ends on the optimum, while the mean falls by s/d a step
        assert (flat["typical"], flat["exact"]) == (0, 0.75)


def test_the_deep_profile_has_every_pair_and_the_default_both_algorithms_on_every_problem():
    seen = {"ci": set(), "deep": set()}
    for profile, pairs in seen.items():
        for law in LAW_NAMES:
            cases = CLAIMS[f"theorem-2.measured-{law}"].cases(PROFILES[profile], default_rng(0))
            pairs |= {(law, case.problem, case.line_search) for case in cases}
    assert len(seen["deep"]) == len(LAW_NAMES) * 6 * 2
    assert len({pair[1:] for pair in seen["ci"] if pair[1] != "H = I"}) == 5 * 2


@pytest.mark.parametrize("problem", ["H = I", "quadratic", "logistic"])
def test_a_case_that_the_first_release_stored_replays(problem):
    data = {"type": "runs", "problem": problem, "law": "gaussian", "runs": 30, "seed": 1}
    saved = SavedCase("file", data, may_raise=False)
    assert replay(CLAIMS["theorem-2.measured-gaussian"], saved).verdict == "holds"
