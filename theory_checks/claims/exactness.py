"""Lemmas 6 and 7: when ρ is positive. H^½GH^½ and HGH have one range, so no root is taken."""

from theory_checks._support.equations import cite
from theory_checks._support.rationals import rational
from theory_checks.claims.agreement import core_follows
from theory_checks.claims.examples import FIRST_ONLY, ROUND
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import Relation, at_most, equal, holds, nontrivial, show
from theory_checks.oracles.exact import (
    Bracket,
    in_range,
    is_psd,
    least_ratio,
    product,
    rank,
    same_range,
)
from theory_checks.oracles.expectations import preserves_null_space
from theory_checks.strategies.cases import RandomIterate
from theory_checks.strategies.iterates import (
    GLMS,
    MILD_QUADRATICS,
    random_iterates,
    singular_quadratics,
)
from theory_checks.strategies.preconditions import spanning, standard

BLIND = RandomIterate(ROUND, [0, 1], FIRST_ONLY)


def is_exact(case: RandomIterate) -> bool:
    """(19)."""
    return same_range(case.H, product(case.H, case.G, case.H))


def meets_assumption_3(case: RandomIterate) -> bool:
    return all(preserves_null_space(case.H, S) for S in case.law.matrices)


def least_positive_eigenvalue(case: RandomIterate) -> Bracket:
    """Of E[P̂], as the least of vᵀE[P̂]²v / vᵀE[P̂]v, with v = H^½w and w in Range HGH."""
    HGH = product(case.H, case.G, case.H)
    return least_ratio(product(HGH, case.G, case.H), HGH)


def same_number(a: Bracket, b: Bracket, statement: str) -> Relation:
    overlap = a.lower <= b.upper and b.lower <= a.upper
    return holds(overlap, statement, f"{show(a.lower)} ≠ {show(b.lower)}")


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
        yield same_number(case.rho, least_positive_eigenvalue(case), "ρ = λ⁺_min(E[P̂])")
    yield nontrivial(rank(case.H) > 1)


@necessity("lemma-6.needs-exactness", random_iterates(MILD_QUADRATICS), BLIND)
def eigenvalue_without_exactness(case: RandomIterate) -> Statements:
    """ρ(x) = λ⁺_min(E[P̂]), without (19)."""
    if product(case.H, case.G).any():
        yield same_number(case.rho, least_positive_eigenvalue(case), "ρ = λ⁺_min(E[P̂])")


@claim("lemma-7.exactness", random_iterates())
def second_moment_gives_exactness(case: RandomIterate) -> Statements:
    """Assumption 3 and (20), Range H ⊂ Range E[SSᵀ], give (19) and 0 < ρ(x) ≤ 1."""
    if meets_assumption_3(case):
        second_moment = case.law.second_moment()
        yield holds(same_range(case.G, second_moment), "Null G = Null E[SSᵀ]")
        covers = in_range(case.H, second_moment)
        yield holds(not covers or (is_exact(case) and 0 < case.rho.lower <= 1), cite(19))
        yield nontrivial(covers)


@claim("lemma-7.without-assumption-3", random_iterates(singular_quadratics()))
def weakest_condition(case: RandomIterate) -> Statements:
    """With no Assumption 3, (19) holds just when Range H meets Null E[SSᵀ] only in 0."""
    apart = rank(product(case.law.second_moment(), case.H)) == rank(case.H)
    yield equal(is_exact(case), apart, f"Range H ∩ Null E[SSᵀ] = {{0}} just when {cite(19)}")
    yield nontrivial(not meets_assumption_3(case))


@claim("lemma-7.uniform-rho", random_iterates(GLMS, spanning=True), assumes=[standard, spanning])
def rho_is_bounded_away_from_zero(case: RandomIterate) -> Statements:
    """With (20) and bounds H_lo ⪯ H ⪯ H_hi of one range, as on GLMs, inf ρ(x) > 0."""
    yield holds(case.least_rho > 0, "λ⁺_min(G(H_hi)H_lo) > 0")
    yield at_most(case.least_rho, case.rho.upper, "λ⁺_min(G(H_hi)H_lo) ≤ ρ(x)")


@necessity("lemma-7.needs-second-moment", random_iterates(MILD_QUADRATICS), BLIND)
def exact_without_second_moment(case: RandomIterate) -> Statements:
    """Assumption 3 alone gives (19)."""
    if meets_assumption_3(case):
        yield holds(is_exact(case), cite(19), "ρ = 0")
