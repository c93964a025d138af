"""The proof of Theorem 2 for every size: three facts about matrices, then a chain of scalars."""

from theory_checks import algebra as a
from theory_checks.claims.shared.proving import (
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

mean_projector = a.symmetric("P̄", "d")  # E[P̂], which is finite even where G is not
onto_range = H @ a.pinv(H)

# The scalars of the chain, which the proof of Theorem 3 takes up too.
rho = a.nonnegative("ρ")
N = a.nonnegative("N")  # ‖g‖²_H†
Delta = a.real("Δ")  # ‖g‖²_G
gap = a.nonnegative("δ")  # f(x) − f*
next_gap = a.real("δ₊")  # E f(x₊) − f*
MEAN_DECREASE = next_gap <= gap - Delta / (2 * L)  # (49)
SEES_ENOUGH = rho * N <= Delta  # (51)

bound = a.real("b")
factor = 1 - rho * mu / L


PROOFS = [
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
        [gap <= N / (2 * mu), SEES_ENOUGH, MEAN_DECREASE],
    ),
    proved(
        "theorem-2.induction",
        "(15): if ρ ≤ 1 and μ̂ ≤ L̂, then (54) multiplies any bound on the mean gap by 1 − ρμ̂/L̂.",
        next_gap <= factor * bound,
        [rho <= 1, mu <= L, gap <= bound, next_gap <= factor * gap],
    ),
]
