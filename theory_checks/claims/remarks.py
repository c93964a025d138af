"""The remarks in the paper's text that can be checked."""

import math
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from numpy.random import default_rng

import rsn_core
from rsn_core._support.arrays import dense
from rsn_core._support.subspaces import Explicit
from rsn_core.solver.iterates import Iterate, Restriction
from rsn_core.solver.margins import MarginIterate
from theory_checks import algebra as a
from theory_checks._support.rationals import Matrix, exact, floats, rational
from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import ROUND, Draws, draws, is_named, large_draws
from theory_checks.claims.shared.proving import (
    ASSUMPTION_3,
    H,
    Id,
    K,
    P_hat,
    R,
    S,
    g,
    proved,
    sketched_inverse,
)
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import equal, holds, near, nontrivial
from theory_checks.oracles.exact import pinv, product, rank
from theory_checks.oracles.expectations import exact_rho
from theory_checks.oracles.functions import Quadratic
from theory_checks.oracles.rounding import SHORT_SUMS
from theory_checks.strategies.cases import Point, SketchedIterate
from theory_checks.strategies.iterates import (
    MILD_QUADRATICS,
    QUADRATICS,
    sketched_iterates,
    square_sketched_iterates,
)
from theory_checks.strategies.matrices import full_rank, small_integers
from theory_checks.strategies.preconditions import on_a_quadratic, standard

STATEMENT = PaperStatement(
    "remark",
    about="invariances, and other side remarks",
    parts=[
        Part(
            "The invariances, and invertible sketches",
            ["scale", "coordinates", "columns", "columns-step", "invertible-sketch"],
        ),
        Part("The other remarks"),
    ],
)


# The search


@claim(
    "remark.second-moment",
    draws(),
    evidence="numeric",
    pinned=large_draws((290, 97), (600, 5)),
    assumes=[is_named],
    about_code=True,
)
def second_moment_is_invertible(case: Draws) -> Statements:
    """E[SSᵀ] is invertible for every named law, up to d = 600: some draws span ℝᵈ."""
    rng, law, d = default_rng(case.seed), case.core, case.d
    seen, rank = np.zeros((d, d)), 0
    for sweeps in (2, 8, 40, 100):  # at worst, a draw repeats the last with probability 1/2
        count = sweeps * math.ceil(d / law.width(d, case.s))
        for start in range(0, count, 200):
            S = np.hstack([dense(law(d, case.s, rng)) for _ in range(min(200, count - start))])
            seen += S @ S.T
        rank = int(np.linalg.matrix_rank(seen, rtol=1e-9, hermitian=True))
        if rank == d:
            break
    yield equal(rank, d, "ΣSSᵀ has full rank")
    yield nontrivial(case.s < d)


@claim("remark.chain-rule", pinned=[None], evidence="symbolic")
def chain_rule(_: None) -> Statements:
    """λ ↦ f(x + Sλ) has gradient Sᵀg and Hessian SᵀHS, for symbolic S and any cubic in d = 2."""
    import sympy

    x, steps = sympy.Matrix(sympy.symbols("x:2")), sympy.Matrix(sympy.symbols("l:2"))
    S = sympy.Matrix(2, 2, sympy.symbols("s:4"))
    powers = [(i, j) for i in range(4) for j in range(4 - i)]
    f: Any = sum(sympy.Symbol(f"c{i}{j}") * x[0] ** i * x[1] ** j for i, j in powers)
    restricted = f.xreplace(dict(zip(x, x + S * steps, strict=True)))
    origin = dict.fromkeys(steps, 0)
    gradient_error = restricted.diff(steps).subs(origin) - S.T * f.diff(x)
    hessian_error = sympy.hessian(restricted, steps).subs(origin) - S.T * sympy.hessian(f, x) * S
    yield holds(gradient_error.expand().is_zero_matrix, "the gradient is Sᵀg")
    yield holds(hessian_error.expand().is_zero_matrix, "the Hessian is SᵀHS")


def is_scaled(drawn: tuple[SketchedIterate, float]) -> bool:
    """f is a convex quadratic, and c > 0."""
    return on_a_quadratic(drawn[0]) and drawn[1] > 0


@claim(
    "remark.scale",
    st.tuples(sketched_iterates(QUADRATICS), st.sampled_from((3, 2**-70, 2**70))),
    assumes=[is_scaled],
)
def scale_invariance(drawn: tuple[SketchedIterate, float]) -> Statements:
    """A step is the same for f and for cf."""
    case, c = drawn
    scaled = Quadratic(exact(c) * case.H, case.f.minimizer, case.f.L_hat)
    rescaled = SketchedIterate(scaled, case.x, case.S)
    yield equal(rescaled.next, case.next, "the same step")
    yield core_steps_to(rescaled, case.next)
    yield nontrivial(case.decrement)


@st.composite
def changes_of_variable(draw: DrawFn) -> Values:
    """Draw a step on a quadratic, and an invertible B."""
    step = draw(sketched_iterates(MILD_QUADRATICS))
    d = step.f.dim
    return Values(step=step, B=full_rank(draw, d, d) * 2.0 ** small_integers(draw, d))


def in_new_variables(case: Values, S: Matrix) -> SketchedIterate:
    """Return the step with the sketch S on z ↦ f(Bz), from z = B⁻¹x."""
    step, B, inverse = case.step, case.B, pinv(case.B)
    f = Quadratic(product(B.T, step.H, B), inverse @ step.f.minimizer, step.f.L_hat)
    return SketchedIterate(f, inverse @ step.x, S)


def is_a_change_of_variable(case: Values) -> bool:
    """f is a convex quadratic, and B is invertible."""
    return on_a_quadratic(case.step) and case.B.shape == (rank(case.B),) * 2


