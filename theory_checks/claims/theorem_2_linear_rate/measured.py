"""Theorem 2 beside long runs, for every sketch law and both algorithms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core import Quadratic, sketches
from theory_checks.claims.real_data import REAL_SETS, RIDGE_FOR_RATES, bundled
from theory_checks.claims.shared.long_runs import D, core_takes_the_same_steps, named_law
from theory_checks.data.claims import rate_size
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.measures.batches import Batch
from theory_checks.measures.glm_runs import logistic_samples
from theory_checks.measures.rates import (
    exact_rates,
    measured_rate,
    promise_limits,
    rate_stopping_rule,
    rate_title,
    rho_limits,
)
from theory_checks.measures.step_samples import gather
from theory_checks.oracles.logistic import Logistic
from theory_checks.strategies.matrices import LargeHessian

NAMES = (*sketches.LAWS, "weighted", "finite")
USUAL_RUNS = 300
MOST_STEPS = 400_000
MOST_SOLVER_STEPS = 80_000  # at any profile; only single columns need so many
RHO_SAMPLES = 4000


@cache
def quadratic(name: str) -> Quadratic:
    """Decaying spans a factor of 100. Singular has rank 3d/4, and L̂ = 2 halves its steps."""
    if name == "H = I":
        return Quadratic(np.eye(D))
    if name == "singular":
        return Quadratic(LargeHessian(0, D, 3 * D // 4, 1).H, L_hat=2)
    return Quadratic(LargeHessian(0, D, D, 100).H)


QUADRATICS = ("H = I", "decaying", "singular")
GENERATED = "logistic"


@cache
def generated() -> Logistic:
    """Correlated features, under a ridge at which L̂ is about 2."""
    rng = default_rng(0)
    X = rng.standard_normal((2 * D, D)) @ LargeHessian(1, D, D, 100).B.T
    return Logistic(X, np.sign(X @ rng.standard_normal(D) + rng.standard_normal(2 * D)), 0.3)


@dataclass(frozen=True, eq=False)
class Runs(Case, tag="runs"):
    problem: str
    law: str
    runs: int  # sets the effort; the runs go on until the interval is narrow enough
    seed: int
    line_search: bool = False

    def verify(self) -> None:
        # Stored cases may call the decaying spectrum "quadratic".
        self.require_among("problem", (*QUADRATICS, "quadratic", GENERATED, *REAL_SETS))
        self.require_among("law", NAMES)
        self.require_between("runs", 1, 100 * USUAL_RUNS)

    @property
    def effort(self) -> float:
        return self.runs / USUAL_RUNS

    def title(self, d: int, s: int) -> dict[str, Any]:
        return rate_title(self.problem, self.law, d, s, line_search=self.line_search)


def on_a_quadratic(case: Runs) -> Statements:
    f, rng, level = quadratic(case.problem), default_rng([case.seed, 1]), significance() / 2
    law, s = named_law(case.law, f.H, D // 4)
    found = rho_limits(law, f.H, s, case.seed, round(RHO_SAMPLES * max(case.effort, 0.5)), level)
    promised = promise_limits(found, f, fixed_hessian=True)
    aim = rate_stopping_rule(promised.lower, level, case.effort, MOST_STEPS)
    if (case.law, case.problem) == ("gaussian", "H = I"):
        aim = replace(aim, precision=aim.precision / 2)

    # Most of the start's gap lies where H is flattest, so that it is soon forgotten.
    x0 = np.linalg.matrix_power(np.linalg.pinv(f.H, rtol=1e-9), 16) @ rng.standard_normal(D)
    length = 1.0 if case.line_search else 1 / f.L_hat
    exact = exact_rates(law, f.H, s, x0, length)
    batch = Batch(f.H, x0, law, s, rng, length=length)
    paths = gather(batch, aim, ceiling=batch.ceiling, settle=case.problem != "H = I")
    yield from core_takes_the_same_steps(f, batch, case.line_search)
    yield from measured_rate(case.title(D, s), paths, promised, level, exact)


def on_a_glm(case: Runs) -> Statements:
    f = generated() if case.problem == GENERATED else bundled(case.problem, RIDGE_FOR_RATES)
    most, level = f.hessian(np.zeros(f.dim)), significance() / 2
    law, s = named_law(case.law, most, rate_size(f))
    found = rho_limits(law, most, s, case.seed, round(RHO_SAMPLES / 8 * max(case.effort, 1)), level)
    promised = promise_limits(found, f, fixed_hessian=False)
    aim = replace(
        rate_stopping_rule(promised.lower, level, case.effort, 0), most_steps=MOST_SOLVER_STEPS
    )
    options = {"sketch": law, "sketch_size": s, "line_search": case.line_search}
    paths = logistic_samples(f, aim, rng=default_rng([case.seed, 1]), **options)
    yield from measured_rate(case.title(f.dim, s), paths, promised, level)


def compare_rates(case: Runs) -> Statements:
    return on_a_glm(case) if case.problem in (GENERATED, *REAL_SETS) else on_a_quadratic(case)


# Below the deep profile a law meets H = I, one other spectrum and one GLM. Here are those two for
# each law, in the order (by Algorithm 1, by Algorithm 2), so that each problem meets both.
PROBLEMS_OF_A_LAW = {
    "identity": ("digits", "decaying"),
    "coordinate": (GENERATED, "singular"),
    "gaussian": ("decaying", "breast-cancer"),
    "rademacher": ("singular", "digits"),
    "hadamard": (GENERATED, "decaying"),
    "fourier": ("breast-cancer", "singular"),
    "orthonormal": ("decaying", "digits"),
    "countsketch": ("singular", GENERATED),
    "sparse-sign": ("breast-cancer", "decaying"),
    "finite": ("decaying", GENERATED),
}
PROBLEMS_OF_ANY_OTHER_LAW = ("decaying", GENERATED)
PROBLEMS = (*QUADRATICS, GENERATED, *REAL_SETS)


def problems_for(law: str, profile: Profile) -> list[tuple[str, bool]]:
    """Return the problems on which a law is measured, each with whether it has a line search."""
    every_pair = list(product(PROBLEMS, (False, True)))
    if profile.effort > 1:
        return every_pair
    if law == "weighted":  # one column at a time takes too many steps on the others
        return [("H = I", False), ("singular", True)]
    by_algorithm_1, by_algorithm_2 = PROBLEMS_OF_A_LAW.get(law, PROBLEMS_OF_ANY_OTHER_LAW)
    chosen = {("H = I", False), (by_algorithm_1, False), (by_algorithm_2, True)}
    return [pair for pair in every_pair if pair in chosen]


def listed_runs(law: str, profile: Profile, rng: Generator) -> Iterator[Runs]:
    for problem, line_search in problems_for(law, profile):
        seed = int(rng.integers(2**32))
        yield Runs(problem, law, profile.samples(USUAL_RUNS), seed, line_search)


def rate_claim(law: str) -> Claim:
    def check(case: Runs) -> Statements:
        return compare_rates(case)

    check.__doc__ = (
        f"(54), from which (15) follows, on long runs with {law} sketches: on average a step "
        "removes the promised share of the gap or more, and the exact share where that is known."
    )
    cases = partial(listed_runs, law)
    return claim(f"theorem-2.measured-{law}", cases, evidence="statistical", about_code=True)(check)


RATES = [rate_claim(law) for law in NAMES]
