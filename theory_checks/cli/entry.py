"""The start and exit status of `rsn-check`. Nothing heavy loads until the arguments are valid."""

import argparse
import contextlib
import os
import shutil
import sys
import textwrap
from collections.abc import Sequence

from theory_checks._support.errors import InputError
from theory_checks._support.words import printable
from theory_checks.cli.flags import parsed
from theory_checks.engine.interrupts import interruptible
from theory_checks.engine.processes import started_early


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # for a terminal without Greek
    options = parsed(arguments)
    try:
        with interruptible(), _workers_for(options):
            from theory_checks.cli.output import execute

            return execute(options)
    except InputError as error:
        print(_fitted(f"rsn-check: {printable(str(error))}"), file=sys.stderr)
        return 2
    except MemoryError as error:
        print(f"rsn-check: out of memory{f': {error}' if str(error) else ''}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rsn-check: interrupted before there was anything to report", file=sys.stderr)
        return 3
    except BrokenPipeError:  # as in `rsn-check list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 3


def _workers_for(options: argparse.Namespace) -> contextlib.AbstractContextManager[None]:
    """Where a pool is sure to be needed, its imports need not wait for ours."""
    package = {"theory": "claims", "gate": "gate"}.get(options.command)
    if package is None or options.jobs == 1 or options.scheduler or options.prefixes:
        return contextlib.nullcontext()
    return started_early(options.jobs, f"theory_checks.{package}")


def _fitted(line: str) -> str:
    """Broken between words on a terminal. In a log, a line stays whole."""
    if not sys.stderr.isatty():
        return line
    width = shutil.get_terminal_size().columns
    return textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
