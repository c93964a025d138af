"""Let Hypothesis draw fresh cases that depend on the seed alone, and shrink those that fail.

Hypothesis's own backend makes five cases in six by varying the one before, and mixes in the
literals of whichever local modules it has seen. Any other backend is simply asked for one case
after another, so searches use ours. A user's own Hypothesis tests go on as before.
"""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TypeVar

import hypothesis
from hypothesis import control
from hypothesis import strategies as st
from hypothesis.errors import StopTest, Unsatisfiable
from hypothesis.reporting import with_reporter

T = TypeVar("T")

BACKEND = "rsn-theory"

_NONCES = st.binary(min_size=8, max_size=8)  # enough of them that Hypothesis never runs out
_REGISTERING = threading.Lock()


class Enough(BaseException):
    """Ends a search early. Hypothesis would take an Exception for a failure."""


class _Fails(Exception):
    """Tells Hypothesis to shrink this case."""


def explore(
    strategy: st.SearchStrategy[T],
    fails: Callable[[T], bool],
    *,
    seed: int,
    most_draws: int,
    shrinks: int,
    is_done: Callable[[], bool] = lambda: False,
) -> None:
    """Call `fails` on fresh cases until `is_done()`; or, once one fails, on so many simpler ones.

    An exception from `fails` ends the search at once, and is raised here.
    """
    shrinks_left: int | None = None  # until a case fails
    raised: list[BaseException] = []

    def attempt(case: T) -> None:
        nonlocal shrinks_left
        try:
            failed = fails(case)
        except StopTest:  # Hypothesis's own, from a draw within the check
            raise
        except BaseException as error:
            raised.append(error)
            raise Enough from None
        if shrinks_left is not None:
            shrinks_left -= 1
        elif failed:
            shrinks_left = shrinks + 1  # Hypothesis first tries the same case again
        if shrinks_left == 0 or (failed and not shrinks) or (shrinks_left is None and is_done()):
            raise Enough
        if failed:
            raise _Fails

    provider = _provider()
    searching = provider.searching() if provider else contextlib.nullcontext()
    with searching, contextlib.suppress(Enough, _Fails, Unsatisfiable):
        settings = _settings(most_draws, BACKEND if provider else "hypothesis")
        hypothesis.seed(seed)(settings(hypothesis.given(strategy)(attempt)))()
    if raised:
        raise raised[0]


def for_each(cases: Iterable[T], check: Callable[[T], object]) -> None:
    """Check each of these cases as a test case of Hypothesis, though it has not drawn them.

    A claim may call `assume`, `note`, `event` and `target`, which work only within one.
    """
    waiting = deque(cases)

    def check_next(_: bytes) -> bool:
        check(waiting.popleft())
        return False

    while waiting:
        explore(
            _NONCES,
            check_next,
            seed=0,
            most_draws=len(waiting),
            shrinks=0,
            is_done=lambda: not waiting,
        )


@contextlib.contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Collect the texts that the current test case gives to `hypothesis.note`."""
    notes: list[str] = []
    if not hypothesis.currently_in_test_context():
        yield notes
        return
    context = control.current_build_context()
    was_final, context.is_final = context.is_final, True  # only a final case's notes are reported
    try:
        with with_reporter(lambda text: notes.append(str(text))):
            yield notes
    finally:
        context.is_final = was_final


def limitation() -> str | None:
    """Return a note on what is lost, if this version of Hypothesis does not take our backend."""
    if _provider():
        return None
    return (
        "this version of Hypothesis has changed an internal, so a seed's cases may depend on what "
        "else is imported, and many may be near copies of each other"
    )


def _settings(most_draws: int, backend: str) -> hypothesis.settings:
    """Return settings with every field set, since Hypothesis inherits others wherever CI is set."""
    return hypothesis.settings(
        max_examples=most_draws,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        database=None,
        deadline=None,
        derandomize=False,
        print_blob=False,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.normal,
        backend=backend,
    )


def _provider() -> ModuleType | None:
    """Return the module `provider`, registered; or None if this Hypothesis does not allow that."""
    with _REGISTERING:
        return _registered()


@cache
def _registered() -> ModuleType | None:
    try:
        provider = import_module("theory_checks.engine.provider")
        provider.register(BACKEND)
    except (ImportError, AttributeError):
        return None
    return provider
