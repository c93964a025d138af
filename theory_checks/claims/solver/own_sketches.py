"""The sketches that the solver makes for itself, `history` and `row-space`; and `auto`'s choice."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import default_rng
from scipy import sparse

import rsn_core
from rsn_core import reference
from rsn_core._support.arrays import Array
from rsn_core._support.row_space import RowSpace
from rsn_core.sketches import history
from rsn_core.solver.sketch_choice import cheapest
from theory_checks.claims.solver.cases import (
    LAYOUTS,
    Variant,
    blames_rounding,
    objective,
    pick,
    result_and_iterates,
    variants,
)
from theory_checks.claims.solver.sizes import plain_step
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import at_most, equal, holds, near, nontrivial
from theory_checks.oracles.float_glm import FloatGLM, damped_newton, scaled_newton_direction

HISTORY = 24  # steps that are kept by default, as the manual states it
SAME_DIRECTION = 1e-6  # between unit vectors; steps that are found by subtraction keep 8 digits


def _unit(v: Array) -> Array:
    return v / float(np.linalg.norm(v))


@claim(
    "minimize.history",
    variants(("dense", "csr", "matrix", "reference"), 1),
    evidence="numeric",
    about_code=True,
)
def history_keeps_its_steps(case: Variant) -> Statements:
    """Each of 30 steps with `history` has Newton's direction in the span of the gradient and the
    last 24 steps.

    A case counts only if 23 steps would give the last one another direction.
    """
    rng = default_rng(case.seed)
    X, y = rng.standard_normal((90, 60)) * np.geomspace(1, 0.003, 60), rng.choice([-1, 1], 90)
    plain, x0 = FloatGLM(X, y, "logistic", 1e-7), np.zeros(60)
    f: rsn_core.Problem = rsn_core.GLM(LAYOUTS.get(case.kind, np.array)(X), y, l2=plain.l2)
    if case.kind == "matrix":
        f = objective("matrix", 60, plain.value, plain.gradient, plain.hessian)
    if case.kind == "reference":
        step = reference.line_search_step
        visited = reference.run(f, x0, HISTORY + 1, 30, rng, sketch=history, step=step)
    else:
        visited = np.array(result_and_iterates(f, x0, sketch="history", tol=0, max_iter=30)[1])
    steps = np.diff(visited, axis=0)

    def direction(k: int, kept: int) -> Array:
        S = np.column_stack([plain.gradient(visited[k]), *steps[max(k - kept, 0) : k]])
        return _unit(plain_step(plain, visited[k], S))

    for k, taken in enumerate(steps):
        yield near(_unit(taken), direction(k, HISTORY), SAME_DIRECTION, f"direction {k + 1}")
    yield nontrivial(np.abs(_unit(steps[-1]) - direction(29, HISTORY - 1)) > 10 * SAME_DIRECTION)


DEFICIENCIES = ("none", "repeated samples", "centred", "an empty sample", "tall", "no ridge")


@claim("minimize.row-space", variants(DEFICIENCIES, 3), evidence="numeric", about_code=True)
def row_space_is_newton(case: Variant) -> Statements:
    """With `row-space`, each step from any start is Newton's, also where the samples are dependent.
    A run that is not watched, and so moves x only at its end, ends at the same point.
    """
    rng = default_rng(case.seed)
    n, d = (30, 7) if case.kind == "tall" else (pick(rng, 5, 70), 90)
    X = rng.standard_normal((n, d)) * rng.uniform(0.3, 3, (n, 1))
    if case.kind == "repeated samples":
        X[:2] = X[2:4]
    elif case.kind == "centred":
        X -= X.mean(axis=0)
    elif case.kind == "an empty sample":
        X[0] = 0
    plain = FloatGLM(X, rng.standard_normal(n), "rational", 0 if case.kind == "no ridge" else 0.1)
    store = pick(rng, np.asfortranarray, *LAYOUTS.values())
    f = rsn_core.GLM(store(X), plain.y, "rational", plain.l2)
    x0 = pick(rng, 0, 1) * rng.standard_normal(d)
    options: dict[str, Any] = {"sketch": "row-space", "line_search": False, "max_iter": 10}
    result, visited = result_and_iterates(f, x0, **options)

    allowed = 1e-9 * np.abs(visited).max()  # XXᵀ has a condition number of 10⁵ at most
    yield equal(result.nit, 10, "the steps taken")
    for x, after in pairwise(visited):
        newton = np.linalg.lstsq(plain.hessian(x), -plain.gradient(x), rcond=1e-12)[0]
        yield near(after - x, newton / f.L_hat, allowed, "the step")
    yield near(rsn_core.minimize(f, x0, **options).x, result.x, allowed, "x, if not watched")
    space = RowSpace(f.X, x0)
    S = space.matrix()
    yield near(S.T @ S, space.gram(), 1e-9, "SᵀS")
    yield near(space.apply(f.X), X @ S, 1e-9 * np.abs(X).max(), "XS")
    yield holds(not np.delete(S, space.rows(), axis=0).any(), "S is 0 outside the rows it names")


def least_value(f: FloatGLM) -> float:
    """Return f*, by the oracle's Newton method."""

    def direction(x: Array, g: Array) -> Array:
        return scaled_newton_direction(f.hessian(x), g)

    return f.value(damped_newton(f, np.zeros(f.dim), direction, lambda x, g: False))


