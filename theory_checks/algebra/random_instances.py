"""Draw exact matrices that meet a statement's hypotheses, from any source of choices.

Random matrices meet no equation. So each hypothesis that a draw misses is solved for a variable in
which it is linear, or maximised over a vector in which it is quadratic. Any other is met by luck,
which is why many draws are orthogonal matrices, projectors or of a low rank.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from theory_checks._support.rationals import Matrix
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.expressions import SCALAR_KINDS, SYMMETRIC_KINDS
from theory_checks.algebra.instances import Instance, is_of_kind, root_name
from theory_checks.algebra.models import Model
from theory_checks.algebra.printing import Node
from theory_checks.algebra.statements import Statement
from theory_checks.oracles.exact import identity, pinv

Choose: TypeAlias = Callable[[int], int]  # given n, one of 0, …, n − 1, where 0 is the simplest
Residual: TypeAlias = Callable[[Instance], Matrix]  # linear in one variable, and to be made 0

# Small integers keep the arithmetic quick, and often give singular matrices. The simplest is first.
ENTRIES = [fmpq(n) for n in (0, 1, -1, 2, -2, 3, -3)]
# A number, or a matrix's factor. A false bound may fail only far from 1, or just beside a constant.
MODEST_SCALES = [fmpq(q) for q in ("1", "2", "1/2", "3", "1/3", "4", "1/4", "3/2", "2/3", "5")]
EXTREME_SCALES = [fmpq(10) ** power for power in (1, -1, 2, -2, 4, -4, 9, -9)]
NEAR_ONE = [fmpq(n, 100) for n in (100, 101, 99)]
SIGNS = {"positive": [1], "nonnegative": [0, 1, 1, 1], "real": [0, 1, -1, 1, -1]}  # to choose from
NONLINEAR = 3  # stands for any degree above 2


class Drawer:
    """A source of instances of one statement."""

    def __init__(self, statement: Model) -> None:
        self._statement = statement
        self.size_names = statement.sizes
        self._degrees = {name: _degrees(statement, name) for name in statement.variables}
        # A statement may fail only at or beyond its own constants.
        constants = [abs(fmpq(node[1])) for node in statement.nodes if node[0] == "number"]
        large = [2 * max(c, 1 / c) for c in constants if c and max(c, 1 / c) > 4]
        near = [c * factor for c in (fmpq(1), *constants) if c for factor in NEAR_ONE]
        self._extreme_scales = (
            EXTREME_SCALES + large + [1 / c for c in large] + list(dict.fromkeys(near))
        )

    def draw(self, choose: Choose, sizes: dict[str, int]) -> Instance | None:
        """Return an instance of these sizes, or None if it misses a hypothesis or divides by 0."""
        found = Instance(self._statement, sizes, {})
        for name, (kind, *shape) in self._statement.variables.items():
            X = self._matrix(choose, kind, *found.shape(*shape))
            if name in self._statement.rooted:
                found.values[root_name(name)] = X
                X = X @ X
            found.values[name] = X
        try:
            for k, hypothesis in enumerate(self._statement.given):
                if not found.meets(hypothesis):
                    repaired = self._repaired(found, k, choose)
                    if repaired is None:
                        return None
                    found = repaired
            found.difference(self._statement.goal)
        except ZeroDivisionError:
            return None
        return found

    def _matrix(self, choose: Choose, kind: str, rows: int, columns: int) -> Matrix:
        """Draw a value for a variable of this kind."""
        if kind in SCALAR_KINDS:
            signs = SIGNS[kind]
            return np.array([[signs[choose(len(signs))] * self._scale(choose)]])
        if kind in ("psd", "definite"):
            B = _matrix_of_any_form(choose, rows, 1 + choose(rows))
            X = B @ B.T
            if kind == "definite" and not is_of_kind(X, kind):
                X += identity(rows)
        else:
            X = _matrix_of_any_form(choose, rows, columns)
            if kind == "symmetric":
                X = np.where(np.tri(rows, dtype=bool), X, X.T)
        return X * self._scale(choose) if choose(4) == 3 else X

    def _scale(self, choose: Choose) -> fmpq:
        scales = self._extreme_scales if choose(6) == 5 else MODEST_SCALES
        return scales[choose(len(scales))]

    def _repaired(self, found: Instance, k: int, choose: Choose) -> Instance | None:
        """Return the instance with one variable changed to meet the hypotheses up to k, or None."""
        *earlier, missed = self._statement.given[: k + 1]
        for name, residual in self._equations(found, missed, choose):
            kept = [r for r in earlier if r[0] == "==" and self._degree(name, r) == 1]
            repaired = self._solved(found, name, residual, kept)
            if repaired is not None and repaired.meets_all([missed, *earlier]):
                return repaired
        return None

    def _equations(
        self, found: Instance, missed: Node, choose: Choose
    ) -> Iterator[tuple[str, Residual]]:
        """Yield variables, each with a linear equation in it that may meet the missed hypothesis.

        An inequality becomes an equation, with some slack or none. If it is one between numbers,
        and quadratic in a vector, the gradient in that vector is set to 0.
        """
        is_inequality = missed[0] == "<="
        size = len(found.difference(missed))
        linear = [name for name in reversed(self._degrees) if self._degree(name, missed) == 1]
        slacks = [0]
        if linear and is_inequality and choose(4):
            slacks.insert(0, self._matrix(choose, "positive" if size == 1 else "psd", size, size))
        first = choose(len(linear)) if linear else 0
        for name in linear[first:] + linear[:first]:
            for slack in slacks:
                yield name, partial(_beyond_slack, missed, slack)
        if is_inequality and size == 1:
            for name in reversed(self._degrees):
                _, _, columns = self._statement.variables[name]
                if self._degree(name, missed) == 2 and columns == ONE:
                    yield name, partial(self._gradient, missed, name)

    def _gradient(self, relation: Node, name: str, at: Instance) -> Matrix:
        """Return central differences of right − left in a vector: twice a quadratic's gradient."""
        X = at.values[name]
        differences = []
        for move in _basis(X.shape):
            up = self._changed(at, name, X + move)
            down = self._changed(at, name, X - move)
            differences.append(up.difference(relation) - down.difference(relation))
        return np.array(differences)

    def _changed(self, found: Instance, name: str, value: Matrix) -> Instance:
        return found.changed(name, value, self._degrees[name])

    def _degree(self, name: str, relation: Node) -> int:
        """Return the degree of a relation in a variable."""
        _, left, right = relation
        return max(self._degrees[name][left], self._degrees[name][right])

    def _solved(
        self, found: Instance, name: str, residual: Residual, kept: list[Node]
    ) -> Instance | None:
        """Change one variable so that the residual is 0 and the `kept` equations still hold.

        The entries that this leaves free stay as they were drawn. Return None if there is no
        solution, or if the solution is not of the variable's kind.
        """
        kind, _, _ = self._statement.variables[name]
        X = found.values[name]

        def residuals(value: Matrix) -> Matrix:
            at = self._changed(found, name, value)
            parts = [residual(at), *map(at.difference, kept)]
            return np.concatenate([part.ravel() for part in parts])

        moves = _basis(X.shape, is_symmetric=kind in SYMMETRIC_KINDS)
        start = residuals(X)
        system = np.column_stack([*(residuals(X + move) - start for move in moves), -start])
        reduced, rank = fmpq_mat(system.tolist()).rref()
        for *row, amount in reduced.tolist()[:rank]:
            if not any(row):
                return None
            X = X + amount * moves[row.index(1)]
        return self._changed(found, name, X) if is_of_kind(X, kind) else None


