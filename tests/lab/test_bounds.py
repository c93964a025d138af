"""Conjectured lower bounds on ρ."""

from pathlib import Path

import numpy as np
import pytest

from tests.lab.running import one_claim
from theory_checks import rho
from theory_checks.lab import examples

pytestmark = pytest.mark.slow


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


def test_the_eigenvalues_are_formatted_only_for_a_bound_that_fails(monkeypatch):
    formatted = []
    with monkeypatch.context() as patch:
        patch.setattr("theory_checks.lab.bounds.show", formatted.append)
        assert one_claim("bound", "coordinate", bound=least_over_largest).verdict == "holds"
    assert not formatted
    result = one_claim("bound", "coordinate", bound=lambda H, s: 2)
    assert result.explanation["spectrum"].startswith("H has the eigenvalues [")


def test_a_bound_that_short_samples_cannot_refute_falls_to_the_refined_search():
    def too_high(H, s):  # 40% above the truth for one Gaussian column
        return 1.4 * rho(H, "gaussian", 1).estimate * (s == 1) * (np.linalg.cond(H) > 20)

    def capped(H, s):
        return min(too_high(H, s), 0.1)

    result = one_claim("bound", lambda d, s, rng: rng.normal(size=(d, s)), "ci", bound=capped)
    assert result.verdict == "falsified"
    assert result.worst["winner"]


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


def root_of_condition(H, s):
    values = np.linalg.eigvalsh(H)
    return s / len(H) * np.sqrt(values[0] / values[-1]) if values[0] > 1e-9 * values[-1] else 0


@pytest.mark.parametrize("sketch", ["gaussian", lambda d, s, rng: rng.normal(size=(d, s))])
def test_a_false_bound_gets_a_small_case_that_plainly_fails(sketch):
    case = one_claim("bound", sketch, "ci", bound=root_of_condition).counterexample
    H = np.array(case["H"])
    assert (H.tolist(), case["s"]) == (np.diag([1, 1, H[2, 2]]).tolist(), 1)
    assert H[2, 2] in (0.01, 1e-4)
    assert rho(H, "gaussian", 1).upper < root_of_condition(H, 1) / 1.5


def test_a_bound_that_is_barely_false_is_printed_with_the_digits_that_show_it():
    result = one_claim(
        "bound", "coordinate", bound=lambda H, s: 1.000001 * least_over_largest(H, s)
    )
    expected, got = (float(result.explanation[line].split()[-1]) for line in ("expected", "got"))
    assert expected / got == pytest.approx(1.000001, abs=1e-7)
