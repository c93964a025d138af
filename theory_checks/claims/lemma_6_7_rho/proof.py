"""The proofs of Lemmas 6 and 7, for any semidefinite H and any law of S.

ρ(x) is the greatest ρ with E[P̂] ⪰ ρ on Range H. The least positive eigenvalue of a semidefinite
matrix A is the greatest ρ with A² ⪰ ρA.
"""

from functools import cache

from theory_checks import algebra as a
from theory_checks.algebra.expressions import Comparison
from theory_checks.algebra.prover import at
from theory_checks.algebra.rules import Theorem, assumed
from theory_checks.claims.shared import proving
from theory_checks.claims.shared.method import S, chained, follows, link
from theory_checks.claims.shared.proving import H, Id, R, proved, sketched_inverse

P_hat = R @ sketched_inverse(S) @ R
mean = a.E(P_hat)
onto_range = H @ a.pinv(H)
second_moment = a.E(S @ S.T)
rho, tau = a.nonnegative("ρ"), a.positive("τ")
NAMES = {"P̂": P_hat, "Π": onto_range}

AT_MOST_RHO = rho * onto_range <= onto_range @ mean @ onto_range  # (14)
AT_MOST_EIGENVALUE = rho * mean <= mean @ mean
POSITIVE = onto_range / tau <= onto_range @ mean @ onto_range
BOUNDED_INVERSE = a.pinv(mean) <= tau * Id
EXACTNESS = mean @ a.pinv(mean) == onto_range  # (19)
COVERS_RANGE = second_moment @ a.pinv(second_moment) @ H == H  # (20)

_ONE_DRAW = proving.P_hat
PROJECTOR = proved("lemma-6.projector", "(18): P̂² = P̂.", _ONE_DRAW @ _ONE_DRAW == _ONE_DRAW)
LOWER = proved("lemma-6.lower", "0 ⪯ P̂.", _ONE_DRAW >= 0)
UPPER = proved("lemma-6.upper", "P̂ ⪯ I.", Id >= _ONE_DRAW)
EACH_DRAW = {H: H, proving.S: S}


@cache
def semidefinite() -> Theorem:
    return follows(mean >= 0, link(LOWER, EACH_DRAW))


def at_most_one() -> Theorem:
    contraction = follows(mean <= Id, link(UPPER, EACH_DRAW))
    return follows(rho * H <= H, contraction, assumed(AT_MOST_RHO))


def under_exactness(goal: Comparison, hypothesis: Comparison) -> Theorem:
    return follows(goal, semidefinite(), assumed(EXACTNESS), assumed(hypothesis))


def ceiling() -> Theorem:
    width = a.trace(a.identity("s"))
    each = follows(a.trace(P_hat) <= width)
    below_mean = follows(rho * onto_range <= mean, mean_in_range(), assumed(AT_MOST_RHO))
    return follows(
        rho * a.trace(onto_range) <= width, below_mean, follows(a.trace(mean) <= width, each)
    )


@cache
def mean_in_range() -> Theorem:
    """Return that E[P̂] maps Range H to itself, and Null H to 0."""
    return follows(
        onto_range @ mean @ onto_range == mean, follows(onto_range @ P_hat @ onto_range == P_hat)
    )


def exactness() -> Theorem:
    """Return (19). What E[P̂] maps to 0, so does each P̂, and each SᵀH^½, and so does H by (20)."""
    V, null = a.matrix("V", "d", "d"), Id - a.pinv(mean) @ mean
    facts = (follows(S.T @ R @ P_hat == S.T @ R), follows(P_hat.T @ P_hat == P_hat))
    unseen = follows(second_moment @ R @ V == 0, *facts, assumed(mean @ V == 0))
    symmetric = follows(second_moment == second_moment.T)
    flat = follows(H @ V == 0, unseen, symmetric, assumed(COVERS_RANGE))
    flat = at(flat, {V: null}, follows(mean @ null == 0))
    return at(follows(EXACTNESS, assumed(flat.goal), mean_in_range(), semidefinite()), {}, flat)


PROOFS = [
    chained("lemma-6.mean-lower", "0 ⪯ E[P̂], and so ρ(x) ≥ 0.", mean >= 0, [], semidefinite, NAMES),
    chained(
        "lemma-6.at-most-one",
        "If E[P̂] ⪰ ρ on Range H, then ρH ⪯ H. So ρ(x) ≤ 1 unless H = 0.",
        rho * H <= H,
        [AT_MOST_RHO],
        at_most_one,
        NAMES,
    ),
    chained(
        "lemma-6.below-eigenvalue",
        "Under (19), E[P̂] ⪰ ρ on Range H gives E[P̂]² ⪰ ρE[P̂]. So ρ(x) ≤ λ⁺_min(E[P̂]).",
        AT_MOST_EIGENVALUE,
        [EXACTNESS, AT_MOST_RHO],
        lambda: under_exactness(AT_MOST_EIGENVALUE, AT_MOST_RHO),
        NAMES,
    ),
    chained(
        "lemma-6.above-eigenvalue",
        "Under (19) the converse holds too, and so ρ(x) = λ⁺_min(E[P̂]).",
        AT_MOST_RHO,
        [EXACTNESS, AT_MOST_EIGENVALUE],
        lambda: under_exactness(AT_MOST_RHO, AT_MOST_EIGENVALUE),
        NAMES,
    ),
    chained(
        "lemma-6.positive",
        "Under (19), ρ(x) ≥ 1/τ > 0 for any τ that bounds the eigenvalues of E[P̂]†.",
        POSITIVE,
        [EXACTNESS, BOUNDED_INVERSE],
        lambda: under_exactness(POSITIVE, BOUNDED_INVERSE),
        NAMES,
    ),
    chained(
        "lemma-6.ceiling",
        "If E[P̂] ⪰ ρ on Range H, then ρ tr HH† ≤ s. So ρ(x) ≤ s/rank H.",
        rho * a.trace(onto_range) <= a.trace(a.identity("s")),
        [AT_MOST_RHO],
        ceiling,
        NAMES,
    ),
    chained(
        "lemma-7.exactness",
        "(20) gives (19), with no Assumption 3.",
        EXACTNESS,
        [COVERS_RANGE],
        exactness,
        NAMES,
    ),
]
