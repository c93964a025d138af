"""The cases of the claims about `minimize`, and helpers that run it and judge how it ends."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, TypeVar

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from numpy.random import Generator
from scipy import sparse

import rsn_core
from rsn_core._support.arrays import Array
from rsn_core.losses import LOSSES
from rsn_core.solver import stops
from rsn_core.solver.methods import Algorithm, algorithm
from rsn_core.solver.sketch_choice import BY_NAME
from theory_checks._support.words import counted
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Listed
from theory_checks.engine.relations import Relation, holds
from theory_checks.engine.settings import Profile
from theory_checks.oracles.float_glm import FloatGLM
from theory_checks.strategies.matrices import one_of_each, seeds

T = TypeVar("T")


class Operator:
    """A matrix with only as much of a LinearOperator as the solver may use."""

    def __init__(self, H: Array, wrap: Callable[..., Any] = lambda times: times) -> None:
        self.shape, self.matvec, self.matmat = H.shape, wrap(H.dot), H.dot


LAYOUTS = {"dense": np.array, "csr": sparse.csr_array, "csc": sparse.csc_matrix}  # of a GLM's X
HESSIANS = {"matrix": np.array, "sparse-matrix": sparse.csr_array, "operator": Operator}
OBJECTIVES = ("products", *HESSIANS)  # how an `Objective` is given H
FORMS = (*LAYOUTS, *OBJECTIVES)


def forms_for(sketch: str, forms: Iterable[str]) -> list[str]:
    """Return those of the forms that the sketch takes."""
    return [form for form in forms if form in LAYOUTS or sketch != "row-space"]


def objective(
    form: str, dim: int, value: Any, gradient: Any, hessian: Any, **given: Any
) -> rsn_core.Objective:
    """Return an `Objective` that is given H in the form named, which is one of `OBJECTIVES`."""
    if form in HESSIANS:
        given["hessian"] = lambda x: HESSIANS[form](hessian(x))
    else:
        given["hessian_vector"] = lambda x, v: hessian(x) @ v
    return rsn_core.Objective(dim, value, gradient, **given)


def _remembering(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """Return the function with a cache of its last few points.

    Products ask for one H many times, and a line search at the rounding floor for a few points.
    """
    at_bytes = lru_cache(maxsize=4)(lambda x: function(np.frombuffer(x)))
    return lambda x: copy(at_bytes(x.tobytes()))


@dataclass(frozen=True, eq=False)
class Solve(Case, tag="solve"):
    """A GLM from a seed, with about half its entries 0, and a way to solve it."""

    seed: int
    samples: int
    dim: int
    loss: str
    form: str
    sketch: str
    s: int
    line_search: bool

    def verify(self) -> None:
        self.require_between("samples", 1, 1000)
        self.require_between("dim", 1, 10_000)
        self.require_between("s", 1, self.dim)
        self.require_among("loss", LOSSES)
        self.require_among("sketch", BY_NAME)
        self.require_among("form", forms_for(self.sketch, FORMS))

    @property
    def method(self) -> Algorithm:
        """The algorithm that the saved field `line_search` names."""
        return algorithm(self.line_search)

    @cached_property
    def model(self) -> rsn_core.GLM:
        """The GLM, with a dense X."""
        rng = np.random.default_rng(self.seed)
        shape = (self.samples, self.dim)
        X = rng.standard_normal(shape) * rng.integers(2, size=shape)
        return rsn_core.GLM(X, rng.choice([-1, 1], self.samples), self.loss, l2=0.25)

    @cached_property
    def oracle(self) -> FloatGLM:
        """The same function, by the oracle's formulas."""
        return FloatGLM.of(self.model)

    @cached_property
    def problem(self) -> rsn_core.Problem:
        """The same function, in the case's form."""
        f = self.model
        if self.form in LAYOUTS:
            return rsn_core.GLM(LAYOUTS[self.form](f.X), f.y, self.loss, f.l2)
        functions = map(_remembering, (f.value, f.gradient, f.hessian))
        return objective(self.form, f.dim, *functions, L_hat=f.L_hat)

    def solved(self, x0: Array, **options: Any) -> tuple[Any, list[Array]]:
        """Return the result of `minimize` from x0, and every iterate."""
        way = {"sketch": self.sketch, "sketch_size": self.s, "method": self.method}
        return result_and_iterates(self.problem, x0, rng=self.seed, **way, **options)


@dataclass(frozen=True, eq=False)
class Variant(Case, tag="variant"):
    """One of the scenarios that a claim names, with a seed for its numbers."""

    kind: str
    seed: int


def variants(kinds: Iterable[str], each: int) -> Listed:
    """Return a list of cases with `each` of every kind, at the default profile."""

    def cases(profile: Profile, rng: Generator) -> Iterator[Variant]:
        for _, kind in product(range(profile.samples(each)), kinds):
            yield Variant(kind, int(rng.integers(2**32)))

    return cases


def pick(rng: Generator, *options: T) -> T:
    """Return one of the options, at random."""
    return options[rng.integers(len(options))]


def result_and_iterates(
    problem: rsn_core.Problem, x0: Array, **options: Any
) -> tuple[Any, list[Array]]:
    """Return the result of `minimize`, and every iterate from x0 on."""
    visited = [x0]
    return rsn_core.minimize(problem, x0, callback=visited.append, **options), visited


def ends(result: Any, status: int, steps: int | None = None, when: str = "") -> Relation:
    """Check that a result of `minimize` has this status, and so many steps if they are given."""
    after = "" if steps is None else f" after {counted(steps, 'step')}"
    expected = f"status {status}{after} {when}".strip()
    got = f"status {result.status} after {counted(result.nit, 'step')}: {result.message}"
    return holds(result.status == status and steps in (None, result.nit), expected, got)


def blames_rounding(result: Any) -> bool:
    """Return whether a run stopped at the rounding floor, one of three stops with status 2."""
    return (result.status, result.message) == stops.AT_FLOOR


@st.composite
def solves(
    draw: DrawFn, min_dim: int = 1, max_dim: int = 12, line_search: bool | None = None
) -> Solve:
    """Draw a small GLM, with any loss, form and sketch."""
    sizes = range(min_dim, max_dim + 1)
    d, samples, loss, objective, sketch, searches = one_of_each(
        draw,
        sizes,
        sizes,
        [*LOSSES],
        [*OBJECTIVES],
        ["coordinate", "history", *BY_NAME],
        [False, True] if line_search is None else [line_search],
    )
    form, s = one_of_each(draw, forms_for(sketch, [*LAYOUTS, objective]), range(1, min(d, 5) + 1))
    return Solve(draw(seeds()), samples, d, loss, form, sketch, s, searches)
