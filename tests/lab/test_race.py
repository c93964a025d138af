"""The lab's small race, and its headline. No test rests on seconds."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from tests.lab.flawed import off_by_one
from tests.reporting.samples import SAMPLES
from theory_checks import check_sketch, load
from theory_checks.reporting.commands import answer_for
from theory_checks.reporting.html import as_page


def raced(sketch, **options):
    report = check_sketch(sketch, only="sketch.race", **options)
    return report, {row["sketch"]: row for row in report.tables()["race"]}


def orthonormal(d, s, rng):
    return np.linalg.qr(rng.normal(size=(s, d)).T).Q


def permuted(d, s, rng):
    return np.eye(d)[:, rng.permutation(d)[:s]]


def window(d, s, rng):
    return np.eye(d)[:, (rng.integers(d) + np.arange(s)) % d]


@pytest.mark.parametrize(("design", "twin"), [(orthonormal, "gaussian"), (permuted, "coordinate")])
@pytest.mark.slow
def test_two_spellings_of_one_law_tie(design, twin):
    report, rows = raced(design, dim=40, size=8)
    assert list(rows) == ["this sketch", "coordinate", "gaussian", "history"]
    lower, _, upper = rows["this sketch"]["ratios"][twin]
    assert lower <= 1 <= upper
    assert "It is no better than" in answer_for(report).headline()


def test_a_design_that_beats_only_the_weaker_baseline_is_not_praised():
    units = np.geomspace(1, 1000, 60)
    H = np.outer(units, units) * (0.8 * np.eye(60) + 0.2)
    report, rows = raced(window, hessian=H, size=6)
    assert rows["this sketch"]["ratios"]["gaussian"][2] < 0.7
    assert rows["this sketch"]["rival"] == "coordinate"
    assert "It is no better than coordinates" in answer_for(report).headline()
    assert "Gaussian" not in answer_for(report).headline()


@pytest.mark.slow
def test_a_blind_design_is_told_without_the_doubts_that_follow_from_it():
    report = check_sketch(off_by_one, dim=8, profile="quick", raise_on_failure=False)
    assert report["sketch.rho"].verdict == "inconclusive"
    assert repr(report).split("\n\n")[1].startswith("sketch.exactness  FALSIFIED")


@pytest.mark.slow
def test_the_terminal_has_one_screen_and_verbose_has_the_tables(cli):
    Path("mine.py").write_text(
        "import numpy as np\n"
        "def window(d, s, rng):\n    return np.eye(d)[:, (rng.integers(d) + np.arange(s)) % d]"
    )
    status, output = cli("sketch", "mine.py:window", "--profile=ci", "--json=out.json")
    answer = answer_for(load("out.json"))
    assert (status, answer.tone()) == (0, "open")
    assert "no better than coordinates on any of 3 problems" in answer.headline()
    assert "of coordinates on badly scaled" in answer.headline().partition("at worst")[2]
    assert len(repr(answer.report).splitlines()) <= 24
    tables = ("ρ, beside the known sketches", "Rates.", "Cost of a draw")
    assert not [title for title in tables if title in output]
    _, output = cli("sketch", "mine.py:window", "--dim=8", "--verbose")
    assert all(title in output for title in tables)


def test_a_law_that_idles_half_the_time_takes_twice_the_steps():
    def idling(d, s, rng):
        return rng.normal(size=(d, s)) * (rng.random() < 0.5)

    report, rows = raced(idling, hessian=np.eye(60), size=6)
    # At H = I a Gaussian step leaves a Beta(27, 3) share, whose logarithm has the mean −0.1072.
    assert rows["gaussian"]["steps"][1] == pytest.approx(np.log(1000) / 0.1072, rel=0.1)
    assert rows["this sketch"]["ratios"]["gaussian"][1] == pytest.approx(2, rel=0.2)
    assert rows["history"]["steps"] == [1, 1, 1]
    assert rows["this sketch"]["name"] == "idling"
    assert 'alt="gap against steps and seconds' in as_page(report).split("<img")[1]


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
    assert (rows["this sketch"]["d"], rows["this sketch"]["asks_for"]) == (31, "problem")
    assert rows["gaussian"]["steps"][2] <= 5 < rows["this sketch"]["steps"][0]  # Newton's method


def test_a_design_that_asks_for_a_hessian_which_is_too_large_is_refused():
    for asks in (
        lambda d, s, rng, hessian: hessian[:, :s],
        lambda d, s, rng, problem: problem.hessian(np.zeros(d))[:, :s],
    ):
        with pytest.raises(ValueError, match="not formed beyond d = 5,000"):
            check_sketch(asks, dim=5001)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chance", "status", "words"),
    [(1e-9, 3, "Its runs stall on your Hessian"), (1 / 400, 0, "did not end")],
)
def test_a_run_that_stalls_or_does_not_end_never_goes_with_converges(chance, status, words):
    def seldom_first(d, s, rng):
        S = rng.normal(size=(d, s))
        if d == 30 and chance < 1e-6:
            S[:10] *= rng.random() < chance
        return S * (d != 30 or chance < 1e-6 or rng.random() < chance)

    only = ["sketch.exactness", "sketch.race"]
    options = {"hessian": np.eye(30), "size": 3, "profile": "quick", "raise_on_failure": False}
    report = check_sketch(seldom_first, only=only, **options)
    assert (report["sketch.exactness"].verdict, report.exit_status) == ("holds", status)
    assert words in answer_for(report).headline()
    assert "converges" not in repr(report)
    assert report.tables()["race"][0]["ratio"] is None


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_race_that_a_release_stored_is_shown_and_exported():
    report = load(SAMPLES / "sketch-race.json")
    assert "could not be compared. It does not end within 1,757 steps" in repr(report)
    assert "<img" in as_page(report)
    assert "this sketch,ridge regression,3000,4" in report.export("out")[0].read_text("utf-8")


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
