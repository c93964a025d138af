"""Run one method on one data set, and judge its answer with arithmetic of our own."""

import multiprocessing
import os
import time
import timeit
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from rsn_core import GLM, minimize
from rsn_core._support.arrays import Array
from theory_checks.readers.dataset import Dataset

T = TypeVar("T")

TOLERANCE = 1e-6
THREAD_COUNTS = sorted({os.cpu_count() or 1, 1}, reverse=True)


@dataclass
class Timing:
    """The best time to an answer, with that answer's ‖g‖ and f."""

    seconds: float
    gradient_norm: float
    value: float

    @property
    def solved(self) -> bool:
        return self.gradient_norm <= TOLERANCE


@dataclass
class Trace:
    """‖g‖ along a run. The clock stands still while it is computed, on a thinning set of steps."""

    data: Dataset
    l2: float
    limit: float
    points: list[tuple[int, Timing]] = field(default_factory=list)
    steps: int = 0
    start: float = field(default_factory=time.perf_counter)

    def __call__(self, x: Array) -> None:
        self.steps += 1
        paused = time.perf_counter()
        elapsed = paused - self.start
        if elapsed > self.limit or not self.points or self.steps > 1.1 * self.points[-1][0]:
            self.points.append((self.steps, judge(self.data, self.l2, x, elapsed)))
            if elapsed > self.limit or self.points[-1][1].solved:
                raise StopIteration
            self.start += time.perf_counter() - paused


def judge(data: Dataset, l2: float, x: Array, seconds: float) -> Timing:
    """Return these seconds, with ‖g‖ and f at x by formulas that no contender uses."""
    margins = data.y * (data.X @ x)
    gradient = data.X.T @ (-data.y * expit(-margins)) / len(margins) + l2 * x
    value = np.logaddexp(0, -margins).mean() + l2 * (x @ x) / 2
    return Timing(seconds, float(np.linalg.norm(gradient)), float(value))


def rsn(data: Dataset, l2: float, sketch: str, size: int | None, **options: Any) -> Array:
    problem = GLM(data.X, data.y, l2=l2)
    x: Array = minimize(problem, sketch=sketch, sketch_size=size, rng=0, **options).x
    return x


def trace_rsn(data: Dataset, l2: float, sketch: str, size: int | None, limit: float) -> Trace:
    trace = Trace(data, l2, limit)
    rsn(data, l2, sketch, size, tol=0, max_iter=10**9, callback=trace)
    return trace


def trace_baseline(
    data: Dataset, l2: float, method: Callable[[GLM], Iterator[Array]], limit: float
) -> Trace:
    trace = Trace(data, l2, limit)
    try:
        for x in method(GLM(data.X, data.y, l2=l2)):
            trace(x)
    except StopIteration:
        pass
    return trace


def best_time(data: Dataset, l2: float, solve: Callable[[], Array]) -> Iterator[Timing]:
    """Yield ever better timings, at each thread count and repeated while that is cheap."""
    best = np.inf
    for threads in THREAD_COUNTS:
        spent = 0.0
        with threadpool_limits(threads):
            for _ in range(7):
                timing = _timed(data, l2, solve)
                if timing.solved and timing.seconds < best:
                    best = timing.seconds
                    yield timing
                spent += timing.seconds
                if spent > 0.3:
                    break


def least_seconds(work: Callable[[], object], threads: int) -> float:
    with threadpool_limits(threads):
        return min(timeit.repeat(work, number=1, repeat=5))


def gram_seconds(data: Dataset) -> float:
    """Return the best time of XXᵀ, which is the floor for any method in the row space."""
    return min(least_seconds(lambda: data.X @ data.X.T, threads) for threads in THREAD_COUNTS)


def thread_ratio(data: Dataset, sketch: str) -> float:
    """Return the time of 20 steps with all BLAS threads, over that with one."""
    work = partial(rsn, data, 1e-3, sketch, None, max_iter=20)
    return least_seconds(work, THREAD_COUNTS[0]) / least_seconds(work, 1)


def peer(data: Dataset, l2: float, solver: str) -> Iterator[Timing]:
    """Yield scikit-learn's timings, at ever tighter `tol` until one meets our test."""

    def solve() -> Array:
        model = LogisticRegression(
            C=1 / (l2 * len(data.y)), fit_intercept=False, solver=solver, tol=tol, max_iter=10**5
        )
        with warnings.catch_warnings(action="ignore"):
            return np.ravel(model.fit(data.X, data.y).coef_)

    # liblinear's test is relative to the first gradient; the others' is on the largest entry.
    first = judge(data, l2, np.zeros(data.X.shape[1]), 0).gradient_norm
    tol = 2 * TOLERANCE / first if solver == "liblinear" else TOLERANCE
    for attempt in range(8):
        with threadpool_limits(THREAD_COUNTS[0] if isinstance(data.X, np.ndarray) else 1):
            timing = _timed(data, l2, solve)
        yield timing
        if timing.solved:
            yield from (t for t in best_time(data, l2, solve) if t.seconds < timing.seconds)
            return
        tol *= min(0.7 ** (attempt + 1), TOLERANCE / timing.gradient_norm)


def last_within(limit: float, results: Callable[[], Iterator[T]]) -> T | None:
    """Return the last result from a child process, which is ended once silent for `limit` s."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def produce() -> None:
        for result in results():
            sender.send(result)

    child = multiprocessing.get_context("fork").Process(target=produce)
    child.start()
    sender.close()
    last = None
    try:
        while receiver.poll(limit):
            last = receiver.recv()
    except EOFError:
        pass
    finally:
        child.kill()
        child.join()
    return last


def _timed(data: Dataset, l2: float, solve: Callable[[], Array]) -> Timing:
    start = time.perf_counter()
    x = solve()
    return judge(data, l2, x, time.perf_counter() - start)
