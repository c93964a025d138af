"""What can go wrong: with the input, with a user's function, or with the evidence."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any, Literal, TypeAlias

# How a case failed. Code decides by this, and never by the words of a message.
FailureKind: TypeAlias = Literal[
    "violation",  # a relation does not hold
    "blind",  # a sketch never sees some direction, or nearly never
    "standstill",  # a solver never moves
    "line-search",  # its search gives up, or accepts a step that gains too little
    "regression",  # it is slower than the old solver, or fails where that succeeds
    "exception",
    "bad-return",  # a user's function returned what cannot be used
    "timeout",
    "crash",  # its process ended
]
FATAL_KINDS = ("timeout", "crash")  # these cost a process
ERROR_KINDS = ("exception", "bad-return", *FATAL_KINDS)  # a function gave no usable answer


class InputError(ValueError):
    """Bad usage or input. The command line prints the message alone and exits with 2."""


class MisuseError(InputError, TypeError):
    """A claim has given one of our functions what it cannot take. That refutes nothing."""


class Finding(Exception):
    """The user's function misbehaved, which falsifies the claim that called it."""

    def __init__(self, message: str, kind: FailureKind = "exception", trace: str = "") -> None:
        super().__init__(message)
        self.kind: FailureKind = kind
        self.trace = trace

    @property
    def fatal(self) -> bool:
        """Whether it cost a process. Such a case is not shrunk."""
        return self.kind in FATAL_KINDS


class Declined(Exception):
    """The user's function raised NotImplementedError, so the case is left out."""


class Undecided(Exception):
    """The evidence on this case is too weak for either verdict."""


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a question that suggests what a mistyped name meant, or "" if nothing is near."""
    matches = get_close_matches(name, list(known), n=1)
    return f"Did you mean {matches[0]!r}? " if matches else ""


def require_among(kind: str, name: str, known: Collection[str]) -> None:
    """Raise InputError, with the choices, unless the name is a known one."""
    if name not in known:
        choices = f"{nearest(str(name), known)}Choose from: {', '.join(known)}"
        raise InputError(f"there is no {kind} {name!r}. {choices}")


def require_within(name: str, value: Any, limits: tuple[float, float]) -> None:
    """Raise InputError unless the value is a number within the limits."""
    low, high = limits
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, but is {value!r}")
