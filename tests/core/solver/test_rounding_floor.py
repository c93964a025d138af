"""A run that cannot reach `tol` keeps its answer, and stops soon, for the right reason."""

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose

from rsn_core import GLM, Objective, Quadratic, minimize, sketches

ROUNDING = "rounding is the limit"


def ridge_solution(X, y, l2):
    return X.T @ np.linalg.solve(X @ X.T + len(y) * l2 * np.eye(len(y)), y)


@pytest.mark.parametrize("seed", range(24))
def test_history_keeps_the_optimum_of_a_large_valued_ridge_problem(seed):
    rng = default_rng(seed)
    n, d = rng.integers(2, 12), rng.integers(20, 60)
    X, y = 1e5 * rng.normal(size=(n, d)), 1e6 * rng.normal(size=n)
    f = GLM(X, y, "squared", l2=1e6)
    result = minimize(f, sketch="history")
    assert result.fun == pytest.approx(f.value(ridge_solution(X, y, 1e6)), rel=1e-12)
    assert result.nit < 100
    assert result.success or ROUNDING in result.message


@pytest.mark.parametrize("line_search", [True, False])
@pytest.mark.parametrize("sketch", sketches.SKETCHES)
def test_a_run_that_starts_at_the_optimum_stays_and_stops(sketch, line_search):
    rng = default_rng(0)
    X, y = 1e6 * rng.normal(size=(60, 20)), 1e6 * rng.normal(size=60)
    best = np.linalg.lstsq(X, y)[0]
    options = {"sketch": sketch, "sketch_size": 5, "line_search": line_search, "rng": 0}
    result = minimize(GLM(X, y, "squared", l2=0), best, **options)
    assert_allclose(result.x, best, atol=1e-12)
    assert result.nit < 100
    assert (result.success, result.status) == (False, 2)
    assert ROUNDING in result.message


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["quadratic", "repeated feature"])
def test_history_does_not_run_off_along_the_null_space(kind, seed):
    rng = default_rng(seed)
    X, y = rng.normal(size=(5 if kind == "quadratic" else 50, 12)), rng.normal(size=50)
    X[:, -1] = X[:, 0]
    f = Quadratic(X.T @ X, y[:12]) if kind == "quadratic" else GLM(X, y, "squared", l2=0)
    values = [f.value(np.zeros(12))]
    result = minimize(f, sketch="history", tol=0, callback=lambda x: values.append(f.value(x)))
    assert result.fun <= min(values) + 1e-13 * values[0]
    assert np.abs(result.x).max() < 100
    assert result.nit < 200
    assert result.success or ROUNDING in result.message


def test_a_gradient_that_underflows_does_not_send_the_search_away():
    for seed in range(40):
        f = GLM(1e60 * default_rng(seed).integers(-2, 3, size=(1, 15)), [1], l2=1e120)
        result = minimize(f, sketch="history", sketch_size=7, tol=0, max_iter=100)
        assert result.fun == pytest.approx(minimize(f, tol=0, max_iter=5).fun, rel=1e-12)


def test_coordinates_that_are_yet_to_be_drawn_are_not_taken_for_rounding():
    rng = default_rng(0)
    scales = np.r_[np.full(39, 1e8), 1]
    f = GLM(
        np.vstack([np.diag(scales)] * 2), rng.normal(size=80) * np.tile(scales, 2), "squared", 0
    )
    best = (f.y[:40] + f.y[40:]) / 2 / scales
    for seed in range(10):
        start = np.r_[best[:39], 5]
        result = minimize(f, start, sketch_size=1, tol=0, rng=seed)
        assert result.x[-1] == pytest.approx(best[-1])


def test_a_far_start_does_not_stop_on_margins_that_have_drifted():
    rng = default_rng(0)
    X, y = rng.normal(size=(30, 5)), rng.normal(size=30)
    result = minimize(GLM(X, y, "squared", l2=0), np.full(5, 1e60), tol=0, rng=0)
    assert_allclose(result.x, np.linalg.lstsq(X, y)[0], atol=1e-12)


@pytest.mark.parametrize("offset", [0, 1e15])
@pytest.mark.slow
def test_a_constant_in_f_does_not_end_a_run_early(offset):
    rng = default_rng(0)
    f = GLM(rng.normal(size=(40, 30)), rng.choice([-1, 1], 40), l2=1e-3)
    shifted = Objective(30, lambda x: f.value(x) + offset, f.gradient, f.hessian)
    assert minimize(shifted, sketch_size=3, tol=1e-12, rng=0).success


def centred(d, s, rng):
    S = rng.normal(size=(d, s))
    return S - S.mean(axis=0)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (Quadratic(np.eye(3), [1, 2, 4]), {"sketch": centred, "sketch_size": 2}),
        (Quadratic(np.eye(3), [1, 2, 4], L_hat=0.5, mu_hat=0.5), {"line_search": False}),
        (
            Objective(
                2,
                lambda x: (x[0] - 0.1) ** 2 + x[1],
                lambda x: [2 * x[0] - 0.2, 1],
                lambda x: np.diag([2, 0]),
            ),
            {},
        ),
    ],
    ids=["a blind sketch", "too small an L_hat", "a slope with no curvature"],
)
def test_other_obstacles_are_not_put_down_to_rounding(problem, options):
    result = minimize(problem, max_iter=300, rng=0, **options)
    assert not result.success
    assert ROUNDING not in result.message


def test_a_gradient_that_is_zero_every_other_step_is_the_floor_too():
    for seed in range(200):
        x, y = default_rng(seed).normal(size=2)
        assert minimize(GLM([[x]], [y], "squared", l2=0), sketch="history", tol=0).nit < 100


@pytest.mark.parametrize("sketch", ["history", "gaussian"])
@pytest.mark.parametrize("scale", [1e8, 1e9, 1e10, 1e12])
@pytest.mark.slow
def test_a_sketch_that_bad_scaling_stops_short_does_not_claim_the_floor(sketch, scale):
    rng = default_rng(0)
    X, y = rng.normal(size=(40, 10)) * np.r_[scale, np.ones(9)], rng.choice([-1, 1], 40)
    result, best = (minimize(GLM(X, y), sketch=name, rng=0) for name in (sketch, "identity"))
    at_the_optimum = result.fun == pytest.approx(best.fun, rel=1e-9)
    assert at_the_optimum or not (result.success or ROUNDING in result.message)


@pytest.mark.parametrize("seed", range(6))
def test_history_is_not_stopped_while_it_still_creeps_towards_tol(seed):
    rng = default_rng(seed)
    X, y = rng.normal(size=(40, 10)) * np.r_[3e8, np.ones(9)], rng.choice([-1, 1], 40)
    assert minimize(GLM(X, y), sketch="history").success


def test_a_direction_that_rounding_hides_ends_the_run_with_advice():
    rng = default_rng(0)
    stamps = 1.7e9 + rng.uniform(-10, 10, 50)
    result = minimize(GLM(np.c_[stamps, np.ones(50)], (stamps - 1.7e9) / 10, "squared", 0), rng=0)
    assert (result.status, result.nit < 2000) == (2, True)


def test_f_is_finite_where_x_is_too_large_to_square():
    assert GLM([[1.0]], [1], l2=0).value(np.array([1e200])) == 0
