"""A run's processes: how the workers start, and how a signal ends the run with its results.

This is light, so that the workers can start before all else loads.
"""

import _thread
import contextlib
import gc
import importlib
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from theory_checks._support.defaults import GC_THRESHOLD, ONE_THREAD

_WAITING: ContextVar[dict[int, Any]] = ContextVar("waiting")  # executors, by their size
_HEEDS_STOPS = ContextVar("heeds_stops", default=True)
# Otherwise glibc hands large arrays back to the system, and the next ones fault in page by page.
KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
# Otherwise loky takes a worker that has loaded large data for a leak, and restarts it.
NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
STOP_SIGNALS = {s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")}
GRACE_SECONDS = 10  # a signal often comes twice, and the second must not break the clean-up


@contextlib.contextmanager
def started_early(jobs: int, package: str) -> Iterator[None]:
    """Let the workers of the next pool of this size import `package` while we do."""
    waiting = {jobs: executor(jobs, package)}
    token = _WAITING.set(waiting)
    try:
        yield
    finally:
        _WAITING.reset(token)
        for unused in waiting.values():
            unused.shutdown(kill_workers=True)


def executor(jobs: int, package: str = "theory_checks") -> Any:
    from loky import ProcessPoolExecutor

    if jobs in _WAITING.get({}):
        return _WAITING.get().pop(jobs)
    environment = ONE_THREAD | KEPT_MEMORY | NO_RESTARTS
    with _terminal_signals_blocked():  # what starts here inherits that, and so starts in peace
        pool = ProcessPoolExecutor(
            jobs, env=environment, initializer=_serve, initargs=(os.getpid(), package)
        )
        pool.submit(os.getpid)  # the first task starts them all
    return pool


@contextlib.contextmanager
def _terminal_signals_blocked() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        resource_tracker.ensure_running()  # loky would start it later, and that unblocks SIGINT
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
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
    gc.freeze()  # what the imports made stays, and need not be looked through again


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Turn each stop signal into a KeyboardInterrupt, but for one that soon follows another."""
    last = -math.inf

    def interrupt(number: int, frame: object) -> None:
        nonlocal last
        if time.monotonic() > last + GRACE_SECONDS:
            last = time.monotonic()
            if _HEEDS_STOPS.get():
                raise KeyboardInterrupt

    def repeat_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        """Interrupt again if Python drops the exception, as it does while it collects garbage."""
        nonlocal last
        if lost.exc_type is KeyboardInterrupt and previous:
            last = -math.inf
            threading.Timer(0.1, _thread.interrupt_main, [max(previous)]).start()
        else:
            usual_hook(lost)

    previous: dict[signal.Signals, Any] = {}
    usual_hook, sys.unraisablehook = sys.unraisablehook, repeat_if_lost
    _HEEDS_STOPS.set(True)
    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                previous[number] = signal.signal(number, interrupt)
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def ignore_stops() -> None:
    """Make `interruptible` ignore the stop signals from now on, since there are results to keep."""
    _HEEDS_STOPS.set(False)


def until_stopped(work: Callable[[], object]) -> bool:
    """Do the work until a stop signal comes, ignore any later one, and return whether it ended."""
    try:
        _HEEDS_STOPS.set(True)
        work()
        ignore_stops()
    except KeyboardInterrupt:
        ignore_stops()
        return False
    return True
