"""What claims are checked on, unless it is a plain value."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np

from theory_checks._support.rationals import Matrix, exact, floats

Floats: TypeAlias = Annotated[Any, "float"]


MAX_SAMPLES = 10**7  # a saved case that asks for more draws, runs or steps is taken to be damaged

CONVERTERS: dict[object, Any] = {Matrix: exact, Floats: floats}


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
        for name, convert in converters(self).items():
            if convert is not None:
                object.__setattr__(self, name, convert(getattr(self, name)))

    def verify(self) -> None:
        """Raise ValueError unless the parts fit together. It is called on what a file holds."""

    def require_shape(self, name: str, *shape: int | None) -> None:
        """Raise ValueError unless the field has this shape. None allows any length but 0."""
        found = np.shape(getattr(self, name))
        fits = (got > 0 and wanted in (None, got) for wanted, got in zip(shape, found, strict=True))
        if len(found) != len(shape) or not all(fits):
            wanted = " × ".join(str(length or "any") for length in shape) or "one number"
            raise ValueError(f"{name} has shape {found}, and should be {wanted}")

    def require_between(self, name: str, low: float, high: float) -> None:
        if not low <= getattr(self, name) <= high:
            raise ValueError(f"{name} is {getattr(self, name)}, and should be from {low} to {high}")

    def require_among(self, name: str, options: Iterable[object]) -> None:
        if getattr(self, name) not in options:
            raise ValueError(f"there is no {name} {getattr(self, name)!r}")


def converters(case: Case) -> dict[str, Any]:
    """Return, for each field of the case, what makes it numbers; or None for any other field."""
    kind: type = type(case)
    return _converters(kind)


@cache
def _converters(kind: type) -> dict[str, Any]:
    return {field.name: CONVERTERS.get(field.type) for field in fields(kind)}


class Values(Case, tag="values"):
    """A case that is just some named cases and exact numbers or arrays."""

    def __init__(self, **values: Any) -> None:
        for name, value in values.items():
            vars(self)[name] = value if isinstance(value, Case) else exact(value)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this case has no {name!r}")
