"""Each erratum and necessity claim that the algebra can express is refuted by `decide` itself."""

import pytest

from tests.algebra.second_reading import is_a_counterexample
from theory_checks import algebra as a
from theory_checks.claims import theory_claims
from theory_checks.claims.shared.proving import (
    ASSUMPTION_3,
    H,
    Id,
    K,
    L,
    M,
    P,
    P_hat,
    R,
    S,
    any_g,
    g,
    model,
    mu,
    n,
    norm,
    sketched_inverse,
    step,
    u,
    w,
    z,
)

v, c = a.vector("v", "s"), a.positive("c")
t, gamma, rho = a.real("t"), a.nonnegative("γ"), a.nonnegative("ρ")
B, Y, G = a.matrix("B", "d", "d"), a.symmetric("Y", "d"), a.psd("G", "d")
T, onto = a.matrix("T", "d", "s"), H @ a.pinv(H)
untransposed = B @ a.pinv(B.T @ H @ B) @ B
A, In = a.matrix("A", "d", "n"), a.identity("n")
D, E = a.psd("D", "n"), a.psd("E", "n")
residual = a.vector("r", "n")
low, high, sigma = a.nonnegative("u"), a.nonnegative("ℓ"), a.nonnegative("σ²")


def f(x, H=H):  # so g = Hw is the gradient at w, and L̂ = μ̂ = 1 are the best constants
    return norm(x, H) / 2


def after(S):
    """A second step with the same sketch would stay here."""
    return w - sketched_inverse(S) @ g


def ratio(ridge):
    H_x, H_z = (A @ X @ A.T + ridge * Id for X in (D, E))
    return (low * sigma + ridge) * H_z <= (high * sigma + ridge) * H_x


TWO_SKETCHES = rho * onto <= (P_hat + R @ sketched_inverse(T) @ R) / 2
CONVEX = low * A @ A.T + t * Id >= 0
SYSTEM = S.T @ H @ z == -S.T @ g / L
slope = g.T @ z + t * norm(z)

