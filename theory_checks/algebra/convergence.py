"""Prove that a method converges: the paper's objective, and the lemmas that every proof needs.

A step is the next point, written in terms of x, `gradient(x)`, `hessian(x)` and random variables.
All that is known of f comes from these lemmas, so pass them to `decide` as `using`.
"""

from collections.abc import Callable, Iterable
from typing import Any

from theory_checks._support.errors import InputError
from theory_checks.algebra import descent, rules
from theory_checks.algebra.decisions import TIMEOUT, Decision, decided, lemmas_for
from theory_checks.algebra.expressions import Comparison, Expression, as_expression
from theory_checks.algebra.objective import (
    L_hat,
    f,
    gap,
    gradient,
    hessian,
    in_Q,
    model,
    mu_hat,
    point,
    x,
    x0,
    x_star,
)
from theory_checks.algebra.prover import Prover, written
from theory_checks.algebra.rules import Theorem
from theory_checks.algebra.statements import Statement

__all__ = [
    "L_hat",
    "constants",
    "convexity",
    "f",
    "gap",
    "gap_bound",
    "gradient",
    "hessian",
    "in_range",
    "linear_rate",
    "minimum",
    "mu_hat",
    "upper_model",
    "x",
    "x0",
    "x_star",
]

PATIENCE = 120  # seconds for a known lemma, which a busy machine must not leave open


def in_range(y: Expression = x) -> Decision:
    """Return Assumption 2 as a lemma: H(y)H(y)†g(y) = g(y)."""
    return _axiom("Assumption 2", y=y)


def minimum(y: Expression = x) -> Decision:
    """Return the lemma f(x*) ≤ f(y)."""
    return _axiom("minimum", y=y)


def convexity(z: Expression, y: Expression = x) -> Decision:
    """Return the lemma that f(z) lies above the tangent at y."""
    return _axiom("convexity", y=y, z=z)


def constants() -> Decision:
    """Return the lemma μ̂ ≤ L̂, from Assumption 1."""
    return _axiom("(4): constants")


def gap_bound() -> Decision:
    """Return the lemma (47), which comes from (4): f(x) − f(x*) ≤ gᵀH†g/2μ̂ for x in Q."""
    statement = Statement.of(descent.GAP_BOUND, [in_Q(x)])
    return _decided(statement, descent.gap_bound, PATIENCE)


def upper_model(
    step: Expression,
    given: Iterable[Comparison] = (),
    *,
    using: Iterable[Decision] = (),
    timeout: float = TIMEOUT,
) -> Decision:
    """Decide (3) at a step from x in Q: f(step) ≤ f(x) + gᵀp + L̂‖p‖²_H/2, with p = step − x.

    The paper assumes (3) within Q alone, so this proves that the step stays there. For that, the
    right side must be at most f(x), and p must be 0 wherever gᵀp is. The other parameters are
    those of `decide`.
    """
    goal = f(step) <= model(step, x, L_hat)
    facts = _facts(goal, given, using)
    statement = Statement.joined(goal, [in_Q(x), *_hypotheses(facts)])
    return _decided(statement, lambda prover: descent.upper_model(prover, step, *facts), timeout)


def linear_rate(
    step: Expression,
    share: Any,
    given: Iterable[Comparison] = (),
    *,
    using: Iterable[Decision] = (),
    timeout: float = TIMEOUT,
) -> Decision:
    """Decide that E[f(x_k)] − f(x*) ≤ (1 − share)^k (f(x₀) − f(x*)) for the iterates of a step.

    Three things must follow from `given` and `using`, for x in Q: f(step) ≤ f(x), share ≤ 1, and
    E[gap(step)] ≤ (1 − share)·gap(x). In the result, a hypothesis about x or about a random
    variable is one for all x in Q. Each step draws anew, and any other variable is one constant.
    """
    share = as_expression(share)
    if not share.is_number or share.mentions & rules.VARYING:
        raise InputError(
            f"the share is a number that depends neither on x nor on a law, unlike {share}. "
            "Declare a constant, and give an inequality that bounds the share by it"
        )
    goal = descent.linear_bound(step, share)
    facts = _facts(goal, given, using)
    statement = Statement.joined(goal, rules.at_every_x(_hypotheses(facts)))
    return _decided(statement, lambda p: descent.linear_rate(p, step, share, *facts), timeout)


def _axiom(name: str, **points: Expression) -> Decision:
    theorem = rules.by_axiom(name, {key: point(y) for key, y in points.items()}, [])
    return _decided(Statement.joined(theorem.goal, []), lambda _: theorem, PATIENCE)


def _facts(
    goal: Comparison, given: Iterable[Comparison], using: Iterable[Decision]
) -> list[Theorem]:
    """Return a user's hypotheses and lemmas as theorems."""
    *hypotheses, goal = Statement.of(goal, given).relations
    return [*map(rules.assumed, hypotheses), *lemmas_for([*hypotheses, goal], using)]


def _hypotheses(facts: list[Theorem]) -> list[Comparison]:
    return [h for fact in facts for h in fact.given.values()]


def _decided(statement: Statement, proof: Callable[[Prover], Theorem], timeout: float) -> Decision:
    return decided(statement, timeout, written(statement, proof))
