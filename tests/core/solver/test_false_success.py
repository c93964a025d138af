"""Inputs on which a solver could seem to work, or fail for no good reason."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import theory_checks
from rsn_core import GLM, Objective, Quadratic, minimize, reference

MINUTES, LABELS = 60 * np.arange(6.0), [-1, -1, 1, -1, 1, 1]
LEAST = 0.412998  # of the logistic loss with an intercept, wherever the times begin


@pytest.mark.parametrize("sketch", ["history", "gaussian", "auto", "row-space"])
@pytest.mark.parametrize("as_objective", [False, True])
@pytest.mark.parametrize("start", [0, 1.7e9, 1.7e12])
@pytest.mark.slow
def test_success_beside_unix_times_is_at_the_minimum(start, as_objective, sketch):
    f = GLM(np.c_[start + MINUTES, np.ones(6)], LABELS, l2=0)
    if as_objective and sketch != "row-space":
        f = Objective(2, f.value, f.gradient, f.hessian)
    result = minimize(f, sketch=sketch, rng=0, max_iter=200)
    assert result.success or start
    assert not result.success or result.fun == pytest.approx(LEAST, abs=1e-6)


def test_a_run_that_times_hold_up_says_to_centre_them():
    result = minimize(GLM(np.c_[1.7e9 + MINUTES, np.ones(6)], LABELS, l2=0), sketch="history")
    assert result.status == 2
    assert "Centre the features" in result.message


def test_powers_that_are_nearly_parallel_do_not_end_a_run_early():
    t = np.linspace(0, 1, 40)
    X, y = np.vander(t, 12), np.sin(20 * t)
    least = np.linalg.lstsq(X, y)[1][0] / 80
    result = minimize(GLM(X, y, "squared", l2=0), sketch="history", max_iter=300)
    assert not result.success or result.fun < least + 1e-6


@pytest.mark.parametrize("digits", [6, 8])
def test_samples_that_are_nearly_copies_do_not_end_a_run_early(digits):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((15, 400)), rng.standard_normal(30)
    result = minimize(GLM(np.vstack([X, X.round(digits)]), y, "squared", l2=0), sketch="auto")
    assert not result.success or result.fun < 1e-6  # 30 independent samples can be fitted


def test_exact_copies_hide_nothing():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((15, 400)), rng.standard_normal(30)
    assert minimize(GLM(np.vstack([X, X]), y, "squared", l2=0), sketch="auto").success


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_run_on_a_glm_that_overflows_returns_a_finite_point():
    X = np.random.default_rng(0).standard_normal((20, 200))
    result = minimize(GLM(1e-160 * X, np.sign(X[:, 0]), "squared", l2=0), sketch="auto")
    assert not result.success
    assert np.isfinite([result.fun, *result.x]).all()


FAR = GLM([[1], [1], [1]], [-1, 1, 1], l2=0)
X = np.random.default_rng(0).standard_normal((30, 8)) * np.geomspace(1, 1e3, 8)
SEPARABLE = GLM(X, np.sign(X[:, 0] + X[:, -1]), l2=1e-10)
UNDERFLOWING = {
    "minimize": lambda: minimize(FAR, [800.0]).x,
    "auto": lambda: minimize(SEPARABLE, sketch="auto").x,
    "value": lambda: [FAR.value(np.array([800.0])), *FAR.gradient(np.array([800.0]))],
    "quadratic": lambda: Quadratic([[1e-200]]).value(np.array([1e-100])),
    "reference": lambda: reference.line_search_step(SEPARABLE, np.full(8, 9.0), np.eye(8)),
    "forecast": lambda: theory_checks.forecast(SEPARABLE, "coordinate", 2),
    "check_data": lambda: len(
        theory_checks.check_data(X, SEPARABLE.y, l2=1e-10, profile="quick", directory=None).results
    ),
}


@pytest.mark.parametrize("name", UNDERFLOWING)
def test_strict_numpy_errors_change_no_result(name):
    expected = UNDERFLOWING[name]()
    with np.errstate(all="raise"):
        assert np.array_equal(UNDERFLOWING[name](), expected)
        assert set(np.geterr().values()) == {"raise"}


H, b = 2 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1), np.arange(1.0, 31)


def bowl(H=H, **second_derivatives):
    return Objective(30, lambda x: x @ H @ x / 2 - b @ x, lambda x: H @ x - b, **second_derivatives)


@pytest.mark.parametrize("store", [np.array, sparse.csr_matrix, sparse.dia_array])
@pytest.mark.parametrize("units", [np.ones(30), np.geomspace(1e-6, 1e6, 30)])
def test_half_a_hessian_is_refused(store, units):
    scaled = units[:, None] * H * units
    with pytest.raises(ValueError, match=r"not symmetric: H\[\d+, \d+\] is .*triangle"):
        minimize(bowl(scaled, hessian=lambda x: store(np.tril(scaled))), sketch_size=1)


def test_half_a_hessian_that_is_diagonal_at_the_start_is_refused_later():
    with pytest.raises(ValueError, match="not symmetric"):
        minimize(bowl(hessian=lambda x: np.tril(H) if x.any() else 2 * np.eye(30)))


@pytest.mark.parametrize(
    "given",
    [
        {"hessian": lambda x: aslinearoperator(np.triu(H))},
        {"hessian_vector": lambda x, v: np.triu(H) @ v},
    ],
)
def test_products_with_half_a_hessian_get_a_warning(given):
    with pytest.warns(UserWarning, match="not symmetric"):
        minimize(bowl(**given), max_iter=1)


@pytest.mark.filterwarnings("error")
def test_finite_differences_are_symmetric_enough():
    def product(x, v):
        return (H @ (x + 1e-8 * v) - H @ x) / 1e-8

    assert minimize(bowl(hessian_vector=product), np.ones(30)).success
    f = bowl(hessian=lambda x: np.column_stack([product(x, v) for v in np.eye(30)]))
    assert minimize(f, np.ones(30)).success
