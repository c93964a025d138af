"""Declare an option once, and derive its checks, its saved form and its words in a replay line."""

import inspect
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, Literal, Self

from theory_checks._support.errors import InputError, require_among, require_within


@dataclass(frozen=True)
class Option:
    """All that is known of an option, besides the name and the default of its field.

    Attributes
    ----------
    help : str
        For `--help`, and for the docstring of the Python function.
    kind : type
        bool, int, float or str. Code and data have the kind `object`, since Python may pass the
        thing itself where the command line gives a name.
    repeats : bool
        Whether it has any number of such values.
    role : {"saved", "named", None}
        A "saved" option gives the cases their meaning, and is saved with them. A "named" one is
        code or data, which no file holds, so a replay must name it again.
    replayed : bool
        Whether a replay line repeats it, and so `replay` has its flag.
    flag : str
        Only where it does not follow from the name.
    """

    help: str
    metavar: str | None = None
    kind: type = str
    repeats: bool = False
    limits: tuple[float, float] | None = None
    choices: Collection[str] = ()
    role: Literal["saved", "named"] | None = None
    replayed: bool = False
    flag: str = ""

    def cleaned(self, name: str, value: Any) -> Any:
        """Return the value in its plain type, or raise InputError if the option cannot take it."""
        if self.repeats and self.kind is not object:
            is_one = isinstance(value, str) or not isinstance(value, Iterable)
            return tuple(self._cleaned(name, each) for each in ([value] if is_one else value))
        return self._cleaned(name, value)

    def _cleaned(self, name: str, value: Any) -> Any:
        if self.limits is not None:
            require_within(name, value, self.limits)
        if self.kind is int and not isinstance(value, Integral):
            raise InputError(f"{name} must be a whole number, but is {value!r}")
        if self.kind is bool and isinstance(value, str):  # "False" would count as true
            raise InputError(f"{name} must be True or False, but is {value!r}")
        if self.choices:
            value = getattr(value, "__name__", str(value))  # np.float32 will do for "float32"
            require_among(name, value, self.choices)
        return value if self.kind is object else self.kind(value)


def option(default: Any, help: str, metavar: str | None = None, **details: Any) -> Any:
    """Return a dataclass field that is an option. `details` are the attributes of `Option`."""
    return field(default=default, metadata={"option": Option(help, metavar, **details)})


def declared(holder: Any) -> dict[str, Option]:
    """Return the options of a dataclass by name: its own first, and then those that it inherits."""
    found = {item.name: item.metadata["option"] for item in fields(holder)}
    kinds = (holder if isinstance(holder, type) else type(holder)).__mro__
    return {name: found[name] for kind in kinds for name in inspect.get_annotations(kind)}


def described(holder: Any, name: str) -> str:
    """Return an option's help, with its choices and its default where those tell something."""
    spec, default = declared(holder)[name], getattr(holder, name)
    choices = f": {', '.join(spec.choices)}" if spec.choices else ""
    if default in (None, (), "") or spec.kind is bool:
        return spec.help + choices
    return f"{spec.help}{choices} (default {str(default).removesuffix('.0')})"


def flag_of(name: str, spec: Option) -> str:
    return spec.flag or f"--{name.replace('_', '-')}"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of one command, which are checked when they are made. None is the default."""

    def __post_init__(self) -> None:
        for name, spec in declared(self).items():
            value = getattr(self, name)
            value = getattr(type(self), name) if value is None else spec.cleaned(name, value)
            object.__setattr__(self, name, value)

    def is_set(self, name: str) -> bool:
        """Return whether the option differs from its default."""
        value, default = getattr(self, name), getattr(type(self), name)
        return value is not None if default is None else bool(value != default)

    def saved(self, *always: str) -> dict[str, Any]:
        """Return the "saved" options that are set, and those that are `always` saved, as JSON data.

        A saved case's owner is a digest of this. So a new option adds no key while it has its
        default, and the cases that were saved without it keep their owner.
        """
        found = {}
        for name, spec in declared(self).items():
            if name in always or (spec.role == "saved" and self.is_set(name)):
                value = getattr(self, name)
                found[name] = list(value) if spec.repeats else value
        return found

    def replay_words(self) -> list[str]:
        """Return the flags and values that a replay line repeats."""
        words = []
        for name, spec in declared(self).items():
            if spec.replayed and self.is_set(name):
                words.append(flag_of(name, spec))
                if spec.kind is not bool:
                    words.append(str(getattr(self, name)).removesuffix(".0"))
        return words

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any], given: Mapping[str, Any], file: str) -> Self:
        """Return the options that a file holds, overruled by those that are `given` again."""
        values = {}
        for name, spec in declared(cls).items():
            if name in given:
                values[name] = given[name]
            elif spec.role == "saved" and name in saved:
                # Other programs save 1.0 as 1.
                kinds: tuple[type, ...] = (float, int) if spec.kind is float else (spec.kind,)
                kinds = (list,) if spec.repeats else kinds
                if type(saved[name]) not in kinds:
                    raise InputError(f"{file} is damaged: its option {name} is {saved[name]!r}")
                values[name] = saved[name]
        return cls(**values)
