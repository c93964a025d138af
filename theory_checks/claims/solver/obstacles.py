"""What holds a run of `minimize` up, and whether it tells that from rounding."""

from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

import rsn_core
from rsn_core._support.arrays import EPSILON, Array, dense
from rsn_core.sketches import finite
from rsn_core.solver.sketch_choice import BY_NAME
from theory_checks.claims.solver.cases import (
    Variant,
    blames_rounding,
    ends,
    pick,
    result_and_iterates,
    variants,
)
from theory_checks.claims.solver.rounding_floor import MAX_STEPS
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import equal, holds, near

WINDOW = 8  # steps between two looks for the floor: a copy, so that a change to the solver shows


def _plus_a_huge_constant(bowl: rsn_core.Quadratic, L_hat: float) -> rsn_core.Objective:
    """Return the quadratic plus a constant so large that no step changes f in floats."""
    return rsn_core.Objective(
        bowl.dim, lambda x: bowl.value(x) + 1e20, bowl.gradient, bowl.hessian, L_hat=L_hat
    )


def _centred(d: int, s: int, rng: Generator) -> Array:
    """Draw Gaussian columns with mean 0, which are blind to the direction (1, …, 1)."""
    S = rng.standard_normal((d, s))
    return dense(S - S.mean(axis=0))


OBSTACLES = (
    "a blind sketch",
    "too small an L̂",
    "a slope with no curvature",
    "a rare coordinate",
    "a rise from a warm start",
)


@claim("minimize.obstacles", variants(OBSTACLES, 2), evidence="numeric", about_code=True)
def other_obstacles(case: Variant) -> Statements:
    """A run that something else holds up is no success, and does not put that down to rounding."""
    rng = default_rng(case.seed)
    best, x0 = rng.uniform(1, 2, 3), np.zeros(3)
    f: rsn_core.Problem = rsn_core.Quadratic(np.eye(3), best)
    options: dict[str, Any] = {"max_iter": 60, "rng": rng}
    if case.kind == "a blind sketch":
        options |= {"sketch": _centred, "sketch_size": 2}
    elif case.kind == "too small an L̂":  # each step is a reflection
        f = rsn_core.Quadratic(np.eye(3), best, L_hat=0.5, mu_hat=0.5)
        options |= {"line_search": False}
    elif case.kind == "a rise from a warm start":
        f = rsn_core.Quadratic(np.eye(3), best, L_hat=0.45, mu_hat=0.45)
        x0 = best + 1e-8
        options |= {"line_search": False}
    elif case.kind == "a slope with no curvature":
        H, slope = np.diag([3.0, 3, 0]), np.array([0, 0, 1e-3])
        bowl = rsn_core.Quadratic(H, best)
        f = rsn_core.Objective(
            3, lambda x: bowl.value(x) + slope @ x, lambda x: bowl.gradient(x) + slope, bowl.hessian
        )
    else:  # a rare coordinate
        rare = finite([np.eye(3, 2), np.eye(3, 2, -1)], [1, 1e-30])
        x0[2] = best[2] + 1e-5
        options |= {"sketch": rare}
    result = rsn_core.minimize(f, x0, **options)
    yield holds(result.status in (1, 2), "status 1 or 2", f"status {result.status}")
    yield holds(not blames_rounding(result), "a reason other than rounding", result.message)


FALSE_FLOORS = (
    "a constant in f",
    "short steps",
    "a narrow valley",
    "undrawn coordinates",
    "drifted margins",
    "a decrement that underflows",
)


