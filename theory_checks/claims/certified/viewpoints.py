"""Lemmas 4 and 5: the step as a projection, and as the solution of three problems."""

from theory_checks import algebra as a
from theory_checks.claims.certified.notation import (
    ASSUMPTION_3,
    H,
    K,
    L,
    P,
    S,
    g,
    model,
    n,
    norm,
    proved,
    step,
    u,
    z,
)

inside = S @ a.vector("λ", "s")  # any step in Range S
SKETCHED_SYSTEM = S.T @ H @ z == -S.T @ g / L

LEMMA_4 = [
    proved("lemma-4.idempotent", "(7): P² = P, for P = S(SᵀHS)†SᵀH.", P @ P == P),
    proved(
        "lemma-4.orthogonal",
        "HP = PᵀH: the projection is orthogonal in the H-seminorm.",
        H @ P == P.T @ H,
    ),
    proved("lemma-4.range", "HPS = HS: P keeps Range S, up to Null H.", H @ P @ S == H @ S),
    proved("lemma-4.whole-range", "With Assumption 3, PS = S.", P @ S == S, [ASSUMPTION_3]),
    proved("lemma-4.newton-system", "(9): Hn = −g.", H @ n == -g),
    proved("lemma-4.step", "(8): x₊ − x = Pn/L̂.", step == P @ n / L),
]

LEMMA_5 = [
    proved(
        "lemma-5.minimum",
        "(10): x₊ minimises T on x + Range S, with no Assumption 3.",
        model(step) <= model(inside),
    ),
    proved(
        "lemma-5.only-minimum",
        "(10): with Assumption 3, nothing else does.",
        inside == step,
        [ASSUMPTION_3, model(inside) <= model(step)],
    ),
    proved(
        "lemma-5.value",
        "(11): T(x₊, x) = f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂, with no Assumption 3.",
        model(step) == -norm(g, K) / (2 * L),
    ),
    proved(
        "lemma-5.nearest",
        "(12), corrected: no point of x + Range S is nearer to x + n/L̂, with no Assumption 3.",
        norm(step - n / L) <= norm(inside - n / L),
    ),
    proved(
        "lemma-5.only-nearest",
        "(12), corrected: with Assumption 3, none is as near.",
        inside == step,
        [ASSUMPTION_3, norm(inside - n / L) <= norm(step - n / L)],
    ),
    proved(
        "lemma-5.solves",
        "(13): x₊ + u solves the sketched system for any u in Null H, with no Assumption 3.",
        S.T @ H @ (step + u) == -S.T @ g / L,
        [H @ u == 0],
    ),
    proved(
        "lemma-5.shortest",
        "(13): no solution is nearer to x than those, in the H-seminorm.",
        norm(step + u) <= norm(z),
        [H @ u == 0, SKETCHED_SYSTEM],
    ),
    proved(
        "lemma-5.all-shortest",
        "(13), corrected: any that is as near lies in x₊ + Null H.",
        H @ (z - step) == 0,
        [SKETCHED_SYSTEM, norm(z) <= norm(step)],
    ),
    proved(
        "lemma-5.least-norm",
        "(13), corrected: if Range S ⊂ Range H, x₊ − x has the least Euclidean norm of them.",
        step.T @ step <= (step + u).T @ (step + u),
        [H @ a.pinv(H) @ S == S, H @ u == 0],
    ),
]
