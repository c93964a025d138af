"""Theorem 3: without μ̂, the mean gap falls like 1/k."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator, default_rng

import rsn_core
from rsn_core._support.arrays import Array
from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks._support.rationals import Rational, rational
from theory_checks.claims.agreement import core_follows
from theory_checks.claims.proof_status import INDUCTION, LINEARITY, STAYS_IN_Q, PaperStatement, Part
from theory_checks.claims.shared.examples import FULL, parabola
from theory_checks.claims.shared.long_runs import D, core_takes_the_same_steps, named_law
from theory_checks.claims.shared.notation import H, L, g, norm, z
from theory_checks.claims.shared.proving import nonnegative, proved
from theory_checks.claims.theorem_2_linear_rate.proof import (
    MEAN_DECREASE,
    SEES_ENOUGH,
    N,
    gap,
    next_gap,
    rho,
)
from theory_checks.direct import mapped
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Profile, Statements, claim, erratum, necessity, significance
from theory_checks.engine.relations import Measurement, at_most, nontrivial
from theory_checks.measures.batches import Batch
from theory_checks.measures.rates import SHOWN_POINTS, curves, rounded
from theory_checks.measures.rho import rho as estimate_rho
from theory_checks.measures.step_samples import StepSamples
from theory_checks.oracles.exact import identity, rank
from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import GLM, Quadratic
from theory_checks.oracles.moments import Moments
from theory_checks.oracles.statistics import mean_interval
from theory_checks.strategies.cases import Point, RandomIterate
from theory_checks.strategies.iterates import (
    QUADRATICS,
    misdeclared_quadratics,
    points,
    random_iterates,
)
from theory_checks.strategies.matrices import LargeHessian, coordinate_law
from theory_checks.strategies.preconditions import on_a_quadratic, some_steps, spanning

STATEMENT = PaperStatement(
    "theorem-3",
    about="without μ̂, it falls like 1/k",
    parts=[
        Part(
            "Theorem 3, also with k + 3 for k",
            proved=True,
            uses=["lemma-3.proved-", "theorem-2.proved-decrement", "theorem-2.proved-enough"],
            given=[
                STAYS_IN_Q,
                "the tangent inequality",
                LINEARITY,
                "Jensen's inequality",
                INDUCTION,
            ],
        )
    ],
)


# The search


RUNS = random_iterates(QUADRATICS, spanning=True, steps=(1, 6))
NEWTON_RUNS = mapped(
    RUNS, lambda c: RandomIterate(c.f, c.x, Law([1], [identity(c.f.dim)]), c.steps)
)


def radius_squared(case: RandomIterate) -> Rational:
    """R² of (17). On a quadratic, Q is the H-ball through x₀ about the minimiser."""
    return 2 * case.gap


def bound(case: RandomIterate) -> Rational:
    return 2 * case.f.L_hat * radius_squared(case) / (case.rho.lower * case.steps)


def meets_sharpened_bound(case: RandomIterate) -> Statements:
    """The bound itself would pass with a constant ten times too small.

    On a quadratic the gap is at most e^−u of the first, with u = kρ/L̂. That is ue^−u/4 ≤ 1/4e of
    the bound, and H = I comes as near to this as one likes.
    """
    sharpened = bound(case) / (4 * rational("2718/1000"))
    yield at_most(case.gaps[-1], sharpened, "E f(x_k) − f* ≤ (2L̂R²/ρk)/4e")
    yield nontrivial(case.gap)


def is_newton(case: RandomIterate) -> bool:
    """Every S is invertible."""
    return all(rank(S) == case.f.dim for S in case.law.matrices)


# At k = d the sharpened bound is nearly reached.
FIVE_COORDINATES = RandomIterate(Quadratic(identity(5), [0] * 5), [1] * 5, coordinate_law(5), 5)


@claim(
    "theorem-3.rate",
    RUNS,
    pinned=[FIVE_COORDINATES],
    assumes=[on_a_quadratic, spanning, some_steps],
)
def sublinear_rate(case: RandomIterate) -> Statements:
    """E f(x_k) − f* ≤ 2L̂R²/ρk for k ≥ 1. It is tried on quadratics, and held to 1/4e of that."""
    yield from meets_sharpened_bound(case)
    yield core_follows(case)


@claim("theorem-3.decrease", random_iterates(spanning=True))
def decrease(case: RandomIterate) -> Statements:
    """(52), (55): ρ(x)‖g‖²_H† ≤ 2L̂(f(x) − E f(x₊))."""
    promised = case.rho.lower * case.newton_decrement
    yield at_most(promised, 2 * case.f.L_hat * case.expected_decrease, cite(52))
    yield core_follows(case)
    yield nontrivial(promised)


FAR_UP_A_SLOPE = Point(GLM([[1], [1]], [1, -1], "logistic", "1/65536"), [64])


@claim("theorem-3.gap", points(), pinned=[FAR_UP_A_SLOPE])
def gap_by_radius(case: Point) -> Statements:
    """(58): f(x) − f* ≤ ‖g‖_H† ‖x − x*‖_H. Quadratics reach half of it, and a GLM nearly all."""
    if case.gap > 0:
        distance = case.square(case.x - case.f.minimizer)
        yield at_most(
            case.gap**2, case.newton_decrement * distance, "(f(x) − f*)² ≤ ‖g‖²_H†‖x − x*‖²_H"
        )


@claim("theorem-3.recurrence", RUNS, assumes=[on_a_quadratic])
def recurrence(case: RandomIterate) -> Statements:
    """(59), (60): cδ_k² ≤ δ_k − δ_k₊₁ and c ≤ 1/δ_k₊₁ − 1/δ_k, for the mean gap δ and c = ρ/2L̂R².
    It is tried on quadratics, and held to four times that c, which they attain.
    """
    if case.gap > 0:
        c = 4 * case.rho.lower / (2 * case.f.L_hat * radius_squared(case))
        for before, after in zip(case.gaps, case.gaps[1:], strict=False):
            yield at_most(c * before**2, before - after, cite(59))
            if after > 0:
                yield at_most(c, 1 / after - 1 / before, cite(60))
        yield core_follows(case)


@claim("theorem-3.newton", NEWTON_RUNS, assumes=[on_a_quadratic, is_newton, some_steps])
def newton_complexity(case: RandomIterate) -> Statements:
    """Newton's method reaches ε within 2L̂R²/ε steps; on quadratics, within 1/4e of that."""
    yield from meets_sharpened_bound(case)
    yield core_follows(case)


