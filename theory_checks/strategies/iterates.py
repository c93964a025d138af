"""Strategies for the cases of `cases.py`, from a strategy for their function."""

from functools import cache
from typing import TypeAlias

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from theory_checks._support.rationals import exact, floats
from theory_checks.oracles.functions import Function, Quadratic
from theory_checks.strategies.cases import Pair, Point, RandomIterate, SketchedIterate
from theory_checks.strategies.matrices import (
    full_rank,
    one_of,
    one_of_each,
    psd_hessians,
    sketch_law,
    sketch_matrix,
    small_integers,
    with_null_column,
)
from theory_checks.strategies.problems import glms, level_set_point, point, quadratics

Functions: TypeAlias = st.SearchStrategy[Function]

QUADRATICS: Functions = quadratics()
MILD_QUADRATICS: Functions = quadratics(psd_hessians(min_rank=1, extreme=False))
GLMS: Functions = glms()
SMALL_GLMS: Functions = glms(max_samples=3, max_dim=3)
FUNCTIONS: Functions = QUADRATICS | GLMS


@cache
@st.composite
def singular_quadratics(draw: DrawFn) -> Quadratic:
    """Draw quadratics whose Hessian is singular, and not 0."""
    d = one_of(draw, 2, 3, 4)
    rank, L_hat, *minimizer = one_of_each(draw, range(1, d), (1, 2), *[(0, 1, -1)] * d)
    B = full_rank(draw, d, rank)
    return Quadratic(B @ B.T, minimizer, L_hat)


@st.composite
def misdeclared_quadratics(draw: DrawFn, constants: tuple[str, ...]) -> Quadratic:
    """Draw quadratics with L̂ = μ̂ at one of these values. Below 1 that breaks (3), above 1 (4)."""
    H, constant = draw(psd_hessians(min_rank=1, extreme=False)), one_of(draw, *constants)
    return Quadratic(H, [0] * len(H), constant, constant)


@st.composite
def points(draw: DrawFn, functions: Functions = FUNCTIONS) -> Point:
    """Draw a function, and a point near the origin."""
    f = draw(functions)
    return Point(f, point(draw, f.dim))


@st.composite
def pairs(draw: DrawFn, functions: Functions = FUNCTIONS) -> Pair:
    """Draw a function, and two points of one level set."""
    f = draw(functions)
    x0 = point(draw, f.dim)
    inside = level_set_point(draw, f, x0)
    return Pair(f, x0, inside) if one_of(draw, True, False) else Pair(f, inside, x0)


@st.composite
def sketched_iterates(draw: DrawFn, functions: Functions = FUNCTIONS) -> SketchedIterate:
    """Draw a function, a point and a sketch: one step of Algorithm 1."""
    f = draw(functions)
    S = sketch_matrix(draw, f.dim, range(1, f.dim + 1), lambda: f.hessian_bounds()[0])
    return SketchedIterate(f, point(draw, f.dim), S)


@st.composite
def null_sketched_iterates(draw: DrawFn) -> SketchedIterate:
    """Draw steps that break Assumption 3."""
    f = draw(singular_quadratics())
    S = with_null_column(small_integers(draw, f.dim, draw(st.integers(2, f.dim))), f.H)
    return SketchedIterate(f, point(draw, f.dim), S)


@st.composite
def range_sketched_iterates(draw: DrawFn) -> SketchedIterate:
    """Draw steps with Range S inside the range of a singular H."""
    f = draw(singular_quadratics())
    S = floats(f.H @ exact(sketch_matrix(draw, f.dim, range(1, f.dim + 1), lambda: None)))
    return SketchedIterate(f, point(draw, f.dim), S)


@st.composite
def square_sketched_iterates(draw: DrawFn, functions: Functions = FUNCTIONS) -> SketchedIterate:
    """Draw steps with an invertible S."""
    f = draw(functions)
    return SketchedIterate(f, point(draw, f.dim), full_rank(draw, f.dim, f.dim))


@st.composite
def random_iterates(
    draw: DrawFn,
    functions: Functions = FUNCTIONS,
    *,
    spanning: bool = False,
    steps: tuple[int, int] = (1, 1),
) -> RandomIterate:
    """Draw a function, a point, a finite law, and a number of steps within these limits."""
    f = draw(functions)
    law = sketch_law(draw, f.dim, lambda: f.hessian_bounds()[0], spanning)
    return RandomIterate(f, point(draw, f.dim), law, one_of(draw, *range(steps[0], steps[1] + 1)))
