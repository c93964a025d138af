"""The table of a race: each contender's median run, and its paired ratio to the better baseline.

docs/reference/formats.md describes each key.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any, TypeAlias

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks._support.defaults import BASELINES
from theory_checks.measures.comparison import Comparison
from theory_checks.measures.rates import rounded
from theory_checks.measures.runs import DIVERGED
from theory_checks.oracles.statistics import median_interval
from theory_checks.racing.drivers import Run

Row: TypeAlias = dict[str, Any]
Interval: TypeAlias = list[float | None]

TITLE_KEYS = ("sketch", "problem", "d", "s", "accuracy", "asks_for")
KEPT_POINTS = 100  # of a run, on each of a linear and a logarithmic scale, to bound its size
SHOWN_POINTS = 30  # of a median curve, likewise
LARGEST_GAP = 1e30  # stands for any that is larger, or has left the floats
# A run has stalled if its second half has so many sweeps of d/s steps and keeps so much of its gap.
# In fewer sweeps, a sound law may not yet have drawn the coordinates that matter.
STALL_SWEEPS = 3
STALL_RATIO = 0.98


def row_of_run(run: Run, sweep: float) -> Row:
    """Return what the table needs of one run. A sweep is d/s steps."""
    trace = run.trace
    gaps = np.array(trace.gaps)
    (seen,) = np.nonzero(~np.isnan(gaps))
    gaps = gaps[seen].clip(trace.accuracy / 10, LARGEST_GAP)
    kept = np.unique(
        np.searchsorted(seen, _grid(trace.steps, 1, KEPT_POINTS)).clip(max=len(seen) - 1)
    )
    halfway = np.interp(trace.steps // 2, seen, gaps)
    is_level = trace.steps > 2 * STALL_SWEEPS * sweep and gaps[-1] > STALL_RATIO * halfway
    return {
        "has_ended": trace.has_ended,
        "has_stalled": bool(
            is_level and gaps[-1] <= 1 and not (trace.has_ended or run.has_stopped)
        ),
        "has_diverged": bool(run.has_diverged or gaps[-1] > DIVERGED),
        "has_stopped": run.has_stopped,
        "habit": run.habit,
        "wall_seconds": run.wall_seconds,
        "steps": seen[kept].tolist(),
        "seconds": np.take(trace.seconds, seen[kept]).tolist(),
        "gaps": gaps[kept].tolist(),
    }


def standings(runs: Sequence[Row]) -> Iterator[Row]:
    """Yield a row for each problem, size and contender, in the order of their first runs."""
    scenarios: dict[tuple[str, int], dict[str, list[Row]]] = {}
    for run in runs:
        scenarios.setdefault((run["problem"], run["s"]), {}).setdefault(run["sketch"], []).append(
            run
        )
    for scenario in scenarios.values():
        made = {name: each for name, each in scenario.items() if all("seed" in run for run in each)}
        rival = _better_baseline(made)
        for name, own in scenario.items():
            row = {key: own[0][key] for key in TITLE_KEYS} | _medians(made.get(name, []))
            ratios = {other: _ratio(made.get(name, []), made[other], "steps") for other in made}
            row |= {"rival": rival, "ratio": ratios.get(rival or ""), "ratios": ratios}
            row["seconds_ratio"] = _ratio(made.get(name, []), made.get(rival or "", []), "seconds")
            yield row


def _better_baseline(scenario: dict[str, list[Row]]) -> str | None:
    """Return the baseline with the fewer steps, or else the one that was ahead when one stopped."""
    names = [name for name in BASELINES if name in scenario]
    common = min((run["steps"][-1] for name in names for run in scenario[name]), default=0)

    def rank(name: str) -> tuple[float, float]:
        gaps = _gaps_at(scenario[name], "steps", np.array([common]))
        return float(np.median(_costs(scenario[name], "steps"))), float(np.median(gaps))

    return min(names, key=rank, default=None)


def _medians(runs: list[Row]) -> Row:
    """Return a contender's own columns. One that declined the scenario has no runs."""
    row: Row = {"runs": len(runs)}
    for fate in ("ended", "stalled", "diverged", "stopped"):
        row[fate] = sum(run[f"has_{fate}"] for run in runs)
    if not runs:
        nothing: Row = {"steps": [None] * 3, "seconds": [None] * 3, "wall_seconds": None}
        return row | nothing | {"gap": None, "curves": {"steps": [], "seconds": [], "gaps": []}}
    by_steps, by_seconds = _band(runs, "steps"), _band(runs, "seconds")
    seconds = [np.interp(by_steps["steps"], run["steps"], run["seconds"]) for run in runs]
    return row | {
        "steps": _median(runs, "steps"),
        "seconds": _median(runs, "seconds"),
        "wall_seconds": median(run["wall_seconds"] for run in runs),
        "gap": max(median(run["gaps"][-1] for run in runs), runs[0]["accuracy"]),
        "curves": by_steps | {"seconds": rounded(np.median(seconds, axis=0)), "timed": by_seconds},
    }


