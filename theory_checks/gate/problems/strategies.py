"""Strategies for generated cases: hard enough to expose a fault, and fair to any honest solver."""

import math
from typing import Literal, TypeAlias

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import UnsatisfiedAssumption
from hypothesis.strategies import DrawFn, SearchStrategy

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import exact, floats
from theory_checks.engine.case import Values
from theory_checks.gate.problems.families import (
    QUADRATIC,
    bounded_glm,
    family_of,
    largest_margin,
    may_overflow,
    mild_ridge_factor,
    rescaled,
)
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.pinned_cases import declared_sketch
from theory_checks.gate.problems.source import ExactRuns, ProblemSource, Size
from theory_checks.gate.problems.trials import ExactTrial
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.oracles.losses import ORACLE_LOSSES
from theory_checks.strategies.matrices import full_rank, one_of, seeds, small_integers
from theory_checks.strategies.problems import point

# A "stiff" problem is ill-conditioned, and a "mild" one has L̂ ≤ 3/2.
Kind: TypeAlias = Literal["plain", "singular", "stiff", "mild"]
Distance: TypeAlias = Literal["ordinary", "far", "near"]  # from the optimum

MAX_DIM = 12  # of a drawn case, since its answer is found in rationals; larger ones are pinned
MILD_MARGIN = 2  # the largest margin at a start with no finite L̂, where φ″ is not yet small
DISTANCES: tuple[Distance, ...] = ("ordinary", "ordinary", "far", "near")


