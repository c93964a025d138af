"""The search for a counterexample to Theorem 2, and to each step of its proof."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from theory_checks._support.equations import cite
from theory_checks._support.rationals import Rational, rational
from theory_checks.claims.agreement import core_follows
from theory_checks.claims.lemma_6_7_rho.search import meets_assumption_3
from theory_checks.claims.shared.examples import (
    COORDINATES,
    FIRST_ONLY,
    FULL,
    NOT_SMOOTH,
    ROUND,
    parabola,
)
from theory_checks.claims.shared.proving import to_sympy
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, equal, holds, nontrivial, show
from theory_checks.oracles.exact import identity, is_psd, null_basis, pinv, product
from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import Quadratic
from theory_checks.oracles.losses import PRECISE, from_precise, precise
from theory_checks.oracles.rounding import GAP_NOISE
from theory_checks.strategies.cases import Point, RandomIterate, SketchedIterate
from theory_checks.strategies.iterates import (
    MILD_QUADRATICS,
    QUADRATICS,
    SMALL_GLMS,
    misdeclared_quadratics,
    points,
    random_iterates,
    singular_quadratics,
    square_sketched_iterates,
)
from theory_checks.strategies.matrices import coordinate_law
from theory_checks.strategies.preconditions import (
    draws_coordinates_uniformly,
    few_steps,
    on_a_quadratic,
    standard,
)
from theory_checks.strategies.problems import point


def meets_rate(case: RandomIterate, rho: Rational) -> Statements:
    """Check (15) on a quadratic for each k up to `case.steps`, with this number for ρ."""
    rate = 1 - rho * case.f.mu_hat / case.f.L_hat
    promise = f"{cite(15)}, with ρ = {show(rho)}"
    for k in range(1, case.steps + 1):
        yield at_most(case.gaps[k], rate**k * case.gaps[0], f"{promise} and k = {k}")
    yield nontrivial(case.gaps[0] * rho)


def attains_rate_if_round(case: RandomIterate, rho: Rational) -> Statements:
    """Check that (15) is an equality, if H = I and L̂ = μ̂ = 1."""
    if is_round(case):
        yield equal(case.gaps[-1], (1 - rho) ** case.steps * case.gap, f"equality in {cite(15)}")


def reached_accuracy(case: RandomIterate, progress: Rational) -> Rational:
    """Return the least ε for which k ≥ log(1/ε)/progress holds at k = `case.steps`."""
    return from_precise(PRECISE.exp(-precise(case.steps * progress)))


@claim("theorem-2.gap", points())
def gap_bound(case: Point) -> Statements:
    """(47): f(x) − f* ≤ ‖g‖²_H†/2μ̂."""
    yield at_most(case.gap, case.newton_decrement / (2 * case.f.mu_hat), cite(47))
    yield nontrivial(case.gap > 0)


@claim("theorem-2.expected-decrease", random_iterates())
def expected_decrease(case: RandomIterate) -> Statements:
    """(49), (51): E f(x₊) ≤ f(x) − ‖g‖²_G/2L̂, and ‖g‖²_G ≥ ρ(x)‖g‖²_H†."""
    seen = case.g @ case.G @ case.g
    yield at_most(seen / (2 * case.f.L_hat), case.expected_decrease, cite(49))
    yield at_most(case.rho.lower * case.newton_decrement, seen, cite(51))
    yield core_follows(case)
    yield nontrivial(seen)


@claim("theorem-2.one-step", random_iterates(spanning=True))
def one_step(case: RandomIterate) -> Statements:
    """(54): E f(x₊) − f* ≤ (1 − ρ(x)μ̂/L̂)(f(x) − f*)."""
    share = case.rho.lower * case.f.mu_hat / case.f.L_hat
    yield at_most(share * case.gap, case.expected_decrease, cite(54))
    yield core_follows(case)
    yield nontrivial(share * case.gap > 0)


@claim(
    "theorem-2.rate",
    random_iterates(QUADRATICS, spanning=True, steps=(1, 6)),
    assumes=[on_a_quadratic],
)
def linear_rate(case: RandomIterate) -> Statements:
    """(15): E f(x_k) − f* ≤ (1 − ρμ̂/L̂)^k (f(x₀) − f*), with the exact mean on quadratics."""
    yield from meets_rate(case, case.rho.lower)
    yield core_follows(case)


@claim(
    "theorem-2.tree",
    random_iterates(SMALL_GLMS, spanning=True, steps=(2, 2)),
    evidence="numeric",
    assumes=[standard, few_steps],
)
def rate_on_glms(case: RandomIterate) -> Statements:
    """(15) on GLMs, over every sequence of two sketches, with a bound on ρ that holds on all Q."""
    bound = (1 - case.least_rho * case.f.mu_hat / case.f.L_hat) ** case.steps * case.gap
    slack = rational(GAP_NOISE) * (1 + case.value)
    yield at_most(case.tree_gap(), bound, cite(15), slack=slack)
    yield core_follows(case)
    yield nontrivial(case.gap - bound > 100 * slack)


@st.composite
def round_problems(draw: DrawFn) -> RandomIterate:
    """Draw a start on ‖x‖²/2, with a law of s < d uniform coordinates."""
    d = draw(st.integers(2, 5))
    law = coordinate_law(d, draw(st.integers(1, d - 1)))
    return RandomIterate(
        Quadratic(identity(d), [0] * d), point(draw, d), law, draw(st.integers(1, 4))
    )


def is_round(case: RandomIterate) -> bool:
    """H = I and L̂ = μ̂ = 1."""
    return case.f.L_hat == case.f.mu_hat and bool((identity(case.f.dim) == case.H).all())


@claim(
    "theorem-2.attained",
    round_problems(),
    assumes=[on_a_quadratic, is_round, draws_coordinates_uniformly],
)
def bound_is_attained(case: RandomIterate) -> Statements:
    """At H = I with s coordinates, ρ = s/d and (15) is an equality for every k."""
    _, d, s = case.law.matrices.shape
    yield equal(case.rho.lower, rational(s) / d, "ρ = s/d")
    yield from attains_rate_if_round(case, case.rho.lower)
    yield from meets_rate(case, case.rho.lower)
    yield core_follows(case)


SINGULAR_STARTS = random_iterates(singular_quadratics(), steps=(1, 3))


@st.composite
def null_laws(draw: DrawFn) -> RandomIterate:
    """Draw a start whose law breaks Assumption 3: each sketch has a column from Null H too."""
    case = draw(SINGULAR_STARTS)
    widened = [np.column_stack([null_basis(case.H)[:, 0], S]) for S in case.law.matrices]
    return RandomIterate(case.f, case.x, Law(case.law.probabilities, widened), case.steps)


@claim("theorem-2.without-assumption-3", null_laws(), assumes=[on_a_quadratic])
def rate_without_assumption_3(case: RandomIterate) -> Statements:
    """(15) for laws that break Assumption 3. The proof cites it, but does not need it."""
    yield from meets_rate(case, case.rho.lower)
    yield nontrivial(not meets_assumption_3(case))
    yield core_follows(case)


@claim(
    "theorem-2.complexity",
    random_iterates(QUADRATICS, spanning=True, steps=(0, 6)),
    assumes=[on_a_quadratic],
)
def complexity(case: RandomIterate) -> Statements:
    """(16): k ≥ (L̂/ρμ̂) log((f(x₀) − f*)/ε) steps give E f(x_k) − f* ≤ ε."""
    progress = case.rho.lower * case.f.mu_hat / case.f.L_hat
    yield at_most(case.gaps[-1], reached_accuracy(case, progress) * case.gap, cite(16))
    yield nontrivial(case.gap * case.steps)


@erratum(
    "theorem-2.G-exists",
    None,
    Values(H=[[1, 0], [0, 0]], growth=2),
    flaw="convention",
    corrected="lemma-6.range",
    evidence="symbolic",
)
def G_exists(case: Values) -> Statements:
    """G is finite under Assumptions 1 to 3; here for S = (1, growthʲ) with probability 2⁻ʲ."""
    import sympy

    j = sympy.Symbol("j", positive=True, integer=True)
    H = sympy.Matrix([[to_sympy(entry) for entry in row] for row in case.H])
    S = sympy.Matrix([1, to_sympy(case.growth) ** j])
    term = S[1] ** 2 / (S.T * H * S)[0] / 2**j
    ratio = sympy.limit(sympy.powsimp(term.subs(j, j + 1) / term), j, sympy.oo)
    yield holds(ratio < 1, "a finite G₂₂", f"G₂₂ = Σ {term} diverges; E[P̂] stays finite")


@erratum(
    "theorem-2.strict",
    random_iterates(QUADRATICS, spanning=True, steps=(0, 2)),
    RandomIterate(parabola(), [1], FULL, 0),
    flaw="typo",
    corrected="theorem-2.complexity",
)
def strict_complexity(case: RandomIterate) -> Statements:
    """(16) with "< ε", also at k = 0."""
    epsilon = reached_accuracy(case, case.rho.lower * case.f.mu_hat / case.f.L_hat) * case.gap
    if epsilon > 0:
        yield holds(case.gaps[-1] < epsilon, "a gap below ε", f"the gap is ε = {show(epsilon)}")


@erratum(
    "theorem-2.transpose",
    square_sketched_iterates(),
    SketchedIterate(ROUND, [1, 0], [[0, -1], [1, 0]]),
    flaw="typo",
    corrected="lemma-6.range",
)
def G_as_printed(case: SketchedIterate) -> Statements:
    """G = E[S(SᵀHS)†S], which lacks a transpose, gives ρ ≥ 0."""
    G = product(case.S, pinv(product(case.S.T, case.H, case.S)), case.S)
    yield holds(is_psd(product(case.H, G + G.T, case.H)), "ρ ≥ 0", f"G = {show(G)}")


@necessity(
    "theorem-2.needs-smoothness",
    random_iterates(NOT_SMOOTH),
    RandomIterate(parabola("1/4", "1/4"), [1], FULL),
)
def rate_without_smoothness(case: RandomIterate) -> Statements:
    """(15), without (3)."""
    yield from meets_rate(case, case.rho.lower)


@necessity(
    "theorem-2.needs-convexity",
    random_iterates(misdeclared_quadratics(("2", "3/2"))),
    RandomIterate(parabola(2, 2), [1], FULL),
)
def rate_without_convexity(case: RandomIterate) -> Statements:
    """(15), without (4)."""
    yield from meets_rate(case, case.rho.lower)


@necessity(
    "theorem-2.needs-positive-rho",
    random_iterates(MILD_QUADRATICS),
    RandomIterate(ROUND, [0, 1], FIRST_ONLY),
)
def progress_without_rho(case: RandomIterate) -> Statements:
    """Away from the optimum the mean gap falls, without ρ > 0."""
    if case.gap > 0:
        yield holds(case.expected_decrease > 0, "progress", "no sketch moves x")


@necessity(
    "theorem-2.needs-expectation",
    random_iterates(MILD_QUADRATICS, spanning=True),
    RandomIterate(ROUND, [1, 0], COORDINATES),
)
def rate_on_every_path(case: RandomIterate) -> Statements:
    """(15) for every draw, and not only on average."""
    bound = (1 - case.rho.lower * case.f.mu_hat / case.f.L_hat) * case.gap
    for outcome in case.outcomes:
        yield at_most(
            case.f.value(outcome.next), bound, f"{cite(15)}, for the one draw S = {show(outcome.S)}"
        )
