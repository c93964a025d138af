"""Proposition 2: a smooth and strongly convex function is c-stable, and so meets Assumption 1."""

from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import FLAT_BOTTOM
from theory_checks.claims.shared.proving import H, Id, norm, proved, z
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, holds, nontrivial
from theory_checks.oracles.exact import largest_eigenvalue, least_positive_eigenvalue, rank
from theory_checks.oracles.functions import Quadratic
from theory_checks.strategies.cases import Pair, Point
from theory_checks.strategies.iterates import GLMS, MILD_QUADRATICS, pairs, points

STATEMENT = PaperStatement(
    "proposition-2",
    about="smooth and strongly convex is enough",
    parts=[
        Part("Proposition 2, corrected: μI ⪯ H ⪯ LI gives c ≤ L/μ", ["stable"]),
        Part(
            "Proposition 2: c-stability gives Assumption 1",
            ["lemma-8.proved-upper", "lemma-8.proved-lower"],
        ),
        Part("Proposition 2, corrected: from (39) and (40), with no bounds on H"),
    ],
)


# The search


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


# The proof


H_z, L, mu = a.psd("H′", "d"), a.positive("L"), a.positive("μ")

STABLE = proved(
    "proposition-2.stable",
    "(38): if μI ⪯ H at one point and H′ ⪯ LI at another, then ‖z‖²_H′ ≤ (L/μ)‖z‖²_H.",
    norm(z, H_z) <= L / mu * norm(z),
    [mu * Id <= H, H_z <= L * Id],
)
