"""Carry out a parsed command line: show its progress, and write the outputs that it asks for."""

import os
from argparse import Namespace
from pathlib import Path

from theory_checks._support.errors import InputError
from theory_checks._support.option_fields import Options
from theory_checks.engine import storage
from theory_checks.engine.processes import undisturbed
from theory_checks.engine.results import Report
from theory_checks.reporting import terminal
from theory_checks.reporting.progress_bar import progress


def execute(flags: Namespace, options: Options | None) -> int:
    """Run the command, write its outputs, and return its exit status."""
    outputs = {kind: getattr(flags, kind) for kind in ("json", "junit", "report")}
    inputs = [getattr(flags, name, None) for name in ("file", "data", "hessian")]
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs.values()):
        storage.check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and would be overwritten")
        taken.append(path.resolve())
    folder = getattr(flags, "export", None)
    if folder is not None:
        storage.check_writable(folder / "race.csv")
        if (folder / "race.csv").resolve() in taken:
            raise InputError(f"{folder / 'race.csv'} is named twice, and would be overwritten")

    with progress(getattr(flags, "seconds", None)) as shown:
        if file := getattr(flags, "data", None):
            shown.announce(f"reading {file}", at_once=_is_large(file))
        from theory_checks.cli.suites import report_for

        report = report_for(flags, options, shown)
    with undisturbed():
        for kind, path in outputs.items():
            if path is not None:
                storage.write_atomically(path, _render(kind, report))
        exported = report.export(folder) if folder and "race" in report.tables() else []
    if flags.command == "list":
        terminal.print_claims(report)
    else:
        terminal.print_report(report, verbose=getattr(flags, "verbose", False))
    if flags.report:
        terminal.print_line(f"Report: {flags.report.resolve()}")
    if folder:
        names = ", ".join(path.name for path in exported) or "nothing, since there was no race"
        terminal.print_line(f"Exported to {folder.resolve()}: {names}")
    return 0 if flags.command == "list" else report.exit_status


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