@claim("minimize.not-the-floor", variants(FALSE_FLOORS, 1), evidence="numeric", about_code=True)
def goes_on_while_it_gains(case: Variant) -> Statements:
    """With tol = 0, a run reaches the minimiser to 13 digits, though its steps look like noise."""
    rng = default_rng(case.seed)
    best, x0 = rng.uniform(1, 2, 4), np.zeros(4)
    X = np.eye(4) + rng.uniform(-0.1, 0.1, (4, 4))
    bowl = rsn_core.Quadratic(X.T @ X, best)
    f: rsn_core.Problem = _plus_a_huge_constant(bowl, L_hat=16)
    options: dict[str, Any] = {}
    if case.kind == "a constant in f":
        options = {"sketch": pick(rng, "coordinate", "gaussian"), "sketch_size": 2}
    elif case.kind == "short steps":
        x0, options = best + 1e-11, {"line_search": False}
    elif case.kind == "a narrow valley":
        f = rsn_core.Quadratic(np.eye(4) - 0.23, best)
        x0, options = best + 1e-10, {"sketch_size": 1, "line_search": False}
    elif case.kind == "undrawn coordinates":  # the last one has all of the gradient but its noise
        X = np.diag([1e8, 1e8, 1e8, 1])
        f, x0 = rsn_core.GLM(X, X @ best * (1 + EPSILON), "squared", l2=0), np.r_[best[:3], 5]
        late = iter([*rng.integers(3, size=60), *rng.integers(4, size=MAX_STEPS)])
        options = {"sketch": lambda d, s, rng: np.eye(d)[:, [next(late)]], "sketch_size": 1}
    elif case.kind == "drifted margins":
        f, x0 = rsn_core.GLM(X, X @ best, "squared", l2=0), np.full(4, 1e60)
    else:  # a decrement that underflows
        f = rsn_core.Quadratic(1e-303 * np.eye(4), best)
    result = rsn_core.minimize(f, x0, tol=0, max_iter=MAX_STEPS, rng=rng, **options)
    yield near(result.x, best, 1e-13, "x")


DEAD_ENDS = ("at the minimiser", "a noisy gradient", "a null space", "reflections")


@claim("minimize.dead-ends", variants(DEAD_ENDS, 1), evidence="numeric", about_code=True)
def stops_at_a_dead_end(case: Variant) -> Statements:
    """With tol = 0, a run that can gain no more stays put, and ends with status 2 unless g rounds
    to 0. Where g is noise it blames rounding after 3 to 24 windows of 8 steps. Elsewhere it waits
    for 101 windows.
    """
    sketches = {"at the minimiser": list(BY_NAME), "a null space": ["history"]}
    for sketch in sketches.get(case.kind, ["identity"]):
        yield from ends_with_status_2(case, sketch)


def ends_with_status_2(case: Variant, sketch: str) -> Statements:
    """Check one run into a dead end."""
    rng = default_rng(case.seed)
    X, y, best = rng.standard_normal((20, 6)), rng.standard_normal(20), rng.uniform(1, 2, 6)
    bowl = rsn_core.Quadratic(np.eye(6), best)
    f: rsn_core.Problem = _plus_a_huge_constant(bowl, L_hat=0.5)  # each step is a reflection
    options: dict[str, Any] = {"line_search": False}
    x0, allowed = np.zeros(6), 2.0
    if case.kind == "at the minimiser":
        f = rsn_core.GLM(1e6 * X, 1e6 * y, "squared", l2=0)
        x0 = best = dense(np.linalg.lstsq(X, y)[0])
        allowed, options = 1e-12, {"sketch_size": 3}
    elif case.kind == "a noisy gradient":  # as from an inner solve, with the noise a function of x

        def gradient(x: Array) -> Array:
            return bowl.gradient(x) + default_rng(x.view(np.uint32)).uniform(-1, 1, 6) * 1e-11

        f, allowed = rsn_core.Objective(6, bowl.value, gradient, bowl.hessian), 1e-10
    elif case.kind == "a null space":
        f = rsn_core.Quadratic(X[:3].T @ X[:3], best)
        allowed, options = 100, {}
    result, visited = result_and_iterates(
        f, x0, sketch=sketch, tol=0, max_iter=MAX_STEPS, rng=rng, **options
    )
    yield near(result.x, best, allowed, "x")
    yield equal(result.nit, len(visited) - 1, "the steps counted")
    if not result.success:  # as it is, if g happens to round to 0
        is_noise = case.kind != "reflections"
        reason = "rounding as the reason" if is_noise else "a reason other than rounding"
        yield ends(result, 2)
        yield holds(blames_rounding(result) == is_noise, reason, result.message)
        windows, wanted = result.nit / WINDOW, range(3, 25) if is_noise else [101]
        span = "3 to 24 whole windows" if is_noise else "101 windows"
        yield holds(windows in wanted, span, f"{windows:g}")
