"""The small functions and laws that counterexamples are made of, and cases that are shared."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from numpy.random import Generator, default_rng

from rsn_core import sketches
from rsn_core._support.arrays import Array, dense
from rsn_core.sketches import LAWS
from theory_checks._support.rationals import exact
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import Quadratic, RidgeSum
from theory_checks.strategies.cases import Pair, RandomIterate
from theory_checks.strategies.iterates import MILD_QUADRATICS, misdeclared_quadratics, points
from theory_checks.strategies.matrices import (
    coordinate_law,
    one_of,
    one_of_each,
    seeds,
    small_integers,
)

PSI = "t^4/(1+t^2)"  # ψ, as a shape of `RidgeSum`: convex and smooth, with no curvature at 0
I2 = [[1, 0], [0, 1]]
E1 = [[1], [0]]

ROUND = Quadratic(I2, [0, 0])  # ‖x‖²/2
TROUGH = Quadratic([[1, 0], [0, 0]], [0, 0])  # x₁²/2, in two variables
# x₁²/2 + x₂⁴/4 + x₂. At 0 its gradient is outside the range of its Hessian.
SLOPED_FLAT = RidgeSum(["t^2", "t^4", "t"], ["1/2", "1/4", 1], [[1, 0], [0, 1], [0, 1]])
FLAT_BOTTOM = RidgeSum([PSI], [1], [[1]])  # ψ(x)
TILTED_BOTTOM = RidgeSum([PSI, "t"], [1, 1], [[1], [1]])  # ψ(x) + x
NOT_SMOOTH = misdeclared_quadratics(("1/4", "3/4"))  # their L̂ is under 1, so (3) fails

FULL = Law([1], [[[1]]])  # S = 1 in one variable, which is Newton's method
FIRST_ONLY = Law([1], [E1])  # always the first of two coordinates
COORDINATES = coordinate_law(2)  # either of two coordinates


def parabola(L_hat: int | str = 1, mu_hat: int | str = 1) -> Quadratic:
    """Return x²/2, declared with these constants."""
    return Quadratic([[1]], [0], L_hat, mu_hat)


@st.composite
def flat_pairs(draw: DrawFn) -> Pair:
    """Draw two points on aψ(t) + bt with |b| ≤ a: a GLM with u = λ = 0, and no curvature at 0."""
    f = RidgeSum([PSI, "t"], [one_of(draw, 1, 2), one_of(draw, 0, 1, -1)], [[1], [1]])
    return Pair(f, small_integers(draw, 1), small_integers(draw, 1) / 2)


@st.composite
def uneven_coordinates(draw: DrawFn) -> RandomIterate:
    """Draw a point on a quadratic, with a law that draws single coordinates at uneven odds."""
    case = draw(points(MILD_QUADRATICS))
    weights = exact(1 + np.abs(small_integers(draw, case.f.dim)))
    law = Law(weights / weights.sum(), coordinate_law(case.f.dim).matrices)
    return RandomIterate(case.f, case.x, law)


UNEVEN_COORDINATES = RandomIterate(ROUND, [1, 0], Law(["1/4", "3/4"], COORDINATES.matrices))

# What `Draws` calls "weighted": a finite law that is not uniform.
WEIGHTED = sketches.finite([[[1], [0], [0]], [[0], [1], [1]], [[0], [0], [1]]], [1, 2, 5])


@dataclass(frozen=True, eq=False)
class Draws(Case, tag="draws"):
    """A number of draws of a named law, from a seed."""

    law: str
    d: int
    s: int
    seed: int
    count: int = 1

    def verify(self) -> None:
        self.require_among("law", [*LAWS, "weighted"])
        self.require_between("d", 1, 10_000)
        self.require_between("s", 1, 10_000)
        self.require_between("count", 1, 10 * MAX_SAMPLES // (self.d * self.s))

    @property
    def core(self) -> sketches.SketchLaw:
        """The law, as `rsn_core` has it."""
        return LAWS.get(self.law, WEIGHTED)

    def matrices(self) -> Array:
        """Return the draws, stacked along the first axis."""
        rng = default_rng(self.seed)
        subspaces = (self.core.subspace(self.d, self.s, rng) for _ in range(self.count))
        return np.array([dense(subspace.matrix()) for subspace in subspaces])


@st.composite
def draws(draw: DrawFn, names: tuple[str, ...] = tuple(LAWS), max_dim: int = 12) -> Draws:
    """Draw a single sketch of one of these laws, with d ≤ 12 at least half of the time."""
    name, most = one_of_each(draw, names, (min(max_dim, 12), max_dim))
    d = draw(st.integers(1, most))
    return Draws(name, d, draw(st.integers(1, d)), draw(seeds()))


def is_named(case: Draws) -> bool:
    """The law is one of `LAWS`, and s ≤ d."""
    return case.law in LAWS and case.s <= case.d


def large_draws(*sizes: tuple[int, int]) -> list[Draws]:
    """Return a draw of every law at each size (d, s).

    In the hundreds narrow integers overflow, and blocked or sparse code takes over.
    """
    return [Draws(name, d, s, seed=d) for d, s in sizes for name in LAWS]


def generator_for_each(names: Iterable[str], rng: Generator) -> dict[str, Generator]:
    """Return a generator for each name, which depends on that name and on one draw of `rng`.

    A list of cases over all laws or losses draws from these, so that a new one adds its own cases
    and leaves the others as they were.
    """
    seed = int(rng.integers(2**32))
    return {name: default_rng([seed, *name.encode()]) for name in names}
