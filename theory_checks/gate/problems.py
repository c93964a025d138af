"""Strategies for the gate's steps: hard enough to expose a fault, and fair to any honest solver."""

import numpy as np
from hypothesis.strategies import DrawFn, SearchStrategy

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks.direct import composite
from theory_checks.engine.case import Values
from theory_checks.gate.menu import Menu, Size
from theory_checks.gate.trials import Trial, family_of, rescaled
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.strategies.matrices import full_rank, integer, one_of, seeds, small_integers
from theory_checks.strategies.problems import point

MAX_DIM = 12


def function(draw: DrawFn, menu: Menu, d: int, kind: str = "plain") -> Function:
    """`kind` is "plain", "singular", "stiff" (ill-conditioned) or "mild" (L̂ ≤ 3/2)."""
    family, limits = one_of(draw, *menu.families, *menu.families[:1]), menu.terms.limits
    if family == "quadratic":
        B = full_rank(draw, d, integer(draw, 1, d - 1) if kind == "singular" else d, bound=1)
        if kind == "stiff":
            B[:, -1] /= 2.0 ** integer(draw, *limits.stiff)
        H = B @ B.T + (np.eye(d) if d > 4 and kind in ("plain", "mild") else 0)
        L_hat = one_of(draw, 1, "3/2") if kind == "mild" else one_of(draw, 1, "3/2", 2, 8)
        minimizer = small_integers(draw, d, bound=1) * one_of(draw, 0, 1)
        return Quadratic(H, minimizer, L_hat, one_of(draw, 1, "1/2"))
    n = one_of(draw, integer(draw, 1, 4), integer(draw, 1, 16))
    X = small_integers(draw, n, d)
    if menu.few_shapes:  # repeated samples keep the rank, which may be below d
        n = 2 * d
        X = np.resize(X, (n, d))
    X[0, 0] = X[0, 0] or 1
    y = small_integers(draw, n)
    if kind == "singular":
        X[:, -1] = X[:, 0] * one_of(draw, 0, 1)
    ridges = {
        "plain": (1, 0.25, 2**-5),
        "singular": (0,),
        "stiff": limits.ridges,
        "mild": (np.ceil(2 * (X**2).sum() / n),),
    }
    labels = np.where(y >= 0, 1, -1) if family == "logistic" else y
    return GLM(X, labels, family, one_of(draw, *ridges[kind]))


def listed_size(draw: DrawFn, menu: Menu, least_d: int, least_s: int, narrow: bool) -> Size:
    small = [(d, s) for d, s in menu.sizes if least_d <= d <= MAX_DIM] or [*menu.sizes]
    fitting = [(d, s) for d, s in small if s >= least_s and not (narrow and s == d)]
    return one_of(draw, *(fitting or small))


def placed(draw: DrawFn, menu: Menu, f: Function, distance: str) -> Array:
    """A point that is "ordinary", "far" from the optimum, or "near" it."""
    x, limits = point(draw, f.dim), menu.terms.limits
    if distance == "far" and any(limits.far):
        return x * (4 if family_of(f) == "logistic" else 2.0 ** one_of(draw, *limits.far))
    if distance == "near" and any(limits.near):
        centre = floats(f.minimizer)
        nearest = limits.near[-1] if centre.any() else limits.near_zero
        return menu.terms.precision.held(
            centre + x * 2.0 ** -one_of(draw, *limits.near[:2], nearest)
        )
    return x


def free_sketch(draw: DrawFn, d: int, s: int, shortest: int, dependent: bool) -> Array:
    """Coordinates or small integers. Its last column may be 2^−shortest long."""
    S = np.roll(np.eye(d, s), integer(draw, 0, d - 1), axis=0)
    if one_of(draw, False, True, True):
        S = S * one_of(draw, 1, 3) + small_integers(draw, d, s, bound=1) * (1 - S)
        while np.linalg.matrix_rank(S) < s:  # dependent columns have a claim of their own
            S += np.eye(d, s)
    if shortest and one_of(draw, False, True):
        S[:, -1] /= 2.0 ** integer(draw, 1, shortest)
    if dependent:
        S[:, integer(draw, 1, s - 1)] = S[:, 0] * one_of(draw, 1, 0, -2)
        if s > 2 and one_of(draw, False, True):
            S[:, -1] = S[:, 0] + S[:, 1]
    return S


@composite
def trials(
    draw: DrawFn,
    menu: Menu,
    *,
    kinds: tuple[str, ...] = ("plain", "mild"),
    distances: tuple[str, ...] = ("ordinary",),
    scaled: bool = False,
    dependent: bool = False,
    narrow: bool = False,
) -> Trial:
    kind, limits = one_of(draw, *kinds), menu.terms.limits
    least_d = 2 if dependent or narrow or kind in ("singular", "stiff") else 1
    least_s = 2 if dependent else 1
    if menu.sizes:
        d, s = listed_size(draw, menu, least_d, least_s, narrow)
    else:
        d = integer(draw, least_d, one_of(draw, 3, 4, 6, MAX_DIM))
        most = d - 1 if narrow else d
        some = integer(draw, least_s, most)
        s = one_of(draw, some, some, most)
    f = function(draw, menu, d, kind)
    x = placed(draw, menu, f, one_of(draw, *distances))
    if scaled:
        scale = limits.scale
        f, x, _ = rescaled(f, x, one_of(draw, 0, 0, -scale, scale, -scale // 2, scale // 2))
    if menu.law:
        return Trial(f, x, menu.sketch(f, x, s, draw(seeds())))
    shortest = limits.stiff[1] - 1 if kind == "stiff" else 0
    return Trial(f, x, free_sketch(draw, d, s, shortest, dependent))


@composite
def scalings(draw: DrawFn, menu: Menu, plain: SearchStrategy[Trial]) -> Values:
    most = menu.terms.limits.scale
    return Values(trial=draw(plain), exponent=one_of(draw, -most, most, -most // 2, most // 2))


@composite
def changes_of_basis(draw: DrawFn, menu: Menu, plain: SearchStrategy[Trial]) -> Values:
    trial, scale = draw(plain), menu.terms.limits.scale
    s = trial.S.shape[1]
    B = full_rank(draw, s, s, bound=1) * (2 + np.abs(small_integers(draw, s)))
    return Values(trial=trial, B=B * 2.0 ** one_of(draw, 0, 0, -scale, scale))


@composite
def sequences(draw: DrawFn, menu: Menu) -> Values:
    d, s = menu.nearest(one_of(draw, (2, 1), (2, 2), (3, 1), (3, 2), (4, 3)))
    f, other = (function(draw, menu, d) for _ in range(2))
    x, x2 = point(draw, d), point(draw, d) + 1
    if menu.law:
        S, S2 = (menu.sketch(f, at, s, draw(seeds())) for at in (x, x2))
    else:
        S, S2 = full_rank(draw, d, s), 2 * full_rank(draw, d, s)
    return Values(trial=Trial(f, x, S), x2=x2, S2=S2, f2=other)
