"""`theory_checks.rate`, against closed forms and against plain loops."""

import numpy as np
import pytest

from rsn_core import GLM, Objective, Quadratic, reference
from rsn_core.sketches import LAWS, SketchLaw, finite
from theory_checks import rate
from theory_checks.forecasting import rate as rate_module
from theory_checks.measures.near_optimum import Curvature
from theory_checks.oracles.spectra import isotropic_rho

RNG = np.random.default_rng(0)
Q = np.linalg.qr(RNG.normal(size=(12, 12))).Q
H = Q * np.geomspace(1, 0.1, 12) @ Q.T
X, y = RNG.normal(size=(60, 8)), RNG.choice([-1, 1], 60)


def plain_shares(f, law, s, steps, step=reference.step):
    """One long run on a quadratic with its minimiser at 0, rescaled at each step."""
    rng, shares = np.random.default_rng(1), []
    x = rng.normal(size=f.dim)
    for _ in range(steps):
        x = x / np.sqrt(f.value(x))
        x = step(f, x, law(f.dim, s, rng))
        shares.append(1 - f.value(x))
    return np.mean(shares[steps // 10 :])


@pytest.mark.parametrize(
    ("law", "L_hat", "line_search", "share"),
    [
        ("gaussian", 1, False, 0.25),
        ("coordinate", 1, False, 0.25),
        ("gaussian", 2, False, 0.25 * 0.75),
        ("gaussian", 2, True, 0.25),
        ("gaussian", 1e6, False, 0.25 * 2e-6),
    ],
)
def test_at_the_identity_a_step_removes_s_over_d_of_what_newtons_would(
    law, L_hat, line_search, share
):
    f = Quadratic(np.eye(20), np.ones(20), L_hat=L_hat, mu_hat=0.5)
    found = rate(f, law, 5, line_search=line_search, rng=0)
    assert 0.96 * found.estimate < found.lower <= share <= found.upper < 1.04 * found.estimate
    assert found.promised == pytest.approx(0.25 * 0.5 / L_hat)


def test_the_start_is_forgotten():
    expected = plain_shares(Quadratic(H), LAWS["gaussian"], 3, 6000)
    for x0 in (None, Q[:, 0], Q[:, -1]):
        found = rate(Quadratic(H), "gaussian", 3, x0=x0, rng=0)
        assert found.estimate == pytest.approx(expected, rel=0.06)
        assert found.promised < found.lower


@pytest.mark.slow
def test_the_start_is_forgotten_where_one_lucky_draw_gains_decades():
    f = Quadratic(np.tile(np.cov(RNG.normal(size=(12, 60))), (2, 2)) + 1e-6 * np.eye(24))
    found = rate(f, "coordinate", 12, rng=0)
    assert found.estimate == pytest.approx(plain_shares(f, LAWS["coordinate"], 12, 8000), rel=0.05)


def test_short_steps_are_measured_along_the_slowest_direction():
    found = rate(Quadratic([[1, 0], [0, 9]], L_hat=1e4), "gaussian", 1, x0=[0.1, 1], rng=0)
    assert found.lower <= 0.25 * 2e-4 <= found.upper < 1.1 * found.lower  # ρ = 1/(1 + 3)


def test_a_sketch_that_idles_one_time_in_ten_is_told_from_one_that_does_not():
    def idling(d, s, rng):
        return rng.standard_normal((d, s)) * (rng.random() > 0.1)

    f = Quadratic(np.eye(50))
    assert rate(f, idling, 5, rng=0).upper < rate(f, "gaussian", 5, rng=0).lower


def test_a_law_is_not_judged_by_its_name():
    lopsided = finite([np.eye(2)[:, :1], np.eye(2)[:, 1:]], [3, 1])
    impostor = SketchLaw("gaussian", lopsided.subspace, lopsided.support, lopsided.width)
    assert rate(Quadratic(np.eye(2)), impostor, 1, rng=0).promised == pytest.approx(0.25)


def test_a_glm_is_measured_at_its_minimiser_as_is_any_objective():
    f = GLM(X, y, l2=0.01)
    x = np.zeros(8)
    for _ in range(10):
        x = x - np.linalg.solve(f.hessian(x), f.gradient(x))
    expected = plain_shares(Quadratic(f.hessian(x)), LAWS["gaussian"], 2, 4000)
    for problem in (f, Objective(8, f.value, f.gradient, f.hessian)):
        found = rate(problem, "gaussian", 2, line_search=True, rng=0)
        assert found.estimate == pytest.approx(expected, rel=0.07)


@pytest.mark.slow
def test_a_wide_glm_is_measured_without_its_hessian(monkeypatch):
    monkeypatch.setattr(Curvature, "matrix", property(lambda H: pytest.fail("H is formed")))
    f = GLM(RNG.normal(size=(4, 600)), [1, -1, 1, 1], l2=0.1)
    found = rate(f, "coordinate", 100, line_search=True, rng=0)
    assert found.estimate == pytest.approx(96 / 596, rel=0.1)  # four columns go on the samples
    assert found.promised * f.L_hat**2 == pytest.approx(96 / 596, rel=0.1)


def test_runs_too_slow_to_forget_their_start_say_so(monkeypatch):
    monkeypatch.setattr(rate_module, "NOMINAL_SECONDS", 0.1)
    with pytest.warns(UserWarning, match="start is not forgotten"):
        found = rate(GLM(RNG.normal(size=(4, 600)), [1, -1, 1, 1]), "coordinate", 1, rng=0)
    assert found.lower == 0 < found.estimate


def test_history_has_a_rate_and_no_promise():
    found = rate(Quadratic(H), "history", 1, rng=0)
    # It is steepest descent, which ends up near Kantorovich's bound: 4κ/(κ + 1)² at κ = 10.
    assert 40 / 121 <= found.estimate < 1.3 * 40 / 121
    assert found.promised is None


@pytest.mark.parametrize(
    ("problem", "sketch", "s", "options", "words"),
    [
        (H, "gaussian", 1, {}, "of type ndarray"),
        (Quadratic(H), "gausian", 1, {}, "Did you mean"),
        (Quadratic(H), "gaussian", 13, {}, "from 1 to d = 12"),
        (Quadratic(H), "gaussian", 1, {"x0": np.zeros(12)}, "gap is 0"),
        (Quadratic(H), lambda d, s, rng: np.ones((s, d)), 2, {}, "shape"),
        (GLM(X, y, l2=0), "gaussian", 1, {}, "use line_search"),
        (GLM(X, np.sign(X[:, 0]), l2=0), "gaussian", 1, {"line_search": True}, "separable"),
    ],
)
def test_bad_input_is_named(problem, sketch, s, options, words):
    with pytest.raises(ValueError, match=words):
        rate(problem, sketch, s, **options)


@pytest.mark.parametrize(
    ("law", "d"), [(name, 64 if name in ("rademacher", "sparse-sign") else 4) for name in LAWS]
)
def test_rho_by_symmetry_is_the_mean_rank_over_d(law, d):
    s, rng = 3 if d == 4 else 16, np.random.default_rng(0)
    ranks = [np.linalg.matrix_rank(LAWS[law](d, s, rng)) for _ in range(500)]
    expected = None if law == "identity" else pytest.approx(np.mean(ranks) / d, rel=0.03)
    assert isotropic_rho(law, np.eye(d), s) == expected
    assert isotropic_rho(law, H, 3) is None
