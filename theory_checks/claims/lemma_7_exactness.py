"""Lemma 7: if the draws span the range of H, then exactness (19) holds and ρ(x) is positive."""

import numpy as np

from theory_checks._support.equations import cite
from theory_checks._support.rationals import exact
from theory_checks.claims.lemma_6_rho import BLIND, is_exact
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, equal, holds, nontrivial, show
from theory_checks.oracles.exact import in_range, product, rank, same_range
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

STATEMENT = PaperStatement(
    "lemma-7",
    about="ρ > 0 if the draws span the range of H",
    parts=[Part("Lemma 7, corrected")],
)


def meets_assumption_3(case: RandomIterate) -> bool:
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
    evidence="symbolic",
)
def global_rho(case: Values) -> Statements:
    """Assumption 3 and (20) give ρ > 0 over all of Q; here for coordinates, along t·x₀, t → 0."""
    import sympy

    f, t = case.f, sympy.Symbol("t", positive=True)
    H = sympy.zeros(2)
    for shape, weight, row in zip(f.shapes, f.weights, f.rows, strict=True):
        a = sympy.Matrix([sympy.Rational(str(entry)) for entry in row])
        curvature = SHAPES[shape](t * sympy.Rational(str(row @ case.x0)))[2]
        H += sympy.Rational(str(weight)) * curvature * a * a.T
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
