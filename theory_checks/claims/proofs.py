"""What sympy can prove outright. It is imported late, since only these claims need it."""

from typing import Any

import numpy as np

from rsn_core.losses import LOSSES
from theory_checks.engine.claim import Statements, claim, erratum
from theory_checks.engine.relations import Relation, holds, show
from theory_checks.oracles.expectations import exact_rho
from theory_checks.oracles.functions import SHAPES, RidgeSum, rational_loss, squared_loss
from theory_checks.plain import Values
from theory_checks.rationals import exact
from theory_checks.strategies.matrices import coordinate_law


def vanishes(expression: Any, statement: str) -> Relation:
    import sympy

    remainder = sympy.factor(expression)
    return holds(remainder == 0, statement, f"the difference is {remainder}")


def nonnegative(expression: Any, statement: str) -> Relation:
    """By inspection of its factors, under the assumptions on its symbols."""
    import sympy

    factored = sympy.factor(expression)
    return holds(factored.is_nonnegative is True, statement, f"the sign of {factored} is open")


@claim("definition-4.proof", pinned=list(LOSSES), evidence="symbolic")
def loss_derivatives(name: str) -> Statements:
    """Each loss has the φ′ and φ″ that the checks use, and `rsn_core`'s u and ℓ are the best."""
    import sympy

    t = sympy.Symbol("t", real=True)  # y only shifts or mirrors t
    tail = 1 / (1 + sympy.exp(t))
    jets = {
        "squared": squared_loss(t, 0),
        "rational": rational_loss(t, 0),
        "logistic": (sympy.log(1 + sympy.exp(-t)), -tail, tail * (1 - tail)),
    }
    if name not in jets:
        return
    value, slope, curvature = map(sympy.sympify, jets[name])
    u, ell = sympy.Rational(LOSSES[name].u), sympy.Rational(LOSSES[name].ell)
    yield vanishes(value.diff(t) - slope, "φ′")
    yield vanishes(slope.diff(t) - curvature, "φ″")
    yield nonnegative(curvature - u, "u ≤ φ″")
    yield nonnegative(ell - curvature, "φ″ ≤ ℓ")
    reached = {curvature.subs(t, 0), curvature.subs(t, 1), sympy.limit(curvature, t, sympy.oo)}
    yield holds({u, ell} <= reached, "φ″ comes to both u and ℓ")


@claim("proposition-1.proof", pinned=[None], evidence="symbolic")
def algebra_of_27(_: None) -> Statements:
    """(80) to (82) give (27), since (ℓσ² + nλ)/(uσ² + nλ) is at least 1 and grows with σ²."""
    import sympy

    n, ridge, square, width = sympy.symbols("n lambda sigma2 width", positive=True)
    u = sympy.Symbol("u", nonnegative=True)
    ell = u + width
    L_hat = (ell * square + n * ridge) / (u * square + n * ridge)
    yield vanishes(1 + 1 / (u / width + n * ridge / (width * square)) - L_hat, "(80) and (81)")
    yield nonnegative(L_hat.diff(square), "σ_max is the worst direction")
    yield nonnegative(L_hat - 1, "L̂ ≥ 1")
    yield nonnegative(L_hat - 1 / L_hat, "L̂ ≥ μ̂")


@claim("lemma-4.proof", pinned=[(2, 1, 1), (3, 1, 1), (3, 2, 2), (3, 2, 1)], evidence="symbolic")
def projection_identities(sizes: tuple[int, int, int]) -> Statements:
    """P² = P, HP = PᵀH and PS = S, for symbolic H and S with d ≤ 3, also of deficient rank."""
    import sympy

    d, s, rank = sizes
    _, *symbols = sympy.ring(f"a:{d * d + d * s + s}", sympy.ZZ)
    entries = np.fromiter(symbols, dtype=object)
    A, S = entries[: d * d].reshape(d, d), entries[d * d : -s].reshape(d, s)
    H = np.triu(A) + np.triu(A, 1).T
    if rank < s:
        S = np.outer(S[:, 0], entries[-s:])
    M = S.T @ H @ S
    # M† = top/bottom: by the adjugate at rank 2, and as M/(tr M)² at rank 1.
    if rank == 2:
        top = np.array([M[1, 1], -M[0, 1], -M[1, 0], M[0, 0]]).reshape(2, 2)
        bottom = M[0, 0] * M[1, 1] - M[0, 1] * M[1, 0]
    else:
        top, bottom = M, M.trace() ** 2
    P = S @ top @ S.T @ H  # times 1/bottom
    yield holds(not (M @ top @ M - M * bottom).any(), "MM†M = M")
    yield holds(not (H @ P - P.T @ H).any(), "HP = PᵀH")
    yield holds(not (P @ S - S * bottom).any(), "PS = S, and so P² = P")


