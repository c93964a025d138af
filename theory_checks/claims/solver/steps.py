"""`rsn_core.minimize` is held to the reference."""

from itertools import pairwise
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from scipy import linalg, sparse

import rsn_core
from rsn_core import reference
from rsn_core._support.arrays import Array, dense
from rsn_core.losses import LOSSES
from rsn_core.sketches import LAWS
from rsn_core.solver.methods import ALGORITHM_2
from rsn_core.solver.sketch_choice import BY_NAME
from theory_checks._support.rationals import floats
from theory_checks.claims.agreement import lands_on
from theory_checks.claims.solver.cases import (
    Operator,
    Solve,
    Variant,
    pick,
    result_and_iterates,
    solves,
    variants,
)
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import holds, near, nontrivial
from theory_checks.measures.runs import solver_step
from theory_checks.oracles.rounding import float_step_error
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import sketched_iterates
from theory_checks.strategies.matrices import one_of, seeds

STEPS = 4


# Enough steps to fill the history and overwrite its oldest entry.
FULL_HISTORIES = [
    Solve(0, 9, d, "logistic", form, "history", 3, True)
    for d, form in ((8, "csr"), (8, "products"), (300, "dense"))
]


@claim("minimize.iterates", solves(), evidence="numeric", pinned=FULL_HISTORIES, about_code=True)
def same_iterates(case: Solve) -> Statements:
    """Given the same sketches, `minimize` steps as the reference: dense or sparse, either rule."""
    f, x0 = case.model, np.random.default_rng(case.seed).standard_normal(case.dim)
    result, visited = case.solved(x0, tol=0, max_iter=STEPS)
    replayed = iter(visited[1:])
    checks = []  # for each step: a relation, and whether its tolerance is small beside the step

    def checked_step(problem: rsn_core.Problem, x: Array, S: Array) -> Array:
        got = next(replayed, x)
        expected = case.method.reference_step(problem, x, S)
        allowed = float_step_error(f.hessian(x), f.l2, S, x, case.samples)
        moved = np.linalg.norm(expected - x)
        if result.sketch == "history":  # the reference recovers past steps by subtraction
            lengths = np.linalg.norm(S, axis=0)
            allowed /= lengths[lengths > 0].min(initial=1)
        if case.method is ALGORITHM_2:  # two searches may each be 10⁻⁶ off
            allowed += float(2e-6 * f.L_hat * moved)
        checks.append((near(got, expected, allowed, "x₊"), allowed < 1e-3 * moved))
        return got

    rng = np.random.default_rng(case.seed)
    reference.run(f, x0, case.s, STEPS, rng, sketch=BY_NAME[result.sketch], step=checked_step)
    yield from (relation for relation, _ in checks)
    yield nontrivial([sharp for _, sharp in checks])


@st.composite
def wide_solves(draw: DrawFn) -> Solve:
    """Draw a way to solve a GLM with 36 samples and over a thousand features."""
    return Solve(
        draw(seeds()),
        samples=36,
        dim=one_of(draw, 1025, 2048, 2800),
        loss=one_of(draw, *LOSSES),
        form=one_of(draw, "dense", "csr"),
        sketch=one_of(draw, *(name for name, law in LAWS.items() if law.width(2048, 1) == 1)),
        s=one_of(draw, 1, 4, 10),
        line_search=True,
    )


def has_the_size_asked_for(case: Solve) -> bool:
    """The sketch is a law of the size that is asked for."""
    return case.sketch in LAWS and LAWS[case.sketch].width(case.dim, case.s) == case.s


@claim(
    "minimize.wide",
    wide_solves(),
    evidence="numeric",
    assumes=[has_the_size_asked_for],
    about_code=True,
)
def wide_step(case: Solve) -> Statements:
    """On wide, nearly empty data, a step is the reference's for f restricted to Range S."""
    rng, d = np.random.default_rng(case.seed), case.dim
    X, y = np.zeros((case.samples, d)), rng.choice([-1, 1], case.samples)
    X[rng.integers(case.samples, size=d), np.arange(d)] = rng.standard_normal(d)
    stored = X if case.form == "dense" else sparse.csr_array(X)
    options: dict[str, Any] = {"sketch": case.sketch, "sketch_size": case.s, "rng": case.seed}
    got = rsn_core.minimize(rsn_core.GLM(stored, y, case.loss, 1), max_iter=1, **options).x

    S = LAWS[case.sketch](d, case.s, np.random.default_rng(case.seed))
    Q = linalg.orth(dense(S))  # a law may draw dependent columns
    rank = Q.shape[1]
    restricted = rsn_core.GLM(X @ Q, y, case.loss, 1)
    expected = Q @ reference.line_search_step(restricted, np.zeros(rank), np.eye(rank))
    # Each search is within 10⁻⁶ of its root, in a slope that changes by at most L̂.
    yield near(got, expected, 2e-6 * restricted.L_hat * np.linalg.norm(expected), "x₊")
    yield nontrivial(expected)


