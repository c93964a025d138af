"""Tie a suite to the user's functions that it is about."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypedDict

from theory_checks._support import defaults
from theory_checks._support.errors import InputError
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import NOBODY, Owner
from theory_checks.isolation.naming import nearby
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.formats import read
from theory_checks.readers.in_memory import digest, from_python
from theory_checks.readers.reading import Reading


class Subject(TypedDict):
    """The fields of a `Suite` that follow from those functions."""

    owner_of: Callable[[Claim], Owner]
    close: Callable[[], None]


def about(
    named: Mapping[str, UserFunction], *others: UserFunction, also: Owner = NOBODY
) -> Subject:
    """`named` has the user's functions, each under the flag that names it. `also` is whatever else
    the saved cases depend on.
    """
    fingerprints = [f"{flag} {function.fingerprint}" for flag, function in named.items()]
    words = [word for flag, function in named.items() for word in (f"--{flag}", function.name)]
    flags = list(also.flags)
    for timeout in {function.timeout for function in (*named.values(), *others)}:
        if timeout != defaults.TIMEOUT:
            flags += ["--timeout", f"{timeout:g}"]
    name = "; ".join(filter(None, [*fingerprints, also.name]))
    owner = Owner(name, [*words, *also.arguments], flags)

    def close() -> None:
        for function in (*named.values(), *others):
            function.close()

    return {"owner_of": lambda claim: owner, "close": close}


def named_data(data: Any, reading: Reading) -> tuple[Dataset, str, Owner]:
    """From a file's name, or the pair X and y. With what to call it, and whose its cases are."""
    if isinstance(data, str | Path):
        owner = Owner(f"data {nearby(Path(data))}", ["--data", str(data)])
        return read(Path(data), reading), str(data), owner
    if not (isinstance(data, tuple | list) and len(data) == 2):
        raise InputError(f"data is a file's name, or the pair (X, y), not {type(data).__name__}")
    found = from_python(data[0], data[1], reading)
    return found, "your data", Owner(f"data {digest(found)}", ["--data", "FILE"])
