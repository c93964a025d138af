"""Ordinary habits are accepted or named, and the verdict says what it covers."""

import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from rsn_core import reference
from tests.gate import broken, correct, objectives
from tests.gate.correct import coordinates, gaussians, runner, textbook
from theory_checks import check_run, check_step, load, parametrize_with_checks
from theory_checks.lab import examples

pytestmark = pytest.mark.slow

QUICK = {"profile": "quick", "raise_on_failure": False}
TEXTBOOK = """
import time
import numpy as np
def right(f, x, S):
    return x - S @ np.linalg.pinv(S.T @ f.hessian(x) @ S) @ S.T @ f.gradient(x) / f.L_hat
"""


def write(code):
    Path("mine.py").write_text(TEXTBOOK + code)


@pytest.mark.parametrize("pads", [False, True])
def test_a_run_that_stops_at_its_tolerance_passes_with_a_note(pads):
    run = correct.stopping(gaussians, correct.gradient_under(1e-8), pads=pads)
    report = check_run(run, "gaussian", profile="quick")
    assert "Left out: the steps after the solver stops early" in repr(report)


def test_a_run_that_does_not_stop_has_no_such_note():
    assert "stop" not in repr(check_run(runner(coordinates), profile="quick"))


@pytest.mark.parametrize(
    "run",
    [
        lambda f, x0, s, steps, rng: runner(coordinates)(f, x0, s, 1, rng),
        correct.stopping(coordinates, correct.gradient_under(1e3), pads=True),
    ],
    ids=["one step", "a huge tolerance"],
)
def test_too_few_steps_decide_nothing(run):
    assert check_run(run, **QUICK).exit_status == 3


def test_a_stop_on_one_idle_draw_is_told_from_a_tolerance_on_g():
    def notes(is_done):
        return repr(check_run(correct.stopping(coordinates, is_done), profile="quick"))

    assert "far from the optimum" in notes(lambda g, p: np.linalg.norm(p) < 1e-10)
    assert "far from the optimum" not in notes(correct.gradient_under(1e-8))


def gives_up(is_too_hard):
    def run(f, x0, s, steps, rng):
        iterates = [x0]
        for _ in range(steps):
            x, S = iterates[-1], coordinates(f.dim, s, rng)
            if is_too_hard(S.T @ f.hessian(x) @ S, S):
                break
            iterates.append(textbook(f, x, S))
        return iterates

    return run


@pytest.mark.parametrize(
    ("is_too_hard", "options", "claim", "where"),
    [
        (lambda M, S: len(S) > 100, {}, "steps", "at d = 301"),
        (lambda M, S: len(M) > 32, {"inexact": 0.5}, "gain", "at d = 301"),
        (lambda M, S: not np.linalg.det(M), {}, "singular", "once a feature is empty"),
        (lambda M, S: not np.linalg.det(M), {"family": "squared"}, "singular", "once a feature"),
        (lambda M, S: len(M) > 3, {"problem": objectives.WithIntercept}, "steps", "at d = "),
    ],
)
def test_giving_up_is_not_taken_for_a_tolerance(is_too_hard, options, claim, where):
    report = check_run(gives_up(is_too_hard), only=f"gate.run-{claim}", **options, **QUICK)
    assert report.exit_status == 3
    assert f"it takes no step {where}" in repr(report)


@pytest.mark.parametrize("step", [textbook, correct.armijo])
def test_a_last_iterate_is_refused_only_if_its_draws_depend_on_the_steps(step):
    def drawing_ahead(axis):
        def run(f, x, s, steps, rng):
            shape = np.insert([f.dim, s], axis, steps)
            for S in np.moveaxis(rng.normal(size=shape), axis, 0):
                x = step(f, x, S)
            return x

        return run

    options = {"line_search": step is correct.armijo, "only": "gate.run-steps", **QUICK}
    assert check_run(drawing_ahead(0), "gaussian", **options).ok
    with pytest.raises(ValueError, match="does not go on from the run of 1 step"):
        check_run(drawing_ahead(2), "gaussian", **options)


