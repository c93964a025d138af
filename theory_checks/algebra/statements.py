"""A goal and its hypotheses, in the plain form that is checked, evaluated and saved."""

import hashlib
import json
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from theory_checks._support.errors import InputError
from theory_checks.algebra import objective
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.expressions import (
    SCALAR_KINDS,
    VARIABLES,
    Comparison,
    Expression,
    parts,
    plain_data,
)
from theory_checks.algebra.names import require_distinct
from theory_checks.algebra.operations import SIZED_CONSTANTS, read_nodes, read_relation
from theory_checks.algebra.printing import FUNCTIONS, LATEX, TEXT, Node, Style, compared, printed

# These bound the work of reading and evaluating a statement, which may come from any file.
MAX_HYPOTHESES = 30
MAX_VARIABLES = 30
MAX_NODES = 2000
LEAVES = (*VARIABLES, "symbol", "number", *SIZED_CONSTANTS)

# The names under which a counterexample has its law, and its quadratic objective.
PROBABILITIES = "probabilities"
OBJECTIVE_NAMES = (*objective.SYMBOLS, *(letter for letter, *_ in FUNCTIONS.values()), "f*", "x₊")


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
                is_lemma = hasattr(relation, "verdict")
                advice = "pass it in using" if is_lemma else "compare two expressions with == or <="
                raise TypeError(f"{repr(relation)[:60]} is no relation; {advice}")
        statement = cls.of_relations([*hypotheses, goal])
        declared = [X for X in parts(goal, *hypotheses) if X.operation in VARIABLES]
        statement._require_clear_names([X.arguments[0] for X in declared])
        if "E" in statement.operations and not (statement.random or statement.has_objective):
            message = "this statement has a mean, but no random variable: write S = random(S)"
            warnings.warn(message, stacklevel=4)
        return statement

    @classmethod
    def joined(cls, goal: Comparison, given: Iterable[Comparison]) -> "Statement":
        """Return the statement of relations from several others, with each hypothesis once."""
        statement = cls.of_relations([*{h.key: h for h in given}.values(), goal])
        statement._require_clear_names(list(statement.variables))
        return statement

    @classmethod
    def of_relations(cls, relations: Sequence[Comparison]) -> "Statement":
        """Return the statement whose goal is the last of these relations."""
        statement = cls(**plain_data(relations))
        statement._require_valid()
        return statement

    @classmethod
    def read(cls, data: Any) -> "Statement":
        """Return a saved statement, or raise InputError.

        It is built anew from expressions, and so passes every check of its meaning.
        """
        try:
            if len(data["nodes"]) > MAX_NODES:
                raise ValueError("it has too many parts")
            return cls.of_relations(cls(data["nodes"], data["goal"], data["given"]).relations)
        except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
            raise InputError(f"its statement is damaged: {error}") from None

    @cached_property
    def relations(self) -> list[Comparison]:
        """The hypotheses and last the goal, as expressions."""
        built = read_nodes(self.nodes)
        return [read_relation(relation, built) for relation in (*self.given, self.goal)]

    @cached_property
    def operands(self) -> list[list[int]]:
        """For each node, the places of the nodes that it is computed from."""
        return [*map(_operands, self.nodes)]

    @cached_property
    def operations(self) -> set[str]:
        return {node[0] for node in (*self.nodes, *self.given, self.goal)}

    @property
    def has_objective(self) -> bool:
        """Whether it speaks of f, or of a point or a constant that belongs to f."""
        return bool(self.operations & {"symbol", *objective.VOCABULARY})

    @property
    def is_plain(self) -> bool:
        """Whether it is about fixed matrices alone, so that the checker can read it as it is."""
        return not (self.has_objective or self.operations & {"random", "E", "trace"})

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
        return {node[1]: node[2:] for node in self.nodes if node[0] in VARIABLES}

    @cached_property
    def random(self) -> list[str]:
        """The names of the random variables."""
        return [node[1] for node in self.nodes if node[0] == "random"]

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
            chance = "random, " if name in self.random else ""
            kinds.setdefault(chance + _described(kind, rows, columns), []).append(name)
        said = [f"{', '.join(names)} {kind}" for kind, names in kinds.items()]
        declared = "; ".join([*said, *self._steps(TEXT)])
        goal, given = self.lines(TEXT)
        whole = f"{goal}, if {' and '.join(given)}" if given else goal
        return f"{whole}  [{declared}]" if declared else whole

    @property
    def latex(self) -> str:
        goal, given = self.lines(LATEX)
        conditions = r",\; ".join([*given, *self._steps(LATEX)])
        return r" \;\text{ if }\; ".join(filter(None, [goal, conditions]))

    def lines(self, style: Style = TEXT) -> tuple[str, list[str]]:
        """Return the text of the goal, and that of each hypothesis."""
        goal, *given = compared(self.nodes, [self.goal, *self.given], style)
        return goal, given

    def _steps(self, style: Style) -> list[str]:
        """Return the formula of the step whose iterates the statement has, if it has any."""
        places = dict.fromkeys(node[1] for node in self.nodes if node[0] == "iterate")
        return [f"x₊ = {printed(self.nodes, style)[place].text}" for place in places]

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
        require_distinct([*self.variables, *self.sizes, *self._reserved_names(), "I"])

    def _reserved_names(self) -> tuple[str, ...]:
        law = (PROBABILITIES,) if self.random else ()
        return (*law, *OBJECTIVE_NAMES) if self.has_objective else law

    def _require_valid(self) -> None:
        """Raise InputError if a name is declared in two ways, or the statement is too large."""
        for operation, name, *declared in (node for node in self.nodes if node[0] in VARIABLES):
            if name in self._reserved_names():
                owner = "a law" if name == PROBABILITIES else "the objective f"
                raise InputError(f"the name {name} belongs to {owner} here; rename the variable")
            if operation == "variable" and name in self.random:
                raise InputError(f"two variables are named {name}: one random, one fixed")
            if declared != self.variables[name]:
                both = (_described(*declared), _described(*self.variables[name]))
                raise InputError(f"two variables are named {name}: one {both[0]}, one {both[1]}")
        if len(self._steps(TEXT)) > 1:
            raise InputError("a statement may have the iterates of one method only")
        counts = {
            "hypotheses": (len(self.given), MAX_HYPOTHESES),
            "variables": (len(self.variables), MAX_VARIABLES),
            "distinct parts": (len(self.nodes), MAX_NODES),
        }
        for what, (count, most) in counts.items():
            if count > most:
                raise InputError(f"a statement may have {most:,} {what} at most, not {count:,}")


def _operands(node: Node) -> list[int]:
    if node[0] in LEAVES:
        return []
    return node[1:2] if node[0] == "^" else node[1:]  # a power's exponent is a plain number


def _described(kind: str, rows: str, columns: str) -> str:
    """Return a variable's kind and size in words, such as "⪰ 0, d × d"."""
    signs = {"positive": "> 0", "nonnegative": "≥ 0", "real": "real"}
    if kind in signs:
        return signs[kind]
    order = {"psd": "⪰ 0, ", "definite": "≻ 0, ", "symmetric": "symmetric, "}.get(kind, "")
    return f"{order}{rows} × {columns}"
