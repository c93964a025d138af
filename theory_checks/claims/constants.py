"""Lemma 8 and Proposition 2: where L̂ and μ̂ come from."""

import numpy as np
from hypothesis.strategies import DrawFn

from theory_checks._support.equations import cite
from theory_checks._support.rationals import floats
from theory_checks.claims.examples import FLAT_BOTTOM, parabola
from theory_checks.direct import composite
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, close, equal, holds, nontrivial
from theory_checks.oracles.exact import largest_eigenvalue, least_positive_eigenvalue, rank
from theory_checks.oracles.functions import GLM, Quadratic, RidgeSum
from theory_checks.oracles.losses import FLOATS
from theory_checks.oracles.rounding import rounding
from theory_checks.strategies.cases import Pair, Point
from theory_checks.strategies.iterates import GLMS, MILD_QUADRATICS, pairs, points
from theory_checks.strategies.matrices import integer, one_of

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
    yield close(WEIGHTS @ (2 * (1 - TIMES) * squares), case.rise, allowed, "the integral")
    yield nontrivial(case.square(case.p))


@composite
def quartic_pairs(draw: DrawFn) -> Pair:
    """In Q = [−1, 1] for x²/2 + bx⁴/12, where c = 1 + b. No constant holds on the whole line."""
    b = one_of(draw, 1, 2, 3, 8)
    f = RidgeSum(["t^2", "t^4"], ["1/2", f"{b}/12"], [[1], [1]], 1 + b, f"1/{1 + b}")
    return Pair(f, [integer(draw, -16, 16) / 16], [integer(draw, -16, 16) / 16])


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


@claim("proposition-2.stable", pairs(GLMS))
def smooth_and_strongly_convex(case: Pair) -> Statements:
    """(38) to (40): an L-smooth, μ-strongly convex f is c-stable with c ≤ L/μ."""
    least, most = case.f.hessian_bounds()
    if rank(least) == case.f.dim:
        mu, L = least_positive_eigenvalue(least).lower, largest_eigenvalue(most).upper
        between = mu * (case.p @ case.p) <= case.rise <= L * (case.p @ case.p)
        yield holds(between, "μ‖z − x‖² ≤ 2(f(z) − f(x) − gᵀ(z − x)) ≤ L‖z − x‖²")
        yield at_most(Point(case.f, case.z).square(case.p), L / mu * case.square(case.p), cite(38))
        yield nontrivial(case.p)


@erratum(
    "proposition-2.equality",
    points(MILD_QUADRATICS),
    Point(Quadratic([[1, 0], [0, 2]], [0, 0]), [1, 0]),
    flaw="convention",
    corrected="proposition-2.stable",
)
def stability_equals_condition(case: Point) -> Statements:
    """The maximum (38) equals L/μ. On a quadratic, that maximum is 1."""
    if rank(case.H) == case.f.dim:
        ratio = largest_eigenvalue(case.H).lower / least_positive_eigenvalue(case.H).upper
        yield at_most(ratio, 1, "L/μ = c")


@necessity("proposition-2.needs-strong-convexity", None, Pair(FLAT_BOTTOM, [0], [1]))
def stable_without_strong_convexity(case: Pair) -> Statements:
    """A smooth convex f is c-stable for some c."""
    yield holds(case.square(case.p) > 0, "‖z − x‖_H > 0 for z ≠ x", "H = 0")
