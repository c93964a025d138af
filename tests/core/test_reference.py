import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rsn_core import GLM, Objective, Quadratic, reference
from rsn_core.line_search import line_search


def test_a_step_on_one_coordinate_minimises_along_it():
    f = Quadratic([[2, 1], [1, 2]], L_hat=2)
    assert_allclose(reference.step(f, np.array([1.0, -1]), np.eye(2, 1)), [0.75, -1])


def test_newton_takes_the_least_norm_step_when_the_hessian_is_singular():
    f = Quadratic([[1, 2], [2, 4]])
    assert_allclose(reference.newton_step(f, np.array([1.0, 0])), [0.8, -0.4])


@pytest.mark.parametrize(
    ("H", "S"),
    [
        (np.diag([1, 1e-16]), np.eye(2)),
        (np.eye(2), np.diag([1, 1e-8])),
        (np.eye(2), np.array([[1, 1], [0, 1e-8]])),
        (np.eye(2), np.diag([1e-200, 1e200])),
    ],
)
def test_no_direction_is_lost_to_scaling(H, S):
    assert_allclose(reference.step(Quadratic(H), np.ones(2), S), 0, atol=1e-7)


def test_a_sketch_in_the_null_space_up_to_rounding_does_not_move():
    rng = np.random.default_rng(0)
    for _ in range(100):
        Q = np.linalg.qr(rng.normal(size=(3, 3))).Q
        x = rng.normal(size=3)
        assert_allclose(reference.step(Quadratic(np.outer(Q[:, 0], Q[:, 0])), x, Q[:, 1:]), x)


def test_a_zero_sketch_does_not_move():
    for rule in (reference.step, reference.line_search_step):
        assert rule(Quadratic(np.eye(2)), np.ones(2), np.zeros((2, 1))).tolist() == [1, 1]


def test_the_line_search_is_not_better_along_every_path():
    f = Quadratic([[10, 9], [9, 10]], L_hat=2)
    for rule, expected in ((reference.step, 20317 / 1280), (reference.line_search_step, 1539 / 80)):
        x = rule(f, rule(f, np.array([0.0, -5]), np.eye(2)[:, :1]), np.eye(2)[:, 1:])
        assert f.value(x) == pytest.approx(expected)


def test_the_line_search_stops_where_no_float_meets_the_tolerance():
    t = line_search(lambda t: (1e12 * (t * t - 2), 2e12 * t), tolerance=0)
    assert t == pytest.approx(math.sqrt(2), rel=1e-15)


def test_the_line_search_stops_where_there_is_no_root():
    assert 0 < line_search(lambda t: (-1.0, 0.0)) < math.inf


def test_the_line_search_stays_put_on_an_ascent_direction():
    assert line_search(lambda t: (1 + t, 1.0)) == 0


def test_the_logistic_loss_is_finite_at_extreme_margins():
    f, x = GLM([[1.0], [1.0]], [1, -1], l2=0), np.array([1e3])
    assert f.value(x) == 500
    assert f.gradient(x) == pytest.approx([0.5])
    assert f.hessian(x)[0, 0] == pytest.approx(0, abs=1e-300)
    assert f.L_hat == math.inf


@pytest.mark.parametrize(("loss", "L_hat"), [("squared", 1), ("logistic", 2), ("rational", 1.8)])
def test_the_constants_are_those_of_27(loss, L_hat):
    f = GLM([[2, 0], [0, 1]], [1, -1], loss, l2=0.5)
    assert (f.L_hat, f.mu_hat) == pytest.approx((L_hat, 1 / L_hat))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Quadratic([[1, 2], [0, 1]]), "symmetric"),
        (lambda: Quadratic([[1, 2], [2, 1]]), "semidefinite"),
        (lambda: Quadratic([[1, 2]]), "square"),
        (lambda: Quadratic([[1]], L_hat=0), "L_hat"),
        (lambda: GLM([[1, np.nan]], [1]), r"X\[0, 1\] is nan"),
        (lambda: GLM([[1j]], [1]), "complex"),
        (lambda: GLM([[1], [1, 2]], [1, 1]), "array of real numbers"),
        (lambda: GLM([1, 2], [1, 1]), "2-dimensional"),
        (lambda: GLM([[1], [2]], [1]), r"shape \(2,\)"),
        (lambda: GLM([[1], [2]], [0, 1]), r"y\[0\] is 0"),
        (lambda: GLM([[1]], [1], loss="logistc"), "Did you mean 'logistic'"),
        (lambda: GLM([[1]], [1], l2=-1), "l2"),
        (lambda: Objective(1, sum, abs), "hessian"),
    ],
)
def test_bad_problems_are_refused_with_the_cause(make, words):
    with pytest.raises(ValueError, match=words):
        make()
