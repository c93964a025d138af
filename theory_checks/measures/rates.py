"""Judge sampled runs against a linear rate, and record the comparison."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from rsn_core.arrays import Array
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Measurement, Note, at_most, holds, nontrivial
from theory_checks.oracles.equations import cite
from theory_checks.oracles.rounding import GAP_NOISE
from theory_checks.oracles.statistics import mean_interval


class Constants(Protocol):
    @property
    def L_hat(self) -> float: ...
    @property
    def mu_hat(self) -> float: ...


def promised_progress(rho: float, f: Constants) -> float:
    """Theorem 2's ρμ̂/L̂: the share of the gap that a step removes on average, at the least."""
    return rho * f.mu_hat / f.L_hat


def rho_everywhere(rho_at_most_curved: float, f: Constants) -> float:
    """A lower bound on ρ(x) at every x of a GLM, from ρ at its largest Hessian H_hi.

    Every Hessian lies between μ̂H_hi and H_hi. More curvature lowers G, and less raises H†.
    """
    return rho_at_most_curved * f.mu_hat


def measured_rate(
    title: dict[str, Any], gaps: Array, rate: float, level: float, exact: Array | None = None
) -> Statements:
    """`gaps[run, k]` is (f(x_k) − f*)/(f(x₀) − f*), which descent keeps within [0, 1]."""
    runs, steps = len(gaps), gaps.shape[1] - 1
    yield at_most(
        np.diff(gaps).max(), 0, "f(x₊) − f(x) ≤ 0, in units of the first gap", slack=GAP_NOISE
    )
    yield at_most(-gaps.min(), 0, "f* − f(x) ≤ 0, in units of the first gap", slack=GAP_NOISE)
    bands = [mean_interval(gaps[:, k], level / steps) for k in range(1, steps + 1)]
    for k, band in enumerate(bands, start=1):
        bound = rate**k + GAP_NOISE
        got = f"the mean gap is {band.estimate:.3g} of the first, and surely over {band.lower:.3g}"
        expected = f"{cite(15)}: at k = {k}, at most {rate**k:.3g} of the first gap"
        relation = holds(band.lower <= bound, expected, got)
        yield replace(
            relation, closeness=min(band.estimate / bound, 1.0) if exact is None else None
        )
        if exact is not None:
            yield at_most(exact[k], rate**k, f"{cite(15)}, at k = {k}", slack=GAP_NOISE)
            inside = band.lower - GAP_NOISE <= exact[k] <= band.upper + GAP_NOISE
            yield holds(inside, f"a mean gap of {exact[k]:.3g} at k = {k}", f"{band.estimate:.3g}")

    def per_step(gap: float) -> float:
        return float(gap ** (1 / steps)) if gap > GAP_NOISE else 0.0

    lower, observed, upper = map(per_step, bands[-1])
    yield Measurement(
        "rates",
        {
            **title,
            "theorem": rate if rate > GAP_NOISE else 0.0,
            "exact": None if exact is None else per_step(exact[-1]),
            "observed": [lower, observed, upper],
            "ratio": observed / rate if rate > GAP_NOISE else None,
            "band": [list(band) for band in bands],
            "exact_gaps": None if exact is None else exact[1:].tolist(),
        },
    )
    yield Note(f"a long measurement with few cases: each is {runs} runs of {steps} steps")
    yield nontrivial(rate < 1)
