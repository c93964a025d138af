import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import LogisticRegression

from tests.claims import faults
from tests.readers.frames import Frame
from theory_checks import check_data, load
from theory_checks.data.budget import Budget

RNG = np.random.default_rng(0)
X, y = RNG.normal(size=(30, 4)), RNG.choice([0, 1], 30)
TIMED = RNG.normal(size=(4, 300, 8))
TIMED[:, :, 2] = 1.7e9 * (1 + TIMED[:, :, 2] / 100)  # seconds since 1970


@pytest.mark.parametrize(("l2", "words"), [(1.0, "too cautious"), (1e-10, "The bound is vacuous")])
def test_the_problem_is_described_after_its_preparation(cli, l2, words):
    np.savetxt("data.csv", np.c_[X, np.zeros(30), y], delimiter=",")
    status, output = cli("data", "data.csv", f"--l2={l2}", "--json=out.json")
    assert status == 0
    assert words in output

    A = np.c_[X, np.ones(30)]
    model = LogisticRegression(C=1 / (30 * l2), fit_intercept=False, tol=1e-12, solver="newton-cg")
    x = model.fit(A, y).coef_[0]
    L_hat = 1 + np.linalg.norm(A, 2) ** 2 / (4 * 30 * l2)
    optimum = np.logaddexp(0, -(2 * y - 1) * (A @ x)).mean() + l2 * x @ x / 2
    expected = {"samples": 30, "features": 5, "l2": l2, "L_hat": L_hat, "mu_hat": 1 / L_hat}
    assert load("out.json").problem == pytest.approx({**expected, "optimum": optimum}, rel=1e-8)
    assert ("data.rate" in output) == (l2 == 1)


def test_the_guaranteed_rho_is_below_the_exact_one_and_the_prediction_above_the_run(cli):
    np.savez("data.npz", X=X, y=y)
    cli("data", "data.npz", "--l2=1", "--json=out.json")
    for row in load("out.json").tables()["problem"]:
        assert 0 < row["rho_everywhere"] <= row["rho"][0]
        assert row["algorithm_1"] <= row["predicted"]


def test_wide_data_forms_nothing_square(cli):
    wide = sparse.random_array((30, 6000), density=0.1, random_state=0, format="csr")
    dump_svmlight_file(sparse.csr_matrix(wide.toarray()), y, "wide")
    tracemalloc.start()
    status, output = cli("data", "wide")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 0
    assert "not computed" in output
    assert peak < 5000**2 * 8 / 4


def test_a_bad_file_exits_with_2_and_an_input_is_never_overwritten(cli):
    Path("data.csv").write_text("a,b,y\n1,2,0\n,3,1\n4,5,1\n")
    assert cli("data", "data.csv") == (
        2,
        "rsn-check: data.csv: line 3, column 1 'a': a value is missing; 2 of 3 rows are whole. "
        "Mend it, or give --missing drop to use 2 rows, or --ignore 1\n",
    )
    assert cli("data", "absent.csv")[0] == 2
    assert "overwritten" in cli("data", "data.csv", "--json=data.csv")[1]


@pytest.mark.parametrize(
    ("features", "labels", "l2"),
    [
        ([[1, 2], [2, 1]], [0, 1], 1e6),  # the whole descent is 10⁻⁷ of f
        ([[1, 2], [2, 1]], [0, 1], 1e14),
        ([[1, 1], [1, 1], [2, 3], [2, 3]], [0, 1, 0, 1], 10),  # x₀ is optimal
        (X * [1e9, 1e-8, 1, 1e5] + [1e12, 0, 0, 0], y, 1e-3),
        (X * 1e60, y, 1e-3),
        *((TIMED[k], np.sign(TIMED[k, :, 0] + TIMED[k - 1, :, 0]), 1e-3) for k in range(4)),
    ],
)
@pytest.mark.slow
def test_extreme_data_raises_no_false_alarm(cli, features, labels, l2):
    np.savez("data.npz", X=features, y=labels)
    status, output = cli("data", "data.npz", f"--l2={l2}", "--json=out.json")
    assert status == 0, output


def test_it_leads_with_the_forecast_and_names_the_quickest_choice(cli):
    np.savez("data.npz", X=X, y=y)
    _, output = cli("data", "data.npz", "--accuracy=1e-8", "--json=out.json")
    tables = load("out.json").tables()
    rows = tables["forecast"]
    best = min(rows + tables["auto"], key=lambda row: row["expected_seconds"])
    assert f"Quickest: {best['sketch']} with s = {best['s']}," in output
    assert output.index("is an estimate") < output.index("too cautious")
    assert "usable" not in output
    assert [row["sketch"] for row in rows] == ["coordinate"] * 3 + ["gaussian"] * 2 + ["history"]
    for row in rows:
        assert row["curves"]["gaps"][-1] <= row["accuracy"] == 1e-8
        assert row["sketch"] == "history" or 1 / 3 < row["forecast"] / row["observed"] < 3
    for row in tables["problem"]:
        assert row["caution"] == pytest.approx(row["guaranteed"] / row["observed"])
        assert row["guaranteed"] == pytest.approx(row["predicted"] * 8 / 3 + 0.5, abs=0.5)


@pytest.mark.parametrize("profile", ["quick", "ci"])
@pytest.mark.slow
def test_the_rate_never_holds_for_a_solver_that_never_moves(profile, monkeypatch):
    faults.CODE["the solver never moves"](monkeypatch)
    verdicts = []
    for l2 in (0.01, 0.1, 0.15, 0.2, 1):
        report = check_data(X, y, l2=l2, profile=profile, raise_on_failure=False, directory=None)
        verdicts += [result.verdict for result in report.results if result.id == "data.rate"]
        assert not report.ok
    assert set(verdicts) == {"falsified"}


