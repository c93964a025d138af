"""Lemmas 9 and 10: the minimisers of a quadratic in a seminorm, and the null space of WᵀGW."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks._support.rationals import Rational, Vector, exact
from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.proving import H, g, model, n, norm, proved, u, z
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import at_most, equal, holds, nontrivial
from theory_checks.oracles.exact import (
    identity,
    in_range,
    is_psd,
    null_basis,
    pinv,
    rank,
    same_range,
)
from theory_checks.oracles.functions import Quadratic
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import singular_quadratics
from theory_checks.strategies.matrices import one_of, psd_hessians, small_integers

STATEMENTS = [
    PaperStatement(
        "lemma-9",
        about="the minimisers of a singular quadratic",
        parts=[Part("Lemma 9", ["minimum", "value", "solutions", "only-solutions", "least-norm"])],
    ),
    PaperStatement(
        "lemma-10",
        about="the null space and range of WᵀGW",
        parts=[Part("Lemma 10", ["null-space", "range"])],
    ),
]


# Lemma 9: the search

HESSIANS = psd_hessians()
MILD_HESSIANS = psd_hessians(extreme=False)


@st.composite
def models(draw: DrawFn, without: str = "") -> Values:
    """Draw the data of (29) and a rival point z, less the hypothesis that is named."""
    H = draw(MILD_HESSIANS if without else HESSIANS)
    d = len(H)
    if without == "symmetry":
        skew = np.triu(small_integers(draw, d, d), 1)
        H = H + skew - skew.T
    w = exact(small_integers(draw, d))
    g = w if without == "range" else exact(H) @ w
    c = one_of(draw, 1, -1) if without == "sign" else one_of(draw, 1, 2, "1/2", 3)
    return Values(H=H, g=g, c=c, y=small_integers(draw, d), z=small_integers(draw, d))


def is_a_model(case: Values) -> bool:
    """H is symmetric and semidefinite, g ∈ Range H, and c > 0."""
    return is_psd(case.H) and in_range(case.g, case.H) and case.c > 0


def objective(case: Values, x: Vector) -> Rational:
    """Return gᵀ(x − y) + c‖x − y‖²_H/2, the quadratic of (29)."""
    p = x - case.y
    return case.g @ p + case.c * (p @ case.H @ p) / 2


def minimiser_31(case: Values) -> Vector:
    """Return y − H†g/c, the minimiser (31)."""
    return case.y - pinv(case.H) @ case.g / case.c


def beats_the_rival(case: Values) -> Statements:
    """Check that (31) does no worse than the case's point z."""
    yield at_most(
        objective(case, minimiser_31(case)),
        objective(case, case.z),
        "y − H†g/c does no worse than z",
    )


@claim("lemma-9.solutions", models(), assumes=[is_a_model])
def solution_set(case: Values) -> Statements:
    """(30): the minimisers of gᵀ(x − y) + c‖x − y‖²_H/2 are H†(Hy − g/c) + Null H."""
    offset = case.z - pinv(case.H) @ (case.H @ case.y - case.g / case.c)
    excess = objective(case, case.z) - objective(case, case.z - offset)
    yield equal(excess, case.c * (offset @ case.H @ offset) / 2, "the excess is c‖z − x̂‖²_H/2")
    yield nontrivial(case.g)


@claim("lemma-9.minimum", models(), assumes=[is_a_model])
def particular_solution(case: Values) -> Statements:
    """(31), (33): y − H†g/c is a minimiser, and the minimum is −‖g‖²_H†/2c."""
    yield from beats_the_rival(case)
    minimum = -case.g @ pinv(case.H) @ case.g / (2 * case.c)
    yield equal(objective(case, minimiser_31(case)), minimum, cite(33))
    yield nontrivial(case.g)


@claim("lemma-9.least-norm", models(), assumes=[is_a_model])
def least_norm_solution(case: Values) -> Statements:
    """(32): H†(Hy − g/c) is the minimiser of least norm."""
    least, other = pinv(case.H) @ (case.H @ case.y - case.g / case.c), minimiser_31(case)
    yield equal(objective(case, least), objective(case, other), "H†(Hy − g/c) is a minimiser")
    yield holds(in_range(least, case.H), "H†(Hy − g/c) is orthogonal to Null H")
    yield at_most(least @ least, other @ other, "‖H†(Hy − g/c)‖² ≤ ‖y − H†g/c‖²")
    yield nontrivial(least)


@necessity("lemma-9.needs-range", models("range"), Values(H=[[0]], g=[1], c=1, y=[0], z=[-1]))
def minimiser_without_range(case: Values) -> Statements:
    """(31) is a minimiser, without g ∈ Range H."""
    yield from beats_the_rival(case)


@necessity("lemma-9.needs-sign", models("sign"), Values(H=[[1]], g=[0], c=-1, y=[0], z=[1]))
def minimiser_without_sign(case: Values) -> Statements:
    """(31) is a minimiser, without c > 0."""
    yield from beats_the_rival(case)


@necessity(
    "lemma-9.needs-symmetry",
    models("symmetry"),
    Values(H=[[1, 1], [-1, 1]], g=[1, 0], c=1, y=[0, 0], z=[-1, 0]),
)
def minimiser_without_symmetry(case: Values) -> Statements:
    """(31) is a minimiser, for H that is semidefinite but not symmetric."""
    yield from beats_the_rival(case)


