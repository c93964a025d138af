"""Lemmas 1 and 2: a step of the full Newton method descends, and minimises the upper model."""

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core import reference
from theory_checks import algebra as a
from theory_checks._support.rationals import Rational, floats
from theory_checks.algebra import descent, rules
from theory_checks.algebra import objective as o
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared import method
from theory_checks.claims.shared.examples import NOT_SMOOTH, SLOPED_FLAT, parabola
from theory_checks.claims.shared.method import PROVER, chained, link
from theory_checks.claims.shared.proving import H, L, any_g, f, f_next, model, n, proved, z
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import Relation, about_code, at_most, equal, near, nontrivial
from theory_checks.oracles.functions import RidgeSum
from theory_checks.oracles.rounding import newton_step_error
from theory_checks.strategies.cases import Pair, Point
from theory_checks.strategies.iterates import FUNCTIONS, Functions, pairs, points
from theory_checks.strategies.matrices import one_of
from theory_checks.strategies.preconditions import standard
from theory_checks.strategies.problems import point

STATEMENTS = [
    PaperStatement(
        "lemma-1",
        about="a short Newton step does not raise f",
        parts=[Part("Lemma 1, corrected", ["monotone", "level-set"])],
    ),
    PaperStatement(
        "lemma-2",
        about="that step minimises the upper model",
        parts=[
            Part("Lemma 2: the minimiser", ["minimum"]),
            Part("Lemma 2, corrected: that it lies in Q", ["level-set"]),
        ],
    ),
]


# The search


@st.composite
def newton_steps(
    draw: DrawFn, multiples: tuple[float, ...], functions: Functions = FUNCTIONS
) -> Values:
    """Draw a function, a point, and a step length γ at one of these multiples of 1/L̂."""
    f = draw(functions)
    return Values(f=f, x=point(draw, f.dim), gamma=one_of(draw, *multiples) / float(f.L_hat))


def core_takes_newton_step(case: Point, gamma: Rational | None) -> Relation:
    """Check that the reference takes the step (5), where γ = None stands for 1/L̂."""
    f = case.f
    got = reference.newton_step(f.core, floats(case.x), None if gamma is None else float(gamma))
    expected = case.x + case.n * (1 / f.L_hat if gamma is None else gamma)
    allowed = newton_step_error(f, case.x, case.H, case.H_dagger)
    return about_code(near(got, expected, allowed, "x₊"))


def is_short(case: Values) -> bool:
    """0 ≤ γ ≤ 2/L̂."""
    return bool(0 <= case.gamma * case.f.L_hat <= 2)


def descends(case: Values) -> Statements:
    """Check that the Newton step of length γ does not raise f."""
    at = Point(case.f, case.x)
    yield at_most(case.f.value(at.x + case.gamma * at.n), at.value, "f(x₊) ≤ f(x)")
    yield nontrivial(at.n * case.gamma)


@claim(
    "lemma-1.descent",
    newton_steps((1, 0.5, 0.125, 1.5, 1.875)),
    pinned=[Values(f=parabola(), x=[1], gamma=2)],
    assumes=[standard, is_short],
)
def newton_descends(case: Values) -> Statements:
    """Under (3), a Newton step with 0 ≤ γ ≤ 2/L̂ does not raise f, and so stays in Q."""
    yield from descends(case)
    yield core_takes_newton_step(Point(case.f, case.x), case.gamma)


@erratum(
    "lemma-1.any-small-step",
    newton_steps((1, 0.5, -1)),
    Values(f=parabola(), x=[1], gamma=-1),
    flaw="convention",
    corrected="lemma-1.descent",
)
def any_small_step_descends(case: Values) -> Statements:
    """Every γ ≤ 1/L̂ gives descent; γ ≥ 0 is not asked for."""
    yield from descends(case)


@necessity("lemma-1.needs-short-step", newton_steps((1, 2.5)), Values(f=parabola(), x=[1], gamma=3))
def long_steps_descend(case: Values) -> Statements:
    """Descent for γ beyond 2/L̂."""
    yield from descends(case)


