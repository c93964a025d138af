"""Lemma 5: three optimisation problems, each of which has the step as its solution."""

import numpy as np

from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks._support.rationals import Matrix, Vector
from theory_checks.claims.agreement import core_steps_to
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import E1, I2, ROUND, TROUGH, parabola
from theory_checks.claims.shared.proving import (
    ASSUMPTION_3,
    H,
    K,
    L,
    S,
    g,
    model,
    n,
    norm,
    proved,
    step,
    u,
    z,
)
from theory_checks.engine.claim import Account, Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, equal, holds, nontrivial, show
from theory_checks.oracles.exact import in_range, null_basis, pinv, product, rank
from theory_checks.oracles.expectations import preserves_null_space
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import (
    null_sketched_iterates,
    range_sketched_iterates,
    sketched_iterates,
    square_sketched_iterates,
)
from theory_checks.strategies.preconditions import standard

STATEMENT = PaperStatement(
    "lemma-5",
    about="three other ways to define that step",
    parts=[
        Part(
            "Lemma 5: the subspace's minimiser, (10) and (11)", ["minimum", "only-minimum", "value"]
        ),
        Part("Lemma 5, corrected: the nearest point, (12)", ["nearest", "only-nearest"]),
        Part(
            "Lemma 5, corrected: the sketched system, (13)",
            ["solves", "shortest", "all-shortest", "least-norm"],
        ),
    ],
)


# The search


def nearest_in_subspace(case: SketchedIterate, target: Vector) -> Vector:
    """Return a point of x + Range S nearest to `target` in ‖·‖_H, by its normal equations."""
    S, HS = case.S, product(case.H, case.S)
    return case.x + S @ (pinv(product(S.T, HS)) @ ((target - case.x) @ HS))


def ties_in_subspace(case: SketchedIterate) -> Matrix:
    """Return, as columns, the moves in Range S along which T and any distance in H stay level."""
    return case.S @ null_basis(product(case.S.T, case.H, case.S))


def rivals(case: SketchedIterate) -> list[Vector]:
    """Return other points of x + Range S: x itself, and x₊ ± each column."""
    return [case.x, *(case.next + case.S.T), *(case.next - case.S.T)]


def is_within_a_singular_range(case: SketchedIterate) -> bool:
    """H is singular, and Range S ⊂ Range H."""
    return rank(case.H) < case.f.dim and in_range(case.S, case.H)


def minimises_the_model(case: SketchedIterate) -> Statements:
    """Check that x₊ solves (10), with the value (11)."""
    step = case.next - case.x
    yield holds(in_range(step, case.S), "x₊ ∈ x + Range S")
    yield equal(case.f.L_hat * step @ case.H @ case.S, -case.g @ case.S, "T is stationary there")
    yield equal(case.T(case.next), case.value - case.decrement / (2 * case.f.L_hat), cite(11))
    yield core_steps_to(case, case.next)
    yield nontrivial(case.decrement)


def solves_the_sketched_system(case: SketchedIterate) -> Statements:
    """Check that x₊ solves (13)."""
    step, system = case.next - case.x, product(case.S.T, case.H)
    yield equal(system @ step, -case.g @ case.S / case.f.L_hat, "x₊ is feasible")
    for move in null_basis(system).T:  # every other feasible point is x₊ plus a sum of these
        yield equal(step @ case.H @ move, 0, "the step is H-orthogonal to feasible moves")
        yield at_most(case.square(step), case.square(step + move), "x₊ is nearest")
    yield nontrivial(case.decrement)


@claim("lemma-5.subspace", sketched_iterates())
def subspace_minimiser(case: SketchedIterate) -> Statements:
    """(10), (11): x₊ alone minimises T on x + Range S, to f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂."""
    if preserves_null_space(case.H, case.S):
        yield from minimises_the_model(case)
        yield holds(not ties_in_subspace(case).any(), "every minimising λ gives x₊")


@erratum(
    "lemma-5.transpose",
    square_sketched_iterates(),
    SketchedIterate(ROUND, [1, 0], [[0, -1], [1, 0]]),
    flaw="typo",
    corrected="lemma-5.subspace",
)
def model_value_as_printed(case: SketchedIterate) -> Statements:
    """(11) with S(SᵀHS)†S, which lacks a transpose and is defined only for square S."""
    printed = product(case.S, pinv(product(case.S.T, case.H, case.S)), case.S)
    lowest = case.value - case.g @ printed @ case.g / (2 * case.f.L_hat)
    yield equal(case.T(case.next), lowest, "T(x₊, x) = f(x) − gᵀS(SᵀHS)†Sg/2L̂")


@claim("lemma-5.projection", sketched_iterates())
def projects_newtons_point(case: SketchedIterate) -> Statements:
    """(12), corrected: x₊ is the point of x + Range S nearest to x + n/L̂ in the H-seminorm."""
    if preserves_null_space(case.H, case.S):
        target = case.x + case.n / case.f.L_hat
        yield holds(in_range(case.next - case.x, case.S), "x₊ ∈ x + Range S")
        least = case.square(case.next - target)
        for rival in rivals(case):
            # The distance is quadratic, so this at x₊ ± each column leaves no nearer point at all.
            surplus = case.square(rival - target) - least
            apart = case.square(rival - case.next)
            yield equal(surplus, apart, "a rival z is farther by ‖z − x₊‖²_H, in squares")
            yield holds(surplus > 0 or (rival == case.next).all(), "no other point is as near")
        yield core_steps_to(case, case.next)
        yield nontrivial(case.decrement)


