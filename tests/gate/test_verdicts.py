import contextlib
from dataclasses import replace

import numpy as np
import pytest

from rsn_core.sketches import LAWS
from tests.gate import broken, correct
from theory_checks.engine.evaluation import evaluate
from theory_checks.engine.runner import run
from theory_checks.engine.search import search
from theory_checks.engine.settings import PROFILES, Settings
from theory_checks.gate import gate_suite
from theory_checks.gate.precision import FLOAT64
from theory_checks.gate.problems.source import ExactRuns
from theory_checks.gate.problems.trials import ExactTrial
from theory_checks.gate.step.step_error import AnyLengthAnswer
from theory_checks.options import GateOptions
from theory_checks.oracles.functions import Quadratic

pytestmark = pytest.mark.slow


def verdict_on(name):
    id, options = broken.SOLVERS[name]
    with contextlib.closing(gate_suite(GateOptions(**options))) as suite:
        return search(suite.claims()[id], replace(PROFILES["ci"], shrinks=0), seed=0)


CAUSES = {
    "half step": "every step is 0.5 times the right one",
    "no L_hat": "1/L̂ is missing",
    "full Newton": "S is ignored",
    "diagonal of the system": "only the diagonal",
    "absolute damping": "absolute constant",
    "Hessian cached by problem": "wrong once x has changed",
    "slightly long steps": "1.00001 times",
    "one Hessian at every point": "that at x = 0",
    "the first Hessian of the run": "that of an earlier point",
    "a ridge that is a tenth off": "1.1 times l2",
    "a damped run": "damping: 0.001·I is added to H",
    "diagonal blocks": "only the diagonal",
    "stops at a small gradient": "an absolute tolerance",
    "ridge not in H": "the ridge in the Hessian is 0 times l2",
    "Hessian at zero": "that at x = 0",
    "stale Hessian": "that of an earlier point",
    "float32 result": "--precision float32",
    "a wrong ridge with history": "1.1 times l2",
    "stale, with the last iterate": "that of an earlier point",
    "float32, a tenth short": "0.9 times",
    "float32 run, a tenth short": "0.9 times",
    "the Hessian at zero on data": "that at x = 0",
}


@pytest.mark.parametrize("name", broken.SOLVERS)
def test_a_broken_solver_is_caught_by_the_claim_that_names_its_fault(name):
    result = verdict_on(name)
    assert result.verdict == "falsified"
    assert CAUSES.get(name, "") in result.explanation.get("cause", "")
    assert "Error" not in result.explanation["got"] or name.startswith("plain")


@pytest.mark.parametrize("name", correct.SOLVERS)
def test_a_correct_solver_passes(name):
    """At full strength and over many seeds, this is `nox -s calibrate -- gate`."""
    report = run(gate_suite(GateOptions(**correct.SOLVERS[name])), Settings("quick"))
    assert report.ok, report


@pytest.mark.parametrize("name", ["one Hessian at every point", "a ridge that is a tenth off"])
def test_a_wrong_direction_shows_at_the_quick_profile_and_the_sampling_is_not_blamed(name):
    report = run(gate_suite(GateOptions(**broken.SOLVERS[name][1])), Settings("quick"))
    assert [result.id for result in report.results if result.unexpected] == ["gate.run-direction"]
    assert "point the wrong way" in report["gate.run-law"].notes[0]


def in_float32(problem, x, S):
    return correct.textbook(problem, x, S).astype(np.float32)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (in_float32, "float32"),
        (broken.variant(hessian=lambda f, x: f.hessian(x) + np.eye(f.dim) / 8), "damping: 0.125"),
    ],
)
def test_a_solver_without_state_is_not_called_stale(step, cause):
    report = run(
        gate_suite(GateOptions(step=step)), Settings("quick"), ["gate.step", "gate.stateless"]
    )
    assert cause in report["gate.step"].explanation["cause"]
    assert "stale is reused" not in str([result.explanation for result in report.results])


