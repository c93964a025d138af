"""The processes of a local pool. This is light, so that they can start before all else loads."""

import contextlib
import gc
import importlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from theory_checks._support.defaults import GC_THRESHOLD, ONE_THREAD
from theory_checks.engine.interrupts import STOP_SIGNALS

_WAITING: ContextVar[dict[int, Any]] = ContextVar("waiting")  # executors, by their size
# Otherwise glibc hands large arrays back to the system, and the next ones fault in page by page.
KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}


@contextlib.contextmanager
def started_early(jobs: int, package: str) -> Iterator[None]:
    """Let the workers of the next pool of this size import `package` while we do."""
    waiting = {jobs: executor(jobs, package)}
    token = _WAITING.set(waiting)
    try:
        waiting[jobs].submit(os.getpid)  # the first task starts them all
        yield
    finally:
        _WAITING.reset(token)
        for unused in waiting.values():
            unused.shutdown(kill_workers=True)


def executor(jobs: int, package: str = "theory_checks") -> Any:
    from loky import ProcessPoolExecutor

    if jobs in _WAITING.get({}):
        return _WAITING.get().pop(jobs)
    with _hang_up_blocked():  # loky's own helper process starts here, and inherits that
        return ProcessPoolExecutor(
            jobs, env=ONE_THREAD | KEPT_MEMORY, initializer=_serve, initargs=(os.getpid(), package)
        )


@contextlib.contextmanager
def _hang_up_blocked() -> Iterator[None]:
    if not hasattr(signal, "SIGHUP"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int, package: str) -> None:
    """Leave the terminal's signals to the parent, and do not outlive it."""
    for number in STOP_SIGNALS - {signal.SIGTERM}:
        signal.signal(number, signal.SIG_IGN)
    gc.set_threshold(GC_THRESHOLD)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    importlib.import_module(package)
