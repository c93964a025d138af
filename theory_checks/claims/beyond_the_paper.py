"""Facts about the rate that the paper does not state."""

from collections.abc import Iterator

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core._support.arrays import dense
from rsn_core.sketches import history
from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks._support.rationals import Rational, Vector, exact, floats
from theory_checks.claims.agreement import core_follows, same_number
from theory_checks.claims.shared.proving import P_hat, R, S, proved, sketched_inverse
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements, claim, necessity
from theory_checks.engine.relations import Relation, about_code, at_most, equal, nontrivial, show
from theory_checks.oracles.exact import (
    Bracket,
    identity,
    largest_eigenvalue,
    least_positive_eigenvalue,
    least_ratio,
    pinv,
    product,
    rank,
)
from theory_checks.oracles.functions import Quadratic
from theory_checks.strategies.cases import Pair, RandomIterate, SketchedIterate
from theory_checks.strategies.iterates import QUADRATICS, SMALL_GLMS, pairs, random_iterates
from theory_checks.strategies.matrices import coordinate_law, one_of, psd_hessians
from theory_checks.strategies.preconditions import (
    draws_coordinates_uniformly,
    few_steps,
    on_a_quadratic,
    some_steps,
    standard,
)
from theory_checks.strategies.problems import quadratics

# The search


def worst_mean_gaps(case: RandomIterate) -> Iterator[Bracket]:
    """Yield the largest (E f(x_k) − f*)/(f(x₀) − f*) over all x₀, for k = 1, …, steps.

    A step maps the error e to Me, so the mean gap is eᵀAe/2, with A ← E[MᵀAM] from A = H.
    """
    maps = [identity(case.f.dim) - product(each.K, case.H) / case.f.L_hat for each in case.outcomes]
    A = case.H
    for _ in range(case.steps):
        A = case.law.mean(product(M.T, A, M) for M in maps)
        removed = least_ratio(case.H - A, case.H)
        yield Bracket(1 - removed.upper, 1 - removed.lower)


@claim("beyond.one-step-factor", random_iterates(QUADRATICS), assumes=[on_a_quadratic, some_steps])
def worst_factor(case: RandomIterate) -> Statements:
    """Beyond the paper: on a quadratic, one step leaves at most 1 − ρ(2 − 1/L̂)/L̂ of the gap on
    average, and from the worst start exactly that.
    """
    gain = (2 - 1 / case.f.L_hat) / case.f.L_hat
    factor = Bracket(1 - gain * case.rho.upper, 1 - gain * case.rho.lower)
    worst = next(worst_mean_gaps(case))
    yield same_number(worst, factor, "the worst factor = 1 − ρ(2 − 1/L̂)/L̂")
    yield at_most(case.gaps[1], factor.upper * case.gap, "E f(x₊) − f* ≤ that factor × the gap")
    yield core_follows(case)
    yield nontrivial(case.rho.lower)


FULL_STEPS = quadratics().map(lambda f: Quadratic(f.H, f.minimizer))


def takes_full_steps(case: RandomIterate) -> bool:
    """L̂ = 1."""
    return bool(case.f.L_hat == 1)


@claim(
    "beyond.floor",
    random_iterates(FULL_STEPS, spanning=True, steps=(1, 3)),
    assumes=[on_a_quadratic, takes_full_steps],
)
def floor_on_the_worst_gap(case: RandomIterate) -> Statements:
    """Beyond the paper: on a quadratic with L̂ = 1, some start has a mean gap of at least (1 − ρ)^2k
    of the first.

    Along the worst direction of E[P̂], the mean error shrinks by 1 − ρ. The rest is Jensen's.
    This is why measured progress so often settles at twice what Theorem 2 promises.
    """
    for k, worst in enumerate(worst_mean_gaps(case), start=1):
        floor = (1 - case.rho.upper) ** (2 * k)
        yield at_most(floor, worst.upper, f"(1 − ρ)^2k ≤ the worst mean gap, at k = {k}")
    yield core_follows(case)
    yield nontrivial(case.rho.upper < 1)


@st.composite
def coordinate_blocks(draw: DrawFn, *, definite: bool) -> RandomIterate:
    """Draw a start on a quadratic, with a law of two or more uniform coordinates."""
    H = draw(psd_hessians(min_dim=2, max_dim=5, min_rank=1, definite=definite))
    d = len(H)
    return RandomIterate(Quadratic(H, [0] * d), [1] * d, coordinate_law(d, draw(st.integers(2, d))))


def is_definite(case: RandomIterate) -> bool:
    """H is definite."""
    return rank(case.H) == case.f.dim


def gains_in_proportion(case: RandomIterate) -> Relation:
    """Check that s coordinates have at least s times the ρ of one."""
    single = RandomIterate(case.f, case.x, coordinate_law(case.f.dim))
    s = case.law.matrices.shape[2]
    return at_most(s * single.rho.lower, case.rho.upper, f"s·ρ(1) ≤ ρ(s), at s = {s}")


