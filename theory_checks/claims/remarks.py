"""The remarks in the text that can be checked: invariance, and invertible sketches."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.examples import ROUND
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import equal, nontrivial
from theory_checks.oracles.exact import Matrix, exact, pinv, product
from theory_checks.oracles.expectations import exact_rho
from theory_checks.oracles.functions import Quadratic
from theory_checks.oracles.plain import Values
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import (
    MILD_QUADRATICS,
    QUADRATICS,
    sketched_iterates,
    square_sketched_iterates,
)
from theory_checks.strategies.matrices import full_rank, small_integers


@claim(
    "remark.scale", st.tuples(sketched_iterates(QUADRATICS), st.sampled_from((3, 2**-70, 2**70)))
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
    step = draw(sketched_iterates(MILD_QUADRATICS))
    d = step.f.dim
    return Values(step=step, B=full_rank(draw, d, d) * 2.0 ** small_integers(draw, d))


def in_new_variables(case: Values, S: Matrix) -> SketchedIterate:
    """The step for z ↦ f(Bz), from z = B⁻¹x."""
    step, B, inverse = case.step, case.B, pinv(case.B)
    f = Quadratic(product(B.T, step.H, B), inverse @ step.f.minimizer, step.f.L_hat)
    return SketchedIterate(f, inverse @ step.x, S)


@claim("remark.coordinates", changes_of_variable())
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


@claim("remark.invertible-sketch", square_sketched_iterates())
def invertible_sketch(case: SketchedIterate) -> Statements:
    """An invertible S gives ρ = 1, and Newton's step up to Null H."""
    yield equal(exact_rho(case.H, case.K).lower, 1, "ρ = 1")
    yield core_steps_to(case, case.x + case.n / case.f.L_hat)
    yield nontrivial(np.any(case.g))
