"""Lemma 8: the best L̂ and μ̂ measure how much the Hessian varies."""

from functools import cache, partial
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks._support.rationals import floats
from theory_checks.algebra import objective as o
from theory_checks.algebra import rules
from theory_checks.algebra.expressions import Comparison
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import parabola
from theory_checks.claims.shared.method import axiom, chained, follows
from theory_checks.claims.shared.proving import nonnegative, norm, vanishes
from theory_checks.engine.claim import Claim, Statements, claim, erratum
from theory_checks.engine.relations import at_most, equal, holds, near, nontrivial
from theory_checks.oracles.exact import rank
from theory_checks.oracles.functions import GLM, RidgeSum
from theory_checks.oracles.losses import FLOATS
from theory_checks.oracles.rounding import rounding
from theory_checks.strategies.cases import Pair, Point
from theory_checks.strategies.iterates import GLMS, MILD_QUADRATICS, pairs
from theory_checks.strategies.matrices import one_of

STATEMENT = PaperStatement(
    "lemma-8",
    about="L̂ and μ̂ from how much H varies",
    parts=[
        Part("Lemma 8: the best constants have 1/c ≤ μ̂ and L̂ ≤ c", ["upper", "lower"]),
        Part("Lemma 8, corrected: those constants as integrals"),
    ],
)


# The search


# Margins move by under 64 along a segment, and φ″ has no pole within 1 of the real line. On 128
# panels, 12 Gauss-Legendre nodes each then leave an error far below rounding.
PANELS = 128
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
TIMES = ((np.arange(PANELS)[:, None] + (_NODES + 1) / 2) / PANELS).ravel()
WEIGHTS = np.tile(_WEIGHTS / (2 * PANELS), PANELS)


@claim("lemma-8.integral", pairs(GLMS), evidence="numeric")
def integral_form(case: Pair) -> Statements:
    """(21), (22), (69): the constant that a pair needs is ∫2(1 − t)‖p‖²_H(z_t)/‖p‖²_H(x) dt."""
    assert isinstance(case.f, GLM)
    f = case.f
    X, y, x, p = map(floats, (f.X, f.y, case.x, case.p))
    _, _, curvatures = f.twin.derivatives(X @ x + np.outer(TIMES, X @ p), y, FLOATS)
    squares = curvatures @ (X @ p) ** 2 / len(y) + float(f.l2) * (p @ p)
    allowed = rounding(len(TIMES)) * squares.max()
    yield near(WEIGHTS @ (2 * (1 - TIMES) * squares), case.rise, allowed, "the integral")
    yield nontrivial(case.square(case.p))


@st.composite
def quartic_pairs(draw: DrawFn) -> Pair:
    """Draw two points of Q = [−1, 1] on x²/2 + bx⁴/12, where c = 1 + b.

    No constant holds on the whole line.
    """
    b = one_of(draw, 1, 2, 3, 8)
    f = RidgeSum(["t^2", "t^4"], ["1/2", f"{b}/12"], [[1], [1]], 1 + b, f"1/{1 + b}")
    return Pair(f, [draw(st.integers(-16, 16)) / 16], [draw(st.integers(-16, 16)) / 16])


def on_a_quartic(case: Pair) -> bool:
    """f = x²/2 + bx⁴/12 with b ≥ 0 and L̂ = 1 + b, and both points lie in [−1, 1]."""
    f = case.f
    assert isinstance(f, RidgeSum)
    form = f.shapes == ["t^2", "t^4"] and f.rows.tolist() == [[1], [1]] and 2 * f.weights[0] == 1
    return form and f.L_hat == 1 + 12 * f.weights[1] >= 1 and max(abs(case.x), abs(case.z)) <= 1


@claim("lemma-8.stability", quartic_pairs(), assumes=[on_a_quartic])
def stability_bounds_the_constants(case: Pair) -> Statements:
    """(21), (22): c-stability gives Assumption 1 with L̂ = c and μ̂ = 1/c; here on x²/2 + bx⁴/12."""
    c, square = case.f.L_hat, case.square(case.p)
    yield at_most(Point(case.f, case.z).square(case.p), c * square, cite(38))
    yield at_most(case.rise, c * square, cite(3))
    yield at_most(square / c, case.rise, cite(4))
    yield nontrivial(square)


