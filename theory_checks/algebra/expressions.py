"""Matrices whose sizes are names, and the relations between them, as a user writes them.

A variable stands for every real matrix of its kind, at every size from 1 on.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NoReturn

from flint import fmpq

from theory_checks._support.errors import InputError
from theory_checks._support.rationals import rational
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.floats import meant_by
from theory_checks.algebra.names import checked_name
from theory_checks.algebra.printing import LATEX, TEXT, Node, compared, printed

SCALAR_KINDS = ("real", "nonnegative", "positive")
SYMMETRIC_KINDS = ("symmetric", "psd", "definite")
VARIABLES = ("variable", "random")  # the operations of a fixed variable and of a random one

MAX_SYMBOLS = 20_000  # written out, where those under a pseudoinverse count three times


class SizeError(InputError, TypeError):
    """Two sizes that must be the same are not."""


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """A matrix, as an operation and its arguments. A vector is d × 1, and a number is 1 × 1."""

    operation: str
    arguments: tuple[Any, ...]
    rows: str
    columns: str
    symbols: int = 1  # how long it is when written out
    kind: str = ""  # such as "psd", if that is declared
    operands: tuple["Expression", ...] = field(init=False)  # the arguments that are expressions
    key: str = field(init=False)  # equal just for those that are written alike
    is_random: bool = field(init=False)
    mentions: frozenset[str] = field(init=False)  # its operations, and the names of its symbols

    __array_ufunc__ = None  # so that a NumPy number leaves the product to this class
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        own = self.arguments[0] if self.operation == "symbol" else self.operation
        operands = tuple([X for X in self.arguments if isinstance(X, Expression)])
        written = [X.key if isinstance(X, Expression) else X for X in self.arguments]
        is_random = self.operation in ("random", "iterate")
        mentions = frozenset([own])
        for X in operands:
            is_random |= X.is_random and own != "E"
            mentions |= X.mentions
        key = hashlib.sha256(repr((self.operation, written)).encode()).hexdigest()
        vars(self).update(operands=operands, key=key, is_random=is_random, mentions=mentions)

    @property
    def is_number(self) -> bool:
        return self.rows == self.columns == ONE

    @property
    def is_plain_zero(self) -> bool:
        """Whether it is the number 0 as a user writes it, which takes any size."""
        return self.operation == "number" and self.arguments == ("0",)

    @property
    def T(self) -> "Expression":
        return applied("T", (self,), self.columns, self.rows)

    def __add__(self, other: Any) -> "Expression":
        return applied("+", _of_one_size(self, other, "add"), self.rows, self.columns)

    def __radd__(self, other: Any) -> "Expression":
        is_zero = isinstance(other, int) and other == 0  # with which `sum` starts
        return self if is_zero else _of_one_size(self, other, "add")[1] + self

    def __sub__(self, other: Any) -> "Expression":
        return applied("-", _of_one_size(self, other, "subtract"), self.rows, self.columns)

    def __rsub__(self, other: Any) -> "Expression":
        return _of_one_size(self, other, "subtract")[1] - self

    def __neg__(self) -> "Expression":
        return applied("negative", (self,), self.rows, self.columns)

    def __pos__(self) -> "Expression":
        return self

    def __matmul__(self, other: Any) -> "Expression":
        other = as_expression(other)
        if self.columns != other.rows:
            hint = "; a number multiplies with *" if self.is_number or other.is_number else ""
            raise SizeError(
                f"cannot multiply {_with_size(self)}, by {_with_size(other)}: "
                f"the sizes {self.columns} and {other.rows} differ{hint}"
            )
        return applied("@", (self, other), self.rows, other.columns)

    def __rmatmul__(self, other: Any) -> "Expression":
        return as_expression(other) @ self

    def __mul__(self, other: Any) -> "Expression":
        other = as_expression(other)
        if not (self.is_number or other.is_number):
            raise SizeError(
                f"* needs a number, not {_with_size(self)}, and {_with_size(other)}; use @"
            )
        is_first = self.is_number and other.operation != "number"
        factor, X = (self, other) if is_first else (other, self)
        return applied("*", (factor, X), X.rows, X.columns)

    def __rmul__(self, other: Any) -> "Expression":
        return as_expression(other) * self

    def __truediv__(self, other: Any) -> "Expression":
        other = as_expression(other)
        if not other.is_number:
            raise SizeError(f"/ needs a number, not {_with_size(other)}; use pinv")
        if other.is_plain_zero:
            raise ZeroDivisionError(f"{self} is divided by 0")
        return applied("/", (self, other), self.rows, self.columns)

    def __rtruediv__(self, other: Any) -> "Expression":
        return as_expression(other) / self

    def __pow__(self, power: Any) -> "Expression":
        if not isinstance(power, Integral) or int(power) < 0:
            root = "a new variable r with r**2 equal to it" if self.is_number else "root"
            raise InputError(
                f"a power is a whole number ≥ 0, not {power!r}; use pinv, /, or {root}"
            )
        if self.rows != self.columns:
            raise SizeError(f"only a square matrix has powers, unlike {_with_size(self)}")
        return applied("^", (self, int(power)), self.rows, self.rows, max(int(power), 1))

    def __eq__(self, other: Any) -> "Comparison":  # type: ignore[override]
        return Comparison("==", *_of_one_size(self, other, "compare"))

    def __le__(self, other: Any) -> "Comparison":
        return Comparison("<=", *_comparable(self, other))

    def __ge__(self, other: Any) -> "Comparison":
        return Comparison("<=", *_comparable(self, other)[::-1])

    def __ne__(self, other: Any) -> NoReturn:
        raise TypeError(
            "there are only ==, <= and >=. For a strict inequality, declare a variable as "
            "positive or definite"
        )

    __lt__ = __gt__ = __ne__

    def __bool__(self) -> NoReturn:
        raise TypeError(f"{self} is a matrix of any size, and neither true nor false")

    def __repr__(self) -> str:
        return printed(flattened([self])[0], TEXT)[-1].text

    def _repr_latex_(self) -> str:
        return f"${printed(flattened([self])[0], LATEX)[-1].text}$"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The relation left == right, or left <= right in Loewner's order."""

    relation: str
    left: Expression
    right: Expression

    @property
    def key(self) -> str:
        """A text that is equal just for relations that are written alike."""
        return f"{self.left.key} {self.relation} {self.right.key}"

    @property
    def is_random(self) -> bool:
        return self.left.is_random or self.right.is_random

    @property
    def mentions(self) -> frozenset[str]:
        return self.left.mentions | self.right.mentions | {self.relation}

    def __bool__(self) -> NoReturn:
        raise TypeError(
            f"{self} is no Python boolean: pass it to decide. Write A <= B <= C as two relations, "
            "and hypotheses as a list"
        )

    def __repr__(self) -> str:
        nodes, sides = flattened([self.left, self.right])
        return compared(nodes, [[self.relation, *sides]], TEXT)[0]

    def _repr_latex_(self) -> str:
        nodes, sides = flattened([self.left, self.right])
        return f"${compared(nodes, [[self.relation, *sides]], LATEX)[0]}$"


