"""The process that holds a user's function: it answers requests to call it, against a clock."""

import faulthandler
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
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import IO, Any, NamedTuple

from theory_checks._support import defaults
from theory_checks._support.errors import Finding
from theory_checks.isolation.loading import Source, is_problem, load, seed_globally
from theory_checks.isolation.tracebacks import Frame, users_part
from theory_checks.isolation.vetting import BadReturnError

PRINTED_BYTES = 200  # are kept of what the function prints
# Once a guest has needed one, its supervisor loads it for the guests to come.
SLOW_LIBRARIES = ("scipy.optimize", "scipy.special", "scipy.fft", "scipy.sparse.linalg")


class Request(NamedTuple):
    """`driver(function, *arguments)`; or, where the driver is a `Source`, its import."""

    driver: Any
    arguments: tuple[Any, ...] = ()
    hear: bool = False  # take what has been printed since the import, or was last taken
    patience: float = 0  # seconds that each call gets beyond the timeout


@dataclass(frozen=True)
class Reply:
    value: Any = None
    failure: Finding | None = None
    printed: str = ""
    warm_up: float = 0.0  # seconds that this process spent on the import and the first call
    libraries: tuple[str, ...] = ()  # those of SLOW_LIBRARIES that it has loaded


class Clock:
    """A deadline in shared memory. The guest sets it for each call, and its supervisor reads it."""

    def __init__(self, timeout: float) -> None:
        self.timeout, self.generous = timeout, max(timeout, defaults.IMPORT_TIMEOUT)
        self._cells = memoryview(mmap.mmap(-1, 16)).cast("d")

    def start(self, limit: float) -> None:
        self._cells[1] = math.inf  # so that a limit is never read beside another's deadline
        self._cells[0] = limit
        self._cells[1] = time.monotonic() + limit

    def passed(self) -> float | None:
        """The limit, if it has been passed."""
        limit, now = self._cells[0], time.monotonic()
        return limit if now > self._cells[1] else None


class _Calls:
    """Puts each call of the user's code under the clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._warm, self.warm_up, self.patience = clock, False, 0.0, 0.0

    def make(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        clock, start = self._clock, time.monotonic()
        limit = clock.timeout + self.patience
        clock.start(limit if self._warm else max(limit, clock.generous))
        try:
            value = function(*arguments, **keywords)
        finally:
            clock.start(clock.generous)  # what it returned may still run code, when it is read
            if not self._warm:
                self.warm_up += time.monotonic() - start
        self._warm = True  # not by a call that raised, which may have declined before compiling
        return value


class _Watched:
    """The user's function, as a driver sees it, with the problem that came with it."""

    def __init__(self, source: Source, scratch: str, calls: _Calls) -> None:
        self.__wrapped__, self._calls = load(source, scratch), calls
        self.own_problem = None
        if source.problem is not None:
            seed_globally(0)  # so that every process builds the same one
            builder = load(source.problem, scratch)
            self.own_problem = builder if is_problem(builder) else builder()

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._calls.make(self.__wrapped__, *arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.__wrapped__, name)
        return partial(self._listed, found) if name == "support" and callable(found) else found

    def _listed(self, support: Any, *arguments: Any, **keywords: Any) -> Iterator[Any]:
        """A generator runs when it is read, so each outcome is a call."""
        outcomes, end = iter(self._calls.make(support, *arguments, **keywords)), object()
        while (outcome := self._calls.make(next, outcomes, end)) is not end:
            yield outcome


def serve(
    link: Connection, clock: Clock, output: IO[bytes], faults: IO[bytes], scratch: str
) -> None:
    """Answer requests until the supervisor hangs up."""
    for descriptor in (1, 2):
        os.dup2(output.fileno(), descriptor)
    faulthandler.enable(faults)
    faulthandler.register(signal.SIGUSR1, faults)  # it answers even if the GIL is never released
    warnings.simplefilter("ignore")

    calls, function, own_pid = _Calls(clock), None, os.getpid()
    while os.getpid() == own_pid:  # a child that the user's code forked must not answer too
        message = link.recv_bytes()
        seed_globally(zlib.crc32(message))
        request, value, failure = Request(None), None, None
        try:
            request = pickle.loads(message)
            if isinstance(request.driver, Source):
                start = time.monotonic()
                function = _Watched(request.driver, scratch, calls)
                calls.warm_up = time.monotonic() - start
            else:
                calls.patience = request.patience
                value = request.driver(function, *request.arguments)
        except BaseException as caught:
            failure = _as_finding(caught)
        printed = _printed(output, request.hear or isinstance(request.driver, Source))
        if os.getpid() == own_pid:
            loaded = tuple(name for name in SLOW_LIBRARIES if name in sys.modules)
            link.send(Reply(value, failure, printed, calls.warm_up, libraries=loaded))


def _as_finding(error: BaseException) -> Finding:
    if isinstance(error, BadReturnError):
        return Finding(str(error), "bad-return")
    stack = traceback.extract_tb(error.__traceback__)
    place, trace = users_part(Frame(f.filename, f.lineno or 0, f.name) for f in stack)
    return Finding(f"{type(error).__name__}: {str(error)[:500]}{place}", "exception", trace)


def _printed(output: IO[bytes], take: bool) -> str:
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()
    output.seek(0)
    printed = output.read(PRINTED_BYTES)
    if printed:
        output.truncate(0 if take else len(printed))
    return printed.decode(errors="replace")
