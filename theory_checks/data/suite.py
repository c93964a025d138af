"""`rsn-check data`: what the theory promises on a user's data, beside what happens."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rsn_core import minimize
from theory_checks.case import MAX_SAMPLES, Case
from theory_checks.data.claims import (
    RATE_STEPS,
    data_claims,
    guaranteed_progress,
    has_measurable_gaps,
    rate_claim,
    rate_size,
)
from theory_checks.data.readers import read
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Measurement, holds
from theory_checks.engine.suite import Owner, Suite
from theory_checks.isolation.naming import nearby
from theory_checks.measures.rho import rho
from theory_checks.oracles.logistic import Logistic

ACCURACY = 1e-3  # the share of the first gap that is left at the goal
MAX_STEPS = 2000
MAX_DENSE_DIM = 200  # beyond it, H is never formed
USEFUL_STEPS = 1e9  # a guarantee of more steps than this is called vacuous


@dataclass(frozen=True, eq=False)
class Descent(Case, tag="descent"):
    s: int
    steps: int
    seed: int

    def verify(self) -> None:
        self.require_between("steps", 2, MAX_SAMPLES)


def data_suite(path: Path, l2: float, label: str | None) -> Suite:
    data = read(path, label).prepared()
    f = Logistic(data.X, data.y, l2)
    with threadpool_limits(1):
        floor, value = f.minimum
        constants = {"L_hat": f.core.L_hat, "mu_hat": f.core.mu_hat}
    optimum = value if value - floor <= 1e-6 * value else None
    notes = [f"Logistic regression from x₀ = 0; {'; '.join(data.notes)}.", _outlook(f)]
    if optimum is None:
        notes.append(f"f* is only known to lie between {floor:.6g} and {value:.6g}.")
    if f.dim > MAX_DENSE_DIM:
        notes.append(f"ρ(x₀) is not computed beyond {MAX_DENSE_DIM} features; it is bracketed.")
    if not has_measurable_gaps(f):
        notes.append("The rate is not measured: the gap at x₀ is too small beside the doubt on f*.")
    elif not _rate_is_measurable(f):
        notes.append(
            f"The rate is not measured: Theorem 2 promises under 1% in {RATE_STEPS} steps."
        )
    owner = Owner(nearby(path), ["--data", str(path)])
    return Suite(
        "data",
        partial(_claims, f),
        subject=str(path),
        options={"l2": float(l2), "label": label or ""},
        owner_of=lambda claim: owner,
        problem={
            "samples": f.samples,
            "features": f.dim,
            "l2": l2,
            **constants,
            "optimum": optimum,
        },
        notes=notes,
    )


def _sizes(f: Logistic) -> list[int]:
    return sorted({min(s, f.dim) for s in (1, 10, 100)})


def _predicted_steps(f: Logistic, s: int) -> float:
    """(16)."""
    return math.log(1 / ACCURACY) / max(guaranteed_progress(f, s), 1e-300)


def _outlook(f: Logistic) -> str:
    s = _sizes(f)[-1]
    steps = _predicted_steps(f, s)
    promise = f"at s = {s}, Theorem 2 needs {steps:.2g} steps to shrink the gap 1,000 times"
    if steps > USEFUL_STEPS:
        return f"The bound is vacuous: {promise}. It grows with L̂², so a larger --l2 tightens it."
    return f"The bound is usable: {promise}."


def _rate_is_measurable(f: Logistic) -> bool:
    return RATE_STEPS * guaranteed_progress(f, rate_size(f)) >= 0.01 and has_measurable_gaps(f)


def _claims(f: Logistic) -> list[Claim]:
    def cases(profile: Any, rng: np.random.Generator) -> list[Descent]:
        steps = profile.samples(MAX_STEPS)
        return [Descent(s, steps, int(rng.integers(2**32))) for s in _sizes(f)]

    def fits(case: Descent) -> bool:
        """1 ≤ s ≤ d."""
        return 1 <= case.s <= f.dim

    @claim("data.runs", cases, evidence="numeric", about_code=True, assumes=[fits])
    def runs(case: Descent) -> Statements:
        """On this data, Algorithms 1 and 2 never raise f along a run, and never pass f*."""
        row = {
            "s": case.s,
            "rho_everywhere": f.least_rho(case.s),
            "rho": _rho_at_start(f, case),
            "ceiling": case.s / f.dim,
            "predicted": _predicted_steps(f, case.s),
        }
        floor, value = f.minimum
        goal = floor + ACCURACY * (math.log(2) - floor)
        for name, line_search in (("algorithm_1", False), ("algorithm_2", True)):
            values = np.array(_values_until(f, goal, case, line_search))
            rise = np.diff(values).max(initial=0)
            yield holds(rise <= 1e-12, "f never rises", f"it rises by {rise:.3g}")
            yield holds(values.min() >= floor - 1e-12, f"f ≥ f* ≥ {floor}", f"f = {values.min()}")
            observed = len(values) - 1 if values[-1] <= goal else f"over {case.steps}"
            row[name] = observed if value < goal else "not computed"
        yield Measurement("problem", row)

    rate = [rate_claim("data", lambda: f)] if _rate_is_measurable(f) else []
    claims = [*data_claims("data", lambda: f), runs, *rate]
    return [replace(each, errors_refute=False) for each in claims]


def _rho_at_start(f: Logistic, case: Descent) -> Any:
    """[lower, estimate, upper], where the estimate is None unless H can be formed."""
    lower, upper, origin = f.least_rho(case.s), case.s / f.dim, np.zeros(f.dim)
    if case.s == f.dim:
        return [1.0] * 3
    if f.dim <= MAX_DENSE_DIM:
        found = rho(f.core.hessian(origin), "coordinate", case.s, rng=case.seed, samples=case.steps)
        lower = max(lower, found.lower)
        if found.method != "sampled" and found.estimate >= lower:
            return [found.estimate] * 3
        upper = found.upper if found.method == "sampled" else upper
        return [lower, found.estimate if found.estimate > lower else None, upper]
    if case.s == 1 and f.samples < f.dim:
        # On Null X, which has d − n dimensions or more, H = λI. So E[P̂] is λG there.
        upper = min(upper, float(np.mean(f.l2 / f.diagonal(origin))) / (f.dim - f.samples))
    return [lower, None, upper]


def _values_until(f: Logistic, goal: float, case: Descent, line_search: bool) -> list[float]:
    values = [math.log(2)]

    def watch(intermediate_result: Any) -> None:
        values.append(intermediate_result.fun)
        if values[-1] <= goal:
            raise StopIteration

    options: dict[str, Any] = {"sketch_size": case.s, "max_iter": case.steps, "rng": case.seed}
    minimize(f.core, line_search=line_search, tol=0, callback=watch, **options)
    return values
