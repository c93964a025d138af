"""What a claim says about one case."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq

Lines: TypeAlias = dict[str, str]  # a label and its text, as in "expected" and "got"


@dataclass(frozen=True)
class Relation:
    """A statement that holds or not. `explain` is called only for a case that is reported."""

    holds: bool
    explain: Callable[[], Lines]
    closeness: float | None = None  # of an inequality: 1 where it is attained
    excess: float = 1.0  # how badly it fails, to find the worst case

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
class Note:
    """A sentence for the report, with the case that it is about if that is worth saving."""

    text: str
    case: Any = None


@dataclass(frozen=True)
class Target:
    """A score for the case. The highest go to the claim's `refine`."""

    score: float


Statement: TypeAlias = Relation | Nontrivial | Measurement | Note | Target


def nontrivial(condition: Any) -> Nontrivial:
    """Count the case only if `condition` is true; an array is true if any entry is not 0."""
    return Nontrivial(bool(np.any(condition)))


def holds(condition: object, statement: str = "the statement holds", got: str = "") -> Relation:
    """`statement`, which is true if `condition` is."""
    _require_finite(condition)
    return Relation(bool(condition), lambda: {"expected": statement, "got": got or "it is not so"})


def at_most(left: Any, right: Any, statement: str = "left ≤ right", *, slack: Any = 0) -> Relation:
    """left ≤ right + slack. Where both sides are at least 0, their ratio is recorded.

    Examples
    --------
    >>> at_most(1, 4).closeness
    0.25
    """
    _require_finite(left, right, slack)
    if not all(isinstance(side, fmpq | int) for side in (left, right, slack)):
        left, right, slack = float(left), float(right), float(slack)
    ratio = _ratio(left, right) if right > slack and left >= 0 else None
    return Relation(
        bool(left <= right + slack),
        lambda: {"expected": statement, "got": f"{show(left)} > {show(right)}"},
        closeness=None if ratio is None else min(ratio, 1.0),
        excess=ratio or 1.0,
    )


def equal(left: Any, right: Any, statement: str = "left = right") -> Relation:
    """Exact equality of numbers or arrays."""
    _require_finite(left, right)
    same = np.shape(left) == np.shape(right) and bool(np.all(left == right))
    return Relation(same, lambda: {"expected": statement, "got": f"{show(left)} ≠ {show(right)}"})


def within(error: float, allowed: float, explain: Callable[[], Lines]) -> Relation:
    """A float result's error is no more than its rounding allows."""
    _require_finite(error, allowed)

    def lines() -> Lines:
        return {**explain(), "error": f"{error:.3g}, where {allowed:.3g} is allowed"}

    return Relation(bool(error <= allowed), lines, excess=_ratio(error, allowed))


def close(got: Any, expected: Any, allowed: Any, name: str) -> Relation:
    """Each entry of a float result is within `allowed` of the expected one."""
    if np.shape(got) != np.shape(expected):
        return equal(np.shape(got), np.shape(expected), f"{name} has the right shape")
    errors, limits = np.broadcast_arrays(np.abs(got - np.asarray(expected, dtype=float)), allowed)
    worst = np.argmax(errors - limits)  # or the first NaN
    return within(
        float(errors.flat[worst]),
        float(limits.flat[worst]),
        lambda: {"expected": f"{name} = {show(expected)}", "got": show(got)},
    )


def show(value: Any) -> str:
    """Short fractions as they are, other numbers to 8 digits, and arrays as nested lists."""
    if isinstance(value, list | tuple) or np.ndim(value) > 0:
        items = [show(item) for item in value[:16]]
        if len(value) > 16:
            items.append("…")
        return f"[{', '.join(items)}]"
    if isinstance(value, float) or (isinstance(value, fmpq) and len(str(value)) > 13):
        return f"{_ratio(value, 1) + 0.0:.8g}"
    return str(value)


def _ratio(top: Any, bottom: Any) -> float:
    if bottom == 0:
        return math.inf if top else 0.0
    try:
        return float(top / bottom)
    except OverflowError:
        return math.inf


def _require_finite(*values: Any) -> None:
    for value in values:
        is_float = isinstance(value, float) or getattr(value, "dtype", np.dtype(int)).kind == "f"
        if is_float and not np.isfinite(value).all():
            raise FloatingPointError(f"a value is not finite: {show(value)}")