# Lemma 9: the proof, in which z stands for x − y


c = a.positive("c")
y = a.vector("y", "d")
least_norm = a.pinv(H) @ (H @ y - g / c)  # (32)

LEMMA_9_PROOFS = [
    proved(
        "lemma-9.minimum",
        "(31): y − H†g/c minimises gᵀ(x − y) + c‖x − y‖²_H/2.",
        model(n / c, c) <= model(z, c),
    ),
    proved(
        "lemma-9.value",
        "(33): the minimum is −‖g‖²_H†/2c.",
        model(n / c, c) == -norm(g, a.pinv(H)) / (2 * c),
    ),
    proved(
        "lemma-9.solutions",
        "(30): all of H†(Hy − g/c) + Null H attains it.",
        model(least_norm + u - y, c) == model(n / c, c),
        [H @ u == 0],
    ),
    proved(
        "lemma-9.only-solutions",
        "(30): nothing else does.",
        H @ (y + z - least_norm) == 0,
        [model(z, c) <= model(n / c, c)],
    ),
    proved(
        "lemma-9.least-norm",
        "(32): H†(Hy − g/c) is the shortest of them.",
        least_norm.T @ least_norm <= (least_norm + u).T @ (least_norm + u),
        [H @ u == 0],
    ),
]


# Lemma 10: the search


@st.composite
def factors(draw: DrawFn, without: str = "") -> Values:
    """Draw G and W with (35), less the hypothesis that is named."""
    is_singular = one_of(draw, *(True,) * 7, False)
    G = draw(singular_quadratics()).H if is_singular else draw(HESSIANS)
    if without == "sign":
        G = exact(G) - exact(2 * np.diag(np.abs(small_integers(draw, len(G), bound=1))))
    Z = exact(small_integers(draw, len(G), draw(st.integers(1, 4))))
    return Values(G=G, W=Z if without == "range" else exact(G) @ Z)


def is_semidefinite(case: Values) -> bool:
    """G is symmetric and semidefinite."""
    return is_psd(case.G)


def meets_35(case: Values) -> bool:
    """Null G ⊂ Null Wᵀ."""
    return in_range(case.W, case.G)


def keeps_the_null_space(case: Values) -> Statements:
    """Check (36): Null W = Null WᵀGW."""
    inner = case.W.T @ case.G @ case.W
    yield holds(same_range(null_basis(case.W), null_basis(inner)), "Null W = Null WᵀGW")


@claim("lemma-10.null-space", factors(), assumes=[is_semidefinite, meets_35])
def null_space(case: Values) -> Statements:
    """(36), (37): if Null G ⊂ Null Wᵀ, then WᵀGW has the null space of W and the range of Wᵀ."""
    yield from keeps_the_null_space(case)
    yield holds(same_range(case.W.T, case.W.T @ case.G @ case.W), cite(37))
    origin = identity(len(case.G))[0] * 0
    step = SketchedIterate(Quadratic(case.G, origin), origin + 1, case.W)
    yield core_steps_to(step, step.next)
    yield nontrivial(0 < rank(case.G) < len(case.G) and case.W.any())


@claim("lemma-10.weakest-condition", factors("range"), assumes=[is_semidefinite])
def weakest_condition(case: Values) -> Statements:
    """(35) is more than is needed: (36) holds exactly when Null G meets Range W only in 0."""
    null = null_basis(case.G)
    apart = rank(np.column_stack([null, case.W])) == null.shape[1] + rank(case.W)
    kept = rank(case.W.T @ case.G @ case.W) == rank(case.W)
    yield equal(kept, apart, "Null W = Null WᵀGW just when Null G ∩ Range W = {0}")
    yield nontrivial(not in_range(case.W, case.G))


@necessity("lemma-10.needs-range", factors("range"), Values(G=[[0]], W=[[1]]))
def null_space_without_range(case: Values) -> Statements:
    """(36), without (35)."""
    yield from keeps_the_null_space(case)


@necessity("lemma-10.needs-sign", factors("sign"), Values(G=[[1, 0], [0, -1]], W=[[1], [1]]))
def null_space_without_sign(case: Values) -> Statements:
    """(36), for symmetric G that is not semidefinite."""
    yield from keeps_the_null_space(case)


# Lemma 10: the proof


G = a.psd("G", "d")
W = a.matrix("W", "d", "s")
v = a.vector("v", "s")
WGW = W.T @ G @ W
NESTED = G @ a.pinv(G) @ W == W  # Range W ⊂ Range G, which is (35)

LEMMA_10_PROOFS = [
    proved(
        "lemma-10.null-space",
        "(36): if Null G ⊂ Null Wᵀ, then WᵀGWv = 0 only where Wv = 0.",
        W @ v == 0,
        [NESTED, WGW @ v == 0],
    ),
    proved(
        "lemma-10.range",
        "(37): then Range Wᵀ lies in Range WᵀGW.",
        WGW @ a.pinv(WGW) @ W.T == W.T,
        [NESTED],
    ),
]
