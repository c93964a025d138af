"""Two errata whose counterexamples need a limit, which sympy takes."""

import numpy as np

from theory_checks._support.rationals import exact
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements, erratum
from theory_checks.engine.relations import holds, show
from theory_checks.oracles.expectations import exact_rho
from theory_checks.oracles.functions import SHAPES, RidgeSum
from theory_checks.strategies.matrices import coordinate_law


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


@erratum(
    "theorem-2.G-exists",
    None,
    Values(H=[[1, 0], [0, 0]], growth=2),
    flaw="convention",
    corrected="lemma-6.range",
    evidence="symbolic",
)
def G_exists(case: Values) -> Statements:
    """G is finite under Assumptions 1 to 3; here for S = (1, growthʲ) with probability 2⁻ʲ."""
    import sympy

    j = sympy.Symbol("j", positive=True, integer=True)
    H = sympy.Matrix([[sympy.Rational(str(entry)) for entry in row] for row in case.H])
    S = sympy.Matrix([1, sympy.Rational(str(case.growth)) ** j])
    term = S[1] ** 2 / (S.T * H * S)[0] / 2**j
    ratio = sympy.limit(sympy.powsimp(term.subs(j, j + 1) / term), j, sympy.oo)
    yield holds(ratio < 1, "a finite G₂₂", f"G₂₂ = Σ {term} diverges; E[P̂] stays finite")
