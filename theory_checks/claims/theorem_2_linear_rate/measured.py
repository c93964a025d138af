"""Theorem 2 beside long runs, for every sketch law and both algorithms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core import Quadratic, sketches
from rsn_core.solver.methods import Algorithm, algorithm
from theory_checks.claims.real_data import REAL_SETS, RIDGE_FOR_RATES, bundled
from theory_checks.claims.shared.long_runs import D, core_takes_the_same_steps, named_law
from theory_checks.data.claims import rate_size
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.settings import Profile
from theory_checks.measures.batches import Batch
from theory_checks.measures.rates import (
    exact_rates,
    measured_rate,
    promise_limits,
    rate_stopping_rule,
    rate_title,
    rho_limits,
)
from theory_checks.measures.runs import logistic_samples
from theory_checks.measures.step_samples import gather
from theory_checks.oracles.logistic import Logistic
from theory_checks.strategies.matrices import LargeHessian

LAW_NAMES = (*sketches.LAWS, "weighted", "finite")
QUADRATICS = ("H = I", "decaying", "singular")
GENERATED_GLM = "logistic"
PROBLEMS = (*QUADRATICS, GENERATED_GLM, *REAL_SETS)

USUAL_RUNS = 300
MOST_STEPS = 400_000
MOST_SOLVER_STEPS = 80_000  # at any profile; only single columns need so many
RHO_SAMPLES = 4000


@cache
def quadratic(name: str) -> Quadratic:
    """Return the quadratic of this name.

    "decaying" has a condition number of 100. "singular" has rank 3d/4, and L̂ = 2 halves its steps.
    """
    if name == "H = I":
        return Quadratic(np.eye(D))
    if name == "singular":
        return Quadratic(LargeHessian(0, D, 3 * D // 4, 1).H, L_hat=2)
    return Quadratic(LargeHessian(0, D, D, 100).H)


@cache
def generated_glm() -> Logistic:
    """Return logistic regression on correlated features, under a ridge at which L̂ is about 2."""
    rng = default_rng(0)
    X = rng.standard_normal((2 * D, D)) @ LargeHessian(1, D, D, 100).B.T
    return Logistic(X, np.sign(X @ rng.standard_normal(D) + rng.standard_normal(2 * D)), 0.3)


@dataclass(frozen=True, eq=False)
class Runs(Case, tag="runs"):
    """Runs of one algorithm with one law on one problem."""

    problem: str
    law: str
    runs: int  # sets the effort; the runs go on until the interval is narrow enough
    seed: int
    line_search: bool = False

    def verify(self) -> None:
        # Stored cases may call the decaying spectrum "quadratic".
        self.require_among("problem", (*PROBLEMS, "quadratic"))
        self.require_among("law", LAW_NAMES)
        self.require_between("runs", 1, 100 * USUAL_RUNS)

    @property
    def method(self) -> Algorithm:
        """The algorithm that the saved field `line_search` names."""
        return algorithm(self.line_search)

    @property
    def effort(self) -> float:
        """The effort, as a multiple of that of the default profile."""
        return self.runs / USUAL_RUNS

    def title(self, d: int, s: int) -> dict[str, Any]:
        """Return the first columns of the row that these runs have in the table of rates."""
        return rate_title(self.problem, self.law, d, s, self.method)


def rate_on_a_quadratic(case: Runs) -> Statements:
    """Check the promised and the exact rate against batched runs on a quadratic."""
    f = quadratic(case.problem)
    rng = default_rng([case.seed, 1])
    level = significance() / 2  # half for ρ, and half for the runs
    law, s = named_law(case.law, f.H, D // 4)
    rho_samples = round(RHO_SAMPLES * max(case.effort, 0.5))
    rho = rho_limits(law, f.H, s, case.seed, rho_samples, level)
    promised = promise_limits(rho, f, fixed_hessian=True)

    # Most of the start's gap lies where H is flattest, so that it is soon forgotten.
    x0 = np.linalg.matrix_power(np.linalg.pinv(f.H, rtol=1e-9), 16) @ rng.standard_normal(D)
    length = case.method.length_on_quadratic(f)
    exact = exact_rates(law, f.H, s, x0, length)
    on_trial = max(exact.progress or 0, promised.lower)
    stopping = rate_stopping_rule(on_trial, level, case.effort, MOST_STEPS)
    if (case.law, case.problem) == ("gaussian", "H = I"):
        stopping = replace(stopping, precision=stopping.precision / 2)
    batch = Batch(f.H, x0, law, s, rng, length=length)
    paths = gather(batch, stopping, ceiling=batch.ceiling, settle=case.problem != "H = I")
    yield from core_takes_the_same_steps(f, batch, case.method)
    yield from measured_rate(case.title(D, s), paths, promised, level, exact)


def rate_on_a_glm(case: Runs) -> Statements:
    """Check the promised rate against runs of `minimize` on logistic regression."""
    f = generated_glm() if case.problem == GENERATED_GLM else bundled(case.problem, RIDGE_FOR_RATES)
    H_upper = f.hessian(np.zeros(f.dim))  # the logistic loss is most curved at 0
    level = significance() / 2  # half for ρ, and half for the runs
    law, s = named_law(case.law, H_upper, rate_size(f))
    rho_samples = round(RHO_SAMPLES / 8 * max(case.effort, 1))
    rho = rho_limits(law, H_upper, s, case.seed, rho_samples, level)
    promised = promise_limits(rho, f, fixed_hessian=False)
    stopping = replace(
        rate_stopping_rule(promised.lower, level, case.effort, 0), most_steps=MOST_SOLVER_STEPS
    )
    rng = default_rng([case.seed, 1])
    paths = logistic_samples(f, stopping, sketch=law, sketch_size=s, method=case.method, rng=rng)
    yield from measured_rate(case.title(f.dim, s), paths, promised, level)


# Below the deep profile a law meets H = I and two more problems, a quadratic and a GLM: the first
# of a pair with Algorithm 1, and the second with Algorithm 2. Each problem is on both sides.
PROBLEMS_OF_A_LAW = {
    "identity": ("digits", "decaying"),
    "coordinate": (GENERATED_GLM, "singular"),
    "gaussian": ("decaying", "breast-cancer"),
    "rademacher": ("singular", "digits"),
    "hadamard": (GENERATED_GLM, "decaying"),
    "fourier": ("breast-cancer", "singular"),
    "orthonormal": ("decaying", "digits"),
    "countsketch": ("singular", GENERATED_GLM),
    "sparse-sign": ("breast-cancer", "decaying"),
    "finite": ("decaying", GENERATED_GLM),
}
PROBLEMS_OF_ANY_OTHER_LAW = ("decaying", GENERATED_GLM)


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
    """Return the claim that runs with this law are as fast as Theorem 2 promises."""

    def check(case: Runs) -> Statements:
        is_glm = case.problem in (GENERATED_GLM, *REAL_SETS)
        return rate_on_a_glm(case) if is_glm else rate_on_a_quadratic(case)

    check.__doc__ = (
        f"(54), from which (15) follows, on long runs with {law} sketches: on average a step "
        "removes the promised share of the gap or more, and the exact share where that is known."
    )
    cases = partial(listed_runs, law)
    return claim(f"theorem-2.measured-{law}", cases, evidence="statistical", about_code=True)(check)


RATES = [rate_claim(law) for law in LAW_NAMES]
