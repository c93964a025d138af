"""The proof of Theorem 3. It goes on from that of Theorem 2, with its letters."""

from functools import cache

from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks.algebra import descent, rules
from theory_checks.algebra import objective as o
from theory_checks.algebra.claims import ProvedClaim
from theory_checks.algebra.expressions import Comparison, Expression, number
from theory_checks.algebra.prover import at
from theory_checks.algebra.rules import Theorem
from theory_checks.claims import lemma_3_descent as lemma_3
from theory_checks.claims.shared import method
from theory_checks.claims.shared.method import PROVER, at_most_rho, axiom, chained, follows, link
from theory_checks.claims.shared.proving import H, L, g, nonnegative, norm, proved, z
from theory_checks.claims.theorem_2_linear_rate.proof import (
    AT_X,
    FALLS_ENOUGH,
    MEAN_DECREASE,
    SEES_ENOUGH,
    N,
    gap,
    mean_decrease,
    next_gap,
    rho,
    sees_enough,
    signs,
    y,
)
from theory_checks.engine.claim import Statements, claim

radius_squared = a.positive("R²")
c = a.positive("c")
k = a.positive("k")
RECURRENCE = next_gap <= gap - c * gap**2  # (59)

GAP = proved(
    "theorem-3.gap",
    "(58): if f(x) − f* ≤ gᵀ(x − x*), as for a convex f, and ‖x − x*‖_H ≤ R, then "
    "(f(x) − f*)² ≤ R²‖g‖²_H†.",
    gap**2 <= radius_squared * norm(g, a.pinv(H)),
    [gap <= g.T @ z, norm(z) <= radius_squared],
)
ONE_STEP = proved(
    "theorem-3.recurrence",
    "(59): (51), (58) and the mean of (48) give δ₊ ≤ δ − cδ² for the gap δ, with c = ρ/2L̂R².",
    next_gap <= gap - rho / (2 * L * radius_squared) * gap**2,
    [gap**2 <= radius_squared * N, SEES_ENOUGH, MEAN_DECREASE],
)
FIRST_STEP = proved(
    "theorem-3.first-step",
    "From any start, that gives δ₊ ≤ 1/4c: the bound 1/c(k + 3) at k = 1.",
    next_gap <= 1 / (4 * c),
    [RECURRENCE],
)
INDUCTION = proved(
    "theorem-3.induction",
    "It takes δ ≤ 1/c(k + 3) to δ₊ ≤ 1/c(k + 4). So Theorem 3 holds with k + 3 in place of k.",
    next_gap <= 1 / (c * (k + 4)),
    [gap <= 1 / (c * (k + 3)), RECURRENCE],
)
AS_PRINTED = proved(
    "theorem-3.as-printed",
    "That bound is below the paper's 1/ck.",
    1 / (c * (k + 3)) <= 1 / (c * k),
)


# The chain, again for any step y that meets (48).


positive_rho = a.positive("ρ")
WITHIN_RADIUS = norm(o.x - o.x_star, method.H) <= radius_squared  # (17)
RHO_AND_RADIUS = [o.on_Q(at_most_rho(positive_rho)), o.on_Q(WITHIN_RADIUS)]
SHARE = positive_rho / (2 * o.L_hat * radius_squared)  # c
AT_X_TOO = AT_X | {z: o.x - o.x_star, rho: positive_rho, radius_squared: radius_squared, c: SHARE}
NAMES = method.NAMES | {"c": SHARE}


def bound(step: Expression, shift: int) -> Comparison:
    """Return that the mean gap after k + 1 steps is at most 2L̂R²/ρ(k + shift)."""
    most = 2 * o.L_hat * radius_squared / (positive_rho * (o.k + shift))
    return descent.mean_gap(step, o.k + 1) <= most


@cache
def one_step() -> Theorem:
    """Return (59), from any x in Q."""
    tangent = axiom("convexity", y=o.x, z=o.x_star)
    below_tangent = follows(
        o.gap(o.x) <= (method.H @ method.w).T @ AT_X_TOO[z], tangent, descent.in_range()
    )
    far = link(GAP, AT_X_TOO, below_tangent, rules.assumed(WITHIN_RADIUS), *signs())
    facts = (far, sees_enough(positive_rho), mean_decrease())
    return link(ONE_STEP, AT_X_TOO, *facts, *signs())


def rewritten(fact: Theorem, right: Expression) -> Theorem:
    """Return an inequality with its right side written in another way."""
    return follows(fact.goal.left <= right, fact, follows(fact.goal.right == right))


def after(count: Expression, lemma: ProvedClaim, *facts: Theorem) -> Theorem:
    """Return a lemma about δ₊ ≤ δ − cδ², for the mean gaps after `count` steps and one more."""
    stays = follows(o.in_Q(y), FALLS_ENOUGH, descent.INSIDE)
    tower = descent.tower(PROVER, stays, one_step(), a.identity("1"), SHARE, count=count)
    now, then = descent.mean_gap(y, count), descent.mean_gap(y, count + 1)
    jensen = follows(then <= now - SHARE * now**2, tower)
    is_gap = follows(now >= 0, axiom("minimum", y=o.iterate(y, count)))
    values = {gap: now, next_gap: then, c: SHARE, k: count}
    return link(lemma, values, jensen, is_gap, *facts)


@cache
def rate_of_any_step() -> Theorem:
    """Return the bound with k + 3 in place of k, for the iterates of y."""
    goal = bound(y, 4)
    so_far = rewritten(rules.assumed(goal), 1 / (SHARE * (o.k + 1 + 3)))
    return rules.by_induction(
        goal,
        rewritten(after(number(0), FIRST_STEP), rules.case_of(goal, number(0)).right),
        rewritten(after(o.k + 1, INDUCTION, so_far), rules.case_of(goal, o.k + 1).right),
    )


@cache
def sharper_rate() -> Theorem:
    return at(rate_of_any_step(), {y: method.x_next}, rules.generalized(lemma_3.decrease()))


def printed_rate() -> Theorem:
    looser = link(AS_PRINTED, {c: SHARE, k: o.k + 1})
    sharper = rewritten(sharper_rate(), looser.goal.left)
    printed = follows(sharper.goal.left <= looser.goal.right, sharper, looser)
    return rewritten(printed, bound(method.x_next, 1).right)


PROOFS = [
    chained(
        "theorem-3.rate",
        "E f(x_k) − f* ≤ 2L̂R²/ρk for every k ≥ 1, under (3) and Assumption 2, if throughout Q "
        "E[P̂] ⪰ ρ > 0 on Range H and ‖x − x*‖_H ≤ R.",
        bound(method.x_next, 1),
        RHO_AND_RADIUS,
        printed_rate,
        NAMES,
    ),
    chained(
        "theorem-3.sharper-rate",
        "That holds with k + 3 in place of k too.",
        bound(method.x_next, 4),
        RHO_AND_RADIUS,
        sharper_rate,
        NAMES,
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
