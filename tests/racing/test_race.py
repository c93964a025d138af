"""The race of sketches and solvers. No test rests on how many seconds anything takes."""

import itertools
import json
import os
import signal
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from theory_checks import CheckFailed, load, race
from theory_checks.racing.contenders import SketchContender
from theory_checks.racing.problems import built_in_problems
from theory_checks.reporting.commands import answer_for

COUNTER = itertools.count()
SMALL = {"hessian": np.diag(np.geomspace(1, 10, 12)), "sizes": [3], "jobs": 1}


def rows_of(*sketches, **options):
    report = race(*sketches, **SMALL | options)
    return {row["sketch"]: row for row in report.tables()["race"]}


def plain(d, s, rng):
    return np.eye(d)[:, rng.choice(d, s, replace=False)]


def block_newton(problem, x0, s, steps, rng):
    iterates = [x0]
    for _ in range(steps):
        x, i = iterates[-1].copy(), rng.choice(len(x0), s, replace=False)
        x[i] -= np.linalg.solve(problem.hessian(x)[np.ix_(i, i)], problem.gradient(x)[i])
        iterates.append(x)
    return iterates


def last_only(problem, x0, s, steps, rng):
    return block_newton(problem, x0, s, steps, rng)[-1]


def shrinking(factor):
    """A solver whose step multiplies the error by the factor, and so the gap by its square."""

    def run(problem, x0, s, steps, rng):
        return problem.minimizer + np.outer(factor ** np.arange(steps + 1), x0 - problem.minimizer)

    return run


def test_a_sketch_and_a_solver_that_are_the_baseline_take_its_very_steps():
    rows = rows_of({"mine": plain}, solvers={"all": block_newton, "last": last_only})
    assert list(rows) == ["mine", "all", "last", "coordinate", "gaussian"]
    for name in ("mine", "all", "last"):
        assert (rows[name]["rival"], rows[name]["ratio"]) == ("coordinate", [1, 1, 1])
        assert rows[name]["steps"] == rows["coordinate"]["steps"]


@pytest.mark.parametrize(
    "rows",
    [
        lambda xs: [xs[0]] + xs[-1:] * (len(xs) - 1),
        lambda xs: [xs[0], xs[-1]],
        lambda xs: xs[::-5][::-1][1:],
    ],
    ids=["no copies", "the ends", "thinned"],
)
@pytest.mark.slow
def test_rows_that_are_not_the_steps_win_nothing(rows):
    def careless(problem, x0, s, steps, rng):
        kept = rows(block_newton(problem, x0, s, steps, rng))
        return kept if kept and kept[0] is x0 else [x0, *kept]

    report = race(solvers=[careless], **SMALL)
    assert report.tables()["race"][0]["ratio"] == pytest.approx([1, 1, 1])
    assert "only the last iterate of each call counts" in repr(report)


def test_a_solver_that_ignores_its_generator_is_named():
    def unseeded(problem, x0, s, steps, rng):
        return block_newton(problem, x0, s, steps, np.random.default_rng())

    assert "unseeded does not repeat itself" in repr(race(solvers=[unseeded], **SMALL))


def test_to_stop_early_or_to_raise_on_the_way_to_infinity_is_a_result():
    def early(problem, x0, s, steps, rng):
        return shrinking(0.99)(problem, x0, s, min(steps, 50), rng)

    def overflows(problem, x0, s, steps, rng):
        return shrinking(3)(problem, x0, s, steps, rng) if steps < 9 else 1 / 0

    rows = rows_of(solvers=[early, overflows], runs=2)
    assert (rows["early"]["steps"], rows["early"]["stopped"]) == ([50, None, None], 2)
    assert rows["overflows"]["diverged"] == 2


def test_a_solver_needs_the_steps_that_its_rate_gives():
    row = rows_of(solvers={"halving": shrinking(0.5)}, accuracy=1e-6)["halving"]
    assert row["steps"] == [10, 10, 10]  # 4⁻¹⁰ ≤ 10⁻⁶ < 4⁻⁹
    curves = row["curves"]
    expected = np.maximum(0.25 ** np.array(curves["steps"]), 1e-6)
    assert curves["gaps"] == pytest.approx(expected, rel=1e-3)
    assert np.all(np.diff(curves["seconds"]) >= 0)


