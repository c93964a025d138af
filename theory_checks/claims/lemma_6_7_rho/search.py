"""The search for a counterexample to Lemmas 6 and 7.

E[P̂] = H^½GH^½ is not rational, so the search works with HGH, which has the same rank.
"""

import numpy as np

from theory_checks._support.equations import cite
from theory_checks._support.rationals import exact, rational
from theory_checks.claims.agreement import core_follows, same_number
from theory_checks.claims.shared.examples import FIRST_ONLY, ROUND
from theory_checks.claims.shared.proving import to_sympy
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Account, Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, equal, holds, nontrivial, show
from theory_checks.oracles.exact import (
    Bracket,
    in_range,
    is_psd,
    least_ratio,
    product,
    rank,
    same_range,
)
from theory_checks.oracles.expectations import exact_rho, preserves_null_space
from theory_checks.oracles.functions import SHAPES, RidgeSum
from theory_checks.strategies.cases import RandomIterate
from theory_checks.strategies.iterates import (
    GLMS,
    MILD_QUADRATICS,
    random_iterates,
    singular_quadratics,
)
from theory_checks.strategies.matrices import coordinate_law
from theory_checks.strategies.preconditions import spanning, standard

# Lemma 6

BLIND = RandomIterate(ROUND, [0, 1], FIRST_ONLY)  # no draw sees the gradient, and ρ = 0


def is_exact(case: RandomIterate) -> bool:
    """Return whether exactness (19) holds: Range E[P̂] = Range H."""
    return same_range(case.H, product(case.H, case.G, case.H))


def mean_projector_eigenvalue(case: RandomIterate) -> Bracket:
    """Return the least positive eigenvalue of E[P̂].

    It is the least vᵀE[P̂]²v / vᵀE[P̂]v, with v = H^½w and w in Range HGH.
    """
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
    has_exactness = is_exact(case)
    yield equal(case.rho.lower > 0, has_exactness, f"ρ > 0 just when {cite(19)}")
    if has_exactness:
        yield same_number(case.rho, mean_projector_eigenvalue(case), "ρ = λ⁺_min(E[P̂])")
    yield nontrivial(rank(case.H) > 1)


@necessity("lemma-6.needs-exactness", random_iterates(MILD_QUADRATICS), BLIND)
def eigenvalue_without_exactness(case: RandomIterate) -> Statements:
    """ρ(x) = λ⁺_min(E[P̂]), without (19)."""
    if product(case.H, case.G).any():
        yield same_number(case.rho, mean_projector_eigenvalue(case), "ρ = λ⁺_min(E[P̂])")


# Lemma 7


def meets_assumption_3(case: RandomIterate) -> bool:
    """Return whether Null SᵀHS = Null S for every outcome S of the law."""
    return all(preserves_null_space(case.H, S) for S in case.law.matrices)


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


@erratum(
    "lemma-7.global-rho",
    None,
    Values(f=RidgeSum(["t^2", "t^4"], ["1/2", "1/12"], [[1, 1], [1, 0]]), x0=[1, 0]),
    flaw="error",
    corrected="lemma-7.uniform-rho",
    account=Account(
        wrong="Lemma 7 concludes that ρ > 0 over all of Q, but ρ(x) can be positive at each "
        "point and still tend to 0.",
        right="It gives ρ(x) > 0 at each point, and ρ > 0 if H has uniform bounds of one range.",
        effect="Theorems 2 and 3 are not affected: they take ρ as given, and this f breaks "
        "Assumption 1.",
    ),
    evidence="symbolic",
)
def global_rho(case: Values) -> Statements:
    """Assumption 3 and (20) give ρ > 0 over all of Q; here for coordinates, along t·x₀, t → 0."""
    import sympy

    f, t = case.f, sympy.Symbol("t", positive=True)
    H = sympy.zeros(2)
    for shape, weight, row in zip(f.shapes, f.weights, f.rows, strict=True):
        a = sympy.Matrix([to_sympy(entry) for entry in row])
        curvature = SHAPES[shape](t * to_sympy(row @ case.x0))[2]
        H += to_sympy(weight) * curvature * a * a.T
    # By convexity the path lies in Q; and Hᵢᵢ > 0 is Assumption 3 for coordinates.
    if f.value(0 * case.x0) <= f.value(case.x0) and all(
        entry.is_positive for entry in H.diagonal()
    ):
        # E[P̂] has the eigenvalues of Diag(H)⁻¹H/2, which are (1 ± the correlation)/2.
        rho = (1 - abs(H[0, 1]) / sympy.sqrt(H[0, 0] * H[1, 1])) / 2
        near = exact(["3/4", "20/99"])
        values = [
            exact_rho(f.hessian(x), coordinate_law(2).G(f.hessian(x))).lower
            for x in np.outer(near, case.x0)
        ]
        got = f"ρ(t·x₀) = {rho} → 0; it is {show(values)} at t = {show(near)}"
        yield holds(sympy.limit(rho, t, 0) > 0, "inf ρ(x) > 0", got)


@necessity("lemma-7.needs-second-moment", random_iterates(MILD_QUADRATICS), BLIND)
def exact_without_second_moment(case: RandomIterate) -> Statements:
    """Assumption 3 alone gives (19)."""
    if meets_assumption_3(case):
        yield holds(is_exact(case), cite(19), "ρ = 0")
