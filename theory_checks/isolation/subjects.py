"""Tie a suite to the user's functions that it is about."""

from collections.abc import Callable, Mapping
from typing import TypedDict

from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Owner
from theory_checks.isolation.sandbox import UserFunction


class Subject(TypedDict):
    """The fields of a `Suite` that follow from those functions."""

    owner_of: Callable[[Claim], Owner]
    close: Callable[[], None]


def about(named: Mapping[str, UserFunction], *built_in: UserFunction) -> Subject:
    """`named` has the user's functions, each under the flag that names it."""
    fingerprints = [f"{flag} {function.fingerprint}" for flag, function in named.items()]
    words = [word for flag, function in named.items() for word in (f"--{flag}", function.name)]
    owner = Owner("; ".join(fingerprints), words)

    def close() -> None:
        for function in (*named.values(), *built_in):
            function.close()

    return {"owner_of": lambda claim: owner, "close": close}
