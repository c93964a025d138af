"""Judge sampled runs against a linear rate, and record the comparison."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count, islice
from typing import Any, NamedTuple, Protocol

import numpy as np

from rsn_core._support.arrays import Array
from rsn_core.sketches import Sketch
from rsn_core.solver.methods import Algorithm
from theory_checks._support.equations import cite
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Measurement, Note, at_most, holds, nontrivial
from theory_checks.isolation.designs import require_width
from theory_checks.measures.rho import MAX_SUPPORT, measure_rho
from theory_checks.measures.shown_problems import at_minimum
from theory_checks.measures.step_samples import SHARE_NOISE, StepSamples, StoppingRule
from theory_checks.measures.supports import built_in_name, listed_support
from theory_checks.oracles.projectors import Moments
from theory_checks.oracles.spectra import isotropic_rho
from theory_checks.oracles.statistics import ORDINARY_LEVEL, Interval, mean_interval

PRECISION = 0.1  # of the progress, at the default profile
FIRST_STEPS = 8  # at which the mean gap is recorded with an interval
SHOWN_RUNS = 8
SHOWN_POINTS = 41
FEW_CASES = Note("few but long cases: each is a test on many steps")


class Exact(NamedTuple):
    """What is known without sampling."""

    factor: float | None = None  # by which a step shrinks the mean gap, in the end
    gaps: Iterable[float] = ()  # the mean gaps from the start on, as shares of the first
    progress: float | None = None  # where the mean share is the same at every point


UNKNOWN = Exact()


class Constants(Protocol):
    """Anything with the constants of Assumption 1."""

    @property
    def L_hat(self) -> float: ...
    @property
    def mu_hat(self) -> float: ...


def promised_progress(rho: float, f: Constants) -> float:
    """Return Theorem 2's ρμ̂/L̂: the least share of the gap that a step removes on average."""
    return rho * f.mu_hat / f.L_hat


def rho_everywhere(rho_at_most_curved: float, f: Constants) -> float:
    """Return a lower bound on ρ(x) at every x of a GLM, from ρ at its largest Hessian H_hi.

    Every Hessian lies between μ̂H_hi and H_hi. More curvature lowers G, and less raises H†.
    """
    return rho_at_most_curved * f.mu_hat


def promise_limits(rho_at_most_curved: Interval, f: Constants, *, fixed_hessian: bool) -> Interval:
    """Return limits on what Theorem 2 is sure to promise, from limits on ρ."""
    everywhere = (r if fixed_hessian else rho_everywhere(r, f) for r in rho_at_most_curved)
    return Interval(*(promised_progress(rho, f) for rho in everywhere))


def rho_limits(sketch: Sketch, H: Array, s: int, seed: int, samples: int, level: float) -> Interval:
    """Return limits on ρ: exact by the symmetry of a built-in law, or else as `rho` finds them."""
    require_width(sketch, len(H), s)
    if (known := symmetric_rho(sketch, H, s)) is not None:
        return Interval(known, known, known)
    found = measure_rho(sketch, H, s, seed, samples, level)
    return Interval(found.lower, found.estimate, found.upper)


def symmetric_rho(sketch: Sketch, H: Array, s: int) -> float | None:
    """Return ρ if the symmetry of a built-in law gives it on this H, and otherwise None."""
    name = built_in_name(sketch)
    return None if name is None else isotropic_rho(name, H, s)


def exact_share(sketch: Sketch, H: Array, s: int, length: float) -> float | None:
    """Return the mean share of the gap that a step removes, if that is the same at every point."""
    known = symmetric_rho(sketch, H, s)
    return None if known is None else known * length * (2 - length)


def exact_rates(sketch: Sketch, H: Array, s: int, error: Array, length: float) -> Exact:
    """Return what symmetry or enumeration tells of steps of this length on a quadratic."""
    if (progress := exact_share(sketch, H, s, length)) is not None:
        return Exact(1 - progress, ((1 - progress) ** k for k in count()), progress)
    support = listed_support(sketch, s, at_minimum(H), MAX_SUPPORT)
    if support is None:
        return UNKNOWN
    moments = Moments(H, support, length)
    return Exact(moments.factor(), moments.mean_gaps(error))


def rate_stopping_rule(
    promised: float, level: float, effort: float, most_steps: int
) -> StoppingRule:
    """Return the rule for a claim on a rate. `most_steps` holds up to the default profile."""
    return StoppingRule(
        level, PRECISION / math.sqrt(effort), round(most_steps * max(effort, 1)), promised
    )