def test_a_loop_that_is_one_step_short_is_named():
    def run(f, x0, s, steps, rng):
        return runner(coordinates)(f, x0, s, steps - 1, rng)[-1]

    report = check_run(run, only="gate.run-law", **QUICK)
    assert (report.exit_status, "one step short" in repr(report)) == (1, True)


def test_a_last_iterate_that_cannot_be_replayed_is_refused():
    def run(f, x0, s, steps, rng):
        return runner(coordinates)(f, x0, s, steps, np.random.default_rng())[-1]

    with pytest.raises(ValueError, match="draw from rng, or return all iterates"):
        check_run(run)


def test_the_verdict_names_what_was_declined():
    text = repr(check_run(correct.single_logistic_columns, profile="quick"))
    assert "Tried: logistic problems, with d from 1 to 301 and s = 1." in text
    assert "Left out: quadratic problems, which the solver declines (one coordinate" in text


def test_large_cases_may_be_declined():
    def step(f, x, S):
        if f.dim > 30:
            raise NotImplementedError("too large")
        return textbook(f, x, S)

    text = repr(check_step(step, profile="quick", only="gate.step"))
    assert "d from 1 to 24" in text
    assert "Left out: cases that the solver declined (too large)." in text


def test_a_solver_of_indices_is_pointed_to_the_flag():
    report = check_step(correct.takes_indices, only=["gate.dependent"], **QUICK)
    assert report.exit_status == 3
    assert "name that with --sketch" in repr(report)


def test_a_law_is_all_that_a_step_is_given():
    def three_halves(d, s, rng):
        if (d, s) not in ((3, 2), (7, 2)):
            raise NotImplementedError
        return 1.5 * coordinates(d, s, rng)

    def step(f, x, S):
        assert S.shape in ((3, 2), (7, 2)) and set(S.flat) == {0, 1.5}
        return textbook(f, x, S)

    assert check_step(step, sketch=three_halves, profile="quick").ok


def test_a_solver_that_compiles_for_each_shape_meets_few(cli):
    write("""
met = set()
def step(f, x, S):
    shape = type(f).__name__, getattr(f, "samples", 0), S.shape
    if shape not in met:
        met.add(shape)
        print(shape, file=open("compiled", "a"))
        end = time.process_time() + 0.15
        while time.process_time() < end:
            pass
    return right(f, x, S)
""")
    status, output = cli("gate", "--step=mine.py:step", "--profile=ci", "--skip=gate.silent")
    assert (status, "since each new shape is slow" in output) == (0, True)
    assert len(Path("compiled").read_text().splitlines()) <= 20


def test_an_error_on_every_case_is_one_finding_with_its_traceback(cli):
    write("def inner(f):\n    return f.objective\ndef step(f, x, S):\n    return inner(f)")
    status, output = cli("gate", "--step=mine.py:step", "--json=out.json")
    first, *others = load("out.json").results
    assert (status, first.verdict) == (1, "falsified")
    assert first.explanation["traceback"].splitlines() == [
        "mine.py:9, in step: return inner(f)",
        "mine.py:7, in inner: return f.objective",
    ]
    assert all(r.verdict == "inconclusive" and "not tried" in r.notes[0] for r in others)
    assert "This solver does not run." in output


def test_a_hang_on_long_runs_is_not_filed_under_the_sampling():
    def run(f, x0, s, steps, rng):
        while steps > 100:
            pass
        return runner(coordinates)(f, x0, s, steps, rng)

    report = check_run(run, timeout=0.5, only=["gate.run-steps", "gate.run-fresh"], **QUICK)
    assert [result.verdict for result in report.results] == ["falsified", "inconclusive"]
    assert "in run" in report["gate.run-steps"].explanation["traceback"]


@pytest.mark.parametrize(("part", "family"), [("X", "logistic"), ("H", "quadratic")])
def test_a_missing_family_is_bad_usage(cli, part, family):
    write(f"def step(f, x, S):\n    f.{part}\n    return right(f, x, S)")
    status, output = cli("gate", "--step=mine.py:step")
    assert (status, f"pass --family {family}" in output) == (2, True)
    assert cli("gate", "gate.step", "--step=mine.py:step", f"--family={family}")[0] == 0


