"""`rsn_core.minimize`, in the two forms that the gate takes."""

from typing import Any

import numpy as np

from rsn_core import Problem, minimize
from rsn_core.arrays import Array
from theory_checks import defaults
from theory_checks.measures.runs import solver_iterates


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
    sketch: str = defaults.LAW,
    line_search: bool = False,
) -> Array:
    options: dict[str, Any] = {"sketch": sketch, "sketch_size": s, "line_search": line_search}
    return solver_iterates(problem, x0, steps, rng=rng, **options)
