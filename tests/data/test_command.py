import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import LogisticRegression

from theory_checks import load

RNG = np.random.default_rng(0)
X, y = RNG.normal(size=(30, 4)), RNG.choice([0, 1], 30)


@pytest.mark.parametrize(("l2", "words"), [(1.0, "usable"), (1e-10, "The bound is vacuous")])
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
    Path("data.csv").write_text("a,y\n1,0\n,1\n")
    assert cli("data", "data.csv") == (
        2,
        "rsn-check: data.csv: line 3, column 1 'a': a value is missing\n",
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
    ],
)
def test_extreme_data_raises_no_false_alarm(cli, features, labels, l2):
    np.savez("data.npz", X=features, y=labels)
    status, output = cli("data", "data.npz", f"--l2={l2}", "--json=out.json")
    assert status == 0, output
