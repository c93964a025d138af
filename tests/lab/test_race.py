"""The race. No test rests on seconds, and the problems are so small that every run ends."""

import shlex
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from rsn_core.sketches import LAWS
from theory_checks import check_sketch, load
from theory_checks.lab.race_problems import built_in_problems, ridge_problem
from theory_checks.measures.races import Contender, race
from theory_checks.measures.traces import Trace
from theory_checks.oracles.statistics import median_limits
from theory_checks.reporting import races
from theory_checks.reporting.html import as_page


@pytest.fixture(autouse=True)
def ample_time(monkeypatch):
    monkeypatch.setattr("theory_checks.lab.race.LEAST_EFFORT", 100)


def raced(sketch, **options):
    report = check_sketch(sketch, only="sketch.race", **options)
    return report, {row["sketch"]: row for row in report.tables()["race"]}


def orthonormal(d, s, rng):
    return np.linalg.qr(rng.normal(size=(s, d)).T).Q


def permuted(d, s, rng):
    return np.eye(d)[:, rng.permutation(d)[:s]]


@pytest.mark.parametrize(("design", "twin"), [(orthonormal, "gaussian"), (permuted, "coordinate")])
def test_two_spellings_of_one_law_tie(design, twin):
    report, rows = raced(design, dim=40, size=8)
    assert list(rows) == ["this sketch", "coordinate", "gaussian", "history"]
    ours, theirs = rows["this sketch"]["steps"], rows[twin]["steps"]
    assert max(ours[0], theirs[0]) <= min(ours[2], theirs[2])
    (line,) = [line for line in races.sentences(report) if twin in line.lower()]
    assert "no difference shown" in line
    assert "steps than" not in line


def test_a_law_that_idles_half_the_time_takes_twice_the_steps():
    def idling(d, s, rng):
        return rng.normal(size=(d, s)) * (rng.random() < 0.5)

    report, rows = raced(idling, hessian=np.eye(60), size=6)
    # At H = I a Gaussian step leaves a Beta(27, 3) share, whose logarithm has the mean −0.1072.
    assert rows["gaussian"]["steps"][1] == pytest.approx(np.log(1000) / 0.1072, rel=0.1)
    assert rows["this sketch"]["steps"][1] == pytest.approx(2 * np.log(1000) / 0.1072, rel=0.15)
    assert rows["history"]["steps"] == [1, 1, 1]
    assert "times more steps than Gaussian" in repr(report).splitlines()[-1]
    assert 'alt="gap against steps and seconds' in as_page(report).split("<img")[1]


def test_a_sparse_hessian_gives_the_race_of_its_dense_form():
    H = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(80, 80))
    almost_empty, full = H, H.toarray() + 1e-300
    found = [raced("countsketch", hessian=M, profile="quick")[1] for M in (almost_empty, full)]
    for name, row in found[0].items():
        assert row["steps"] == found[1][name]["steps"]


def test_a_race_on_data_is_to_its_certified_optimum_and_shows_the_design_that_data():
    rng = np.random.default_rng(0)
    X = sparse.random_array((200, 30), density=0.05, random_state=rng)

    def by_norm(d, s, rng, *, problem):
        if problem.X.shape == (200, 31):
            assert np.array_equal(problem.X[:, :30], X.toarray())
        weights = np.linalg.norm(problem.X, axis=0)
        return np.eye(d)[:, rng.choice(d, s, p=weights / weights.sum())]

    options = {"data": (X, rng.choice(2, 200)), "accuracy": 1e-8, "profile": "quick"}
    _, rows = raced(by_norm, size=31, **options)
    assert rows["this sketch"]["d"] == 31
    assert rows["gaussian"]["steps"][2] <= 5 < rows["this sketch"]["steps"][0]  # Newton's method


