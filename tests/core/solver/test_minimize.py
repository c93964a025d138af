import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from sklearn.linear_model import LogisticRegression

import rsn_core.glm
from rsn_core import GLM, Objective, Quadratic, minimize, reference, sketches
from rsn_core.solver.margins import MarginIterate

RNG = np.random.default_rng(0)
X = RNG.normal(size=(40, 70)) * (RNG.random((40, 70)) < 0.4)
y = RNG.choice([-1, 1], 40)


@pytest.fixture(scope="module")
def optimum():
    model = LogisticRegression(
        C=1 / (40 * 0.01), fit_intercept=False, tol=1e-12, solver="newton-cg"
    )
    return model.fit(X, y).coef_[0]


@pytest.mark.parametrize(
    "layout", [np.array, np.asfortranarray, sparse.csr_matrix, sparse.coo_array]
)
@pytest.mark.parametrize("sketch", sketches.SKETCHES)
def test_every_sketch_finds_the_optimum(sketch, layout, optimum):
    result = minimize(GLM(layout(X), y, l2=0.01), sketch=sketch, sketch_size=20, tol=1e-9, rng=0)
    assert result.success
    assert_allclose(result.x, optimum, atol=1e-6)


@pytest.mark.parametrize("sketch", ["countsketch", "sparse-sign", "hadamard", "fourier"])
def test_large_structured_sketches_step_as_their_matrices_do(sketch):
    wide = sparse.random_array((30, 1100), density=0.02, random_state=1).toarray()
    f, law = GLM(wide, y[:30]), sketches.LAWS[sketch]
    expected = reference.run(f, np.zeros(1100), 12, 1, np.random.default_rng(0), sketch=law)[1]
    for data in (wide, sparse.csr_array(wide)):
        options = {"sketch": sketch, "sketch_size": 12, "line_search": False, "max_iter": 1}
        assert_allclose(minimize(GLM(data, y[:30]), rng=0, **options).x, expected, atol=1e-12)


@pytest.mark.parametrize("sketch", ["coordinate", "history"])
def test_nothing_of_the_size_of_a_dense_sketch_is_formed(sketch):
    d = 200_000
    f = GLM(sparse.random_array((40, d), density=1e-3, random_state=0, format="csr"), y)
    tracemalloc.start()
    minimize(f, sketch=sketch, max_iter=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * 8 * d  # 250 dense coordinates would take 250·8·d


def test_the_full_gradient_and_the_norm_are_computed_only_when_needed(monkeypatch):
    calls, full_gradient = [], MarginIterate._full_gradient
    monkeypatch.setattr(rsn_core.glm, "squared_norm", None)
    monkeypatch.setattr(
        MarginIterate, "_full_gradient", lambda s: calls.append(1) or full_gradient(s)
    )
    result = minimize(GLM(X, y), sketch_size=10, rng=0)
    assert result.success
    assert len(calls) < result.nit / 10


@pytest.mark.parametrize("sketch", ["coordinate", "history"])
def test_the_margins_do_not_drift(sketch):
    f = GLM(X * np.geomspace(1e-3, 1e3, 70), y, l2=1e-6)
    result = minimize(f, sketch=sketch, sketch_size=6, tol=0, max_iter=1500, rng=0)
    assert_allclose(result.jac, f.gradient(result.x), atol=1e-11)


def test_repeated_empty_and_wildly_scaled_features_are_fitted_without_a_ridge():
    base = X[:, :5]
    features = np.hstack([base * [1e-9, 1, 1e9, 1, 1], base[:, :2], np.zeros((40, 1))])
    result = minimize(GLM(features, y, "squared", l2=0), max_iter=1, rng=0)
    assert_allclose(features @ result.x, base @ np.linalg.lstsq(base, y)[0], atol=1e-9)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32, bool])
def test_narrow_types_give_the_float64_answer_and_nothing_is_changed(dtype):
    data, start = (np.abs(X) * 80).astype(dtype), np.zeros(70, dtype=np.float32)
    unsorted = sparse.csr_array(data)[:, ::-1][:, ::-1]
    expected = minimize(GLM(data.astype(float), y), rng=0).fun
    for given in (data, unsorted):
        before = pickle.dumps((given, start, y))
        assert minimize(GLM(given, y), start, rng=0).fun == pytest.approx(expected, abs=1e-9)
        assert pickle.dumps((given, start, y)) == before


@pytest.mark.parametrize("scale", [1e-40, 1, 1e40])
def test_the_iterative_norm_is_never_too_small(scale):
    clustered = np.diag(1 - 1e-7 * np.arange(60)) * scale
    L_hat = GLM(clustered, np.ones(60), l2=scale**2 / 240).L_hat
    assert 2 <= L_hat <= 2 + 1e-7


