"""Runs on a user's data, beside their forecast and beside Theorem 2's guarantee."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from rsn_core._support.arrays import Array
from rsn_core.solver.iterates import Iterate
from rsn_core.solver.methods import ALGORITHM_1, ALGORITHM_2, Method
from rsn_core.solver.minimization import start_run
from theory_checks.data.budget import NEWTON_SKETCHES, SHOWN_POINTS, Budget, SketchChoice
from theory_checks.data.claims import guaranteed_progress
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Measurement, Relation, at_most, holds, near
from theory_checks.engine.settings import Profile
from theory_checks.measures.rates import rounded
from theory_checks.measures.rho import MAX_SUPPORT, rho
from theory_checks.measures.traces import Trace, gap_above, late_pace
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.statistics import ORDINARY_LEVEL

COARSE_ACCURACY = 1e-3  # that of the keys `predicted`, `algorithm_1` and `algorithm_2`
GUARANTEED_SIZES = (1, 10, 100)  # those of the runs that are set beside Theorem 2's guarantee
MAX_DENSE_DIM = 200  # beyond it, ρ(x₀) is only bracketed: each sample of it takes a d × d matrix
VALUE_NOISE = 1e-12  # above the rounding of f, which is at most log 2 along a run
MOST_DRIFT = 1e-6  # of the solver's own f, which is at most log 2; more is no rounding


@dataclass(frozen=True, eq=False)
class RunCase(Case, tag="descent"):
    """A run on the data, with this sketch, of at most so many steps."""

    s: int
    steps: int
    seed: int
    sketch: str = "coordinate"

    def verify(self) -> None:
        self.require_between("steps", 0, MAX_SAMPLES)
        self.require_among("sketch", ("coordinate", "gaussian", "history", *NEWTON_SKETCHES))


def runs_claim(budget: Budget) -> Claim:
    """Return the claim whose cases are the runs. Its tables have the forecasts and guarantees."""

    def cases(profile: Profile, rng: Generator) -> Iterator[RunCase]:
        for (sketch, s), steps in budget.allowances(profile.effort).items():
            yield RunCase(s, min(steps, MAX_SAMPLES), int(rng.integers(2**32)), sketch)

    def fits(case: RunCase) -> bool:
        """1 ≤ s ≤ d."""
        return 1 <= case.s <= budget.f.dim

    @claim("data.runs", cases, evidence="numeric", about_code=True, assumes=[fits])
    def runs(case: RunCase) -> Statements:
        """On this data, Algorithms 1 and 2 never raise f along a run, and never pass f*."""
        f = budget.f
        run, last_step = _run(budget, case, ALGORITHM_2, budget.accuracy, case.steps)
        if run.has_ended and run.seconds[-1] < 0.01:  # so short a time is mostly warming up
            run, last_step = _run(budget, case, ALGORITHM_2, budget.accuracy, case.steps)
        yield from last_step
        if case.steps and not last_step:
            yield at_most(budget.first_gap, VALUE_NOISE, "no step is taken only at the minimiser")
        row = _forecast_row(budget, case, run)
        if case.sketch not in NEWTON_SKETCHES:
            yield Measurement("forecast", row)
        if case.sketch == budget.auto.sketch:
            yield Measurement("auto", row)
        if case.sketch == "coordinate" and case.s in {min(s, f.dim) for s in GUARANTEED_SIZES}:
            # Its steps are L̂ times shorter, so most runs of Algorithm 1 could not end in time.
            few = min(budget.few_steps(SketchChoice(case.sketch, case.s)), 20)
            hopeful = f.L_hat * row["forecast"] <= 10 * case.steps
            steps = 2 * case.steps + 100 if hopeful else min(max(few, 1), case.steps)
            short, last_step = _run(budget, case, ALGORITHM_1, COARSE_ACCURACY, steps)
            yield from last_step
            yield Measurement("problem", _guarantee_row(budget, case, row, short, run))

    return runs


def guaranteed_steps(f: Logistic, s: int, accuracy: float) -> float:
    """Return the steps that (16) asks for."""
    return math.log(1 / accuracy) / max(guaranteed_progress(f, s), 1e-300)


def _run(
    budget: Budget, case: RunCase, method: Method, accuracy: float, steps: int
) -> tuple[Trace, list[Relation]]:
    """Return the trace of a run, and the oracle's relations on its last step.

    The run ends at the first step that fails those.
    """
    f = budget.f
    values = deque([math.log(2)], maxlen=2)
    points = deque([np.zeros(f.dim)], maxlen=2)

    def last_step() -> list[Relation]:
        return list(_descends(f, points[0], points[1], values[1]))

    def run() -> Iterator[Iterate]:  # a generator, so that setting out counts as the first step's
        yield from start_run(
            f.core,
            sketch=case.sketch,
            sketch_size=case.s,
            method=method,
            tol=0,
            max_iter=steps,
            rng=case.seed,
        )

    optimum = f.minimum[1]
    trace = Trace(accuracy, [1.0 if values[0] > optimum + accuracy * budget.first_gap else 0.0])
    for iterate in trace.follow(
        run() if steps else (), gap_above(optimum, optimum + budget.first_gap)
    ):
        points.append(iterate.x.copy())
        values.append(iterate.value())
        # The solver's f comes from margins that drift until it renews them, so the oracle decides.
        looks_right = f.minimum[0] - VALUE_NOISE <= values[1] <= values[0] + VALUE_NOISE
        if not (looks_right or all(last_step())):
            break
    return trace, last_step() if trace.steps else []


def _steps_to(run: Trace, accuracy: float) -> int | str:
    """Return the steps that the run took to this accuracy, or "over N" if it did not get there."""
    steps = run.steps_to(accuracy)
    return f"over {run.steps}" if steps is None else steps


def _descends(f: Logistic, x: Array, after: Array, reported: float) -> Iterator[Relation]:
    """Yield the oracle's relations on a step from x, after which the solver reports this f."""
    rise, value = f.change(x, after - x), f.value(after)
    yield holds(rise <= VALUE_NOISE, "f never rises", f"it rises by {rise:.3g}")
    yield holds(value >= f.minimum[0] - VALUE_NOISE, f"f ≥ f* ≥ {f.minimum[0]}", f"f = {value}")
    yield near(reported, value, MOST_DRIFT, "the f that the solver reports")


