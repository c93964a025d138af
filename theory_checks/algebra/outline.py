"""A theorem's chain as numbered lines, for a reader. A proof does not rest on them."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from theory_checks._support.rationals import rational
from theory_checks.algebra import chains
from theory_checks.algebra.expressions import Expression, leaf, number, plain_data
from theory_checks.algebra.operations import mapped, on_both_sides
from theory_checks.algebra.rules import Implication, Theorem

Row = dict[str, Any]


class Notation(NamedTuple):
    """What an outline calls some expressions, and some lemmas by their `name_of`."""

    names: Mapping[str, Expression] = {}
    labels: Mapping[str, str] = {}


def name_of(lemma: Implication) -> str:
    """Return a text that is equal just for lemmas that are written alike."""
    return "; ".join(relation.key for relation in lemma)


def outline(theorem: Theorem, notation: Notation) -> list[Row]:
    """Return rows that have what a link `says`, `by` which rule, and `from` which earlier rows.

    Those of the links have a `number`. Before them stand the names that they use. A hypothesis that
    is proved later on is shown after its proof, as if it had been known. A link that reads as its
    only premise does has no row.
    """
    names = notation.names.items()
    letters = {X.key: leaf("variable", name, X.kind, X.rows, X.columns) for name, X in names}
    used: set[str] = set()

    @cache
    def short(X: Expression) -> Expression:
        if X.key not in letters:
            return _tidied(mapped(X, short))
        used.add(X.key)
        return letters[X.key]

    proofs = {}  # of the hypotheses that are proved later on
    for proof in (link.premises[1] for link in chains.links(theorem) if link.rule == "discharge"):
        proofs[proof.goal.key] = proof
        if proof.rule == "all of Q":
            proofs[proof.premises[0].goal.key] = proof.premises[0]
    rows: list[Row] = []
    numbers: dict[str, int] = {}

    def number_of(link: Theorem) -> int:
        key = link.goal.key
        if link.rule == "discharge":
            return number_of(link.premises[0])
        if link.rule == "hypothesis" and key not in numbers and key in proofs:
            return number_of(proofs.pop(key))
        if key not in numbers or link.rule == "induction":
            premises = link.premises[::-1] if link.rule == "induction" else link.premises
            sources = sorted(set(map(number_of, premises)))
            says = repr(on_both_sides(link.goal, short))
            if [rows[source - 1]["says"] for source in sources] == [says]:
                return numbers.setdefault(key, sources[0])
            by = notation.labels.get(name_of(link.lemma)) or _rule_of(link, theorem)
            rows.append({"number": len(rows) + 1, "says": says, "by": by, "from": sources})
            numbers[key] = len(rows)
        return numbers[key]

    number_of(theorem)
    meanings: list[Row] = []
    for name, X in reversed(list(names)):  # so that a name which only another uses is shown too
        if X.key in used:
            says = f"{name} = {mapped(X, short)}"
            meanings.append({"number": None, "says": says, "by": "notation", "from": []})
    return [*meanings[::-1], *rows]


def _tidied(X: Expression) -> Expression:
    """Return X without what a lemma leaves behind at special values: 1·A, A − 0·B and k + 1 + 1."""
    match X.operation, X.operands:
        case "*", [c, A] if _constant(c) == 1:
            return A
        case "+" | "-", [A, B] if B.operation == "*" and _constant(B.operands[0]) == 0:
            return A
        case "+", [A, B] if A.operation == B.operation == "number":
            return number(_constant(A) + _constant(B))
        case "+", [A, B] if A.operation == "+" and B.operation == "number":
            rest, last = A.operands
            if last.operation == "number":
                return rest + number(_constant(last) + _constant(B))
    return X


def _constant(X: Expression) -> Any:
    """Return the value of a plain number or of the 1 × 1 identity, and otherwise None."""
    if X.operation == "identity" and X.is_number:
        return 1
    return rational(X.arguments[0]) if X.operation == "number" else None


def _rule_of(link: Theorem, theorem: Theorem) -> str:
    """Return the words by which a row says why its link holds."""
    if link.rule == "hypothesis" and link.goal.key not in theorem.given:
        return "for the induction" if "k" in link.goal.mentions else "at any x in Q"
    lemma = plain_data(link.lemma) if link.lemma else {}
    return ", ".join(chains.rules_in({"links": [{"rule": link.rule, "lemma": lemma}]})) or link.rule
