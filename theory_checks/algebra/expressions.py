"""Matrices whose sizes are names, and the relations between them, as a user writes them."""

import math
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NoReturn

from flint import fmpq

from theory_checks._support.errors import InputError
from theory_checks._support.rationals import rational
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.printing import LATEX, TEXT, Node, compared, printed

MAX_SYMBOLS = 20_000  # written out, where those under a pseudoinverse count three times
MAX_NAME = 20
SIMPLE = 10**6  # a float that is the nearest to a fraction with such a denominator means it


class SizeError(InputError, TypeError):
    """Two sizes that must be the same are not."""


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """A matrix. A vector has one column, and a number has one row too."""

    operation: str
    arguments: tuple[Any, ...]
    rows: str
    columns: str
    symbols: int = 1

    __array_ufunc__ = None  # so that a NumPy number leaves the product to this class
    __hash__ = object.__hash__

    @property
    def is_number(self) -> bool:
        return self.rows == self.columns == ONE

    @property
    def T(self) -> "Expression":
        return _applied("T", (self,), self.columns, self.rows)

    def __add__(self, other: Any) -> "Expression":
        return _applied("+", _alike(self, other, "add"), self.rows, self.columns)

    def __radd__(self, other: Any) -> "Expression":
        is_zero = isinstance(other, int) and other == 0  # with which `sum` starts
        return self if is_zero else _alike(self, other, "add")[1] + self

    def __sub__(self, other: Any) -> "Expression":
        return _applied("-", _alike(self, other, "subtract"), self.rows, self.columns)

    def __rsub__(self, other: Any) -> "Expression":
        return _alike(self, other, "subtract")[1] - self

    def __neg__(self) -> "Expression":
        return _applied("negative", (self,), self.rows, self.columns)

    def __pos__(self) -> "Expression":
        return self

    def __matmul__(self, other: Any) -> "Expression":
        other = _expression(other)
        if self.columns != other.rows:
            mend = "; a number multiplies with *" if self.is_number or other.is_number else ""
            raise SizeError(
                f"cannot multiply {_sized(self)}, by {_sized(other)}: the sizes {self.columns} "
                f"and {other.rows} differ{mend}"
            )
        return _applied("@", (self, other), self.rows, other.columns)

    def __rmatmul__(self, other: Any) -> "Expression":
        return _expression(other) @ self

    def __mul__(self, other: Any) -> "Expression":
        other = _expression(other)
        if not (self.is_number or other.is_number):
            raise SizeError(f"* needs a number, not {_sized(self)}, and {_sized(other)}; use @")
        is_first = self.is_number and other.operation != "number"
        factor, X = (self, other) if is_first else (other, self)
        return _applied("*", (factor, X), X.rows, X.columns)

    def __rmul__(self, other: Any) -> "Expression":
        return _expression(other) * self

    def __truediv__(self, other: Any) -> "Expression":
        other = _expression(other)
        if not other.is_number:
            raise SizeError(f"/ needs a number, not {_sized(other)}; use pinv")
        if (other.operation, other.arguments) == ("number", ("0",)):
            raise ZeroDivisionError(f"{self} is divided by 0")
        return _applied("/", (self, other), self.rows, self.columns)

    def __rtruediv__(self, other: Any) -> "Expression":
        return _expression(other) / self

    def __pow__(self, power: Any) -> "Expression":
        if not isinstance(power, Integral) or int(power) < 0:
            raise InputError(f"a power is a whole number ≥ 0, not {power!r}; use pinv, root or /")
        if self.rows != self.columns:
            raise SizeError(f"only a square matrix has powers, unlike {_sized(self)}")
        return _applied("^", (self, int(power)), self.rows, self.rows, max(int(power), 1))

    def __eq__(self, other: Any) -> "Comparison":  # type: ignore[override]
        return Comparison("==", *_alike(self, other, "compare"))

    def __le__(self, other: Any) -> "Comparison":
        return Comparison("<=", *_ordered(self, other))

    def __ge__(self, other: Any) -> "Comparison":
        return Comparison("<=", *_ordered(self, other)[::-1])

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
    """left == right, or left <= right in Loewner's order."""

    relation: str
    left: Expression
    right: Expression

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
    """Each distinct part once, after the parts that it refers to; and the expressions' places."""
    nodes: dict[tuple[Any, ...], int] = {}
    places: dict[int, int] = {}
    stack = expressions[::-1]
    while stack:
        X = stack[-1]
        waiting = [Y for Y in X.arguments if isinstance(Y, Expression) and id(Y) not in places]
        stack += waiting[::-1]
        if not waiting:
            arguments = (places[id(Y)] if isinstance(Y, Expression) else Y for Y in X.arguments)
            places[id(stack.pop())] = nodes.setdefault((X.operation, *arguments), len(nodes))
    return [list(node) for node in nodes], [places[id(X)] for X in expressions]


def variable(name: str, kind: str, rows: str | int, columns: str | int) -> Expression:
    if name == "I":
        raise InputError("I is how the identity prints; write identity(size), or take another name")
    rows, columns = _size(rows), _size(columns)
    return Expression("variable", (_name(name), kind, rows, columns), rows, columns)


def identity(size: str) -> Expression:
    """The identity matrix of this size."""
    size = _size(size)
    return Expression("identity", (size,), size, size)


