"""The far side of the sandbox: load a user's function, and answer requests to call it."""

import faulthandler
import functools
import importlib
import importlib.util
import os
import pickle
import random
import sys
import sysconfig
import time
import traceback
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import IO, Any

import numpy as np

from theory_checks.isolation.vetting import BadReturnError

REARM_SECONDS = 0.05  # arming the watchdog starts a thread, which is too slow for every call
_NOT_USERS = (
    str(Path(__file__).parents[1]),
    str(Path(__file__).parents[2] / "rsn_core"),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    "<frozen",
)


@dataclass(frozen=True)
class Source:
    """Where a function comes from: a module or file under `folder`, or a pickle from the host."""

    module: str = ""
    attribute: str = ""
    folder: str = ""
    files: tuple[tuple[str, bytes], ...] = ()  # a copy of the folder, for another machine
    pickled: bytes = b""
    search_path: tuple[str, ...] = ()

    @staticmethod
    def is_users(file: str) -> bool:
        return bool(file) and not file.startswith(_NOT_USERS)

    @staticmethod
    def place(file: str, line: object) -> str:
        """Code that was pickled, or typed in a notebook, has no file to name."""
        return f" (line {line})" if file.startswith("<") else f" ({Path(file).name}:{line})"


@dataclass(frozen=True)
class Reply:
    value: Any = None
    error: str | None = None
    printed: str = ""
    slowest: float = 0.0


class _Watched:
    """A function under a watchdog, which ends the process even if the GIL is never released."""

    def __init__(self, function: Callable[..., Any], timeout: float, faults: IO[bytes]) -> None:
        self.__wrapped__, self._timeout, self._faults = function, timeout, faults
        self._armed = -REARM_SECONDS
        self.slowest = 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        start = time.monotonic()
        if start - self._armed >= REARM_SECONDS:
            faulthandler.dump_traceback_later(
                self._timeout + REARM_SECONDS, exit=True, file=self._faults
            )
            self._armed = start
        value = self.__wrapped__(*arguments, **keywords)
        self.slowest = max(self.slowest, time.monotonic() - start)
        return value


def serve() -> None:
    """Answer requests until the host hangs up. The standard streams are left to the user."""
    scratch = Path(sys.argv.pop(1))
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    output, faults = (scratch / "output").open("a+b", buffering=0), (scratch / "faults").open("wb")
    for descriptor in (1, 2):
        os.dup2(output.fileno(), descriptor)
    faulthandler.enable(faults)
    warnings.simplefilter("ignore")

    function: Any = None
    while requests.peek(1):
        message = pickle.load(requests)
        for module in (random, np.random):  # so that code on the global generators can be replayed
            module.seed(zlib.crc32(message))
        request, arguments, timeout = pickle.loads(message)
        watched = _Watched(_load if isinstance(request, Source) else function, timeout, faults)
        value = error = None
        try:
            if isinstance(request, Source):
                function = watched(request, scratch)
            else:
                value = request(watched, *arguments)
        except BaseException as caught:
            error = _describe(caught)
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(Reply(value, error, _drain(output), watched.slowest), replies)
        replies.flush()


def _load(source: Source, scratch: Path) -> Any:
    if source.pickled:
        sys.path += [entry for entry in source.search_path if entry not in sys.path]
        return pickle.loads(source.pickled)
    module = load_module(source, scratch)
    try:
        function = functools.reduce(getattr, source.attribute.split("."), module)
    except AttributeError:
        nearest = get_close_matches(source.attribute, dir(module), n=1)
        hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
        raise BadReturnError(f"it defines no {source.attribute!r}{hint}") from None
    if not callable(function):
        raise BadReturnError(f"{source.attribute!r} is not a function")
    return function


def load_module(source: Source, scratch: Path) -> Any:
    root = scratch / "files" if source.files else Path(source.folder)
    for name, content in source.files:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    for name, module in list(sys.modules.items()):  # a fresh import empties the user's caches
        file = str(vars(module).get("__file__")) if hasattr(module, "__dict__") else ""
        if file.startswith(str(root)) and file.endswith(".py") and Source.is_users(file):
            del sys.modules[name]
    return _import(source.module, root)


def _import(name: str, root: Path) -> Any:
    for folder in (root, (root / name).parent):
        if str(folder) not in sys.path:
            sys.path.insert(0 if folder == root else 1, str(folder))
    if "/" in name or not name.endswith(".py"):
        return importlib.import_module(name.removesuffix(".py").replace("/", "."))
    stem = name.removesuffix(".py")
    spec = importlib.util.spec_from_file_location(
        f"users_{stem}" if stem in sys.modules else stem, root / name
    )
    assert spec
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    # From the source itself: cached bytecode would hide an edit made within the same second.
    exec(compile((root / name).read_bytes(), root / name, "exec"), vars(module))
    return module


def _describe(error: BaseException) -> str:
    if isinstance(error, BadReturnError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Source.is_users(frame.filename)]
    place = Source.place(own[-1].filename, own[-1].lineno) if own else ""
    return f"{type(error).__name__}: {str(error)[:500]}{place}"


def _drain(output: IO[bytes]) -> str:
    """The start of what was printed since the last request."""
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()
    output.seek(0)
    printed = output.read(200).decode(errors="replace")
    if printed:
        output.truncate(0)
    return printed
