"""A special case of a statement that has fixed matrices alone, and so can be evaluated.

Its random variables get a finite law, with a variable for each outcome, and f is a quadratic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from flint import fmpq

from theory_checks._support.errors import InputError
from theory_checks.algebra import expressions as a
from theory_checks.algebra import objective as o
from theory_checks.algebra.expressions import Comparison, Expression, leaf, plain_data
from theory_checks.algebra.operations import mapped, on_both_sides, replacing
from theory_checks.algebra.statements import Statement

OUTCOME = "#"  # stands between a random variable's name and the number of an outcome
ELSEWHERE = " at "  # between its name and a point of Q at which it has a law of its own

_H, _LEAST = a.psd("H", "d"), a.real("f*")
_FIRST_GAP = leaf("variable", "f(x₀) − f*", "nonnegative", "1", "1")


@dataclass(frozen=True)
class Model(Statement):
    """A statement about fixed matrices, any counterexample to which refutes the `original`."""

    original: Statement
    probabilities: tuple[Any, ...]
    # False if a hypothesis on Q depends on the point. It is then met at x₀, x* and midway
    # alone, which can show that it is not absurd, but makes no counterexample.
    is_faithful: bool


def model_of(statement: Statement, probabilities: Sequence[Any] = (fmpq(1),)) -> Model:
    """Return the statement for a law with these probabilities. Its goal is at the first outcome."""
    if statement.is_plain:
        return Model(statement.nodes, statement.goal, statement.given, statement, (fmpq(1),), True)
    relations, is_faithful = statement.relations, True
    if statement.has_objective:
        relations, is_faithful = _on_a_quadratic(relations)

    @cache
    def at(outcome: int, X: Expression) -> Expression:
        if X.operation == "random":
            name, *declared = X.arguments
            return leaf("variable", f"{name}{OUTCOME}{outcome}", *declared)
        if X.operation == "E":
            first, *others = (p * at(i, X.operands[0]) for i, p in enumerate(probabilities))
            mean: Expression = sum(others, first)
            return mean
        return mapped(X, lambda Y: at(outcome, Y))

    def outcomes_of(relation: Comparison) -> list[Comparison]:
        outcomes = range(len(probabilities) if relation.is_random else 1)
        left, right = relation.left, relation.right
        return [Comparison(relation.relation, at(i, left), at(i, right)) for i in outcomes]

    *given, goal = relations
    data = plain_data([*(h for r in given for h in outcomes_of(r)), *outcomes_of(goal)[::-1]])
    # The goal at the other outcomes is no hypothesis, but it names their variables.
    data["given"] = data["given"][: len(data["given"]) + 1 - len(outcomes_of(goal))]
    return Model(
        **data, original=statement, probabilities=tuple(probabilities), is_faithful=is_faithful
    )


def _on_a_quadratic(relations: list[Comparison]) -> tuple[list[Comparison], bool]:
    """Return the relations for f(y) = f* + ‖y − x*‖²_H/2 and one step, and if that is faithful."""
    counts = [X.operands[1] for X in a.parts(*relations) if X.operation == "iterate"]
    k = int(all(_count(count, 1) <= 1 for count in counts))
    symbols = {s.key: leaf("variable", *s.arguments) for s in o.SYMBOLS.values()}
    x, x0, x_star, L_hat, mu_hat = (
        symbols[s.key] for s in (o.x, o.x0, o.x_star, o.L_hat, o.mu_hat)
    )
    at_the_start = replacing({x.key: x0})

    @cache
    def quadratic(X: Expression) -> Expression:
        match X.operation, X.operands:
            case "symbol", _:
                return a.number(k) if X.key == o.k.key else symbols[X.key]
            case "hessian", _:
                return _H
            case "gradient", [y]:
                return _H @ (quadratic(y) - x_star)
            case "f", [y]:
                error = quadratic(y) - x_star
                return _LEAST + error.T @ _H @ error / 2
            case "power", [q, count]:
                return quadratic(q) ** _count(count, k)
            case "iterate", [step, count] if _count(count, k) <= 1:
                return at_the_start(quadratic(step)) if _count(count, k) else x0
            case name, _ if name in o.OPERATIONS:
                raise InputError(f"{X} can stand within a proof, but not in its statement")
        return mapped(X, quadratic)

    *given, goal = relations
    on_Q = [on_both_sides(o.at_x(h), quadratic) for h in given if h.relation in o.RELATIONS_ON_Q]
    varying = [h for h in on_Q if any(X.key == x.key for X in a.parts(h))]
    found = [mu_hat <= 1, L_hat >= 1]
    for relation in given:
        plain = on_both_sides(o.at_x(relation), quadratic)
        is_on_Q = relation.relation in o.RELATIONS_ON_Q
        found.append(on_both_sides(plain, at_the_start) if is_on_Q else plain)
    if varying:  # then they must hold further in too, and Q must be more than its minimisers
        found.append(quadratic(o.gap(o.x0)) == _FIRST_GAP)
        for name, point in (("x*", x_star), ("midway", (x0 + x_star) / 2)):
            draws = [X for X in a.parts(*varying) if X.operation == "random"]
            own_law = {
                X.key: leaf("random", f"{X.arguments[0]}{ELSEWHERE}{name}", *X.arguments[1:])
                for X in draws
            }
            found += [on_both_sides(h, replacing({x.key: point} | own_law)) for h in on_Q]
    return [*{h.key: h for h in found}.values(), on_both_sides(goal, quadratic)], not varying


def _count(count: Expression, k: int) -> int:
    """Return a count of steps at this value of k."""
    if count.operands:
        return sum(_count(part, k) for part in count.operands)
    return k if count.key == o.k.key else int(count.arguments[0])
