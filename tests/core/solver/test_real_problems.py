"""Domains, units, separable data, far starts, and arrays as people hold them."""

import math
import tracemalloc
from itertools import product

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose
from scipy import sparse

from rsn_core import GLM, Objective, Quadratic, minimize, reference, sketches
from rsn_core._support.design_matrix import squared_norm

RNG = default_rng(0)
X, NOISE = RNG.normal(size=(60, 12)), RNG.normal(size=60)
TARGETS = X @ RNG.normal(size=12) + NOISE
LABELS = np.where(X[:, 0] + 2 * NOISE > 0, 1, -1)
SOME = ["coordinate", "history", "gaussian", "countsketch"]
OUTSIDE = {
    "NaN": np.log,
    "infinite": lambda x: np.log(x) if (x > 0).all() else np.full(len(x), -np.inf),
    "masked": np.ma.log,
}


@pytest.mark.parametrize("sketch", SOME)
@pytest.mark.parametrize("outside", OUTSIDE)
@pytest.mark.parametrize("start", [1e-6, 3, 1e6])
def test_the_search_stays_inside_the_domain(sketch, outside, start):
    """The gradient's formula has a second root, at −3.3."""
    f = Objective(
        4,
        lambda x: sum(x * x / 2 + 3 * x - OUTSIDE[outside](x)),
        lambda x: x + 3 - 1 / x,
        lambda x: np.diag(1 + x**-2),
    )
    visited = []
    options = {"sketch": sketch, "sketch_size": 2, "rng": 0, "callback": visited.append}
    result = minimize(f, start * np.arange(1, 5), **options)
    assert result.success
    assert np.min(visited) > 0
    assert_allclose(result.x, (math.sqrt(13) - 3) / 2, atol=1e-6)


@pytest.mark.parametrize("sketch", SOME)
@pytest.mark.parametrize("weight", [1, 1e3])
def test_a_barrier_problem_is_solved(sketch, weight):
    """min weight·cᵀx − Σ log(1 − xᵢ²), whose solution is a root of a quadratic."""
    c = weight * np.array([1.0, -2, 3, 0.5, -1])
    f = Objective(
        5,
        lambda x: c @ x - np.log(1 - x * x).sum(),
        lambda x: c + 2 * x / (1 - x * x),
        hessian_vector=lambda x, v: 2 * (1 + x * x) / (1 - x * x) ** 2 * v,
    )
    result = minimize(f, sketch=sketch, sketch_size=3, rng=0)
    assert result.success
    assert_allclose(result.x, (1 - np.sqrt(1 + c * c)) / c, atol=1e-6)


def test_there_is_no_success_where_f_is_not_finite():
    f = Objective(1, lambda x: np.nan if x < 0 else x - np.log(x), lambda x: 0 * x, lambda x: [[1]])
    result = minimize(f, [-1])
    assert (result.success, result.status, result.nit) == (False, 3, 0)


def test_a_failed_run_gives_its_best_finite_point():
    def value(x):
        return x - np.log(x) if x > 0 else np.inf

    leaves = Objective(1, value, lambda x: 1 - 1 / x, lambda x: x**-2)
    result = minimize(leaves, [3], line_search=False)
    assert (result.status, result.x.tolist(), result.fun) == (3, [3], 3 - math.log(3))

    # Newton's method maps x to −x³ on this function.
    root = Objective(
        1, lambda x: np.hypot(1, x), lambda x: x / np.hypot(1, x), lambda x: np.hypot(1, x) ** -3
    )
    result = minimize(root, [1.1], line_search=False, max_iter=3)
    assert (result.status, result.x.tolist()) == (1, [1.1])
    assert result.jac == pytest.approx(1.1 / math.hypot(1, 1.1))


@pytest.mark.parametrize("sketch", SOME)
@pytest.mark.parametrize(("of_X", "of_y"), [(1e-4, 1e-4), (1e-9, 1), (1, 1e-12), (1e-30, 1e-20)])
def test_by_default_the_answer_does_not_depend_on_units(sketch, of_X, of_y):
    f = GLM(of_X * X, of_y * TARGETS, "squared", l2=0)
    result = minimize(f, sketch=sketch, sketch_size=4, rng=0)
    assert result.success
    assert_allclose(result.x * of_X / of_y, np.linalg.lstsq(X, TARGETS)[0], atol=3e-5)


