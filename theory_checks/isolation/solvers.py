"""What runs in a user's solver's process: hand it fresh arrays, and vet what it returns."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import default_rng

from rsn_core import Problem
from rsn_core.arrays import Array, dense
from theory_checks.isolation.vetting import BadReturnError

# Problems are kept alive, so that a cache keyed by id() does not meet a recycled address.
_RECENT: deque[Problem] = deque(maxlen=5000)


def take_steps(
    step: Callable[..., Any], calls: Sequence[tuple[Problem, Array, Array]]
) -> list[Array]:
    return [_call(step, problem, x, x.shape, S.copy()) for problem, x, S in calls]


def make_runs(
    run: Callable[..., Any], problem: Problem, x0: Array, s: int, steps: int, seeds: Sequence[int]
) -> Array:
    shape = (steps + 1, len(x0))
    runs = np.array([_call(run, problem, x0, shape, s, steps, default_rng(seed)) for seed in seeds])
    if (runs[:, 0] != x0).any():
        raise BadReturnError("its first row is not x0; if it updates x in place, store copies")
    return runs


def _call(
    solver: Callable[..., Any], problem: Problem, x: Array, shape: tuple[int, ...], *rest: Any
) -> Array:
    _RECENT.append(problem)
    arrays = {name: part for name, part in vars(problem).items() if name in ("X", "y", "H")}
    vars(problem).update({name: part.copy() for name, part in arrays.items()})
    try:
        returned = solver(problem, x.copy(), *rest)
    except AttributeError as error:
        if error.name in ("X", "y", "l2"):
            raise BadReturnError(f"only a GLM has .{error.name}; try --family logistic") from None
        raise
    finally:
        vars(problem).update(arrays)
    try:
        array = np.array(returned)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise BadReturnError(f"it returned {repr(returned)[:80]}, not an array of real numbers")
    if array.shape != shape:
        raise BadReturnError(f"it returned shape {array.shape}, not {shape}")
    if not np.isfinite(array).all():
        raise BadReturnError("it returned NaN or infinity")
    return dense(array)
