from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from rsn_core.sketches import SKETCHES
from tests.lab.flawed import DESIGNS
from theory_checks import check_claims, check_sketch, load, rho
from theory_checks.engine.evaluation import evaluate
from theory_checks.engine.runner import run
from theory_checks.engine.settings import Settings
from theory_checks.lab import examples, lab_suite
from theory_checks.lab.hessians import HessianCase
from theory_checks.options import SketchOptions

pytestmark = pytest.mark.slow


def one_claim(id, sketch, profile="quick", **options):
    return run(
        lab_suite(SketchOptions(sketch=sketch, **options)), Settings(profile), [f"sketch.{id}"]
    ).results[0]


@pytest.mark.parametrize("name", SKETCHES)
def test_every_built_in_sketch_passes(name):
    assert check_sketch(name, profile="quick", dim=8).ok


def awkward(d, s, rng):
    """Sparse, with zero, repeated and wildly scaled columns, and for even d only."""
    if d % 2:
        raise NotImplementedError
    S = np.eye(d)[:, rng.integers(d, size=s)] * rng.choice([0, 1e-200, 1e200], size=s)
    return sparse.coo_array(S)


def by_column_norm(d, s, rng, *, problem):
    weights = (problem.X**2).sum(axis=0)
    return np.arange(d)[:, None] == rng.choice(d, s, p=weights / weights.sum())


@pytest.mark.parametrize(
    "design",
    [
        awkward,
        lambda d, s, rng: rng.integers(2, size=(d, s)),
        examples.diagonal_weighted,
        examples.determinantal,
        examples.reshuffled,
        examples.gradient_and_random,
        lambda d, s, rng: aslinearoperator(rng.normal(size=(d, s))),
        by_column_norm,
    ],
)
def test_unusual_but_sound_designs_pass(design):
    assert check_sketch(design, profile="quick", dim=6, size=2).ok


def by_streams(d, s, rng, *, hessian):
    chances = hessian.diagonal() / hessian.trace()
    return np.column_stack([stream.multinomial(1, chances) for stream in rng.spawn(s)])


def power_in_float32(d, s, rng, *, hessian):
    return (hessian @ rng.normal(size=(d, s))).astype(np.float32)


@pytest.mark.parametrize("design", [by_streams, power_in_float32])
def test_faint_directions_are_not_taken_for_blind_ones(design):
    assert one_claim("exactness", design).verdict == "holds"


def test_rho_reads_an_operator_at_its_own_rounding_and_is_never_zero_by_underflow():
    def of_rank_one(d, s, rng):
        return aslinearoperator(np.outer(rng.normal(size=d), rng.normal(size=s)).astype("float32"))

    found = rho(np.eye(4), of_rank_one, 2, rng=0, samples=2000)
    assert found.lower <= 1 / 4 <= found.upper
    assert 1e-110 <= rho(np.diag([1, 1e-220]), "gaussian", 1).upper < 1e-90  # ρ = √λ/(1 + √λ)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_flawed_design_is_falsified_for_the_right_reason(name):
    design, id, words = DESIGNS[name]
    result = one_claim(id, design)
    assert result.verdict == "falsified"
    assert words in str(result.explanation)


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


def test_a_rate_too_slow_to_tell_from_standing_still_is_inconclusive():
    def rare(d, s, rng):
        return rng.normal(size=(d, s)) * np.r_[rng.random() < 1e-3, np.ones(d - 1)][:, None]

    result = one_claim("rate", rare)
    assert (result.verdict, result.cases) == ("inconclusive", 0)
    assert "a case does not count" in result.notes[0]


def test_a_design_that_idles_one_time_in_ten_contradicts_the_support_that_it_lists():
    def idling(d, s, rng):
        return np.eye(d)[:, rng.permutation(d)[:s]] * (rng.random() > 0.1)

    idling.support = SKETCHES["coordinate"].support
    assert "whose range is not listed" in one_claim("support", idling).explanation["got"]
    assert one_claim("rate", idling).verdict == "holds"  # against the ρ of its draws


def test_the_worst_hessian_is_found_saved_and_replayed(cli):
    def one_coordinate(d, s, rng):
        if s > 1:
            raise NotImplementedError
        return np.eye(d)[:, [rng.integers(d)]]

    one_coordinate.support = lambda d, s: [(1 / d, column[:, None]) for column in np.eye(d)]
    H = np.array(one_claim("worst", one_coordinate, "ci").worst["H"])
    assert np.linalg.cond(H) == pytest.approx(100)
    # The least eigenvalue of a correlation matrix of condition κ is lowest when the others tie.
    dented = np.eye(6) - 0.99 / 6
    assert rho(H, "coordinate", 1).estimate <= rho(dented, "coordinate", 1).estimate * 1.001

    assert cli("sketch", "coordinate", "--dim=8", "--profile=quick")[0] == 0
    status, output = cli("replay", ".rsn-check/sketch.worst.json")
    assert status == 0
    assert load(".rsn-check/sketch.worst.json").results[0].notes[0] in output


def least_over_largest(H, s):
    values = np.linalg.eigvalsh(H)
    return s / len(H) * values[values > 1e-9 * values[-1]][0] / values[-1]


def least_over_trace(H, s):
    values = np.linalg.eigvalsh(H)
    return values[values > 1e-9 * values[-1]][0] / values.sum()


