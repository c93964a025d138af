"""A cache for what must not be shared between the threads of a Dask worker."""

import threading
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

T = TypeVar("T")


def cached_per_thread(function: Callable[..., T]) -> Callable[..., T]:
    """Return the function with a cache of its last value, one for each thread.

    Problems keep what they have computed, so one thread would change what another is pickling.
    """
    local = threading.local()

    @wraps(function)
    def cached(*arguments: Any) -> T:
        if not hasattr(local, "function"):
            local.function = lru_cache(maxsize=1)(function)
        value: T = local.function(*arguments)
        return value

    return cached
