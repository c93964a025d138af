"""Standard output and error that cannot end a run: a closed pipe or terminal, or a full disk."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import IO, Any, cast


class _GuardedStream:
    """A text stream that drops all it is given once a write has failed."""

    def __init__(self, stream: IO[str], on_error: Callable[[OSError], None]) -> None:
        self._stream, self._on_error = stream, on_error

    def write(self, text: str) -> int:
        with self._dropped_on_error():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._dropped_on_error():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _dropped_on_error(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._on_error(error)
            # Python flushes what is left at its exit, and a failure there changes the exit status.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


def guarded(stream: IO[str], on_error: Callable[[OSError], None] = lambda error: None) -> IO[str]:
    """Return the stream with writes that never raise. `on_error` is told why one failed."""
    return cast(IO[str], _GuardedStream(stream, on_error))
