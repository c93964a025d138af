"""What a claim says about one case."""

import contextlib
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq

from theory_checks._support.errors import FailureKind, MisuseError
from theory_checks._support.rationals import exact, rational
from theory_checks.engine.results import LEFT_OUT

Lines: TypeAlias = dict[str, str]  # a label and its text, as in "expected" and "got"
# Lines with these labels are not shown, but become the result's fields of the same names: the
# option that would accept the user's code, and a kind of failure that only a diagnosis can tell.
SUGGESTED_OPTION = "suggested_option"
FAILURE_KIND = "failure_kind"
MOST_ENTRIES = 16  # that are shown of a vector
MOST_ROWS = 5  # that are shown of each side of a matrix
ROUNDING = 1e-9  # relative; floats that differ by less are taken to differ by rounding alone
EQUAL_ON_FLOATS = (
    "equal is exact, and its floats differ only by rounding. Write close(A, B); or, to ask for the "
    "very same bits, holds(np.array_equal(A, B))"
)


@dataclass(frozen=True)
class Relation:
    """A statement that holds or not. `explain` is called only for a case that is reported."""

    holds: bool
    explain: Callable[[], Lines]
    closeness: float | None = None  # of an inequality: 1 where it is attained
    excess: float = 1.0  # how badly it fails, to find the worst case
    about_code: bool = False  # its failure shows a fault in code, and refutes no statement
    kind: FailureKind = "violation"
    witness: Any = None  # a case to save in place of the one that was checked, if this fails
    misuse: str = ""  # why its failure may show only that another relation was meant

    def __bool__(self) -> bool:
        return bool(self.holds)


@dataclass(frozen=True)
class Nontrivial:
    """Whether the case tests something. If not, it is still checked, but it is not counted."""

    tests_something: bool


@dataclass(frozen=True)
class Measurement:
    """A row for one of the report's tables."""

    table: str
    row: dict[str, Any]


@dataclass(frozen=True)
class Sample:
    """A number. Those of all the claim's cases give one row of the table: the least and median."""

    table: str
    value: float


@dataclass(frozen=True)
class Note:
    """A sentence for the report, with the case that it is about if that is worth saving."""

    text: str
    case: Any = None


@dataclass(frozen=True)
class Target:
    """A score for the case. The highest go to the claim's `refine`."""

    score: float


@dataclass(frozen=True)
class Certificate:
    """A proof that has been checked, as plain data. A replay gives it to the claim as its case."""

    data: dict[str, Any]
    chain: list[dict[str, Any]]  # its links in words, if it has several


Remark: TypeAlias = Measurement | Sample | Note | Certificate
Statement: TypeAlias = Relation | Nontrivial | Target | Remark


def left_out(what: str) -> Note:
    """Return a note for the verdict's list of what was not tried."""
    return Note(LEFT_OUT + what)


def nontrivial(condition: Any) -> Nontrivial:
    """Count the case only if `condition` is true; an array is true if any entry is not 0."""
    return Nontrivial(bool(np.any(condition)))


def holds(condition: object, statement: str = "the statement holds", got: str = "") -> Relation:
    """Return the relation that `condition` is true. `statement` says it in words."""
    _require_finite(condition)
    if isinstance(condition, list | tuple) and all(
        isinstance(c, bool | np.bool_) for c in condition
    ):
        condition = bool(condition) and all(condition)
    if isinstance(condition, np.ndarray) and condition.size != 1:
        raise MisuseError("holds takes one truth value; for an array, take .all() or .any()")
    return Relation(
        bool(condition), lambda: {"expected": statement, "got": got or "the opposite, on this case"}
    )


def at_most(left: Any, right: Any, statement: str = "left ≤ right", *, slack: Any = 0) -> Relation:
    """Return the relation left ≤ right + slack.

    Where both sides are at least 0, their ratio is recorded.

    Integers and fractions are compared exactly, also with floats.

    Examples
    --------
    >>> at_most(1, 4).closeness
    0.25
    """
    _require_finite(left, right, slack)
    for side in (left, right, slack):
        if not isinstance(side, fmpq | int | float) and as_numbers("at_most", side).size != 1:
            raise MisuseError(
                "at_most compares two numbers. For Loewner's order of matrices, write "
                "loewner(A, B); to compare entry by entry, at_most((A - B).max(), 0)"
            )
    left, right, slack = _comparable(left, right, slack)
    ratio = _ratio(left, right) if right > slack and left >= 0 else None
    return Relation(
        bool(left <= right + slack),
        lambda: {"expected": statement, "got": contrast(left, ">", right)},
        closeness=None if ratio is None else min(ratio, 1.0),
        excess=ratio or 1.0,
    )


def equal(left: Any, right: Any, statement: str = "left = right") -> Relation:
    """Return the relation that two numbers or arrays are exactly equal. For floats, see `close`."""
    left, right = (side.toarray() if hasattr(side, "toarray") else side for side in (left, right))
    _require_finite(left, right)
    same = np.shape(left) == np.shape(right)
    if same and not np.all(left == right):  # flint's fractions equal no other kind of fraction
        same = bool(np.all(_entries(left) == _entries(right)))
    misuse = "" if same or not _differ_by_rounding(left, right) else EQUAL_ON_FLOATS
    return Relation(
        same, lambda: {"expected": statement, "got": contrast(left, "≠", right)}, misuse=misuse
    )


