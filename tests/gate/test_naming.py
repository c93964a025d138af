"""A failure is told as what it is, and is offered no flag that hides it."""

import re
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

from tests.gate import broken, changes, correct, objectives
from tests.gate.correct import coordinates, gaussians, runner, textbook
from tests.manual import ROOT
from theory_checks import check_run, check_step
from theory_checks.reporting.html import as_page
from theory_checks.reporting.junit import as_junit

pytestmark = pytest.mark.slow

QUICK = {"profile": "quick", "raise_on_failure": False}
BLOCKS = {"line_search": True, "family": "logistic", **QUICK}


@pytest.mark.parametrize("claim", ["gate.run-silent", "gate.run-fresh"])
@pytest.mark.parametrize(
    ("mishap", "words"),
    [(lambda: time.sleep(100), "hangs"), (lambda: 1 / 0, "raises an exception")],
)
def test_a_mishap_is_not_told_as_printing_or_sampling(claim, mishap, words):
    def run(f, x0, s, steps, rng):
        if steps > 2 and steps != 8:
            mishap()
        return runner(coordinates)(f, x0, s, steps, rng)

    report = check_run(run, only=claim, timeout=0.3, **QUICK)
    assert f"This solver {words}." in repr(report)
    assert "prints" not in repr(report)
    for text in (repr(report), as_junit(report), as_page(report)):
        assert f"The solver {words}." in text


@pytest.mark.parametrize(
    "options",
    [
        {"run": lambda f, x0, s, steps, rng: x0},
        {"run": lambda f, x0, s, steps, rng: [x0]},
        {
            "run": lambda f, x0, s, steps, rng: np.float32([x0] * (steps + 1)),
            "precision": "float32",
        },
        {"run": lambda f, x0, s, steps, rng: x0, "only": "gate.run-law", "line_search": True},
        {"run": lambda f, x0, s, steps, rng: x0, "data": objectives.unscaled_data()},
        {"step": lambda f, x, S: x},
    ],
)
def test_a_solver_that_never_moves_is_one_finding(options):
    report = (check_step if "step" in options else check_run)(**options, **QUICK)
    assert [r.failure_kind for r in report.results if r.unexpected] == ["standstill"]
    assert "This solver never moves." in repr(report)
    assert "too few" not in repr(report)


class FarStart(objectives.WithIntercept):
    L_hat = None

    def __init__(self):
        super().__init__()
        self.x0, self.ridges = 100 * self.x0, 0 * self.ridges + 1e-6


@pytest.mark.parametrize(
    ("run", "options"),
    [
        (changes.but(trials=6), BLOCKS),
        (changes.but(ridge_in_f=2), BLOCKS),
        (
            runner(coordinates, broken.six_trials),
            {"problem": FarStart, "line_search": True, **QUICK},
        ),
    ],
)
def test_a_failing_search_is_not_told_as_sampling(run, options):
    report = check_run(run, **options | {"profile": "ci"})
    assert "This solver's line search fails." in repr(report)
    assert {r.failure_kind for r in report.results if r.unexpected} == {"line-search"}


def test_a_solver_that_needs_a_ridge_is_not_posed_none():
    def notes(step):
        return repr(check_step(step, only="gate.step", line_search=True, family="logistic"))

    assert "Left out: singular Hessians" in notes(correct.from_data)
    assert "Left out: singular Hessians" not in notes(correct.armijo)


def test_a_claim_that_is_chosen_alone_shows_the_error():
    report = check_step(lambda f, x, S: f.objective, only="gate.range", **QUICK)
    assert "AttributeError" in report["gate.range"].explanation["got"]


@pytest.mark.parametrize(
    "change",
    [
        {"hessian": lambda data, ridge, n: data + ridge},
        {"hessian": lambda data, ridge, n: (data + 1.1 * n * ridge) / n},
        {"curvatures": lambda z, y: 0.25 + 0 * z},
    ],
)
def test_a_bug_is_offered_no_share(change):
    report = check_run(changes.but(**change), **BLOCKS)
    assert (report.exit_status, "--inexact" in repr(report)) == (1, False)


def test_damping_is_recognised_where_the_sketch_is_unknown():
    def step(f, x, S):
        g = f.gradient(x)
        M = S.T @ f.hessian(x) @ S + np.linalg.norm(g) ** 0.5 * np.eye(S.shape[1]) / 10
        return correct.backtracked(f, x, -S @ np.linalg.lstsq(M, g @ S)[0])

    text = repr(check_run(runner(gaussians, step), "gaussian", line_search=True, **QUICK))
    assert "cause     damping" in text
    assert "gate it with --inexact" in text


def test_a_slow_solver_is_posed_every_size():
    def step(f, x, S):
        end = time.process_time() + 0.06
        while time.process_time() < end:
            pass
        return textbook(f, x, S)

    assert "small sizes" not in repr(check_step(step, only="gate.silent", **QUICK))


def test_waiting_for_the_machine_changes_no_case():
    """To the gate, sleep is the same as waiting for a core."""
    met = set()

    def step(f, x, S):
        time.sleep(0.1 * (S.shape not in met and len(met) < 6))
        met.add(S.shape)
        return textbook(f, x, S)

    waiting, idle = (check_step(each, only="gate.step", **QUICK) for each in (step, textbook))
    assert (waiting.results, waiting.notes) == (idle.results, idle.notes)


@pytest.mark.parametrize("jobs", [1, 2])
def test_fail_fast_stops_at_the_first_finding_in_the_order_of_the_claims(jobs):
    step = broken.STEPS["plain solve"][1]
    report = check_step(step, fail_fast=True, jobs=jobs, **QUICK)
    verdicts = [result.verdict for result in report.results]
    assert verdicts == ["holds"] * 6 + ["falsified"] + ["inconclusive"] * 4
    assert (report.exit_status, report.partial) == (1, False)


def test_a_last_iterate_costs_under_three_times_the_steps():
    def steps_taken(run):
        def counting(f, x0, s, steps, rng):
            with open("steps", "a") as file:
                print(steps, file=file)
            return run(f, x0, s, steps, rng)

        Path("steps").write_text("")
        check_run(counting, family="squared")
        return np.loadtxt("steps").sum()

    assert steps_taken(correct.last_of(correct.by_index)) < 3 * steps_taken(correct.by_index)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_recipe_for_octave(cli):
    page = (ROOT / "docs/guides/adapters.md").read_text("utf-8")
    for code, name in re.findall(
        r"^```\w+\n([%#] (\w+\.m|octave_\w+\.py)\n.*?)^```", page, re.M | re.S
    ):
        Path(name).write_text(code)
    command = ("gate", "--step=octave_solver.py:step", "--family=logistic", "--fail-fast")
    assert cli(*command)[0] == 0
    source = Path("rsn_step.m").read_text()
    for old, new, words in [("+ l2 * (", "+ 2 * l2 * (", "2 times l2"), ("pinv", "pin", "'pin'")]:
        Path("rsn_step.m").write_text(source.replace(old, new))
        status, output = cli(*command)
        assert (status, words in output) == (1, True)