@erratum(
    "theorem-3.radius",
    NEWTON_RUNS,
    RandomIterate(Quadratic([[4096]], [0], 2), [1], FULL),
    flaw="typo",
    corrected="theorem-3.newton",
)
def newton_complexity_as_printed(case: RandomIterate) -> Statements:
    """Newton's method needs O(L̂R/ε) steps; here 2L̂R/ε. Scaling f up defeats any constant."""
    printed = (2 * case.f.L_hat / case.steps) ** 2 * radius_squared(case)
    yield at_most(case.gaps[-1] ** 2, printed, "(f(x_k) − f*)² ≤ (2L̂R/k)²")


@necessity(
    "theorem-3.needs-smoothness",
    random_iterates(misdeclared_quadratics(("1/4", "3/4")), spanning=True),
    RandomIterate(parabola("1/4"), [1], FULL),
)
def rate_without_smoothness(case: RandomIterate) -> Statements:
    """Theorem 3, without (3)."""
    yield at_most(case.gaps[-1], bound(case), "E f(x_k) − f* ≤ 2L̂R²/ρk")


# The proof, which goes on from that of Theorem 2 and has its scalars


radius, c, k = a.positive("R²"), a.positive("c"), a.positive("k")
RECURRENCE = next_gap <= gap - c * gap**2

PROOFS = [
    proved(
        "theorem-3.gap",
        "(58): if f(x) − f* ≤ gᵀ(x − x*), as for a convex f, and ‖x − x*‖_H ≤ R, then "
        "(f(x) − f*)² ≤ R²‖g‖²_H†.",
        gap**2 <= radius * norm(g, a.pinv(H)),
        [gap <= g.T @ z, norm(z) <= radius],
    ),
    proved(
        "theorem-3.recurrence",
        "(59): (51), (58) and the mean of (48) give δ₊ ≤ δ − cδ² for the gap δ, with c = ρ/2L̂R².",
        next_gap <= gap - rho / (2 * L * radius) * gap**2,
        [gap**2 <= radius * N, SEES_ENOUGH, MEAN_DECREASE],
    ),
    proved(
        "theorem-3.first-step",
        "From any start, that gives δ₊ ≤ 1/4c: the bound 1/c(k + 3) at k = 1.",
        next_gap <= 1 / (4 * c),
        [RECURRENCE],
    ),
    proved(
        "theorem-3.induction",
        "It takes δ ≤ 1/c(k + 3) to δ₊ ≤ 1/c(k + 4). So Theorem 3 holds with k + 3 in place of k.",
        next_gap <= 1 / (c * (k + 4)),
        [gap <= 1 / (c * (k + 3)), RECURRENCE],
    ),
    proved(
        "theorem-3.as-printed",
        "That bound is below the paper's 1/ck.",
        1 / (c * (k + 3)) <= 1 / (c * k),
    ),
]


