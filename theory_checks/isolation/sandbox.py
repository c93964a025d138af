"""Call a user's function in a process of its own, so that a crash or a hang is only a finding.

This protects the run from accidents. It is no barrier against hostile code.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from theory_checks._support import defaults
from theory_checks._support.defaults import ONE_THREAD
from theory_checks._support.errors import Finding, InputError
from theory_checks.isolation.guest import Reply, Request
from theory_checks.isolation.loading import ROOT, Source, is_problem, is_users
from theory_checks.isolation.naming import fingerprint, function_name, nearby
from theory_checks.isolation.supervisor import RESTART, supervise

T = TypeVar("T")

MAX_BUNDLE_BYTES = 10_000_000
SLOW_START = 0.5  # seconds of import and first call, from which a process is worth keeping


@dataclass(frozen=True)
class UserFunction:
    """A function named as FUNC on the command line, or handed over from Python."""

    name: str  # as FUNC, where it has one
    label: str  # for a person to read
    fingerprint: str  # for its saved cases
    source: Source = field(repr=False)
    timeout: float
    _host: "_Host" = field(default_factory=lambda: _Host(), init=False, repr=False, compare=False)

    @classmethod
    def of(cls, function: Any, timeout: float = defaults.TIMEOUT) -> "UserFunction":
        if isinstance(function, str):
            source = Source.named(function)
            home = source.module
            if home.endswith(".py"):
                home = nearby(Path(source.folder, home))
            return cls(function, function, f"{home}:{source.attribute}", source, timeout)
        if not (callable(function) or is_problem(function)):
            raise InputError(f"expected a function, but got {type(function).__name__}")
        try:
            pickled = _by_value(function)
        except Exception as error:
            raise InputError(f"the function cannot be sent to another process: {error}") from None
        source = Source(pickled=pickled, search_path=tuple(sys.path))
        label = getattr(function, "__name__", None) or getattr(function, "name", "a function")
        return cls(function_name(function), str(label), fingerprint(function), source, timeout)

    def call(self, driver: Callable[..., T], *arguments: Any, patience: float = 0) -> T:
        """`driver(function, *arguments)`, in the function's process.

        Each call of the function gets `patience` seconds beyond the timeout.
        """
        value: T = self._host.ask(self, Request(driver, arguments, patience=patience)).value
        return value

    def printed(self) -> str:
        """The start of all that it printed since this was last asked."""
        return self._host.ask(self, Request(id, hear=True)).printed

    def reset(self, *, always: bool = False) -> None:
        """Forget whatever the function has cached, by a new process, unless that is slow to start.

        Raises InputError if the function cannot be imported.
        """
        self._host.reset(self, always)

    def close(self) -> None:
        """End this thread's processes. Another call starts them again."""
        self._host.close()

    def keep_process(self) -> None:
        """From now on `reset` does nothing, since what the function has cached is costly."""
        self._host.kept = True

    def given(self, builder: "UserFunction") -> "UserFunction":
        """With the problem that `builder()` makes in its process, for drivers to pose."""
        return replace(self, source=replace(self.source, problem=builder.source))

    def bundled(self) -> "UserFunction":
        """With its Python neighbours inside, for a machine that does not have its files."""
        if self.source.pickled:
            return self
        root = Path(self.source.folder)
        packages = [marker.parent for marker in root.glob("*/__init__.py")]
        paths = [*root.glob("*.py"), *(path for p in packages for path in p.rglob("*.py"))]
        if sum(path.stat().st_size for path in paths) > MAX_BUNDLE_BYTES:
            raise InputError(f"the Python files in {root} exceed {MAX_BUNDLE_BYTES:,} bytes")
        files = tuple((str(path.relative_to(root)), path.read_bytes()) for path in paths)
        return replace(self, source=replace(self.source, files=files))


class _Host(threading.local):
    """This side of one function's processes. Each thread has its own, and a pickle has none."""

    def __init__(self) -> None:
        self.kept = False
        self._link: Connection | None = None
        self._loaded = self._used = self._slow = False
        self._libraries: tuple[str, ...] = ()
        self._preloaded: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[type["_Host"], tuple[()]]:
        return _Host, ()

    def reset(self, function: UserFunction, always: bool) -> None:
        # A start that was slow only for a library will be quick once the supervisor has it.
        is_slow = self._slow and self._libraries == self._preloaded
        if self._link is not None and self._used and (always or not (is_slow or self.kept)):
            self._preloaded = self._libraries
            with contextlib.suppress(OSError):
                self._link.send_bytes(RESTART + " ".join(self._libraries).encode())
            self._loaded = False
        self._load(function)

    def ask(self, function: UserFunction, request: Request) -> Reply:
        self._load(function)
        self._used = True
        return self._send(request)

    def close(self) -> None:
        if self._link is not None:
            self._end()
        self._link, self._loaded = None, False

    def _load(self, function: UserFunction) -> None:
        if self._loaded:
            return
        if self._link is None:
            self._start(function)
        try:
            self._send(Request(function.source))
        except Finding as finding:
            self.close()
            raise InputError(f"cannot import {function.label}: {finding}") from None
        self._loaded, self._used = True, False

    def _start(self, function: UserFunction) -> None:
        self._link, far_end = Pipe()
        setup = f"gc.set_threshold({defaults.GC_THRESHOLD}); sys.path.append({str(ROOT)!r})"
        program = f"import gc, sys; {setup}; import {supervise.__module__} as s"
        arguments = [str(float(function.timeout)), str(function.source.needs_folder)]
        with far_end:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"{program}; s.supervise()", *arguments],
                stdin=far_end.fileno(),
                stdout=subprocess.DEVNULL,
                env={**os.environ, **ONE_THREAD, "PYTHONHASHSEED": "0"},
                start_new_session=True,
            )
        # Also at exit, and when the function is dropped.
        self._end = weakref.finalize(self, _hang_up, self._link, process)

    def _send(self, request: Request) -> Reply:
        assert self._link is not None
        try:
            self._link.send_bytes(pickle.dumps(request))
            reply: Reply = self._link.recv()
        except (EOFError, OSError):
            self.close()
            reply = Reply(failure=Finding("its process was ended from outside", "crash"))
        except KeyboardInterrupt:  # the reply would be taken for that of the next request
            self.close()
            raise
        self._slow, self._libraries = reply.warm_up > SLOW_START, reply.libraries
        if reply.failure is not None:
            self._loaded &= not reply.failure.fatal
            raise reply.failure
        return reply


def _hang_up(link: Connection, process: "subprocess.Popen[bytes]") -> None:
    link.close()
    process.terminate()  # which it takes as the word to clean up
    process.wait()


def _by_value(function: Any) -> bytes:
    """Pickle the code itself, since a test module or a notebook cannot be imported by name."""
    inner = getattr(function, "func", function)
    module = sys.modules.get(getattr(inner, "__module__", ""))
    registered = getattr(module, "__name__", "") in cloudpickle.list_registry_pickle_by_value()
    if module and not registered and is_users(getattr(module, "__file__", None) or ""):
        cloudpickle.register_pickle_by_value(module)
        try:
            with contextlib.suppress(Exception):  # its globals may hold what only an import makes
                return bytes(cloudpickle.dumps(function))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(function))
