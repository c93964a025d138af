"""Exact numbers: flint fractions, alone or in numpy arrays."""

import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, TypeAlias

import numpy as np
from flint import fmpq, fmpz
from numpy.typing import NDArray

# A case converts its fields according to these marks, so they may be given as plain lists.
Rational: TypeAlias = Annotated[Any, "exact"]
Vector: TypeAlias = Annotated[Any, "exact"]
Matrix: TypeAlias = Annotated[Any, "exact"]


def rational(value: object) -> Rational:
    """Return an integer, a float, a Fraction or a string "p/q" as a rational, without rounding."""
    if type(value) is fmpq:
        return value
    if type(value) is float:  # first, since the abstract types below are slow to tell
        return fmpq(int(value)) if value.is_integer() else fmpq(*value.as_integer_ratio())
    if type(value) is int:
        return fmpq(value)
    if isinstance(value, float | np.floating | Fraction | Decimal):
        return fmpq(*value.as_integer_ratio())
    if isinstance(value, int | np.integer | np.bool_ | fmpz):
        return fmpq(int(value))
    if isinstance(value, numbers.Rational):  # such as sympy's
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, str) and re.fullmatch(r"-?\d+(/\d+)?", value):
        return fmpq(value)
    raise ValueError(f"{str(value)[:40]!r} is not a number or a fraction p/q")


_rationals = np.frompyfunc(rational, 1, 1)


def exact(values: object) -> Matrix:
    """Return a number or an array, in rationals."""
    return _rationals(np.asarray(values, dtype=object))


def floats(values: Matrix) -> NDArray[np.float64]:
    return np.asarray(values, dtype=np.float64)
