"""The proof of Theorem 3 for every size. It goes on from that of Theorem 2, with its scalars."""

from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks.claims.shared.proving import H, L, g, nonnegative, norm, proved, z
from theory_checks.claims.theorem_2_linear_rate.proof import (
    MEAN_DECREASE,
    SEES_ENOUGH,
    N,
    gap,
    next_gap,
    rho,
)
from theory_checks.engine.claim import Statements, claim

radius_squared = a.positive("R²")
c = a.positive("c")
k = a.positive("k")
RECURRENCE = next_gap <= gap - c * gap**2  # (59)

PROOFS = [
    proved(
        "theorem-3.gap",
        "(58): if f(x) − f* ≤ gᵀ(x − x*), as for a convex f, and ‖x − x*‖_H ≤ R, then "
        "(f(x) − f*)² ≤ R²‖g‖²_H†.",
        gap**2 <= radius_squared * norm(g, a.pinv(H)),
        [gap <= g.T @ z, norm(z) <= radius_squared],
    ),
    proved(
        "theorem-3.recurrence",
        "(59): (51), (58) and the mean of (48) give δ₊ ≤ δ − cδ² for the gap δ, with c = ρ/2L̂R².",
        next_gap <= gap - rho / (2 * L * radius_squared) * gap**2,
        [gap**2 <= radius_squared * N, SEES_ENOUGH, MEAN_DECREASE],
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


@claim("theorem-3.proof", pinned=[None], evidence="symbolic")
def printed_induction(_: None) -> Statements:
    """(60), (61): cδ_k² ≤ δ_k − δ_k₊₁ gives δ_k ≤ 1/ck, by induction on 1/δ_k."""
    import sympy

    after, fall, first, k = sympy.symbols("after fall first k", positive=True)
    surplus = sympy.Symbol("surplus", nonnegative=True)
    before = after + fall
    c = fall / before**2 / (1 + surplus)  # every c that (59) allows
    yield nonnegative(1 / after - 1 / before - c, cite(60))
    inverse_gap = 1 / first + k * c + surplus  # every 1/δ_k that k sums of (60) allow
    yield nonnegative(1 / (c * k) - 1 / inverse_gap, cite(61))