@claim(
    "beyond.block-size",
    coordinate_blocks(definite=True),
    assumes=[standard, is_definite, draws_coordinates_uniformly],
)
def larger_blocks_pay(case: RandomIterate) -> Statements:
    """Beyond the paper: ρ(s) ≥ s·ρ(1) for s uniform coordinates and a definite H (Qu, Richtárik,
    Takáč and Fercoq, SDNA, 2016).
    """
    yield gains_in_proportion(case)
    yield core_follows(case)


@necessity(
    "beyond.needs-definite",
    coordinate_blocks(definite=False),
    RandomIterate(Quadratic([[1, 1], [1, 1]], [0, 0]), [1, 1], coordinate_law(2, 2)),
)
def larger_blocks_on_any_hessian(case: RandomIterate) -> Statements:
    """Beyond the paper: ρ(s) ≥ s·ρ(1), without a definite H."""
    yield gains_in_proportion(case)


SHORT_RUNS = random_iterates(QUADRATICS | SMALL_GLMS, spanning=True, steps=(1, 2))


@st.composite
def inexact_runs(draw: DrawFn) -> Values:
    """Draw a start, with the length and the damping of its steps."""
    start = draw(SHORT_RUNS)
    length, damping = one_of(draw, "1/2", 1, "1/8"), one_of(draw, 0, "1/16", 2)
    return Values(start=start, length=length, damping=damping)


def is_short(case: Values) -> bool:
    """There are few enough sequences of sketches to list."""
    return few_steps(case.start)


def inexact_step(at: SketchedIterate, length: Rational, damping: Rational) -> Vector:
    """Return x₊ for a step that is shortened, damped, and rounded to floats."""
    M = product(at.S.T, at.H, at.S)
    damped = M + damping * M.trace() * identity(len(M))
    return exact(floats(at.x - at.S @ (pinv(damped) @ (at.g @ at.S)) * length / at.f.L_hat))


@claim("beyond.inexact", inexact_runs(), assumes=[standard, is_short])
def rate_of_inexact_steps(case: Values) -> Statements:
    """Beyond the paper: if each step lowers f by σ times gᵀS(SᵀHS)†Sᵀg/2L̂, Theorem 2 holds with σρ
    in place of ρ. It is tried on shortened and damped steps, over every sequence of one or two.
    """
    start = case.start
    shares = []  # of each step: its decrease, over that of (48)

    def step(at: SketchedIterate) -> Vector:
        after = inexact_step(at, case.length, case.damping)
        if at.decrement:
            shares.append((at.value - at.f.value(after)) * 2 * at.f.L_hat / at.decrement)
        return after

    gap = start.tree_gap(step)
    if (share := min(shares, default=0)) > 0:
        factor = 1 - share * start.least_rho * start.f.mu_hat / start.f.L_hat
        yield at_most(
            gap, factor**start.steps * start.gap, f"{cite(15)}, with σρ for σ = {show(share)}"
        )
        yield nontrivial(start.gap > 0)


# The guarantee for the sketch `history`, which has no ρ


@claim(
    "history.one-step", pairs(), pinned=[Pair(Quadratic([[1, 0], [0, 4]], [0, 0]), [4, 1], [4, 1])]
)
def kantorovich(case: Pair) -> Statements:
    """With `history`, f(x₊) − f* ≤ (1 − 4κμ̂/(κ + 1)²L̂)(f(x) − f*), for κ = λ_max/λ⁺_min of H.

    Range S holds g, so a step gains at least the gradient step's share of ‖g‖²_H†, and
    Kantorovich's inequality bounds that share.
    """
    d, gradient = case.f.dim, floats(case.g)
    S = history(
        d, min(d, 2), np.random.default_rng(0), gradient=gradient, directions=floats([case.p])
    )
    yield about_code(equal(dense(S)[:, 0], gradient, "the first column is g"))
    step = SketchedIterate(case.f, case.x, np.column_stack([case.g, S[:, 1:]]))
    kappa = largest_eigenvalue(case.H).upper / least_positive_eigenvalue(case.H).lower
    share = 4 * kappa / (kappa + 1) ** 2
    yield at_most(
        share * case.newton_decrement, step.decrement, "4κ‖g‖²_H†/(κ + 1)² ≤ gᵀS(SᵀHS)†Sᵀg"
    )
    promised = share * case.f.mu_hat / case.f.L_hat * case.gap
    yield at_most(
        promised, case.value - case.f.value(step.next), "f falls by 4κμ̂/(κ + 1)²L̂ of the gap"
    )
    yield nontrivial(case.gap > 0 and kappa > 1)


# The proof


Z = a.matrix("Z", "s", "t")


PROOFS = [
    proved(
        "beyond.monotone",
        "Beyond the paper: a sketch SZ gains no more than S, as its P̂ is no greater.",
        R @ sketched_inverse(S @ Z) @ R <= P_hat,
    ),
]
