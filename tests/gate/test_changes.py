"""The gate against an old solver."""

import shlex
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from tests.gate import changes, correct, objectives
from tests.gate.changes import BLOCKS, blocks, but
from theory_checks import CheckFailed, check_run, check_step, load, parametrize_with_checks
from theory_checks.lab import examples

pytestmark = pytest.mark.slow

QUICK = {"profile": "quick", "raise_on_failure": False}
# The kind of problem on which a fault shows, where that is one alone.
ONLY_ON = {
    "a wrong sign in the fallback": "singular",
    "no fallback": "singular",
    "six trials": "far",
    "a wrong refresh, after 80 steps": "long",
    "16 columns at most": "large",
}


def check(options, **more):
    options = options | more
    role = "step" if "step" in options else "run"
    return {"step": check_step, "run": check_run}[role](options.pop(role), **options)


def rows(report):
    return report.tables()["comparison"]


@pytest.mark.parametrize("name", changes.REGRESSIONS)
def test_a_regression_is_caught(name):
    """Over five seeds, this and the next are `nox -s calibrate -- changes`."""
    report = check(changes.REGRESSIONS[name], fail_fast=True, raise_on_failure=False)
    assert report.exit_status == 1, report
    if name in ONLY_ON:
        assert [row["kind"] for row in rows(report) if row["fault"]] == [ONLY_ON[name]]


@pytest.mark.parametrize("name", changes.HARMLESS)
def test_a_harmless_change_passes(name):
    assert "No regression." in repr(check(changes.HARMLESS[name], profile="quick"))


def test_a_failure_says_how_much_slower():
    """On a quadratic, half a Newton step leaves a quarter of the gap, and a quarter of one 9/16."""

    def newton(factor):
        step = changes.shortened(lambda f, x, S: correct.textbook(f, x, np.eye(f.dim)), factor)
        return correct.runner(correct.coordinates, step)

    options = {"against": newton(1 / 2), "family": "quadratic", "fail_fast": True, **QUICK}
    report = check_run(newton(1 / 4), **options)
    # Where f* = 0, the goal is 10⁻⁹ of the first gap.
    old, new = (np.ceil(np.log(1e-9) / np.log(left)) for left in (1 / 4, 9 / 16))
    assert rows(report)[0]["ratio"] == [new / old] * 3
    assert "needs 2.47 times the steps on quadratic problems with ordinary starts" in repr(report)
    assert report["gate.no-slower"].failure_kind == "regression"
    assert check_run(newton(1 / 4), slower=3, **options).ok


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("nothing", "unchanged, to rounding. A slowdown of over 1.25 times would have been seen."),
        ("other draws", "The iterates have changed"),
        ("other draws, with the last iterate", "The iterates have changed"),
    ],
)
def test_a_pass_says_whether_the_iterates_have_changed(name, sentence):
    text = repr(check(changes.HARMLESS[name], profile="quick"))
    assert sentence in text
    assert "faster" not in text


def test_a_faster_solver_is_told_so():
    assert "It is faster on" in repr(check(changes.HARMLESS["a search from 1, which was from 1/4"]))


SOLVER = """
from tests.gate.changes import but
old, other_draws = but(), but(pick=lambda d, s, rng, k: rng.permutation(d)[:s])
new = but(first_length=0.25)
"""


