"""Assumptions 1 to 3, on the families of problems that are said to meet them."""

from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks._support.rationals import floats
from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import (
    FLAT_BOTTOM,
    I2,
    TILTED_BOTTOM,
    TROUGH,
    flat_pairs,
)
from theory_checks.claims.shared.proving import H, M, S, g, proved
from theory_checks.engine.claim import Account, Statements, claim, erratum, necessity
from theory_checks.engine.relations import about_code, at_most, holds, near, nontrivial, show
from theory_checks.oracles.exact import in_range, rank
from theory_checks.oracles.expectations import preserves_null_space
from theory_checks.oracles.rounding import SHORT_SUMS
from theory_checks.strategies.cases import Pair, Point, SketchedIterate
from theory_checks.strategies.iterates import (
    GLMS,
    pairs,
    points,
    range_sketched_iterates,
    singular_quadratics,
    sketched_iterates,
)
from theory_checks.strategies.problems import glms

STATEMENTS = [
    PaperStatement(
        "assumption-1",
        about="f lies between two quadratic models",
        parts=[Part("Assumption 1, on the test problems")],
    ),
    PaperStatement(
        "assumption-2",
        about="the gradient lies in the range of H",
        parts=[Part("Assumption 2, on the test problems")],
    ),
    PaperStatement(
        "assumption-3",
        about="when SᵀHS has the null space of S",
        parts=[Part("Assumption 3: when it holds, and doing without", ["in-range", "not-needed"])],
    ),
]


# The search


def some_constant_fits(case: Pair) -> Statements:
    """Check that some finite L̂ gives (3) at this pair.

    Where ‖z − x‖_H = 0, the constant multiplies 0, and f must stay on its tangent.
    """
    got = f"‖z − x‖_H = 0, but f(z) is {show(case.rise / 2)} above the tangent"
    yield holds(case.square(case.p) > 0 or case.rise <= 0, f"{cite(3)}, for some finite L̂", got)


@claim("assumption-1.smooth", pairs())
def relative_smoothness(case: Pair) -> Statements:
    """(3): f(z) ≤ f(x) + gᵀ(z − x) + L̂‖z − x‖²_H/2, on quadratics and on GLMs with (27)."""
    yield at_most(case.rise, case.f.L_hat * case.square(case.p), cite(3))
    yield nontrivial(case.square(case.p))


@claim("assumption-1.convex", pairs())
def relative_convexity(case: Pair) -> Statements:
    """(4): f(z) ≥ f(x) + gᵀ(z − x) + μ̂‖z − x‖²_H/2, on quadratics and on GLMs with (27)."""
    yield at_most(case.f.mu_hat * case.square(case.p), case.rise, cite(4))
    yield nontrivial(case.square(case.p))


@erratum(
    "assumption-1.bounded-hessian",
    flat_pairs(),
    Pair(FLAT_BOTTOM, [0], [1]),
    flaw="error",
    corrected="proposition-2.stable",
    account=Account(
        wrong="Section 1.1 calls a global bound on the Hessian a stronger assumption than (3), "
        "but a function with a bounded Hessian can fail (3) where that Hessian vanishes.",
        right="The bound gives (3) together with strong convexity.",
        effect="Theorems 2 and 3 are not affected: they assume (3) itself.",
    ),
)
def bounded_hessian_suffices(case: Pair) -> Statements:
    """A global bound H ⪯ M is a stronger assumption than (3), as Section 1.1 says."""
    yield from some_constant_fits(case)


@claim("assumption-2.range", points(singular_quadratics() | glms(loss="rational") | GLMS))
def gradient_in_range(case: Point) -> Statements:
    """g ∈ Range H, on quadratics and on GLMs with u > 0 or λ > 0."""
    yield holds(in_range(case.g, case.H), "g ∈ Range H")
    noise, _ = case.f.sensitivity(case.x)
    yield about_code(near(case.f.core.gradient(floats(case.x)), case.g, SHORT_SUMS * noise, "g"))
    yield nontrivial(case.g.any() and rank(case.H) < case.f.dim)


@erratum(
    "assumption-2.every-glm",
    flat_pairs().map(lambda pair: Point(pair.f, pair.x)),
    Point(TILTED_BOTTOM, [0]),
    flaw="error",
    corrected="assumption-2.range",
    account=Account(
        wrong="Every GLM is said to meet Assumption 2, but with u = λ = 0 the Hessian can "
        "vanish where the gradient does not.",
        right="A GLM meets it if uσ²_max + nλ > 0.",
        effect="Theorems 2 and 3 are not affected, but do not apply to such a GLM.",
    ),
)
def every_glm_has_gradient_in_range(case: Point) -> Statements:
    """g ∈ Range H on every GLM, also with u = λ = 0."""
    yield holds(in_range(case.g, case.H), "g ∈ Range H", f"g = {show(case.g)}, H = {show(case.H)}")


@claim("assumption-3.null-space", sketched_iterates() | range_sketched_iterates())
def sketches_in_range_preserve_null_space(case: SketchedIterate) -> Statements:
    """(6): Null SᵀHS = Null S if Range S ⊂ Range H, and so for every S if H ≻ 0."""
    if in_range(case.S, case.H):
        yield holds(preserves_null_space(case.H, case.S), cite(6))
        yield core_steps_to(case, case.next)
        yield nontrivial(case.S)


@necessity("assumption-3.needs-range", sketched_iterates(), SketchedIterate(TROUGH, [1, 0], I2))
def every_sketch_preserves_null_space(case: SketchedIterate) -> Statements:
    """(6) for every S. Even S = I, Newton's method, breaks it when H is singular."""
    yield holds(preserves_null_space(case.H, case.S), "Null SᵀHS = Null S")


# The proof


v = a.vector("v", "s")


PROOFS = [
    proved(
        "assumption-3.in-range",
        "(6): if Range S ⊂ Range H, then SᵀHSv = 0 only where Sv = 0.",
        S @ v == 0,
        [H @ a.pinv(H) @ S == S, M @ v == 0],
    ),
    proved(
        "assumption-3.not-needed",
        "Without it, Sᵀg is still in Range SᵀHS, so the sketched system has a solution.",
        M @ a.pinv(M) @ S.T @ g == S.T @ g,
    ),
]