def _differ_by_rounding(left: Any, right: Any) -> bool:
    """Return whether either side has floats, and the two are the same to their rounding."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        types = [np.asarray(side).dtype for side in (left, right)]
        epsilons = [float(np.finfo(kind).eps) for kind in types if kind.kind == "f"]
        if epsilons and np.shape(left) == np.shape(right):
            left, right = np.array([left, right], dtype=float)
            allowed = max(ROUNDING, 100 * max(epsilons)) * np.abs([left, right]).max()
            return bool(np.abs(left - right).max() <= allowed)
    return False


def as_numbers(relation: str, side: Any) -> Any:
    """Return a side of a relation as an array, or raise MisuseError unless it has real numbers."""
    with contextlib.suppress(ValueError, TypeError):
        array = np.asarray(side.toarray() if hasattr(side, "toarray") else side)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and _are_real(array)):
            _require_finite(array if array.dtype.kind == "f" else list(array.flat))
            return array
    advice = "; for every size, use theory_checks.algebra" if hasattr(side, "operation") else ""
    raise MisuseError(f"{relation} compares real numbers, unlike {repr(side)[:60]}{advice}")


def _are_real(array: Any) -> bool:
    return all(hasattr(entry, "__float__") or isinstance(entry, fmpq) for entry in array.flat)


def about_code(relation: Relation) -> Relation:
    """Return the same relation, marked so that its failure blames code and not the statement."""
    return replace(relation, about_code=True)


def within(error: float, allowed: float, explain: Callable[[], Lines], unit: str = "") -> Relation:
    """Return the relation that a float result's error is no more than its rounding allows."""
    _require_finite(error, allowed)

    def lines() -> Lines:
        return {**explain(), "error": f"{error:.3g}{unit}, where {allowed:.3g} is allowed"}

    return Relation(bool(error <= allowed), lines, excess=_ratio(error, allowed))


def near(got: Any, expected: Any, allowed: Any, name: str) -> Relation:
    """Return the relation that each entry of `got` is within `allowed` of the expected one."""
    if np.shape(got) != np.shape(expected):
        return equal(np.shape(got), np.shape(expected), f"{name} has the right shape")
    errors, limits = np.broadcast_arrays(np.abs(got - np.asarray(expected, dtype=float)), allowed)
    worst = np.argmax(errors - limits)  # or the first NaN
    return within(
        float(errors.flat[worst]),
        float(limits.flat[worst]),
        lambda: {"expected": f"{name} = {show(expected)}", "got": show(got)},
    )


def show(value: Any, most: int = MOST_ENTRIES) -> str:
    """Return a value as text: short fractions as they are, other numbers to 8 digits."""
    if isinstance(value, list | tuple) or np.ndim(value) > 0:
        is_nested = any(isinstance(item, list | tuple | np.ndarray) for item in value[:1])
        most = min(most, MOST_ROWS) if is_nested else most
        items = [show(item, most) for item in value[:most]]
        if len(value) > most:
            items.append("…")
        return f"[{', '.join(items)}]"
    if isinstance(value, float) or (isinstance(value, fmpq | Fraction) and len(str(value)) > 13):
        return f"{_ratio(value, 1) + 0.0:.8g}"
    return str(value)


def _comparable(*sides: Any) -> Sequence[Any]:
    """Return the sides as floats if floats hold each of them, and otherwise as rationals."""
    if all(type(side) in (fmpq, int) for side in sides):
        return [fmpq(side) for side in sides]
    sides = tuple(side.item() if isinstance(side, np.ndarray) else side for side in sides)
    small = [isinstance(side, int) and abs(side) < 2**53 for side in sides]
    rounded = [isinstance(side, float) for side in sides]
    if not (any(rounded) and all(map(operator.or_, small, rounded))):
        with contextlib.suppress(ValueError):
            return [rational(side) for side in sides]
    return [float(side) for side in sides]


def _entries(value: Any) -> Any:
    """Return an array in which numbers of different kinds compare by their exact values."""
    array = np.asarray(value, dtype=object)
    if not any(isinstance(entry, str) for entry in array.flat):
        with contextlib.suppress(ValueError):
            return np.asarray(exact(array))
    return array


def contrast(left: Any, sign: str, right: Any) -> str:
    """Return two sides with a sign between them, and their difference if the digits hide it."""
    text = f"{show(left)} {sign} {show(right)}"
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        gap, size = (np.max(np.abs(X)) for X in (exact(left) - exact(right), exact(left)))
        if show(left) == show(right) or 0 < gap * 10**5 < size:  # the digits shown may hide it
            text += f", by {show(gap)}"
    return text


def _ratio(top: Any, bottom: Any) -> float:
    if bottom == 0:
        return math.inf if top else 0.0
    try:
        return float(top / bottom)
    except OverflowError:
        return math.inf


def _require_finite(*values: Any) -> None:
    for value in values:
        if isinstance(value, list | tuple):
            _require_finite(*value)
        elif isinstance(value, float):
            _require(math.isfinite(value), value)
        elif hasattr(value, "dtype") and value.dtype.kind == "f":
            _require(np.isfinite(value).all(), value)


def _require(is_finite: object, value: Any) -> None:
    if not is_finite:
        raise FloatingPointError(f"a value is not finite: {show(value)}")