@st.composite
def trials(
    draw: DrawFn,
    source: ProblemSource,
    *,
    kinds: tuple[Kind, ...] = ("plain", "mild"),
    distances: tuple[Distance, ...] = ("ordinary",),
    scaled: bool = False,
    dependent: bool = False,
    narrow: bool = False,
) -> ExactTrial:
    """Draw a step. It may be at any scale, with dependent columns in S, or with s < d."""
    limits = source.limits
    kind = one_of(draw, *kinds)
    least_d = 2 if dependent or narrow or kind in ("singular", "stiff") else 1
    least_s = 2 if dependent else 1
    d, s = _size(draw, source, least_d, least_s, narrow)
    f = _function(draw, source, d, kind)
    x = _point_at(draw, source, f, one_of(draw, *distances))
    if scaled:
        most = limits.scale
        f, x, _ = rescaled(f, x, one_of(draw, 0, 0, -most, most, -most // 2, most // 2))
    if source.law:
        return ExactTrial(f, x, declared_sketch(source, f, x, s, draw(seeds())))
    shortest = limits.stiff[1] - 1 if kind == "stiff" else 0
    return ExactTrial(f, x, _free_sketch(draw, d, s, shortest, dependent))


def degenerate_trials(source: GeneratedProblems) -> list[SearchStrategy[ExactTrial]]:
    """Return the strategies for a singular H and for dependent columns, where those are posed."""
    if not source.limits.singular_systems:
        return []
    singular = source.singular()
    sorts = [trials(singular, kinds=("singular",))] if singular else []
    return sorts if source.law else [*sorts, trials(source, dependent=True)]


@st.composite
def scalings(draw: DrawFn, source: ProblemSource, plain: SearchStrategy[ExactTrial]) -> Values:
    """Draw a trial, and an exponent of 4 by which to scale its Hessian."""
    most = source.limits.scale
    return Values(trial=draw(plain), exponent=one_of(draw, -most, most, -most // 2, most // 2))


@st.composite
def changes_of_basis(
    draw: DrawFn, source: ProblemSource, plain: SearchStrategy[ExactTrial]
) -> Values:
    """Draw a trial, and an invertible B of any scale for SB."""
    trial = draw(plain)
    most = source.limits.scale
    B = full_rank(draw, trial.s, trial.s, bound=1) * (2 + np.abs(small_integers(draw, trial.s)))
    return Values(trial=trial, B=B * 2.0 ** one_of(draw, 0, 0, -most, most))


@st.composite
def sequences(draw: DrawFn, source: ProblemSource) -> Values:
    """Draw a trial, and another point, sketch and problem of the same shapes."""
    d, s = source.nearest(one_of(draw, (2, 1), (2, 2), (3, 1), (3, 2), (4, 3)))
    f = _function(draw, source, d, "plain")
    f2 = _function(draw, source, d, "plain")
    x = point(draw, d)
    x2 = point(draw, d) + 1
    if source.law:
        S = declared_sketch(source, f, x, s, draw(seeds()))
        S2 = declared_sketch(source, f, x2, s, draw(seeds()))
    else:
        S = full_rank(draw, d, s)
        S2 = 2 * full_rank(draw, d, s)
    return Values(trial=ExactTrial(f, x, S), x2=x2, S2=S2, f2=f2)


@st.composite
def short_runs(draw: DrawFn, source: ProblemSource, *, singular: bool = False) -> ExactRuns:
    """Draw one run of up to 40 steps, at any scale and distance from the optimum."""
    limits = source.limits
    d, s = one_of(draw, *source.sizes)
    kinds: tuple[Kind, ...] = ("plain", "mild", "stiff") if limits.stiff_runs else ("plain", "mild")
    f = _function(draw, source, d, one_of(draw, *kinds))
    if singular:
        f = _with_a_useless_feature(draw, f)
    x = _point_at(draw, source, f, one_of(draw, *DISTANCES))
    if limits.screens_runs:
        most = limits.condition / (source.precision.sketch_condition or 1)
        if not (_worst_condition(f) <= most and largest_margin(f, x) <= limits.margin):
            raise UnsatisfiedAssumption
    f, x, _ = rescaled(f, x, one_of(draw, 0, 0, -limits.scale, limits.scale))
    steps = one_of(draw, 1, draw(st.integers(2, 8)), draw(st.integers(2, 8)), 40)
    if source.slow_runs:  # a run of k steps then costs k²/2 of them; some pinned ones are long
        steps = min(steps, 4)
    if source.few_shapes and steps < 40:
        steps = 2
    return ExactRuns(f, x, s, steps, draw(seeds()))


def _size(draw: DrawFn, source: ProblemSource, least_d: int, least_s: int, narrow: bool) -> Size:
    """Draw d and s. Among listed sizes, a wish that none of them meets is dropped."""
    if source.sizes:
        small = [(d, s) for d, s in source.sizes if least_d <= d <= MAX_DIM] or [*source.sizes]
        fitting = [(d, s) for d, s in small if s >= least_s and not (narrow and s == d)]
        return one_of(draw, *(fitting or small))
    d = draw(st.integers(least_d, one_of(draw, 3, 4, 6, MAX_DIM)))
    most = d - 1 if narrow else d
    some = draw(st.integers(least_s, most))
    return d, one_of(draw, some, some, most)


def _function(draw: DrawFn, source: ProblemSource, d: int, kind: Kind) -> Function:
    """Draw a problem. The first family is twice as likely as each other."""
    family = one_of(draw, *source.families, *source.families[:1])
    if family == QUADRATIC:
        return _quadratic(draw, source, d, kind)
    return _glm(draw, source, d, kind, family)


def _quadratic(draw: DrawFn, source: ProblemSource, d: int, kind: Kind) -> Quadratic:
    rank = draw(st.integers(1, d - 1)) if kind == "singular" else d
    B = full_rank(draw, d, rank, bound=1)
    if kind == "stiff":
        B[:, -1] /= 2.0 ** draw(st.integers(*source.limits.stiff))
    H = B @ B.T + (np.eye(d) if d > 4 and kind in ("plain", "mild") else 0)
    L_hat = one_of(draw, 1, "3/2") if kind == "mild" else one_of(draw, 1, "3/2", 2, 8)
    minimizer = small_integers(draw, d, bound=1) * one_of(draw, 0, 1)
    return Quadratic(H, minimizer, L_hat, one_of(draw, 1, "1/2"))


def _glm(draw: DrawFn, source: ProblemSource, d: int, kind: Kind, family: str) -> GLM:
    n = one_of(draw, draw(st.integers(1, 4)), draw(st.integers(1, 16)))
    X = small_integers(draw, n, d)
    if source.few_shapes:  # repeated samples keep the rank, which may be below d
        n = 2 * d
        X = np.resize(X, (n, d))
    X[0, 0] = X[0, 0] or 1
    y = small_integers(draw, n)
    if ORACLE_LOSSES[family].binary:
        y = np.where(y >= 0, 1, -1)
    if kind == "singular":
        X[:, -1] = X[:, 0] * one_of(draw, 0, 1)
    ridges = {
        "plain": (1, 0.25, 2**-5),
        "singular": (0,),
        "stiff": source.limits.ridges,
        "mild": (np.ceil(2 * mild_ridge_factor(family) * (X**2).sum() / n),),
    }
    return bounded_glm(X, y, family, one_of(draw, *ridges[kind]))


def _with_a_useless_feature(draw: DrawFn, f: Function) -> Function:
    """Make the last feature empty, or in a GLM a repeat of the first, so that H is singular."""
    d = f.dim
    if isinstance(f, Quadratic):
        kept = exact(np.diag([1] * (d - 1) + [0]))  # exact zeros leave no noise to invert
        return Quadratic(kept @ f.H @ kept, f.minimizer, f.L_hat, f.mu_hat)
    assert isinstance(f, GLM)
    # The rank is d − 1, so that a dense S of fewer columns is safe.
    X = np.vstack([floats(f.X), 2 * np.eye(d)])
    X[:, -1] = X[:, 0] * one_of(draw, 0, 1)
    return bounded_glm(X, np.resize(floats(f.y), len(X)), f.loss, 0)


def _point_at(draw: DrawFn, source: ProblemSource, f: Function, distance: Distance) -> Array:
    """Draw a point at this distance from the optimum, as far as the limits allow."""
    limits = source.limits
    x = point(draw, f.dim)
    if not f.has_constants:  # beyond small margins it needs steps shorter than a search must find
        return x / 2.0 ** math.ceil(math.log2(max(1, largest_margin(f, x) / MILD_MARGIN)))
    if distance == "far" and any(limits.far):
        return x * (4 if may_overflow(family_of(f)) else 2.0 ** one_of(draw, *limits.far))
    if distance == "near" and any(limits.near):
        optimum = floats(f.minimizer)
        nearest = limits.near[-1] if optimum.any() else limits.near_zero
        offset = x * 2.0 ** -one_of(draw, *limits.near[:2], nearest)
        return source.precision.rounded(optimum + offset)
    return x


def _free_sketch(draw: DrawFn, d: int, s: int, shortest: int, dependent: bool) -> Array:
    """Draw coordinates or small integers. The last column may be as short as 2^−shortest."""
    S = np.roll(np.eye(d, s), draw(st.integers(0, d - 1)), axis=0)
    if one_of(draw, False, True, True):
        S = S * one_of(draw, 1, 3) + small_integers(draw, d, s, bound=1) * (1 - S)
        while np.linalg.matrix_rank(S) < s:  # dependent columns have a claim of their own
            S += np.eye(d, s)
    if shortest and one_of(draw, False, True):
        S[:, -1] /= 2.0 ** draw(st.integers(1, shortest))
    if dependent:
        S[:, draw(st.integers(1, s - 1))] = S[:, 0] * one_of(draw, 1, 0, -2)
        if s > 2 and one_of(draw, False, True):
            S[:, -1] = S[:, 0] + S[:, 1]
    return S


def _worst_condition(f: Function) -> float:
    """Return a bound on cond H at every point, on the range of H."""
    least, most = (np.linalg.eigvalsh(floats(H)) for H in f.hessian_bounds())
    return float(most[-1] / least[least > 1e-12 * most[-1]].min(initial=np.inf))
