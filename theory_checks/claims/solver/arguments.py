"""What `minimize` makes of its arguments, and what it shows a sketch."""

from collections.abc import Callable
from functools import partial, wraps
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

import rsn_core
from rsn_core import reference
from rsn_core._support.arrays import Array
from theory_checks.claims.solver.cases import (
    OBJECTIVES,
    Operator,
    Solve,
    Variant,
    ends,
    objective,
    result_and_iterates,
    solves,
    variants,
)
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import equal, near
from theory_checks.oracles.rounding import rounding

STEPS = 4


@claim("minimize.context", solves(max_dim=5), evidence="numeric", about_code=True)
def what_a_sketch_sees(case: Solve) -> Statements:
    """A sketch that asks is shown H and g at the current point, the last s steps, the step's
    number, the problem, and a state that is its own for the run.
    """
    f, x0, seen = case.model, np.ones(case.dim), []

    def sketch(
        d: int,
        s: int,
        rng: Any,
        *,
        hessian: Array,
        gradient: Array,
        directions: Array,
        iteration: int,
        state: Any,
        problem: Any,
    ) -> Any:
        state["draws"] = state.get("draws", 0) + 1
        seen.append((hessian, gradient, directions, [iteration, state["draws"], problem is f]))
        return rng.standard_normal((d, s))

    options = {"sketch_size": case.s, "line_search": False, "max_iter": STEPS}
    _, by_minimize = result_and_iterates(f, x0, sketch=sketch, tol=0, rng=0, **options)
    taken = len(by_minimize) - 1
    del seen[taken:]
    by_reference = reference.run(f, x0, case.s, taken, np.random.default_rng(0), sketch=sketch)
    for iterates, shown in ((np.array(by_minimize), seen[:taken]), (by_reference, seen[taken:])):
        for k, (H, g, past, others) in enumerate(shown):
            yield equal(H, f.hessian(iterates[k]), "H")
            yield near(g, f.gradient(iterates[k]), 1e3 * rounding(case.samples, case.dim), "g")
            yield equal(past, np.diff(iterates, axis=0)[max(0, k - case.s) : k], "the steps")
            yield equal(others, [k, k + 1, True], "the step's number, the state and the problem")


# Sketches whose own parameters have the names of things that `minimize` can fill in.


def _counting(d: int, s: int, rng: Any, iteration: int = 0) -> Array:
    return np.eye(d)[:, [iteration]]


def _with_its_own_state(d: int, s: int, state: Any, problem: int = 1) -> Array:
    return np.eye(d)[:, [problem + state.integers(1)]]


def _optional(d: int, s: int, rng: Any, problem: Any = None) -> Array:
    return np.eye(d)[:, [problem.dim - 1]]


def _flattest(d: int, s: int, rng: Any, hessian: Any = 0) -> Array:
    return np.eye(d)[:, [hessian.diagonal().argmin()]]


NAMINGS: dict[str, tuple[Any, list[int]]] = {  # a sketch, and the coordinates of its first steps
    "iteration=0": (_counting, [0, 1]),
    "a value from partial": (partial(_counting, iteration=2), [2]),
    "state for rng": (_with_its_own_state, [1]),
    "problem=None": (_optional, [3]),
    "hessian=0": (_flattest, [2]),
}


@claim("minimize.names", variants(NAMINGS, 1), evidence="numeric", about_code=True)
def own_names(case: Variant) -> Statements:
    """A sketch's `iteration`, `state` or `problem` is left alone where it stands for d, s or rng,
    or has a value of its own. It is filled in where its default is None, or 0 for `iteration`;
    and `hessian` always is.
    """
    sketch, moved = NAMINGS[case.kind]
    f = rsn_core.Quadratic(np.diag([2, 2, 1, 2]), np.ones(4))
    result = rsn_core.minimize(f, sketch=sketch, sketch_size=1, max_iter=2, rng=case.seed)
    yield equal(np.flatnonzero(result.x), moved, "the coordinates that move")


@claim("minimize.defaults", variants(["a wide GLM"], 1), evidence="numeric", about_code=True)
def defaults(case: Variant) -> Statements:
    """By default a run starts at 0, with 250 coordinates or a history of 25, and a line search."""
    rng = np.random.default_rng(case.seed)
    X = rng.standard_normal((40, 260)) * np.geomspace(1, 1e-3, 40)[:, None]
    run = partial(rsn_core.minimize, rsn_core.GLM(X, np.ones(40), l2=1e-6), tol=0, rng=case.seed)
    spelled_out = partial(run, np.zeros(260), line_search=True)
    expected = spelled_out(sketch="coordinate", sketch_size=250, max_iter=1)
    yield equal(run(max_iter=1).x, expected.x, "x after a step")
    expected = spelled_out(sketch="history", sketch_size=25, max_iter=27)
    yield equal(run(sketch="history", max_iter=27).x, expected.x, "x after 27 steps of history")