def test_one_pair_is_saved_and_replayed_and_condemns_no_mended_solver(cli, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    Path("mine.py").write_text(SOLVER)
    command = ["gate", "--run=mine.py:new", "--against=mine.py:old", "--family=logistic"]
    assert cli(*command, "--fail-fast", "--slower=1.5", "--json=out.json")[0] == 1
    result = load("out.json")["gate.no-slower"]
    assert result.counterexample["type"] == "saved-pair"
    assert len(result.counterexample["f"]["X"][0]) == len(result.counterexample["x0"])

    replay = shlex.split(result.replay)[1:]
    status, output = cli(*replay)
    assert (status, result.explanation["this pair"] in output) == (1, True)
    assert cli(*replay[:2], "--run=mine.py:new")[0] == 2
    Path("mine.py").write_text(SOLVER + "new = other_draws")
    assert cli(*replay)[0] == cli(*command, "--slower=1.5")[0] == 0


def failing_when(is_doomed, failure):
    def run(problem, x0, s, steps, rng):
        if is_doomed(problem, x0):
            failure()
        return BLOCKS(problem, x0, s, steps, rng)

    return run


def test_an_error_on_few_problems_is_shown_by_trying_one_again():
    def is_the_first_large_one(f, x0):
        if f.dim > 100 and not Path("first").exists():
            Path("first").write_bytes(x0.tobytes())
        return f.dim > 100 and Path("first").read_bytes() == x0.tobytes()

    run = failing_when(is_the_first_large_one, lambda: 1 / 0)
    result = check(blocks(run), raise_on_failure=False)["gate.no-slower"]
    assert "all on one problem" in result.explanation["got"]
    assert "ZeroDivisionError" in result.explanation["this pair"]


def test_an_error_that_is_too_rare_to_show_is_inconclusive():
    def fail_once():
        Path("failed").touch()
        raise ValueError

    run = failing_when(lambda f, x0: f.dim > 100 and not Path("failed").exists(), fail_once)
    report = check(blocks(run), **QUICK)
    assert report.exit_status == 3
    assert "only the new solver has errors" in repr(report)


def test_a_hang_is_told_as_one_but_not_if_the_old_solver_hangs_too():
    run = failing_when(lambda f, x0: f.l2 == 0 and f.dim == 8, partial(time.sleep, 100))
    report = check(blocks(run), timeout=0.5, fail_fast=True, **QUICK)
    assert "This solver hangs." in repr(report)
    assert "singular blocks" in report["gate.no-slower"].explanation["on"]
    report = check(blocks(BLOCKS, run), timeout=0.5, profile="quick")
    assert "singular blocks, where the old solver fails: no answer" in repr(report)


def stands_still(problem, x0, s, steps, rng):
    return [x0] * (steps + 1)


def erratic(problem, x0, s, steps, rng):
    return but(first_length=10 ** rng.uniform(-3, 0))(problem, x0, s, steps, rng)


@pytest.mark.parametrize(
    ("new", "old", "status", "words"),
    [
        (stands_still, BLOCKS, 1, "This solver never moves."),
        (stands_still, stands_still, 3, "nothing to compare with"),
        (BLOCKS, lambda *arguments: 1 / 0, 3, "the old solver fails: ZeroDivisionError"),
        (lambda *given: erratic(*given[:4], given[4].spawn(1)[0]), erratic, 3, "vary too much"),
    ],
)
def test_thin_evidence_is_no_pass(new, old, status, words):
    report = check(blocks(new, old), **QUICK)
    assert (report.exit_status, words in repr(report)) == (status, True), report


@pytest.mark.parametrize("family", ["all", "logistic"])
def test_a_step_must_agree_and_a_searched_one_in_its_direction(family):
    options = {"family": family, "only": "gate.same-step", **QUICK}
    shorter = changes.shortened(correct.armijo, 0.999)
    result = check_step(shorter, against=correct.armijo, **options)["gate.same-step"]
    assert "the length 0.999 times the old" in result.explanation["cause"]
    assert check_step(shorter, against=correct.armijo, line_search=True, **options).ok
    for other in (correct.damped, changes.shortened(correct.armijo, -1), lambda f, x, S: x):
        report = check_step(other, against=correct.armijo, line_search=True, **options)
        assert report.exit_status == 1


@pytest.mark.parametrize("step", ["least_squares", "in_place", "orthonormalised"])
def test_other_rounding_is_the_same_step(step):
    check_step(getattr(correct, step), against=correct.textbook, only="gate.same-step")


def test_a_step_that_draws_at_random_is_compared_by_its_runs():
    def step(low):
        return lambda f, x, S: x + np.random.uniform(low, 1) * (correct.armijo(f, x, S) - x)

    report = check_step(step(0.79), against=step(0.8), family="squared", profile="quick")
    assert [result.id for result in report.results] == ["gate.no-slower"]
    assert "Left out: single steps" in repr(report)


def by_column_norm(d, s, rng, *, problem):
    weights = (problem.X**2).sum(axis=0) + 1e-300
    return np.eye(d)[:, rng.choice(d, s, p=weights / weights.sum())]


@pytest.mark.parametrize("law", ["history", examples.reshuffled, by_column_norm])
def test_steps_are_run_with_the_declared_law(law):
    new = changes.shortened(correct.orthonormalised, 0.1)
    options = {"family": "quadratic", "only": "gate.no-slower", "fail_fast": True, **QUICK}
    assert check_step(new, law, against=correct.orthonormalised, **options).exit_status == 1


def test_a_users_problem_needs_no_constant():
    options = {"against": changes.cubic_step, "problem": objectives.Poisson, **QUICK}
    assert check_step(changes.cubic_step, **options).ok
    report = check_step(partial(changes.cubic_step, weight=500), **options)
    assert [result.verdict for result in report.results] == ["falsified"] * 2
    assert "on your problem with s = 4" in repr(report)


def test_a_share_is_asked_for_besides():
    report = check_step(correct.damped, against=correct.damped, inexact=0.99, **QUICK)
    assert [result.id for result in report.results if result.unexpected] == ["gate.gain"]
    assert "falls short of a share of 0.99" in repr(report)


def test_under_pytest_the_first_finding_skips_the_rest():
    mark = parametrize_with_checks(
        correct.damped, against=correct.textbook, slower=2, fail_fast=True, profile="quick"
    )
    same_step, no_slower = (case.values[0] for case in mark.args[1])
    with pytest.raises(CheckFailed, match="step is not the old one's"):
        same_step()
    with pytest.raises(pytest.skip.Exception, match=r"stopped at gate\.same-step"):
        no_slower()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--against a.py:f", "need --step or --run"),
        ("--step a.py:f --against a.py:f --since main", "not both"),
        ("--step a.py:f --slower 2", "--slower needs --against or --since"),
        ("--step a.py:f --against a.py:f --slower 0.5", "from 1 to 20"),
        ("--step a.py:f --against a.py:g", "defines no 'g'"),
        ("--step a.py:f --against b.py:f", "there is no file b.py"),
    ],
)
def test_bad_usage_is_named(cli, flags, words):
    Path("a.py").write_text("def f(problem, x, S):\n    return x / 2")
    status, output = cli("gate", *flags.split())
    assert (status, words in output) == (2, True)
