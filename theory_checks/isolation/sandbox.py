"""Call a user's function in a process of its own, so that a crash or a hang is only a finding.

This protects the run from accidents. It is no barrier against hostile code.
"""

import contextlib
import math
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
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
from theory_checks.isolation.guest import Reply, Request, Seconds
from theory_checks.isolation.loading import (
    Source,
    fingerprint,
    function_name,
    is_problem,
    is_users,
    nearby,
)
from theory_checks.isolation.revisions import find_revision
from theory_checks.isolation.supervisor import PRINTED_BYTES, RESTART, command_for, supervise

T = TypeVar("T")

MAX_BUNDLE_BYTES = 10_000_000  # since the files travel to a cluster with every task
# Of processor time for the import and the first call, from which a process is worth keeping.
SLOW_START_SECONDS = 0.5
# So many timeouts are added to a limit that a call has passed, since the machine may be busy.
PATIENCE = 3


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
    def of(
        cls, function: Any, timeout: float = defaults.TIMEOUT, remote: bool = False
    ) -> "UserFunction":
        """Return the handle on a FUNC or a callable. No process starts before it is used.

        With `remote`, a FUNC carries the Python files of its folder, for another machine.
        """
        if isinstance(function, str):
            source = Source.named(function)
            if remote:
                source = replace(source, files=_python_files(Path(source.folder)))
            module = source.module
            if module.endswith(".py"):
                module = nearby(Path(source.folder, module))
            return cls(function, function, f"{module}:{source.attribute}", source, timeout)
        if not (callable(function) or is_problem(function)):
            raise InputError(f"expected a function, but got {type(function).__name__}")
        try:
            pickled = _pickled_by_value(function)
        except Exception as error:
            raise InputError(f"the function cannot be sent to another process: {error}") from None
        source = Source(pickled=pickled, search_path=tuple(sys.path))
        label = getattr(function, "__name__", None) or getattr(function, "name", "a function")
        return cls(function_name(function), str(label), fingerprint(function), source, timeout)

    def call(self, driver: Callable[..., T], *arguments: Any, extra_seconds: float = 0) -> T:
        """Return `driver(function, *arguments)`, as computed in the function's process.

        Each call of the function gets `extra_seconds` beyond the timeout. Raise a Finding if
        it raises, hangs, crashes or returns what the driver cannot use.
        """
        request = Request.of(driver, *arguments, extra_seconds=extra_seconds)
        value: T = self._host.ask(self, request).value
        return value

    def printed(self) -> str:
        """Return the start of what the function has printed since this was last asked."""
        self.call(id)  # any driver will do, to bring the latest
        printed, self._host.printed = self._host.printed, b""
        return printed.decode(errors="replace")

    def reset(self, *, always: bool = False) -> None:
        """Start a new process, so that the function forgets whatever it has cached.

        One that is slow to start is kept, unless `always`. Raise InputError if the function cannot
        be imported.
        """
        self._host.reset(self, always)

    def close(self) -> None:
        """End this thread's processes. Another call starts them again."""
        self._host.close()
        if self.source.needs_folder:
            self._host.remove_folders_of_copies()

    def keep_process(self) -> None:
        """Make `reset` keep the process from now on, for a function whose cache is costly."""
        self._host.is_kept = True

    def with_problem(self, builder: "UserFunction") -> "UserFunction":
        """Return a copy whose process also holds `builder()`, as the drivers' `own_problem`."""
        return replace(self, source=replace(self.source, problem=builder.source))

    def with_sketch(self, sketch: "UserFunction") -> "UserFunction":
        """Return a copy whose process also holds this sketch, as the drivers' `own_sketch`."""
        return replace(self, source=replace(self.source, sketch=sketch.source))

    def at_revision(self, revision: str) -> "UserFunction":
        """Return the function as it was at a git revision. Raise InputError if it was not there."""
        # A function may have been imported under a name that meant another one then.
        if self.source.pickled:
            raise InputError(
                "since looks a name up at that revision, so give the solver as 'file.py:name' or "
                "'package.module:name', and not as the function itself"
            )
        source = replace(self.source, revision=find_revision(revision, self.source))
        return replace(self, label=f"{self.label} at {revision}", source=source)


