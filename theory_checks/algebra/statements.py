"""A goal and its hypotheses, in the plain form that is checked, evaluated and saved."""

import hashlib
import json
import operator
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from theory_checks._support.errors import InputError
from theory_checks._support.rationals import rational
from theory_checks.algebra import expressions
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.expressions import (
    SCALAR_KINDS,
    SYMMETRIC_KINDS,
    Comparison,
    Expression,
    declarations,
    flattened,
)
from theory_checks.algebra.names import require_distinct
from theory_checks.algebra.printing import LATEX, TEXT, Node, Style, compared

MAX_HYPOTHESES = 30
MAX_VARIABLES = 30
MAX_NODES = 2000
SIZED_CONSTANTS = ("identity", "zero")
LEAVES = ("variable", "number", *SIZED_CONSTANTS)

_OPERATIONS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "@": operator.matmul,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
    "T": operator.attrgetter("T"),
    "pinv": expressions.pinv,
    "root": expressions.root,
    "==": operator.eq,
    "<=": operator.le,
}


@dataclass(frozen=True)
class Statement:
    """A goal and its hypotheses, over one list of nodes.

    A node is [operation, *arguments], and refers to its operands by their places in that list. A
    relation is ["==" or "<=", the place of its left side, that of its right side].
    """

    nodes: list[Node]
    goal: Node
    given: list[Node]

    @classmethod
    def of(cls, goal: Comparison, given: Iterable[Comparison] | Comparison = ()) -> "Statement":
        """Return the statement of relations as a user writes them."""
        hypotheses = [given] if isinstance(given, Comparison | Expression) else list(given)
        for relation in (goal, *hypotheses):
            if not isinstance(relation, Comparison):
                raise TypeError(
                    f"{repr(relation)[:60]} is no relation; compare two expressions with == or <="
                )
        statement = cls._flattened([*hypotheses, goal])
        sides = [side for r in (goal, *hypotheses) for side in (r.left, r.right)]
        statement._require_clear_names([X.arguments[0] for X in declarations(sides)])
        return statement

    @classmethod
    def _flattened(cls, relations: list[Comparison]) -> "Statement":
        """Return the statement whose goal is the last of these relations."""
        nodes, places = flattened([side for r in relations for side in (r.left, r.right)])
        plain = [[r.relation, *places[2 * k : 2 * k + 2]] for k, r in enumerate(relations)]
        statement = cls(nodes, plain[-1], plain[:-1])
        statement._require_valid()
        return statement

    @classmethod
    def read(cls, data: Any) -> "Statement":
        """Return a saved statement, or raise InputError.

        It is built anew from expressions, and so passes every check of its meaning.
        """
        built: list[Expression] = []
        try:
            if len(data["nodes"]) > MAX_NODES:
                raise ValueError("it has too many parts")
            for node in data["nodes"]:
                built.append(_rebuilt(node, built))
            relations = (*data["given"], data["goal"])
            return cls._flattened([_rebuilt(relation, built) for relation in relations])
        except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
            raise InputError(f"its statement is damaged: {error}") from None

    @property
    def data(self) -> dict[str, Any]:
        """The statement as plain JSON data."""
        return {"nodes": self.nodes, "goal": self.goal, "given": self.given}

    @property
    def digest(self) -> str:
        """A short hash, by which saved cases know their statement."""
        return hashlib.sha256(json.dumps(self.data).encode()).hexdigest()[:8]

    @cached_property
    def variables(self) -> dict[str, Node]:
        """The kind, rows and columns of each variable, by its name."""
        return {node[1]: node[2:] for node in self.nodes if node[0] == "variable"}

    @cached_property
    def rooted(self) -> list[str]:
        """The names of the variables whose square root is taken."""
        return [self.nodes[node[1]][1] for node in self.nodes if node[0] == "root"]

    @cached_property
    def sizes(self) -> list[str]:
        """The names of the sizes, in the order of their first use."""
        named = [size for _, *sizes in self.variables.values() for size in sizes]
        named += [size for node in self.nodes if node[0] in SIZED_CONSTANTS for size in node[1:]]
        return [size for size in dict.fromkeys(named) if size != ONE]

    def __str__(self) -> str:
        """Return the statement with the kinds of its variables, which are hypotheses too."""
        kinds: dict[str, list[str]] = {}
        for name, (kind, rows, columns) in self.variables.items():
            kinds.setdefault(_described(kind, rows, columns), []).append(name)
        declared = "; ".join(f"{', '.join(names)} {kind}" for kind, names in kinds.items())
        goal, given = self.lines(TEXT)
        whole = f"{goal}, if {' and '.join(given)}" if given else goal
        return f"{whole}  [{declared}]" if declared else whole

    @property
    def latex(self) -> str:
        goal, given = self.lines(LATEX)
        return r" \;\text{ if }\; ".join(filter(None, [goal, r",\; ".join(given)]))

    def lines(self, style: Style = TEXT) -> tuple[str, list[str]]:
        """Return the text of the goal, and that of each hypothesis."""
        goal, *given = compared(self.nodes, [self.goal, *self.given], style)
        return goal, given

    def _require_clear_names(self, declared: list[str]) -> None:
        """Raise InputError if a name could be taken for another, and warn of one that repeats."""
        for name, count in Counter(declared).items():
            if count > 1:  # which may be meant, as where a function declares its own variables
                message = f"{name} is declared {count} times, and is taken for one variable"
                warnings.warn(f"{message}; if it is not, rename one", stacklevel=4)
            if name in self.sizes and self.variables[name][0] in SCALAR_KINDS:
                raise InputError(
                    f"{name} names both a size and a number, which are unrelated; rename the number"
                )
        require_distinct([*self.variables, *self.sizes, "I"])

    def _require_valid(self) -> None:
        """Raise InputError if a name is declared in two ways, or the statement is too large."""
        for _, name, *declared in (node for node in self.nodes if node[0] == "variable"):
            if declared != self.variables[name]:
                both = (_described(*declared), _described(*self.variables[name]))
                raise InputError(f"two variables are named {name}: one {both[0]}, one {both[1]}")
        counts = {
            "hypotheses": (len(self.given), MAX_HYPOTHESES),
            "variables": (len(self.variables), MAX_VARIABLES),
            "distinct parts": (len(self.nodes), MAX_NODES),
        }
        for what, (count, most) in counts.items():
            if count > most:
                raise InputError(f"a statement may have {most:,} {what} at most, not {count:,}")