def test_nothing_of_order_d_squared_is_formed_unless_the_design_asks():
    course = ridge_problem(20_000).build()
    tracemalloc.start()
    race({name: LAWS[name] for name in ("coordinate", "gaussian")}, course, 10, 1e-3, 1, 0.1, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 * 8 / 100
    for asks in (
        lambda d, s, rng, hessian: hessian[:, :s],
        lambda d, s, rng, problem: problem.hessian(np.zeros(d))[:, :s],
    ):
        with pytest.raises(ValueError, match="not formed beyond d = 5,000"):
            check_sketch(asks, dim=5001)


def run_of(steps, gap):
    gaps = np.geomspace(1, gap, steps + 1).tolist()
    return Trace(1e-3, gaps, np.linspace(0, steps / 100, steps + 1).tolist())


@pytest.mark.parametrize(
    ("ours", "theirs", "words", "cell"),
    [
        (
            [(100, 1e-3)] * 9,
            [(180, 1e-3)] * 9,
            "needs 1.8 times fewer steps than Gaussian and 0.56",
            "100 [100, 100]",
        ),
        ([(900, 1e-3)] * 9, [(100, 1e-3)] * 9, "is far slower: it needs 9 times more", "900 ["),
        ([(100, 1e-3)], [(120, 1e-3)], "no difference shown", "100, in one run"),
        ([(5000, 2e-3)], [(100, 1e-3)] * 9, "far slower", "over 5,000"),
        ([(90, 0.5)], [(100, 1e-3)] * 9, "far slower", "over 90"),
        ([(100, 1e-3)] * 9, [(5000, 1.0001e-3)], "needs over 50 times fewer", "over 5,000"),
        ([(100, 0.1)], [(110, 0.1)], "no difference shown in the 100 steps", "over 110"),
        ([(100, 0.97)], [(10, 0.96)], "too little progress in the time to compare", "over 10"),
    ],
)
def test_the_headline_is_the_answer_in_words(ours, theirs, words, cell):
    report, rows = raced("gaussian", dim=2, profile="quick")
    for name, runs in (("this sketch", ours), ("gaussian", theirs)):
        rows[name] |= Contender([run_of(*run) for run in runs]).row()
    report = replace(
        report, results=[replace(report.results[0], tables={"race": [*rows.values()]})]
    )
    assert words in repr(report).splitlines()[-1]
    assert cell in repr(report)


LEVELS_OFF = Trace(1e-3, [1.0] + [0.4] * 999, np.linspace(0, 10, 1000).tolist())


@pytest.mark.parametrize(
    ("sketch", "dim", "ours", "theirs", "words"),
    [
        ("gaussian", 2000, LEVELS_OFF, run_of(500, 1e-3), "may be blind at d = 2,000"),
        ("history", 200, LEVELS_OFF, run_of(500, 1e-3), "may go blind in a long run"),
        ("gaussian", 200, LEVELS_OFF, run_of(500, 1e-3), "It ran out of time, and its last 499"),
        ("gaussian", 2000, LEVELS_OFF, LEVELS_OFF, "up to d = 1,031, but no run at d = 2,000"),
        ("gaussian", 2000, run_of(999, 0.4), run_of(500, 1e-3), "but no run at d = 2,000 ended"),
    ],
)
def test_a_run_that_did_not_end_shows_no_convergence(sketch, dim, ours, theirs, words, monkeypatch):
    found = {name: Contender([theirs]) for name in ("coordinate", "gaussian", "history")}
    found["this sketch"] = Contender([ours])
    monkeypatch.setattr("theory_checks.lab.race._race", lambda *arguments: found)
    report = check_sketch(sketch, dim=dim, only="sketch.race", raise_on_failure=False)
    assert report.ok == ("may" not in words)
    assert "RSN converges" not in repr(report)
    assert words in repr(replace(report, skipped=[])).replace("\n", " ")


def test_the_built_in_real_problem_is_solved_as_finely_as_the_race_needs():
    course = built_in_problems(1e-10)[-1].build()
    first_gap = course.f.value(course.start(0)) - course.optimum
    x = np.zeros(course.f.dim)
    for _ in range(30):
        x -= np.linalg.solve(course.f.hessian(x), course.f.gradient(x))
    assert abs(course.f.value(x) - course.optimum) < 1e-11 * first_gap


@pytest.mark.parametrize("count", [2, 4, 6, 9, 25])
def test_the_interval_of_a_median_covers_it_95_times_in_100(count):
    samples = np.random.default_rng(count).lognormal(size=(2000, count))
    covered = np.mean([lower <= 1 <= upper for lower, upper in map(median_limits, samples)])
    assert 0.93 < covered < 0.98


def test_a_fault_at_the_size_of_the_race_is_found_and_replayed(cli):
    Path("mine.py").write_text(
        "def sketch(d, s, rng):\n    assert d != 70\n    return rng.normal(size=(d, s))"
    )
    np.save("H.npy", np.eye(70))
    flags = ["--hessian=H.npy", "--size=3", "--profile=quick", "--json=out.json"]
    assert cli("sketch", "mine.py:sketch", *flags)[0] == 1
    (failure,) = [result for result in load("out.json").results if result.unexpected]
    assert failure.id == "sketch.race"
    status, output = cli(*shlex.split(failure.replay)[1:])
    assert (status, "AssertionError" in output) == (1, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dim": 10, "hessian": np.eye(3)}, "only one of"),
        ({"dim": 10, "size": 11}, "may be 10 at most"),
        ({"dim": 2.5}, "whole number"),
        ({"dim": 10**6}, "from 1 to 200000"),
        ({"size": 600}, "give --dim too"),
        ({"l2": 1.0}, "need --data"),
        ({"accuracy": 1}, "accuracy must be"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        check_sketch("gaussian", **options)
