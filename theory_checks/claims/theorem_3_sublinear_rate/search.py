"""The search for a counterexample to Theorem 3, and to each step of its proof."""

from theory_checks._support.equations import cite
from theory_checks._support.rationals import Rational, rational
from theory_checks.claims.agreement import core_follows
from theory_checks.claims.shared.examples import FULL, NOT_SMOOTH, parabola
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, nontrivial
from theory_checks.oracles.exact import identity, rank
from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import GLM, Quadratic
from theory_checks.strategies.cases import Point, RandomIterate
from theory_checks.strategies.iterates import QUADRATICS, points, random_iterates
from theory_checks.strategies.matrices import coordinate_law
from theory_checks.strategies.preconditions import on_a_quadratic, some_steps, spanning

RUNS = random_iterates(QUADRATICS, spanning=True, steps=(1, 6))
NEWTON_RUNS = RUNS.map(lambda c: RandomIterate(c.f, c.x, Law([1], [identity(c.f.dim)]), c.steps))


def radius_squared(case: RandomIterate) -> Rational:
    """Return R² of (17). On a quadratic, Q is the H-ball through x₀ about the minimiser."""
    return 2 * case.gap


def bound(case: RandomIterate) -> Rational:
    """Return 2L̂R²/ρk, the bound of Theorem 3."""
    return 2 * case.f.L_hat * radius_squared(case) / (case.rho.lower * case.steps)


def meets_sharpened_bound(case: RandomIterate) -> Statements:
    """Check the mean gap on a quadratic against 1/4e of the bound.

    The bound itself would pass with a constant ten times too small. On a quadratic the gap is at
    most e^−u of the first, with u = kρ/L̂. That is ue^−u/4 ≤ 1/4e of the bound, and H = I comes as
    near to this as one likes.
    """
    sharpened = bound(case) / (4 * rational("2718/1000"))
    yield at_most(case.gaps[-1], sharpened, "E f(x_k) − f* ≤ (2L̂R²/ρk)/4e")
    yield nontrivial(case.gap)


def is_newton(case: RandomIterate) -> bool:
    """Every S is invertible."""
    return all(rank(S) == case.f.dim for S in case.law.matrices)


# At k = d the sharpened bound is nearly reached.
FIVE_COORDINATES = RandomIterate(Quadratic(identity(5), [0] * 5), [1] * 5, coordinate_law(5), 5)


@claim(
    "theorem-3.rate",
    RUNS,
    pinned=[FIVE_COORDINATES],
    assumes=[on_a_quadratic, spanning, some_steps],
)
def sublinear_rate(case: RandomIterate) -> Statements:
    """E f(x_k) − f* ≤ 2L̂R²/ρk for k ≥ 1. It is tried on quadratics, and held to 1/4e of that."""
    yield from meets_sharpened_bound(case)
    yield core_follows(case)


@claim("theorem-3.decrease", random_iterates(spanning=True))
def decrease(case: RandomIterate) -> Statements:
    """(52), (55): ρ(x)‖g‖²_H† ≤ 2L̂(f(x) − E f(x₊))."""
    promised = case.rho.lower * case.newton_decrement
    yield at_most(promised, 2 * case.f.L_hat * case.expected_decrease, cite(52))
    yield core_follows(case)
    yield nontrivial(promised)


FAR_UP_A_SLOPE = Point(GLM([[1], [1]], [1, -1], "logistic", "1/65536"), [64])


@claim("theorem-3.gap", points(), pinned=[FAR_UP_A_SLOPE])
def gap_by_radius(case: Point) -> Statements:
    """(58): f(x) − f* ≤ ‖g‖_H† ‖x − x*‖_H.

    Quadratics reach half of it, and the pinned GLM nearly all.
    """
    if case.gap > 0:
        distance = case.square(case.x - case.f.minimizer)
        yield at_most(
            case.gap**2, case.newton_decrement * distance, "(f(x) − f*)² ≤ ‖g‖²_H†‖x − x*‖²_H"
        )


@claim("theorem-3.recurrence", RUNS, assumes=[on_a_quadratic])
def recurrence(case: RandomIterate) -> Statements:
    """(59), (60): cδ_k² ≤ δ_k − δ_k₊₁ and c ≤ 1/δ_k₊₁ − 1/δ_k, for the mean gap δ and c = ρ/2L̂R².
    It is tried on quadratics, and held to four times that c, which they attain.
    """
    if case.gap > 0:
        c = 4 * case.rho.lower / (2 * case.f.L_hat * radius_squared(case))
        for before, after in zip(case.gaps, case.gaps[1:], strict=False):
            yield at_most(c * before**2, before - after, cite(59))
            if after > 0:
                yield at_most(c, 1 / after - 1 / before, cite(60))
        yield core_follows(case)


@claim("theorem-3.newton", NEWTON_RUNS, assumes=[on_a_quadratic, is_newton, some_steps])
def newton_complexity(case: RandomIterate) -> Statements:
    """Newton's method reaches ε within 2L̂R²/ε steps; on quadratics, within 1/4e of that."""
    yield from meets_sharpened_bound(case)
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
    printed = (2 * case.f.L_hat / case.steps) ** 2 * radius_squared(case)
    yield at_most(case.gaps[-1] ** 2, printed, "(f(x_k) − f*)² ≤ (2L̂R/k)²")


@necessity(
    "theorem-3.needs-smoothness",
    random_iterates(NOT_SMOOTH, spanning=True),
    RandomIterate(parabola("1/4"), [1], FULL),
)
def rate_without_smoothness(case: RandomIterate) -> Statements:
    """Theorem 3, without (3)."""
    yield at_most(case.gaps[-1], bound(case), "E f(x_k) − f* ≤ 2L̂R²/ρk")
