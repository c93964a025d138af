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
from theory_checks.algebra.printing import Node
from theory_checks.algebra.statements import Statement, operands
from theory_checks.oracles.exact import identity, pinv

Choose: TypeAlias = Callable[[int], int]  # one of 0, …, n − 1, where 0 is the simplest
Aim: TypeAlias = Callable[[Instance], Matrix]  # linear in one variable, and to be made 0

ENTRIES = [fmpq(n) for n in (0, 1, -1, 2, -2, 3, -3)]
MODEST = [fmpq(text) for text in ("1", "2", "1/2", "3", "1/3", "4", "1/4", "3/2", "2/3", "5")]
EXTREME = [fmpq(10) ** power for power in (1, -1, 2, -2, 4, -4, 9, -9)]
NEAR = [fmpq(n, 100) for n in (100, 101, 99)]
NONLINEAR = 3  # stands for any degree above 2


class Drawer:
    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._degrees = {name: _degrees(statement, name) for name in statement.variables}
        # A statement may fail only at or beyond its own constants.
        constants = [abs(fmpq(node[1])) for node in statement.nodes if node[0] == "number"]
        large = [2 * max(c, 1 / c) for c in constants if c and max(c, 1 / c) > 4]
        near = [c * factor for c in (fmpq(1), *constants) if c for factor in NEAR]
        self._extreme = EXTREME + large + [1 / c for c in large] + list(dict.fromkeys(near))

    def draw(self, choose: Choose, sizes: dict[str, int]) -> Instance | None:
        """None if this draw misses a hypothesis, or divides by 0."""
        found = Instance(self._statement, sizes, {})
        for name, (kind, *shape) in self._statement.variables.items():
            X = self._matrix(choose, kind, *found.shape(*shape))
            if name in self._statement.rooted:
                found.values[root_name(name)], X = X, X @ X
            found.values[name] = X
        try:
            for k, hypothesis in enumerate(self._statement.given):
                if not found.meets(hypothesis):
                    mended = self._mended(found, k, choose)
                    if mended is None:
                        return None
                    found = mended
            found.difference(self._statement.goal)
        except ZeroDivisionError:
            return None
        return found

    def _matrix(self, choose: Choose, kind: str, rows: int, columns: int) -> Matrix:
        if kind in SCALAR_KINDS:
            signs = {"positive": [1], "nonnegative": [0, 1, 1, 1], "real": [0, 1, -1, 1, -1]}[kind]
            return np.array([[signs[choose(len(signs))] * self._scale(choose)]])
        if kind in ("psd", "definite"):
            B = _of_any_form(choose, rows, 1 + choose(rows))
            X = B @ B.T
            if kind == "definite" and not is_of_kind(X, kind):
                X += identity(rows)
        else:
            X = _of_any_form(choose, rows, columns)
            if kind == "symmetric":
                X = np.where(np.tri(rows, dtype=bool), X, X.T)
        return X * self._scale(choose) if choose(4) == 3 else X

    def _scale(self, choose: Choose) -> fmpq:
        scales = self._extreme if choose(6) == 5 else MODEST
        return scales[choose(len(scales))]

    def _mended(self, found: Instance, k: int, choose: Choose) -> Instance | None:
        """Meet hypothesis k too."""
        *earlier, missed = self._statement.given[: k + 1]
        for name, aim in self._aims(found, missed, choose):
            kept = [r for r in earlier if r[0] == "==" and self._degree(name, r) == 1]
            mended = self._solved(found, name, aim, kept)
            if mended is not None and mended.meets_all([missed, *earlier]):
                return mended
        return None

    def _aims(self, found: Instance, missed: Node, choose: Choose) -> Iterator[tuple[str, Aim]]:
        """An inequality becomes an equation, with some slack or none; or else its slope does."""
        linear = [name for name in self._degrees if self._degree(name, missed) == 1][::-1]
        size, slacks = len(found.difference(missed)), [0]
        if linear and missed[0] == "<=" and choose(4):
            slacks.insert(0, self._matrix(choose, "positive" if size == 1 else "psd", size, size))
        first = choose(len(linear)) if linear else 0
        for name in linear[first:] + linear[:first]:
            yield from ((name, partial(_excess, missed, slack)) for slack in slacks)
        for name in reversed(self._degrees) if missed[0] == "<=" and size == 1 else ():
            if self._degree(name, missed) == 2 and self._statement.variables[name][2] == ONE:
                yield name, partial(self._slope, missed, name)

    def _slope(self, relation: Node, name: str, at: Instance) -> Matrix:
        X = at.values[name]
        ends = (
            [self._changed(at, name, X + side * move) for side in (1, -1)]
            for move in _moves(X.shape)
        )
        return np.array([up.difference(relation) - down.difference(relation) for up, down in ends])

    def _changed(self, found: Instance, name: str, value: Matrix) -> Instance:
        return found.changed(name, value, self._degrees[name])

    def _degree(self, name: str, relation: Node) -> int:
        return max(self._degrees[name][place] for place in relation[1:])

    def _solved(self, found: Instance, name: str, aim: Aim, kept: list[Node]) -> Instance | None:
        """The entries that the equations leave free stay as they were drawn."""
        kind, X = self._statement.variables[name][0], found.values[name]

        def residual(value: Matrix) -> Matrix:
            at = self._changed(found, name, value)
            return np.concatenate([part.ravel() for part in (aim(at), *map(at.difference, kept))])

        moves, start = _moves(X.shape, is_symmetric=kind in SYMMETRIC_KINDS), residual(X)
        system = np.column_stack([*(residual(X + move) - start for move in moves), -start])
        reduced, count = fmpq_mat(system.tolist()).rref()
        for *row, amount in reduced.tolist()[:count]:
            if not any(row):
                return None
            X = X + amount * moves[row.index(1)]
        return self._changed(found, name, X) if is_of_kind(X, kind) else None


