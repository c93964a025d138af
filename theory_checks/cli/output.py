"""Carry out a parsed command line: show its progress, and write the outputs that it asks for."""

import contextlib
import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from theory_checks._support.errors import InputError
from theory_checks._support.option_fields import Options
from theory_checks.engine import storage
from theory_checks.engine.processes import until_stopped
from theory_checks.engine.results import Report
from theory_checks.reporting import terminal
from theory_checks.reporting.progress_bar import progress


def execute(flags: Namespace, options: Options | None) -> int:
    """Run the command, write its outputs, and return its exit status.

    If some cannot be written, the others are, and then InputError names those.
    """
    asked = {kind: getattr(flags, kind) for kind in ("json", "junit", "report")}
    outputs = {kind: path for kind, path in asked.items() if path is not None}
    folder = getattr(flags, "export", None)
    _check_paths(flags, [*outputs.values(), *([folder / "race.csv"] if folder else [])])

    with progress(getattr(flags, "seconds", None)) as shown:
        if file := getattr(flags, "data", None):
            shown.announce(f"reading {file}", at_once=_is_large(file))
        from theory_checks.cli.suites import report_for

        report = report_for(flags, options, shown)

    failures: list[str] = []
    lines = []
    for kind, path in outputs.items():
        with _failure_noted(failures, path):
            storage.write_atomically(path, _render(kind, report))
            lines += [f"Report: {path.resolve()}"] if kind == "report" else []
    if folder:
        with _failure_noted(failures, folder):
            from theory_checks.reporting.race_export import exported

            files = exported(report)
            storage.write_all({folder / name: content for name, content in files.items()})
            names = ", ".join(files) or "nothing, since there was no race"
            lines.append(f"Exported to {folder.resolve()}: {names}")
    until_stopped(lambda: _print(flags, report, lines))  # a pager may hold it up for ever
    if failures:
        raise InputError("; ".join(failures))
    return 0 if flags.command == "list" else report.exit_status


def _check_paths(flags: Namespace, outputs: list[Path]) -> None:
    """Raise InputError if an output cannot be written, or would replace an input or another."""
    inputs = [getattr(flags, name, None) for name in ("file", "data", "hessian")]
    taken = [os.path.realpath(path) for path in inputs if path]
    for path in outputs:
        storage.check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is named twice, and would be overwritten")
        taken.append(os.path.realpath(path))


@contextlib.contextmanager
def _failure_noted(failures: list[str], path: Path) -> Iterator[None]:
    """Add to `failures` whatever keeps this output from being made or written, and go on."""
    try:
        yield
    except InputError as error:
        failures.append(str(error))
    except Exception as error:
        failures.append(f"cannot write {path}: {error!r}")


def _print(flags: Namespace, report: Report, last_lines: list[str]) -> None:
    if flags.command == "list":
        terminal.print_claims(report)
    else:
        terminal.print_report(report, verbose=getattr(flags, "verbose", False))
    for line in last_lines:
        terminal.print_line(line)


def _is_large(path: Path) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) > 2_000_000


def _render(kind: str, report: Report) -> str:
    if kind == "json":
        return report.to_json()
    if kind == "junit":
        from theory_checks.reporting.junit import as_junit

        return as_junit(report)
    from theory_checks.reporting.html import as_page

    return as_page(report)