def flattened(expressions: list[Expression]) -> tuple[list[Node], list[int]]:
    """Return the distinct parts as nodes, and the place of each expression among those.

    A node comes after its operands, and refers to them by their places.
    """
    nodes: dict[tuple[Any, ...], int] = {}
    places: dict[int, int] = {}
    stack = expressions[::-1]
    while stack:
        X = stack[-1]
        waiting = [Y for Y in X.operands if id(Y) not in places]
        stack += waiting[::-1]
        if not waiting:
            arguments = (places[id(Y)] if isinstance(Y, Expression) else Y for Y in X.arguments)
            places[id(stack.pop())] = nodes.setdefault((X.operation, *arguments), len(nodes))
    return [list(node) for node in nodes], [places[id(X)] for X in expressions]


def plain_data(relations: Sequence[Comparison]) -> dict[str, Any]:
    """Return some hypotheses and last a goal as plain data, in the form that the checker reads."""
    nodes, places = flattened([side for r in relations for side in (r.left, r.right)])
    plain = [[r.relation, *places[2 * k : 2 * k + 2]] for k, r in enumerate(relations)]
    return {"nodes": nodes, "goal": plain[-1], "given": plain[:-1]}


def parts(*relations: Comparison) -> list[Expression]:
    """Return every expression within these relations, from the left, and each object once."""
    seen: dict[int, Expression] = {}
    stack = [side for relation in relations[::-1] for side in (relation.right, relation.left)]
    while stack:
        X = stack.pop()
        if id(X) not in seen:
            seen[id(X)] = X
            stack += X.operands[::-1]
    return list(seen.values())