def test_each_stop_has_its_reason():
    def interrupt(x):
        raise StopIteration

    f = GLM(X, y)
    blind = sketches.finite([[[1], [0]]])
    overflowing = Objective(1, sum, lambda x: x * np.nan, lambda x: [[1]])
    stops = {
        "max_iter": minimize(f, max_iter=1, sketch_size=1),
        "callback": minimize(f, callback=interrupt),
        "misses a direction": minimize(Quadratic(np.eye(2)), [1, 1], sketch=blind),
        "not finite": minimize(overflowing, [1]),
    }
    for words, result in stops.items():
        assert not result.success
        assert words in result.message


def test_a_small_sketched_gradient_is_not_taken_for_success():
    result = minimize(Quadratic(np.eye(50)), np.eye(50)[7], sketch_size=1, rng=0)
    assert result.success
    assert not result.x.any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x0": np.full(70, np.nan)}, "finite"),
        ({"x0": np.zeros(3)}, "shape"),
        ({"sketch": "gausian"}, "Did you mean 'gaussian'"),
        ({"sketch_size": 71}, "from 1 to d = 70"),
        ({"sketch_size": 2.5}, "whole number"),
        ({"sketch": lambda d, s, rng: np.ones((s, 1))}, "shape"),
        ({"tol": np.nan}, "tol"),
        ({"max_iter": -1}, "max_iter"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        minimize(GLM(X, y), **options)


def test_a_mistyped_keyword_is_refused():
    with pytest.raises(TypeError, match="sketchsize"):
        minimize(GLM(X, y), sketchsize=3)


def test_nan_in_sparse_data_is_located():
    with pytest.raises(ValueError, match=r"X\[1, 0\] is nan"):
        GLM(sparse.csc_array([[1, 0], [np.nan, 2]]), [1, 1])


def test_it_is_a_method_of_scipy(optimum):
    f, seen = GLM(X, y, l2=0.01), []
    result = optimize.minimize(
        lambda x, c: (c * f.value(x), c * f.gradient(x)),
        np.zeros(70),
        args=(3.0,),
        jac=True,
        hessp=lambda x, v, c: c * f.hessian(x) @ v,
        method=minimize,
        tol=1e-9,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"sketch": "history", "maxiter": 200},
    )
    assert result.success
    assert_allclose(result.x, optimum, atol=1e-6)
    assert len(seen) == result.nit


def test_scipy_bounds_are_refused():
    with pytest.raises(ValueError, match="bounds"):
        optimize.minimize(sum, [1], jac=abs, hess=abs, method=minimize, bounds=[(0, 1)])


def test_history_holds_the_gradient_and_the_latest_steps():
    steps = np.array([[1, 0, 0], [0, 2, 0], [0, 0, 3]])
    S = sketches.history(3, 3, None, gradient=np.ones(3), directions=steps)
    assert S.T.tolist() == [[1, 1, 1], [0, 0, 3], [0, 2, 0]]


@pytest.mark.parametrize("kind", ["quadratic", "glm"])
def test_short_steps_of_history_have_the_right_length_though_they_are_nearly_dependent(kind):
    for seed in range(10):
        A = np.random.default_rng(seed).integers(-1, 2, size=(24, 12))
        f = (
            Quadratic(A.T @ A + np.eye(12), L_hat=8)
            if kind == "quadratic"
            else GLM(A, y[:24], l2=0.05)
        )
        visited = [np.eye(12)[0]]
        options = {"sketch_size": 8, "line_search": False, "max_iter": 40, "tol": 0}
        minimize(f, visited[0], sketch="history", callback=visited.append, **options)
        for x, p in zip(visited, np.diff(visited, axis=0), strict=False):
            assert f.L_hat * p @ f.hessian(x) @ p == pytest.approx(
                -f.gradient(x) @ p, rel=1e-7, abs=0
            )


def test_nearly_dependent_history_columns_leave_the_steps_length_right():
    """At step 20, the columns cancel to 10⁻⁵ of their length."""
    rows = [
        [-1, 1, 0, -1, 0, 1, 0, 2, -2, -2, -2, 0],
        [-2, 2, 0, -1, 0, 0, 0, -1, -2, -2, -2, 0],
        [0, 0, 1, -1, -1, 1, -1, -2, 0, -2, 1, 0],
        [0, 0, 0, -2, 0, 0, 2, 2, -2, -1, -1, 0],
    ]
    X = np.vstack([rows, np.diag([2] * 11 + [0])])
    f = GLM(X, np.resize([2, 2, 2, 1], len(X)), "rational", l2=0)
    visited = [np.array([1, 0, 0, -1, 0, 0, 3, 0, 0, -2, -3, 0]) / 8]
    options = {"sketch": "history", "sketch_size": 9, "line_search": False, "max_iter": 22}
    minimize(f, visited[0], tol=0, callback=visited.append, **options)
    for x, p in zip(visited, np.diff(visited, axis=0), strict=False):
        assert f.L_hat * p @ f.hessian(x) @ p == pytest.approx(-f.gradient(x) @ p, rel=1e-6, abs=0)
