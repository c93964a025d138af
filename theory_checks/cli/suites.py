"""Turn a parsed command line into its suite, and run or replay that."""

from argparse import Namespace
from dataclasses import replace

from theory_checks._support.errors import InputError
from theory_checks._support.option_fields import Options
from theory_checks.cli.flags import given
from theory_checks.engine import runner, storage
from theory_checks.engine.evidence import untested
from theory_checks.engine.results import Report
from theory_checks.engine.settings import Settings
from theory_checks.engine.suite import Suite, select
from theory_checks.options import COMMANDS, DataOptions, GateOptions, RaceOptions, SketchOptions
from theory_checks.reporting.progress_bar import Progress


def report_for(flags: Namespace, options: Options | None, progress: Progress) -> Report:
    """Return the report that the command asks for. The theory has no options of its own."""
    settings = Settings(**given(flags, Settings))
    if flags.command == "replay":
        return _replayed(flags, settings, progress)
    suite = _marked(_suite(options, settings, progress), flags)
    prefixes, skip = getattr(flags, "prefixes", ()), getattr(flags, "skip", ())
    if flags.command == "list":
        claims = suite.claims()
        results = [untested(claims[id]) for id in select(list(claims), prefixes, skip)]
        return Report("list", settings.seed, settings.profile, results, suite.subject)
    return runner.run(
        suite, settings, prefixes, progress.on_result, skip, progress.on_run, progress.on_notice
    )


def _suite(options: Options | None, settings: Settings, progress: Progress) -> Suite:
    """Return the suite for these options. Only its own folder is imported, which saves a second."""
    remote = settings.scheduler is not None
    if isinstance(options, GateOptions):
        from theory_checks.gate import gate_suite

        suite = gate_suite(options, remote=remote)
        if options.data:
            progress.announce("checking the solver")
        return suite
    if isinstance(options, SketchOptions):
        from theory_checks.lab.suite import lab_suite

        suite = lab_suite(options, remote=remote)
        if options.data:
            progress.announce("checking the design")
        return suite
    if isinstance(options, RaceOptions):
        from theory_checks.racing.suite import race_suite

        if settings.seconds is not None:
            raise InputError("a race has a fixed number of runs, so it takes --runs and no --time")
        return race_suite(options, remote=remote)
    if isinstance(options, DataOptions):
        from theory_checks.data.suite import data_suite

        return data_suite(options, progress.announce)
    from theory_checks.claims import THEORY

    return THEORY


def _marked(suite: Suite, flags: Namespace) -> Suite:
    """Return the suite with the known failures, each of which is given as ID=REASON."""
    if suite.command not in ("gate", "sketch"):
        return suite
    marks = dict(mark.partition("=")[::2] for mark in flags.known_failure)
    return replace(suite, known_failures=marks)


def _replayed(flags: Namespace, settings: Settings, progress: Progress) -> Report:
    saved = storage.load(flags.file)
    if saved.command == "claims":
        suite = _own_claims(saved, flags)
    else:
        suite = _marked(_suite(_saved_options(saved, flags), settings, progress), flags)
    return runner.replay_report(suite, saved, flags.file)


def _saved_options(saved: Report, flags: Namespace) -> Options | None:
    """Return the file's options, with the code and data that the command line names again."""
    if saved.command == "theory":
        return None
    if saved.command == "race":
        raise InputError(f"{flags.file} is of a race; to repeat that, run it with the same --seed")
    if saved.command not in COMMANDS:
        raise InputError(f"{flags.file} holds no case to replay")
    needed = ["data"] if saved.command == "data" else saved.options.get("needs")
    for name in needed if isinstance(needed, list) else ():
        if str(name) not in flags:
            raise InputError(f"to replay {flags.file}, name the same --{name} again")
    holder = COMMANDS[saved.command]
    return holder.from_saved(saved.options, given(flags, holder), str(flags.file))


def _own_claims(saved: Report, flags: Namespace) -> Suite:
    """Return a user's claims: those of the algebra from the file, and others from `--claim`."""
    from theory_checks.algebra.claims import saved_claim
    from theory_checks.claims.user_claims import imported_claims

    try:
        claims = {old.id: claim for old in saved.results if (claim := saved_claim(old))}
    except InputError as error:
        raise InputError(f"{flags.file} is damaged: {error}") from None
    others = (old for old in saved.results if old.id not in claims)
    if flags.claim is not None:
        claims |= imported_claims(flags.claim).claims()
    elif any(old.verdict == "falsified" or old.worst is not None for old in others):
        raise InputError(f"to replay {flags.file}, name the same --claim again")
    return Suite("claims", lambda: list(claims.values()), "your claims")