def test_float32_is_named_in_a_run_and_the_sampling_is_not_blamed():
    report = check_run(runner(coordinates, correct.single), **QUICK)
    assert "This solver works in float32" in repr(report)
    assert "--inexact" not in repr(report)
    assert "falsified" not in (report["gate.run-law"].verdict, report["gate.run-fresh"].verdict)


def test_claims_are_chosen_and_skipped_by_prefix(cli):
    status, output = cli("gate", "gate.s", "--skip=gate.si", "--skip=gate.sta", "--json=out.json")
    assert status == 0
    assert [result.id for result in load("out.json").results] == ["gate.step", "gate.scale"]
    assert "This solver is RSN in the chosen claims." in output
    assert "Left out: gate.range, " in output
    assert cli("gate", "--skip=gate.nothing")[0] == cli("gate", "--skip=gate")[0] == 2


def test_pytest_cases_take_the_same_options():
    mark = parametrize_with_checks(correct.damped, inexact=0.5, skip="gate.silent", profile="quick")
    (case,) = mark.args[1]
    assert case.id == "gate.gain"
    assert case.values[0]().ok


def test_the_verdict_says_where_a_line_search_weakens_it():
    report = check_step(correct.armijo, line_search=True, only="gate.decrease", profile="quick")
    assert "Weakened: for the line search, f need only fall by 1/10" in repr(report)


def test_the_replay_line_keeps_the_flags(cli):
    write("def step(f, x, S):\n    return x + (right(f, x, S) - x) / 10")
    flags = "--sketch coordinate --family squared --precision float32 --inexact 0.5 --timeout 7"
    assert cli("gate", "--step=mine.py:step", *flags.split(), "--json=out.json")[0] == 1
    line = load("out.json")["gate.gain"].replay
    assert line.endswith(flags)
    command = shlex.split(line)[1:]
    assert cli(*command)[0] == cli(*command[:4])[0] == 1
    assert cli(*command, "--inexact=0.1")[0] == 0


@pytest.mark.parametrize("share", [0.1, 0.9])
def test_the_least_share_is_the_same_whether_or_not_it_is_enough(share):
    """A step of t/L̂ gains t(2 − t/L̂) of the promise on a quadratic, and no less on a GLM."""
    report = check_step(broken.STEPS["half step"][1], inexact=share, **QUICK)
    (row,) = report.tables()["gains"]
    assert row["least"] == pytest.approx(0.75)
    assert 0.75 <= row["median"] <= 1
    assert row["samples"] == report["gate.gain"].cases >= 12
    assert report.ok == (share < 0.75)


@pytest.mark.parametrize(
    "check",
    [
        lambda **options: check_step(correct.damped, **options),
        lambda **options: check_run(runner(coordinates, correct.cubic), **options),
    ],
)
def test_the_suggested_share_passes(check):
    (advice,) = [note for note in check(**QUICK).notes if "gate it with --inexact" in note]
    assert check(inexact=float(advice.split()[-1].rstrip("."))).ok


def test_no_share_is_suggested_for_a_solver_that_climbs():
    assert "--inexact" not in repr(
        check_step(broken.STEPS["wrong sign"][1], only="gate.step", **QUICK)
    )


def cyclic(d, s, rng, *, iteration):
    return np.eye(d)[:, (iteration * s + np.arange(s)) % d]


def by_column_norm(d, s, rng, *, problem):
    weights = (problem.X**2).sum(axis=0) + 1e-300
    return np.eye(d)[:, rng.choice(d, s, p=weights / weights.sum())]


@pytest.mark.parametrize("law", [cyclic, examples.reshuffled, by_column_norm])
def test_a_declared_law_may_ask_for_the_iteration_its_state_or_the_problem(law):
    report = check_run(partial(reference.run, sketch=law), law, family="squared", profile="quick")
    assert ("since this one keeps state" in repr(report)) == (law is examples.reshuffled)


def test_random_blocks_are_not_cyclic_ones():
    assert check_run(runner(coordinates), cyclic, only="gate.run-law", **QUICK).exit_status == 1
