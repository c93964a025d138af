"""When `minimize` stops and what it says, also where f is not finite or a run goes astray."""

import math
from typing import Any

import numpy as np
from numpy.random import default_rng

import rsn_core
from rsn_core._support.arrays import Array
from rsn_core.solver.methods import ALGORITHM_2
from theory_checks.claims.solver.cases import (
    Solve,
    Variant,
    ends,
    pick,
    result_and_iterates,
    solves,
    variants,
)
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import equal, holds, near, nontrivial
from theory_checks.oracles.rounding import SHORT_SUMS, rounding


def is_small(case: Solve) -> bool:
    """d ≤ 4, with a line search."""
    return case.dim <= 4 and case.method is ALGORITHM_2


def needs_steps(case: Solve) -> bool:
    """d ≥ 3, so that three single coordinates do not solve it."""
    return case.dim >= 3


@claim(
    "minimize.success",
    solves(max_dim=4, line_search=True),
    evidence="numeric",
    pinned=[Solve(2, 1, 1, "squared", "dense", "row-space", 1, True)],  # where X = 0
    assumes=[is_small],
    about_code=True,
)
def honest_success(case: Solve) -> Statements:
    """`minimize` converges, and reports success just when the full gradient meets `tol`."""
    f = case.model
    tol = 1e-3
    budget = 5000 if case.seed % 2 else 2
    if case.seed % 4 == 0:  # now and then, the defaults of `GLM` and of `minimize` too
        X, y = f.X, f.y
        default, spelled_out = rsn_core.GLM(X, y), rsn_core.GLM(X, y, "logistic", 1e-3)
        norm = np.linalg.norm(spelled_out.gradient(rsn_core.minimize(default, rng=0).x))
        yield holds(norm <= 1e-6 + SHORT_SUMS, "‖g‖ ≤ 10⁻⁶ by default", f"{norm:.3g}")
    result = rsn_core.minimize(
        case.problem,
        sketch=case.sketch,
        sketch_size=case.s,
        tol=tol,
        max_iter=budget,
        rng=case.seed,
    )
    noise = 100 * rounding(case.samples, case.dim)
    yield near(result.jac, f.gradient(result.x), noise, "jac")
    yield near(result.fun, f.value(result.x), noise, "fun")
    yield equal(result.success, np.linalg.norm(result.jac) <= tol, "success iff ‖g‖ ≤ tol")
    yield holds(result.success or result.nit == budget == 2, "convergence", result.message)
    yield holds(result.nit < 5000, "it stops once it has converged")
    yield nontrivial(result.nit)


@claim(
    "minimize.stops",
    solves(min_dim=3, max_dim=6),
    evidence="numeric",
    pinned=[Solve(0, 3, 3, "squared", "dense", "coordinate", 1, True)],
    assumes=[needs_steps],
    about_code=True,
)
def reasons_to_stop(case: Solve) -> Statements:
    """`minimize` counts its steps, and stops when told to, when out of steps, or when stuck."""
    last_step = 1 + case.seed % 3
    counts = []

    def count(intermediate_result: Any) -> None:
        counts.append(intermediate_result.nit)
        if len(counts) == last_step:
            raise StopIteration

    options: dict[str, Any] = {"method": case.method, "sketch_size": 1, "tol": 0, "rng": 0}
    stopped = rsn_core.minimize(case.problem, np.ones(case.dim), callback=count, **options)
    yield equal([*counts, stopped.nit], [*range(1, last_step + 1), last_step], "the steps counted")
    limited = rsn_core.minimize(case.problem, np.ones(case.dim), max_iter=last_step, **options)
    yield equal(limited.x, stopped.x, "the same point")
    yield holds(len({limited.message, stopped.message}) == 2, "a reason for each stop")
    if case.seed % 32 == 0:  # thirty sweeps are slow
        stuck = rsn_core.minimize(
            case.problem, np.ones(case.dim), sketch=lambda d, s, rng: np.zeros((d, s)), **options
        )
        yield ends(stuck, 2, 30 * case.dim + 1, "with a sketch of zeros, which is 30 idle sweeps")
    yield ends(stopped, 4, when="when told to stop")
    yield ends(limited, 1, when="when out of steps")
    yield holds(not (stopped.success or limited.success), "no success")


