"""The source of Hypothesis's choices in our searches. Only this file touches its internals.

`backend.py` imports it on first use, and goes on without it if an internal has gone.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any

from hypothesis import control
from hypothesis.control import _current_build_context
from hypothesis.internal.conjecture.choice import choice_permitted
from hypothesis.internal.conjecture.providers import (
    AVAILABLE_PROVIDERS,
    GLOBAL_CONSTANTS,
    HypothesisProvider,
)

UNIFORM_UP_TO = 256  # Hypothesis, too, draws uniformly from a range of integers that are so small

_IS_SEARCHING = ContextVar("is searching", default=False)


class FreshCases(HypothesisProvider):
    """Hypothesis's distributions, with short cuts for the draws that our strategies make."""

    def draw_integer(self, min_value: Any = None, max_value: Any = None, **more: Any) -> int:
        is_bounded = min_value is not None and max_value is not None
        is_small = is_bounded and max(-min_value, max_value) <= UNIFORM_UP_TO
        if is_small and not more.get("weights") and self._random:
            return self._random.randint(min_value, max_value)
        return super().draw_integer(min_value, max_value, **more)

    def draw_bytes(self, min_size: int = 0, max_size: int = 10**10) -> bytes:
        if min_size == max_size and self._random:
            return self._random.randbytes(min_size)
        return super().draw_bytes(min_size, max_size)


def register(name: str) -> None:
    """Make `FreshCases` the backend of this name, and replace what it cannot within searches."""
    # On the base class, since Hypothesis shrinks with that.
    _replace_in_searches(HypothesisProvider, "_maybe_draw_constant", _built_in_constant)
    # Hypothesis warns, or under -W error raises, when another thread uses `random` during a draw.
    # Its versions differ in where they do so.
    for guard in ("_note_random_in_strategy", "deprecate_random_in_strategy"):
        if hasattr(control, guard):
            _replace_in_searches(control, guard, lambda *_: contextlib.nullcontext())
    AVAILABLE_PROVIDERS[name] = f"{__name__}.{FreshCases.__name__}"


@contextlib.contextmanager
def searching() -> Iterator[None]:
    """Mark this thread as searching, and hide any test of Hypothesis that it is called from."""
    token = _IS_SEARCHING.set(True)
    try:
        with _current_build_context.with_value(None):
            yield
    finally:
        _IS_SEARCHING.reset(token)


def _built_in_constant(provider: Any, kind: Any, constraints: Any, *, p: float = 0.05) -> Any:
    """Return, now and then, one of Hypothesis's awkward values, but no local module's literal."""
    if provider._random.random() > p:
        return None
    values = [v for v in GLOBAL_CONSTANTS.set_for_type(kind) if choice_permitted(v, constraints)]
    return provider._random.choice(values) if values else None


def _replace_in_searches(owner: object, name: str, instead: Callable[..., Any]) -> None:
    """Have `instead` called for this function while `searching`, and only then."""
    original = getattr(owner, name)

    @wraps(original)
    def either(*arguments: Any, **keywords: Any) -> Any:
        return (instead if _IS_SEARCHING.get() else original)(*arguments, **keywords)

    setattr(owner, name, either)
