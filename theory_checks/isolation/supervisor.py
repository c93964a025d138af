"""The process between a check and its guest. It runs no user's code, so it can always clean up.

It has the libraries loaded, and so forks a fresh guest in milliseconds. It ends a guest that passes
its limit; and when its host is gone, however that came about, it ends the guest and then itself.
It reads all that the guest prints, from a pipe, and keeps only the start.
"""

import contextlib
import importlib
import os
import pickle
import re
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from select import select
from typing import IO, Any

from theory_checks._support import platforms
from theory_checks._support.defaults import GC_THRESHOLD
from theory_checks._support.errors import FailureKind, Finding
from theory_checks.isolation import guest
from theory_checks.isolation.guest import Clock, Frame, Reply, users_traceback
from theory_checks.isolation.loading import ROOT

# The start of the message that asks for a new guest, and of no pickle. The names of the libraries
# to load first follow it.
RESTART = b"restart "
DRIVERS = "theory_checks.isolation.solvers"  # which every guest finds loaded
POLL_SECONDS = 0.05  # between looks at the clock, and so about how late a hang is noticed
PRINTED_BYTES = 200  # that are kept of what a function prints: enough to recognise it
PIPE_BYTES = 2**20  # no less than a pipe holds, so that one read empties it


def command_for(function: Callable[..., None], *arguments: object) -> list[str]:
    """Return the command that calls this function of ours, with literals, in a new Python."""
    program = (
        f"import gc, sys; gc.set_threshold({GC_THRESHOLD}); sys.path.append({str(ROOT)!r}); "
        "from math import inf; "  # a timeout may be that
        f"from {function.__module__} import {function.__name__}; {function.__name__}(*{arguments})"
    )
    return [sys.executable, "-P", "-c", program]


def supervise(timeout: float, folder_prefix: str) -> None:
    """Pass the host's requests to a guest, and its replies back, until the host is gone.

    Standard input is the connection to the host. Each reply is followed by the start of what the
    guest has printed since the last one. With a `folder_prefix`, the guest gets a scratch folder.
    """
    host = Connection(os.dup(0))
    host_pid = os.getppid()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: signals.append(number))

    def is_needed() -> bool:
        # An open connection shows nothing, since a fork of the host may hold it after the host.
        return os.getppid() == host_pid and not signals

    importlib.import_module(DRIVERS)

    folder = tempfile.TemporaryDirectory(prefix=folder_prefix) if folder_prefix else None
    child: _GuestProcess | None = None
    with folder or contextlib.nullcontext("") as scratch, contextlib.suppress(EOFError, OSError):
        try:
            while is_needed():
                if not _readable([host], 0.5, child):
                    continue
                message = host.recv_bytes()
                if message.startswith(RESTART):
                    if child is not None:
                        child.end()
                    for library in message.removeprefix(RESTART).decode().split():
                        importlib.import_module(library)
                else:
                    if child is None or child.ended:
                        child = _GuestProcess(host, timeout, scratch)
                    host.send_bytes(child.answer(message, host, is_needed))
                    host.send_bytes(child.take_printed())
        finally:
            if child is not None:
                child.end()


def _readable(
    links: list[Connection], seconds: float, child: "_GuestProcess | None"
) -> list[Connection]:
    """Return the links that can be read, after a wait that the guest's printing cuts short."""
    outputs: list[Any] = [] if child is None or child.ended else [child.output]
    ready, _, _ = select([*links, *outputs], [], [], seconds)
    if child is not None and child.output in ready:
        child.read_output()
    return [link for link in links if link in ready]