def leaf(operation: str, name: str, kind: str, rows: str, columns: str) -> Expression:
    """Return a variable, a random variable or a symbol, with no check of its name."""
    return Expression(operation, (name, kind, rows, columns), rows, columns, kind=kind)


def variable(name: str, kind: str, rows: str | int, columns: str | int) -> Expression:
    """Return a variable of any kind, after checking its name and sizes."""
    if name == "I":
        raise InputError("I is how the identity prints; write identity(size), or take another name")
    rows, columns = checked_size(rows), checked_size(columns)
    return leaf("variable", checked_name(name), kind, rows, columns)


def matrix(name: str, rows: str, columns: str) -> Expression:
    """Declare a variable that stands for every real matrix of these sizes.

    Parameters
    ----------
    name : str
        How it prints. Two variables with one name are the same variable.
    rows, columns : str
        Names, such as "d" and "s", each of which stands for every size from 1 on.

    Returns
    -------
    Expression
        It takes +, -, @, .T and ** as a matrix does, and * and / by a number. With ==, <= or >=
        it gives a relation for `decide`.
    """
    return variable(name, "matrix", rows, columns)


def vector(name: str, size: str) -> Expression:
    """Declare a column vector. `size` is a name, as for `matrix`."""
    return variable(name, "matrix", size, ONE)


def symmetric(name: str, size: str) -> Expression:
    """Declare a symmetric matrix."""
    return variable(name, "symmetric", size, size)


def psd(name: str, size: str) -> Expression:
    """Declare a symmetric, positive semidefinite matrix."""
    return variable(name, "psd", size, size)


def definite(name: str, size: str) -> Expression:
    """Declare a symmetric, positive definite matrix. Its inverse is its `pinv`."""
    return variable(name, "definite", size, size)


def real(name: str) -> Expression:
    """Declare a real number."""
    return variable(name, "real", ONE, ONE)


def nonnegative(name: str) -> Expression:
    """Declare a number ≥ 0."""
    return variable(name, "nonnegative", ONE, ONE)


def positive(name: str) -> Expression:
    """Declare a number > 0, which may be a denominator."""
    return variable(name, "positive", ONE, ONE)


def random(X: Expression) -> Expression:
    """Declare a variable to be random, with any law under which the statement's means exist.

    Random variables may depend on each other in any way. A relation that has one outside every
    mean is to hold with probability 1.
    """
    if not isinstance(X, Expression) or X.operation not in VARIABLES:
        raise InputError(
            f'random takes a variable, as in random(matrix("S", "d", "s")), unlike {X!r}. What is '
            "computed from a random variable is random by itself"
        )
    return leaf("random", *X.arguments)


def E(X: Expression) -> Expression:
    """Return the mean of X over all random variables. The mean of a fixed X equals X."""
    X = as_expression(X)
    return applied("E", (X,), X.rows, X.columns)


def trace(X: Expression) -> Expression:
    """Return the trace of a square matrix, which is a number."""
    X = as_expression(X)
    if X.rows != X.columns:
        raise SizeError(f"only a square matrix has a trace, unlike {_with_size(X)}")
    return applied("trace", (X,), ONE, ONE)


