"""Where searches run: in this process, in a local pool, or on a Dask cluster."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Protocol

import cloudpickle
from threadpoolctl import ThreadpoolController

from theory_checks.defaults import ONE_THREAD
from theory_checks.engine.claim import Claim, Profile
from theory_checks.engine.results import Result
from theory_checks.engine.search import search
from theory_checks.engine.suite import Suite
from theory_checks.errors import InputError

CONNECT_SECONDS = 10

_ONE_AT_A_TIME = threading.Lock()  # Hypothesis keeps global state, and Dask workers have threads


@dataclass(frozen=True)
class Task:
    """One round of search on one claim."""

    id: str
    profile: Profile
    seed: int
    round: int
    saved: Sequence[Any] = ()


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    def submit(self, task: Task) -> Future[Result]: ...

    def close(self) -> None:
        """Stop at once, and leave no process behind."""


def workers(suite: Suite, jobs: int, scheduler: str | None) -> Workers:
    if scheduler is not None:
        return _Cluster(suite, scheduler)
    return _Here(suite) if jobs == 1 else _Pool(suite, jobs)


def _perform(claim: Claim, task: Task) -> Result:
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1):
        return search(claim, task.profile, task.seed, task.round, task.saved)


def _work(suite: bytes, task: Task) -> Result:
    return _perform(_claims(suite)[task.id], task)


@lru_cache(maxsize=1)
def _claims(suite: bytes) -> dict[str, Claim]:
    unpacked: Suite = cloudpickle.loads(suite)
    return unpacked.claims()


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


class _Here:
    capacity = 1

    def __init__(self, suite: Suite) -> None:
        self._claims = suite.claims()

    def submit(self, task: Task) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(_perform(self._claims[task.id], task))
        return future

    def close(self) -> None:
        pass


class _Pool:
    def __init__(self, suite: Suite, jobs: int) -> None:
        from loky import ProcessPoolExecutor

        self.capacity = jobs + 1
        self._suite = cloudpickle.dumps(suite)
        self._start: Callable[[], Any] = lambda: ProcessPoolExecutor(
            jobs, env=ONE_THREAD, initializer=_serve, initargs=(os.getpid(),)
        )
        self._pool = self._start()

    def submit(self, task: Task) -> Future[Result]:
        from loky import BrokenProcessPool

        try:
            future: Future[Result] = self._pool.submit(_work, self._suite, task)
        except BrokenProcessPool:  # a worker died, and took the pool with it
            self.close()
            self._pool = self._start()
            future = self._pool.submit(_work, self._suite, task)
        return future

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)  # at the default, collections take a tenth of a search's time

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Cluster:
    def __init__(self, suite: Suite, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install the extra 'cluster'") from None
        self._suite = cloudpickle.dumps(suite)
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)

    @property
    def capacity(self) -> int:
        return 2 * max(1, len(self._client.nthreads()))

    def submit(self, task: Task) -> Future[Result]:
        future: Future[Result] = self._executor.submit(_work, self._suite, task)
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()
