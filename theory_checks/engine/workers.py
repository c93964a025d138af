"""Where searches run: in this process, in a local pool, or on a Dask cluster."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Protocol

import cloudpickle
from threadpoolctl import ThreadpoolController

from theory_checks._support.errors import InputError
from theory_checks._support.threads import cached_per_thread
from theory_checks.engine.claim import Claim
from theory_checks.engine.processes import executor
from theory_checks.engine.results import Result
from theory_checks.engine.search import search
from theory_checks.engine.settings import Profile
from theory_checks.engine.storage import SavedCase
from theory_checks.engine.suite import Suite

CONNECT_SECONDS = 10
SILENCE_SECONDS = 30  # a scheduler that answers nothing for so long is taken to be lost
WORKER_SECONDS = 60  # that a cluster may have no worker, as while one is restarted


@dataclass(frozen=True)
class Task:
    """One round of search on one claim, or one part of it."""

    id: str
    profile: Profile
    seed: int
    round: int
    saved: Sequence[SavedCase] = ()
    part: int | None = None  # the place of the one listed case to check


class LostWorkersError(Exception):
    """No task can be run any more."""


class Workers(Protocol):
    """Wherever searches run."""

    def capacity(self) -> int:
        """Return how many tasks to keep under way."""

    def submit(self, task: Task) -> Future[Result]: ...

    def close(self) -> None:
        """Stop at once, and leave no process behind."""


def timed(find: Callable[[], Result]) -> Result:
    """Return the result of `find`, with the seconds that it took."""
    start = time.monotonic()
    return replace(find(), seconds=time.monotonic() - start)


def _perform(claim: Claim, task: Task) -> Result:
    with _ONE_BLAS_THREAD:
        arguments = (task.profile, task.seed, task.round, task.saved, task.part)
        return timed(partial(search, claim, *arguments))


def work(packed_suite: bytes, task: Task, *, close: bool = False) -> Result:
    """Run one task in a worker. With `close`, it keeps no process for the next task."""
    suite, claims = _unpacked(packed_suite)
    try:
        return _perform(claims[task.id], task)
    finally:
        if close:
            suite.close()


@cached_per_thread
def _unpacked(packed_suite: bytes) -> tuple[Suite, dict[str, Claim]]:
    suite: Suite = cloudpickle.loads(packed_suite)
    return suite, suite.claims()


class _OneBlasThread:
    """A context that limits BLAS to one thread.

    The limit is the whole process's, so the first search sets it and the last one lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._searches = threading.Lock(), 0

    @cached_property
    def _controller(self) -> Any:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if self._searches == 0:
                self._limit = self._controller.limit(limits=1)
            self._searches += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._searches -= 1
            if self._searches == 0:
                self._limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()


class InProcess:
    """`Workers` that run each search at once, in this process."""

    def __init__(self, suite: Suite) -> None:
        self._claims = suite.claims()

    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(_perform(self._claims[task.id], task))
        return future

    def close(self) -> None:
        pass


class Pool:
    """`Workers` in a local pool of processes, which is started again if one dies."""

    def __init__(self, suite: Suite, jobs: int) -> None:
        self._jobs, self._suite = jobs, cloudpickle.dumps(suite)
        self._pool = executor(self._jobs)

    def capacity(self) -> int:
        return self._jobs + 1

    def submit(self, task: Task) -> Future[Result]:
        from loky import BrokenProcessPool

        try:
            future: Future[Result] = self._pool.submit(work, self._suite, task)
        except BrokenProcessPool:  # a worker died, and took the pool with it
            self.close()
            self._pool = executor(self._jobs)
            future = self._pool.submit(work, self._suite, task)
        return future

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


class Cluster:
    """`Workers` on a Dask cluster. `on_notice` is told of each wait for a worker.

    A worker that freezes still counts as one, until Dask's scheduler drops it.
    """

    def __init__(self, suite: Suite, address: str, on_notice: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install the extra 'cluster'") from None
        for name in ("distributed", "distributed.client", "tornado.application"):
            logging.getLogger(name).setLevel(logging.CRITICAL)  # a traceback for each broken link
        self._suite, self._address = cloudpickle.dumps(suite), address
        self._on_notice = on_notice
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        return 2 * (self._count_workers() or self._wait_for_workers())

    def submit(self, task: Task) -> Future[Result]:
        with self._unless_lost():
            # The workers outlive the run, and may never hear that it has ended.
            future: Future[Result] = self._executor.submit(work, self._suite, task, close=True)
        return future

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the results must be written whatever its state is
            self._client.close(timeout=CONNECT_SECONDS)

    def _count_workers(self) -> int:
        with self._unless_lost():
            return len(self._client.nthreads(callback_timeout=SILENCE_SECONDS))

    def _wait_for_workers(self) -> int:
        """Return the number of workers as soon as there is one, or raise LostWorkersError."""
        cluster = f"The cluster at {self._address}"
        self._on_notice(f"{cluster} has no worker. Waiting up to {WORKER_SECONDS} s for one.")
        deadline = time.monotonic() + WORKER_SECONDS
        while not (count := self._count_workers()):
            if time.monotonic() > deadline:
                lost = f"{cluster} had no worker for {WORKER_SECONDS} s."
                raise LostWorkersError(f"{lost} These are the results so far.")
            time.sleep(0.5)
        self._on_notice(f"{cluster} has a worker, and the run goes on.")
        return count

    @contextlib.contextmanager
    def _unless_lost(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has many ways to say so
            lost = f"The scheduler at {self._address} was lost ({type(error).__name__})."
            raise LostWorkersError(f"{lost} These are the results so far.") from None
