"""What runs in a user's solver's process: hand it fresh arrays, and vet what it returns.

Where a problem is None, it is the one that the process has built for itself.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng

from rsn_core import GLM, Problem, Quadratic
from rsn_core._support.arrays import Array, dense
from theory_checks._support.errors import Declined, InputError
from theory_checks.isolation.loading import seed_globally
from theory_checks.isolation.vetting import BadReturnError

# Small problems are kept alive, so that a cache keyed by id() does not meet a recycled address.
_RECENT: deque[Problem] = deque(maxlen=5000)
SMALL = 100

FAMILY_PARTS: dict[type, tuple[str, str, tuple[str, ...]]] = {
    Quadratic: ("a GLM", "logistic, squared or rational", ("X", "y", "l2", "loss", "samples")),
    GLM: ("a quadratic", "quadratic", ("H", "minimizer")),
}


class Iterates(NamedTuple):
    """Runs, as an array of shape (runs, steps + 1, d). One that ended early repeats its end."""

    iterates: Array
    ended_early: bool  # one of them came with fewer rows
    replayed: bool  # one of them came as its last iterate


def refusing(solver: Any, driver: Callable[..., Any], *arguments: Any) -> Any:
    """What the driver returns; or else why the case is not for this solver, as an exception."""
    try:
        return driver(solver, *arguments)
    except NotImplementedError as reason:
        return Declined(str(reason)[:100])
    except InputError as error:
        return error


def take_steps(step: Any, calls: Sequence[tuple[Problem | None, Array, Array]]) -> list[Array]:
    return [_shaped(_call(step, problem, x, S.copy()), x.shape) for problem, x, S in calls]


def make_runs(
    run: Any, problem: Problem | None, x0: Array, s: int, steps: int, seeds: Sequence[int]
) -> Iterates:
    runs, ended_early, replayed = [], False, False
    for seed in seeds:

        def rows(count: int, seed: int = seed) -> Array:
            seed_globally(seed)
            return _call(run, problem, x0, s, count, default_rng(seed))

        returned = rows(steps)
        if returned.shape == x0.shape or (returned.shape == (1, len(x0)) and _moved(returned, x0)):
            earlier = (_shaped(rows(count), returned.shape) for count in range(1, steps))
            returned, replayed = np.vstack([x0, *earlier, returned]), True
        ended_early |= _count(returned, x0, steps) <= steps
        missing = returned[-1:].repeat(steps + 1 - len(returned), axis=0)
        runs.append(np.concatenate([x0[None], returned[1:], missing]))
    return Iterates(np.array(runs), ended_early, replayed)


def _moved(rows: Array, x0: Array) -> bool:
    """Whether the first row is other than x0, even as float32 holds it."""
    return bool((rows[0] != x0).any() and (rows[0] != x0.astype(np.float32)).any())


def _count(rows: Array, x0: Array, steps: int) -> int:
    if rows.ndim != 2 or rows.shape[1] != len(x0) or not 1 <= len(rows) <= steps + 1:
        wanted = f"{(steps + 1, len(x0))}, or fewer rows, or the last iterate"
        raise BadReturnError(f"it returned shape {rows.shape}, not {wanted}")
    if _moved(rows, x0):
        raise BadReturnError(
            "it returned rows whose first is not x0; put that first, and store copies of x"
        )
    return len(rows)


def _shaped(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape != shape:
        raise BadReturnError(f"it returned shape {array.shape}, not {shape}")
    return array


def _call(solver: Any, problem: Problem | None, x: Array, *rest: Any) -> Array:
    problem = solver.own_problem if problem is None else problem
    if len(x) <= SMALL:
        _RECENT.append(problem)
    parts = vars(problem) if isinstance(problem, GLM | Quadratic) else {}
    arrays = {name: part for name, part in parts.items() if name in ("X", "y", "H")}
    parts.update({name: part.copy() for name, part in arrays.items()})
    try:
        returned = solver(problem, x.copy(), *rest)
    except AttributeError as error:
        if error.obj is problem and problem is not solver.own_problem:
            _require_family(problem, error.name)
        raise
    finally:
        parts.update(arrays)
    try:
        array = np.array(returned)
    except (TypeError, ValueError, RuntimeError) as error:
        raise BadReturnError(
            f"it returned something that is no array: {str(error)[:200]}"
        ) from None
    if array.dtype.kind not in "iuf":
        raise BadReturnError(f"it returned {repr(returned)[:80]}, not an array of real numbers")
    if not np.isfinite(array).all():
        raise BadReturnError("it returned NaN or infinity")
    return dense(array)


def _require_family(problem: object, name: str | None) -> None:
    other, families, parts = FAMILY_PARTS[type(problem)]
    if name in parts:
        raise InputError(
            f"the solver reads problem.{name}, which only {other} has; pass --family {families}"
        ) from None