FALSE = {
    "assumption-2.every-glm": (
        A @ D @ A.T @ a.pinv(A @ D @ A.T) @ A @ residual == A @ residual,
        [],
    ),
    "assumption-3.needs-range": (S @ v == 0, [M @ v == 0]),
    "lemma-1.any-small-step": (f(w + t * n) <= f(w), [L >= 1, t * L <= 1]),
    "lemma-1.needs-short-step": (f(w + gamma * n) <= f(w), []),
    "lemma-1.needs-smoothness": (f(w + n / L) <= f(w), []),
    "lemma-1.needs-convexity": (f(w - a.pinv(Y) @ Y @ w, Y) <= f(w, Y), []),
    "lemma-2.level-set": (f(w + n / L) <= f(w), []),
    "lemma-2.needs-range": (model(-a.pinv(H) @ any_g / L, g=any_g) <= model(z, g=any_g), []),
    "lemma-3.needs-smoothness": (f(w + step) <= f(w), []),
    "lemma-4.proof-sign": (P @ n == K @ g, []),
    "lemma-4.needs-range": (K @ any_g == P @ a.pinv(H) @ any_g, [ASSUMPTION_3]),
    "lemma-5.transpose": (
        model(-sketched_inverse(B) @ g / L) == -norm(g, untransposed) / (2 * L),
        [],
    ),
    "lemma-5.sign": (norm(step + n / L) <= norm(S @ v + n / L), [ASSUMPTION_3]),
    "lemma-5.uniqueness": (z == step, [onto @ S == S, SYSTEM, norm(z) <= norm(step)]),
    "lemma-5.needs-assumption-3": (S @ v == step, [model(S @ v) <= model(step)]),
    "lemma-6.needs-exactness": (rho * onto <= P_hat, [rho * P_hat <= P_hat @ P_hat, rho <= 1]),
    "lemma-7.needs-second-moment": (P_hat @ a.pinv(P_hat) == onto, [ASSUMPTION_3]),
    "lemma-8.any-constants": (L * norm(z) == norm(z), [f(w + z) <= f(w) + model(z)]),
    "lemma-9.needs-range": (model(-a.pinv(H) @ any_g / c, c, any_g) <= model(z, c, any_g), []),
    "lemma-9.needs-sign": (model(a.pinv(t) * n, t) <= model(z, t), []),
    "lemma-9.needs-symmetry": (
        f(a.pinv(B) @ B @ w, B) - (B @ w).T @ a.pinv(B) @ B @ w <= f(z, B) + (B @ w).T @ z,
        [B + B.T >= 0],
    ),
    "lemma-10.needs-range": (S @ v == 0, [S.T @ G @ S @ v == 0]),
    "lemma-10.needs-sign": (S @ v == 0, [Y @ a.pinv(Y) @ S == S, S.T @ Y @ S @ v == 0]),
    "theorem-2.transpose": (norm(g, untransposed) >= 0, []),
    "theorem-2.needs-smoothness": (
        f(w + step) <= (1 - rho * mu / L) * f(w),
        [rho * onto <= P_hat, mu <= 1, mu <= L],
    ),
    "theorem-2.needs-convexity": (
        f(w + step) <= (1 - rho * mu / L) * f(w),
        [rho * onto <= P_hat, L >= 1, mu <= L],
    ),
    "theorem-2.needs-positive-rho": (g == 0, [f(w) <= f(after(S))]),
    "theorem-2.needs-expectation": (f(after(S)) <= (1 - rho) * f(w), [TWO_SKETCHES]),
    "theorem-3.radius": (f(w + n / L) ** 2 <= 4 * L**2 * norm(w), [L >= 1]),
    "theorem-3.needs-smoothness": (f(w + n / L) <= 2 * L * norm(w), []),
    "corollary-2.proof-denominator": (norm(g, a.pinv(H)) == norm(g) ** 2, []),
    # Relative smoothness, with whatever constant, keeps the null space of the Hessian.
    "proposition-1.flat": (A @ E @ A.T @ u == 0, [A @ D @ A.T @ u == 0, In >= D, In >= E]),
    "proposition-2.needs-strong-convexity": (G @ u == 0, [H @ u == 0, L * Id >= H, L * Id >= G]),
    "proposition-1.negative-ridge": (
        ratio(t),
        [sigma * Id >= A @ A.T, low * In <= D, high * In >= E, low <= high, CONVEX],
    ),
    "proposition-1.needs-curvature-bounds": (ratio(gamma), [sigma * Id >= A @ A.T, low <= high]),
    "algorithm-1.needs-fresh-sketches": (
        (f(after(S)) + f(after(T))) / 2 <= (1 - rho) ** 2 * f(w),
        [TWO_SKETCHES],
    ),
    "algorithm-3.ascent": (f(w + t * z) <= f(w), [g.T @ z <= 0, t >= 0, slope <= c, -c <= slope]),
    "algorithm-3.interval": (slope >= 0, [slope <= c, -c <= slope]),
    "remark.needs-transformed-sketch": (
        B @ sketched_inverse(S, B.T @ H @ B) @ B.T @ g == K @ g,
        [B @ a.pinv(B) == Id],
    ),
}
BEYOND_THE_ALGEBRA = {
    "a limit, a logarithm or a strict inequality": """
        lemma-7.global-rho theorem-2.G-exists theorem-2.strict proposition-1.initial-gap
        algorithm-3.termination
    """,
    "the best constant, or that there is none": """
        assumption-1.bounded-hessian proposition-2.equality
    """,
    "entries, traces or sums over coordinates": """
        definition-1.block-sketch corollary-1.equality corollary-1.needs-weights
        corollary-1.needs-upper-bound corollary-1.needs-invertible corollary-2.zero-diagonal
        corollary-2.needs-uniform beyond.needs-definite
    """,
}


@pytest.mark.parametrize("id", FALSE)
@pytest.mark.slow
def test_it_is_refuted(id):
    found = a.decide(*FALSE[id], timeout=300)
    assert found.verdict == "falsified"
    assert is_a_counterexample(*FALSE[id], found)


def test_none_is_left_out_without_a_reason():
    excused = " ".join(BEYOND_THE_ALGEBRA.values()).split()
    expected = [claim.id for claim in theory_claims() if claim.kind != "claim"]
    advice = "write each false claim as a formula in FALSE, or list it in BEYOND_THE_ALGEBRA"
    assert sorted([*FALSE, *excused]) == sorted(expected), advice
