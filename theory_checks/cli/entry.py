"""The start and exit status of `rsn-check`. Nothing heavy loads until the arguments are valid."""

import argparse
import atexit
import contextlib
import errno
import gc
import io
import os
import shutil
import sys
from collections.abc import Sequence
from typing import IO

from theory_checks._support.defaults import GC_THRESHOLD, ONE_ACCELERATE_THREAD
from theory_checks._support.errors import InputError
from theory_checks._support.platforms import require_posix
from theory_checks._support.words import printable, unbreakable_pieces, wrapped
from theory_checks.cli.flags import given, parsed
from theory_checks.engine.processes import ignore_stops, interruptible, started_early
from theory_checks.options import COMMANDS
from theory_checks.reporting.streams import guarded

WORKERS_IMPORT = {"theory": "claims", "gate": "gate", "sketch": "lab.suite", "race": "racing.suite"}
# Windows has EINVAL for a closed pipe.
READER_HAS_LEFT = (errno.EPIPE, errno.ECONNRESET, errno.EIO, errno.EINVAL)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `rsn-check` with these arguments, and return its exit status."""
    errors: list[OSError] = []
    with (
        contextlib.redirect_stdout(guarded(_prepared(sys.stdout), errors.append)) as output,
        contextlib.redirect_stderr(guarded(_prepared(sys.stderr))),
        interruptible(),
    ):
        try:
            status = _status_of(arguments)
        finally:
            ignore_stops()
            output.flush()
        # A reader that has left, such as `head` or a closed terminal, wanted no more.
        if errors and errors[0].errno not in READER_HAS_LEFT:
            _complain(f"cannot write the standard output: {errors[0].strerror}")
            return 2
        return status


def _prepared(stream: IO[str] | None) -> IO[str]:
    """Return the stream, ready for a terminal without Greek, or a stand-in if it is closed."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return stream or io.StringIO()


def _status_of(arguments: Sequence[str] | None) -> int:
    """Run the command, and return its exit status. Whatever ends it early gets one line."""
    try:
        flags = parsed(arguments)
        if flags.command in ("gate", "sketch", "race"):
            require_posix()
        os.environ.update(ONE_ACCELERATE_THREAD)  # before NumPy loads, for searches in this process
        gc.set_threshold(GC_THRESHOLD)
        atexit.register(gc.freeze)  # or Python looks through all that was imported before it exits
        holder = COMMANDS.get(flags.command)
        options = holder(**given(flags, holder)) if holder else None
        with _workers_for(flags):
            from theory_checks.cli.output import execute

            return execute(flags, options)
    except InputError as error:
        _complain(str(error))
        return 2
    except MemoryError as error:
        _complain(f"out of memory{f': {error}' if str(error) else ''}")
        return 2
    except KeyboardInterrupt:
        _complain("interrupted before there was anything to report")
        return 3


def _workers_for(flags: argparse.Namespace) -> contextlib.AbstractContextManager[None]:
    """Start the workers now if a pool is sure to be needed, so that they import while we do."""
    package = WORKERS_IMPORT.get(flags.command)
    has_few_claims = "against" in flags or "since" in flags or bool(getattr(flags, "prefixes", ()))
    if package is None or flags.jobs == 1 or "scheduler" in flags or has_few_claims:
        return contextlib.nullcontext()
    return started_early(flags.jobs, f"theory_checks.{package}")


def _complain(message: str) -> None:
    """Print the message as an error, wrapped between words on a terminal and whole in a log."""
    line = f"rsn-check: {printable(message)}"
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        line = "\n".join(wrapped(unbreakable_pieces(line), width))
    print(line, file=sys.stderr)
