"""The proof of Corollary 1: a bound on ρ, and then Theorem 2.

If S is the column dᵢ with probability dᵢᵀUdᵢ/τ, then E[S(SᵀUS)†Sᵀ] = DDᵀ/τ. The chain starts from
that mean, since the language has no columns. So it holds for wider sketches too.
"""

from theory_checks import algebra as a
from theory_checks.algebra import descent, rules
from theory_checks.algebra import objective as o
from theory_checks.algebra.prover import at
from theory_checks.claims.lemma_6_7_rho import proof as lemma_6
from theory_checks.claims.shared import method, proving
from theory_checks.claims.shared.method import H, P_hat, S, chained, follows, link, onto_range
from theory_checks.claims.shared.proving import Id, sketched_inverse
from theory_checks.claims.theorem_2_linear_rate import proof as theorem_2
from theory_checks.claims.theorem_2_linear_rate.proof import rho

U, D, tau = a.psd("U", "d"), a.matrix("D", "d", "n"), a.positive("τ")
R = a.root(H)
K_U = sketched_inverse(S, U)

BOUNDED = H <= U
LAW = tau * a.E(K_U) == D @ D.T
AT_MOST_EIGENVALUE = rho * onto_range <= R @ D @ D.T @ R / tau


def rate() -> rules.Theorem:
    """Return (24). H^½K_U H^½ is a contraction within Range P̂, and so lies below P̂."""
    smaller = R @ K_U @ R
    contraction = follows(smaller <= Id, rules.assumed(BOUNDED))
    within = follows(P_hat @ smaller @ P_hat == smaller)
    projector = link(lemma_6.PROJECTOR, {proving.H: H, proving.S: S})
    each = follows(smaller <= P_hat, contraction, within, projector, follows(P_hat == P_hat.T))
    mean = follows(R @ a.E(K_U) @ R <= a.E(P_hat), each)
    facts = map(rules.assumed, (LAW, AT_MOST_EIGENVALUE))
    at_most_rho = follows(method.at_most_rho(rho), mean, *facts)
    return at(theorem_2.rate(), {}, rules.generalized(at_most_rho))


RATE = chained(
    "corollary-1.rate",
    "(24): if H ⪯ U and E[S(SᵀUS)†Sᵀ] = DDᵀ/τ, then (15) holds for any ρ from 0 to 1 with "
    "H^½DDᵀH^½/τ ⪰ ρ on Range H throughout Q.",
    descent.linear_bound(method.x_next, theorem_2.SHARE),
    [*map(o.on_Q, (BOUNDED, LAW, AT_MOST_EIGENVALUE)), rho <= 1],
    rate,
    method.NAMES | {"K_U": K_U},
)
