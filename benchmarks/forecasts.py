"""`forecast` against the median run, beside a rule of thumb: `nox -s forecasts -- [FILE ...]`."""

import argparse
import math
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.kinds import generated
from rsn_core import GLM, minimize
from rsn_core._support.arrays import Array
from rsn_core.problems import Problem
from rsn_core.solver.minimization import start_run
from theory_checks import forecast
from theory_checks.measures.runs import nominal_step_seconds
from theory_checks.measures.traces import gap_above, traced
from theory_checks.oracles.logistic import Logistic
from theory_checks.readers.formats import read

ACCURACY = 1e-6
RIDGES = (1e-1, 1e-3, 1e-6)
MOST_SECONDS = 0.5  # nominal, for one run; a case whose median run takes longer is left out


def median_steps(
    f: Problem, law: str, s: int, *, accuracy: float = ACCURACY, runs: int = 5, most: int = 10**5
) -> float:
    """Return the steps of the median run, or inf if that needs more than `most`.

    No seed is one that a forecast uses.
    """
    if isinstance(f, GLM) and f.loss.binary:
        least = Logistic(f.X, f.y, f.l2).minimum[1]
    else:
        least = minimize(f, sketch="identity").fun
    gap = gap_above(least, f.value(np.zeros(f.dim)))
    steps: list[float] = []
    for seed in range(100, 100 + runs):
        run = start_run(f, sketch=law, sketch_size=s, tol=0, max_iter=most, rng=seed)
        trace = traced(run, gap, accuracy)
        steps.append(trace.steps if trace.has_ended else math.inf)
        if steps.count(math.inf) > runs // 2:
            return math.inf
    return float(np.median(steps))


def compare(f: GLM) -> Iterator[tuple[float, float, float]]:
    """Yield the forecast and the rule over the median run, and the forecast's cost in solves."""
    start = time.perf_counter()
    minimize(f, sketch="history")
    solve = time.perf_counter() - start
    sizes = {min(f.dim // 2, 150), min(f.dim // 8 + 1, 40), 1 if f.dim < 150 else 10}
    for law in ("coordinate", "gaussian"):
        for s in sorted(sizes, reverse=True):
            most = int(MOST_SECONDS / nominal_step_seconds(f.X, law, s))
            observed = median_steps(f, law, s, runs=3, most=most)
            if observed == math.inf:
                break
            start = time.perf_counter()
            steps = forecast(f, law, s)
            cost = (time.perf_counter() - start) / solve
            yield steps / observed, math.log(ACCURACY) / math.log1p(-s / f.dim) / observed, cost


def summary(name: str, cases: list[tuple[float, float, float]]) -> str:
    ours, rule, costs = np.array(cases).T

    def spread(ratios: Array) -> str:
        twice, four_times = ((np.abs(np.log2(ratios)) <= bits).mean() for bits in (1, 2))
        return f"{twice:5.0%} {four_times:5.0%} {ratios.min():7.2g} {ratios.max():5.1f}"

    return f"{name:<22}{len(cases):5}  {spread(ours)}   {spread(rule)}  {np.median(costs):7.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="default: generated data")
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    sets = [(path.name, read(path).prepared()) for path in options.files]
    groups: dict[str, list[tuple[float, float, float]]] = {}
    with threadpool_limits(1):
        for (name, data), l2 in product(sets or generated(options.seed), RIDGES):
            cases = list(compare(GLM(data.X, data.y, l2=l2)))
            for group in ["all", *name.split(", ")] if cases else []:
                groups.setdefault(group, []).extend(cases)
    print("Shares within a factor of 2 and of 4, and the least and greatest ratio.")
    print(f"{'':<22}cases  {'forecast':^25}   {'log ε / log(1 − s/d)':^25}  solves")
    for name, cases in groups.items():
        print(summary(name, cases))


if __name__ == "__main__":
    main()
