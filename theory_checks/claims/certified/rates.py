"""Theorems 2 and 3: two facts about matrices each, and then chains of scalars.

In the chains, δ is the gap at x and δ₊ its mean after a step; N is ‖g‖²_H† and Δ is ‖g‖²_G.
"""

from theory_checks import algebra as a
from theory_checks.claims.certified.notation import (
    H,
    K,
    L,
    P_hat,
    R,
    f,
    f_least,
    g,
    model,
    mu,
    norm,
    proved,
    z,
)

rho, N, Delta = a.nonnegative("ρ"), a.nonnegative("N"), a.real("Δ")
gap, next_gap, bound = a.nonnegative("δ"), a.real("δ₊"), a.real("b")
mean_projector = a.symmetric("P̄", "d")  # E[P̂], which is finite even where G is not
onto_range = H @ a.pinv(H)
factor = 1 - rho * mu / L
DECREASE, ENOUGH = next_gap <= gap - Delta / (2 * L), rho * N <= Delta

THEOREM_2 = [
    proved(
        "theorem-2.gap",
        "(47): if (4) holds at x*, then f(x) − f* ≤ ‖g‖²_H†/2μ̂.",
        f - f_least <= norm(g, a.pinv(H)) / (2 * mu),
        [f + model(z, mu) <= f_least],
    ),
    proved(
        "theorem-2.decrement",
        "gᵀS(SᵀHS)†Sᵀg = vᵀP̂v for v = (H^½)†g, so its mean ‖g‖²_G is vᵀE[P̂]v.",
        norm(g, K) == norm(a.pinv(R) @ g, P_hat),
    ),
    proved(
        "theorem-2.enough",
        "(51): if E[P̂] ⪰ ρ(x) on Range H, as (14) says, then ‖g‖²_G ≥ ρ(x)‖g‖²_H†.",
        rho * norm(g, a.pinv(H)) <= norm(a.pinv(R) @ g, mean_projector),
        [rho * onto_range <= onto_range @ mean_projector @ onto_range],
    ),
    proved(
        "theorem-2.one-step",
        "(54): (47), (51) and the mean of (48) give E f(x₊) − f* ≤ (1 − ρμ̂/L̂)(f(x) − f*).",
        next_gap <= factor * gap,
        [gap <= N / (2 * mu), ENOUGH, DECREASE],
    ),
    proved(
        "theorem-2.induction",
        "(15): if ρ ≤ 1 and μ̂ ≤ L̂, then (54) multiplies any bound on the mean gap by 1 − ρμ̂/L̂.",
        next_gap <= factor * bound,
        [rho <= 1, mu <= L, gap <= bound, next_gap <= factor * gap],
    ),
]

radius, c, k = a.positive("R²"), a.positive("c"), a.positive("k")
RECURRENCE = next_gap <= gap - c * gap**2

THEOREM_3 = [
    proved(
        "theorem-3.gap",
        "(58): if f(x) − f* ≤ gᵀ(x − x*), as for a convex f, and ‖x − x*‖_H ≤ R, then "
        "(f(x) − f*)² ≤ R²‖g‖²_H†.",
        gap**2 <= radius * norm(g, a.pinv(H)),
        [gap <= g.T @ z, norm(z) <= radius],
    ),
    proved(
        "theorem-3.recurrence",
        "(59): (51), (58) and the mean of (48) give δ₊ ≤ δ − cδ² for the gap δ, with c = ρ/2L̂R².",
        next_gap <= gap - rho / (2 * L * radius) * gap**2,
        [gap**2 <= radius * N, ENOUGH, DECREASE],
    ),
    proved(
        "theorem-3.first-step",
        "From any start, that gives δ₊ ≤ 1/4c: the bound 1/c(k + 3) at k = 1.",
        next_gap <= 1 / (4 * c),
        [RECURRENCE],
    ),
    proved(
        "theorem-3.induction",
        "It takes δ ≤ 1/c(k + 3) to δ₊ ≤ 1/c(k + 4). So Theorem 3 holds with k + 3 in place of k.",
        next_gap <= 1 / (c * (k + 4)),
        [gap <= 1 / (c * (k + 3)), RECURRENCE],
    ),
    proved(
        "theorem-3.as-printed",
        "That bound is below the paper's 1/ck.",
        1 / (c * (k + 3)) <= 1 / (c * k),
    ),
]
