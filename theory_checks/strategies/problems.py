"""Strategies for problems, and for points of their level sets."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument
from hypothesis.strategies import DrawFn

from rsn_core._support.arrays import Array, dense
from theory_checks._support.rationals import Vector, exact, floats
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.oracles.losses import ORACLE_LOSSES
from theory_checks.strategies.matrices import one_of_each, psd_hessians, small_integers

RIDGES = (1, "1/4", "1/32", "1/1024")
_HESSIANS = psd_hessians(min_rank=1)


@st.composite
def quadratics(draw: DrawFn, hessians: st.SearchStrategy[Array] = _HESSIANS) -> Quadratic:
    """Draw exact quadratics with L̂ ≥ 1 ≥ μ̂, each often 1. `.core` is the `rsn_core.Quadratic`."""
    H = draw(hessians)
    entries = [(0, 1, -1)] * len(H)
    *minimizer, L_hat, mu_hat = one_of_each(draw, *entries, [1, 1, 2, "3/2"], [1, 1, 1, "1/2"])
    return Quadratic(H, minimizer, L_hat, mu_hat)


@st.composite
def glms(draw: DrawFn, *, loss: str | None = None, max_samples: int = 4, max_dim: int = 4) -> GLM:
    """Draw exact GLMs. `.core` is the `rsn_core.GLM`.

    They are wide and tall, with repeated and empty features, and separable labels or not. Where
    the loss has u > 0, some have no ridge term, and so a singular Hessian.
    """
    if loss is not None and loss not in ORACLE_LOSSES:
        raise InvalidArgument(f"loss must be one of {', '.join(ORACLE_LOSSES)}, not {loss!r}")
    n, d, name, quirk, is_separable, ridge, ridge_or_none = one_of_each(
        draw,
        range(1, max_samples + 1),
        range(1, max_dim + 1),
        [loss] if loss else list(ORACLE_LOSSES),
        [None, None, "repeated", "empty"],
        [False, True],
        RIDGES,
        [*RIDGES, 0, 0],
    )

    entries = small_integers(draw, n + 1, d + 1)
    X, y, separator = entries[:n, :d], entries[:n, d], entries[n, :d]
    if quirk and d > 1:
        X[:, -1] = X[:, 0] if quirk == "repeated" else 0
    if not X.any():
        X[0, 0] = 1
    if ORACLE_LOSSES[name].binary:
        scores = X @ separator if is_separable else y
        y = np.where(scores >= 0, 1.0, -1.0)
    return GLM(X, y, name, ridge_or_none if ORACLE_LOSSES[name].u > 0 else ridge)


def point(draw: DrawFn, d: int) -> Array:
    """Draw a point near the origin. The simplest one is e₁, since 0 is so often the optimum."""
    *entries, divisor = one_of_each(draw, *[(0, 1, -1, 2, -2, 3, -3)] * d, [1, 1, 2, 8])
    entries[0] += 1
    return dense(np.divide(entries, divisor))


@st.composite
def level_set_points(draw: DrawFn, f: Function, x0: Vector) -> Array:
    """Draw points with f(x) ≤ f(x0), boundary included, for f from `quadratics` or `glms`."""
    return level_set_point(draw, f, x0)


def level_set_point(draw: DrawFn, f: Function, x0: Vector) -> Array:
    """Draw one of the `level_set_points`, by moving a point toward the minimiser."""
    level = f.value(exact(x0))
    x = point(draw, f.dim)
    for _ in range(8):
        if f.value(exact(x)) <= level:
            return x
        x = (x + np.round(64 * floats(f.minimizer)) / 64) / 2
    return floats(x0)