@pytest.mark.slow
def test_there_is_a_row_for_each_contender_problem_and_size_with_the_better_baseline():
    rows = race(["history"], sizes=[40, 20], runs=2, jobs=1).tables()["race"]
    assert len({(row["problem"], row["s"], row["sketch"]) for row in rows}) == len(rows) == 18
    for _, heat in itertools.groupby(rows, key=lambda row: (row["problem"], row["s"])):
        ours, *baselines = heat
        assert ours["rival"] == min(baselines, key=lambda row: row["steps"][1])["sketch"]
        assert ours["ratio"][0] <= ours["ratio"][1] < 1 or ours["problem"] == "badly scaled"


@pytest.mark.slow
def test_a_run_that_did_not_end_gives_no_ratio():
    def half_blind(d, s, rng):
        return np.eye(d)[:, rng.choice(d // 2, s)]

    def sometimes(problem, x0, s, steps, rng):
        return shrinking(1 if rng.random() < 0.3 else 0.1)(problem, x0, s, steps, rng)

    solvers = {"slow": shrinking(0.999), "wild": shrinking(1e30), "sometimes": sometimes}
    report = race([half_blind], solvers=solvers, steps=200, **SMALL)
    rows = {row["sketch"]: row for row in report.tables()["race"]}
    for name in ("half_blind", *solvers):
        assert rows[name]["ratio"] is rows[name]["seconds_ratio"] is None
    assert rows["slow"]["steps"] == [200, None, None]
    assert 0 < rows["sometimes"]["ended"] < rows["sometimes"]["runs"]
    fates = [
        (rows[name]["stalled"], rows[name]["diverged"]) for name in ("half_blind", "slow", "wild")
    ]
    assert fates == [(9, 0), (0, 0), (0, 9)]
    assert "It does not end within 200 steps" in repr(report)
    assert json.loads(report.to_json())["results"][0]["verdict"] == "holds"


def without_seconds(report):
    kept = ("sketch", "problem", "s", "steps", "ratio", "ratios", "rival", "runs", "ended", "gap")
    return [[row[key] for key in kept] for row in report.tables()["race"]]


@pytest.mark.slow
def test_the_steps_depend_on_the_seed_and_not_on_the_clock_the_workers_or_the_others():
    def counting(d, s, rng):  # which keeps state where it should not
        return np.roll(np.eye(d, s), next(COUNTER) * s + np.random.randint(2), axis=0)

    def dawdling(d, s, rng):
        time.sleep(0.002)
        return plain(d, s, rng)

    def steps(sketches, **options):
        return without_seconds(race(sketches, **SMALL | options))

    quick = steps({"a": plain, "b": counting})
    assert quick == steps({"a": dawdling, "b": counting}, jobs=2)
    assert quick != steps({"a": plain, "b": counting}, seed=1)
    assert [row[3] for row in quick[2:]] == [row[3] for row in steps({})]
    assert "seems to wait" in repr(race([dawdling], **SMALL))


def test_the_time_of_a_rival_is_not_charged_to_the_design(monkeypatch):
    from rsn_core import sketches

    def slowly(d, s, rng, draw=sketches.LAWS["gaussian"].subspace):
        time.sleep(0.2)
        return draw(d, s, rng)

    monkeypatch.setitem(sketches.SKETCHES, "gaussian", sketches.SketchLaw("gaussian", slowly))
    monkeypatch.setattr("theory_checks.racing.solver_calls.LARGE_CALL_SECONDS", 0)
    assert race([plain], timeout=0.1, runs=1, steps=3, **SMALL).ok


def test_a_design_that_asks_for_the_hessian_is_marked():
    def greedy(d, s, rng, *, hessian, gradient):
        return np.eye(d)[:, np.argsort(-(gradient**2) / hessian.diagonal())[:s]]

    report = race([greedy, plain], **SMALL)
    assert [row["asks_for"] for row in report.tables()["race"]] == ["hessian", None, None, None]
    assert "greedy†" in repr(report)
    headline = answer_for(report).headline()
    assert headline.startswith("greedy needs the fewest steps. Typically")
    assert "asks for the Hessian" in headline


@pytest.mark.slow
def test_nobody_is_named_the_winner_of_a_tie_or_of_a_race_that_all_lose():
    def headline(**solvers):
        return answer_for(race(solvers=solvers, **SMALL)).headline()

    assert headline(a=shrinking(0.9), b=shrinking(0.95)).startswith("No contender beats")
    assert "though not clearly fewer than b" in headline(a=shrinking(0.1), b=shrinking(0.1))


def test_a_baseline_that_was_given_up_too_soon_is_not_said_to_be_beaten():
    report = race(solvers={"mine": shrinking(0.5)}, **SMALL)
    assert "beats the better of coordinates and Gaussian" in answer_for(report).headline()
    report.tables()["race"][0]["ratios"]["gaussian"] = None
    report.tables()["race"][2].update(steps=[2, None, None], ended=0)
    assert "mine beats coordinates." in answer_for(report).headline()
    assert "may need fewer steps" in repr(report)


def test_a_solver_gains_nothing_by_shrinking_x_to_0():
    def zero(problem, x0, s, steps, rng):
        return np.zeros(len(x0))

    assert rows_of(solvers=[zero], steps=5, runs=2)["zero"]["ended"] == 0


@pytest.mark.parametrize("fault", ["raise", "exit", "hang", "shape"])
@pytest.mark.slow
def test_a_contender_that_fails_is_named_and_the_others_keep_their_results(fault):
    def broken(problem, x0, s, steps, rng):
        if fault == "exit":
            os._exit(3)
        while fault == "hang" and steps > 1:
            pass
        return [x0[1:]] if fault == "shape" else [x0] if fault == "hang" else 1 / 0

    with pytest.MonkeyPatch.context() as patch, pytest.raises(CheckFailed) as failure:
        patch.setattr("theory_checks.racing.solver_calls.LARGE_CALL_SECONDS", 0)
        race([plain], solvers=[broken], timeout=0.3, runs=2, **SMALL)
    report = failure.value.report
    assert [row["sketch"] for row in report.tables()["race"]] == ["plain", "coordinate", "gaussian"]
    assert (report.exit_status, report.results[0].counterexample["contender"]) == (1, "broken")
    assert not Path(".rsn-check").exists()


@pytest.mark.slow
def test_a_contender_may_decline_some_heats_but_not_all():
    def even(d, s, rng):
        if s % 2:
            raise NotImplementedError
        return plain(d, s, rng)

    report = race([even], **SMALL | {"sizes": [2, 3]})
    assert [row["runs"] for row in report.tables()["race"] if row["sketch"] == "even"] == [9, 0]
    assert "Left out: even on your Hessian at s = 3" in repr(report)
    assert race([even], raise_on_failure=False, **SMALL).exit_status == 3


def test_a_solver_for_quadratics_declines_a_glm():
    report = race(solvers={"q": shrinking(0.5)}, dim=5, jobs=1, runs=1, raise_on_failure=False)
    assert "reads problem.minimizer, which only a quadratic has)" in repr(report)


def test_a_sparse_hessian_gives_the_race_of_its_dense_form():
    H = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(80, 80))
    found = [
        rows_of(["countsketch"], hessian=M, sizes=20, runs=3) for M in (H, H.toarray() + 1e-300)
    ]
    for name, row in found[0].items():
        assert row["steps"] == found[1][name]["steps"]


def test_nothing_of_order_d_squared_is_formed():
    tracemalloc.start()
    race(dim=20_000, sizes=[10], runs=1, steps=3, jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 * 8 / 30


def test_the_built_in_real_problem_is_solved_as_finely_as_the_race_needs():
    f, optimum, x, _ = built_in_problems(1e-10)[-1].solved
    first_gap = f.value(x) - optimum
    for _ in range(30):
        x = x - np.linalg.solve(f.hessian(x), f.gradient(x))
    assert abs(f.value(x) - optimum) < 1e-11 * first_gap


@pytest.mark.slow
def test_the_command_takes_functions_of_one_name_and_sizes_in_either_form(cli):
    for name in ("a", "b"):
        Path(f"{name}.py").write_text("def draw(d, s, rng): return rng.normal(size=(d, s))")
    Path("c.py").write_text("def stay(problem, x0, s, steps, rng): return [x0]")
    flags = ["--dim=8", "--runs=2", "--steps=99", "--size", "2", "4", "--size=3", "--json=out.json"]
    status, _ = cli("race", "a.py:draw", "gaussian", *flags, "--solver=c.py:stay", "b.py:draw")
    rows = load("out.json").tables()["race"]
    names = ["a.py:draw", "b.py:draw", "stay", "coordinate", "gaussian"]
    assert status == 0
    assert [(row["s"], row["sketch"]) for row in rows] == list(itertools.product([2, 3, 4], names))
    assert cli("replay", "out.json")[0] == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["hadamrd"], "Did you mean 'hadamard'?"),
        (["--solver", "mine.py:rnu"], "did you mean 'run'?"),
        (["mine.py:run"], "--solver"),
        (["--solver", "mine.py:draw"], "without --solver"),
        (["--size", "300"], "give --dim too"),
        (["--dim=5", "--size=6"], "may be 5 at most"),
        (["--dim=5", "--size", "2", "0"], "from 1 to 2000"),
        (["--runs=0"], "from 1 to 1000"),
        (["--time=5s"], "takes --runs"),
        (["--export=mine.py"], "not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_run(cli, arguments, words):
    Path("mine.py").write_text(
        "def run(problem, x0, s, steps, rng): return [x0]\ndraw = lambda d, s, rng: 0"
    )
    status, output = cli("race", *arguments)
    assert (status, words in output) == (2, True), output


@pytest.mark.parametrize(
    ("sketches", "words"),
    [
        ({"gaussian": plain}, "two contenders are called 'gaussian'"),
        ({"": plain}, "1 to 80 characters"),
        ({"a": 3}, "expected a function"),
        ({str(k): plain for k in range(9)}, "takes 8 contenders"),
    ],
)
def test_bad_contenders_are_refused(sketches, words):
    with pytest.raises(ValueError, match=words):
        race(sketches, **SMALL)


# It marks its seventh run and then waits, so that the interrupt comes in the middle of the race.
SLOW_LATER = """
import time
from pathlib import Path

def sketch(d, s, rng, iteration):
    if iteration == 1:
        with open("runs", "a") as runs:
            runs.write("x")
        if len(Path("runs").read_text()) > 6:
            Path("waiting").touch()
            time.sleep(30)
    return rng.normal(size=(d, s))
"""


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_keeps_the_runs_that_have_ended(spawn, jobs):
    Path("mine.py").write_text(SLOW_LATER)
    flags = ["--dim=10", f"--jobs={jobs}", "--runs=99", "--json=out.json", "--export=out"]
    process = spawn("race", "mine.py:sketch", *flags)
    while not Path("waiting").exists():
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    output, _ = process.communicate()
    report = load("out.json")
    assert (process.returncode, report.partial, "Cut short." in output) == (3, True, True)
    assert 4 <= report.tables()["race"][0]["runs"] <= 6
    assert report.tables()["race"][0]["ratio"]
    assert Path("out/race.csv").exists()


def test_an_interrupt_from_python_returns_the_runs_that_have_ended(monkeypatch):
    run, calls = SketchContender.run, itertools.count()

    def interrupted(self, start, cap):
        if next(calls) == 1:
            raise KeyboardInterrupt
        return run(self, start, cap)

    monkeypatch.setattr(SketchContender, "run", interrupted)
    report = race([plain], **SMALL)
    (row,) = report.tables()["race"]
    assert (report.partial, row["runs"], row["ratio"]) == (True, 1, None)
    assert "Left out: gaussian, none of whose runs had ended" in repr(report)
    assert "1 run}" in report.export("out")[1].read_text("utf-8")
