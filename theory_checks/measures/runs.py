"""Run a sketch on a problem: step by step, or by `minimize`."""

from collections.abc import Callable, Iterator
from functools import wraps
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from rsn_core import minimize
from rsn_core._support.arrays import Array, DenseOrSparse
from rsn_core.line_search import line_search
from rsn_core.problems import Problem
from rsn_core.sketches import SKETCHES, Sketch
from rsn_core.solver.iterates import Iterate
from rsn_core.solver.margins import MarginIterate
from rsn_core.solver.minimization import newton_direction
from rsn_core.solver.sketch_draws import source
from theory_checks.isolation.vetting import BadReturnError, shaped
from theory_checks.measures.quadratics import LeastSquares, QuadraticIterate
from theory_checks.measures.step_samples import MakeRuns, joined, shares_of

REFRESHED = 1000  # steps, after which what is kept up to date is computed anew

# The gap at x as a share of the first; or None, where that is f itself.
Gap: TypeAlias = Callable[[Array], float] | None


def walk(sketch: Sketch, f: Problem, x0: Array, s: int, rng: Generator) -> Iterator[Iterate]:
    """One iterate, moved by a step of Algorithm 2 before each time that it is given.

    The steps are those of `minimize`, without its tests for when to stop. f is a GLM or a
    `LeastSquares`, and a sketch that is no built-in one is vetted.
    """
    kind: Any = QuadraticIterate if isinstance(f, LeastSquares) else MarginIterate
    iterate = kind(f, x0.copy())
    is_built_in = any(sketch is law for law in SKETCHES.values())
    subspaces = source(sketch if is_built_in else _vetted(sketch), s, iterate, rng)
    for k in count(1):
        restriction = iterate.restrict(subspaces())
        direction = newton_direction(restriction)
        restriction.move(line_search(restriction.line(direction)) * direction)
        if k % REFRESHED == 0:
            iterate.refresh()
        yield iterate


def _vetted(sketch: Sketch) -> Sketch:
    @wraps(sketch, updated=())
    def draw(d: int, s: int, rng: Generator, **shown: Any) -> DenseOrSparse:
        S = shaped(sketch(d, s, rng, **shown), d, s)
        if hasattr(S, "tocoo") and not np.isfinite(S.tocoo().data).all():  # the step checks others
            raise BadReturnError(f"it returned NaN or infinity at d = {d}, s = {s}")
        return S

    return draw


def solver_iterates(f: Problem, x0: Array, steps: int, **options: Any) -> Array:
    """x₀ and so many iterates of `minimize`. If it stops early, its last one is repeated."""
    visited = [x0]
    minimize(f, x0, tol=0, max_iter=steps, callback=visited.append, **options)
    return np.array(visited + visited[-1:] * (steps + 1 - len(visited)))


def solver_step(problem: Problem, x: Array, S: Array, *, line_search: bool = False) -> Array:
    """`minimize`, in the form of a step function of the gate's."""
    result = minimize(
        problem,
        x,
        sketch=lambda d, s, rng: S,
        sketch_size=S.shape[1],
        line_search=line_search,
        tol=0,
        max_iter=1,
    )
    return np.asarray(result.x)


def solver_run(
    problem: Problem,
    x0: Array,
    s: int,
    steps: int,
    rng: np.random.Generator,
    *,
    sketch: str = "coordinate",
    line_search: bool = False,
) -> Array:
    """`minimize`, in the form of a run function of the gate's."""
    options: dict[str, Any] = {"sketch": sketch, "sketch_size": s, "line_search": line_search}
    return solver_iterates(problem, x0, steps, rng=rng, **options)


def solver_gaps(f: Problem, x0: Array, gap: Gap, floor: float, steps: int, **options: Any) -> Array:
    """Along a run of `minimize`, up to the first gap below the floor or for so many steps.

    If the solver gives up early, it is taken to stand still.
    """
    gaps = [1.0]

    def keep(share: float) -> None:
        gaps.append(share)
        if not floor < share < 2:
            raise StopIteration

    def watch_f(intermediate_result: Any) -> None:
        keep(intermediate_result.fun)

    watch = watch_f if gap is None else lambda x: keep(gap(x))
    minimize(f, x0, tol=0, max_iter=steps, callback=watch, **options)
    return np.pad(gaps, (0, steps + 1 - len(gaps) if floor < gaps[-1] < 2 else 0), mode="edge")


def solver_runs(
    f: Problem, start: Callable[[], Array], gap: Gap, floor: float, **options: Any
) -> MakeRuns:
    """Runs of `minimize`, each from `start()`; see `solver_gaps`."""

    def make_runs(runs: int, steps: int) -> Array:
        gaps = (solver_gaps(f, start(), gap, floor, steps, **options) for _ in range(runs))
        return joined(*(shares_of(run[None], floor) for run in gaps))

    return make_runs