@claim("minimize.objective", variants(OBJECTIVES, 1), evidence="numeric", about_code=True)
def own_functions(case: Variant) -> Statements:
    """An `Objective` has the H that it is given, in any form, and by default L̂ = 1 and μ̂ = 0.
    In one variable, plain numbers will do for g and H.
    """
    B = np.random.default_rng(case.seed).integers(-3, 4, (3, 3)).astype(float)
    bowl = rsn_core.Quadratic(B.T @ B)
    f = objective(case.kind, 3, bowl.value, bowl.gradient, bowl.hessian)
    yield equal(f.hessian(np.ones(3)), B.T @ B, "H")
    yield equal([f.L_hat, f.mu_hat, bowl.L_hat, bowl.mu_hat], [1, 0, 1, 1], "L̂ and μ̂")
    line = rsn_core.Objective(1, lambda x: (x[0] - 3) ** 2, lambda x: 2 * x[0] - 6, lambda x: 2)
    yield near(rsn_core.minimize(line, rng=0).x, [3], rounding(3), "x, in one variable")


def _careless(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function, made to answer in one buffer and to overwrite the arrays it is given."""
    buffers: list[Array] = []

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Array:
        answer = np.array(function(*arguments, **keywords), dtype=float)
        for argument in (*arguments, *keywords.values()):
            if isinstance(argument, np.ndarray):
                argument.fill(np.nan)
        if not buffers:
            buffers.append(answer)
        buffers[0][...] = answer
        return buffers[0]

    return call


def _with_the_gradient(d: int, s: int, rng: Any, gradient: Array, directions: Array) -> Array:
    return np.column_stack([gradient + directions.sum(axis=0), rng.standard_normal((d, s - 1))])


@claim("minimize.buffers", variants(OBJECTIVES, 1), evidence="numeric", about_code=True)
def careless_functions(case: Variant) -> Statements:
    """A run is the same if the user's functions and sketch each answer in one buffer, and overwrite
    the arrays that they are given.
    """
    f = Solve(case.seed, 9, 5, "logistic", "dense", "history", 2, True).oracle

    def solved(habit: Callable[..., Any], sketch: Any, line_search: bool) -> Array:
        given: dict[str, Any] = {"L_hat": 2}
        hessian = habit(f.hessian)
        if case.kind == "matrix":
            given["hessian"] = hessian
        elif case.kind == "products":
            given["hessian_vector"] = habit(lambda x, v: f.hessian(x) @ v)
        elif case.kind == "operator":
            given["hessian"] = lambda x: Operator(f.hessian(x), habit)
        else:
            given["hessian"] = lambda x: sparse.csr_array(hessian(x))
        own = rsn_core.Objective(5, habit(f.value), habit(f.gradient), **given)
        law = sketch if isinstance(sketch, str) else habit(sketch)
        options = {"sketch": law, "sketch_size": 3, "line_search": line_search, "max_iter": 12}
        result, visited = result_and_iterates(own, np.ones(5), rng=case.seed, **options)
        own.gradient(np.zeros(5))  # which must not change the result
        return np.vstack([*visited, result.jac, own.hessian(np.ones(5))])

    for way in product(("history", _with_the_gradient), (False, True)):
        yield equal(solved(_careless, *way), solved(lambda g: g, *way), "the iterates, g and H")


def _with_repeats(X: Array) -> Any:
    """Return X as CSR in which each entry is stored as two halves."""
    A = sparse.csr_array(X)
    return sparse.csr_array((A.data.repeat(2) / 2, A.indices.repeat(2), 2 * A.indptr), X.shape)


WAYS_TO_STORE: dict[str, tuple[Any, float]] = {  # a way to store X, and its share of non-zeros
    "C order": (np.array, 0.02),
    "Fortran order": (np.asfortranarray, 0.02),
    "a full sparse matrix": (sparse.csr_array, 1),
    "repeated entries": (_with_repeats, 0.02),
}


@claim("minimize.storage", variants(WAYS_TO_STORE, 1), evidence="numeric", about_code=True)
def any_storage(case: Variant) -> Statements:
    """One step solves least squares with 110,000 entries and an empty feature, however stored."""
    rng, (store, share) = np.random.default_rng(case.seed), WAYS_TO_STORE[case.kind]
    X = rng.choice([-1.0, 1, 2], (10_000, 11)) * (rng.random((10_000, 11)) < share)
    X[:, 3], y = 0, rng.standard_normal(10_000)
    result = rsn_core.minimize(rsn_core.GLM(store(X), y, "squared", l2=0), rng=rng)
    yield ends(result, 0, 1)
    yield near((X @ result.x - y) @ X / len(y), np.zeros(11), rounding(len(y)), "g")
