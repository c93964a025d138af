"""`rsn_core.minimize`, in the two forms that the gate takes."""

import numpy as np

from rsn_core import Problem, minimize
from rsn_core.arrays import Array


def step(problem: Problem, x: Array, S: Array, *, line_search: bool = False) -> Array:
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


def run(
    problem: Problem,
    x0: Array,
    s: int,
    steps: int,
    rng: np.random.Generator,
    *,
    sketch: str = "coordinate",
    line_search: bool = False,
) -> Array:
    iterates = [x0]
    minimize(
        problem,
        x0,
        sketch=sketch,
        sketch_size=s,
        line_search=line_search,
        tol=0,
        max_iter=steps,
        rng=rng,
        callback=iterates.append,
    )
    return np.array(iterates + [iterates[-1]] * (steps + 1 - len(iterates)))
