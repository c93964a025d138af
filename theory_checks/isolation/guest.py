"""The process that holds a user's function: it answers requests to call it, against a clock."""

import contextlib
import ctypes
import faulthandler
import importlib
import linecache
import math
import mmap
import os
import pickle
import signal
import sys
import time
import traceback
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from io import TextIOWrapper
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from theory_checks._support import defaults
from theory_checks._support.errors import Finding
from theory_checks.isolation.loading import (
    BadReturnError,
    Source,
    is_problem,
    is_users,
    load,
    seed_globally,
)
from theory_checks.isolation.revisions import Checkout

MOST_FRAMES = 8  # that are shown of a traceback, so that a deep recursion fits on a screen
# Once a guest has imported one of these, its supervisor loads it for the guests to come.
SLOW_LIBRARIES = (
    "scipy.optimize",
    "scipy.special",
    "scipy.fft",
    "scipy.sparse.linalg",
    "theory_checks.racing.drivers",
)


class Request(NamedTuple):
    """A request for `driver(function, *arguments)`, or for an import if the driver is a Source."""

    work: bytes  # the driver and its arguments, pickled; they alone seed the global generators
    extra_seconds: float = 0  # that each call gets beyond the timeout
    is_retry: bool = False  # then a first call gets no more than that

    @classmethod
    def of(cls, driver: Any, *arguments: Any, **details: Any) -> "Request":
        """Return the request for this driver. `details` are its other fields."""
        return cls(pickle.dumps((driver, arguments)), **details)


class Seconds(NamedTuple):
    """A time by the clock, which a busy machine stretches, and as processor time."""

    wall: float = 0.0
    cpu: float = 0.0

    @classmethod
    def now(cls) -> "Seconds":
        """Return both clocks. The processor's counts the child processes that have ended too."""
        times = os.times()
        return cls(time.monotonic(), time.process_time() + times[2] + times[3])

    def plus_time_since(self, start: "Seconds") -> "Seconds":
        now = Seconds.now()
        return Seconds(self.wall + now.wall - start.wall, self.cpu + now.cpu - start.cpu)


@dataclass(frozen=True)
class Reply:
    """The driver's value or its failure, and the state of the guest."""

    value: Any = None
    failure: Finding | None = None
    warm_up: Seconds = field(default_factory=Seconds)  # of the import and the first call
    libraries: tuple[str, ...] = ()  # those of SLOW_LIBRARIES that it has loaded
    may_be_slow: bool = False  # whether a call passed the ordinary limit, and may yet be no hang


class Clock:
    """A deadline in shared memory. The guest sets it for each call, and its supervisor reads it."""

    _LIMIT = 0
    _DEADLINE = 1
    BYTES = 16  # two floats

    def __init__(self, timeout: float, file: int) -> None:
        self.timeout = timeout
        self.import_timeout = max(timeout, defaults.IMPORT_TIMEOUT)  # also for a first call
        self._shared = memoryview(mmap.mmap(file, self.BYTES)).cast("d")

    def start(self, limit: float) -> None:
        """Set the deadline to `limit` seconds from now."""
        self._shared[self._DEADLINE] = math.inf  # so that no limit is read with another's deadline
        self._shared[self._LIMIT] = limit
        self._shared[self._DEADLINE] = time.monotonic() + limit

    def exceeded_limit(self) -> float | None:
        """Return the limit in seconds if its deadline has passed, and otherwise None."""
        limit = self._shared[self._LIMIT]
        return limit if time.monotonic() > self._shared[self._DEADLINE] else None