def _file_to_share() -> IO[bytes]:
    """Return a file without a name, in memory where the system allows, since a disk may be full."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("clock"), "r+b", buffering=0)
    return tempfile.TemporaryFile(buffering=0)


class _GuestProcess:
    """A guest that this supervisor has forked, in a process group of its own."""

    def __init__(self, host: Connection, timeout: float, scratch: str) -> None:
        self.ended = False
        self._reaped = False
        self._printed = b""
        self._stack_dump = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 (see `end`)
        # The far end stays open here too, or a guest that closed it would make it ever readable.
        self.output, self._output_far_end = os.pipe()
        os.set_blocking(self.output, False)
        self._link, far_end = Pipe()
        with far_end, _file_to_share() as clock_file:
            clock_file.write(bytes(Clock.BYTES))
            self._clock = Clock(timeout, clock_file.fileno())
            self._pid = os.fork()
            if self._pid == 0:
                try:
                    host.close()
                    shared = (far_end.fileno(), clock_file.fileno(), self._stack_dump.fileno())
                    self._become_guest(shared, timeout, scratch)
                finally:
                    os._exit(1)

    def _become_guest(self, shared: tuple[int, int, int], timeout: float, scratch: str) -> None:
        """Serve in this forked process, or in a new Python where a fork alone is not safe."""
        os.setpgid(0, 0)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._link.close()
        os.close(self.output)
        for descriptor in (1, 2):
            os.dup2(self._output_far_end, descriptor)
        loaded = [name for name in (DRIVERS, *guest.SLOW_LIBRARIES) if name in sys.modules]
        if platforms.FORK_NEEDS_EXEC:
            for descriptor in shared:
                os.set_inheritable(descriptor, True)
            os.execv(sys.executable, command_for(guest.serve, shared, timeout, scratch, loaded))
        guest.serve(shared, timeout, scratch, loaded)

    def answer(self, message: bytes, host: Connection, is_needed: Callable[[], bool]) -> bytes:
        """Return the guest's pickled reply to the message, or one that says how it ended."""
        self._clock.start(self._clock.import_timeout)
        with contextlib.suppress(OSError):
            self._link.send_bytes(message)
        while (limit := self._clock.exceeded_limit()) is None:
            ready = _readable([self._link, host], POLL_SECONDS, self)
            if host in ready or not is_needed():  # a waiting host sends nothing, so it hung up
                raise EOFError
            if ready:
                with contextlib.suppress(EOFError, OSError):
                    return self._link.recv_bytes()
            if (status := self._exit_status()) is not None:
                return self._report_crash(status)
        return self._report_timeout(limit)

    def read_output(self) -> None:
        """Empty the pipe that the guest prints to, so that it need not wait, and keep the start."""
        with contextlib.suppress(BlockingIOError):
            printed = os.read(self.output, PIPE_BYTES)
            self._printed += printed[: PRINTED_BYTES - len(self._printed)]

    def take_printed(self) -> bytes:
        """Return the start of what the guest has printed since this was last asked."""
        if not self.ended:
            self.read_output()
        printed, self._printed = self._printed, b""
        return printed

    def end(self) -> None:
        """Kill the guest, and release its files."""
        if self.ended:
            return
        with contextlib.suppress(OSError):
            os.killpg(self._pid, signal.SIGKILL)  # with any processes that it started
        if not self._reaped:
            os.kill(self._pid, signal.SIGKILL)  # in case it has left its group
            os.waitpid(self._pid, 0)
        self._link.close()
        self._stack_dump.close()
        os.close(self.output)
        os.close(self._output_far_end)
        self.ended = True

    def _exit_status(self) -> int | None:
        """Return the guest's exit status, which is −N for signal N, or None while it runs."""
        pid, status = os.waitpid(self._pid, os.WNOHANG)
        self._reaped = pid != 0
        return os.waitstatus_to_exitcode(status) if self._reaped else None

    def _report_crash(self, status: int) -> bytes:
        how = f"signal {signal.strsignal(-status)}" if status < 0 else f"exit status {status}"
        finding = self._end_with_failure("crash", f"it ended its process, with {how}")
        return pickle.dumps(Reply(failure=finding))

    def _report_timeout(self, limit: float) -> bytes:
        os.kill(self._pid, signal.SIGUSR1)
        time.sleep(2 * POLL_SECONDS)  # for it to dump its stack
        is_ordinary = limit != self._clock.import_timeout or limit == self._clock.timeout
        advice = ", which is what an import or a first call may take"
        advice = "; see --timeout" if is_ordinary else advice
        finding = self._end_with_failure("timeout", f"no answer within {limit:g} s", advice)
        return pickle.dumps(Reply(failure=finding, may_be_slow=is_ordinary))

    def _end_with_failure(self, kind: FailureKind, error: str, advice: str = "") -> Finding:
        """End the guest, and return the failure, with where the guest was."""
        self._stack_dump.seek(0)
        dump = self._stack_dump.read().decode(errors="replace")
        self.end()
        innermost_first = re.findall(r'File "(.*)", line (\d+) in (.*)', dump)
        stack = [Frame(file, int(line), name) for file, line, name in reversed(innermost_first)]
        place, trace = users_traceback(stack)
        return Finding(error + place + advice, kind, trace)
