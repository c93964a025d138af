"""Call a user's function in a process of its own, so that a crash or a hang is only a finding.

This protects the run from accidents. It is no barrier against hostile code.
"""

import atexit
import contextlib
import os
import pickle
import re
import select
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from theory_checks import defaults
from theory_checks.defaults import ONE_THREAD
from theory_checks.errors import Finding, InputError
from theory_checks.isolation.guest import Reply, Source

T = TypeVar("T")

MAX_BUNDLE_BYTES = 10_000_000


@dataclass(frozen=True)
class UserFunction:
    """A function named as FUNC on the command line, or handed over from Python."""

    name: str  # as FUNC, where it has one
    source: Source = field(repr=False)
    timeout: float = defaults.TIMEOUT
    label: str = ""  # for a person to read

    @classmethod
    def of(cls, function: Any, timeout: float = defaults.TIMEOUT) -> "UserFunction":
        if isinstance(function, str):
            module, colon, attribute = function.rpartition(":")
            if not (colon and module and attribute):
                raise InputError(f"{function!r} should be file.py:name or package.module:name")
            return cls(function, _source(module, attribute), timeout, function)
        if not callable(function):
            raise InputError(f"expected a function, but got {type(function).__name__}")
        try:
            pickled = _by_value(function)
        except Exception as error:
            raise InputError(f"the function cannot be sent to another process: {error}") from None
        source = Source(pickled=pickled, search_path=tuple(sys.path))
        label = getattr(function, "__name__", None) or getattr(function, "name", "a function")
        return cls(function_name(function), source, timeout, str(label))

    def call(self, driver: Callable[..., T], *arguments: Any) -> T:
        """`driver(function, *arguments)`, in the function's process."""
        value: T = self.exchange(driver, *arguments).value
        return value

    def exchange(self, driver: Callable[..., Any], *arguments: Any) -> Reply:
        guest = _GUESTS.setdefault(self, _Guest(self))
        return guest.ask(driver, arguments)

    def reload(self) -> None:
        """Forget whatever the function has cached. Raises InputError if it cannot be imported."""
        _GUESTS.setdefault(self, _Guest(self)).load()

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


class _Guest:
    """The process that holds one user function."""

    def __init__(self, function: UserFunction) -> None:
        self._function = function
        self._process: subprocess.Popen[bytes] | None = None
        self._timeout = function.timeout
        self._slowest = 0.0

    def load(self) -> None:
        if self._process is None:
            self._folder = tempfile.TemporaryDirectory(prefix="rsn-check-")
            root = str(Path(__file__).parents[2])
            start = (
                f"import sys; sys.path.append({root!r}); import theory_checks.isolation.guest as g"
            )
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"{start}; g.serve()", self._folder.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **ONE_THREAD, "PYTHONHASHSEED": "0"},
                start_new_session=True,
            )
        try:
            self._send(self._function.source, (), defaults.IMPORT_TIMEOUT)
        except Finding as finding:
            self.close()
            raise InputError(f"cannot import {self._function.label}: {finding}") from None

    def ask(self, driver: Callable[..., Any], arguments: tuple[Any, ...]) -> Reply:
        if self._process is None:
            self.load()
        reply = self._send(driver, arguments, self._timeout)
        self._slowest = max(self._slowest, reply.slowest)
        return reply

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)  # with any processes that it started
            with contextlib.suppress(OSError), process:
                pass
            self._folder.cleanup()

    def _send(self, request: object, arguments: tuple[Any, ...], timeout: float) -> Reply:
        process = self._process
        assert process and process.stdin and process.stdout
        message = pickle.dumps(pickle.dumps((request, arguments, timeout)))
        try:
            process.stdin.write(message)
            process.stdin.flush()
            while not select.select([process.stdout], [], [], 0.2)[0]:
                if process.poll() is not None:
                    raise EOFError
            reply: Reply = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise Finding(self._post_mortem(process, timeout), fatal=True) from None
        if reply.error is not None:
            raise Finding(reply.error)
        return reply

    def _post_mortem(self, process: "subprocess.Popen[bytes]", timeout: float) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(1)
        dump = Path(self._folder.name, "faults")
        last_words = dump.read_text(errors="replace") if dump.exists() else ""
        self.close()
        frames = re.findall(r'File "(.*)", line (\d+)', last_words)
        place = next(
            (Source.place(file, line) for file, line in frames if Source.is_users(file)), ""
        )
        if last_words.startswith("Timeout"):
            # The run has failed by now, so later hangs need not be waited out in full.
            self._timeout = min(timeout, max(0.3, 10 * self._slowest))
            return f"no answer within {self._function.timeout:g} s{place}; see --timeout"
        code = process.returncode
        how = f"signal {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        return f"it ended its process, with {how}{place}"


_GUESTS: dict[UserFunction, _Guest] = {}


@atexit.register
def close_all() -> None:
    while _GUESTS:
        _GUESTS.popitem()[1].close()


def _source(module: str, attribute: str) -> Source:
    if not module.endswith(".py"):
        return Source(module=module, attribute=attribute, folder=str(Path.cwd()))
    path = Path(module).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"there is no file {module}")
    parts, folder = [path.name], path.parent
    while (folder / "__init__.py").exists():  # so that relative imports work
        parts, folder = [folder.name, *parts], folder.parent
    return Source(module="/".join(parts), attribute=attribute, folder=str(folder))


def _by_value(function: Any) -> bytes:
    """Pickle the code itself, since a test module or a notebook cannot be imported by name."""
    inner = getattr(function, "func", function)
    module = sys.modules.get(getattr(inner, "__module__", ""))
    registered = getattr(module, "__name__", "") in cloudpickle.list_registry_pickle_by_value()
    if module and not registered and Source.is_users(getattr(module, "__file__", None) or ""):
        cloudpickle.register_pickle_by_value(module)
        try:
            with contextlib.suppress(Exception):  # its globals may hold what only an import makes
                return bytes(cloudpickle.dumps(function))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(function))


def function_name(function: Any) -> str:
    """FUNC for a function at the top level of a file; otherwise a placeholder for one."""
    name = getattr(function, "__qualname__", "")
    file = Path(getattr(getattr(function, "__code__", None), "co_filename", ""))
    if not (name.isidentifier() and file.is_file()):
        return "FILE.py:NAME"
    return f"{file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file}:{name}"
