"""Carry out a parsed command line: choose the suite, run it, and write what was asked for."""

from argparse import Namespace
from pathlib import Path

from theory_checks import defaults
from theory_checks.engine import runner, storage
from theory_checks.engine.results import Report
from theory_checks.engine.suite import Suite, select
from theory_checks.engine.tally import untested
from theory_checks.errors import InputError
from theory_checks.interrupts import undisturbed
from theory_checks.reporting import terminal


def execute(options: Namespace) -> int:
    outputs = {kind: getattr(options, kind) for kind in ("json", "junit", "report")}
    inputs = [getattr(options, name, None) for name in ("file", "data")]
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs.values()):
        storage.check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and would be overwritten")
        taken.append(path.resolve())

    report = _report(options)
    with undisturbed():
        for kind, path in outputs.items():
            if path is not None:
                storage.write_atomically(path, _render(kind, report))
    if options.command == "list":
        terminal.print_claims(report)
    else:
        terminal.print_report(report)
    if options.report:
        terminal.print_line(f"Report: {options.report.resolve()}")
    return 0 if options.command == "list" else report.exit_status


def _report(options: Namespace) -> Report:
    if options.command == "replay":
        saved = storage.load(options.file)
        return runner.replay_report(_suite_of_saved(saved, options), saved, options.file)
    suite = _suite(options.command, options)
    if options.command == "list":
        claims = suite.claims()
        results = [untested(claims[id]) for id in select(list(claims), options.prefixes)]
        return Report("list", options.seed, options.profile, results, suite.subject)
    settings = runner.Settings(
        options.profile, options.seed, options.jobs, options.cases, options.time, options.scheduler
    )
    with terminal.progress(options.time) as on_result:
        return runner.run(suite, settings, getattr(options, "prefixes", ()), on_result)


def _suite(command: str, options: Namespace) -> Suite:
    if command in ("list", "theory"):
        from theory_checks.claims import THEORY

        return THEORY
    if command == "data":
        from theory_checks.data.suite import data_suite

        return data_suite(options.file, options.l2, options.label)

    marks = dict(mark.partition("=")[::2] for mark in options.known_failure)
    common = {
        "known_failures": marks,
        "timeout": options.timeout,
        "remote": bool(options.scheduler),
    }
    if command == "gate":
        from theory_checks.gate import gate_suite

        solver = (options.step, options.run, options.sketch)
        return gate_suite(*solver, line_search=options.line_search, family=options.family, **common)
    from theory_checks.lab import lab_suite

    return lab_suite(options.sketch, options.bound, condition=options.condition, **common)


def _suite_of_saved(saved: Report, options: Namespace) -> Suite:
    """A file says how its cases were meant, but code is only ever named on the command line."""
    needed = {"claims": ["claim"], "data": ["data"]}.get(saved.command, saved.options.get("needs"))
    for name in needed if isinstance(needed, list) else ():
        if getattr(options, str(name), None) is None:
            raise InputError(f"to replay {options.file}, name the same --{name} again")
    if saved.command == "claims":
        from theory_checks.api import imported_claims

        return imported_claims(options.claim)
    if saved.command not in ("theory", "gate", "sketch", "data"):
        raise InputError(f"{options.file} holds no case to replay")

    unless_saved = {
        "line_search": False,
        "family": defaults.FAMILY,
        "condition": defaults.CONDITION,
        "l2": defaults.L2,
        "label": "",
    }
    merged = Namespace(**vars(options))
    for name, default in unless_saved.items():
        value = saved.options.get(name, default)
        if type(value) is not type(default):
            raise InputError(f"{options.file} is damaged: its option {name} is {value!r}")
        setattr(merged, name, None if value == "" else value)
    built_in = saved.options.get("sketch")
    if options.sketch is None and isinstance(built_in, str) and ":" not in built_in:
        merged.sketch = built_in or None
    if saved.command == "sketch" and merged.sketch is None:
        raise InputError(f"{options.file} names no sketch; to replay it, give --sketch")
    merged.file = options.data or Path()
    return _suite(saved.command, merged)


def _render(kind: str, report: Report) -> str:
    if kind == "json":
        return report.to_json()
    if kind == "junit":
        from theory_checks.reporting.junit import as_junit

        return as_junit(report)
    from theory_checks.reporting.html import as_page

    return as_page(report)