@claim("remark.coordinates", changes_of_variable(), assumes=[is_a_change_of_variable])
def coordinate_invariance(case: Values) -> Statements:
    """Under x = Bz, the step with B⁻¹S is the image of the step with S."""
    moved = in_new_variables(case, pinv(case.B) @ case.step.S)
    yield equal(case.B @ moved.next, case.step.next, "Bz₊ = x₊")
    yield core_steps_to(moved, pinv(case.B) @ case.step.next)
    yield nontrivial(case.step.decrement)


@necessity(
    "remark.needs-transformed-sketch",
    changes_of_variable(),
    Values(step=SketchedIterate(ROUND, [1, 0], [[1], [1]]), B=[[1, 0], [0, 2]]),
)
def invariance_with_the_same_sketch(case: Values) -> Statements:
    """RSN is invariant under x = Bz with S unchanged, as Newton's method is."""
    moved = in_new_variables(case, case.step.S)
    yield equal(case.step.H @ case.B @ moved.next, case.step.H @ case.step.next, "HBz₊ = Hx₊")


def is_invertible(case: SketchedIterate) -> bool:
    """S is invertible."""
    return rank(case.S) == case.f.dim


@claim("remark.invertible-sketch", square_sketched_iterates(), assumes=[standard, is_invertible])
def invertible_sketch(case: SketchedIterate) -> Statements:
    """An invertible S gives ρ = 1, and Newton's step up to Null H."""
    yield equal(exact_rho(case.H, case.K).lower, 1, "ρ = 1")
    yield core_steps_to(case, case.x + case.n / case.f.L_hat)
    yield nontrivial(np.any(case.g))


@claim("remark.sketched-derivatives", sketched_iterates(), evidence="numeric", about_code=True)
def sketched_derivatives(case: SketchedIterate) -> Statements:
    """Sᵀg, SᵀHS, l and l′ come from XS alone on a GLM, and otherwise from products with H."""
    f, x, S = case.f.core, floats(case.x), floats(case.S)
    iterate = MarginIterate(f, x) if isinstance(f, rsn_core.GLM) else Iterate(f, x)
    restriction = iterate.restrict(Explicit(S))
    gradient_noise, hessian_noise = case.f.sensitivity(case.x)
    sizes = np.sqrt(floats(case.H.diagonal())) @ np.abs(S)
    yield near(
        restriction.gradient, case.g @ case.S, SHORT_SUMS * gradient_noise @ np.abs(S), "Sᵀg"
    )
    # A column whose curvature is lost in rounding is dropped, with its cross terms.
    hessian = case.S.T @ case.H @ case.S
    clear = floats(hessian.diagonal()) > 4 * SHORT_SUMS * sizes**2
    allowed = SHORT_SUMS * hessian_noise * np.outer(sizes, sizes)
    allowed += np.abs(floats(hessian)) * ~np.outer(clear, clear)
    yield near(restriction.hessian, hessian, allowed, "SᵀHS")
    yield nontrivial(clear)

    if clear[0]:
        yield from has_line_derivatives(case, restriction)


def has_line_derivatives(case: SketchedIterate, restriction: Restriction) -> Statements:
    """Check l and l′, (85) and (87), halfway along the first column of S.

    The column is scaled by a power of two, to entries under 2.
    """
    column = floats(case.S[:, 0])
    size = 2.0 ** np.floor(np.log2(max(float(np.abs(column).max()), 1.0)))
    p = column / size
    half = Point(case.f, case.x + case.S[:, 0] / (2 * rational(size)))
    slope, curvature = restriction.line(np.eye(case.S.shape[1])[0] / size)(0.5)

    gradient_noise, hessian_noise = case.f.sensitivity(half.x)
    reach = np.sqrt(floats(half.H.diagonal())) @ np.abs(p)
    slope_noise = gradient_noise @ np.abs(p) + reach**2 + np.abs(floats(case.g)) @ np.abs(p)
    yield near(slope, half.g @ exact(p), SHORT_SUMS * slope_noise, "l(1/2)")
    yield near(curvature, half.square(exact(p)), SHORT_SUMS * hessian_noise * reach**2, "l′(1/2)")


# The proof


B = a.matrix("B", "d", "d")
C = a.matrix("C", "s", "s")
c = a.positive("c")

B_INVERTIBLE = [B @ a.pinv(B) == Id, a.pinv(B) @ B == Id]
C_INVERTIBLE = C @ a.pinv(C) == a.identity("s")

PROOFS = [
    proved(
        "remark.scale",
        "A step is the same for f and for cf.",
        sketched_inverse(S, c * H) @ (c * g) == K @ g,
    ),
    proved(
        "remark.coordinates",
        "Under x = Bz, the step with B⁻¹S is the image of the step with S.",
        B @ sketched_inverse(a.pinv(B) @ S, B.T @ H @ B) @ B.T @ g == K @ g,
        B_INVERTIBLE,
    ),
    proved(
        "remark.columns",
        "For an invertible C, the sketches S and SC have the same P̂, with no Assumption 3.",
        R @ sketched_inverse(S @ C) @ R == P_hat,
        [C_INVERTIBLE],
    ),
    proved(
        "remark.columns-step",
        "With Assumption 3, they take the same step.",
        sketched_inverse(S @ C) @ g == K @ g,
        [C_INVERTIBLE, ASSUMPTION_3],
    ),
    proved(
        "remark.invertible-sketch",
        "If Range S is the whole space, then P̂ projects onto Range H, and so ρ = 1.",
        P_hat == H @ a.pinv(H),
        [S @ a.pinv(S) == Id],
    ),
]
