"""Put a solver in a fresh state before each claim."""

from typing import Any

from theory_checks.errors import Undecided
from theory_checks.isolation.sandbox import UserFunction


def prepare(solver: UserFunction, easiest: tuple[Any, ...], leads: bool) -> None:
    """The first call in a process may take long, so it goes to the `easiest` request.

    Where even that gets no answer, only the claim that `leads` reports it. That claim also starts
    cold, so that a solver which is wrong on its first call alone does not pass.
    """
    silence = solver.rehearse(*easiest)
    if leads:
        solver.reset()
    elif silence is not None:
        raise Undecided(f"not tried, since the solver fails on the simplest case: {silence}")