def rate_title(problem: str, sketch: str, d: int, s: int, method: Algorithm) -> dict[str, Any]:
    """Return the columns that name a row of the table of rates."""
    return {"problem": problem, "sketch": sketch, "algorithm": method.number, "d": d, "s": s}


def measured_rate(
    title: dict[str, Any],
    measured: StepSamples,
    promised: Interval,
    level: float,
    exact: Exact = UNKNOWN,
) -> Statements:
    """Check that sampled steps keep Theorem 2's promise, and record a row of the table of rates.

    Only the lower limit of the promise is put on trial, and only by the interval at `level`.
    """
    least, most = np.nanmin(measured.shares), np.nanmax(measured.shares)
    rise = f"a step multiplies the gap by {1 - least:.7g}"
    yield holds(least >= -SHARE_NOISE, "f never rises", rise)
    yield holds(most <= 1 + SHARE_NOISE, "f ≥ f*", f"a step multiplies the gap by {1 - most:.3g}")

    progress = measured.progress(level)
    yield Measurement("rates", title | _row(measured, progress, promised, exact))
    expected = f"{cite(54)}: on average a step removes {promised.lower:.4g} of the gap or more"
    got = (
        f"{len(measured.samples):,} steps remove {progress.estimate:.4g} on average, and surely "
        f"between {progress.lower:.4g} and {progress.upper:.4g}"
    )
    relation = holds(promised.lower <= progress.upper + SHARE_NOISE, expected, got)
    closeness = promised.lower / progress.estimate if progress.estimate > promised.lower else 1.0
    yield replace(relation, closeness=closeness)
    if exact.progress is not None:
        inside = progress.lower - SHARE_NOISE <= exact.progress <= progress.upper + SHARE_NOISE
        yield holds(
            inside, f"on average a step removes exactly {exact.progress:.4g} of the gap", got
        )
    if exact.factor is not None:
        statement = f"{cite(15)}, for the exact factor by which the mean gap shrinks"
        yield at_most(exact.factor, 1 - promised.lower, statement, slack=SHARE_NOISE)

    counts = measured.could_show_a_frozen_solver(promised.lower, level)
    if counts:
        yield FEW_CASES
    elif promised.lower == 0:
        yield Note("a case does not count: ρ was not shown to be above 0, so nothing is promised")
    else:
        yield Note(
            f"a case does not count: Theorem 2 promises only {promised.lower:.2g} of the gap a "
            f"step, which {len(measured.samples):,} steps cannot tell from standing still"
        )
    yield nontrivial(counts)


def curves(measured: StepSamples, steps: Any) -> dict[str, Any]:
    """Return the gaps at these steps, for a plot: those of a few runs, and the mean of all."""
    steps = np.unique(np.round(steps).astype(int))
    gaps = measured.gaps[:, steps]
    runs = [rounded(run) for run in gaps[:SHOWN_RUNS]]
    return {"steps": steps.tolist(), "runs": runs, "mean": rounded(gaps.mean(axis=0))}


def rounded(values: Iterable[float]) -> list[float]:
    """Return the values with the digits that a plot can show, which keeps the results short."""
    return [float(f"{value:.4g}") for value in values]


def _row(
    measured: StepSamples, progress: Interval, promised: Interval, exact: Exact
) -> dict[str, Any]:
    theorem, observed = 1 - promised.lower, measured.mean_factor(ORDINARY_LEVEL)
    first_gaps = measured.gaps[:, 1 : FIRST_STEPS + 1].T
    return {
        "steps": measured.steps,
        "runs": len(measured.shares),
        "decades": measured.decades,
        "promised": promised.lower,
        "promised_interval": list(promised),
        "progress": list(progress),
        "progress_95": list(measured.progress(ORDINARY_LEVEL)),
        "theorem": theorem,
        "exact": exact.factor,
        "observed": list(observed),
        "typical": measured.typical_factor(),
        "ratio": observed.estimate / theorem if theorem > SHARE_NOISE else None,
        "band": [list(mean_interval(gaps, ORDINARY_LEVEL)) for gaps in first_gaps],
        "exact_gaps": list(islice(exact.gaps, 1, len(first_gaps) + 1)) or None,
        "curves": curves(measured, np.linspace(0, measured.steps, SHOWN_POINTS)),
    }
