"""Lemmas 1 to 3, and Proposition 1. Here f and f₊ are numbers, tied by (3) as a hypothesis."""

from theory_checks import algebra as a
from theory_checks.claims.certified.notation import (
    H,
    Id,
    K,
    L,
    f,
    f_next,
    model,
    n,
    norm,
    proved,
    z,
)

gamma = a.nonnegative("γ")
any_g = a.vector("g", "d")  # without Assumption 2
any_step = -K @ any_g / L
SMOOTH_AT_THE_STEP = f_next <= f + model(any_step, g=any_g)

DESCENT = [
    proved(
        "lemma-1.descent",
        "If (3) holds at a Newton step with 0 ≤ γ ≤ 2/L̂, then f does not rise.",
        f_next <= f,
        [f_next <= f + model(-gamma * a.pinv(H) @ any_g, g=any_g), gamma * L <= 2],
    ),
    proved("lemma-2.minimum", "x − H†g/L̂ minimises T(·, x).", model(n / L) <= model(z)),
    proved(
        "lemma-3.decrease",
        "(48): if (3) holds at x₊, then f(x₊) ≤ f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂, with no Assumption 2 "
        "or 3.",
        f_next <= f - norm(any_g, K) / (2 * L),
        [SMOOTH_AT_THE_STEP],
    ),
    proved("lemma-3.descent", "Then f(x₊) ≤ f(x).", f_next <= f, [SMOOTH_AT_THE_STEP]),
]

# For a GLM, nH = ADAᵀ + nλI, where D has the φ″ on its diagonal.
A, In = a.matrix("A", "d", "n"), a.identity("n")
D_x, D_z = a.symmetric("D", "n"), a.symmetric("D′", "n")
low, high = a.nonnegative("u"), a.nonnegative("ℓ")
ridge, sigma = a.nonnegative("nλ"), a.nonnegative("σ²")
H_x, H_z = (A @ D @ A.T + ridge * Id for D in (D_x, D_z))

PROPOSITION_1 = [
    proved(
        "proposition-1.hessian-ratio",
        "(80) to (82): (uσ²_max + nλ)H(z) ⪯ (ℓσ²_max + nλ)H(x) for all x and z, if λ ≥ 0.",
        (low * sigma + ridge) * H_z <= (high * sigma + ridge) * H_x,
        [low <= high, sigma * Id >= A @ A.T, low * In <= D_x, D_z <= high * In],
    ),
]
