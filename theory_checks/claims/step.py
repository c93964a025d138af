"""Algorithm 1 and Lemmas 3 and 4: a step descends, and is a projected Newton step."""

import numpy as np

import rsn_core
from rsn_core import reference
from theory_checks._support.equations import cite
from theory_checks._support.rationals import floats
from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.examples import COORDINATES, ROUND, SLOPED_FLAT, parabola
from theory_checks.direct import tuples
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, close, equal, holds, nontrivial
from theory_checks.oracles.exact import in_range, product
from theory_checks.oracles.expectations import preserves_null_space
from theory_checks.oracles.rounding import rounding
from theory_checks.strategies.cases import RandomIterate, SketchedIterate
from theory_checks.strategies.iterates import (
    MILD_QUADRATICS,
    QUADRATICS,
    misdeclared_quadratics,
    null_sketched_iterates,
    random_iterates,
    sketched_iterates,
)
from theory_checks.strategies.matrices import LargeHessian, large_hessians, seeds
from theory_checks.strategies.preconditions import on_a_quadratic


def lowers_f(case: SketchedIterate) -> Statements:
    decrease = case.value - case.f.value(case.next)
    yield at_most(case.decrement / (2 * case.f.L_hat), decrease, cite(48))
    yield core_steps_to(case, case.next)
    yield nontrivial(case.decrement)


@claim("lemma-3.decrease", sketched_iterates())
def step_lowers_the_objective(case: SketchedIterate) -> Statements:
    """(48): f(x₊) ≤ f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂. So f never rises, and the iterates stay in Q."""
    if preserves_null_space(case.H, case.S):
        yield from lowers_f(case)


@claim("lemma-3.without-assumption-3", null_sketched_iterates())
def decrease_without_assumption_3(case: SketchedIterate) -> Statements:
    """(48) holds for sketches that break Assumption 3 too."""
    yield from lowers_f(case)
    yield nontrivial(not preserves_null_space(case.H, case.S))


@claim("lemma-3.attained", sketched_iterates(QUADRATICS), assumes=[on_a_quadratic])
def decrease_on_quadratics(case: SketchedIterate) -> Statements:
    """On a quadratic the decrease is 2 − 1/L̂ times that of (48): an equality at L̂ = 1."""
    L = case.f.L_hat
    decrease, promised = case.value - case.f.value(case.next), case.decrement / (2 * L)
    yield equal(decrease, (2 - 1 / L) * promised, "f falls by (2 − 1/L̂)gᵀS(SᵀHS)†Sᵀg/2L̂")
    yield from lowers_f(case)


@necessity(
    "lemma-3.needs-smoothness",
    sketched_iterates(misdeclared_quadratics(("1/4", "3/4"))),
    SketchedIterate(parabola("1/4"), [1], [[1]]),
)
def descends_without_smoothness(case: SketchedIterate) -> Statements:
    """f(x₊) ≤ f(x), without (3)."""
    yield at_most(case.f.value(case.next), case.value, "f(x₊) ≤ f(x)")


@claim("lemma-4.projection", sketched_iterates())
def is_a_projection(case: SketchedIterate) -> Statements:
    """(7): P = S(SᵀHS)†SᵀH projects onto Range S up to Null H, orthogonally in the H-seminorm."""
    H, S, P = case.H, case.S, product(case.K, case.H)
    yield equal(product(P, P), P, "P² = P")
    yield equal(product(H, P), product(P.T, H), "HP = PᵀH")
    yield equal(product(H, P, S), product(H, S), "P fixes Range S, up to Null H")
    yield holds(in_range(P, S), "Range P ⊂ Range S")
    yield core_steps_to(case, case.next)
    yield nontrivial(P)


@claim("lemma-4.newton-step", sketched_iterates())
def projects_the_newton_step(case: SketchedIterate) -> Statements:
    """(8), (9): Hn = −g, and x₊ = x + Pn/L̂."""
    projected = case.x + case.K @ (case.H @ case.n) / case.f.L_hat
    yield equal(case.H @ case.n, -case.g, cite(9))
    yield equal(case.next, projected, cite(8))
    yield core_steps_to(case, projected)
    yield nontrivial(case.decrement)


@erratum(
    "lemma-4.proof-sign",
    sketched_iterates(),
    SketchedIterate(parabola(), [1], [[1]]),
    flaw="typo",
    corrected="lemma-4.newton-step",
)
def last_line_of_the_proof(case: SketchedIterate) -> Statements:
    """Pn = +S(SᵀHS)†Sᵀg, the last line of the proof."""
    yield equal(case.K @ case.H @ case.n, case.K @ case.g, "Pn = S(SᵀHS)†Sᵀg")


@necessity("lemma-4.needs-range", None, SketchedIterate(SLOPED_FLAT, [0, 0], [[1], [1]]))
def projects_without_range(case: SketchedIterate) -> Statements:
    """(8), with neither Assumption 1 nor Assumption 2."""
    yield equal(case.next, case.x + case.K @ case.H @ case.n / case.f.L_hat, cite(8))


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
    yield close(got, error - images @ coefficients, allowed, "H^½(x₊ − x*)")
    yield nontrivial(allowed < 1e-4 * np.linalg.norm(error))


@claim(
    "algorithm-1.fresh-sketches",
    tuples(random_iterates(MILD_QUADRATICS, spanning=True, steps=(2, 4)), seeds()),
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
