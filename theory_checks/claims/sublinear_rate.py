"""Theorem 3. Quadratics come no nearer to its bound than 1/4e, so its proof is checked too."""

from theory_checks.claims.agreement import core_follows
from theory_checks.claims.examples import FULL, parabola
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, nontrivial
from theory_checks.oracles.exact import identity
from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import Quadratic
from theory_checks.rationals import Rational
from theory_checks.strategies.cases import Point, RandomIterate
from theory_checks.strategies.iterates import (
    QUADRATICS,
    misdeclared_quadratics,
    points,
    random_iterates,
)

RUNS = random_iterates(QUADRATICS, spanning=True, steps=(1, 6))
NEWTON_RUNS = RUNS.map(lambda c: RandomIterate(c.f, c.x, Law([1], [identity(c.f.dim)]), c.steps))


def radius_squared(case: RandomIterate) -> Rational:
    """R² of (17). On a quadratic, Q is the H-ball through x₀ about the minimiser."""
    return 2 * case.gap


def meets_bound(case: RandomIterate) -> Statements:
    bound = 2 * case.f.L_hat * radius_squared(case) / (case.rho.lower * case.steps)
    yield at_most(case.gaps[-1], bound, "E f(x_k) − f* ≤ 2L̂R²/ρk")
    yield nontrivial(case.gap)


@claim("theorem-3.rate", RUNS)
def sublinear_rate(case: RandomIterate) -> Statements:
    """E f(x_k) − f* ≤ 2L̂R²/ρk for k ≥ 1, with no use of μ̂."""
    yield from meets_bound(case)
    yield core_follows(case)


@claim("theorem-3.decrease", random_iterates(spanning=True))
def decrease(case: RandomIterate) -> Statements:
    """(52), (55): ρ(x)‖g‖²_H† ≤ 2L̂(f(x) − E f(x₊))."""
    promised = case.rho.lower * case.newton_decrement
    yield at_most(promised, 2 * case.f.L_hat * case.expected_decrease, "(52)")
    yield core_follows(case)
    yield nontrivial(promised)


@claim("theorem-3.gap", points())
def gap_by_radius(case: Point) -> Statements:
    """(58): f(x) − f* ≤ ‖g‖_H† ‖x − x*‖_H."""
    if case.gap > 0:
        distance = case.square(case.x - case.f.minimizer)
        yield at_most(case.gap**2, case.newton_decrement * distance, "(58), squared")


@claim("theorem-3.recurrence", RUNS)
def recurrence(case: RandomIterate) -> Statements:
    """(59), (60): the mean gap δ obeys cδ_k² ≤ δ_k − δ_k₊₁ and 1/δ_k₊₁ − 1/δ_k ≥ c = ρ/2L̂R²."""
    if case.gap > 0:
        c = case.rho.lower / (2 * case.f.L_hat * radius_squared(case))
        for before, after in zip(case.gaps, case.gaps[1:], strict=False):
            yield at_most(c * before**2, before - after, "(59)")
            if after > 0:
                yield at_most(c, 1 / after - 1 / before, "(60)")
        yield core_follows(case)


@claim("theorem-3.newton", NEWTON_RUNS)
def newton_complexity(case: RandomIterate) -> Statements:
    """Newton's method reaches ε within 2L̂R²/ε steps."""
    yield from meets_bound(case)
    yield core_follows(case)


@erratum(
    "theorem-3.radius",
    NEWTON_RUNS,
    RandomIterate(Quadratic([[4096]], [0], 2), [1], FULL),
    flaw="typo",
    corrected="theorem-3.newton",
)
def newton_complexity_as_printed(case: RandomIterate) -> Statements:
    """Newton's method needs O(L̂R/ε) steps; here 2L̂R/ε. Scaling f up defeats any constant."""
    bound = (2 * case.f.L_hat / case.steps) ** 2 * radius_squared(case)
    yield at_most(case.gaps[-1] ** 2, bound, "(f(x_k) − f*)² ≤ (2L̂R/k)²")


@necessity(
    "theorem-3.needs-smoothness",
    random_iterates(misdeclared_quadratics(("1/4", "3/4")), spanning=True),
    RandomIterate(parabola("1/4"), [1], FULL),
)
def rate_without_smoothness(case: RandomIterate) -> Statements:
    """Theorem 3, without (3)."""
    yield from meets_bound(case)
