"""Algorithms 1 and 2: RSN with a step of 1/L̂, and with an exact line search."""

import math

import numpy as np
from hypothesis import strategies as st

import rsn_core
from rsn_core import reference
from theory_checks._support.equations import cite
from theory_checks._support.rationals import Vector, exact, floats, rational
from theory_checks.algebra import descent, rules
from theory_checks.algebra import objective as o
from theory_checks.algebra.prover import at
from theory_checks.claims import lemma_3_descent as lemma_3
from theory_checks.claims.agreement import core_steps_to, lands_on
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import COORDINATES, ROUND
from theory_checks.claims.shared.method import chained, follows, x_next
from theory_checks.claims.theorem_2_linear_rate import proof as theorem_2
from theory_checks.claims.theorem_3_sublinear_rate import proof as theorem_3
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import at_most, equal, holds, near, nontrivial
from theory_checks.oracles.rounding import careful_step_error, rounding
from theory_checks.strategies.cases import RandomIterate, SketchedIterate
from theory_checks.strategies.iterates import (
    GLMS,
    MILD_QUADRATICS,
    QUADRATICS,
    random_iterates,
    sketched_iterates,
)
from theory_checks.strategies.matrices import LargeHessian, large_hessians, seeds
from theory_checks.strategies.preconditions import on_a_quadratic

STATEMENTS = [
    PaperStatement(
        "algorithm-1",
        about="RSN with a step of 1/L̂",
        parts=[Part("Algorithm 1, as code")],
    ),
    PaperStatement(
        "algorithm-2",
        about="RSN with a line search",
        parts=[
            Part(
                "Algorithm 2 has the rates of Theorems 2 and 3", ["linear-rate", "sublinear-rate"]
            ),
            Part("Algorithm 2, as code"),
        ],
    ),
]

# Algorithm 1, at large sizes and over several steps


@claim("algorithm-1.large", large_hessians(), evidence="numeric", about_code=True)
def large_steps(case: LargeHessian) -> Statements:
    """Up to d = 200, a step removes the error's projection onto Range H^½S."""
    rng = np.random.default_rng(case.seed + 1)
    S = rng.standard_normal((case.dim, rng.integers(1, min(case.dim, 40) + 1)))
    x = rng.standard_normal(case.dim)
    error, images = case.B.T @ x, case.B.T @ S
    coefficients, _, rank, singular_values = np.linalg.lstsq(images, error)
    f = rsn_core.Quadratic(case.H)
    yield equal((f.L_hat, f.mu_hat), (1, 1), "L̂ = μ̂ = 1 on a quadratic")
    got = case.B.T @ reference.step(f, x, S)
    # H is rounded by ε‖H‖, and the step feels that through ‖(SᵀHS)†‖‖S‖².
    condition = (np.linalg.norm(S, 2) / singular_values[rank - 1]) ** 2
    allowed = rounding(*S.shape) * condition * np.linalg.norm(x)
    yield near(got, error - images @ coefficients, allowed, "H^½(x₊ − x*)")
    yield nontrivial(allowed < 1e-4 * np.linalg.norm(error))


@claim(
    "algorithm-1.fresh-sketches",
    st.tuples(random_iterates(MILD_QUADRATICS, spanning=True, steps=(2, 4)), seeds()),
    evidence="numeric",
    about_code=True,
)
def run_draws_afresh(drawn: tuple[RandomIterate, int]) -> Statements:
    """Line 4: a run takes the generator's next draw for each step."""
    case, seed = drawn
    f, law, x = case.f.core, case.law.core, floats(case.x)
    iterates = reference.run(f, x, 1, case.steps, np.random.default_rng(seed), sketch=law)
    rng, expected = np.random.default_rng(seed), [x]
    for _ in range(case.steps):
        expected.append(reference.step(f, expected[-1], law(f.dim, 1, rng)))
    yield equal(iterates, np.array(expected), "the iterates")
    yield nontrivial(case.g)


@necessity(
    "algorithm-1.needs-fresh-sketches",
    random_iterates(MILD_QUADRATICS, spanning=True, steps=(2, 2)),
    RandomIterate(ROUND, [1, 0], COORDINATES, 2),
)
def one_sketch_is_enough(case: RandomIterate) -> Statements:
    """(15) at k = 2, when the first sketch is used again."""
    f = case.f
    second_steps = (SketchedIterate(f, first.next, first.S).next for first in case.outcomes)
    rate = 1 - case.rho.lower * f.mu_hat / f.L_hat
    yield at_most(case.law.mean(map(f.value, second_steps)), rate**2 * case.gap, cite(15))


# Algorithm 2


SEARCH_TOLERANCE = 1e-6  # what Algorithm 2 is documented to ask of |l(t)/l(0)|


def after_line_search(case: SketchedIterate) -> Vector:
    """Return the point to which the reference Algorithm 2 steps."""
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
        yield lands_on(case, floats(after_line_search(case)), case.x + case.direction)


@claim("algorithm-2.decrease", sketched_iterates(GLMS), evidence="numeric", about_code=True)
def at_least_as_good(case: SketchedIterate) -> Statements:
    """(84), (86): the step ends where l vanishes, and lowers f at least as far as Algorithm 1's.

    So (48) holds for it, and Theorems 2 and 3 carry over.
    """
    if case.decrement == 0:
        return
    f, end, decrement = case.f, after_line_search(case), float(case.decrement)
    # The end is off by t ≤ 1/μ̂ times a step's error, and curvature changes by at most 1/μ̂.
    drift = careful_step_error(case).at() / float(f.mu_hat) ** 2
    noise = drift * (math.sqrt(case.newton_decrement) + drift)
    slope = abs(float(f.gradient(end) @ case.direction))
    yield holds(
        slope <= SEARCH_TOLERANCE * decrement + noise, "|l(t)| ≤ 10⁻⁶|l(0)|", f"{slope:.3g}"
    )
    slack = rational(noise + SEARCH_TOLERANCE**2 * decrement / float(f.mu_hat))
    fixed_decrease = case.value - f.value(case.next)
    yield at_most(
        fixed_decrease,
        case.value - f.value(end),
        "f falls at least as far as with t = 1/L̂",
        slack=slack,
    )
    yield nontrivial(100 * slack < fixed_decrease)


# Algorithm 2: the proof


searched = theorem_2.y  # the best point on a line through x₊, or any other that is as good
NO_WORSE = o.f(searched) <= o.f(x_next)


def for_a_better_step(rate: rules.Theorem) -> rules.Theorem:
    """Return a rate that is proved for any step with (48), for one no worse than Algorithm 1's."""
    falls = follows(lemma_3.falls_enough(searched), rules.assumed(NO_WORSE), lemma_3.decrease())
    return at(rate, {}, rules.generalized(falls))


PROOFS = [
    chained(
        "algorithm-2.linear-rate",
        "(15) holds for any step y that is no worse than Algorithm 1's, as an exact search is.",
        descent.linear_bound(searched, theorem_2.SHARE),
        [*theorem_2.RHO, o.on_Q(NO_WORSE)],
        lambda: for_a_better_step(theorem_2.rate_of_any_step()),
    ),
    chained(
        "algorithm-2.sublinear-rate",
        "So does Theorem 3, with k + 3 in place of k.",
        theorem_3.bound(searched, 4),
        [*theorem_3.RHO_AND_RADIUS, o.on_Q(NO_WORSE)],
        lambda: for_a_better_step(theorem_3.rate_of_any_step()),
    ),
]
