"""The proof of Theorem 2: its lemmas about matrices and numbers, and the chain that links them."""

from functools import cache

from theory_checks import algebra as a
from theory_checks.algebra import descent, rules
from theory_checks.algebra import objective as o
from theory_checks.algebra.expressions import Expression
from theory_checks.algebra.prover import at
from theory_checks.algebra.rules import Theorem
from theory_checks.claims import lemma_3_descent as lemma_3
from theory_checks.claims.shared import method
from theory_checks.claims.shared.method import PROVER, at_most_rho, axiom, chained, follows, link
from theory_checks.claims.shared.proving import (
    H,
    K,
    L,
    P_hat,
    R,
    S,
    f,
    f_least,
    g,
    model,
    mu,
    norm,
    proved,
    w,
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


GAP = proved(
    "theorem-2.gap",
    "(47): if (4) holds at x*, then f(x) − f* ≤ ‖g‖²_H†/2μ̂.",
    f - f_least <= norm(g, a.pinv(H)) / (2 * mu),
    [f + model(z, mu) <= f_least],
)
DECREMENT = proved(
    "theorem-2.decrement",
    "gᵀS(SᵀHS)†Sᵀg = vᵀP̂v for v = (H^½)†g, so its mean ‖g‖²_G is vᵀE[P̂]v.",
    norm(g, K) == norm(a.pinv(R) @ g, P_hat),
)
ENOUGH = proved(
    "theorem-2.enough",
    "(51): if E[P̂] ⪰ ρ(x) on Range H, as (14) says, then ‖g‖²_G ≥ ρ(x)‖g‖²_H†.",
    rho * norm(g, a.pinv(H)) <= norm(a.pinv(R) @ g, mean_projector),
    [rho * onto_range <= onto_range @ mean_projector @ onto_range],
)
ONE_STEP = proved(
    "theorem-2.one-step",
    "(54): (47), (51) and the mean of (48) give E f(x₊) − f* ≤ (1 − ρμ̂/L̂)(f(x) − f*).",
    next_gap <= factor * gap,
    [gap <= N / (2 * mu), SEES_ENOUGH, MEAN_DECREASE],
)
INDUCTION = proved(
    "theorem-2.induction",
    "(15): if ρ ≤ 1 and μ̂ ≤ L̂, then (54) multiplies any bound on the mean gap by 1 − ρμ̂/L̂.",
    next_gap <= factor * bound,
    [rho <= 1, mu <= L, gap <= bound, next_gap <= factor * gap],
)


# The chain. It is for any step y that meets (48), so that Algorithm 2 has it too.


y = a.random(a.vector("y", "d"))
FALLS_ENOUGH = rules.assumed(lemma_3.falls_enough(y))
SHARE = rho * o.mu_hat / o.L_hat
RHO = [o.on_Q(at_most_rho(rho)), rho <= 1]

# What the letters of the lemmas stand for.
AT_X = {
    H: method.H,
    S: method.S,
    w: method.w,
    L: o.L_hat,
    mu: o.mu_hat,
    f: o.f(o.x),
    f_least: o.f(o.x_star),
    mean_projector: a.E(method.P_hat),
    N: norm(method.H @ method.w, a.pinv(method.H)),
    Delta: norm(method.v, a.E(method.P_hat)),
    gap: o.gap(o.x),
    next_gap: a.E(o.gap(y)),
}


@cache
def mean_decrease() -> Theorem:
    """Return (49), the mean of (48)."""
    each = o.gap(y) <= o.gap(o.x) - norm(method.v, method.P_hat) / (2 * o.L_hat)
    in_terms_of_w = follows(
        norm(method.g, method.K) == norm(method.H @ method.w, method.K), descent.in_range()
    )
    per_draw = follows(each, FALLS_ENOUGH, in_terms_of_w, link(DECREMENT, AT_X))
    return follows(AT_X[next_gap] <= o.gap(o.x) - AT_X[Delta] / (2 * o.L_hat), per_draw)


@cache
def sees_enough(least_rho: Expression) -> Theorem:
    """Return (51), for a number that is at most ρ(x)."""
    symmetric = follows(a.E(method.P_hat) == a.E(method.P_hat).T)
    values = AT_X | {rho: least_rho}
    return link(ENOUGH, values, rules.assumed(at_most_rho(least_rho)), symmetric)


@cache
def signs() -> tuple[Theorem, Theorem]:
    """Return that the gap and ‖g‖²_H† are at least 0."""
    return follows(o.gap(o.x) >= 0, axiom("minimum", y=o.x)), follows(AT_X[N] >= 0)


@cache
def rate_of_any_step() -> Theorem:
    """Return (15) for the iterates of y."""
    toward_optimum = AT_X | {z: o.x_star - o.x}
    near = link(GAP, toward_optimum, descent.lower_model(PROVER), descent.in_range())
    one_step = link(ONE_STEP, AT_X | {rho: rho}, near, sees_enough(rho), mean_decrease(), *signs())
    return descent.linear_rate(PROVER, y, SHARE, FALLS_ENOUGH, one_step, rules.assumed(rho <= 1))


@cache
def rate() -> Theorem:
    return at(rate_of_any_step(), {y: method.x_next}, rules.generalized(lemma_3.decrease()))


RATE = chained(
    "theorem-2.rate",
    "(15): E f(x_k) − f* ≤ (1 − ρμ̂/L̂)^k (f(x₀) − f*) for every k, under Assumptions 1 and 2 and "
    "for any ρ from 0 to 1 with E[P̂] ⪰ ρ on Range H throughout Q.",
    descent.linear_bound(method.x_next, SHARE),
    RHO,
    rate,
)
