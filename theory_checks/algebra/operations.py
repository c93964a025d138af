"""Build an expression anew: from the plain nodes of a file, or with some of its parts changed."""

import operator
from collections.abc import Callable
from typing import Any

from theory_checks._support.rationals import rational
from theory_checks.algebra import expressions, objective
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.expressions import (
    SCALAR_KINDS,
    SYMMETRIC_KINDS,
    Comparison,
    Expression,
    checked_size,
)
from theory_checks.algebra.printing import ON_Q, Node

SIZED_CONSTANTS = ("identity", "zero")

# Each checks the sizes and kinds of its operands.
_OPERATIONS: dict[str, Callable[..., Expression]] = {
    "+": operator.add,
    "-": operator.sub,
    "@": operator.matmul,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negative": operator.neg,
    "T": operator.attrgetter("T"),
    **{name: getattr(expressions, name) for name in ("pinv", "root", "E", "trace")},
    **{name: getattr(objective, name) for name in objective.OPERATIONS},
}
_RELATIONS = {"==": operator.eq, "<=": operator.le}

Change = Callable[[Expression], Expression]


def mapped(X: Expression, change: Change, resize: Callable[[str], str] = str) -> Expression:
    """Return X's operation on its changed operands. An identity or a zero gets new sizes."""
    if X.operation in SIZED_CONSTANTS:
        sizes = tuple(map(resize, X.arguments))
        return Expression(X.operation, sizes, sizes[0], sizes[-1])
    if not X.operands:
        return X
    arguments = (change(Y) if isinstance(Y, Expression) else Y for Y in X.arguments)
    return _OPERATIONS[X.operation](*arguments)


def on_both_sides(relation: Comparison, change: Change) -> Comparison:
    """Return the relation between the changed sides."""
    return Comparison(relation.relation, change(relation.left), change(relation.right))


def replacing(values: dict[str, Expression], sizes: dict[str, str] | None = None) -> Change:
    """Return the function that puts these values for the parts with these keys, all at once."""
    renamed = sizes or {}
    results = dict(values)  # and each other part, once it is changed

    def change(X: Expression) -> Expression:
        if X.key not in results:
            results[X.key] = mapped(X, change, lambda size: renamed.get(size, size))
        return results[X.key]

    return change


def read_nodes(nodes: list[Node]) -> list[Expression]:
    """Return saved nodes as expressions, each of which passes every check of its meaning."""
    built: list[Expression] = []
    for node in nodes:
        built.append(_read_node(node, built))
    return built


def read_relation(relation: Node, built: list[Expression]) -> Comparison:
    """Return a saved relation between two of these expressions."""
    name, left, right = relation
    found: Comparison = _RELATIONS[name.removesuffix(ON_Q)](built[left], built[right])
    return objective.on_Q(found) if name.endswith(ON_Q) else found


def _read_node(node: Node, built: list[Expression]) -> Any:
    match node:
        case "variable", name, kind, rows, columns:
            is_scalar = kind in SCALAR_KINDS and rows == columns == ONE
            if not (kind == "matrix" or is_scalar or (kind in SYMMETRIC_KINDS and rows == columns)):
                raise ValueError(f"{name!r} is of no known kind")
            return expressions.variable(name, kind, rows, columns)
        case "random", *declared:
            return expressions.random(_read_node(["variable", *declared], built))
        case "symbol", name, *_:
            return objective.SYMBOLS[name]
        case "number", str(text):
            return expressions.number(rational(text))
        case "identity", size:
            return expressions.identity(size)
        case "zero", rows, columns:
            return expressions.zero(checked_size(rows), checked_size(columns))
        case "^", i, power:
            return built[i] ** power
    return _OPERATIONS[node[0]](*(built[i] for i in node[1:]))
