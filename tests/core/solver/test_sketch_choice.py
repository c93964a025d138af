import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

from rsn_core import GLM, Quadratic, minimize, sketches
from rsn_core._support.row_space import RowSpace

RNG = np.random.default_rng(0)
X, y = RNG.standard_normal((20, 400)) + 3, RNG.standard_normal(20)


def ridge_solution(X, y, l2):
    return np.linalg.solve(X.T @ X / len(y) + l2 * np.eye(X.shape[1]), X.T @ y / len(y))


@pytest.mark.parametrize("layout", [np.array, np.asfortranarray, sparse.csr_matrix])
@pytest.mark.parametrize("x0", [None, np.linspace(-50, 50, 400)], ids=["zero", "outside"])
def test_one_step_in_the_row_space_solves_ridge_regression(layout, x0):
    result = minimize(GLM(layout(X), y, "squared", l2=0.1), x0, sketch="auto")
    assert (result.success, result.nit) == (True, 1)
    assert (result.sketch, result.sketch_size) == ("row-space", 20)
    assert_allclose(result.x, ridge_solution(X, y, 0.1), atol=1e-9)


def test_with_no_ridge_the_row_space_gives_the_solution_of_least_norm():
    twice, targets = np.vstack([X, X]), np.r_[y, y + 1]
    result = minimize(GLM(twice, targets, "squared", l2=0), sketch="row-space")
    assert_allclose(result.x, np.linalg.pinv(twice) @ targets, atol=1e-10)


@pytest.mark.parametrize("x0", [np.zeros(400), np.ones(400)])
@pytest.mark.parametrize("scale", [0, 1e-170])
def test_data_whose_kernel_is_zero_has_a_row_space_too(scale, x0):
    result = minimize(GLM(scale * X, y, "squared", l2=1), x0, sketch="row-space", tol=0)
    assert_allclose(result.x, scale * X.T @ y / 20, atol=1e-15)


def test_steps_in_the_row_space_take_no_pass_over_the_data(monkeypatch):
    moves, add = [], RowSpace.add
    monkeypatch.setattr(RowSpace, "add", lambda *arguments: moves.append(add(*arguments)))
    result = minimize(GLM(X, np.sign(y)), sketch="row-space", line_search=False, max_iter=7)
    assert (result.nit, len(moves)) == (7, 1)


def test_the_row_space_needs_a_glm_with_few_enough_samples():
    with pytest.raises(ValueError, match="a GLM's Xᵀ"):
        minimize(Quadratic(np.eye(2)), sketch="row-space")
    with pytest.raises(ValueError, match="at most 10000 columns"):
        minimize(GLM(np.ones((10_001, 1)), np.ones(10_001)), sketch="row-space")


def test_a_result_names_any_sketch():
    def mine(d, s, rng):
        return np.eye(d, s)

    f = Quadratic(np.eye(2), [1, 1])
    given = ["gaussian", sketches.LAWS["fourier"], sketches.history, mine, "auto"]
    names = [minimize(f, sketch=sketch).sketch for sketch in given]
    assert names == ["gaussian", "fourier", "history", "mine", "identity"]
    assert minimize(f).sketch == "coordinate"


def test_auto_is_an_option_under_scipy():
    result = optimize.minimize(
        lambda x: np.cosh(x).sum(),
        np.ones(300),
        jac=np.sinh,
        hessp=lambda x, v: np.cosh(x) * v,
        method=minimize,
        options={"sketch": "auto"},
    )
    assert (result.success, result.sketch) == (True, "history")
