"""Hand out searches, once or round after round, and keep the best result for each claim."""

import contextlib
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from itertools import count

from theory_checks._support.errors import InputError, Undecided
from theory_checks.engine.claim import CERTIFICATE, Claim
from theory_checks.engine.evidence import untested
from theory_checks.engine.parts import Parts
from theory_checks.engine.results import Result
from theory_checks.engine.search import listed_cases
from theory_checks.engine.settings import Profile
from theory_checks.engine.storage import CaseFolder, SavedCase
from theory_checks.engine.workers import Task, Workers

ATTEMPTS = 2  # at a task whose worker dies while it is the only one under way


class Schedule:
    """The tasks still to do.

    With `seconds` it is a campaign, which repeats the open claims with fresh seeds. Cases are
    distinct only within a round, and the rounds' counts are summed. In a single process, the claim
    under way when the time is up is finished first.
    """

    def __init__(
        self,
        claims: list[Claim],
        profile: Profile,
        seed: int,
        seconds: float | None,
        folder: CaseFolder | None,
        on_part: Callable[[int, int], None],  # is told how many of a claim's parts are in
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
        self._parts: dict[tuple[str, int], Parts] = {}  # that are under way, by id and round
        self._on_part = on_part
        self.best: dict[str, Result] = {}
        self.rounds = 1

    def results(self, pool: Workers) -> Iterator[Result]:
        """Run the tasks on the pool, and yield a claim's best result each time it has a new one."""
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
                    yield from self._retry_or_give_up(task, error)
                else:
                    yield from self._receive(task, result)

    def cut_short(self) -> dict[str, Result]:
        """Return what there is of each claim that has no result, but some of whose parts ended."""
        begun = (parts for parts in self._parts.values() if parts.results)
        return {
            parts.claim.id: parts.joined() for parts in begun if parts.claim.id not in self.best
        }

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
        """Yield the tasks to start now. One whose worker has died waits until it can run alone."""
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

    def _tasks(self) -> Iterator[Task | None]:
        """Yield the tasks in order, and None while the next must wait for a result."""
        for round in count() if self._seconds is not None else [0]:
            open_claims = [c for c in self._claims.values() if round == 0 or self._is_open(c)]
            if not open_claims:
                return
            for claim in open_claims:
                while any(id in self._claims and id not in self.best for id in claim.after):
                    yield None
                if failed := self._failed_before(claim):
                    reason = f"not tried, since {failed} fails; mend that first"
                    self.best.setdefault(claim.id, untested(claim, reason))
                else:
                    yield from self._tasks_of(claim, round)

    def _tasks_of(self, claim: Claim, round: int) -> Iterator[Task]:
        """Yield the task for one round of a claim, or one for each of its parts."""
        saved: list[SavedCase] = []
        if round == 0 and self._folder is not None:
            saved, self._damage[claim.id] = self._folder.read(claim)
        task = Task(claim.id, self._profile, self._seed, round, saved)
        cases = []
        if claim.conclude is not None:
            with contextlib.suppress(Undecided):  # which its one task will report
                cases = listed_cases(claim, self._profile, self._seed, round)
        if cases:
            self._parts[claim.id, round] = Parts(claim, len(cases))
            for part in range(len(cases)):
                yield replace(task, part=part, saved=saved if part == 0 else [])
        elif self._seconds is not None and claim.expected == "holds" and not task.profile.fail_fast:
            # A campaign may be ended at any time, so it brings a case home before shrinking.
            yield replace(task, profile=replace(self._profile, shrinks=0))
        else:
            yield task

    def _failed_before(self, claim: Claim) -> str | None:
        return next(
            (id for id in claim.after if id in self.best and self.best[id].unexpected), None
        )

    def _is_open(self, claim: Claim) -> bool:
        """Return whether another round of a campaign may still falsify the claim."""
        settled = claim.id in self.best and self.best[claim.id].verdict == "falsified"
        is_given_up = self._deaths[claim.id] >= ATTEMPTS or self._failed_before(claim)
        has_more = claim.cases is not None and claim.evidence != CERTIFICATE
        return has_more and claim.expected == "holds" and not (settled or is_given_up)

    def _retry_or_give_up(self, task: Task, error: BaseException) -> Iterator[Result]:
        """Run the task again, or give up on its claim."""
        if self._alone:
            self._deaths[task.id] += 1
        if self._deaths[task.id] < ATTEMPTS:
            self._suspects.append(task)
            return
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        note = f"it ended its worker each time, also when it ran alone: {reason}"
        given_up = untested(self._claims[task.id], note)
        if task.part is not None:
            yield from self._receive(task, given_up)
            return
        result = self.best.get(task.id)
        if result is None or result.verdict != "falsified":
            self.best[task.id] = given_up
        yield self.best[task.id]

    def _receive(self, task: Task, result: Result) -> Iterator[Result]:
        """Yield the claim's best result, unless the task is a part and others are still due."""
        if task.part is not None:
            parts = self._parts[task.id, task.round]
            parts.results[task.part] = result
            self._on_part(len(parts.results), parts.count)
            if not parts.are_all_in:
                return
            result = parts.joined()
        yield self._merge_and_save(task, result)
        self._parts.pop((task.id, task.round), None)

    def _merge_and_save(self, task: Task, result: Result) -> Result:
        """Return the claim's best result with this one taken in, and save any case that it has."""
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
