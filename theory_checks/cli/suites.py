"""From a parsed command line to its suite, and to the report on that."""

from argparse import Namespace
from pathlib import Path

from theory_checks._support import defaults
from theory_checks._support.defaults import READING_OPTIONS
from theory_checks._support.errors import InputError
from theory_checks.engine import runner, storage
from theory_checks.engine.evidence import untested
from theory_checks.engine.results import Report
from theory_checks.engine.suite import Owner, Suite, select
from theory_checks.readers.reading import Reading
from theory_checks.reporting.progress import Progress

GATE_OPTIONS = ("line_search", "family", "precision", "inexact", "problem", "data", "l2")


def report_for(options: Namespace, progress: Progress) -> Report:
    if options.command == "replay":
        saved = storage.load(options.file)
        return runner.replay_report(_suite_of_saved(saved, options, progress), saved, options.file)
    suite = _suite(options.command, options, progress)
    prefixes, skip = getattr(options, "prefixes", ()), getattr(options, "skip", ())
    if options.command == "list":
        claims = suite.claims()
        results = [untested(claims[id]) for id in select(list(claims), prefixes, skip)]
        return Report("list", options.seed, options.profile, results, suite.subject)
    settings = runner.Settings(
        options.profile, options.seed, options.jobs, options.cases, options.time, options.scheduler
    )
    return runner.run(suite, settings, prefixes, progress.on_result, skip)


def _suite(command: str, options: Namespace, progress: Progress) -> Suite:
    if command in ("list", "theory"):
        from theory_checks.claims import THEORY

        return THEORY
    if command == "data":
        return _data_suite(options, progress)

    marks = dict(mark.partition("=")[::2] for mark in options.known_failure)
    common = {
        "known_failures": marks,
        "timeout": options.timeout,
        "remote": bool(options.scheduler),
    }
    if command == "gate":
        from theory_checks.gate import gate_suite

        chosen = {name: getattr(options, name) for name in (*GATE_OPTIONS, *READING_OPTIONS)}
        suite = gate_suite(options.step, options.run, options.sketch, **chosen, **common)
        if options.data:
            progress.announce("checking the solver")
        return suite
    from theory_checks.lab import lab_suite

    chosen = {name: getattr(options, name) for name in defaults.LAB_OPTIONS}
    suite = lab_suite(options.sketch, options.bound, **chosen, **common)
    if options.data:
        progress.announce("checking the design")
    return suite


def _suite_of_saved(saved: Report, options: Namespace, progress: Progress) -> Suite:
    """A file says how its cases were meant, but code is only ever named on the command line."""
    if saved.command == "claims":
        return _own_claims(saved, options)
    needed = ["data"] if saved.command == "data" else saved.options.get("needs")
    for name in needed if isinstance(needed, list) else ():
        if getattr(options, str(name), None) is None:
            raise InputError(f"to replay {options.file}, name the same --{name} again")
    if saved.command not in ("theory", "gate", "sketch", "data"):
        raise InputError(f"{options.file} holds no case to replay")

    unless_saved = {
        "line_search": False,
        "family": defaults.FAMILY,
        "precision": defaults.PRECISION,
        "condition": defaults.CONDITION,
        "l2": defaults.L2,
        "accuracy": defaults.RACE_ACCURACY if saved.command == "sketch" else defaults.ACCURACY,
    }
    kinds = {name: type(value) for name, value in unless_saved.items()}
    kinds |= {"inexact": float, "dim": int, "size": int, "label": str}
    kinds |= {"ignore": list, "keep": list, "header": bool, "transpose": bool}
    merged = Namespace(**vars(options))
    for name, kind in kinds.items():
        value = saved.options.get(name, unless_saved.get(name))
        if type(value) is int and kind is float:  # other programs save 1.0 as 1
            value = float(value)
        if name in saved.options and type(value) is not kind:
            raise InputError(f"{options.file} is damaged: its option {name} is {value!r}")
        if not getattr(options, name, None):  # a flag overrules the file
            setattr(merged, name, value)
    built_in = saved.options.get("sketch")
    if options.sketch is None and isinstance(built_in, str) and ":" not in built_in:
        merged.sketch = built_in or None
    if saved.command == "sketch" and merged.sketch is None:
        raise InputError(f"{options.file} names no sketch; to replay it, give --sketch")
    merged.file = options.data or Path()
    return _suite(saved.command, merged, progress)


def _own_claims(saved: Report, options: Namespace) -> Suite:
    """A statement of the algebra is in the file. Any other claim is code, which must be named."""
    from theory_checks.algebra.claims import saved_claim
    from theory_checks.claims.user_claims import imported_claims

    try:
        claims = {old.id: claim for old in saved.results if (claim := saved_claim(old))}
    except InputError as error:
        raise InputError(f"{options.file} is damaged: {error}") from None
    others = (old for old in saved.results if old.id not in claims)
    if options.claim is not None:
        claims |= imported_claims(options.claim).claims()
    elif any(old.verdict == "falsified" or old.worst is not None for old in others):
        raise InputError(f"to replay {options.file}, name the same --claim again")
    return Suite("claims", lambda: list(claims.values()), "your claims")


def _data_suite(options: Namespace, progress: Progress) -> Suite:
    from theory_checks.data.suite import data_suite
    from theory_checks.isolation.naming import nearby
    from theory_checks.readers.formats import read

    path = options.file
    reading = Reading.of(**{name: getattr(options, name) for name in READING_OPTIONS})
    owner = Owner(nearby(path), ["--data", str(path)])
    chosen = {"l2": options.l2, "accuracy": options.accuracy, "reading": reading}
    return data_suite(read(path, reading), str(path), owner, announce=progress.announce, **chosen)