@pytest.mark.parametrize("sketch", ["coordinate", "history"])
def test_nor_on_those_of_one_feature(sketch):
    units = np.r_[1e-7, np.ones(11)]
    result = minimize(GLM(X * units, LABELS, l2=0), sketch=sketch, sketch_size=4, rng=0)
    assert result.success
    assert_allclose(result.x * units, minimize(GLM(X, LABELS, l2=0), tol=1e-12).x, atol=1e-4)


@pytest.mark.parametrize("kind", ["quadratic", "matrix", "products", "offset"])
@pytest.mark.parametrize("unit", [1e-8, 1e-40])
def test_nor_on_those_of_f(kind, unit):
    H, best = unit * X.T @ X, np.arange(12.0)
    f = q = Quadratic(H, best)
    if kind == "products":
        f = Objective(12, q.value, q.gradient, hessian_vector=lambda x, v: H @ v)
    elif kind != "quadratic":
        f = Objective(12, lambda x: q.value(x) + (kind == "offset"), q.gradient, q.hessian)
    result = minimize(f, sketch_size=4, rng=0)
    assert result.success
    assert_allclose(result.x, best, atol=2e-4)


def test_a_warm_start_succeeds_and_an_explicit_tol_is_absolute():
    f = GLM(X, LABELS)
    best = minimize(f, tol=1e-14).x
    assert minimize(f, best).nit == 0
    assert minimize(Objective(12, f.value, f.gradient, f.hessian), best).success
    tiny = minimize(GLM(1e-4 * X, 1e-4 * TARGETS, "squared", l2=0), tol=1e-6)
    assert (tiny.success, tiny.nit) == (True, 0)


@pytest.mark.parametrize("sketch", ["coordinate", "history"])
@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_separable_data_without_a_ridge_has_no_minimiser(sketch, layout):
    whole = GLM(layout(X), np.sign(X[:, 0] + X[:, 1]), l2=0)
    of_one_class = (LABELS > 0) & (np.arange(60) < 10)
    in_part = GLM(layout(np.c_[X, X[:, 0] + of_one_class]), LABELS, l2=0)
    for f in (whole, in_part):
        result = minimize(f, sketch=sketch, rng=0)
        assert (result.success, result.status) == (False, 5)
        assert "no minimiser" in result.message
    assert "no minimiser" in minimize(whole, sketch=sketch, tol=1e-6).message
    assert minimize(whole, sketch=sketch, tol=1e-6).success
    assert minimize(GLM(layout(np.c_[X, X, 0 * X]), LABELS, l2=0), sketch=sketch).status == 0