def test_arrays_and_frames_give_what_the_file_gives(cli):
    np.savez("data.npz", X=X, y=y)
    cli("data", "data.npz", "--json=out.json")
    words = np.where(y, "yes", "no")
    frame = Frame(a=X[:, 0], b=X[:, 1], sick=words, c=X[:, 2], d=X[:, 3])
    for arguments in ((X, y), (sparse.coo_matrix(X), 2 * y[:, None] - 1), (frame, "sick")):
        report = check_data(*arguments, profile="quick")
        assert report.problem == load("out.json").problem
        for key in ("forecast", "observed"):
            ours, theirs = (r.tables()["forecast"] for r in (report, load("out.json")))
            assert [row[key] for row in ours] == [row[key] for row in theirs]


@pytest.mark.parametrize(
    ("features", "labels", "words"),
    [
        (X, y[1:], "one label for each row"),
        (X[:, 0], y, "samples × features"),
        (X, np.arange(30) % 3, "take 3 values"),
        ([[1], [2], [3]], ["a", None, "b"], "row 1: the label .* is missing"),
        (Frame(a=[1, np.nan]), [0, 1], "row 1, column 'a': a value is missing"),
        (Frame(a=[1, 2], town=["x", "y"]), [0, 1], "row 0, column 'town': 'x' is not a number"),
        (Frame(a=[1, None]), [0, 1], "row 1, column 'a': a value is missing"),
        (Frame(a=[1, 2]), "b", "0 columns of that name"),
        (np.ma.masked_less(X, 0), y, "masked"),
    ],
)
def test_bad_arrays_are_refused_with_their_place(features, labels, words):
    with pytest.raises(ValueError, match=words):
        check_data(features, labels)


def test_progress_on_a_large_file_begins_before_it_is_read(spawn):
    Path("large.csv").write_text("1,2,0\n" * 400_000)
    first, *_, last = spawn("data", "large.csv").stdout.read().splitlines()
    assert first.endswith("s: reading large.csv")
    assert "two classes are needed" in last


def test_a_report_of_the_first_release_still_shows_its_table():
    text = repr(load(Path(__file__).parents[1] / "samples/format-1/data.json"))
    assert "guaranteed, Algorithm 1, Algorithm 2" in text


@pytest.mark.parametrize(("shape", "name"), [((30, 4), "identity"), ((10, 300), "row-space")])
def test_it_offers_auto_and_times_its_choice(cli, shape, name):
    np.savez("data.npz", X=np.random.default_rng(1).normal(size=shape), y=np.arange(shape[0]) % 2)
    _, output = cli("data", "data.npz", "--profile=quick", "--json=out.json")
    assert f'minimize(…, sketch="auto") takes {name}.' in output
    (row,) = load("out.json").tables()["auto"]
    assert row["sketch"] == name
    assert 1 <= row["observed"] <= 10


def test_the_goal_is_not_claimed_where_the_minimum_is_unknown(cli):
    rng = np.random.default_rng(1)
    start, minutes = 1.7e9 + 3e7 * rng.random(200), rng.standard_normal(200)
    np.savez("data.npz", X=np.c_[start, start + minutes], y=minutes + rng.normal(size=200) > 0)
    _, output = cli("data", "data.npz", "--profile=quick", "--json=out.json")
    assert "which may be far from the minimum" in " ".join(output.split())
    assert not any(row["is_certain"] for row in load("out.json").tables()["forecast"])


def test_a_history_run_that_is_cut_short_is_still_a_choice(monkeypatch):
    features = RNG.normal(size=(60, 300)) * RNG.lognormal(size=300)
    labels = np.arange(60) % 2

    def history():
        return check_data(features, labels, profile="quick").tables()["forecast"][-1]

    whole = history()
    monkeypatch.setattr(Budget, "allowances", lambda *_: {("history", 25): whole["observed"] - 6})
    short = history()
    assert (short["seconds"], short["observed"]) == (None, f"over {whole['observed'] - 6}")
    assert short["expected_steps"] == pytest.approx(whole["observed"], rel=0.5)
    assert short["expected_seconds"] > 0


@pytest.mark.parametrize("fault", ["the solver climbs", "the search overshoots"])
def test_a_run_that_raises_f_is_caught(fault, monkeypatch):
    faults.CODE[fault](monkeypatch)
    report = check_data(X, y, l2=1, profile="quick", raise_on_failure=False)
    assert report["data.runs"].explanation["expected"] == "f never rises"


def test_a_start_that_is_the_minimiser_is_the_answer(cli):
    Path("xor.csv").write_text("a,b,y\n" + "0,0,0\n0,1,1\n1,0,1\n1,1,0\n" * 3)
    assert "x₀ = 0 is the minimiser already" in cli("data", "xor.csv", "--report=page.html")[1]
    assert "Coordinate sketches" not in Path("page.html").read_text("utf-8")


def test_an_accent_is_one_category_however_it_is_saved(cli):
    cities = ["Köln", "Ko\u0308ln", "Oslo"] * 4
    rows = "".join(f"{k % 5},{city},{k % 2}\n" for k, city in enumerate(cities))
    Path("cities.csv").write_text(f"a,city,y\n{rows}", "utf-8")
    assert "encoded as 0 and 1, for 'Köln', 'Oslo'" in cli("data", "cities.csv")[1]
