"""Cases as plain data: JSON numbers and fractions. Reading them never runs code."""

import math
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np
from flint import fmpq

from theory_checks.rationals import Matrix, exact, floats, rational

Floats: TypeAlias = Annotated[Any, "float"]

_CONVERTERS: dict[object, Any] = {Matrix: exact, Floats: floats}


@dataclass(frozen=True, eq=False)
class Case:
    """Something a claim is checked on. Its `tag` names it in saved files, and never changes."""

    tag: ClassVar[str]
    known: ClassVar[dict[str, type["Case"]]] = {}

    def __init_subclass__(cls, tag: str | None = None) -> None:
        if tag is not None:
            cls.tag = tag
            Case.known[tag] = cls

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type in _CONVERTERS:
                converted = _CONVERTERS[field.type](getattr(self, field.name))
                object.__setattr__(self, field.name, converted)


class Values(Case, tag="values"):
    """A case that is just some named cases and exact numbers or arrays."""

    def __init__(self, **values: Any) -> None:
        for name, value in values.items():
            vars(self)[name] = value if isinstance(value, Case) else exact(value)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this case has no {name!r}")


def encode(value: Any) -> Any:
    """A case, or any nest of numbers, arrays, tuples, lists and dicts, as JSON data."""
    if isinstance(value, Values):
        parts = {
            name: (encode if isinstance(part, Case) else _numbers)(part)
            for name, part in vars(value).items()
        }
        return {"type": value.tag, **parts}
    if isinstance(value, Case):
        parts = {
            field.name: (_numbers if field.type in _CONVERTERS else encode)(
                getattr(value, field.name)
            )
            for field in fields(value)
        }
        return {"type": value.tag, **parts}
    if isinstance(value, np.generic):
        return encode(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"type": "tuple", "value": encode(list(value))}
    if isinstance(value, dict):
        return {"type": "dict", "value": {str(key): encode(item) for key, item in value.items()}}
    if isinstance(value, Fraction):
        return {"type": "fraction", "value": str(value)}
    if isinstance(value, fmpq) or (isinstance(value, np.ndarray) and value.dtype == object):
        return {"type": "exact", "value": _numbers(value)}
    if isinstance(value, np.ndarray):
        return {"type": "array", "value": encode(value.tolist())}
    return {"type": "unsaved", "value": repr(value)}


def decode(data: Any) -> Any:
    """The inverse of `encode`. Raises ValueError if the data is not a case."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    readers: dict[str, Any] = {
        "float": float,
        "tuple": lambda items: tuple(decode(items)),
        "dict": lambda items: {key: decode(item) for key, item in items.items()},
        "fraction": lambda text: Fraction(str(rational(text))),
        "exact": exact,
        "array": lambda items: np.array(decode(items)),
    }
    tag = str(data.get("type"))
    try:
        if tag in readers:
            return readers[tag](data["value"])
        if tag in Case.known:
            return Case.known[tag](**{k: decode(v) for k, v in data.items() if k != "type"})
    except (TypeError, KeyError, AttributeError, ArithmeticError) as error:
        raise ValueError(f"a case of type {tag!r} is damaged: {error}") from None
    raise ValueError(f"a case of type {tag!r} cannot be read")


def _numbers(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return [_numbers(row) for row in values] if values.dtype == object else values.tolist()
    text = str(values)
    # Most JSON readers round integers beyond 2⁵³.
    return text if "/" in text or len(text) > 15 else int(text)
