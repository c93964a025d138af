"""The GLM claims, on one data set."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from hypothesis.strategies import SearchStrategy
from numpy.random import Generator

from rsn_core import minimize
from rsn_core._support.arrays import Array, dense
from rsn_core.sketches import LAWS
from rsn_core.solver.methods import ALGORITHMS, Algorithm, algorithm
from theory_checks._support.equations import cite
from theory_checks._support.errors import Undecided
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Claim, Listed, Statements, claim, significance
from theory_checks.engine.relations import about_code, at_most, holds, near, nontrivial
from theory_checks.engine.settings import Profile
from theory_checks.measures.rates import (
    measured_rate,
    promised_progress,
    rate_stopping_rule,
    rate_title,
)
from theory_checks.measures.runs import logistic_samples
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.rounding import change_error, rounding
from theory_checks.oracles.statistics import Interval

Load: TypeAlias = Callable[[], Logistic]

USUAL_RUNS = 200  # the `runs` of a case that stand for the usual effort, that of the ci profile
FEWEST_CASES = 4  # even on the largest data, since a case may test nothing


@dataclass(frozen=True, eq=False)
class DataCase(Case, tag="visit"):
    """Random points and sketches on the data, from a seed."""

    seed: int
    runs: int = 1  # sets the effort of a rate's measurement
    line_search: bool = False

    @property
    def method(self) -> Algorithm:
        return algorithm(self.line_search)

    def verify(self) -> None:
        self.require_between("runs", 1, MAX_SAMPLES)


def budgeted_cases(most: float, profile: Profile, rng: Generator) -> Iterator[DataCase]:
    """Yield a tenth more cases than the profile needs, since a few test nothing, up to `most`."""
    count = min(math.ceil(1.1 * profile.cases), max(most * profile.effort, FEWEST_CASES))
    return (DataCase(int(seed)) for seed in rng.integers(2**32, size=int(count)))


def random_point(f: Logistic, rng: Generator) -> Array:
    """Return a point between 0 and the minimiser, moved by margins of up to about 4."""
    noise = rng.standard_normal(f.dim)
    noise *= 4.0 ** rng.uniform(-2, 1) / math.sqrt(np.mean((f.X @ noise) ** 2))
    return dense(rng.random() * f.minimizer + noise)


def constants(load: Load, case: DataCase) -> Statements:
    """On this data, L̂ and 1/μ̂ are (27) or up to 1% more, and (27) meets (3) and (4)."""
    f, rng = load(), np.random.default_rng(case.seed)
    formula = f.L_hat
    computed = np.array([f.core.L_hat, 1 / f.core.mu_hat])
    yield about_code(at_most(formula, computed.min(), "(27) ≤ L̂, 1/μ̂", slack=1e-7 * formula))
    yield about_code(near(computed, [formula] * 2, 0.01 * formula, "L̂ and 1/μ̂"))
    x = random_point(f, rng)
    p = random_point(f, rng) - x
    rise, square = 2 * (f.change(x, p) - f.gradient(x) @ p), f.square(x, p)
    slack = 4 * change_error(f, x, p)
    yield at_most(rise, f.L_hat * square, cite(3), slack=slack)
    yield at_most(f.mu_hat * square, rise, cite(4), slack=slack)
    yield nontrivial(rise > 100 * slack)


def descent(load: Load, case: DataCase) -> Statements:
    """On this data, a step of `minimize` on up to 32 coordinates lowers f as (48) says."""
    f, rng = load(), np.random.default_rng(case.seed)
    x, s = random_point(f, rng), int(rng.integers(1, min(f.dim, 32) + 1))
    drawn = LAWS["coordinate"].subspace(f.dim, s, np.random.default_rng(case.seed))
    chosen = drawn.apply(np.arange(f.dim))
    g, units = f.gradient(x)[chosen], np.sqrt(f.diagonal(x)[chosen])
    columns = dense(f.X[:, chosen]) / units
    block = columns.T * f.weights(x) @ columns + np.diag(f.l2 / units**2)
    # Leaving out directions that rounding blurs can only lower the promise.
    decrement = g / units @ np.linalg.pinv(block, rtol=1e-9, hermitian=True) @ (g / units)
    promised = decrement / (2 * f.L_hat)
    for method in ALGORITHMS:
        options: dict[str, Any] = {"sketch_size": s, "max_iter": 1, "rng": case.seed}
        p = minimize(f.core, x, method=method, tol=0, **options).x - x
        storing = rounding(1) * np.abs(g) @ np.abs(x[chosen])
        slack = 1e-5 * promised + storing + change_error(f, x, p)
        yield holds(not np.delete(p, chosen).any(), "only the sketched coordinates move")
        yield at_most(promised, -f.change(x, p), cite(48), slack=slack)
    yield nontrivial(promised > 10 * storing or -f.change(x, p) > 100 * slack)


def one_step(load: Load, case: DataCase) -> Statements:
    """On this data, (49) and (54) hold for the exact mean over all single coordinates."""
    f, rng = load(), np.random.default_rng(case.seed)
    x, L_hat = random_point(f, rng), f.L_hat
    g, diagonal = f.gradient(x), f.diagonal(x)
    if L_hat > 1e250 / math.sqrt(diagonal.max()):
        raise Undecided("steps of 1/L̂ are too short for float64; scale the features down")
    decrease = -f.coordinate_changes(x, -g / diagonal / L_hat).mean()
    slack = 1e-6 * abs(decrease)  # g is far from 0 here, so it has many correct digits
    yield at_most((g * g / diagonal).mean() / (2 * L_hat), decrease, cite(49), slack=slack)
    share = guaranteed_progress(f, 1)
    yield at_most(share * f.gap(x), decrease, cite(54), slack=slack)
    yield nontrivial(decrease > 0)


def rate_size(f: Logistic) -> int:
    """Return the sketch size at which the rate is measured."""
    return min(math.ceil(3 * f.dim / 4), 100)


def guaranteed_progress(f: Logistic, s: int) -> float:
    """Return ρμ̂/L̂, with the bound on ρ that holds everywhere."""
    return promised_progress(f.least_rho(s), f)


def rate(name: str, load: Load, most_steps: int, case: DataCase) -> Statements:
    """(54) on this data: along runs of Algorithms 1 and 2 with coordinate sketches, a step removes
    on average the share of the gap that Theorem 2 promises, or more.
    """
    f, level = load(), significance()
    s = rate_size(f)
    promised = guaranteed_progress(f, s)
    rule = rate_stopping_rule(promised, level, min(case.runs / USUAL_RUNS, 100), most_steps)
    rng = np.random.default_rng(case.seed)
    measured = logistic_samples(f, rule, sketch_size=s, method=case.method, rng=rng)
    title = rate_title(name, "coordinate", f.dim, s, case.method)
    yield from measured_rate(title, measured, Interval(promised, promised, promised), level)


def data_claims(name: str, load: Load, cases: SearchStrategy[DataCase] | Listed) -> list[Claim]:
    """Return the claims about single points and steps on the data."""
    checks = {"constants": constants, "descent": descent, "one-step": one_step}
    return [
        claim(f"{name}.{id}", cases, evidence="numeric", about_code=check is descent)(
            partial(check, load)
        )
        for id, check in checks.items()
    ]


def rate_claim(name: str, load: Load, most_steps: int = 20_000) -> Claim:
    """Return the claim on the measured rate, with a case for each algorithm."""

    def cases(profile: Profile, rng: Generator) -> Iterator[DataCase]:
        for line_search in (False, True):
            yield DataCase(int(rng.integers(2**32)), profile.samples(USUAL_RUNS), line_search)

    make = claim(f"{name}.rate", cases, evidence="statistical", about_code=True)
    return make(partial(rate, name, load, most_steps))