def _excess(relation: Node, slack: Matrix, at: Instance) -> Matrix:
    return at.difference(relation) - slack


def _entries(choose: Choose, rows: int, columns: int, kinds: int = len(ENTRIES)) -> Matrix:
    return np.array([[ENTRIES[choose(kinds)] for _ in range(columns)] for _ in range(rows)])


def _of_any_form(choose: Choose, rows: int, columns: int) -> Matrix:
    form, least = choose(10), min(rows, columns)
    if form < 4:
        return _entries(choose, rows, columns)
    if form < 6:
        return _entries(choose, rows, columns, kinds=3)
    if form < 8:  # of a lower rank
        inner = 1 + choose(max(least - 1, 1))
        return _entries(choose, rows, inner, kinds=5) @ _entries(choose, inner, columns, kinds=5)
    if form == 9 and rows == columns:
        B = _entries(choose, rows, 1 + choose(rows), kinds=3)
        return B @ pinv(B)
    size = max(rows, columns)
    v = _entries(choose, size, 1, kinds=5)
    reflection = identity(size) - 2 * v @ pinv(v)
    return np.roll(reflection, choose(size), axis=0)[:rows, :columns]


@cache
def _moves(shape: tuple[int, ...], *, is_symmetric: bool = False) -> list[Matrix]:
    """A basis of the matrices of this shape."""
    moves = []
    for i, j in np.ndindex(shape):
        move = np.full(shape, fmpq(0))
        move[i, j] = fmpq(1)
        if not is_symmetric or i <= j:
            moves.append(np.maximum(move, move.T) if is_symmetric else move)
    return moves


def _degrees(statement: Statement, name: str) -> list[int]:
    """Of each node, in one variable. One whose root is taken is never solved for."""
    found: list[int] = []
    for node in statement.nodes:
        parts = [found[i] for i in operands(node)]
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
