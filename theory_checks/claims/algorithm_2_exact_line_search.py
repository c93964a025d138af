"""Algorithm 2: RSN with an exact line search in place of the step 1/L̂."""

import math

from rsn_core import reference
from theory_checks._support.rationals import Vector, exact, floats, rational
from theory_checks.claims.agreement import core_steps_to, lands_on
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import at_most, equal, holds, nontrivial
from theory_checks.oracles.rounding import careful_step_error
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import GLMS, QUADRATICS, sketched_iterates
from theory_checks.strategies.preconditions import on_a_quadratic

STATEMENT = PaperStatement(
    "algorithm-2",
    about="RSN with a line search",
    parts=[Part("Algorithm 2")],
)


TOLERANCE = 1e-6  # what Algorithm 2 is documented to ask of |l(t)/l(0)|


def searched(case: SketchedIterate) -> Vector:
    return exact(reference.line_search_step(case.f.core, floats(case.x), floats(case.S)))


@claim("algorithm-2.derivatives", sketched_iterates())
def derivatives_at_zero(case: SketchedIterate) -> Statements:
    """(85) to (89): l′(0) = −l(0) = gᵀS(SᵀHS)†Sᵀg ≥ 0, and l(0) = 0 only if d = 0."""
    yield equal(case.square(case.direction), -case.g @ case.direction, "l′(0) = −l(0)")
    yield equal(case.decrement > 0, case.direction.any(), "l(0) < 0 unless d = 0")
    yield core_steps_to(case, case.next)
    yield nontrivial(case.decrement)


@claim(
    "algorithm-2.quadratic",
    sketched_iterates(QUADRATICS),
    evidence="numeric",
    assumes=[on_a_quadratic],
    about_code=True,
)
def full_step_on_quadratics(case: SketchedIterate) -> Statements:
    """On a quadratic the search gives t = 1, whatever L̂ is declared."""
    if case.decrement > 0:
        yield lands_on(case, floats(searched(case)), case.x + case.direction)


@claim("algorithm-2.decrease", sketched_iterates(GLMS), evidence="numeric", about_code=True)
def at_least_as_good(case: SketchedIterate) -> Statements:
    """(84), (86): the step ends where l vanishes, and lowers f at least as far as Algorithm 1's.

    So (48) holds for it, and Theorems 2 and 3 carry over.
    """
    if case.decrement == 0:
        return
    f, end, decrement = case.f, searched(case), float(case.decrement)
    # The end is off by t ≤ 1/μ̂ times a step's error, and curvature changes by at most 1/μ̂.
    drift = careful_step_error(case).at() / float(f.mu_hat) ** 2
    noise = drift * (math.sqrt(case.newton_decrement) + drift)
    slope = abs(float(f.gradient(end) @ case.direction))
    yield holds(slope <= TOLERANCE * decrement + noise, "|l(t)| ≤ 10⁻⁶|l(0)|", f"{slope:.3g}")
    slack = rational(noise + TOLERANCE**2 * decrement / float(f.mu_hat))
    fixed_decrease = case.value - f.value(case.next)
    yield at_most(
        fixed_decrease,
        case.value - f.value(end),
        "f falls at least as far as with t = 1/L̂",
        slack=slack,
    )
    yield nontrivial(100 * slack < fixed_decrease)