@pytest.mark.parametrize("idles", [lambda k: k % 10 == 8, lambda k: 15 <= k < 25])
@pytest.mark.parametrize("sketch", ["coordinate", "gaussian"])
def test_the_rate_sees_a_solver_that_idles_late_in_a_run(sketch, idles):
    def solver(problem, x0, s, steps, rng):
        iterates = [x0]
        for k in range(steps):
            S = LAWS[sketch](problem.dim, s, rng)
            iterates.append(correct.textbook(problem, iterates[-1], S * (not idles(k))))
        return iterates

    report = run(
        gate_suite(GateOptions(run=solver, sketch=sketch, family="quadratic")),
        Settings(),
        ["gate.run-rate"],
    )
    assert "on average a step removes exactly 0.375" in report.results[0].explanation["expected"]


@pytest.mark.parametrize("profile", ["quick", "ci"])
@pytest.mark.parametrize("line_search", [False, True])
@pytest.mark.parametrize("family", ["all", "logistic", "squared", "rational"])
def test_the_rate_refutes_a_frozen_solver_at_every_profile(profile, line_search, family):
    def frozen_at_one_size(problem, x0, s, steps, rng):
        step = correct.textbook if problem.dim != 4 else lambda problem, x, S: x
        return correct.runner(correct.coordinates, step)(problem, x0, s, steps, rng)

    options = broken.drawing(
        "coordinate", frozen_at_one_size, line_search=line_search, family=family
    )
    report = run(gate_suite(GateOptions(**options)), Settings(profile), ["gate.run-rate"])
    assert "steps remove 0 on average" in report.results[0].explanation["got"]


@pytest.mark.parametrize("line_search", [False, True])
def test_minimize_with_history_passes_at_the_default_profile(line_search):
    """For every other name, this is `nox -s calibrate -- sketches`."""
    report = run(
        gate_suite(GateOptions(sketch="history", line_search=line_search)), Settings(), ["gate.run"]
    )
    assert report.ok, report


@pytest.mark.parametrize("sketch", ["countsketch", "identity"])
def test_minimize_follows_the_law_it_is_given(sketch):
    report = run(gate_suite(GateOptions(sketch=sketch)), Settings("quick"), ["gate.run"])
    assert report.ok, report


def test_a_fault_on_singular_systems_is_not_blamed_on_other_properties():
    report = run(gate_suite(GateOptions(**broken.SOLVERS["plain solve"][1])), Settings())
    assert [r.id for r in report.results if r.unexpected] == ["gate.singular", "gate.dependent"]


def test_a_line_search_is_not_failed_where_the_sketch_sees_little_of_a_large_gradient():
    trial = ExactTrial(Quadratic([[2, 1], [1, 1]], [1, -1]), [0, 2**18], [[1], [-1]])
    got = np.array([0, 2.0**18]) + 0.99999498 * np.array([1, -1])
    assert AnyLengthAnswer(trial, got, FLOAT64).is_right()
    assert not AnyLengthAnswer(trial, got + np.array([1e-4, 0]), FLOAT64).is_right()


def test_a_stop_that_the_first_few_runs_miss_is_not_taken_for_a_slow_rate():
    """With this seed the four pilot runs all end on the optimum, where half of all runs stop."""
    case = ExactRuns(Quadratic(np.eye(4), np.zeros(4)), [1, -0.75, 0.5, 1.25], 2, 5, 89266489, 300)
    with contextlib.closing(
        gate_suite(GateOptions(**correct.SOLVERS["stops_on_a_short_step"]))
    ) as suite:
        outcome = evaluate(suite.claims()["gate.run-rate"], case)
    assert (outcome.counted, outcome.failure) == (True, None)


def test_a_search_that_always_takes_the_whole_step_is_caught_at_any_profile():
    report = run(
        gate_suite(GateOptions(**broken.SOLVERS["no search"][1])),
        Settings("quick"),
        ["gate.decrease"],
    )
    assert "it rises by" in report.results[0].explanation["got"]