def _forecast_row(budget: Budget, case: RunCase, run: Trace) -> dict[str, Any]:
    """Return a run's row in the table `forecast`: the steps forecast, taken, and to be expected."""
    curve = budget.forecasts.get(SketchChoice(case.sketch, case.s))
    forecast = None if curve is None else float(curve[-1])
    taken, observed = run.steps, _steps_to(run, budget.accuracy)
    gaps = np.array(run.gaps)
    steps: float | None = taken
    seconds: float | None = float(run.seconds[-1])
    if isinstance(observed, str):
        is_open = forecast is not None and forecast > taken
        steps, seconds = _outlook(
            run, forecast if is_open else _extrapolated(gaps, budget.accuracy)
        )

    shown = np.unique(np.geomspace(1, taken + 1, 2 * SHOWN_POINTS).round().astype(int)) - 1
    curves = {"steps": shown.tolist(), "gaps": rounded(gaps[shown])}
    if curve is not None:
        curves |= {"forecast_steps": rounded(curve), "forecast_gaps": rounded(budget.accuracies)}
    return {
        "sketch": case.sketch,
        "s": case.s,
        "accuracy": budget.accuracy,
        "forecast": forecast,
        "observed": observed if case.steps else "not run",
        "seconds": None if isinstance(observed, str) else seconds,
        "expected_steps": steps,
        "expected_seconds": seconds,
        "is_certain": budget.is_certain,
        "curves": curves,
    }


def _extrapolated(gaps: Array, accuracy: float) -> float | None:
    """Return the steps to the accuracy, at the pace of the run's second half."""
    pace = late_pace(gaps) if gaps.min() > 0 else 0.0
    return len(gaps) - 1 + math.log(gaps[-1] / accuracy) / pace if pace > 0 else None


def _outlook(run: Trace, steps: float | None) -> tuple[float | None, float | None]:
    """Return the steps and seconds that a run which was cut short would have taken."""
    taken = run.steps
    if steps is None or taken < 2:
        return steps, None
    steps = max(steps, 1.25 * taken)
    a_step = np.median(np.diff(run.seconds[1:]))  # the first step also pays for setting out
    return steps, float(run.seconds[-1] + a_step * (steps - taken))


def _guarantee_row(
    budget: Budget, case: RunCase, forecast: dict[str, Any], short: Trace, searched: Trace
) -> dict[str, Any]:
    """Return a row of the table `problem`: Theorem 2's steps, beside those of both algorithms."""
    f, observed = budget.f, forecast["observed"]
    guaranteed = float(np.ceil(guaranteed_steps(f, case.s, budget.accuracy)))
    taken = searched.steps  # a run that was cut short may have outlasted its forecast
    needed = observed if isinstance(observed, int) else max(forecast["forecast"], taken)
    is_certain = f.excess < COARSE_ACCURACY * budget.first_gap
    return {
        "s": case.s,
        "rho_everywhere": f.least_rho(case.s),
        "rho": _rho_at_start(budget, case),
        "ceiling": case.s / f.dim,
        "guaranteed": guaranteed,
        "observed": observed,
        "caution": guaranteed / needed if needed else None,
        "predicted": guaranteed_steps(f, case.s, COARSE_ACCURACY),
        "algorithm_1": _steps_to(short, COARSE_ACCURACY) if is_certain else "not computed",
        "algorithm_2": _steps_to(searched, COARSE_ACCURACY) if is_certain else "not computed",
    }


def _rho_at_start(budget: Budget, case: RunCase) -> Any:
    """Return [lower, estimate, upper] for ρ(x₀). The estimate is None unless H can be formed."""
    f, s = budget.f, case.s
    lower, upper = f.least_rho(s), s / f.dim
    if s == f.dim:
        return [1.0] * 3
    if f.dim <= MAX_DENSE_DIM:
        samples = min(2000, max(20, int(2e6 / (f.dim * s * (1 + s / 50)))))
        options: dict[str, Any] = {"samples": samples, "max_support": MAX_SUPPORT, "rng": case.seed}
        found = rho(budget.first_hessian, "coordinate", s, error_rate=ORDINARY_LEVEL, **options)
        lower = max(lower, found.lower)
        if found.method != "sampled" and found.estimate >= lower:
            return [found.estimate] * 3
        upper = found.upper if found.method == "sampled" else upper
        return [lower, found.estimate if found.estimate > lower else None, upper]
    if s == 1 and f.samples < f.dim:
        # On Null X, which has d − n dimensions or more, H = λI. So E[P̂] is λG there.
        upper = min(upper, float(np.mean(f.l2 / f.diagonal(np.zeros(f.dim)))) / (f.dim - f.samples))
    return [lower, None, upper]