@claim("theorem-3.proof", pinned=[None], evidence="symbolic")
def printed_induction(_: None) -> Statements:
    """(60), (61): cδ_k² ≤ δ_k − δ_k₊₁ gives δ_k ≤ 1/ck, by induction on 1/δ_k."""
    import sympy

    after, fall, first, k = sympy.symbols("after fall first k", positive=True)
    surplus = sympy.Symbol("surplus", nonnegative=True)
    before = after + fall
    c = fall / before**2 / (1 + surplus)  # every c that (59) allows
    yield nonnegative(1 / after - 1 / before - c, cite(60))
    inverse_gap = 1 / first + k * c + surplus  # every 1/δ_k that k sums of (60) allow
    yield nonnegative(1 / (c * k) - 1 / inverse_gap, cite(61))


# The measurement, on a problem so ill-conditioned that the gap long falls like 1/k


CONDITION, SIZE = 3000, 16
LEAST_RUNS = 24  # with which a frozen solver shows soonest
FIRST_STEP = 4  # of the stretch; before it, the start still shows


@dataclass(frozen=True, eq=False)
class SlowRuns(Case, tag="slow-runs"):
    runs: int
    seed: int

    def verify(self) -> None:
        self.require_between("runs", 1, 10_000)


def slow_runs(profile: Profile, rng: Generator) -> Iterator[SlowRuns]:
    yield SlowRuns(max(LEAST_RUNS, profile.samples(LEAST_RUNS)), int(rng.integers(2**32)))


def sublinear_bound(rho: float, steps: Array) -> Array:
    """2L̂R²/ρk as a share of the first gap, at L̂ = 1. On a quadratic, R² is twice that gap."""
    return 4 / (rho * steps)


@claim("theorem-3.measured", slow_runs, evidence="statistical", about_code=True)
def measured_sublinear_rate(case: SlowRuns) -> Statements:
    """On runs whose mean gap falls like 1/k for hundreds of steps, it is at most 2L̂R²/ρk, as is
    the exact mean. They are on a quadratic, so both are held to 1/4e of that.
    """
    rng, spectrum = default_rng(case.seed), LargeHessian(0, D, D, CONDITION)
    f = rsn_core.Quadratic(spectrum.H)
    law, s = named_law("finite", f.H, SIZE)
    x0 = spectrum.B / np.linalg.norm(spectrum.B, axis=0) @ rng.choice([-1, 1], D)
    least = estimate_rho(f.H, law, s).estimate
    steps = math.ceil(1.1 / least)

    batch = Batch(f.H, x0, law, s, rng)
    paths = StepSamples(batch(case.runs, steps))
    yield from core_takes_the_same_steps(f, batch, line_search=False)

    k = np.unique(np.geomspace(1, steps, SHOWN_POINTS).round().astype(int))
    assert law.support is not None
    mean_gaps = Moments(f.H, law.support(D, s), length=1.0).mean_gaps(x0)
    exact = np.fromiter(mean_gaps, float, steps + 1)[k]
    bound, level = sublinear_bound(least, k), significance() / len(k)
    sharpened = bound / (4 * math.e)
    for step, mean, most in zip(k, exact, sharpened, strict=True):
        statement = f"E f(x_k) − f* ≤ (2L̂R²/ρk)/4e, at k = {step}"
        yield at_most(mean_interval(paths.gaps[:, step], level).lower, most, statement)
        yield at_most(mean, most, statement)

    stretch = (k >= FIRST_STEP) & (k <= 0.3 / least)
    observed = paths.gaps[:, k].mean(axis=0)
    slope = float(np.polyfit(np.log(k[stretch]), np.log(observed[stretch]), 1)[0])
    row = {"problem": f"condition {CONDITION:,.0f}", "sketch": "finite", "d": D, "s": s}
    row |= {"rho": least, "runs": case.runs, "steps": steps, "slope": slope}
    row |= {"stretch": f"{FIRST_STEP} to {k[stretch][-1]}", "caution": float((bound / exact).min())}
    shown = curves(paths, k) | {"exact": rounded(exact), "bound": rounded(bound)}
    yield Measurement("sublinear", row | {"curves": shown})
    shows_a_frozen_solver = mean_interval(np.ones(case.runs), level).lower > sharpened[-1]
    yield nontrivial(shows_a_frozen_solver and -1.5 < slope < -0.5)