class _Host(threading.local):
    """The host's link to one function's processes. Each thread has its own; a pickle has none."""

    def __init__(self, folder_prefix: str = "") -> None:
        # A copy in a worker names its scratch folders as the original does, which so finds them.
        self._is_copy = bool(folder_prefix)
        self._folder_prefix = folder_prefix or f"rsn-check-{uuid.uuid4().hex}-"
        self.is_kept = False
        self.printed = b""  # the start of the output since the import, or since it was taken
        self._link: Connection | None = None
        self._is_loaded = False  # whether a guest has imported the function
        self._is_used = False  # whether that guest has called it since
        self._warm_up = Seconds()  # of the last guest that answered
        self._patience = 0.0  # seconds that each call gets beyond its limit
        self._has_been_patient = False
        self._libraries: tuple[str, ...] = ()  # the slow ones that the guest has imported
        self._preloaded: tuple[str, ...] = ()  # those that the supervisor has

    def __reduce__(self) -> tuple[type["_Host"], tuple[str]]:
        return _Host, (self._folder_prefix,)

    def reset(self, function: UserFunction, always: bool) -> None:
        """Have a guest ready: a new one, unless the present one is unused or worth keeping."""
        # A start that was slow only for a library will be quick once the supervisor has it.
        is_slow = self._warm_up.cpu > SLOW_START_SECONDS and self._libraries == self._preloaded
        is_worth_keeping = (is_slow or self.is_kept) and not always
        if self._link is not None and self._is_used and not is_worth_keeping:
            self._preloaded = self._libraries
            with contextlib.suppress(OSError):
                self._link.send_bytes(RESTART + " ".join(self._libraries).encode())
            self._is_loaded = False
        self._load(function)

    def ask(self, function: UserFunction, request: Request) -> Reply:
        """Return the reply to the request, or raise its failure.

        The first call that passes its limit is tried again in a new guest, with a longer one. If it
        was only slow, later calls keep that limit. If it was a hang, none is waited for so long.
        """
        reply = self._attempt(function, request)
        if reply.may_be_slow and not self._has_been_patient:
            self._has_been_patient = True
            self._patience = PATIENCE * function.timeout + math.floor(2 * self._warm_up.wall)
            first = reply.failure
            reply = self._attempt(function, request._replace(is_retry=True))
            if reply.may_be_slow and first is not None:
                again = f"{first}. It was tried again with {self._patience:g} s more"
                reply = replace(reply, failure=Finding(again, first.kind, first.trace))
        if reply.may_be_slow:
            self._patience = 0.0
        if reply.failure is not None:
            raise reply.failure
        return reply

    def _attempt(self, function: UserFunction, request: Request) -> Reply:
        self._load(function)
        self._is_used = True
        return self._send(request._replace(extra_seconds=request.extra_seconds + self._patience))

    def close(self) -> None:
        if self._link is not None:
            self._end()
        self._link = None
        self._is_loaded = False

    def remove_folders_of_copies(self) -> None:
        """Remove the scratch folders that workers left, when killed with their supervisors."""
        if not self._is_copy:
            for folder in Path(tempfile.gettempdir()).glob(f"{self._folder_prefix}*"):
                shutil.rmtree(folder, ignore_errors=True)

    def _load(self, function: UserFunction) -> None:
        """Have a guest import the function, unless one has already."""
        if self._is_loaded:
            return
        if self._link is None:
            self._start_supervisor(function)
        if finding := self._send(Request.of(function.source)).failure:
            self.close()
            raise InputError(f"cannot import {function.label}: {finding}")
        self._is_loaded = True
        self._is_used = False
        self.printed = b""

    def _start_supervisor(self, function: UserFunction) -> None:
        folder_prefix = self._folder_prefix if function.source.needs_folder else ""
        self._link, far_end = Pipe()
        with far_end:
            process = subprocess.Popen(
                command_for(supervise, float(function.timeout), folder_prefix),
                stdin=far_end.fileno(),
                stdout=subprocess.DEVNULL,
                env={**os.environ, **ONE_THREAD, "PYTHONHASHSEED": "0"},
                start_new_session=True,
            )
        # It runs on `close`, or else when the function is dropped, or at exit.
        self._end = weakref.finalize(self, _hang_up, self._link, process)

    def _send(self, request: Request) -> Reply:
        """Return the guest's reply, or one that says how it ended."""
        assert self._link is not None
        try:
            self._link.send_bytes(pickle.dumps(request))
            reply: Reply = self._link.recv()
            self.printed = (self.printed + self._link.recv_bytes())[:PRINTED_BYTES]
        except (EOFError, OSError):
            self.close()
            reply = Reply(failure=Finding("its process was ended from outside", "crash"))
        except KeyboardInterrupt:  # the reply would be taken for that of the next request
            self.close()
            raise
        if reply.failure is not None and reply.failure.fatal:
            self._is_loaded = False
        else:
            self._warm_up, self._libraries = reply.warm_up, reply.libraries
        return reply


def _python_files(root: Path) -> tuple[tuple[str, bytes], ...]:
    """Return the name and the content of each Python file in this folder and in its packages."""
    paths = list(root.glob("*.py"))
    for marker in root.glob("*/__init__.py"):
        paths += marker.parent.rglob("*.py")
    if sum(path.stat().st_size for path in paths) > MAX_BUNDLE_BYTES:
        raise InputError(f"the Python files in {root} exceed {MAX_BUNDLE_BYTES:,} bytes")
    return tuple((str(path.relative_to(root)), path.read_bytes()) for path in paths)


def _hang_up(link: Connection, process: "subprocess.Popen[bytes]") -> None:
    link.close()
    process.terminate()  # on which the supervisor ends its guest, and then itself
    process.wait()


def _pickled_by_value(function: Any) -> bytes:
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