@necessity(
    "lemma-1.needs-smoothness",
    newton_steps((1,), NOT_SMOOTH),
    Values(f=parabola("1/4"), x=[1], gamma=4),
)
def descends_without_smoothness(case: Values) -> Statements:
    """Descent at γ = 1/L̂, without (3)."""
    yield from descends(case)


@necessity(
    "lemma-1.needs-convexity", None, Values(f=RidgeSum(["t^2"], ["-1/2"], [[1]]), x=[1], gamma=1)
)
def descends_without_convexity(case: Values) -> Statements:
    """Descent under (3), for f that is not convex."""
    yield from descends(case)


@claim("lemma-2.minimizer", pairs())
def newton_minimises_the_model(case: Pair) -> Statements:
    """x₊ = x − H†g/L̂ minimises T(·, x), and under (3) it lies in Q."""
    f, newton = case.f, case.x + case.n / case.f.L_hat
    yield equal(f.L_hat * case.H @ (newton - case.x), -case.g, "T(·, x) is stationary at x₊")
    yield at_most(case.value - case.T(case.z), case.value - case.T(newton), "T(x₊) ≤ T(z)")
    yield at_most(f.value(newton), case.value, "x₊ ∈ Q")
    yield core_takes_newton_step(case, None)
    yield nontrivial(case.n)


@erratum(
    "lemma-2.level-set",
    points(NOT_SMOOTH),
    Point(parabola("1/4"), [1]),
    flaw="convention",
    corrected="lemma-2.minimizer",
)
def stays_in_level_set(case: Point) -> Statements:
    """x₊ ∈ Q under Assumption 2 alone; (3) is not listed."""
    yield at_most(case.f.value(case.x + case.n / case.f.L_hat), case.value, "f(x₊) ≤ f(x)")


@necessity("lemma-2.needs-range", None, Pair(SLOPED_FLAT, [0, 0], [0, -1]))
def minimises_without_range(case: Pair) -> Statements:
    """x − H†g/L̂ minimises T(·, x), with neither (3) nor Assumption 2."""
    yield at_most(case.T(case.x + case.n / case.f.L_hat), case.T(case.z), "T(x₊) ≤ T(z)")


# The proof


gamma = a.nonnegative("γ")
IS_SHORT = gamma * o.L_hat <= 2
NEWTON_STEP = o.x - gamma * method.w
FULL_STEP = o.x - method.w / o.L_hat

DESCENT = proved(
    "lemma-1.descent",
    "If (3) holds at a Newton step with 0 ≤ γ ≤ 2/L̂, then f does not rise.",
    f_next <= f,
    [f_next <= f + model(-gamma * a.pinv(H) @ any_g, g=any_g), gamma * L <= 2],
)


def does_not_rise() -> rules.Theorem:
    is_short = rules.assumed(IS_SHORT)
    values = {f: o.f(o.x), f_next: o.f(NEWTON_STEP), any_g: method.g, H: method.H, L: o.L_hat}
    smooth = descent.upper_model(PROVER, NEWTON_STEP, is_short)
    return link(DESCENT, values | {gamma: gamma}, smooth, is_short)


PROOFS = [
    chained(
        "lemma-1.monotone",
        "From any x in Q, a Newton step with 0 ≤ γ ≤ 2/L̂ does not raise f. It needs (3) alone.",
        o.f(NEWTON_STEP) <= o.f(o.x),
        [o.in_Q(o.x), IS_SHORT],
        does_not_rise,
        method.names_for(NEWTON_STEP),
    ),
    chained(
        "lemma-1.level-set",
        "Every iterate of such steps lies in Q.",
        o.in_Q(o.iterate(NEWTON_STEP, o.k)),
        [IS_SHORT],
        lambda: descent.iterates_in_Q(
            descent.stays_in_Q(PROVER, NEWTON_STEP, rules.assumed(IS_SHORT))
        ),
        method.names_for(NEWTON_STEP),
    ),
    proved("lemma-2.minimum", "x − H†g/L̂ minimises T(·, x).", model(n / L) <= model(z)),
    chained(
        "lemma-2.level-set",
        "Under (3), it lies in Q if x does.",
        o.in_Q(FULL_STEP),
        [o.in_Q(o.x)],
        lambda: descent.stays_in_Q(PROVER, FULL_STEP),
        method.names_for(FULL_STEP),
    ),
]
