"""`theory_checks.forecast`, against the median of real runs."""

import contextlib
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer

from benchmarks.forecasts import median_steps
from rsn_core import GLM, Objective, Quadratic
from theory_checks import forecast

RNG = np.random.default_rng(0)


def labelled(X, noise=0.5, l2=1e-3):
    score = X @ RNG.normal(size=X.shape[1])
    score = score + noise * score.std() * RNG.normal(size=len(score))
    return GLM(X, np.where(score > np.median(score), 1, -1), l2=l2)


CANCER = load_breast_cancer()
PROBLEMS = {
    "tall": labelled(RNG.normal(size=(400, 30))),
    "wide": labelled(RNG.normal(size=(30, 400))),
    "sparse": labelled(sparse.random_array((200, 300), density=0.05, random_state=0).tocsr()),
    "uncentred": labelled(RNG.normal(size=(50, 300)) + RNG.uniform(0, 10, 300)),
    "unscaled": labelled(RNG.normal(size=(40, 300)) * RNG.lognormal(0, 1.5, 300)),
    "in the hundreds": labelled(100 * RNG.normal(size=(40, 300)), l2=1e-4),
    "raw breast cancer": GLM(np.c_[CANCER.data, np.ones(569)], 2 * CANCER.target - 1, l2=0.1),
    "least squares": GLM(RNG.normal(size=(50, 40)), RNG.normal(size=50), "squared", l2=0),
    "singular": Quadratic(np.cov(RNG.normal(size=(40, 26))), np.ones(40)),
}


@pytest.mark.parametrize("law", ["coordinate", "gaussian"])
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_it_is_within_a_factor_of_two_of_the_median_run(name, law):
    f = PROBLEMS[name]
    for s in (10 if name == "in the hundreds" else f.dim // 6, f.dim // 2):
        assert 0.5 < forecast(f, law, s) / median_steps(f, law, s, runs=3) < 2


@pytest.mark.parametrize("accuracy", [1e-2, 1e-6, 1e-10])
def test_newtons_method_takes_a_few_steps_and_on_a_quadratic_one(accuracy):
    f = PROBLEMS["tall"]
    observed = median_steps(f, "identity", f.dim, accuracy=accuracy, runs=1)
    assert forecast(f, "identity", 1, accuracy=accuracy) == pytest.approx(observed, abs=1.5)
    assert forecast(PROBLEMS["singular"], "gaussian", 30, accuracy=accuracy) == pytest.approx(1)


def test_at_the_identity_coordinates_collect_coupons_and_gaussians_never_end():
    f = Quadratic(np.eye(40), np.ones(40))
    assert forecast(f, "coordinate", 1) == pytest.approx(40 * np.log(40 / np.log(2)), rel=0.25)
    assert forecast(f, "gaussian", 4) == pytest.approx(np.log(1e-6) / np.log(0.9), rel=0.01)


def test_no_step_is_needed_at_the_minimiser():
    assert forecast(Quadratic(np.eye(3)), "coordinate", 1) == 0


def test_wide_data_forms_nothing_square():
    f = labelled(RNG.normal(size=(20, 20_000)))
    tracemalloc.start()
    steps = [forecast(f, law, 100) for law in ("coordinate", "gaussian")]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 * 8 / 30
    assert all(type(k) is float and k > 100 for k in steps)


@pytest.mark.parametrize(
    ("sketch", "s", "accuracy", "words"),
    [
        ("history", 2, 1e-6, "`rate` measures any other"),
        ("countsketch", 2, 1e-6, "`rate` measures any other"),
        ("gaussian", 2.5, 1e-6, "whole number"),
        ("gaussian", 2, 0, "accuracy must be"),
    ],
)
def test_bad_input_is_named(sketch, s, accuracy, words):
    with pytest.raises(ValueError, match=words):
        forecast(PROBLEMS["tall"], sketch, s, accuracy=accuracy)


@pytest.mark.parametrize(("shape", "s", "factor"), [((320, 80), 60, 2), ((1200, 260), 260, 4)])
def test_repeated_features_do_not_slow_coordinates(shape, s, factor):
    f = labelled(np.tile(RNG.normal(size=shape), 2), noise=1, l2=1e-7)
    ratio = forecast(f, "coordinate", s) / median_steps(f, "coordinate", s, runs=3)
    assert 1 / factor < ratio < factor


@pytest.mark.parametrize("size", [1e3, 1e6, 1e12])
def test_the_size_of_one_feature_changes_no_forecast(size):
    X, y = PROBLEMS["tall"].X, PROBLEMS["tall"].y
    usual, f = (GLM(X * np.r_[scale, np.ones(29)], y) for scale in (100, size))
    assert forecast(f, "coordinate", 5) == pytest.approx(forecast(usual, "coordinate", 5), rel=0.1)
    with pytest.warns(match="scale the features") if size > 1e7 else contextlib.nullcontext():
        assert forecast(f, "gaussian", 5) == pytest.approx(forecast(usual, "gaussian", 5), rel=0.1)


def test_an_objective_without_a_minimum_is_refused():
    f = Objective(2, lambda x: x[0] ** 2 + x[1], lambda x: [2 * x[0], 1], lambda x: np.diag([2, 0]))
    with pytest.raises(ValueError, match="no minimiser"):
        forecast(f, "coordinate", 1)