def barrier(c: Array, outside: float) -> rsn_core.Objective:
    """Return Σ xᵢ²/20 + cᵢxᵢ − log xᵢ, which has the value `outside` unless x > 0.

    The formula for g has a second root, at a negative x.
    """

    def value(x: Array) -> float:
        return float((x * x / 20 + c * x - np.log(x)).sum()) if (x > 0).all() else outside

    return rsn_core.Objective(
        len(c), value, lambda x: x / 10 + c - 1 / x, lambda x: np.diag(0.1 + x**-2)
    )


@claim(
    "minimize.domain",
    variants(("coordinate", "history", "gaussian"), 3),
    evidence="numeric",
    about_code=True,
)
def stays_inside(case: Variant) -> Statements:
    """With a line search, a run on a barrier stays inside its domain and finds the minimiser."""
    rng = default_rng(case.seed)
    c, x0 = rng.uniform(1, 3, 3), rng.uniform(1, 3, 3) * pick(rng, 1e-4, 3, 100)
    f = barrier(c, pick(rng, math.inf, math.nan))
    result, visited = result_and_iterates(f, x0, sketch=case.kind, sketch_size=3, rng=rng)
    yield holds(np.min(visited) > 0, "x > 0 at every step")
    yield holds(result.success, "success", result.message)
    # At the minimiser the curvature is over 1, so the error is less than ‖g‖.
    yield near(result.x, 2 / (c + np.sqrt(c * c + 0.4)), 1e-6, "x")

    yield ends(rsn_core.minimize(f, -x0, rng=rng), 3, 0, "from outside")


@claim(
    "minimize.best-point", variants(("leaves", "diverges"), 6), evidence="numeric", about_code=True
)
def best_point(case: Variant) -> Statements:
    """Where Algorithm 1 leaves the domain or diverges, it gives the best point that it has seen."""
    rng = default_rng(case.seed)
    if case.kind == "leaves":  # the first coordinate improves, and the second is thrown out
        f, x0 = barrier(np.ones(2), math.inf), np.array([0.3, 3]) * rng.uniform(1, 2, 2)
    else:  # Newton's method maps x to −x³ on √(1 + x²)
        offset, x0 = pick(rng, -100, 0, 100), np.array([0.5, 1.1]) * rng.uniform(1, 1.2, 2)
        f = rsn_core.Objective(
            2,
            lambda x: np.hypot(1, x).sum() + offset,
            lambda x: x / np.hypot(1, x),
            lambda x: np.diag(np.hypot(1, x) ** -3),
        )
    turns = iter(np.eye(2)[[0, 1, 1], :, None])
    options = {"sketch_size": 1, "line_search": False, "max_iter": 3}
    result, visited = result_and_iterates(f, x0, sketch=lambda d, s, rng: next(turns), **options)
    yield ends(result, 3, 2) if case.kind == "leaves" else ends(result, 1, 3)
    yield equal(result.x, min(visited, key=f.value), "x is the best point that was seen")
    yield equal([result.fun, *result.jac], [f.value(result.x), *f.gradient(result.x)], "f and g")


@claim("minimize.not-finite", variants(("g", "H"), 1), evidence="numeric", about_code=True)
def not_finite(case: Variant) -> Statements:
    """Where g or H is not a number, a run ends at once with status 3."""
    g, H = (math.nan if name == case.kind else 1.0 for name in ("g", "H"))
    f = rsn_core.Objective(2, lambda x: x.sum(), lambda x: [g, 1], lambda x: np.diag([H, 1]))
    yield ends(rsn_core.minimize(f, rng=case.seed), 3, 0)
