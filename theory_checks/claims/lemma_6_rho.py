"""Lemma 6: ρ(x) lies between 0 and 1, and is an eigenvalue of the mean projector E[P̂].

E[P̂] = H^½GH^½ is not rational. The search works with HGH, which has the same range.
"""

from theory_checks._support.equations import cite
from theory_checks._support.rationals import rational
from theory_checks.claims.agreement import core_follows, same_number
from theory_checks.claims.proof_status import LINEARITY, PaperStatement, Part
from theory_checks.claims.shared.examples import FIRST_ONLY, ROUND
from theory_checks.claims.shared.notation import Id, P_hat
from theory_checks.claims.shared.proving import proved
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import at_most, equal, holds, nontrivial
from theory_checks.oracles.exact import Bracket, is_psd, least_ratio, product, rank, same_range
from theory_checks.strategies.cases import RandomIterate
from theory_checks.strategies.iterates import MILD_QUADRATICS, random_iterates

STATEMENT = PaperStatement(
    "lemma-6",
    about="ρ is an eigenvalue, from 0 to 1",
    parts=[
        Part("Lemma 6: 0 ⪯ P̂ ⪯ I", proved=True),
        Part("Lemma 6: 0 ≤ ρ(x) ≤ 1", proved=True, given=[LINEARITY]),
        Part("Lemma 6: ρ(x) as an eigenvalue"),
    ],
)


# The search

BLIND = RandomIterate(ROUND, [0, 1], FIRST_ONLY)


def is_exact(case: RandomIterate) -> bool:
    """(19)."""
    return same_range(case.H, product(case.H, case.G, case.H))


def mean_projector_eigenvalue(case: RandomIterate) -> Bracket:
    """Of E[P̂], as the least of vᵀE[P̂]²v / vᵀE[P̂]v, with v = H^½w and w in Range HGH."""
    HGH = product(case.H, case.G, case.H)
    return least_ratio(product(HGH, case.G, case.H), HGH)


@claim("lemma-6.range", random_iterates())
def between_zero_and_one(case: RandomIterate) -> Statements:
    """0 ⪯ E[P̂] ⪯ I, and so 0 ≤ ρ(x) ≤ 1."""
    HGH = product(case.H, case.G, case.H)
    yield holds(is_psd(HGH) and is_psd(case.H - HGH), "0 ⪯ E[P̂] ⪯ I")
    yield at_most(case.rho.lower, 1, "ρ ≤ 1")
    yield core_follows(case)
    yield nontrivial(HGH)


@claim("lemma-6.ceiling", random_iterates())
def ceiling(case: RandomIterate) -> Statements:
    """Sharper: tr E[P̂] = E rank SᵀHS, and so ρ(x) ≤ s/rank H."""
    mean_rank = case.law.mean(rank(product(S.T, case.H, S)) for S in case.law.matrices)
    yield equal((case.G * case.H).sum(), mean_rank, "tr E[P̂] = E rank SᵀHS")
    yield at_most(
        case.rho.lower, rational(case.law.matrices.shape[2]) / rank(case.H), "ρ ≤ s/rank H"
    )
    yield nontrivial(case.rho.lower)


@claim("lemma-6.eigenvalue", random_iterates())
def rho_is_an_eigenvalue(case: RandomIterate) -> Statements:
    """Exactness (19) holds just when ρ(x) > 0, and then ρ(x) = λ⁺_min(E[P̂])."""
    yield equal(case.rho.lower > 0, is_exact(case), f"ρ > 0 just when {cite(19)}")
    if is_exact(case):
        yield same_number(case.rho, mean_projector_eigenvalue(case), "ρ = λ⁺_min(E[P̂])")
    yield nontrivial(rank(case.H) > 1)


@necessity("lemma-6.needs-exactness", random_iterates(MILD_QUADRATICS), BLIND)
def eigenvalue_without_exactness(case: RandomIterate) -> Statements:
    """ρ(x) = λ⁺_min(E[P̂]), without (19)."""
    if product(case.H, case.G).any():
        yield same_number(case.rho, mean_projector_eigenvalue(case), "ρ = λ⁺_min(E[P̂])")


# The proof


PROOFS = [
    proved("lemma-6.projector", "(18): P̂² = P̂.", P_hat @ P_hat == P_hat),
    proved("lemma-6.lower", "0 ⪯ P̂.", P_hat >= 0),
    proved("lemma-6.upper", "P̂ ⪯ I.", P_hat <= Id),
]
