"""Lemma 3: a step of RSN lowers f."""

from functools import cache

from theory_checks._support.equations import cite
from theory_checks.algebra import descent
from theory_checks.algebra import objective as o
from theory_checks.algebra.expressions import Comparison, Expression
from theory_checks.algebra.rules import Theorem
from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared import method
from theory_checks.claims.shared.examples import NOT_SMOOTH, parabola
from theory_checks.claims.shared.method import chained, link, x_next
from theory_checks.claims.shared.proving import H, K, L, S, any_g, f, f_next, model, norm, proved
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import at_most, equal, nontrivial
from theory_checks.oracles.expectations import preserves_null_space
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import (
    QUADRATICS,
    null_sketched_iterates,
    sketched_iterates,
)
from theory_checks.strategies.preconditions import on_a_quadratic

STATEMENT = PaperStatement(
    "lemma-3",
    about="an RSN step lowers f",
    parts=[
        Part("Lemma 3, with the size of the decrease", ["step", "monotone", "level-set"]),
    ],
)


# The search


def lowers_f(case: SketchedIterate) -> Statements:
    """Check the decrease (48), and that `rsn_core` takes this step."""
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
    sketched_iterates(NOT_SMOOTH),
    SketchedIterate(parabola("1/4"), [1], [[1]]),
)
def descends_without_smoothness(case: SketchedIterate) -> Statements:
    """f(x₊) ≤ f(x), without (3)."""
    yield at_most(case.f.value(case.next), case.value, "f(x₊) ≤ f(x)")


# The proof


SMOOTH_AT_THE_STEP = f_next <= f + model(-K @ any_g / L, g=any_g)  # (3), at z = x₊

DECREASE = proved(
    "lemma-3.decrease",
    "(48): if (3) holds at x₊, then f(x₊) ≤ f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂, with no Assumption 2 or 3.",
    f_next <= f - norm(any_g, K) / (2 * L),
    [SMOOTH_AT_THE_STEP],
)
DESCENT = proved("lemma-3.descent", "Then f(x₊) ≤ f(x).", f_next <= f, [SMOOTH_AT_THE_STEP])

AT_THE_STEP = {
    f: o.f(o.x),
    f_next: o.f(x_next),
    any_g: method.g,
    H: method.H,
    S: method.S,
    L: o.L_hat,
}


def falls_enough(step: Expression) -> Comparison:
    """Return (48), with this step in place of RSN's."""
    return o.f(step) <= o.f(o.x) - norm(method.g, method.K) / (2 * o.L_hat)


@cache
def upper_model() -> Theorem:
    """Return (3) at x₊, which the paper takes for granted before it knows that x₊ lies in Q."""
    return descent.upper_model(method.PROVER, x_next)


@cache
def decrease() -> Theorem:
    return link(DECREASE, AT_THE_STEP, upper_model())


PROOFS = [
    chained(
        "lemma-3.step",
        "(48): from any x in Q, f(x₊) ≤ f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂. Of the assumptions it needs (3) "
        "alone, and it shows that x₊ lies in Q before it uses (3) there.",
        falls_enough(x_next),
        [o.in_Q(o.x)],
        decrease,
    ),
    chained(
        "lemma-3.monotone",
        "So f(x₊) ≤ f(x) from any x in Q.",
        o.f(x_next) <= o.f(o.x),
        [o.in_Q(o.x)],
        lambda: link(DESCENT, AT_THE_STEP, upper_model()),
    ),
    chained(
        "lemma-3.level-set",
        "Every iterate lies in Q, whatever the law of S.",
        o.in_Q(o.iterate(x_next, o.k)),
        [],
        lambda: descent.iterates_in_Q(descent.stays_in_Q(method.PROVER, x_next)),
    ),
]
