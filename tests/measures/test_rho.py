import tracemalloc
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from rsn_core import sketches
from theory_checks import rho
from theory_checks._support.rationals import exact
from theory_checks.lab import examples
from theory_checks.oracles.exact import is_psd
from theory_checks.oracles.expectations import exact_rho
from theory_checks.oracles.spectra import Geometry, gaussian_column_eigenvalue
from theory_checks.oracles.statistics import chernoff_limit
from theory_checks.strategies.matrices import coordinate_law

H = np.array([[4.0, 1, 0], [1, 2, 1], [0, 1, 3]])
LEAST = np.linalg.eigvalsh(H)[0]


def covers(found, truth, width):
    return found.lower <= truth <= found.upper + 1e-12 and found.upper - found.lower < width


@pytest.mark.parametrize(("d", "s"), [(1, 1), (5, 2), (50, 3)])
def test_the_identity_gives_s_over_d(d, s):
    exact = rho(np.eye(d), "coordinate", s)
    assert exact.lower == exact.upper == pytest.approx(s / d)
    assert covers(rho(np.eye(d), "gaussian", s, rng=0), s / d, 0.05)


def test_one_gaussian_column_follows_the_integral():
    spectrum = np.array([1.0, 9.0])
    assert [gaussian_column_eigenvalue(spectrum, v) for v in spectrum] == pytest.approx(
        [0.25, 0.75]
    )
    assert rho(np.diag([1e-20, 1, 0]), "gaussian", 1).estimate == pytest.approx(1e-10, rel=1e-6)
    integral = rho(H, "gaussian", 1)
    assert integral.method == "integral"
    assert covers(
        rho(H, lambda d, s, rng: rng.normal(size=(d, s)), 1, rng=0), integral.estimate, 0.05
    )


def test_diagonal_weights_give_the_least_eigenvalue_over_the_trace():
    assert rho(H, sketches.weighted_columns(np.eye(3), H), 1).estimate == pytest.approx(LEAST / 9)
    assert covers(rho(H, examples.diagonal_weighted, 1, rng=0, samples=8000), LEAST / 9, 0.07)


def test_determinantal_sampling_gives_the_resolvent():
    alpha = 2.0
    masks = np.array(list(product((False, True), repeat=3)))
    weights = np.array([np.linalg.det(H[np.ix_(m, m)] / alpha) for m in masks])
    weights /= weights.sum()
    G = sum(w * np.linalg.pinv(H * np.outer(m, m)) for w, m in zip(weights, masks, strict=True))
    assert_allclose(G, np.linalg.inv(H + alpha * np.eye(3)))

    truth = LEAST / (LEAST + alpha)
    assert rho(
        H, sketches.finite([np.diag(m) for m in masks], weights), 3
    ).estimate == pytest.approx(truth)
    design, rng = partial(examples.determinantal_any_size, alpha=alpha), np.random.default_rng(0)
    drawn = np.array([design(3, 3, rng, hessian=H).diagonal() for _ in range(4000)])
    assert_allclose([(drawn == m).all(axis=1).mean() for m in masks], weights, atol=0.04)
    assert covers(rho(H, design, 3, rng=0, samples=4000), truth, 0.13)


def test_only_the_range_of_a_draw_matters():
    def awkward(d, s, rng):
        column = np.eye(d)[rng.integers(d)]
        return sparse.csr_array(np.column_stack([1e-250 * column, 0 * column, -1e250 * column]))

    assert covers(rho(H, awkward, 3, rng=0, samples=2000), rho(H, "coordinate", 1).estimate, 0.15)


def test_the_batched_sum_is_the_sum_of_18_for_deficient_draws():
    rng = np.random.default_rng(0)
    B = rng.integers(-2, 3, size=(6, 3)).astype(float)
    draws = rng.integers(-1, 2, size=(300, 6, 4)) * (rng.random((300, 6, 4)) < 0.3)
    plain = sum(B.T @ S @ np.linalg.pinv(S.T @ B @ B.T @ S, rtol=1e-10) @ S.T @ B for S in draws)
    batched = Geometry(B @ B.T).projector_sum(draws.astype(float))
    assert_allclose(np.linalg.eigvalsh(batched), np.linalg.eigvalsh(plain))


def test_the_scale_of_a_feature_does_not_hide_it():
    assert rho(np.diag([1, 1e-30]), "coordinate", 1).estimate == pytest.approx(0.5)