@erratum(
    "lemma-5.sign",
    sketched_iterates(),
    SketchedIterate(parabola(), [1], [[1]]),
    flaw="error",
    corrected="lemma-5.projection",
    account=Account(
        wrong="(12) projects x − n/L̂, which lies uphill of x, and so does not give the step of "
        "Algorithm 1.",
        right="It must project x + n/L̂. A second slip of sign in the proof hides the first.",
        effect="Theorems 2 and 3 are not affected: their proofs do not use (12).",
    ),
)
def projection_as_printed(case: SketchedIterate) -> Statements:
    """(12): x₊ is the point of x + Range S nearest to x − n/L̂."""
    if preserves_null_space(case.H, case.S):
        nearest = nearest_in_subspace(case, case.x - case.n / case.f.L_hat)
        yield equal(case.next, nearest, "x₊ is the point of x + Range S nearest to x − n/L̂")


@claim("lemma-5.sketch-and-project", sketched_iterates())
def sketch_and_project(case: SketchedIterate) -> Statements:
    """(13): x₊ is nearest to x among the solutions of SᵀH(z − x) = −Sᵀg/L̂."""
    if preserves_null_space(case.H, case.S):
        yield from solves_the_sketched_system(case)
        yield core_steps_to(case, case.next)


@claim(
    "lemma-5.least-norm", range_sketched_iterates(), assumes=[standard, is_within_a_singular_range]
)
def least_norm_solution(case: SketchedIterate) -> Statements:
    """All of x₊ + Null H solves (13). If Range S ⊂ Range H, x₊ − x is the shortest such step."""
    yield from solves_the_sketched_system(case)
    yield holds(in_range(case.next - case.x, case.H), "the step is orthogonal to Null H")
    yield core_steps_to(case, case.next + null_basis(case.H)[:, 0])


@erratum(
    "lemma-5.uniqueness",
    sketched_iterates() | range_sketched_iterates(),
    SketchedIterate(TROUGH, [1, 0], E1),
    flaw="error",
    corrected="lemma-5.least-norm",
    account=Account(
        wrong="Lemma 5 says that (13) has one solution if Range S ⊂ Range H, but any vector of "
        "Null H can be added to it.",
        right="The solutions are x₊ + Null H, and x₊ − x is the shortest step among them.",
        effect="Theorems 2 and 3 are not affected: their proofs do not use (13).",
    ),
)
def unique_solution(case: SketchedIterate) -> Statements:
    """If Range S ⊂ Range H, then x₊ is the only solution of (13)."""
    if in_range(case.S, case.H) and case.decrement:
        step = case.next - case.x
        for rival in step + null_basis(case.H).T:
            feasible = not np.any((rival - step) @ case.H @ case.S)
            ties = feasible and case.square(rival) == case.square(step)
            got = f"{show(case.x + rival)} is another"
            yield holds(not ties, f"x₊ = {show(case.next)} is the only solution", got)


@claim("lemma-5.without-assumption-3", null_sketched_iterates())
def viewpoints_without_assumption_3(case: SketchedIterate) -> Statements:
    """Without Assumption 3, x₊ is still a solution of (10) and (13), and (11) still holds."""
    yield from minimises_the_model(case)
    yield from solves_the_sketched_system(case)
    yield nontrivial(not preserves_null_space(case.H, case.S))


@necessity("lemma-5.needs-assumption-3", sketched_iterates(), SketchedIterate(TROUGH, [1, 0], I2))
def any_minimiser_gives_the_step(case: SketchedIterate) -> Statements:
    """Every minimising λ in (10) gives x₊, without Assumption 3."""
    ties = ties_in_subspace(case)
    yield holds(not ties.any(), "one minimiser", f"T is level along {show(ties.T)}")


# The proof


inside = S @ a.vector("λ", "s")  # any step in Range S
SKETCHED_SYSTEM = S.T @ H @ z == -S.T @ g / L  # the constraint of (13), on a step z

PROOFS = [
    proved(
        "lemma-5.minimum",
        "(10): x₊ minimises T on x + Range S, with no Assumption 3.",
        model(step) <= model(inside),
    ),
    proved(
        "lemma-5.only-minimum",
        "(10): with Assumption 3, nothing else does.",
        inside == step,
        [ASSUMPTION_3, model(inside) <= model(step)],
    ),
    proved(
        "lemma-5.value",
        "(11): T(x₊, x) = f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂, with no Assumption 3.",
        model(step) == -norm(g, K) / (2 * L),
    ),
    proved(
        "lemma-5.nearest",
        "(12), corrected: no point of x + Range S is nearer to x + n/L̂, with no Assumption 3.",
        norm(step - n / L) <= norm(inside - n / L),
    ),
    proved(
        "lemma-5.only-nearest",
        "(12), corrected: with Assumption 3, none is as near.",
        inside == step,
        [ASSUMPTION_3, norm(inside - n / L) <= norm(step - n / L)],
    ),
    proved(
        "lemma-5.solves",
        "(13): x₊ + u solves the sketched system for any u in Null H, with no Assumption 3.",
        S.T @ H @ (step + u) == -S.T @ g / L,
        [H @ u == 0],
    ),
    proved(
        "lemma-5.shortest",
        "(13): no solution is nearer to x than those, in the H-seminorm.",
        norm(step + u) <= norm(z),
        [H @ u == 0, SKETCHED_SYSTEM],
    ),
    proved(
        "lemma-5.all-shortest",
        "(13), corrected: any that is as near lies in x₊ + Null H.",
        H @ (z - step) == 0,
        [SKETCHED_SYSTEM, norm(z) <= norm(step)],
    ),
    proved(
        "lemma-5.least-norm",
        "(13), corrected: if Range S ⊂ Range H, x₊ − x has the least Euclidean norm of them.",
        step.T @ step <= (step + u).T @ (step + u),
        [H @ a.pinv(H) @ S == S, H @ u == 0],
    ),
]
