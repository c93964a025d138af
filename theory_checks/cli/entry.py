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
from theory_checks.cli.flags import given, parsed
from theory_checks.engine.processes import interruptible, started_early
from theory_checks.options import COMMANDS

WORKERS_IMPORT = {"theory": "claims", "gate": "gate", "sketch": "lab.suite", "race": "racing.suite"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `rsn-check` with these arguments, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # for a terminal without Greek
    flags = parsed(arguments)
    try:
        holder = COMMANDS.get(flags.command)
        options = holder(**given(flags, holder)) if holder else None
        with interruptible(), _workers_for(flags):
            from theory_checks.cli.output import execute

            return execute(flags, options)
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


def _workers_for(flags: argparse.Namespace) -> contextlib.AbstractContextManager[None]:
    """Start the workers now if a pool is sure to be needed, so that they import while we do."""
    package = WORKERS_IMPORT.get(flags.command)
    has_few_claims = "against" in flags or "since" in flags or bool(getattr(flags, "prefixes", ()))
    if package is None or flags.jobs == 1 or "scheduler" in flags or has_few_claims:
        return contextlib.nullcontext()
    return started_early(flags.jobs, f"theory_checks.{package}")


def _fitted(line: str) -> str:
    """Return the line, wrapped between words on a terminal. In a log it stays whole."""
    if not sys.stderr.isatty():
        return line
    width = shutil.get_terminal_size().columns
    return textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
