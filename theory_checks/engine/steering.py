"""Make Hypothesis draw cases that depend on the seed alone, and that differ from each other.

It mixes in the literals of whichever local modules it has seen, and makes five cases in six by
varying the one before. It has no setting for either, so its internals are wrapped. The wrappers act
only inside `steered`, in that thread: a user's own Hypothesis tests go on as before.
"""

import contextlib
import pkgutil
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial
from typing import Any

import hypothesis

PROVIDERS = "hypothesis.internal.conjecture.providers"
CONTROL = "hypothesis.control"
RUNNER = "hypothesis.internal.conjecture.engine:ConjectureRunner"

_CONSTANTS: ContextVar[dict[Any, Any] | None] = ContextVar("constants", default=None)  # a cache
_WRAPPING = threading.Lock()


def own_settings(examples: int) -> hypothesis.settings:
    """Every field is set, since Hypothesis would inherit other values wherever CI is set."""
    return hypothesis.settings(
        max_examples=examples,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        database=None,
        deadline=None,
        derandomize=False,
        print_blob=False,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        backend="hypothesis",
    )


@contextlib.contextmanager
def steered() -> Iterator[list[str]]:
    """Gives a note for each thing that this version of Hypothesis does not let us steer."""
    notes = []
    with _WRAPPING:
        if not _hide_literals():
            notes.append(_lost("a seed's cases may depend on what else is imported or has run"))
        if not _wrap(RUNNER, "generate_mutations_from", partial(_unless_steered, lambda: None)):
            notes.append(_lost("many cases may be near copies of each other"))
        # It warns, or under -W error raises, when another thread uses `random` during a draw.
        _wrap(CONTROL, "_note_random_in_strategy", partial(_unless_steered, lambda: None))
        unwatched = partial(_unless_steered, contextlib.nullcontext)
        _wrap(CONTROL, "deprecate_random_in_strategy", unwatched)  # where older versions do that
    token = _CONSTANTS.set({})
    try:
        yield notes
    finally:
        _CONSTANTS.reset(token)


def _lost(consequence: str) -> str:
    return f"this version of Hypothesis has changed an internal, so {consequence}"


def _hide_literals() -> bool:
    no_constants = _find(PROVIDERS, "Constants")
    if no_constants is None or not _wrap(PROVIDERS, "CONSTANTS_CACHE", _SeparateCache):
        return False
    return _wrap(PROVIDERS, "_get_local_constants", partial(_unless_steered, no_constants))


def _find(home: str, name: str) -> Any:
    try:
        return getattr(pkgutil.resolve_name(home), name)
    except (ImportError, AttributeError):
        return None


def _wrap(home: str, name: str, wrapper: Callable[[Any], Any]) -> bool:
    original = _find(home, name)
    if original is not None and getattr(original, "__module__", None) != __name__:
        setattr(pkgutil.resolve_name(home), name, wrapper(original))
    return original is not None


def _unless_steered(instead: Callable[[], Any], original: Callable[..., Any]) -> Any:
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        return original(*arguments, **keywords) if _CONSTANTS.get() is None else instead()

    return wrapper


class _SeparateCache:
    """Hypothesis caches the literals that suit a strategy, for all tests of a process."""

    def __init__(self, shared: Any) -> None:
        self._shared = shared

    def _current(self) -> Any:
        own = _CONSTANTS.get()
        return self._shared if own is None else own

    def __contains__(self, key: Any) -> bool:
        return key in self._current()

    def __getitem__(self, key: Any) -> Any:
        return self._current()[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._current()[key] = value

    def __getattr__(self, name: str) -> Any:
        return getattr(self._shared, name)
