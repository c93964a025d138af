"""What can go wrong: with the input, with a user's function, or with the evidence."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Bad usage or input. The command line prints the message alone and exits with 2."""


class Finding(Exception):
    """The user's function misbehaved. If that cost a process, the case is not shrunk."""

    def __init__(self, message: str, *, fatal: bool = False, trace: str = "") -> None:
        super().__init__(message)
        self.fatal, self.trace = fatal, trace


class Declined(Exception):
    """The user's function raised NotImplementedError, so the case is left out."""


class Undecided(Exception):
    """The evidence on this case is too weak for either verdict."""


def nearest(name: str, known: Iterable[str]) -> str:
    """A question that suggests what a mistyped name meant, or "" if nothing is near."""
    matches = get_close_matches(name, list(known), n=1)
    return f"Did you mean {matches[0]!r}? " if matches else ""


def require_within(name: str, value: Any, limits: tuple[float, float]) -> None:
    low, high = limits
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, but is {value!r}")