def identity(size: str) -> Expression:
    """Return the identity matrix of a named size, such as "d"."""
    size = checked_size(size)
    return Expression("identity", (size,), size, size)


def pinv(X: Expression) -> Expression:
    """Return the Moore-Penrose inverse: the inverse where there is one, and 0 for the number 0."""
    X = as_expression(X)
    return applied("pinv", (X,), X.columns, X.rows, repeats=3)


def root(H: Expression) -> Expression:
    """Return the semidefinite square root of a variable that is `psd` or `definite`."""
    H = as_expression(H)
    if H.kind not in ("psd", "definite"):
        raise InputError(
            f"root takes a psd or definite variable, unlike {H}. For the root of H†, write "
            "pinv(root(H)); for any other, declare a psd variable and give its equation"
        )
    return applied("root", (H,), H.rows, H.rows)


def number(value: Any) -> Expression:
    """Return a constant. A float must be one that can have been meant in only one way."""
    if isinstance(value, Real) and not isinstance(value, Integral | Fraction):
        value = meant_by(value)
    exact = rational(value)
    symbols = _within_symbol_limit(1 + exact.height_bits() // 8)
    return Expression("number", (str(exact),), ONE, ONE, symbols)


def zero(rows: str, columns: str) -> Expression:
    return Expression("zero", (rows, columns), rows, columns)


def applied(
    operation: str,
    arguments: tuple[Any, ...],
    rows: str,
    columns: str,
    repeats: int = 1,
    kind: str = "",
) -> Expression:
    """Return an operation's result, in which each argument is written out `repeats` times."""
    symbols = 1 + repeats * sum(X.symbols for X in arguments if isinstance(X, Expression))
    return Expression(operation, arguments, rows, columns, _within_symbol_limit(symbols), kind)


def _within_symbol_limit(symbols: int) -> int:
    if symbols > MAX_SYMBOLS:
        raise InputError(f"written out, an expression may have {MAX_SYMBOLS:,} symbols at most")
    return symbols


def as_expression(value: Any) -> Expression:
    """Return an expression as it is, and a plain number as a constant."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, Real | fmpq) and not isinstance(value, bool):
        return number(value)
    if isinstance(value, Comparison):
        raise TypeError(f"{value} is a relation, and only its sides can be computed with")
    raise TypeError(
        f"a statement for every size has variables and plain numbers, but no {type(value).__name__}"
    )


def _of_one_size(X: Expression, other: Any, verb: str) -> tuple[Expression, Expression]:
    """Return both as expressions of one size, or raise SizeError. A plain 0 takes any size."""
    Y = as_expression(other)
    if Y.is_plain_zero:
        Y = zero(X.rows, X.columns)
    if (X.rows, X.columns) != (Y.rows, Y.columns):
        is_shift = (X.is_number or Y.is_number) and (X.rows, Y.rows) == (X.columns, Y.columns)
        hint = "; multiply the number by an identity" if is_shift else ""
        raise SizeError(f"cannot {verb} {_with_size(X)}, and {_with_size(Y)}{hint}")
    return X, Y


def _comparable(X: Expression, other: Any) -> tuple[Expression, Expression]:
    """Return both as expressions, or raise SizeError unless they are square and of one size."""
    sides = _of_one_size(X, other, "compare")
    if X.rows != X.columns:
        raise SizeError(f"Loewner's order is for square matrices, unlike {_with_size(X)}")
    return sides


def _with_size(X: Expression) -> str:
    """Return the expression and its size, for a message."""
    text = repr(X)
    return f"{text if len(text) <= 60 else text[:59] + '…'}, which is {X.rows} × {X.columns}"


def checked_size(size: Any) -> str:
    if str(size) == ONE:
        return ONE
    if not isinstance(size, str) or not size[:1].isalpha():
        raise InputError(f'a size is a name such as "d", which stands for any size; not {size!r}')
    return checked_name(size)
