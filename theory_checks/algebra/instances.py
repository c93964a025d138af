"""A statement at exact matrices. This shares no arithmetic with the checker, and so guards it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq

from theory_checks._support.rationals import Matrix, exact
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.expressions import VARIABLES
from theory_checks.algebra.models import ELSEWHERE, OUTCOME, Model, model_of
from theory_checks.algebra.printing import Node
from theory_checks.algebra.statements import PROBABILITIES, Statement
from theory_checks.oracles.exact import identity, is_psd, pinv, rank

# These bound the exact arithmetic on an instance, which may come from any file.
MAX_SIZE = 8  # of each side of a matrix
MAX_OUTCOMES = 8  # of its law
MAX_DIGITS = 100  # of one of its entries

_OPERATIONS: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "negative": np.negative,
    "@": np.matmul,
    "*": np.multiply,
    "/": np.true_divide,
    "T": np.transpose,
    "pinv": pinv,
    "trace": lambda X: np.array([[X.trace()]]),
}


def root_name(name: str) -> str:
    """Return the name under which an instance holds the square root of a variable."""
    return f"root({name})"


def _name_and_outcome(name: str) -> tuple[str, int | None]:
    """Return the user's name for a variable of a model or for its root, and which outcome it is."""
    found = re.search(rf"{OUTCOME}(\d+)", name)
    return (name.replace(found[0], ""), int(found[1])) if found else (name, None)


@dataclass(frozen=True)
class Instance:
    """A number for each size, and a 2-D array of rationals for each variable and each root."""

    statement: Model
    sizes: dict[str, int]
    values: dict[str, Matrix]
    # The values of the nodes that have been evaluated so far, by their places.
    _known: dict[int, Matrix] = field(default_factory=dict, compare=False, repr=False)

    def at(self, place: int) -> Matrix:
        """Return the value of the node at this place, or raise ZeroDivisionError."""
        known, nodes, operands = self._known, self.statement.nodes, self.statement.operands
        stack = [place]
        while place not in known:
            top = stack[-1]
            parts = []
            for i in operands[top]:
                if i not in known:
                    stack.append(i)
                    break
                parts.append(known[i])
            else:
                known[stack.pop()] = self._value(nodes[top], parts)
        return known[place]

    def difference(self, relation: Node) -> Matrix:
        """Return the right side of a relation less its left side."""
        return self.at(relation[2]) - self.at(relation[1])

    def meets(self, relation: Node) -> bool:
        """Return whether a relation holds here."""
        difference = self.difference(relation)
        return not difference.any() if relation[0] == "==" else is_psd(difference)

    def meets_all(self, relations: Iterable[Node]) -> bool:
        return all(map(self.meets, relations))

    def changed(self, name: str, value: Matrix, degrees: list[int]) -> "Instance":
        """Return the instance with another value for one variable.

        `degrees` has the degree of each node in that variable. Those of degree 0 keep their values.
        """
        kept = {i: X for i, X in self._known.items() if not degrees[i]}
        return Instance(self.statement, self.sizes, self.values | {name: value}, kept)

    @property
    def is_singular(self) -> bool:
        """Whether a pseudoinverse is taken of a matrix that is neither 0 nor of full rank.

        Where none is taken, the variables stand in.
        """
        inverted = [self.at(node[1]) for node in self.statement.nodes if node[0] == "pinv"]
        return any(0 < rank(X) < min(X.shape) for X in inverted or self.values.values())

    @property
    def by_name(self) -> dict[str, Matrix]:
        """The values by the user's names. A random variable has a matrix for each outcome."""
        law = self.statement.probabilities
        found = {}
        for name, X in self.values.items():
            whole, outcome = _name_and_outcome(name)
            if outcome is None:
                found[whole] = X
            else:
                found.setdefault(whole, np.empty((len(law), *X.shape), object))[outcome] = X
        return found | {PROBABILITIES: np.array(law)} if self.statement.original.random else found

    @property
    def data(self) -> dict[str, Any]:
        """The instance as plain JSON data."""
        values = {name: X.astype(str).tolist() for name, X in self.by_name.items()}
        return {"sizes": self.sizes, "values": values}

    @classmethod
    def read(cls, original: Statement, sizes: Any, values: Any) -> "Instance":
        """Return a saved instance. Raise ValueError unless each value is of its size and kind."""
        law = exact(values[PROBABILITIES] if original.random else [1])
        if law.ndim != 1 or len(law) > MAX_OUTCOMES or (law <= 0).any() or law.sum() != 1:
            raise ValueError(f"its law is not 1 to {MAX_OUTCOMES} positive numbers that sum to 1")
        statement = model_of(original, law)
        sizes = {size: sizes[size] for size in statement.sizes}
        if not all(type(n) is int and 1 <= n <= MAX_SIZE for n in sizes.values()):
            raise ValueError(f"a size is not from 1 to {MAX_SIZE}")
        found = cls(statement, sizes, {})
        declared = statement.variables
        roots = {root_name(name): declared[name] for name in statement.rooted}
        for name, (kind, rows, columns) in (declared | roots).items():
            whole, outcome = _name_and_outcome(name)
            X = np.atleast_2d(exact(values[whole] if outcome is None else values[whole][outcome]))
            found.values[name] = X
            if X.shape != found.shape(rows, columns) or not is_of_kind(X, kind):
                raise ValueError(f"{name} is not of its size and kind")
            if max(len(str(entry)) for entry in X.flat) > MAX_DIGITS:
                raise ValueError(f"an entry of {name} has over {MAX_DIGITS} digits")
        for name in statement.rooted:
            R = found.values[root_name(name)]
            if (R @ R - found.values[name]).any():
                raise ValueError(f"{root_name(name)} is not the root of {name}")
        return found

    def shape(self, rows: str, columns: str) -> tuple[int, int]:
        """Return the numbers that two names of sizes stand for."""
        return self.sizes.get(rows, 1), self.sizes.get(columns, 1)

    def _value(self, node: Node, parts: list[Matrix]) -> Matrix:
        match node[0]:
            case "variable":
                return self.values[node[1]]
            case "root":
                return self.values[root_name(self.statement.nodes[node[1]][1])]
            case "number":
                return np.array([[fmpq(node[1])]])
            case "identity":
                return identity(self.shape(node[1], ONE)[0])
            case "zero":
                return np.full(self.shape(*node[1:]), fmpq(0))
            case "^":
                return np.linalg.matrix_power(parts[0], node[2]) * fmpq(1)
        return _OPERATIONS[node[0]](*parts)


