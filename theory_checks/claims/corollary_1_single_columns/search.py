"""The search for a counterexample to Corollary 1, and to the remarks after it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core import sketches
from theory_checks._support.equations import cite
from theory_checks._support.rationals import Matrix, exact, floats, rational
from theory_checks.claims.agreement import core_follows, same_number
from theory_checks.claims.shared.examples import (
    I2,
    ROUND,
    UNEVEN_COORDINATES,
    parabola,
    uneven_coordinates,
)
from theory_checks.claims.theorem_2_linear_rate.search import attains_rate_if_round, meets_rate
from theory_checks.engine.claim import Account, Statements, claim, erratum, necessity
from theory_checks.engine.relations import about_code, at_most, equal, holds, near, nontrivial
from theory_checks.oracles.exact import (
    Bracket,
    identity,
    is_psd,
    least_positive_eigenvalue,
    pinv,
    product,
    rank,
)
from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import Quadratic
from theory_checks.oracles.rounding import SHORT_SUMS
from theory_checks.strategies.cases import Point, RandomIterate
from theory_checks.strategies.iterates import (
    GLMS,
    MILD_QUADRATICS,
    QUADRATICS,
    Functions,
    singular_quadratics,
)
from theory_checks.strategies.matrices import full_rank, one_of, small_integers
from theory_checks.strategies.preconditions import on_a_quadratic, standard
from theory_checks.strategies.problems import point

MILD_FUNCTIONS = MILD_QUADRATICS | GLMS


@dataclass(frozen=True, eq=False)
class Columns(Point, tag="columns"):
    """A point, with the law that draws column dᵢ of D in proportion to dᵢᵀUdᵢ."""

    D: Matrix
    U: Matrix

    def verify(self) -> None:
        super().verify()
        self.require_shape("D", self.f.dim, self.f.dim)
        self.require_shape("U", self.f.dim, self.f.dim)

    @cached_property
    def weights(self) -> Matrix:
        """The numbers dᵢᵀUdᵢ."""
        return product(self.D.T, self.U, self.D).diagonal()

    def run(self, steps: int = 1) -> RandomIterate:
        """Return so many steps from this point, under this law."""
        law = Law(self.weights / self.weights.sum(), self.D.T[:, :, None])
        return RandomIterate(self.f, self.x, law, steps)

    def bound(self) -> Bracket:
        """Return λ⁺_min(H^½DDᵀH^½)/tr DᵀUD, from DᵀHD, which has the same eigenvalues."""
        least = least_positive_eigenvalue(product(self.D.T, self.H, self.D))
        return Bracket(least.lower / self.weights.sum(), least.upper / self.weights.sum())


@st.composite
def columns(
    draw: DrawFn, functions: Functions = MILD_FUNCTIONS, *, U: str = "", D: str = ""
) -> Columns:
    """Draw a case of Corollary 1: D is invertible, and U ≻ 0 bounds every Hessian.

    `U` may instead be "hessian", the tightest bound at hand even if it is singular, or "half" of
    that. `D` may be "identity" or "singular".
    """
    f = draw(functions)
    d, upper = f.dim, f.hessian_bounds()[1]
    if U == "half":
        upper = upper / 2
    elif U != "hessian":
        margins = (0, 1, "1/4") if rank(upper) == d else (1, "1/4")
        upper = upper + identity(d) * rational(one_of(draw, *margins))
    basis = np.eye(d) if D == "identity" else full_rank(draw, d, d)
    if D == "singular":
        basis[:, -1] = basis[:, 0]
    return Columns(f, point(draw, d), basis, upper)


def is_covered(case: Columns) -> bool:
    """H(x) ⪯ U for every x, and D is invertible."""
    return is_psd(case.U - case.f.hessian_bounds()[1]) and rank(case.D) == case.f.dim


def has_definite_bound(case: Columns) -> bool:
    """U ≻ 0."""
    return rank(case.U) == case.f.dim


def has_identity_columns(case: Columns) -> bool:
    """D = I."""
    return bool((identity(case.f.dim) == case.D).all())


def is_whitened(case: Columns) -> bool:
    """DᵀUD = I and H = U."""
    white = product(case.D.T, case.U, case.D) == identity(case.f.dim)
    return bool(white.all() and (case.H == case.U).all())


def meets_24(case: Columns, steps: int = 1) -> Statements:
    """Check the rate (24), unless H vanishes on every column of D."""
    if product(case.H, case.D).any():
        yield from meets_rate(case.run(steps), case.bound().lower)


@claim("corollary-1.update", columns(), assumes=[standard, is_covered, has_definite_bound])
def update(case: Columns) -> Statements:
    """(23): with probability dᵢᵀUdᵢ/tr DᵀUD, x₊ = x − (dᵢᵀg/L̂dᵢᵀHdᵢ)dᵢ."""
    run = case.run()
    listed = Law.of(sketches.weighted_columns(floats(case.D), floats(case.U)), case.f.dim, 1)
    given = floats(run.law.matrices)  # the code has only these, and D may have thirds
    yield about_code(equal(listed.matrices, given, "the law lists the columns of D"))
    probabilities = floats(listed.probabilities)
    yield about_code(near(probabilities, run.law.probabilities, 1e3 * SHORT_SUMS, "p"))
    for column, outcome in zip(case.D.T, run.outcomes, strict=True):
        if case.square(column) > 0:
            length = column @ case.g / (case.f.L_hat * case.square(column))
            yield equal(outcome.next, case.x - length * column, cite(23))
    yield core_follows(run)
    yield nontrivial(case.g)


@claim("corollary-1.rho", columns(), assumes=[standard, is_covered])
def rho_bound(case: Columns) -> Statements:
    """(73), (75): ρ(x) ≥ λ⁺_min(H^½DDᵀH^½)/tr DᵀUD."""
    run = case.run()
    surplus = run.G - case.D @ case.D.T / case.weights.sum()
    yield holds(is_psd(product(case.H, surplus, case.H)), "G ⪰ DDᵀ/tr DᵀUD on Range H")
    yield at_most(case.bound().lower, run.rho.upper, cite(75))


@claim(
    "corollary-1.rate",
    columns(MILD_QUADRATICS),
    pinned=[Columns(ROUND, [1, 1], I2, I2)],
    assumes=[on_a_quadratic, is_covered],
)
def rate(case: Columns) -> Statements:
    """(24): the linear rate with that bound for ρ. It is attained at H = U = D = I."""
    yield from meets_24(case, steps=3)
    if (case.U == case.H).all() and has_identity_columns(case):
        yield from attains_rate_if_round(case.run(steps=3), case.bound().lower)
    yield core_follows(case.run())


@claim(
    "corollary-1.without-definite-bound",
    columns(singular_quadratics(), U="hessian"),
    assumes=[on_a_quadratic, is_covered],
)
def rate_with_singular_bound(case: Columns) -> Statements:
    """(24) needs only U ⪰ H, and neither U ≻ 0 nor dᵢᵀHdᵢ ≠ 0."""
    yield from meets_24(case, steps=2)


@claim(
    "corollary-1.identity",
    columns(D="identity") | columns(QUADRATICS, U="hessian", D="identity"),
    assumes=[standard, is_covered, has_identity_columns],
)
def identity_columns(case: Columns) -> Statements:
    """With D = I, ρ(x) ≥ λ⁺_min(H)/tr U, and it is an equality if U = H."""
    rho, bound = case.run().rho, case.bound()
    yield at_most(bound.lower, rho.upper, "ρ ≥ λ⁺_min(H)/tr U")
    if (case.U == case.H).all():
        yield same_number(rho, bound, "ρ = λ⁺_min(H)/tr H")


@erratum(
    "corollary-1.equality",
    columns(D="identity"),
    Columns(parabola(), [1], [[1]], [[2]]),
    flaw="error",
    corrected="corollary-1.identity",
    account=Account(
        wrong="The remark after Corollary 1 gives λ⁺_min(H)/tr U as the value of ρ at D = I, "
        "but ρ can be larger.",
        right="It is a lower bound, with equality at U = H.",
        effect="Theorems 2 and 3 are not affected, and nor is the corollary, which needs only "
        "the bound.",
    ),
)
def identity_columns_as_printed(case: Columns) -> Statements:
    """With D = I, ρ(x) = λ⁺_min(H)/tr U, as the remark after Corollary 1 says."""
    if case.H.diagonal().all():
        yield same_number(case.run().rho, case.bound(), "ρ = λ⁺_min(H)/tr U")


@st.composite
def whitened(draw: DrawFn) -> Columns:
    """Draw a case on a quadratic with H = U and DᵀUD = I."""
    d = draw(st.integers(2, 4))
    B = exact(full_rank(draw, d, d) * (1 + np.abs(small_integers(draw, d))))
    return Columns(Quadratic(B @ B.T, [0] * d), point(draw, d), pinv(B.T), B @ B.T)


@claim("corollary-1.whitening", whitened(), assumes=[on_a_quadratic, is_whitened])
def whitening(case: Columns) -> Statements:
    """DᵀUD = I, as for D = U^−½, gives ρ = 1/d at H = U, and so does the bound of (24)."""
    yield equal(case.run().rho.lower, rational(1) / case.f.dim, "ρ = 1/d")
    yield equal(case.bound().lower, rational(1) / case.f.dim, "λ⁺_min(H^½DDᵀH^½)/tr DᵀUD = 1/d")


@necessity("corollary-1.needs-weights", uneven_coordinates(), UNEVEN_COORDINATES)
def rate_with_other_weights(case: RandomIterate) -> Statements:
    """(24) at D = I and U = H, with other probabilities than those prescribed."""
    yield from meets_rate(case, least_positive_eigenvalue(case.H).lower / case.H.trace())


@necessity(
    "corollary-1.needs-upper-bound",
    columns(MILD_QUADRATICS, U="half"),
    Columns(ROUND, [1, 0], I2, [["1/2", 0], [0, "1/2"]]),
)
def rate_without_upper_bound(case: Columns) -> Statements:
    """(24), without H ⪯ U."""
    yield from meets_24(case)


@necessity(
    "corollary-1.needs-invertible",
    columns(MILD_QUADRATICS, D="singular"),
    Columns(ROUND, [0, 1], [[1, 1], [0, 0]], I2),
)
def rate_without_invertible(case: Columns) -> Statements:
    """(24), for singular D."""
    yield from meets_24(case)
