"""Theorem 2 beside real runs of the reference, for every sketch law."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from rsn_core import sketches
from rsn_core.arrays import Array
from theory_checks.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.measures.rates import measured_rate, promised_progress, rho_everywhere
from theory_checks.measures.rho import MAX_SUPPORT, at_minimum, listed_support, rho
from theory_checks.measures.runs import sampled_gaps
from theory_checks.oracles.exact import identity
from theory_checks.oracles.expectations import float_expected_gaps
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.rationals import floats

D, STEPS = 5, 3
START = [2, -1, 1, -2, 1]
_CHAIN = 4 * np.eye(D) + np.eye(D, k=1) + np.eye(D, k=-1)
_X = np.vstack([_CHAIN, np.ones(D)])
PROBLEMS: dict[str, Function] = {
    "H = I": Quadratic(identity(D), [0] * D),
    "quadratic": Quadratic(_CHAIN * np.outer([1, 1, 2, 1, 2], [1, 1, 2, 1, 2]), [0] * D),
    "logistic": GLM(_X / 2, [1, -1, 1, 1, -1, 1], "logistic", 1),
}
NAMES = (*sketches.LAWS, "weighted", "finite")
SIZES = {"identity": D, "weighted": 1, "finite": 2, "sparse-sign": 4}  # the others have 2


@dataclass(frozen=True, eq=False)
class Runs(Case, tag="runs"):
    problem: str
    law: str
    runs: int
    seed: int

    def verify(self) -> None:
        self.require_among("problem", PROBLEMS)
        self.require_among("law", NAMES)
        self.require_between("runs", 1, MAX_SAMPLES)


def named_law(name: str, U: Array) -> sketches.SketchLaw:
    if name == "weighted":
        return sketches.weighted_columns(np.eye(D), U)
    if name == "finite":  # overlapping pairs of neighbours, the first the likeliest
        pairs = [np.roll(np.eye(D, 2), shift, axis=0) for shift in range(D)]
        return sketches.finite(pairs, [2, 1, 1, 1, 1])
    return sketches.LAWS[name]


def compare_rates(case: Runs) -> Statements:
    f, s = PROBLEMS[case.problem], SIZES.get(case.law, 2)
    most, x0 = floats(f.hessian_bounds()[1]), floats(START)
    law, rng = named_law(case.law, most), np.random.default_rng(case.seed)
    level = significance() / 2

    found = rho(
        most, law, s, rng=rng, samples=8 * case.runs, error_rate=level, max_support=MAX_SUPPORT
    )
    rate = 1 - promised_progress(rho_everywhere(found.lower, f.core), f.core)

    exact_curve = None
    support = listed_support(law, s, at_minimum(most), MAX_SUPPORT)
    if isinstance(f, Quadratic) and support is not None:
        exact_curve = float_expected_gaps(most, x0, list(support), STEPS)
    elif case.problem == "H = I" and case.law in ("gaussian", "orthonormal"):
        rate = 1 - s / D  # the law has no preferred direction, so E[P̂] = (s/d)I
        exact_curve = rate ** np.arange(STEPS + 1.0)

    starts = np.tile(x0, (case.runs, 1))
    gaps = sampled_gaps(law, f.core, starts, s, STEPS, rng, float(f.minimum))
    title = {"problem": case.problem, "sketch": case.law, "s": s}
    yield from measured_rate(title, gaps, rate, level, exact_curve)


def listed_runs(law: str, profile: Profile, rng: Generator) -> Iterator[Runs]:
    for problem in PROBLEMS:
        yield Runs(problem, law, profile.samples(300), int(rng.integers(2**32)))


def rate_claim(law: str) -> Claim:
    def check(case: Runs) -> Statements:
        yield from compare_rates(case)

    check.__doc__ = (
        f"(15) on runs with {law} sketches: the observed mean gap is no more than the bound, "
        "and agrees with the exact mean where that is known."
    )
    cases = partial(listed_runs, law)
    return claim(f"theorem-2.measured-{law}", cases, evidence="statistical", about_code=True)(check)


RATES = [rate_claim(law) for law in NAMES]
