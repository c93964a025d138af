"""State a step of a proof as a lemma about variables, by hiding parts. Nothing here is trusted."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import product
from math import prod
from typing import NamedTuple

from theory_checks.algebra import objective, rules
from theory_checks.algebra.expressions import (
    VARIABLES,
    Comparison,
    Expression,
    leaf,
    parts,
    root,
)
from theory_checks.algebra.operations import mapped, on_both_sides
from theory_checks.algebra.rules import Theorem

MAX_WORDS = 16  # of the matrix in a trace, when it is multiplied out

Word = list[Expression]  # the factors of a product


class Generalization(NamedTuple):
    """A lemma, the values at which it is the step, and the facts that prove its hypotheses."""

    lemma: list[Comparison]
    values: dict[str, Expression]
    premises: list[Theorem]


def generalization(
    goal: Comparison, facts: Sequence[Theorem], hidden: Collection[str], opaque: Collection[str]
) -> Generalization:
    """Return the lemma in which the parts with these keys, or operations, are variables.

    So is all that belongs to the objective. A variable has the best kind that the facts show.
    """
    known = {fact.goal.key for fact in facts}
    variables: dict[str, Expression] = {}
    values: dict[str, Expression] = {}
    as_kinds: set[str] = set()

    @cache
    def general(X: Expression) -> Expression:
        if X.key not in hidden and not _is_atom(X, opaque):
            return mapped(X, general)
        if X.key not in variables:
            name, kind = f"v{len(values)}", _best_kind(X, known)
            operation = "random" if X.is_random else "variable"
            variables[X.key], values[name] = leaf(operation, name, kind, X.rows, X.columns), X
            as_kinds.update(condition.key for condition in rules.conditions(kind, X))
        return variables[X.key]

    general_goal = on_both_sides(goal, general)
    given = {fact.goal.key: on_both_sides(fact.goal, general) for fact in facts}
    lemma = [*(h for key, h in given.items() if key not in as_kinds), general_goal]
    used = {V.arguments[0] for V in parts(*lemma) if V.operation in VARIABLES}
    return Generalization(lemma, {name: values[name] for name in values if name in used}, [*facts])


def worth_hiding(relations: Sequence[Comparison], opaque: Collection[str]) -> list[Expression]:
    """Return the largest products that stand in two places, or that a mean is taken of."""
    visible = list(_visible_parts(relations, opaque))
    places: dict[str, set[str]] = defaultdict(set)
    for relation in relations:
        for side in (relation.left, relation.right):
            places[side.key].add(relation.key)
    for X in visible:
        for Y in X.operands:
            places[Y.key].add(X.key)
    averaged = {X.operands[0].key for X in visible if X.operation == "E"}

    def has_no_mean(X: Expression) -> bool:
        """Return whether no mean or trace is within X, nor anything of which a mean is taken."""
        within = _visible_parts([X == X], opaque)
        return not any(
            Y.operation in ("E", "trace") or (Y.key in averaged and Y.key != X.key) for Y in within
        )

    def largest(X: Expression) -> Iterator[Expression]:
        if _is_atom(X, opaque):
            return
        is_repeated = len(places[X.key]) > 1 and X.operation in ("@", "pinv", "/")
        if (is_repeated or X.key in averaged) and has_no_mean(X):
            yield X
        else:  # a denominator must stay plainly positive
            for Y in X.operands[:1] if X.operation == "/" else X.operands:
                yield from largest(Y)

    found = (X for r in relations for side in (r.left, r.right) for X in largest(side))
    return list({X.key: X for X in found}.values())


def atoms(relations: Sequence[Comparison], opaque: Collection[str]) -> list[Expression]:
    """Return the parts that are variables of any lemma for these relations."""
    sides = [side for relation in relations for side in (relation.left, relation.right)]
    within = [Y for X in _visible_parts(relations, opaque) for Y in X.operands]
    return list({X.key: X for X in (*sides, *within) if _is_atom(X, opaque)}.values())


def rotations(relations: Sequence[Comparison], hidden: Collection[str]) -> list[Theorem]:
    """Return that each product in a trace, or that is a number, has the trace of its rotations."""
    found = {}
    for X in _visible_parts(relations, ()):
        is_inner_product = X.operation == "@" and X.is_number
        square = X.operands[0] if X.operation == "trace" else X
        for word in _words(square, hidden) if X.operation == "trace" or is_inner_product else ():
            for k in range(1, len(word)):
                values = {"X": _product(word[:k]), "Y": _product(word[k:])}
                theorem = rules.by_axiom("cyclic trace", values, [])
                found[theorem.goal.key] = theorem
    return list(found.values())


def _is_atom(X: Expression, opaque: Collection[str]) -> bool:
    return X.operation in (*VARIABLES, "symbol", *objective.OPERATIONS, *opaque)


def _visible_parts(
    relations: Sequence[Comparison], opaque: Collection[str]
) -> Iterator[Expression]:
    """Yield each part once that is no atom, and is not within one."""
    seen = set()
    stack = [side for relation in relations for side in (relation.left, relation.right)]
    while stack:
        X = stack.pop()
        if X.key not in seen and not _is_atom(X, opaque):
            seen.add(X.key)
            stack += X.operands
            yield X


def _best_kind(X: Expression, known: Collection[str]) -> str:
    if X.kind:
        return X.kind
    kinds = ("nonnegative", "real") if X.is_number else ("psd", "symmetric", "matrix")
    for kind in kinds if X.rows == X.columns else ():
        if all(condition.key in known for condition in rules.conditions(kind, X)):
            return kind
    return "matrix"


def _words(X: Expression, hidden: Collection[str]) -> list[Word]:
    """Return the products of which X is a combination, with each H ⪰ 0 as its root twice."""
    if X.key in hidden:
        return [[X]]
    if X.kind in ("psd", "definite"):
        return [[root(X), root(X)]]
    match X.operation, X.operands:
        case "identity", _:
            return [[]]
        case "zero", _:
            return []
        case "+" | "-" | "negative" | "E", operands:
            within = [word for Y in operands for word in _words(Y, hidden)]
            return ([[X], *within] if X.operation == "E" else within)[:MAX_WORDS]
        case ("*", [_, Y]) | ("/", [Y, _]):
            return _words(Y, hidden)
        case "T", [Y] if Y.operands:
            return [[factor.T for factor in word[::-1]] for word in _words(Y, hidden)]
        case "@" | "^", operands:
            repeats = X.arguments[1] if X.operation == "^" else 1
            choices = [_words(Y, hidden) for Y in operands] * repeats
            if prod(map(len, choices)) <= MAX_WORDS:
                return [[Y for word in words for Y in word] for words in product(*choices)]
    return [[X]]


def _product(word: Word) -> Expression:
    first, *others = word
    for factor in others:
        first = first @ factor
    return first
