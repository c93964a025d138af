"""`minimize` on functions that are not finite everywhere, and on runs that go astray."""

import math

import numpy as np
from numpy.random import default_rng

import rsn_core
from rsn_core._support.arrays import Array
from theory_checks.claims.solver.cases import Variant, ends, pick, result_and_iterates, variants
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import close, equal, holds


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
    yield close(result.x, 2 / (c + np.sqrt(c * c + 0.4)), 1e-6, "x")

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
