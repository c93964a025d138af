"""Corollary 2: the rate when a sketch is one coordinate, drawn uniformly."""

import numpy as np

from theory_checks._support.rationals import exact, floats
from theory_checks.claims.agreement import core_follows, core_steps_to, same_number
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import (
    ROUND,
    TROUGH,
    UNEVEN_COORDINATES,
    parabola,
    uneven_coordinates,
)
from theory_checks.claims.theorem_2_linear_rate.search import attains_rate_if_round, meets_rate
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import equal, holds, nontrivial, show
from theory_checks.oracles.exact import Bracket, identity, least_ratio, pinv
from theory_checks.strategies.cases import Point, RandomIterate
from theory_checks.strategies.iterates import FUNCTIONS, MILD_QUADRATICS, QUADRATICS, points
from theory_checks.strategies.matrices import coordinate_law
from theory_checks.strategies.preconditions import on_a_quadratic

STATEMENT = PaperStatement(
    "corollary-2",
    about="the rate with one uniform coordinate",
    parts=[Part("Corollary 2, corrected")],
)


def uniformly(case: Point, steps: int = 1) -> RandomIterate:
    """Return so many steps from this point, each along one uniform coordinate."""
    return RandomIterate(case.f, case.x, coordinate_law(case.f.dim), steps)


def alpha_over_d(case: Point) -> Bracket:
    """Return α/d, with α the least wᵀDiag(H)†w / wᵀH†w on Range H."""
    alpha = least_ratio(pinv(exact(np.diag(case.H.diagonal()))), case.H_dagger)
    return Bracket(alpha.lower / case.f.dim, alpha.upper / case.f.dim)


@claim("corollary-2.rho", points(FUNCTIONS))
def uniform_coordinates(case: Point) -> Statements:
    """(83): uniform coordinates step by −gᵢ/L̂Hᵢᵢ, and ρ(x) = α/d, with Diag(H)† in α."""
    run = uniformly(case)
    yield same_number(run.rho, alpha_over_d(case), "ρ = α/d")
    i = int(np.argmax(floats(case.H.diagonal())))
    step = identity(case.f.dim)[i] * case.g[i] / (case.f.L_hat * case.H[i, i])
    yield core_steps_to(run.outcomes[i], case.x - step)
    yield nontrivial(case.f.dim > 1)


@claim(
    "corollary-2.rate", points(QUADRATICS), pinned=[Point(ROUND, [1, 1])], assumes=[on_a_quadratic]
)
def uniform_rate(case: Point) -> Statements:
    """E f(x_k) − f* ≤ (1 − αμ̂/dL̂)^k (f(x₀) − f*). It is attained at H = I."""
    run, rho = uniformly(case, steps=3), alpha_over_d(case).lower
    yield from meets_rate(run, rho)
    yield from attains_rate_if_round(run, rho)
    yield core_follows(run)


@erratum(
    "corollary-2.zero-diagonal",
    points(MILD_QUADRATICS),
    Point(TROUGH, [1, 0]),
    flaw="convention",
    corrected="corollary-2.rho",
)
def diagonal_is_invertible(case: Point) -> Statements:
    """Diag(H)⁻¹ exists under the assumptions of Theorem 2."""
    yield holds(case.H.diagonal().all(), "every Hᵢᵢ > 0", f"diag H = {show(case.H.diagonal())}")


@erratum(
    "corollary-2.proof-denominator",
    points(MILD_QUADRATICS),
    Point(parabola(), [2]),
    flaw="typo",
    corrected="corollary-2.rho",
)
def last_line_of_the_proof(case: Point) -> Statements:
    """‖w‖²_H† = ⟨Hw, w⟩² on Range H, the last step of the proof; here w = g."""
    yield equal(case.newton_decrement, case.square(case.g) ** 2, "‖w‖²_H† = ⟨Hw, w⟩²")


@necessity("corollary-2.needs-uniform", uneven_coordinates(), UNEVEN_COORDINATES)
def rate_without_uniformity(case: RandomIterate) -> Statements:
    """Corollary 2, for coordinates that are not drawn uniformly."""
    yield from meets_rate(case, alpha_over_d(case).lower)
