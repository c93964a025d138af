"""The process between a check and its guest. It runs no user's code, so it can always clean up.

It has the libraries loaded, and so forks a fresh guest in milliseconds. It ends a guest that passes
its limit; and when its host is gone, however that came about, it ends the guest and then itself.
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

from theory_checks._support.errors import FailureKind, Finding
from theory_checks.isolation import guest
from theory_checks.isolation.guest import Clock, Frame, Reply, users_traceback

# The start of the message that asks for a new guest, and of no pickle. The names of the libraries
# to load first follow it.
RESTART = b"restart "
POLL_SECONDS = 0.05


def supervise() -> None:
    """Pass the host's requests to a guest, and its replies back, until the host is gone.

    Standard input is the connection to the host. The command line has the timeout, and whether the
    guest needs a scratch folder.
    """
    timeout = float(sys.argv[1])
    needs_folder = sys.argv[2] == "True"
    del sys.argv[1:]
    host = Connection(os.dup(0))
    host_pid = os.getppid()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: signals.append(number))

    def is_needed() -> bool:
        # An open connection shows nothing, since a fork of the host may hold it after the host.
        return os.getppid() == host_pid and not signals

    importlib.import_module("theory_checks.isolation.solvers")  # for every guest to find loaded

    folder = tempfile.TemporaryDirectory(prefix="rsn-check-") if needs_folder else None
    child: _GuestProcess | None = None
    with folder or contextlib.nullcontext("") as scratch, contextlib.suppress(EOFError, OSError):
        try:
            while is_needed():
                if not select([host], [], [], 0.5)[0]:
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
        finally:
            if child is not None:
                child.end()


class _GuestProcess:
    """A guest that this supervisor has forked, in a process group of its own."""

    def __init__(self, host: Connection, timeout: float, scratch: str) -> None:
        import fcntl  # POSIX only, and the host imports this module everywhere

        self.ended = False
        self._reaped = False
        self._clock = Clock(timeout)
        self._stack_dump = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 (see `end`)
        self._link, far_end = Pipe()
        self._pid = os.fork()
        if self._pid == 0:
            try:
                os.setpgid(0, 0)
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                host.close()
                self._link.close()
                with tempfile.TemporaryFile("a+b", buffering=0) as output:
                    fcntl.fcntl(output, fcntl.F_SETFL, os.O_APPEND)  # it is emptied now and then
                    guest.serve(far_end, self._clock, output, self._stack_dump, scratch)
            finally:
                os._exit(1)
        far_end.close()

    def answer(self, message: bytes, host: Connection, is_needed: Callable[[], bool]) -> bytes:
        """Return the guest's pickled reply to the message, or one that says how it ended."""
        self._clock.start(self._clock.import_timeout)
        with contextlib.suppress(OSError):
            self._link.send_bytes(message)
        while (limit := self._clock.exceeded_limit()) is None:
            ready, _, _ = select([self._link, host], [], [], POLL_SECONDS)
            if host in ready or not is_needed():  # a waiting host sends nothing, so it hung up
                raise EOFError
            if ready:
                with contextlib.suppress(EOFError, OSError):
                    return self._link.recv_bytes()
            if (status := self._exit_status()) is not None:
                return self._report_crash(status)
        return self._report_timeout(limit)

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
