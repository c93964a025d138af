import math

import numpy as np
import pytest
from scipy import integrate

from theory_checks.measures.comparison import Comparison
from theory_checks.measures.traces import trace_of_values
from theory_checks.oracles.statistics import sign_evidence

INF = math.inf


def compared(new, old, allowed=1.25):
    comparison = Comparison(256, allowed)
    for pair in zip(new, old, strict=True):
        comparison.add(*pair)
    return comparison


def sequential_fault(draw, level, rng, pairs=192):
    comparison = Comparison(256, 1.25)
    while len(comparison) < 16 or comparison.could_show_a_fault(level, pairs):
        comparison.add(*(steps if steps <= 256 else INF for steps in draw(rng)))
        if fault := comparison.shown_fault(level):
            return fault.fault
        if len(comparison) == pairs:
            break
    return None


def scattered(factor, spread=0.25):
    return lambda rng: np.round(np.array([factor, 1]) * 40 * rng.lognormal(0, spread, 2))


@pytest.mark.parametrize(("losses", "wins"), [(0, 0), (30, 0), (12, 7), (3, 40)])
def test_the_evidence_is_the_averaged_likelihood_ratio(losses, wins):
    mean, _ = integrate.quad(lambda p: 2 * (2 * p) ** losses * (2 - 2 * p) ** wins, 0.5, 1)
    assert sign_evidence(losses, wins) == pytest.approx(math.log(mean), abs=1e-6)


def test_at_the_allowed_slowdown_false_alarms_keep_to_the_level():
    rng = np.random.default_rng(0)
    faults = [sequential_fault(scattered(1.25, spread=1), 0.1, rng, pairs=64) for _ in range(200)]
    assert 0 < sum(fault is not None for fault in faults) <= 20


def test_the_slowdown_that_is_said_to_be_detectable_is_detected():
    rng = np.random.default_rng(0)
    unchanged = compared(*np.transpose([scattered(1)(rng) for _ in range(2000)]))
    factor = unchanged.detectable_slowdown()
    assert factor == pytest.approx(1.25 * math.exp(0.8416 * 0.25 * math.sqrt(2)), rel=0.03)
    faults = [sequential_fault(scattered(factor), 1e-8, rng) for _ in range(30)]
    assert faults.count("slower") >= 27


@pytest.mark.parametrize(("bad_steps", "fault"), [(INF, "fails"), (120, "far slower")])
def test_a_fault_on_a_quarter_of_the_problems_is_shown(bad_steps, fault):
    comparison = compared([30, 30, 30, bad_steps] * 40, [30] * 160)
    assert comparison.shown_fault(1e-8).fault == fault


def test_quicker_runs_do_not_make_up_for_failures():
    assert compared([5, 5, INF] * 40, [30] * 120).shown_fault(1e-8).fault == "fails"


@pytest.mark.parametrize(
    ("new", "old"),
    [
        ([3], [2]),
        ([50], [40]),
        ([INF], [INF]),
        ([INF], [250]),
        ([INF, 30], [30, INF]),
        ([9], [INF]),
    ],
)
def test_what_is_allowed_is_no_fault(new, old):
    assert compared(new * 100, old * 100).shown_fault(0.01) is None


def test_the_ratio_counts_runs_that_did_not_end():
    assert compared([20] * 3 + [INF] * 5 + [INF], [10] * 8 + [INF]).ratio() == (2, INF, INF)
    assert compared([10] * 12, [20] * 12).trend(0.01) == "faster"
    assert compared([10, 30] * 12, [20] * 24).trend(0.01) is None


def test_a_trace_of_values_ends_at_the_first_that_is_known_to_be_low_enough():
    trace = trace_of_values(np.array([5, np.nan, 3, 1.01, 2, 1]), optimum=1, accuracy=0.01)
    assert (trace.steps, trace.has_ended) == (3, True)
    assert not trace_of_values(np.array([5, 4, np.nan]), optimum=1, accuracy=0.01).has_ended
