"""Algorithm 1: RSN with a step of 1/L̂, at large sizes and over several steps."""

import numpy as np

import rsn_core
from rsn_core import reference
from theory_checks._support.equations import cite
from theory_checks._support.rationals import floats
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import COORDINATES, ROUND
from theory_checks.direct import tuples
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import at_most, close, equal, nontrivial
from theory_checks.oracles.rounding import rounding
from theory_checks.strategies.cases import RandomIterate, SketchedIterate
from theory_checks.strategies.iterates import MILD_QUADRATICS, random_iterates
from theory_checks.strategies.matrices import LargeHessian, large_hessians, seeds

STATEMENT = PaperStatement(
    "algorithm-1",
    about="RSN with a step of 1/L̂",
    parts=[Part("Algorithm 1, as code")],
)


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