@erratum(
    "lemma-8.any-constants",
    pairs(MILD_QUADRATICS),
    Pair(parabola(2, "1/2"), [1], [0]),
    flaw="convention",
    corrected="lemma-8.best-constants",
)
def any_constants(case: Pair) -> Statements:
    """Any L̂ that meets Assumption 1 equals (21). On a quadratic, all pairs give the same ratio."""
    if rank(case.H) == case.f.dim and case.p.any():
        yield equal(
            case.f.L_hat,
            case.rise / case.square(case.p),
            "L̂ = 2(f(z) − f(x) − gᵀ(z − x))/‖z − x‖²_H",
        )


# The proof


origin, target, stability = a.vector("y", "d"), a.vector("z", "d"), a.positive("c")
theta = o.between(target, origin)
midway = origin + theta * (target - origin)
BOTH_IN_Q = [o.in_Q(origin), o.in_Q(target)]
here, there = (norm(o.x - origin, o.hessian(point)) for point in (o.x, origin))


@cache
def midway_in_Q() -> rules.Theorem:
    """Return that Taylor's point lies in Q, since its tangent is below f at both ends."""
    tangents = [axiom("convexity", y=midway, z=end) for end in (origin, target)]
    within = axiom("Taylor: length", y=origin, z=target)
    return follows(o.in_Q(midway), *tangents, within, *map(rules.assumed, BOTH_IN_Q))


def by_taylor(goal: Comparison, stable: Comparison) -> rules.Theorem:
    """Return the goal, from Taylor's formula and the stability at Taylor's point."""
    at_midway = rules.specialized(rules.assumed(stable), midway_in_Q())
    return follows(goal, at_midway, axiom("Taylor: formula", y=origin, z=target))


def from_stability(id: str, says: str, goal: Comparison, stable: Comparison) -> Claim:
    """Return the claim that this stability on Q gives the goal between any two points of Q."""
    proof = partial(by_taylor, goal, o.on_Q(stable))
    return chained(id, says, goal, [*BOTH_IN_Q, o.on_Q(stable)], proof, {"θ": theta, "m": midway})


PROOFS = [
    from_stability(
        "lemma-8.upper",
        "(21): if ‖x − y‖²_H(x) ≤ c‖x − y‖²_H(y) on Q, then (3) holds with L̂ = c.",
        o.f(target) <= o.model(target, origin, stability),
        here <= stability * there,
    ),
    from_stability(
        "lemma-8.lower",
        "(22): if ‖x − y‖²_H(y) ≤ c‖x − y‖²_H(x) on Q, then (4) holds with μ̂ = 1/c.",
        o.model(target, origin, 1 / stability) <= o.f(target),
        there <= stability * here,
    ),
]


# The best constants of one function


@claim("lemma-8.best-constants", pinned=[None], evidence="symbolic")
def best_constants(_: None) -> Statements:
    """(21), (22) are the best constants: 1/c ≤ 2/3 ≤ (5 + √5)/6 ≤ c = 2 for x²/2 + x⁴/12."""
    import sympy

    x, y, t = sympy.symbols("x y t", real=True)
    f = x**2 / 2 + x**4 / 12  # from x₀ = 1, so that Q = [−1, 1]
    g, H = f.diff(x).subs(x, y), f.diff(x, 2).subs(x, y)
    integrand = sympy.Poly(2 * (1 - t) * H.subs(y, y + t * (x - y)), t)
    ratio = integrand.integrate().eval(1) / H
    yield vanishes(f - f.subs(x, y) - g * (x - y) - ratio * H * (x - y) ** 2 / 2, cite(69))
    yield nonnegative(ratio.diff(x, 2), "the ratio is convex in x")
    yield vanishes(ratio.diff(x).subs(x, -y), "it is least at x = −y")

    def candidates(curve: Any) -> list[Any]:
        """Return the curve's values at y = ±1 and at its turning points between."""
        turns = sympy.roots(sympy.numer(sympy.together(curve.diff(y))), y)
        return [sympy.radsimp(curve.subs(y, point)) for point in (-1, 1, *turns) if abs(point) <= 1]

    least, most = min(candidates(ratio.subs(x, -y))), max(candidates(ratio.subs(x, 1)))
    c = H.subs(y, 1) / H.subs(y, 0)
    yield vanishes(least - sympy.Rational(2, 3), "μ̂ = 2/3")
    yield vanishes(sympy.expand(most - (5 + sympy.sqrt(5)) / 6), "L̂ = (5 + √5)/6")
    yield holds(1 / c <= least <= most <= c, "1/c ≤ μ̂ ≤ L̂ ≤ c")