@claim("theorem-3.proof", pinned=[None], evidence="symbolic")
def recurrence(_: None) -> Statements:
    """(60), (61): cδ_k² ≤ δ_k − δ_k₊₁ gives δ_k ≤ 1/ck, by induction on 1/δ_k."""
    import sympy

    after, fall, first, k = sympy.symbols("after fall first k", positive=True)
    surplus = sympy.Symbol("surplus", nonnegative=True)
    before = after + fall
    c = fall / before**2 / (1 + surplus)  # every c that (59) allows
    yield nonnegative(1 / after - 1 / before - c, "(60)")
    inverse_gap = 1 / first + k * c + surplus  # every 1/δ_k that k sums of (60) allow
    yield nonnegative(1 / (c * k) - 1 / inverse_gap, "(61)")


@claim("lemma-8.best-constants", pinned=[None], evidence="symbolic")
def best_constants(_: None) -> Statements:
    """(21), (22) are the best constants: 1/c ≤ 2/3 ≤ (5 + √5)/6 ≤ c = 2 for x²/2 + x⁴/12."""
    import sympy

    x, y, t = sympy.symbols("x y t", real=True)
    f = x**2 / 2 + x**4 / 12  # from x₀ = 1, so that Q = [−1, 1]
    g, H = f.diff(x).subs(x, y), f.diff(x, 2).subs(x, y)
    integrand = sympy.Poly(2 * (1 - t) * H.subs(y, y + t * (x - y)), t)
    ratio = integrand.integrate().eval(1) / H
    yield vanishes(f - f.subs(x, y) - g * (x - y) - ratio * H * (x - y) ** 2 / 2, "(69)")
    yield nonnegative(ratio.diff(x, 2), "the ratio is convex in x")
    yield vanishes(ratio.diff(x).subs(x, -y), "it is least at x = −y")

    def candidates(curve: Any) -> list[Any]:
        turns = sympy.roots(sympy.numer(sympy.together(curve.diff(y))), y)
        return [sympy.radsimp(curve.subs(y, point)) for point in (-1, 1, *turns) if abs(point) <= 1]

    least, most = min(candidates(ratio.subs(x, -y))), max(candidates(ratio.subs(x, 1)))
    c = H.subs(y, 1) / H.subs(y, 0)
    yield vanishes(least - sympy.Rational(2, 3), "μ̂ = 2/3")
    yield vanishes(sympy.expand(most - (5 + sympy.sqrt(5)) / 6), "L̂ = (5 + √5)/6")
    yield holds(1 / c <= least <= most <= c, "1/c ≤ μ̂ ≤ L̂ ≤ c")


@claim("remark.chain-rule", pinned=[None], evidence="symbolic")
def sketched_derivatives(_: None) -> Statements:
    """λ ↦ f(x + Sλ) has gradient Sᵀg and Hessian SᵀHS, for symbolic S and any cubic in d = 2."""
    import sympy

    x, steps = sympy.Matrix(sympy.symbols("x:2")), sympy.Matrix(sympy.symbols("l:2"))
    S = sympy.Matrix(2, 2, sympy.symbols("s:4"))
    powers = [(i, j) for i in range(4) for j in range(4 - i)]
    f: Any = sum(sympy.Symbol(f"c{i}{j}") * x[0] ** i * x[1] ** j for i, j in powers)
    restricted = f.xreplace(dict(zip(x, x + S * steps, strict=True)))
    origin = dict.fromkeys(steps, 0)
    gradient_error = restricted.diff(steps).subs(origin) - S.T * f.diff(x)
    hessian_error = sympy.hessian(restricted, steps).subs(origin) - S.T * sympy.hessian(f, x) * S
    yield holds(gradient_error.expand().is_zero_matrix, "the gradient is Sᵀg")
    yield holds(hessian_error.expand().is_zero_matrix, "the Hessian is SᵀHS")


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
