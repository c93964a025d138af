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
from theory_checks.isolation.guest import Clock, Reply
from theory_checks.isolation.tracebacks import Frame, users_part

RESTART = b"restart "  # and the libraries to load; no pickle starts so
POLL_SECONDS = 0.05


def supervise() -> None:
    """The host's requests come through standard input. The arguments: a timeout, and a flag."""
    timeout, needs_folder = float(sys.argv[1]), sys.argv[2] == "True"
    del sys.argv[1:]
    host, parent = Connection(os.dup(0)), os.getppid()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    stops: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: stops.append(number))

    def wanted() -> bool:  # a fork of the host may hold the connection open after it
        return os.getppid() == parent and not stops

    importlib.import_module("theory_checks.isolation.solvers")  # for every guest to find loaded

    folder = tempfile.TemporaryDirectory(prefix="rsn-check-") if needs_folder else None
    child: _Child | None = None
    with folder or contextlib.nullcontext("") as scratch, contextlib.suppress(EOFError, OSError):
        try:
            while wanted():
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
                        child = _Child(host, timeout, scratch)
                    host.send_bytes(child.answer(message, host, wanted))
        finally:
            if child is not None:
                child.end()


class _Child:
    def __init__(self, host: Connection, timeout: float, scratch: str) -> None:
        import fcntl  # POSIX only, and the host imports this module everywhere

        self._clock, self._reaped, self.ended = Clock(timeout), False, False
        self._faults = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 (closed in `end`)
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
                    guest.serve(far_end, self._clock, output, self._faults, scratch)
            finally:
                os._exit(1)
        far_end.close()

    def answer(self, message: bytes, host: Connection, wanted: Callable[[], bool]) -> bytes:
        """The guest's reply, or one that says how it ended."""
        self._clock.start(self._clock.generous)
        with contextlib.suppress(OSError):
            self._link.send_bytes(message)
        while (limit := self._clock.passed()) is None:
            ready, _, _ = select([self._link, host], [], [], POLL_SECONDS)
            if host in ready or not wanted():  # it has hung up: it never talks over us
                raise EOFError
            if ready:
                with contextlib.suppress(EOFError, OSError):
                    return self._link.recv_bytes()
            if (status := self._exit_status()) is not None:
                how = f"exit status {status}"
                if status < 0:
                    how = f"signal {signal.strsignal(-status)}"
                return self._last_reply("crash", f"it ended its process, with {how}")
        os.kill(self._pid, signal.SIGUSR1)
        time.sleep(2 * POLL_SECONDS)  # for it to say where it is
        advice = ", which is what an import or a first call may take"
        if limit != self._clock.generous or limit == self._clock.timeout:
            advice = "; see --timeout"
        return self._last_reply("timeout", f"no answer within {limit:g} s", advice)

    def end(self) -> None:
        if self.ended:
            return
        with contextlib.suppress(OSError):
            os.killpg(self._pid, signal.SIGKILL)  # with any processes that it started
        if not self._reaped:
            os.kill(self._pid, signal.SIGKILL)  # in case it has left its group
            os.waitpid(self._pid, 0)
        self._link.close()
        self._faults.close()
        self.ended = True

    def _exit_status(self) -> int | None:
        pid, status = os.waitpid(self._pid, os.WNOHANG)
        self._reaped = pid != 0
        return os.waitstatus_to_exitcode(status) if self._reaped else None

    def _last_reply(self, kind: FailureKind, error: str, advice: str = "") -> bytes:
        self._faults.seek(0)
        last_words = self._faults.read().decode(errors="replace")
        self.end()
        stack = re.findall(r'File "(.*)", line (\d+) in (.*)', last_words)[::-1]
        place, trace = users_part(Frame(file, int(line), name) for file, line, name in stack)
        return pickle.dumps(Reply(failure=Finding(error + place + advice, kind, trace)))