def pinv(X: Expression) -> Expression:
    """The Moore-Penrose inverse, which is the inverse where there is one."""
    X = _expression(X)
    return _applied("pinv", (X,), X.columns, X.rows, repeats=3)


def root(H: Expression) -> Expression:
    """The semidefinite square root of a variable that is `psd` or `definite`."""
    H = _expression(H)
    if H.operation != "variable" or H.arguments[1] not in ("psd", "definite"):
        raise InputError(
            f"root takes a psd or definite variable, unlike {H}. For the root of H†, write "
            "pinv(root(H)); for any other, declare a psd variable and give its equation"
        )
    return _applied("root", (H,), H.rows, H.rows)


def number(value: Any) -> Expression:
    if isinstance(value, Real) and not isinstance(value, Integral | Fraction):
        if not math.isfinite(value):
            raise InputError(f"a number must be finite, unlike {value}")
        written = Fraction(str(value))
        simple = written.limit_denominator(SIMPLE)
        value = simple if type(value)(simple) == value else written  # type: ignore[call-arg]
    exact = rational(value)
    symbols = _bounded(1 + exact.height_bits() // 8)
    return Expression("number", (str(exact),), ONE, ONE, symbols)


def zero(rows: str, columns: str) -> Expression:
    return Expression("zero", (_size(rows), _size(columns)), rows, columns)


def _applied(
    operation: str, arguments: tuple[Any, ...], rows: str, columns: str, repeats: int = 1
) -> Expression:
    symbols = 1 + repeats * sum(X.symbols for X in arguments if isinstance(X, Expression))
    return Expression(operation, arguments, rows, columns, _bounded(symbols))


def _bounded(symbols: int) -> int:
    if symbols > MAX_SYMBOLS:
        raise InputError(f"written out, an expression may have {MAX_SYMBOLS:,} symbols at most")
    return symbols


def _expression(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, Real | fmpq) and not isinstance(value, bool):
        return number(value)
    raise TypeError(
        f"a statement for every size has variables and plain numbers, but no {type(value).__name__}"
    )


def _alike(X: Expression, other: Any, verb: str) -> tuple[Expression, Expression]:
    """A plain 0 takes any size."""
    Y = _expression(other)
    if (Y.operation, Y.arguments) == ("number", ("0",)):
        Y = zero(X.rows, X.columns)
    if (X.rows, X.columns) != (Y.rows, Y.columns):
        is_shift = (X.is_number or Y.is_number) and (X.rows, Y.rows) == (X.columns, Y.columns)
        mend = "; multiply the number by an identity" if is_shift else ""
        raise SizeError(f"cannot {verb} {_sized(X)}, and {_sized(Y)}{mend}")
    return X, Y


def _ordered(X: Expression, other: Any) -> tuple[Expression, Expression]:
    sides = _alike(X, other, "compare")
    if X.rows != X.columns:
        raise SizeError(f"Loewner's order is for square matrices, unlike {_sized(X)}")
    return sides


def _sized(X: Expression) -> str:
    text = repr(X)
    return f"{text if len(text) <= 60 else text[:59] + '…'}, which is {X.rows} × {X.columns}"


def _size(size: Any) -> str:
    if str(size) == ONE:
        return ONE
    if not isinstance(size, str) or not size[:1].isalpha():
        raise InputError(f'a size is a name such as "d", which stands for any size; not {size!r}')
    return _name(size)


def _name(name: Any) -> str:
    def is_allowed(character: str) -> bool:
        is_letter = unicodedata.category(character)[0] in "LMN" and character != "ᵀ"
        return is_letter or character in "_*₊₋'′"

    is_short = isinstance(name, str) and 0 < len(name) <= MAX_NAME
    if not (is_short and name[0].isalpha() and all(map(is_allowed, name))):
        raise InputError(
            f"a name has up to {MAX_NAME} letters, digits, accents and _*₊₋′, and begins with a "
            f"letter; unlike {name!r}"
        )
    return str(name)


SCALAR_KINDS = ("real", "nonnegative", "positive")
SYMMETRIC_KINDS = ("symmetric", "psd", "definite")


def matrix(name: str, rows: str, columns: str) -> Expression:
    """Any matrix. Its sizes are names, such as "d" and "s"."""
    return variable(name, "matrix", rows, columns)


def vector(name: str, size: str) -> Expression:
    """Any column vector."""
    return variable(name, "matrix", size, ONE)


def symmetric(name: str, size: str) -> Expression:
    """Any symmetric matrix."""
    return variable(name, "symmetric", size, size)


def psd(name: str, size: str) -> Expression:
    """Any symmetric, positive semidefinite matrix."""
    return variable(name, "psd", size, size)


def definite(name: str, size: str) -> Expression:
    """Any symmetric, positive definite matrix. Its inverse is its `pinv`."""
    return variable(name, "definite", size, size)


def real(name: str) -> Expression:
    """Any number."""
    return variable(name, "real", ONE, ONE)


def nonnegative(name: str) -> Expression:
    """Any number ≥ 0."""
    return variable(name, "nonnegative", ONE, ONE)


def positive(name: str) -> Expression:
    """Any number > 0, which may be a denominator."""
    return variable(name, "positive", ONE, ONE)