@claim("minimize.large-feature", variants(LAYOUTS, 1), evidence="numeric", about_code=True)
def row_space_beside_a_large_feature(case: Variant) -> Statements:
    """From 0 or a warm start, `row-space` finds the minimum where one or two features are 10⁸ times
    the others, which XXᵀ loses.
    """
    rng = default_rng(case.seed)
    X, y = rng.standard_normal((12, 30)), rng.choice([-1, 1], 12)
    X[:, 7 : pick(rng, 8, 9)] *= 1e8
    x = np.zeros(30)
    for ridge in (1, 0.01):
        f = rsn_core.GLM(LAYOUTS[case.kind](X), y, l2=ridge)
        x = rsn_core.minimize(f, x, sketch="row-space").x
        plain = FloatGLM(X, y, "logistic", ridge)
        yield near(plain.value(x), least_value(plain), 1e-9, "f")


# With how often each sample is repeated, and how many empty features are added. At the last size,
# no mixture of the features is sought.
BESIDE_TIMES = {
    "an intercept": (1, 0),
    "indicators": (1, 0),
    "indicators, wide": (1, 200),
    "an intercept, large": (30, 400),
}


@claim("minimize.times", variants(BESIDE_TIMES, 2), evidence="numeric", about_code=True)
def no_false_success(case: Variant) -> Statements:
    """Unix times are nearly parallel to an intercept, or to a sum of indicators. On such data a run
    reports success, or blames rounding, only within 10⁻⁴ of the minimum. Counted from 0, they
    are no obstacle.
    """
    rng = default_rng(case.seed)
    # With as many of each label, an intercept alone gains nothing.
    y = np.array([-1, -1, -1, 1, -1, -1, 1, 1, -1, 1, 1, 1.0])
    others = np.eye(2)[np.arange(12) % 2] if "indicators" in case.kind else np.ones((12, 1))
    times = pick(rng, 1, 60) * np.arange(12.0)
    least = least_value(FloatGLM(np.column_stack([times, others]), y, "logistic", 0))
    repeats, empty = BESIDE_TIMES[case.kind]
    X = np.column_stack([1.7e9 + times, others, np.zeros((12, empty))])
    f = rsn_core.GLM(np.tile(X, (repeats, 1)), np.tile(y, repeats), l2=0)
    for sketch in ("history", "auto" if repeats == 1 else "gaussian"):
        result = rsn_core.minimize(f, sketch=sketch, sketch_size=2, max_iter=40, rng=rng)
        if result.success or blames_rounding(result):
            # The stop allows a gain of 10⁻⁶ at the greatest curvature. The true one is less, here
            # by a factor of under 100.
            yield at_most(result.fun - least, 1e-4, f"f − f* ≤ 10⁻⁴, where {result.message}")
        else:
            yield holds(result.status in (1, 2), "status 1 or 2", result.message)
    X[:, 0] = times
    result = rsn_core.minimize(rsn_core.GLM(np.tile(X, (repeats, 1)), f.y, l2=0), sketch="history")
    yield holds(result.success, "success, with times from 0", result.message)
    yield near(result.fun, least, 1e-4, "f, with times from 0")


# Samples, features, the share of non-zeros, and the sketch that is quickest in the benchmarks.
SHAPES: dict[str, tuple[int, int, float, str]] = {
    "tall": (2000, 30, 1, "identity"),
    "wide": (30, 2000, 1, "row-space"),
    "wide and sparse": (30, 20_000, 0.01, "row-space"),
    "text": (2000, 3000, 0.01, "history"),
    "beyond the largest sketch": (10_001, 10_002, 1e-4, "history"),
}


@claim("minimize.auto", variants(SHAPES, 1), evidence="numeric", about_code=True)
def auto_by_shape(case: Variant) -> Statements:
    """`auto` is Newton's method on tall data and in few variables, `row-space` on wide data with
    few samples, and else `history`. The result names it, and its steps are that sketch's.
    """
    rng, (n, d, share, name) = default_rng(case.seed), SHAPES[case.kind]
    entries = int(share * n * d)
    places = (rng.integers(n, size=entries), rng.integers(d, size=entries))
    X = sparse.csr_array((rng.standard_normal(entries), places), (n, d))
    f = rsn_core.GLM(X.toarray() if share == 1 else X, rng.choice([-1, 1], n))
    chosen, named = (rsn_core.minimize(f, sketch=each, max_iter=2) for each in ("auto", name))
    yield holds(chosen.sketch == name, name, chosen.sketch)
    yield equal(chosen.sketch_size, {"identity": d, "row-space": n, "history": 25}[name], "s")
    yield equal(chosen.x, named.x, "x")
    for_other = cheapest(objective("products", d, f.value, f.gradient, f.hessian))
    yield holds(for_other == ("identity" if d <= 250 else "history"), "Newton up to 250", for_other)
