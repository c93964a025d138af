"""What runs in a user's solver's process: hand it fresh arrays, and vet what it returns.

Where a problem is None, it is the one that the process has built for itself.
"""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng

from rsn_core import GLM, Problem, Quadratic
from rsn_core._support.arrays import Array, dense
from rsn_core.losses import LOSSES
from rsn_core.reference import iterates
from rsn_core.sketches import SKETCHES
from theory_checks._support.errors import Declined, InputError
from theory_checks.isolation.guest import Seconds
from theory_checks.isolation.loading import BadReturnError, seed_globally
from theory_checks.isolation.problems import value_of

SMALL_DIM = 100  # beyond it, a call gets more time, and its problem is too large to keep
# Small problems are kept alive, so that a cache keyed by id() does not meet a recycled address.
_RECENT: deque[Problem] = deque(maxlen=5000)

ONLY_IN_A_GLM = ("X", "y", "l2", "loss", "samples")
ONLY_IN_A_QUADRATIC = ("H", "minimizer")


class WrongFamilyError(InputError):
    """The solver reads a part that only problems of another family have."""

    cause = ""  # the same, without the gate's advice


class Iterates(NamedTuple):
    """Runs, as an array of shape (runs, steps + 1, d). One that ended early repeats its end."""

    iterates: Array
    ended_early: bool  # one of them came with fewer rows
    replayed: bool  # one of them came as its last iterate


def value_or_refusal(solver: Any, driver: Callable[..., Any], *arguments: Any) -> Any:
    """Return what the driver does, or an exception that says why the case is not for it."""
    try:
        return driver(solver, *arguments)
    except NotImplementedError as reason:
        return Declined(str(reason)[:100])
    except InputError as error:
        return error


def timed(solver: Any, driver: Callable[..., Any], *arguments: Any) -> tuple[Any, Seconds]:
    """Return what the driver does, and how long that takes."""
    start = Seconds.now()
    return driver(solver, *arguments), Seconds().plus_time_since(start)


