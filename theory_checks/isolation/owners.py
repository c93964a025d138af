"""Tie a suite to the user's functions and data that it is about, which own its saved cases."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from theory_checks._support.errors import InputError
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import NOBODY, Owner
from theory_checks.isolation.loading import nearby
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.formats import read
from theory_checks.readers.in_memory import digest, from_python
from theory_checks.readers.reading import Reading


class Subject(TypedDict):
    """The fields of a `Suite` that follow from the user's functions."""

    owner_of: Callable[[Claim], Owner]
    close: Callable[[], None]


def subject_fields(
    named: Mapping[str, UserFunction],
    *others: UserFunction,
    also: Owner = NOBODY,
    flags: Sequence[str] = (),
) -> Subject:
    """Return the owner of the saved cases, and the way to end these functions' processes.

    `named` has the user's functions, each under the flag that names it. `also` is whatever else
    the saved cases depend on, and `flags` are the rest of a replay line.
    """
    fingerprints = [f"{flag} {function.fingerprint}" for flag, function in named.items()]
    words = []
    for flag, function in named.items():
        words += [f"--{flag}", function.name]
    name = "; ".join(filter(None, [*fingerprints, also.name]))
    owner = Owner(name, [*words, *also.arguments], flags)

    def close() -> None:
        for function in (*named.values(), *others):
            function.close()

    return {"owner_of": lambda claim: owner, "close": close}


def named_data(data: Any, reading: Reading, prefix: str = "data ") -> tuple[Dataset, str, Owner]:
    """Return the data of a file or of the pair (X, y), what to call it, and its cases' owner."""
    if isinstance(data, str | Path):
        owner = Owner(f"{prefix}{nearby(Path(data))}", ["--data", str(data)])
        return read(Path(data), reading), str(data), owner
    if not (isinstance(data, tuple | list) and len(data) == 2):
        raise InputError(f"data is a file's name, or the pair (X, y), not {type(data).__name__}")
    dataset = from_python(data[0], data[1], reading)
    return dataset, "your data", Owner(f"{prefix}{digest(dataset)}", ["--data", "FILE"])
