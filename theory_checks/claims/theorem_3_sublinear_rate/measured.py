"""Theorem 3 beside runs on a problem so ill-conditioned that the gap long falls like 1/k.

That stretch ends at about k = 1/ρ. The bound has the same slope there, but lies far higher, since
it uses only the least eigenvalue of E[P̂].
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core import Quadratic
from rsn_core._support.arrays import Array
from rsn_core.solver.methods import ALGORITHM_1
from theory_checks.claims.shared.long_runs import D, core_takes_the_same_steps, named_law
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Statements, claim, significance
from theory_checks.engine.relations import Measurement, at_most, nontrivial
from theory_checks.engine.settings import Profile
from theory_checks.measures.batches import Batch
from theory_checks.measures.rates import SHOWN_POINTS, curves, rounded
from theory_checks.measures.rho import rho
from theory_checks.measures.step_samples import StepSamples
from theory_checks.oracles.projectors import Moments
from theory_checks.oracles.statistics import mean_interval
from theory_checks.strategies.matrices import LargeHessian

CONDITION = 3000
SKETCH_SIZE = 16
LEAST_RUNS = 24  # with so many, a solver that never moves shows soonest
# The slope of the mean gap is fitted from this step on; before it, the start still shows.
FIRST_FITTED_STEP = 4


@dataclass(frozen=True, eq=False)
class SlowRuns(Case, tag="slow-runs"):
    """So many runs on the ill-conditioned quadratic."""

    runs: int
    seed: int

    def verify(self) -> None:
        self.require_between("runs", 1, 10_000)


def slow_runs(profile: Profile, rng: Generator) -> Iterator[SlowRuns]:
    yield SlowRuns(max(LEAST_RUNS, profile.samples(LEAST_RUNS)), int(rng.integers(2**32)))


def sublinear_bound(rho: float, steps: Array) -> Array:
    """Return 2L̂R²/ρk as a share of the first gap, at L̂ = 1. On a quadratic, R² is twice that."""
    return 4 / (rho * steps)


@claim("theorem-3.measured", slow_runs, evidence="statistical", about_code=True)
def measured_sublinear_rate(case: SlowRuns) -> Statements:
    """On runs whose mean gap falls like 1/k for hundreds of steps, it is at most 2L̂R²/ρk, as is
    the exact mean. They are on a quadratic, so both are held to 1/4e of that.
    """
    rng, spectrum = default_rng(case.seed), LargeHessian(0, D, D, CONDITION)
    f = Quadratic(spectrum.H)
    law, s = named_law("finite", f.H, SKETCH_SIZE)
    x0 = spectrum.B / np.linalg.norm(spectrum.B, axis=0) @ rng.choice([-1, 1], D)
    least_rho = rho(f.H, law, s).estimate
    steps = math.ceil(1.1 / least_rho)

    batch = Batch(f.H, x0, law, s, rng)
    paths = StepSamples(batch(case.runs, steps))
    yield from core_takes_the_same_steps(f, batch, ALGORITHM_1)

    k = np.unique(np.geomspace(1, steps, SHOWN_POINTS).round().astype(int))
    assert law.support is not None
    mean_gaps = Moments(f.H, law.support(D, s), length=1.0).mean_gaps(x0)
    exact = np.fromiter(mean_gaps, float, steps + 1)[k]
    bound, level = sublinear_bound(least_rho, k), significance() / len(k)
    sharpened = bound / (4 * math.e)
    for step, mean, most in zip(k, exact, sharpened, strict=True):
        statement = f"E f(x_k) − f* ≤ (2L̂R²/ρk)/4e, at k = {step}"
        yield at_most(mean_interval(paths.gaps[:, step], level).lower, most, statement)
        yield at_most(mean, most, statement)

    is_fitted = (k >= FIRST_FITTED_STEP) & (k <= 0.3 / least_rho)
    observed = paths.gaps[:, k].mean(axis=0)
    slope = float(np.polyfit(np.log(k[is_fitted]), np.log(observed[is_fitted]), 1)[0])
    row = {
        "problem": f"condition {CONDITION:,.0f}",
        "sketch": "finite",
        "d": D,
        "s": s,
        "rho": least_rho,
        "runs": case.runs,
        "steps": steps,
        "slope": slope,
        "stretch": f"{FIRST_FITTED_STEP} to {k[is_fitted][-1]}",
        "caution": float((bound / exact).min()),
        "curves": curves(paths, k) | {"exact": rounded(exact), "bound": rounded(bound)},
    }
    yield Measurement("sublinear", row)
    shows_a_frozen_solver = mean_interval(np.ones(case.runs), level).lower > sharpened[-1]
    yield nontrivial(shows_a_frozen_solver and -1.5 < slope < -0.5)