def _beyond_slack(relation: Node, slack: Matrix, at: Instance) -> Matrix:
    return at.difference(relation) - slack


def _entries(choose: Choose, rows: int, columns: int, choices: int = len(ENTRIES)) -> Matrix:
    """Draw a matrix whose entries are among the first `choices` of ENTRIES."""
    return np.array([[ENTRIES[choose(choices)] for _ in range(columns)] for _ in range(rows)])


def _matrix_of_any_form(choose: Choose, rows: int, columns: int) -> Matrix:
    """Draw a matrix of small integers, one of a low rank, a projector or an orthogonal one."""
    form = choose(10)
    if form < 4:
        return _entries(choose, rows, columns)
    if form < 6:
        return _entries(choose, rows, columns, choices=3)
    if form < 8:  # of a lower rank
        inner = 1 + choose(max(min(rows, columns) - 1, 1))
        return _entries(choose, rows, inner, choices=5) @ _entries(
            choose, inner, columns, choices=5
        )
    if form == 9 and rows == columns:  # a projector
        B = _entries(choose, rows, 1 + choose(rows), choices=3)
        return B @ pinv(B)
    size = max(rows, columns)  # of an orthogonal matrix, whose corner is taken
    v = _entries(choose, size, 1, choices=5)
    reflection = identity(size) - 2 * v @ pinv(v)
    return np.roll(reflection, choose(size), axis=0)[:rows, :columns]


@cache
def _basis(shape: tuple[int, ...], *, is_symmetric: bool = False) -> list[Matrix]:
    """Return a basis of the matrices of this shape, or of the symmetric ones."""
    moves = []
    for i, j in np.ndindex(shape):
        move = np.full(shape, fmpq(0))
        move[i, j] = fmpq(1)
        if not is_symmetric or i <= j:
            moves.append(np.maximum(move, move.T) if is_symmetric else move)
    return moves


def _degrees(statement: Statement, name: str) -> list[int]:
    """Return the degree of each node in one variable.

    A variable whose root is taken counts as nonlinear, so that it is never solved for.
    """
    found: list[int] = []
    for node, operands in zip(statement.nodes, statement.operands, strict=True):
        parts = [found[i] for i in operands]
        if node[0] == "variable" and node[1] == name:
            degree = NONLINEAR if name in statement.rooted else 1
        elif node[0] in ("@", "*"):
            degree = sum(parts)
        elif node[0] == "^":
            degree = parts[0] * node[2]
        elif node[0] in ("pinv", "/"):
            degree = NONLINEAR if parts[-1] else parts[0]
        else:
            degree = max(parts, default=0)
        found.append(min(degree, NONLINEAR))
    return found