def _costs(runs: list[Row], cost: str) -> Array:
    """Return the steps or seconds that each run needed: inf, if it did not end."""
    return np.array([run[cost][-1] if run["has_ended"] else math.inf for run in runs], dtype=float)


def _median(runs: list[Row], cost: str) -> Interval:
    """Return the median cost with its interval. [N, None, None] is "over N"."""
    lower, estimate, upper = _with_nulls(median_interval(_costs(runs, cost)))
    if estimate is None:
        return [float(min(run[cost][-1] for run in runs if not run["has_ended"])), None, None]
    return [lower, estimate, upper]


def _ratio(runs: list[Row], others: list[Row], cost: str) -> Interval | None:
    """Return the median ratio of costs in pairs of runs, with its interval, if all of them ended.

    To leave out a run that did not end would flatter its contender.
    """
    if not all(run["has_ended"] for run in (*runs, *others)):
        return None
    by_seed = {other["seed"]: other for other in others}
    comparison = Comparison()
    for run in runs:
        if other := by_seed.get(run["seed"]):
            comparison.add(run[cost][-1], max(other[cost][-1], math.ulp(1.0)))
    return _with_nulls(comparison.ratio()) if len(comparison) else None


def _with_nulls(interval: Sequence[float]) -> Interval:
    return [value if 0 < value < math.inf else None for value in interval]


def _band(runs: list[Row], cost: str) -> Row:
    """Return the median gap and its quartiles along this cost, as far as every run is known."""
    ends = _costs(runs, cost)
    known = min((run[cost][-1] for run in runs if not run["has_ended"]), default=math.inf)
    last = min(float(np.quantile(np.minimum(ends, known), 0.75, method="higher")), known)
    first = median(run[cost][1] for run in runs)
    # Each of the three curves reaches the accuracy at the end of some run.
    places = np.unique(np.r_[_grid(last, min(first, last), SHOWN_POINTS), ends[ends <= last]])
    places = np.unique(places.round()).astype(int) if cost == "steps" else places
    places = places[places > 0]
    lower, middle, upper = np.quantile(_gaps_at(runs, cost, places), [0.25, 0.5, 0.75], axis=0)
    shown = places.tolist() if cost == "steps" else rounded(places)
    return {cost: shown, "gaps": rounded(middle), "lower": rounded(lower), "upper": rounded(upper)}


def _gaps_at(runs: list[Row], cost: str, places: Array) -> Array:
    """Return each run's gap at these places. One that has ended stays at the accuracy."""
    logs = [np.interp(places, run[cost], np.log(run["gaps"])) for run in runs]
    return dense(np.maximum(np.exp(logs), runs[0]["accuracy"]))


def _grid(last: float, first: float, count: int) -> Array:
    """Return places from 0 to `last` that suit both a linear axis and a logarithmic one."""
    return np.union1d(np.linspace(0, last, count), np.geomspace(max(first, 1e-9), last, count))
