"""Runs of `rsn_core` as the checks need them, and what a step of one costs."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from rsn_core import minimize
from rsn_core._support.arrays import Array, DenseOrSparse
from rsn_core.problems import Problem
from rsn_core.sketches import SKETCHES, Sketch
from rsn_core.solver.iterates import Iterate
from rsn_core.solver.methods import ALGORITHM_1, ALGORITHM_2, Method
from rsn_core.solver.minimization import start_run
from rsn_core.solver.steps import iterate_at, steps
from theory_checks._support.errors import Undecided
from theory_checks.isolation.designs import shaped
from theory_checks.isolation.loading import BadReturnError
from theory_checks.measures.step_samples import (
    SHARE_NOISE,
    MakeRuns,
    StepSamples,
    StoppingRule,
    gather,
    joined,
    shares_of,
)
from theory_checks.measures.traces import Gap, Trace
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.rounding import change_error

DIVERGED = 2.0  # times the first gap
DEEPEST = 1e-10  # of the first gap


def endless_run(
    sketch: Sketch, f: Problem, x0: Array, s: int, rng: Generator, method: Method = ALGORITHM_2
) -> Iterator[Iterate]:
    """Yield the iterate after each step of `minimize`, without its tests for when to stop.

    The draws of a sketch that is no built-in one are vetted.
    """
    iterate = iterate_at(f, x0.copy())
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


def least_measurable_gap(f: Logistic) -> float:
    """Return the fraction of the first gap down to which a step's progress is clear of noise.

    The doubt about f* is a constant, and the rounding of a gap falls with its square root.
    """
    first_gap = f.gap(np.zeros(f.dim))
    if first_gap <= 0:
        return 1.0
    doubt, noise = f.excess / first_gap, change_error(f, f.minimizer, -f.minimizer) / first_gap
    return max(DEEPEST, 4 * doubt / SHARE_NOISE, min(noise / SHARE_NOISE, 1) ** 2)


def has_measurable_gaps(f: Logistic) -> bool:
    """Return whether f* is known well enough to follow the gap through two decades."""
    return least_measurable_gap(f) <= 0.01


def logistic_samples(f: Logistic, rule: StoppingRule, **options: Any) -> StepSamples:
    """Return the steps of runs from x₀ = 0, with these options of `minimize`, as samples."""
    if not has_measurable_gaps(f):
        raise Undecided("f* is not known well enough to measure gaps")
    x0 = np.zeros(f.dim)
    first_gap = f.gap(x0)

    def gap(iterate: Iterate) -> float:
        return f.gap(iterate.x) / first_gap

    return gather(solver_runs(f.core, x0.copy, gap, least_measurable_gap(f), **options), rule)


def nominal_step_seconds(X: DenseOrSparse, sketch: str, s: int) -> float:
    """Return the seconds of a step of Algorithm 2 with this X on one core, to a factor of about 2.

    Work is bounded by this and not by the clock, so that results are the same on every machine.
    """
    (n, d), entries, is_sparse = X.shape, X.size, sparse.issparse(X)
    one_pass = entries * (1.5 if is_sparse else 0.7)
    nanoseconds = 150_000 + 120 * n + 3 * d + s * s * (15 + s / 50)
    if sketch == "history":
        nanoseconds += 2 * one_pass + 3 * s * (n + d)
    elif sketch != "coordinate":
        nanoseconds += one_pass + s * entries * (0.8 if is_sparse else 0.05)
        nanoseconds += s * (16 * d + 4 * n) + (n + d) * s * s / 30
    elif is_sparse:
        touched = s * entries / d
        nanoseconds += 400_000 + touched * (80 + 3 * touched / n)
    else:
        nanoseconds += n * s * (8 + s / 30) + min(80 * n, one_pass)
    return float(nanoseconds / 1e9)
