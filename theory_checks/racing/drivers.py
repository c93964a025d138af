"""What a race runs in the process of a user's sketch or solver. Nothing of a rival runs there."""

import contextlib
import gc
import inspect
import time
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core import GLM
from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import drawing, requests
from rsn_core.problems import Problem
from rsn_core.sketches import Sketch
from theory_checks._support.errors import Declined
from theory_checks.isolation.designs import require_width, shaped
from theory_checks.isolation.guest import Seconds
from theory_checks.isolation.loading import seed_globally
from theory_checks.isolation.solvers import WrongFamilyError, values_of_run
from theory_checks.measures.runs import endless_run
from theory_checks.measures.shown_problems import as_shown
from theory_checks.measures.traces import Trace, gap_above, traced


class Start(NamedTuple):
    """What all contenders are given for one run."""

    f: Problem
    optimum: float
    x0: Array
    s: int
    seed: int
    accuracy: float


class Run(NamedTuple):
    """One run. The seconds of its trace are the processor's."""

    trace: Trace
    wall_seconds: float
    has_diverged: bool = False
    has_stopped: bool = False  # by itself, short of the accuracy
    habit: str | None = None  # a predicate on the contender, which limits what its runs show


def run_of_sketch(sketch: Sketch, start: Start, cap: int) -> Run:
    """Return a run of Algorithm 2 with this sketch."""
    f, optimum, x0, s, seed, accuracy = start
    require_width(sketch, f.dim, s)
    if hasattr(sketch, "own_problem"):  # a user's, in a process whose generators are ours to seed
        seed_globally(seed)
    sketch = _with_dense_data(sketch, f)
    next(endless_run(sketch, f, x0, s, default_rng(seed)))  # for what is compiled or converted once

    run = islice(endless_run(sketch, f, x0, s, default_rng(seed)), cap)
    began = Seconds.now()
    with _only_new_garbage():
        trace = traced(run, gap_above(optimum, f.value(x0)), accuracy, clock=time.process_time)
    whole = Seconds().plus_time_since(began)
    return Run(trace, trace.seconds[-1] + max(whole.wall - whole.cpu, 0.0))


@contextlib.contextmanager
def _only_new_garbage() -> Iterator[None]:
    """Hide older objects from the collector, whose pass over them can outlast a whole run."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def size_of_a_draw(sketch: Sketch, start: Start) -> tuple[int, int]:
    """Return how many entries the sketch's first draw holds, and how many of them are not 0."""
    f, s = start.f, start.s
    require_width(sketch, f.dim, s)
    draw = drawing(_with_dense_data(sketch, f), f, s, default_rng(start.seed))
    S = shaped(draw(start.x0), f.dim, s)
    return (S.size, int(np.count_nonzero(S))) if isinstance(S, np.ndarray) else (S.nnz, S.nnz)


def _with_dense_data(sketch: Sketch, f: Problem) -> Sketch:
    """Return the sketch. If it asks for the problem, it gets a dense X as long as that fits."""
    if "problem" in requests(sketch) and isinstance(f, GLM):
        return partial(sketch, problem=as_shown(f))
    return sketch


def takes_a_solvers_arguments(run: Any) -> bool:
    """Return False if the function's signature shows that it cannot be called as a solver."""
    try:
        inspect.signature(run.__wrapped__, follow_wrapped=False).bind(*range(5))
    except TypeError:
        return False
    except ValueError:  # compiled, with no signature
        pass
    return True


class SolverCall(NamedTuple):
    """What one call of a solver gave."""

    values: Array  # of f, at x₀ and after each step; NaN where it returned no iterate
    seconds: Seconds
    has_diverged: bool
    rows: int  # that it returned after x₀


def call_of_solver(run: Any, start: Start, steps: int) -> SolverCall | Declined:
    """Return what the solver gives when it is asked for so many steps, or why it declines."""
    watched = _WatchedSolver(run)
    try:
        with np.errstate(all="ignore"):
            values = values_of_run(watched, start.f, start.x0, start.s, start.seed, [steps])
    except NotImplementedError as reason:
        return Declined(str(reason)[:100])
    except WrongFamilyError as error:
        return Declined(error.cause)
    return SolverCall(values, watched.seconds, watched.has_diverged, watched.rows)


class _WatchedSolver:
    """A solver that is timed, and whose run is cut where it leaves the floats.

    In a race, to diverge is a result and no fault.
    """

    own_problem = None

    def __init__(self, run: Any) -> None:
        self._run = run
        self.seconds = Seconds()
        self.has_diverged = False
        self.rows = 0

    def __call__(self, problem: Problem, x0: Array, s: int, steps: int, rng: Generator) -> Any:
        start = x0.copy()
        began = Seconds.now()
        with _only_new_garbage():
            returned = self._run(problem, x0, s, steps, rng)
        with contextlib.suppress(TypeError, ValueError, RuntimeError):  # our caller names that
            returned = np.asarray(returned)  # which waits for a library that computes lazily
        self.seconds = Seconds().plus_time_since(began)

        has_rows = isinstance(returned, np.ndarray) and returned.ndim == 2
        self.rows = len(returned) - 1 if has_rows else steps
        is_numeric = isinstance(returned, np.ndarray) and returned.dtype.kind == "f"
        if not is_numeric or np.isfinite(returned).all():
            return returned
        self.has_diverged = True
        finite_rows = int(np.argmin(np.isfinite(np.atleast_2d(returned)).all(axis=-1)))
        return returned[:finite_rows] if finite_rows else start
