"""Ctrl-C, SIGTERM and a closed terminal all end a run in the same way, with its results."""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator

STOP_SIGNALS = {s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")}
GRACE_SECONDS = 10  # a signal often comes twice, and the second must not break the clean-up


def interruptible() -> contextlib.AbstractContextManager[None]:
    """Turn each stop signal into a KeyboardInterrupt, but for one that soon follows another."""
    last = -math.inf

    def interrupt(number: int, frame: object) -> None:
        nonlocal last
        _forget_closed_terminal()
        if time.monotonic() > last + GRACE_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    return _handled_by(interrupt)


def undisturbed() -> contextlib.AbstractContextManager[None]:
    """Ignore the stop signals, as while results are written."""
    return _handled_by(lambda number, frame: _forget_closed_terminal())


@contextlib.contextmanager
def _handled_by(handler: Callable[[int, object], None]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                previous[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def _forget_closed_terminal() -> None:
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
