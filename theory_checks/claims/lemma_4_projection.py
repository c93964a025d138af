"""Lemma 4: a step of RSN is Newton's step, projected onto the range of the sketch."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
from flint import fmpz_mpoly_ctx
from numpy.random import Generator

from theory_checks._support.equations import cite
from theory_checks._support.rationals import Matrix
from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import SLOPED_FLAT, parabola
from theory_checks.claims.shared.proving import ASSUMPTION_3, H, L, P, S, g, n, proved, step
from theory_checks.engine.claim import Statements, claim, erratum, necessity
from theory_checks.engine.relations import equal, holds, nontrivial
from theory_checks.engine.settings import Profile
from theory_checks.oracles.exact import in_range, product
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import sketched_iterates

STATEMENT = PaperStatement(
    "lemma-4",
    about="it is a projected Newton step",
    parts=[
        Part(
            "Lemma 4", ["idempotent", "orthogonal", "range", "whole-range", "newton-system", "step"]
        )
    ],
)


# The search


@claim("lemma-4.projection", sketched_iterates())
def is_a_projection(case: SketchedIterate) -> Statements:
    """(7): P = S(SᵀHS)†SᵀH projects onto Range S up to Null H, orthogonally in the H-seminorm."""
    H, S, P = case.H, case.S, product(case.K, case.H)
    yield equal(product(P, P), P, "P² = P")
    yield equal(product(H, P), product(P.T, H), "HP = PᵀH")
    yield equal(product(H, P, S), product(H, S), "P fixes Range S, up to Null H")
    yield holds(in_range(P, S), "Range P ⊂ Range S")
    yield core_steps_to(case, case.next)
    yield nontrivial(P)


@claim("lemma-4.newton-step", sketched_iterates())
def projects_the_newton_step(case: SketchedIterate) -> Statements:
    """(8), (9): Hn = −g, and x₊ = x + Pn/L̂."""
    projected = case.x + case.K @ (case.H @ case.n) / case.f.L_hat
    yield equal(case.H @ case.n, -case.g, cite(9))
    yield equal(case.next, projected, cite(8))
    yield core_steps_to(case, projected)
    yield nontrivial(case.decrement)


@erratum(
    "lemma-4.proof-sign",
    sketched_iterates(),
    SketchedIterate(parabola(), [1], [[1]]),
    flaw="typo",
    corrected="lemma-4.newton-step",
)
def last_line_of_the_proof(case: SketchedIterate) -> Statements:
    """Pn = +S(SᵀHS)†Sᵀg, the last line of the proof."""
    yield equal(case.K @ case.H @ case.n, case.K @ case.g, "Pn = S(SᵀHS)†Sᵀg")


@necessity("lemma-4.needs-range", None, SketchedIterate(SLOPED_FLAT, [0, 0], [[1], [1]]))
def projects_without_range(case: SketchedIterate) -> Statements:
    """(8), with neither Assumption 1 nor Assumption 2."""
    yield equal(case.next, case.x + case.K @ case.H @ case.n / case.f.L_hat, cite(8))


# The proof


PROOFS = [
    proved("lemma-4.idempotent", "(7): P² = P, for P = S(SᵀHS)†SᵀH.", P @ P == P),
    proved(
        "lemma-4.orthogonal",
        "HP = PᵀH: the projection is orthogonal in the H-seminorm.",
        H @ P == P.T @ H,
    ),
    proved("lemma-4.range", "HPS = HS: P keeps Range S, up to Null H.", H @ P @ S == H @ S),
    proved("lemma-4.whole-range", "With Assumption 3, PS = S.", P @ S == S, [ASSUMPTION_3]),
    proved("lemma-4.newton-system", "(9): Hn = −g.", H @ n == -g),
    proved("lemma-4.step", "(8): x₊ − x = Pn/L̂.", step == P @ n / L),
]


# A second proof at small sizes, in which the entries of H and S are variables of polynomials


def sizes_and_ranks(profile: Profile, rng: Generator) -> Iterator[tuple[int, ...]]:
    """Yield d, s, and the ranks of S and of H."""
    for d, s in ((1, 1), (2, 1), (2, 2), (3, 1), (3, 2)):
        yield from itertools.product([d], [s], range(1, s + 1), range(1, d + 1))


@claim("lemma-4.proof", sizes_and_ranks, evidence="symbolic")
def projection_identities(sizes: tuple[int, ...]) -> Statements:
    """P² = P, HP = PᵀH and HPS = HS, for generic H and S of every rank with d ≤ 3 and s ≤ 2.
    PS = S holds just where rank H ≥ rank S, which for these is Assumption 3.
    """
    # A saved case may leave out the rank of H, which is then d.
    d, s, rank_S, rank_H = sizes if len(sizes) == 4 else (*sizes, sizes[0])
    letters = iter(fmpz_mpoly_ctx.get(("a", 2 * d * d + s * s)).gens())

    def generic(rows: int, columns: int) -> Matrix:
        return np.fromiter(letters, dtype=object, count=rows * columns).reshape(rows, columns)

    A = generic(d, rank_H)
    H = np.triu(A) + np.triu(A, 1).T if rank_H == d else A @ A.T
    S = generic(d, s) if rank_S == s else generic(d, rank_S) @ generic(rank_S, s)
    M = S.T @ H @ S
    numerator, denominator = polynomial_pinv(M, min(rank_S, rank_H))
    P = S @ numerator @ S.T @ H  # still to be divided by the denominator

    def is_zero(difference: Matrix) -> bool:
        return all(entry.is_zero() for entry in difference.flat)

    penrose = (
        M @ numerator @ M - M * denominator,
        numerator @ M @ numerator - numerator * denominator,
        M @ numerator - numerator @ M,
    )
    yield holds(not is_zero(denominator) and all(map(is_zero, penrose)), "Penrose's equations")
    yield holds(is_zero(P @ P - P * denominator), "P² = P")
    yield holds(is_zero(H @ P - P.T @ H), "HP = PᵀH")
    yield holds(is_zero(H @ (P @ S - S * denominator)), "HPS = HS")
    yield equal(
        is_zero(P @ S - S * denominator), rank_H >= rank_S, "PS = S just when rank H ≥ rank S"
    )


def polynomial_pinv(M: Matrix, rank: int) -> tuple[Matrix, Matrix]:
    """Return M† as a numerator and a scalar denominator, for symmetric M.

    At rank 1 it is M/(tr M)². At rank 2, M is 2 × 2, and it is the adjugate over the determinant.
    """
    boxed = partial(np.fromiter, dtype=object)  # numpy would take a bare polynomial for a list
    if rank == 1:
        return M, boxed([M.trace() ** 2])
    adjugate = boxed([M[1, 1], -M[0, 1], -M[1, 0], M[0, 0]]).reshape(2, 2)
    return adjugate, boxed([M[0, 0] * M[1, 1] - M[0, 1] * M[1, 0]])
