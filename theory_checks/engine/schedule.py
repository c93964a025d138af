"""Hand out searches, once or round after round, and keep the best result for each claim."""

import math
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from itertools import count

from theory_checks._support.errors import InputError
from theory_checks.engine.claim import CERTIFICATE, Claim
from theory_checks.engine.evidence import untested
from theory_checks.engine.results import Result
from theory_checks.engine.settings import Profile
from theory_checks.engine.storage import CaseFolder, SavedCase
from theory_checks.engine.workers import Task, Workers

ATTEMPTS = 2  # at a task whose worker dies while it is the only one under way


class Schedule:
    """The tasks still to do. With `seconds`, it is a campaign."""

    def __init__(
        self,
        claims: list[Claim],
        profile: Profile,
        seed: int,
        seconds: float | None,
        folder: CaseFolder | None,
    ) -> None:
        # Long claims first, so that no worker is left with one at the end.
        self._claims = {c.id: c for c in sorted(claims, key=lambda c: c.evidence == "exact")}
        self._profile, self._seed, self._seconds, self._folder = profile, seed, seconds, folder
        self._fresh = self._tasks()
        self._urgent: deque[Task] = deque()
        # A death may take other tasks with it. So each is run again alone, and only that counts.
        self._suspects: deque[Task] = deque()
        self._alone = False
        self._deaths: Counter[str] = Counter()
        self._damage: dict[str, list[str]] = {}  # notes on files that could not be read
        self.best: dict[str, Result] = {}
        self.rounds = 1

    def results(self, pool: Workers) -> Iterator[Result]:
        deadline = time.monotonic() + (self._seconds or math.inf)
        running: dict[Future[Result], Task] = {}
        while time.monotonic() < deadline and not self.first_finding():
            for task in self._due(pool.capacity(), len(running)):
                running[pool.submit(task)] = task
            if not running:
                return
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                try:
                    result = future.result()
                except InputError:
                    raise
                except Exception as error:
                    yield from self._bury(task, error)
                else:
                    yield self._take(task, result)

    def first_finding(self) -> str | None:
        """Return the id at which `fail_fast` stops, once that is known.

        It is the first in the order of the tasks, and so does not depend on which one ends first.
        """
        if not self._profile.fail_fast:
            return None
        for id in self._claims:
            if id not in self.best:
                break
            if self.best[id].unexpected:
                return id
        return None

    def claims_after(self, id: str) -> list[Claim]:
        """Return the claims whose tasks come after this one's."""
        return [*self._claims.values()][[*self._claims].index(id) + 1 :]

    def _due(self, capacity: int, under_way: int) -> Iterator[Task]:
        if under_way and (self._suspects or self._alone):
            return
        self._alone = bool(self._suspects)
        if self._alone:
            yield self._suspects.popleft()
            return
        for _ in range(capacity - under_way):
            task = self._urgent.popleft() if self._urgent else next(self._fresh, None)
            if task is not None:
                yield task

    def _tasks(self) -> Iterator[Task]:
        campaign = self._seconds is not None
        for round in count() if campaign else [0]:
            open_claims = [c for c in self._claims.values() if round == 0 or self._is_open(c)]
            if not open_claims:
                return
            for claim in open_claims:
                # A campaign may be ended at any time, so it brings a case home before shrinking.
                eager = campaign and claim.expected == "holds" and not self._profile.fail_fast
                profile = replace(self._profile, shrinks=0) if eager else self._profile
                saved: list[SavedCase] = []
                if round == 0 and self._folder is not None:
                    saved, self._damage[claim.id] = self._folder.read(claim)
                yield Task(claim.id, profile, self._seed, round, saved)

    def _is_open(self, claim: Claim) -> bool:
        settled = claim.id in self.best and self.best[claim.id].verdict == "falsified"
        deadly = self._deaths[claim.id] >= ATTEMPTS
        has_more = claim.cases is not None and claim.evidence != CERTIFICATE
        return has_more and claim.expected == "holds" and not (settled or deadly)

    def _bury(self, task: Task, error: BaseException) -> Iterator[Result]:
        """Run the task again, or give up on its claim."""
        if self._alone:
            self._deaths[task.id] += 1
        if self._deaths[task.id] < ATTEMPTS:
            self._suspects.append(task)
            return
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        result = self.best.get(task.id)
        if result is None or result.verdict != "falsified":
            note = f"it ended its worker each time, also when it ran alone: {reason}"
            self.best[task.id] = untested(self._claims[task.id], note)
        yield self.best[task.id]

    def _take(self, task: Task, result: Result) -> Result:
        if task.profile.shrinks == 0 and result.verdict == "falsified":
            self._urgent.append(replace(task, profile=self._profile))
            result = replace(result, cases=0)  # the same cases are about to be counted again
        earlier = self.best.get(task.id)
        if earlier is not None and self._deaths[task.id] >= ATTEMPTS and not result.unexpected:
            return earlier  # another round's pass does not undo the deaths
        result = earlier.merged(result) if earlier else result
        notes = [*result.notes, *self._damage.get(task.id, [])]
        self.best[task.id] = result = replace(result, notes=list(dict.fromkeys(notes)))
        if self._folder and not result.replay and (result.verdict == "falsified" or result.worst):
            self.best[task.id] = self._folder.write(self._claims[task.id], result)
        self.rounds = max(self.rounds, task.round + 1)
        return self.best[task.id]