def twice(solver: Any, driver: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    """Return what the driver does in two calls, between which no generator is seeded anew."""
    return driver(solver, *arguments), driver(solver, *arguments)


def take_steps(step: Any, calls: Sequence[tuple[Problem | None, Array, Array]]) -> list[Array]:
    """Return the solver's next iterate for each problem, x and S, in turn."""
    return [_shaped(_call(step, problem, x, S.copy()), x.shape) for problem, x, S in calls]


def make_runs(
    run: Any, problem: Problem | None, x0: Array, s: int, steps: int, seeds: Sequence[int]
) -> Iterates:
    """Return one run for each seed. One that gives only its last iterate is replayed for more."""
    runs = []
    ended_early = replayed = False
    for seed in seeds:
        run_for = partial(_run_for, run, problem, x0, s, seed)
        rows = run_for(steps)
        if _is_last_iterate(rows, x0):
            earlier = [_shaped(run_for(count), rows.shape) for count in range(1, steps)]
            rows = np.vstack([x0, *earlier, rows])
            replayed = True
        _require_iterates(rows, x0, steps)
        ended_early |= len(rows) <= steps
        repeats = rows[-1:].repeat(steps + 1 - len(rows), axis=0)
        runs.append(np.concatenate([x0[None], rows[1:], repeats]))
    return Iterates(np.array(runs), ended_early, replayed)


def values_of_run(
    run: Any, problem: Problem | None, x0: Array, s: int, seed: int, counts: Sequence[int]
) -> Array:
    """Return f at x₀ and after each step of one run, which has the last of these counts of steps.

    One that returns only its last iterate is asked for each count, and has NaN at other steps.
    """
    run_for = partial(_run_for, run, problem, x0, s, seed)
    rows = run_for(counts[-1])
    if _is_last_iterate(rows, x0):
        earlier = [_shaped(run_for(count), rows.shape) for count in counts[:-1]]
        known = dict(zip([0, *counts], np.vstack([x0, *earlier, rows]), strict=True))
    else:
        _require_iterates(rows, x0, counts[-1])
        known = {k: rows[min(k, len(rows) - 1)] for k in range(counts[-1] + 1)} | {0: x0}
    return _values(run.own_problem if problem is None else problem, known)


def values_of_steps(
    step: Any,
    sketch: str | None,
    shown: Problem | None,
    problem: Problem | None,
    x0: Array,
    s: int,
    seed: int,
    counts: Sequence[int],
) -> Array:
    """Return f at x₀ and after each call of a `step`, for the last of these counts of steps.

    S is drawn from the built-in `sketch`, or else from the process's own. The sketch is `shown`
    another problem, if one is given.
    """
    f = step.own_problem if problem is None else problem
    law = step.own_sketch if sketch is None else SKETCHES[sketch]

    def checked_step(_: Problem, x: Array, S: Array) -> Array:
        (after,) = take_steps(step, [(problem, x, S)])
        return after

    seed_globally(seed)
    run = iterates(f if shown is None else shown, x0, s, default_rng(seed), law, checked_step)
    return _values(f, dict(enumerate(islice(run, counts[-1] + 1))))


def step_to_bisect(values: Sequence[float]) -> int | None:
    """Return the middle of the unseen steps just before a run's last, or None if there are none.

    An unseen step has NaN. Asking for this one halves the stretch in which the run arrived.
    """
    last = len(values) - 1
    last_seen = int(np.flatnonzero(~np.isnan(values[:last]))[-1])
    return (last_seen + last) // 2 if last_seen < last - 1 else None


def _values(f: Problem, iterates: dict[int, Array]) -> Array:
    values = np.full(max(iterates) + 1, np.nan)
    values[list(iterates)] = [value_of(f, x.copy()) for x in iterates.values()]
    return values


def _run_for(run: Any, problem: Problem | None, x0: Array, s: int, seed: int, steps: int) -> Array:
    seed_globally(seed)
    return _call(run, problem, x0, s, steps, default_rng(seed))


def _is_last_iterate(returned: Array, x0: Array) -> bool:
    if returned.shape == (1, len(x0)):  # which may also be a run that stopped at once
        return not _starts_at(returned, x0)
    return returned.shape == x0.shape


def _starts_at(rows: Array, x0: Array) -> bool:
    """Return whether the first row is x0, or x0 as float32 holds it."""
    return bool((rows[0] == x0).all() or (rows[0] == x0.astype(np.float32)).all())


def _require_iterates(rows: Array, x0: Array, steps: int) -> None:
    """Raise BadReturnError unless the rows are x0 and up to so many iterates after it."""
    if rows.ndim != 2 or rows.shape[1] != len(x0) or not 1 <= len(rows) <= steps + 1:
        wanted = f"{(steps + 1, len(x0))}, or fewer rows, or the last iterate"
        raise BadReturnError(f"it returned shape {rows.shape}, not {wanted}")
    if not _starts_at(rows, x0):
        raise BadReturnError(
            "it returned rows whose first is not x0; put that first, and store copies of x"
        )


def _shaped(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape != shape:
        raise BadReturnError(f"it returned shape {array.shape}, not {shape}")
    return array


def _call(solver: Any, problem: Problem | None, x: Array, *rest: Any) -> Array:
    """Return what the solver gives on copies of x and the problem's arrays, which it may spoil."""
    problem = solver.own_problem if problem is None else problem
    if len(x) <= SMALL_DIM:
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
    return _finite_array(returned)


def _finite_array(returned: Any) -> Array:
    """Return a solver's result as floats. Raise BadReturnError unless it is real and finite."""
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
    """Raise InputError if the attribute that the solver missed belongs to another family."""
    if isinstance(problem, Quadratic) and name in ONLY_IN_A_GLM:
        *others, last = sorted(LOSSES, key=lambda loss: not LOSSES[loss].binary)
        owner, families = "a GLM", f"{', '.join(others)} or {last}"
    elif isinstance(problem, GLM) and name in ONLY_IN_A_QUADRATIC:
        owner, families = "a quadratic", "quadratic"
    else:
        return
    cause = f"the solver reads problem.{name}, which only {owner} has"
    error = WrongFamilyError(f"{cause}; pass --family {families}")
    error.cause = cause
    raise error from None
