"""Run a suite once, or round after round until the time is up."""

import contextlib
import math
import platform
import shlex
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

from theory_checks import defaults
from theory_checks.engine import storage
from theory_checks.engine.claim import EVIDENCE, PROFILES, Claim
from theory_checks.engine.results import Report, Result
from theory_checks.engine.search import replay
from theory_checks.engine.suite import Suite, select, unknown_claim
from theory_checks.engine.tally import untested
from theory_checks.engine.workers import Task, Workers, workers
from theory_checks.errors import InputError, nearest

ATTEMPTS = 3  # at a task whose worker dies


@dataclass(frozen=True)
class Settings:
    """How to run. With `seconds`, the run is a campaign."""

    profile: str = defaults.PROFILE
    seed: int = defaults.SEED
    jobs: int = 1
    directory: Path | str | None = defaults.CASES_FOLDER  # for saved cases
    seconds: float | None = None
    scheduler: str | None = None


def run(
    suite: Suite,
    settings: Settings,
    prefixes: Sequence[str] = (),
    on_result: Callable[[Result, int], None] = lambda result, total: None,
) -> Report:
    """Search every selected claim. A KeyboardInterrupt ends it with a partial report."""
    if settings.profile not in PROFILES:
        choices = f"{nearest(str(settings.profile), PROFILES)}Choose from: {', '.join(PROFILES)}"
        raise InputError(f"there is no profile {settings.profile!r}. {choices}")
    everything = suite.claims()
    claims = [everything[id] for id in select(list(everything), prefixes)]
    if not claims:
        raise InputError("there are no claims to check")
    progress = _Progress(suite, settings, claims)
    pool = workers(suite, min(settings.jobs, len(claims)), settings.scheduler)
    interrupted = False
    try:
        for result in progress.results(pool):
            on_result(result, len(claims))
    except KeyboardInterrupt:
        interrupted = True
    finally:
        pool.close()
        suite.close()
    results = [progress.best.get(c.id) or untested(c, "the run ended before it") for c in claims]
    partial = interrupted or len(progress.best) < len(claims)
    return replace(_report(suite, settings, results), partial=partial, rounds=progress.rounds)


def replay_report(suite: Suite, saved: Report) -> Report:
    """Try each case of a saved report again."""
    claims = suite.claims()
    results = []
    try:
        for old in saved.results:
            case = old.worst if old.counterexample is None else old.counterexample
            if case is None and old.verdict != "falsified":
                continue
            if old.id not in claims:
                raise unknown_claim(old.id, list(claims))
            results.append(replay(claims[old.id], case))
    finally:
        suite.close()
    if not results:
        raise InputError("this file holds no case to replay")
    return _report(suite, Settings("replay", saved.seed), results)


class _Progress:
    """The tasks still to do, and the best result so far for each claim."""

    def __init__(self, suite: Suite, settings: Settings, claims: list[Claim]) -> None:
        self.suite, self.settings = suite, settings
        # Long claims first, so that no worker is left with one at the end.
        self.claims = {c.id: c for c in sorted(claims, key=lambda c: c.evidence == EVIDENCE[1])}
        self.profile = PROFILES[settings.profile]
        self.best: dict[str, Result] = {}
        self.rounds = 1
        self.urgent: deque[Task] = deque()
        self.deaths: Counter[tuple[str, int]] = Counter()

    def results(self, pool: Workers) -> Iterator[Result]:
        deadline = time.monotonic() + (self.settings.seconds or math.inf)
        fresh = self._tasks()
        running: dict[Future[Result], Task] = {}
        while time.monotonic() < deadline:
            for _ in range(pool.capacity - len(running)):
                task = self.urgent.popleft() if self.urgent else next(fresh, None)
                if task is not None:
                    running[pool.submit(task)] = task
            if not running:
                return
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                result = self._take(running.pop(future), future)
                if result is not None:
                    yield result

    def _tasks(self) -> Iterator[Task]:
        campaign = self.settings.seconds is not None
        for round in count() if campaign else [0]:
            open_claims = [c for c in self.claims.values() if round == 0 or self._is_open(c)]
            if not open_claims:
                return
            for claim in open_claims:
                # A campaign may be ended at any time, so it brings a case home before shrinking.
                eager = campaign and claim.expected == "holds"
                profile = replace(self.profile, shrinks=0) if eager else self.profile
                saved = self._saved(claim) if round == 0 else ()
                yield Task(claim.id, profile, self.settings.seed, round, saved)

    def _is_open(self, claim: Claim) -> bool:
        settled = claim.id in self.best and self.best[claim.id].verdict == "falsified"
        return claim.cases is not None and claim.expected == "holds" and not settled

    def _take(self, task: Task, future: Future[Result]) -> Result | None:
        try:
            result = future.result()
        except InputError:
            raise
        except Exception as error:
            self.deaths[task.id, task.round] += 1
            if self.deaths[task.id, task.round] < ATTEMPTS:
                self.urgent.append(task)
                return None
            reason = f"{type(error).__name__}: {error}".splitlines()[0]
            result = untested(self.claims[task.id], f"its worker failed {ATTEMPTS} times: {reason}")
        if task.profile.shrinks == 0 and result.verdict == "falsified":
            self.urgent.append(replace(task, profile=self.profile))
            result = replace(result, cases=0)  # the same cases are about to be counted again
        earlier = self.best.get(task.id)
        self.best[task.id] = result = earlier.merged(result) if earlier else result
        self.best[task.id] = result = self._save(result)
        self.rounds = max(self.rounds, task.round + 1)
        return result

    def _path(self, id: str) -> Path | None:
        directory = self.settings.directory
        return None if directory is None else Path(directory, f"{id}.json")

    def _saved(self, claim: Claim) -> list[Any]:
        path = self._path(claim.id)
        if path is not None and claim.kind == "claim":
            with contextlib.suppress(InputError):
                saved = storage.load(path)
                if saved.options == self.suite.options:
                    return [r.counterexample for r in saved.results if r.counterexample is not None]
        return []

    def _save(self, result: Result) -> Result:
        path = self._path(result.id)
        if path is None or result.replay or (result.verdict != "falsified" and not result.worst):
            return result
        command = shlex.join(["rsn-check", "replay", str(path), *self.suite.replay_arguments])
        saved = replace(result, replay=command)
        try:
            storage.write_atomically(path, _report(self.suite, self.settings, [saved]).to_json())
        except InputError as error:
            return replace(result, notes=[*result.notes, f"the case was not saved: {error}"])
        return saved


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
