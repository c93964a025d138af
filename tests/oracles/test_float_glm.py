"""The float GLM agrees with the exact one, for every loss and every way to store X."""

import pickle

import mpmath
import numpy as np
import pytest
from scipy import sparse

import rsn_core
from theory_checks._support.errors import Undecided
from theory_checks._support.rationals import exact, floats, rational
from theory_checks.oracles.float_glm import FloatGLM
from theory_checks.oracles.functions import GLM
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.losses import ORACLE_LOSSES

X = np.array([[1, 0, -2], [0.5, 3, 0], [0, 0, 0], [-1, 0.25, 4], [2, 0, 1]])
Y = np.array([1.0, -1, 1, 1, -1])
POINT = np.array([0.75, -0.5, 0.375])
V = np.array([[1.0, 2], [0, -1], [3, 0.5]])
L2 = 0.125

every_loss = pytest.mark.parametrize("loss", ORACLE_LOSSES)
every_layout = pytest.mark.parametrize("layout", [np.array, sparse.csr_array, sparse.csc_matrix])


def exact_glm(loss):
    return GLM(exact(X), exact(Y), loss, rational(L2))


def to_rounding(expected):
    return pytest.approx(floats(expected), rel=1e-13, abs=0)


@every_loss
@every_layout
def test_the_derivatives_are_those_of_the_exact_glm(loss, layout):
    f, right, x = FloatGLM(layout(X), Y, loss, L2), exact_glm(loss), exact(POINT)
    H = right.hessian(x)
    assert f.value(POINT) == to_rounding(right.value(x))
    assert f.gradient(POINT) == to_rounding(right.gradient(x))
    assert f.hessian(POINT) == to_rounding(H)
    assert (f.hessian(POINT) == f.hessian(POINT).T).all()
    assert f.diagonal(POINT) == to_rounding(H.diagonal())
    assert f.hessian_ceiling().matrix == to_rounding(right.hessian_bounds()[1])
    for factor in (V, V[:, 0]):
        assert f.hessian_operator(POINT).times(factor) == to_rounding(H @ exact(factor))
        assert f.gram(POINT, factor) == to_rounding(exact(factor).T @ H @ exact(factor))


@every_loss
@pytest.mark.parametrize("length", [1e-25, 1e-9, 1e-3, 0.009, 0.03, 0.2, 1, 100])
def test_a_change_of_f_is_accurate_for_a_step_of_any_length(loss, length):
    right, x, p = exact_glm(loss), exact(POINT), length * V[:, 0]
    expected = right.value(x + exact(p)) - right.value(x)
    assert FloatGLM(X, Y, loss, L2).change(POINT, p) == to_rounding(expected)


def test_the_logistic_tails_agree_with_mpmath():
    f = FloatGLM(np.array([[1.0]]), np.array([1.0]), "logistic", 0)
    x = np.array([200.0])
    with mpmath.workdps(200):
        value, slope, curvature = mpmath.diffs(lambda t: mpmath.log1p(mpmath.exp(-t)), 200, 2)
    computed = [f.value(x), f.gradient(x)[0], f.hessian(x)[0, 0]]
    assert computed == to_rounding([float(value), float(slope), float(curvature)])


@every_layout
def test_the_changes_along_all_coordinates_are_those_of_the_exact_glm(layout):
    right, x, steps = exact_glm("logistic"), exact(POINT), np.array([1e-12, -0.1, 7])
    expected = [right.value(x + p) - right.value(x) for p in exact(np.diag(steps))]
    assert Logistic(layout(X), Y, L2).coordinate_changes(POINT, steps) == to_rounding(expected)


def test_it_takes_the_data_of_a_core_glm_and_can_be_sent_to_a_process():
    f = pickle.loads(pickle.dumps(FloatGLM.of(rsn_core.GLM(X, Y, "rational", L2))))
    assert f.value(POINT) == to_rounding(exact_glm("rational").value(exact(POINT)))


def test_a_loss_without_an_oracle_is_undecided():
    with pytest.raises(Undecided, match="'huber'"):
        FloatGLM(X, Y, "huber", L2)