def is_of_kind(X: Matrix, kind: str) -> bool:
    """Return whether X may be the value of a variable of this kind."""
    match kind:
        case "positive":
            return bool(X.item() > 0)
        case "nonnegative":
            return bool(X.item() >= 0)
        case "symmetric":
            return bool((X == X.T).all())
        case "psd":
            return is_psd(X)
        case "definite":
            return is_psd(X) and rank(X) == len(X)
    return kind in ("real", "matrix")


def unwitnessed(statement: Statement, witnesses: list[Instance]) -> list[str]:
    """Return the variables that are 0 in every witness, and so may be forced to 0 by hypotheses.

    A goal "v = 0" excuses v. With no witness the list is never empty, even if there is no variable.
    """
    if not witnesses:
        return [*statement.variables, "everything"]
    excused = _variable_said_to_be_zero(statement)
    values = [witness.by_name for witness in witnesses]
    names = [name for name in values[0] if name not in (excused, root_name(excused))]
    names = [name for name in names if ELSEWHERE not in name]  # which may well be 0 at x*
    return [name for name in names if not any(some[name].any() for some in values)]


def _variable_said_to_be_zero(statement: Statement) -> str:
    """Return the name v if the goal is "v = 0" or "0 = v", and otherwise none."""
    relation, left, right = statement.goal
    sides = {node[0]: node for node in (statement.nodes[left], statement.nodes[right])}
    names = [sides[kind][1] for kind in VARIABLES if kind in sides]
    return names[0] if relation == "==" and names and "zero" in sides else ""