@pytest.mark.parametrize(
    ("sketch", "bound", "verdict"),
    [
        ("gaussian", least_over_largest, "holds"),
        ("coordinate", least_over_largest, "holds"),
        ("gaussian", lambda H, s: s / len(H), "falsified"),
        ("coordinate", lambda H, s: 1.001 * least_over_largest(H, s) * (s < len(H)), "falsified"),
        ("gaussian", lambda H, s: 0, "inconclusive"),
        ("gaussian", lambda H, s: 0.01, "falsified"),
        ("gaussian", lambda H, s: np.nan, "falsified"),
        (examples.diagonal_weighted, least_over_trace, "holds"),
    ],
)
def test_a_conjecture_gets_its_verdict(sketch, bound, verdict):
    result = one_claim("bound", sketch, bound=bound)
    assert result.verdict == verdict
    assert verdict != "holds" or "Closest approach" in result.notes[0]


def test_history_is_judged_by_its_progress():
    report = check_sketch("history", profile="quick", only="sketch.progress")
    assert "wrong measure" in report.notes[0]
    flat = [row for row in report.tables()["progress"] if row["hessian"] == "flat"]
    assert [row["sketch"] for row in flat] == pytest.approx(
        [1, 1, 1]
    )  # the gradient is Newton's step


def test_a_hang_is_a_finding(cli):
    Path("slow.py").write_text(
        "def sketch(d, s, rng):\n    while d == 3: pass\n    return rng.random((d, s))"
    )
    status, output = cli("sketch", "slow.py:sketch", "--timeout=0.5")
    assert status == 1
    assert "d = 3" in output
    assert "no answer within 0.5 s (slow.py:2)" in output


def test_a_users_own_claim_is_searched_and_replayed(cli, monkeypatch):
    Path("conjectures.py").write_text(
        "from theory_checks import at_most, claim, rho\n"
        "from theory_checks.strategies import psd_hessians\n"
        "@claim('mine.flat', psd_hessians(min_rank=1))\n"
        "def flat(H):\n    return at_most(1 / len(H), rho(H, 'coordinate', 1).upper, slack=1e-9)\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    result = check_claims(__import__("conjectures").flat, raise_on_failure=False).results[0]
    assert result.replay == "rsn-check replay .rsn-check/mine.flat.json --claim conjectures.py:flat"
    assert cli(*result.replay.split()[1:])[0] == 1


def test_a_bound_that_short_samples_cannot_refute_falls_to_the_refined_search():
    def too_high(H, s):  # 40% above the truth for one Gaussian column
        return 1.4 * rho(H, "gaussian", 1).estimate * (s == 1) * (np.linalg.cond(H) > 20)

    def capped(H, s):
        return min(too_high(H, s), 0.1)

    result = one_claim("bound", lambda d, s, rng: rng.normal(size=(d, s)), "ci", bound=capped)
    assert result.verdict == "falsified"
    assert result.counterexample["winner"]


def test_an_unseen_direction_never_holds_even_in_the_claim_on_rho():
    result = one_claim("rho", DESIGNS["skips flat coordinates"][0])
    assert result.verdict == "inconclusive"
    assert "never drawn" in result.notes[-1]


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


def test_hidden_state_is_the_one_cause_that_is_named():
    report = check_sketch(DESIGNS["cyclic"][0], profile="quick", dim=8, raise_on_failure=False)
    assert "sketch.rate" not in [result.id for result in report.results if result.unexpected]


def test_a_parameter_that_nothing_supplies_is_named_with_its_mend():
    with pytest.raises(ValueError, match=r"needs `X`.*read problem\.X"):
        check_sketch(lambda d, s, rng, X: X)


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


def test_the_worst_case_stands_beside_those_of_the_known_sketches():
    (row,) = one_claim("worst", "coordinate", "ci").tables["worst"]
    assert row["sketch"][1] == pytest.approx(row["coordinate"][1], rel=1e-3)
    assert row["coordinate"][2] < row["gaussian"][0]


def test_a_design_that_is_blind_only_at_the_size_of_the_race_is_falsified():
    def middling(d, s, rng):
        return rng.normal(size=(d, s)) * np.r_[np.ones(d - 1), not 64 < d < 1000][:, None]

    for options in ({"dim": 200}, {}):
        result = one_claim("exactness", middling, **options)
        assert (result.verdict, result.counterexample["d"]) == ("falsified", 200)


def test_a_bound_far_above_an_estimate_too_small_to_prove_does_not_hold():
    def columns(d, s, rng):
        return np.eye(d)[:, rng.choice(d, s, replace=False)]

    result = one_claim("bound", columns, bound=lambda H, s: 2e-4)
    assert result.verdict == "inconclusive"
    assert "looks false" in result.notes[-1]


def test_a_prefix_after_the_flags_chooses_the_bound_and_the_answer_is_about_it(cli):
    Path("guess.py").write_text(
        "def low(H, s): return 1e-12\ndef broken(H, s): return float('nan')"
    )
    quick = ("--profile=quick", "sketch.bound")
    status, output = cli("sketch", "coordinate", "--bound", "guess.py:low", *quick)
    assert (status, "sketch.race" in output.partition("Left out")[0]) == (0, False)
    assert "No counterexample to the bound was found." in output
    assert "could not be checked" in cli("sketch", "gaussian", "--bound=guess.py:broken", *quick)[1]
