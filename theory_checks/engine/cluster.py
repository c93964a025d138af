"""Run searches on a Dask cluster."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import Future

import cloudpickle

from theory_checks._support.errors import InputError
from theory_checks.engine.results import Result
from theory_checks.engine.suite import Suite
from theory_checks.engine.workers import LostWorkersError, Task, work

CONNECT_SECONDS = 10
SILENCE_SECONDS = 30  # a scheduler that answers nothing for so long is taken to be lost


class Cluster:
    """`Workers` on a Dask cluster."""

    def __init__(self, suite: Suite, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install the extra 'cluster'") from None
        for name in ("distributed", "distributed.client", "tornado.application"):
            logging.getLogger(name).setLevel(logging.CRITICAL)  # a traceback for each broken link
        self._suite, self._address = cloudpickle.dumps(suite), address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        with self._unless_lost():
            return 2 * max(1, len(self._client.nthreads(callback_timeout=SILENCE_SECONDS)))

    def submit(self, task: Task) -> Future[Result]:
        with self._unless_lost():
            # The workers outlive the run, and may never hear that it has ended.
            future: Future[Result] = self._executor.submit(work, self._suite, task, close=True)
        return future

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the results must be written whatever its state is
            self._client.close(timeout=CONNECT_SECONDS)

    @contextlib.contextmanager
    def _unless_lost(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has many ways to say so
            lost = f"The scheduler at {self._address} was lost ({type(error).__name__})."
            raise LostWorkersError(f"{lost} These are the results so far.") from None