@pytest.mark.parametrize("sketch", SOME)
@pytest.mark.parametrize("margin", [400, -400, 800, 5000])
@pytest.mark.slow
def test_a_far_start_converges(sketch, margin):
    result = minimize(GLM([[1], [1], [1]], [-1, 1, 1], l2=0), [margin], sketch=sketch, rng=0)
    assert result.success
    assert result.x == pytest.approx(math.log(2), abs=1e-5)
    for seed, l2 in product(range(6), (0, 1e-20, 1e-3)):
        rng = default_rng(seed)
        A = rng.normal(size=(60, 12))
        f = GLM(A, np.sign(A[:, 0] + 2 * rng.normal(size=60)), l2=l2)
        result = minimize(f, margin * np.ones(12), sketch=sketch, rng=0)
        assert result.success
        assert_allclose(result.x, minimize(f).x, atol=1e-4)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: GLM(X, np.ma.masked_less(TARGETS, 0), "squared"), "y is a masked array"),
        (lambda: GLM(np.ma.masked_less(X, 0), LABELS), "X is a masked array"),
        (lambda: minimize(GLM(X, LABELS), np.ma.masked_less(X[0], 0)), "x0 is a masked array"),
        (lambda: GLM(X, LABELS[:, None]), r"pass np.ravel\(y\)"),
        (lambda: GLM(X, LABELS, l2=np.ones(12)), "l2 is one number"),
        (lambda: GLM(np.where(X > 2, np.nan, X), LABELS), r"X\[\d+, \d+\] is nan"),
    ],
)
def test_what_would_be_misread_is_refused_with_its_mend(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("name", sketches.SKETCHES)
def test_numpy_integers_are_sizes(name):
    f, law = GLM(X, LABELS), sketches.SKETCHES[name]
    found = minimize(f, sketch=name, sketch_size=np.int8(3), max_iter=np.uint8(4), rng=0)
    assert (found.x == minimize(f, sketch=name, sketch_size=3, max_iter=4, rng=0).x).all()
    runs = [
        reference.run(f, X[0], s, k, default_rng(0), sketch=law)
        for s, k in [(3, 4), np.int8([3, 4])]
    ]
    assert (runs[0] == runs[1]).all()
    if getattr(law, "support", None):
        assert next(law.support(np.int8(70), np.int8(3)))[0] == next(law.support(70, 3))[0]


def test_the_product_of_two_sizes_does_not_overflow():
    S = sketches.LAWS["countsketch"](np.int32(100_000), np.int32(30_000), default_rng(0))
    assert sparse.issparse(S)


@pytest.mark.parametrize("layout", [np.asfortranarray, lambda X: np.c_[X, X][:, : X.shape[1]]])
def test_no_order_of_memory_is_copied(layout):
    wide = default_rng(0).normal(size=(60, 50_000))
    f = GLM(layout(wide), LABELS)
    tracemalloc.start()
    result = minimize(f, max_iter=3, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < wide.nbytes / 4
    assert_allclose(result.x, minimize(GLM(wide, LABELS), max_iter=3, rng=0).x, atol=1e-9)


def test_sparse_data_is_converted_once(monkeypatch):
    calls, tocsc = [], sparse.csr_array.tocsc
    monkeypatch.setattr(sparse.csr_array, "tocsc", lambda X: calls.append(X.shape) or tocsc(X))
    stored_dense = sparse.random_array((60, 2000), density=0.01, random_state=0).toarray(order="F")
    f = GLM(stored_dense, LABELS)
    found = [minimize(f, max_iter=2, rng=0) for _ in range(3)]
    assert calls.count((60, 2000)) == 1
    assert_allclose(found[0].jac, f.gradient(found[0].x), atol=1e-15)


@pytest.mark.parametrize("n", [40, 500, 4000, 100_000])
def test_a_clustered_spectrum_is_bounded_from_above_within_a_percent(n):
    differences = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n, n + 1), format="csr")
    top = 2 + 2 * math.cos(math.pi / (n + 1))
    assert top <= squared_norm(differences) <= 1.0051 * top


@pytest.mark.parametrize("shape", [(33, 40), (300, 200), (700, 900)])
@pytest.mark.parametrize("rank", [1, 5, 1000])
def test_any_spectrum_is(shape, rank):
    rng = default_rng(0)
    A = rng.normal(size=(shape[0], rank)) @ rng.normal(size=(rank, shape[1]))
    top = np.linalg.norm(A, 2) ** 2
    assert top <= squared_norm(A) <= (1 + 2e-8) * top
    assert squared_norm(np.eye(*shape)) == pytest.approx(1, abs=2e-8)
    assert squared_norm(0 * A) == 0


@pytest.mark.parametrize("products", [False, True])
@pytest.mark.parametrize("unit", [1, 1e-8, 1e-12])
def test_a_far_start_in_small_units_ends_at_the_minimiser(products, unit):
    def solved(value, gradient, diagonal, x0):
        given = {"hessian": lambda x: np.diag(diagonal(x))}
        if products:
            given = {"hessian_vector": lambda x, v: diagonal(x) * v}
        result = minimize(Objective(len(x0), value, gradient, **given), x0)
        assert result.success
        return result.x

    value, gradient = lambda x: unit * (np.exp(x) - 2 * x).sum(), lambda x: unit * (np.exp(x) - 2)
    x = solved(value, gradient, lambda x: unit * np.exp(x), [40, 5])
    assert_allclose(x, math.log(2), atol=1e-3)
    c = unit * np.array([1, 2, 3])
    x = solved(lambda x: c @ x - np.log(x).sum(), lambda x: c - 1 / x, lambda x: x**-2, [1, 1, 1])
    assert_allclose(x, 1 / c, rtol=1e-4)


@pytest.mark.parametrize("sketch", SOME)
@pytest.mark.parametrize(("offset", "unit"), [(1.7e9, 60), (1e5, 1e-3), (45, 1e-6), (45, 1e-7)])
def test_a_feature_far_from_zero_gives_no_false_success(sketch, offset, unit):
    u = np.arange(100.0)
    y, ones = np.sign(u + 30 * np.sin(u * u) - 50), np.ones(100)
    least = minimize(GLM(np.c_[ones, u], y, l2=0)).fun
    f = GLM(np.c_[ones, offset + unit * u], y, l2=0)
    result = minimize(f, sketch=sketch, max_iter=300, rng=0)
    assert not result.success or result.fun == pytest.approx(least, rel=1e-6)
