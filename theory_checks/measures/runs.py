"""Runs of `rsn_core` as the checks need them: as iterates, samples, or the gate's functions."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

import numpy as np
from numpy.random import Generator

from rsn_core import minimize
from rsn_core._support.arrays import Array, DenseOrSparse
from rsn_core.problems import Problem
from rsn_core.sketches import SKETCHES, Sketch
from rsn_core.solver.iterates import Iterate, QuadraticIterate
from rsn_core.solver.methods import ALGORITHM_1, ALGORITHM_2, Method
from rsn_core.solver.minimization import start_run
from rsn_core.solver.steps import iterate_at, steps
from theory_checks.isolation.vetting import BadReturnError, shaped
from theory_checks.measures.quadratics import LeastSquares
from theory_checks.measures.step_samples import MakeRuns, joined, shares_of
from theory_checks.measures.traces import Gap, Trace

DIVERGED = 2.0  # times the first gap


def endless_run(
    sketch: Sketch, f: Problem, x0: Array, s: int, rng: Generator, method: Method = ALGORITHM_2
) -> Iterator[Iterate]:
    """Yield the iterate after each step of `minimize`, without its tests for when to stop.

    The draws of a sketch that is no built-in one are vetted.
    """
    x = x0.copy()
    iterate = QuadraticIterate(f, x) if isinstance(f, LeastSquares) else iterate_at(f, x)
    is_built_in = any(sketch is law for law in SKETCHES.values())
    yield from steps(iterate, sketch if is_built_in else _vetted(sketch), s, rng, method)


def _vetted(sketch: Sketch) -> Sketch:
    @wraps(sketch, updated=())
    def draw(d: int, s: int, rng: Generator, **shown: Any) -> DenseOrSparse:
        S = shaped(sketch(d, s, rng, **shown), d, s)
        if hasattr(S, "tocoo") and not np.isfinite(S.tocoo().data).all():  # the step checks others
            raise BadReturnError(f"it returned NaN or infinity at d = {d}, s = {s}")
        return S

    return draw


def solver_step(problem: Problem, x: Array, S: Array, *, method: Method = ALGORITHM_1) -> Array:
    """Return one step of `minimize` with this S, as a `step` function of the gate's does."""
    result = minimize(
        problem,
        x,
        sketch=lambda d, s, rng: S,
        sketch_size=S.shape[1],
        method=method,
        tol=0,
        max_iter=1,
    )
    return np.asarray(result.x)


def solver_run(
    problem: Problem,
    x0: Array,
    s: int,
    steps: int,
    rng: Generator,
    *,
    sketch: str = "coordinate",
    method: Method = ALGORITHM_1,
) -> Array:
    """Return x₀ and the iterates of `minimize`, as a `run` function of the gate's does.

    If it stops early, its last iterate is repeated.
    """
    visited = [x0]
    minimize(
        problem,
        x0,
        sketch=sketch,
        sketch_size=s,
        method=method,
        tol=0,
        max_iter=steps,
        rng=rng,
        callback=visited.append,
    )
    return np.array(visited + visited[-1:] * (steps + 1 - len(visited)))


def solver_runs(
    f: Problem, start: Callable[[], Array], gap: Gap, floor: float, **options: Any
) -> MakeRuns:
    """Return a maker of runs of `minimize` with these options, each from `start()`.

    A run is followed until its gap is at the floor, or has diverged. If the solver gives up before
    that, it is taken to stand still for the rest of its steps.
    """

    def gaps_of_a_run(steps: int) -> Array:
        trace = Trace(floor)
        for _ in trace.follow(start_run(f, start(), tol=0, max_iter=steps, **options), gap):
            if not trace.gaps[-1] < DIVERGED:
                return np.array(trace.gaps)
        return np.pad(trace.gaps, (0, 0 if trace.has_ended else steps - trace.steps), mode="edge")

    def make_runs(runs: int, steps: int) -> Array:
        return joined(*(shares_of(gaps_of_a_run(steps)[None], floor) for _ in range(runs)))

    return make_runs
