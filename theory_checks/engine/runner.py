"""Run a suite once, or round after round until the time is up."""

import contextlib
import platform
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path

from theory_checks._support.errors import InputError
from theory_checks.engine.evidence import untested
from theory_checks.engine.processes import ignore_stops, until_stopped
from theory_checks.engine.results import Report, Result
from theory_checks.engine.schedule import Schedule
from theory_checks.engine.search import replay
from theory_checks.engine.serialization import encode
from theory_checks.engine.settings import PROFILES, Settings
from theory_checks.engine.storage import CaseFolder, SavedCase
from theory_checks.engine.suite import Suite, select, unknown_claim
from theory_checks.engine.workers import Cluster, InProcess, LostWorkersError, Pool, Workers, timed

NOT_REACHED = "the run ended before it"


def run(
    suite: Suite,
    settings: Settings,
    prefixes: Sequence[str] = (),
    on_result: Callable[[Result, int], None] = lambda result, total: None,
    skip: Sequence[str] = (),
    on_part: Callable[[int, int], None] = lambda done, total: None,
    on_notice: Callable[[str], None] = lambda text: None,
) -> Report:
    """Search every selected claim. An interrupt, or a lost cluster, leaves a partial report."""
    with contextlib.closing(suite):
        settings.verify()
        everything = suite.claims()
        chosen = select(list(everything), prefixes, skip)
        claims = [everything[id] for id in chosen]
        if not claims:
            raise InputError("there are no claims to check")
        report = _report(suite, settings, [])
        directory = settings.directory if suite.saves_cases else None
        folder = None if directory is None else CaseFolder(Path(directory), suite, report)
        profile = replace(PROFILES[settings.profile], fail_fast=settings.fail_fast)
        schedule = Schedule(claims, profile, settings.seed, settings.seconds, folder, on_part)
        has_parts = any(claim.conclude for claim in claims)
        jobs = settings.jobs if has_parts else min(settings.jobs, len(claims))
        jobs = 1 if suite.is_timed and not settings.seconds else jobs
        pool = workers(suite.choosing(chosen), jobs, settings.scheduler, on_notice)

        def search_all() -> None:
            for result in schedule.results(pool):
                on_result(result, len(claims))

        try:
            has_ended = until_stopped(search_all)
            report = replace(report, partial=not has_ended)
        except LostWorkersError as error:
            report = replace(report, partial=True, notes=[*report.notes, str(error)])
        finally:
            ignore_stops()
            pool.close()
        best = schedule.best
        if first := schedule.first_finding():
            reason = f"not tried, since --fail-fast stopped at {first}"
            best |= {c.id: untested(c, reason) for c in schedule.claims_after(first)}
        results = schedule.cut_short() | best
        report = replace(
            report,
            results=[results.get(c.id) or untested(c, NOT_REACHED) for c in claims],
            partial=report.partial or len(best) < len(claims),
            rounds=schedule.rounds,
            skipped=[id for id in everything if id not in chosen],
        )
        report = replace(report, standing=suite.standing(report))
        if not (report.partial or first):
            until_stopped(lambda: report.notes.extend(suite.afterword(report)))  # verdicts are in
    return report


def replay_report(suite: Suite, saved: Report, file: Path) -> Report:
    """Try each case of a saved report again. An interrupt leaves a partial report."""
    cases = []
    results: list[Result] = []
    with contextlib.closing(suite):
        failed = [old.id for old in saved.results if old.verdict == "falsified"]
        claims = suite.choosing(failed).claims()
        for old in saved.results:
            case = old.worst if old.counterexample is None else old.counterexample
            if old.certificate is not None:
                case = encode(old.certificate)
            if case is None and old.verdict != "falsified":
                continue
            if old.id not in claims:
                raise InputError(f"{file}: {unknown_claim(old.id, list(claims))}")
            cases.append((claims[old.id], SavedCase.of(file, old, case)))
        if not cases:
            raise InputError(f"{file} holds no case to replay")

        def replay_all() -> None:
            for claim, saved_case in cases:
                results.append(timed(partial(replay, claim, saved_case)))

        until_stopped(replay_all)
    rest = [untested(claim, NOT_REACHED) for claim, _ in cases[len(results) :]]
    report = _report(suite, Settings("replay", saved.seed), [*results, *rest])
    return replace(report, partial=bool(rest))


def workers(
    suite: Suite,
    jobs: int,
    scheduler: str | None,
    on_notice: Callable[[str], None] = lambda text: None,
) -> Workers:
    """Return where searches run: on the cluster if there is one, or else in `jobs` processes."""
    if scheduler is not None:
        return Cluster(suite, scheduler, on_notice)
    return InProcess(suite) if jobs == 1 else Pool(suite, jobs)


def _report(suite: Suite, settings: Settings, results: list[Result]) -> Report:
    return Report(
        suite.command,
        settings.seed,
        settings.profile,
        results,
        subject=suite.subject,
        options=suite.options,
        problem=suite.problem,
        notes=list(suite.notes),
        versions=_versions(),
    )


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in ("rsn-theory", "numpy", "scipy", "hypothesis", "sympy", "python-flint"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
