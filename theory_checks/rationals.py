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
    """An integer, a float, a Fraction or a string "p/q", without rounding."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, float | Fraction | np.floating | Decimal):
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
    """A number or an array, in rationals."""
    return _rationals(np.asarray(values, dtype=object))


def floats(values: Matrix) -> NDArray[np.float64]:
    return np.asarray(values, dtype=np.float64)