@claim("minimize.singular", sketched_iterates(), evidence="numeric", about_code=True)
def exact_step(case: SketchedIterate) -> Statements:
    """`minimize` takes the exact step for singular H, dependent columns and any scales."""
    got = solver_step(case.f.core, floats(case.x), floats(case.S))
    yield lands_on(case, got, case.next, gram=True)
    yield nontrivial(case.decrement)


PATTERNS = ("dense", "coordinates", "one in a column", "a few entries")


def patterned_sketch(pattern: str, d: int, s: int, rng: np.random.Generator) -> Array:
    """Return a matrix of small integers, with its zeros in one of the `PATTERNS`."""
    S = rng.choice([-2.0, -1, 1, 3], (d, s))
    if pattern == "dense":
        return S
    # Distinct rows make coordinates. Drawn from the first s + 1 with replacement, they often meet.
    rows = rng.choice(d, s, replace=False) if pattern == "coordinates" else rng.choice(s + 1, s)
    kept = np.arange(d)[:, None] == rows
    if pattern == "a few entries":
        kept |= np.roll(kept, 1, axis=0)
    return dense(S * kept)


@claim("minimize.own-sketch", variants(PATTERNS, 12), evidence="numeric", about_code=True)
def own_sketch(case: Variant) -> Statements:
    """A user's S gives the reference's step, however it is stored and its columns are scaled."""
    rng = np.random.default_rng(case.seed)
    d, s = pick(rng, (6, 3), (200, 6))
    S = patterned_sketch(case.kind, d, s, rng)
    places = S.nonzero()
    S[:, -1] *= pick(rng, 1, 1, 0)  # at times a column of zeros
    is_scaled = pick(rng, False, True, True)
    exponents = rng.choice(
        [-600, -530, 0, 600], pick(rng, 1, s)
    )  # one for all columns, or for each
    scales = 2.0 ** (is_scaled * exponents)

    def with_stored_zeros(S: Array) -> Any:
        return sparse.csr_array((S[places], places), S.shape)

    stores: list[Any] = [np.array, np.asfortranarray, with_stored_zeros, Operator]
    stored = pick(rng, *stores)(S * scales)

    X, x = rng.standard_normal((5, d)) / np.sqrt(d), rng.standard_normal(d)
    f = rsn_core.GLM(X, rng.standard_normal(5), "squared", l2=1)
    allowed = float_step_error(f.hessian(x), f.l2, S, x, f.samples)
    yield near(solver_step(f, x, stored), reference.step(f, x, S), allowed, "x₊")


@claim("minimize.length", variants(("quadratic", "GLM"), 4), evidence="numeric", about_code=True)
def length_of_short_steps(case: Variant) -> Statements:
    """Short steps make the columns of `history` nearly dependent. Still each step p of Algorithm 1
    has the right length for its direction, L̂pᵀHp = −gᵀp, to 8 digits.

    The solver mends the length once 6 of the 16 have cancelled.
    """
    rng = np.random.default_rng(case.seed)
    X, y = rng.integers(-1, 2, (24, 12)), rng.choice([-1, 1], 24)
    f: rsn_core.Problem = rsn_core.GLM(X, y, l2=0.05)
    if case.kind == "quadratic":
        f = rsn_core.Quadratic(X.T @ X + np.eye(12), L_hat=8)
    options = {"sketch": "history", "sketch_size": 8, "line_search": False, "max_iter": 30}
    _, visited = result_and_iterates(f, np.eye(12)[0], tol=0, **options)
    for x, after in pairwise(visited):
        p = after - x
        fall = -f.gradient(x) @ p
        yield holds(fall > 0, "a step down")
        yield near(f.L_hat * p @ f.hessian(x) @ p, fall, 1e-8 * fall, "L̂pᵀHp")