def operands(node: Node) -> list[int]:
    """Return the places of the nodes that this one is computed from."""
    if node[0] in LEAVES:
        return []
    return node[1:2] if node[0] == "^" else node[1:]  # a power's exponent is a plain number


def _rebuilt(node: Node, built: list[Expression]) -> Any:
    """Return a saved node as an expression, or a relation as a comparison, from those before it."""
    match node:
        case "variable", name, kind, rows, columns:
            is_scalar = kind in SCALAR_KINDS and rows == columns == ONE
            if not (kind == "matrix" or is_scalar or (kind in SYMMETRIC_KINDS and rows == columns)):
                raise ValueError(f"{name!r} is of no known kind")
            return expressions.variable(name, kind, rows, columns)
        case "number", str(text):
            return expressions.number(rational(text))
        case "identity", size:
            return expressions.identity(size)
        case "zero", rows, columns:
            return expressions.zero(rows, columns)
        case "^", i, power:
            return built[i] ** power
    return _OPERATIONS[node[0]](*(built[i] for i in node[1:]))


def _described(kind: str, rows: str, columns: str) -> str:
    """Return a variable's kind and size in words, such as "⪰ 0, d × d"."""
    signs = {"positive": "> 0", "nonnegative": "≥ 0", "real": "real"}
    if kind in signs:
        return signs[kind]
    order = {"psd": "⪰ 0, ", "definite": "≻ 0, ", "symmetric": "symmetric, "}.get(kind, "")
    return f"{order}{rows} × {columns}"