def test_a_blind_law_has_zero_and_sampling_gives_only_an_upper_limit():
    assert rho(np.eye(2), sketches.finite([[[1], [1]]]), 1).upper == 0
    sampled = rho(np.eye(2), lambda d, s, rng: np.ones((d, s)), 1, samples=2000)
    assert sampled.lower == sampled.estimate == 0 < sampled.upper < 0.02


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        rho(np.eye(40), "gaussian", 20, samples=samples)
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    assert peak(8000) < 1.2 * peak(1400)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.zeros((2, 2)), "gaussian", 1), "H = 0"),
        ((-H, "gaussian", 1), "semidefinite"),
        ((H, "gaussian", 4), "from 1 to d"),
        ((H, "history", 2), "gradient"),
        ((H, lambda d, s, rng: np.full((d, s), np.nan), 1), "NaN"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        rho(*arguments)


def test_a_support_may_fill_one_array_again_for_each_outcome():
    def support(d, s):
        S = np.zeros((d, s))
        for i in range(d):
            S[:, 0] = np.eye(d)[i]
            yield 1 / d, S

    law = sketches.SketchLaw("mine", sketches.LAWS["coordinate"].subspace, support)
    assert rho(np.eye(3), law, 1).estimate == pytest.approx(1 / 3)


def exact_limits(H, law):
    """In rationals, from the floats as they stand."""
    found = exact_rho(exact(H), law.G(exact(H)))
    return float(found.lower), float(found.upper)


@pytest.mark.parametrize("digits", [0, 4, 8, 11, 13, 14, 15, 16])
@pytest.mark.parametrize("nullity", [0, 1])
def test_rho_holds_the_exact_value_at_every_condition(digits, nullity):
    rng, tried = np.random.default_rng([digits, nullity]), 0
    for d, s in [(2, 1), (3, 1), (3, 2), (4, 2), (5, 3)] * 4:
        Q = np.linalg.qr(rng.normal(size=(d, d))).Q
        H = Q * np.geomspace(1, 10.0**-digits, d) @ Q.T
        repeats = [*range(d), *[0] * nullity]  # a repeated feature is singular exactly
        H = ((H + H.T) / 2)[np.ix_(repeats, repeats)]
        if is_psd(exact(H)):
            found = rho(H, "coordinate", s)
            lower, upper = exact_limits(H, coordinate_law(len(H), s))
            assert found.lower <= upper * (1 + 1e-9) and lower * (1 - 1e-9) <= found.upper
            assert digits > 8 or found.upper <= 1.01 * found.lower
            tried += 1
    assert tried >= 5


@pytest.mark.parametrize("power", [40, 46, 48, 52])
def test_a_curvature_at_the_edge_of_rounding_is_not_dropped_in_silence(power):
    found = rho([[1, 1], [1, 1 + 2.0**-power]], "gaussian", 1)
    assert found.lower <= 2.0 ** (-power / 2) / 2 <= found.upper
    assert ("rounding cannot tell" in repr(found)) == (power > 46)


@pytest.mark.parametrize(
    ("H", "law"),
    [
        (np.diag([1, 1e-30]), "gaussian"),
        (np.eye(4), lambda d, s, rng: rng.lognormal(0, 30, (d, s))),
        (np.eye(2), sketches.finite([[[1, 1], [1, 1 + 2.0**-52]]])),
    ],
)
def test_draws_that_are_barely_independent_widen_the_interval(H, law):
    found = rho(H, law, len(H), rng=0, samples=4000)
    assert (found.upper, "independent" in found.doubt) == (1, True)


def test_draws_that_are_dependent_exactly_leave_no_doubt():
    found = rho(np.eye(3), "rademacher", 2)  # a quarter of the pairs of columns are parallel
    assert found.lower == found.upper == pytest.approx(7 / 12)


def test_float32_is_judged_at_its_own_rounding():
    B = np.random.default_rng(0).normal(size=(12, 3))
    truth = rho(B @ B.T, "coordinate", 1).estimate
    found = rho(np.float32(B @ B.T), "coordinate", 1)
    assert truth * 0.999 < found.lower <= truth <= found.upper < truth * 1.001

    def one_line(d, s, rng):
        return np.float32(np.outer(rng.normal(size=d), rng.normal(size=s)))

    found = rho(np.eye(2), one_line, 2, rng=0)
    assert found.lower <= 0.5 <= found.upper
    assert found.estimate == pytest.approx(0.5, abs=0.02)


def test_the_upper_limit_follows_the_variance():
    found = rho(np.diag([1.0] * 39 + [0.5]), "gaussian", 20, rng=0, samples=2000)
    by_mean_alone = chernoff_limit(found.estimate, 1000, 5e-7, side=1.0)
    assert found.upper - found.estimate < (by_mean_alone - found.estimate) / 2


def test_a_support_is_tested_against_the_draws():
    def sketch(d, s, rng):
        return np.eye(d)[:, rng.permutation(d)[:s]] * rng.normal(size=s)

    sketch.support = sketches.LAWS["coordinate"].support
    assert rho(np.eye(4), sketch, 2).lower == pytest.approx(0.5)  # only ranges matter
    blind = replace(sketches.LAWS["coordinate"], subspace=sketches.finite([np.eye(4, 2)]).subspace)
    with pytest.raises(ValueError, match="support is not the law of its draws"):
        rho(np.eye(4), blind, 2)


def test_a_name_chooses_no_method():
    def sketch(d, s, rng):
        return rng.normal(size=(d, s))

    sketch.support = sketches.LAWS["rademacher"].support
    for sketch.name in ("gaussian", "finite"):
        assert rho(np.eye(30), sketch, 1, rng=0, samples=100).method == "sampled"


@pytest.mark.parametrize(
    ("sketch", "s", "error"),
    [("coordinate", 2, 1e-9), ("gaussian", 1, 0.03), ("gaussian", 2, 0.03)],
)
def test_the_mean_projector_and_the_worst_direction_are_those_of_the_definition(sketch, s, error):
    rng = np.random.default_rng(0)
    B = rng.integers(-3, 4, size=(4, 3)) * np.array([[1], [4], [1], [2]])
    H = (B @ B.T).astype(float)
    values, vectors = np.linalg.eigh(H)
    root = vectors[:, 1:] * np.sqrt(values[1:]) @ vectors[:, 1:].T
    draws = [np.eye(4)[:, [i, j]] for i in range(4) for j in range(i)]
    draws = np.array(draws) if sketch == "coordinate" else rng.normal(size=(20_000, 4, s))
    expected = (root @ draws @ np.linalg.pinv(root @ draws, rtol=1e-10)).mean(axis=0)

    found = rho(H, sketch, s, rng=0)
    v = found.direction
    assert found.mean_projector == pytest.approx(expected, abs=error)
    assert (v @ v, v @ vectors[:, 0]) == pytest.approx((1, 0))
    assert expected @ v == pytest.approx(found.estimate * v, abs=error)