class _Timer:
    """The timer of the user's code, which starts the clock anew for each call."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._is_warm = False
        self.warm_up = Seconds()
        self.request = Request(b"")

    def timed_call(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """Return the function's value. The first call, which may compile, gets an import's time."""
        clock = self._clock
        start = None if self._is_warm else Seconds.now()
        limit = clock.timeout + self.request.extra_seconds
        is_first_try = not (self._is_warm or self.request.is_retry)
        clock.start(max(limit, clock.import_timeout) if is_first_try else limit)
        try:
            value = function(*arguments, **keywords)
        finally:
            clock.start(clock.import_timeout)  # what it returned may run code when it is read
            if start is not None:
                self.warm_up = self.warm_up.plus_time_since(start)
        self._is_warm = True  # not by a call that raised, which may have declined before compiling
        return value


class _TimedFunction:
    """The user's function as a driver sees it, with their own problem and sketch if it has any."""

    def __init__(self, source: Source, scratch: str, timer: _Timer) -> None:
        self._timer = timer
        checkout = None if source.revision is None else Checkout(source.revision, scratch)
        self.__wrapped__ = load(source, scratch) if checkout is None else checkout.load(source)
        self.own_problem = self.own_sketch = None
        with contextlib.nullcontext() if checkout is None else checkout.set_aside():
            if source.problem is not None:
                seed_globally(0)  # so that every process builds the same one
                builder = load(source.problem, scratch)
                self.own_problem = builder if is_problem(builder) else builder()
            if source.sketch is not None:
                self.own_sketch = load(source.sketch, scratch)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._timer.timed_call(self.__wrapped__, *arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(self.__wrapped__, name)
        if name == "support" and callable(attribute):
            return partial(self._timed_support, attribute)
        return attribute

    def _timed_support(self, support: Any, *arguments: Any, **keywords: Any) -> Iterator[Any]:
        """Yield the outcomes of a sketch's `support`. It may be a generator, so each is timed."""
        outcomes = iter(self._timer.timed_call(support, *arguments, **keywords))
        end = object()
        while (outcome := self._timer.timed_call(next, outcomes, end)) is not end:
            yield outcome


def serve(
    descriptors: tuple[int, int, int], timeout: float, scratch: str, libraries: list[str]
) -> None:
    """Answer requests until the supervisor hangs up. The `libraries` are imported first.

    The descriptors are of the link to the supervisor, of the clock's file, and of the file that
    gets the stack on a crash or on SIGUSR1.
    """
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    link, clock = Connection(descriptors[0]), Clock(timeout, descriptors[1])
    stack_dump = descriptors[2]
    for library in libraries:
        importlib.import_module(library)
    # A forked process has its parent's streams, which may try to seek in what is now a pipe.
    sys.stdout = sys.__stdout__ = _opened(1)  # type: ignore[misc]
    sys.stderr = sys.__stderr__ = _opened(2)  # type: ignore[misc]
    faulthandler.enable(stack_dump)
    faulthandler.register(signal.SIGUSR1, stack_dump)  # it works even if the GIL is never released
    warnings.simplefilter("ignore")

    c_library = ctypes.CDLL(None)
    timer = _Timer(clock)
    function = None
    own_pid = os.getpid()
    while os.getpid() == own_pid:  # a child that the user's code forked must not answer too
        request = timer.request = link.recv()
        seed_globally(zlib.crc32(request.work))
        value = failure = None
        try:
            driver, arguments = pickle.loads(request.work)
            if isinstance(driver, Source):
                start = Seconds.now()
                function = _TimedFunction(driver, scratch, timer)
                timer.warm_up = Seconds().plus_time_since(start)
            else:
                value = driver(function, *arguments)
        except BaseException as error:
            failure = _as_finding(error)
        _flush_output(c_library)
        if os.getpid() == own_pid:
            loaded = tuple(name for name in SLOW_LIBRARIES if name in sys.modules)
            link.send(Reply(value, failure, timer.warm_up, loaded))


def _opened(descriptor: int) -> TextIOWrapper:
    return open(descriptor, "w", encoding="utf-8", errors="backslashreplace", closefd=False)


def _flush_output(c_library: ctypes.CDLL) -> None:
    """Flush Python's streams and C's, which both hold back what is printed to a pipe."""
    for stream in (sys.__stdout__, sys.__stderr__, sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):  # the user's code may have closed or replaced it
            stream.flush()  # type: ignore[union-attr]
    c_library.fflush(None)


def _as_finding(error: BaseException) -> Finding:
    if isinstance(error, BadReturnError):
        return Finding(str(error), "bad-return")
    stack = traceback.extract_tb(error.__traceback__)
    place, trace = users_traceback(Frame(f.filename, f.lineno or 0, f.name) for f in stack)
    return Finding(f"{type(error).__name__}: {str(error)[:500]}{place}", "exception", trace)


class Frame(NamedTuple):
    """One call in a traceback."""

    file: str
    line: int
    function: str

    @property
    def place(self) -> str:
        """The file and the line. Code that was pickled, or typed in a notebook, has no file."""
        is_file = not self.file.startswith("<")
        return f"{Path(self.file).name}:{self.line}" if is_file else f"line {self.line}"

    def __str__(self) -> str:
        code = linecache.getline(self.file, self.line).strip()[:200]
        return f"{self.place}, in {self.function}" + (f": {code}" if code else "")


def users_traceback(stack: Iterable[Frame]) -> tuple[str, str]:
    """Return the innermost place in the user's code, as " (file.py:7)", and their frames as text.

    The stack ends with the innermost frame. If no frame is the user's own, then the function is an
    installed one, and its first frames stand in.
    """
    called: list[Frame] = []  # since the last timed call
    for frame in stack:
        called.append(frame)
        if frame.function == _Timer.timed_call.__name__ and Path(frame.file) == Path(__file__):
            called.clear()
    own = [frame for frame in called if is_users(frame.file)][-MOST_FRAMES:]
    installed = [frame for frame in called if "-packages" in frame.file][:MOST_FRAMES]
    place = f" ({own[-1].place})" if own else ""
    return place, "\n".join(map(str, own or installed))
