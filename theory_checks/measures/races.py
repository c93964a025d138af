"""Race sketches on one problem, from the same starts to the same accuracy, by the clock."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array
from rsn_core.problems import Problem
from rsn_core.sketches import Sketch
from theory_checks._support.errors import InputError
from theory_checks.measures.rates import rounded
from theory_checks.measures.runs import endless_run
from theory_checks.measures.traces import Trace, gap_above
from theory_checks.oracles.statistics import median_limits

TURN = 0.05  # seconds. Contenders take turns, so that a busy machine slows all alike
LAST_START = 0.85  # of the time; the rest is for the runs that are under way
SHOWN_POINTS = 40


class Course(NamedTuple):
    """A problem, its least value, and the start of each run."""

    f: Problem
    optimum: float
    start: Callable[[int], Array]


@dataclass
class Contender:
    """The runs of one sketch in a race."""

    runs: list[Trace] = field(default_factory=list)
    spent: float = 0.0  # seconds, with those that are not timed
    unmoved: int | None = None  # a coordinate with a slope, that the last run has never moved

    def row(self) -> dict[str, Any]:
        """Return the columns of the race's table, for the median run.

        A run that was cut short counts only if it had outlasted all others.
        """
        *runs, last = self.runs
        if last.has_ended or last.steps > max((run.steps for run in runs), default=-1):
            runs.append(last)
        middle = sorted(runs, key=lambda run: run.steps)[len(runs) // 2]
        shown = np.unique(np.geomspace(1, max(middle.steps, 1), SHOWN_POINTS).round().astype(int))
        shown = shown[shown <= middle.steps]
        return {
            "steps": _median(runs, [float(run.steps) for run in runs]),
            "seconds": _median(runs, [run.seconds[-1] for run in runs]),
            "runs": len(runs),
            "curves": {
                "steps": shown.tolist(),
                "seconds": rounded(np.take(middle.seconds, shown)),
                "gaps": rounded(np.take(middle.gaps, shown).clip(0)),
            },
        }


def _median(runs: list[Trace], values: list[float]) -> list[float | None]:
    """Return an interval for the median, with None where unknown: [N, None, None] is "over N"."""
    if not runs[-1].has_ended and len(runs) < 3:
        return [min(values), None, None]
    if len(runs) == 1:
        return [None, values[0], None]
    lower, upper = median_limits(np.array(values))
    estimate = float(np.median(values))
    is_open = not runs[-1].has_ended and upper >= values[-1]
    return [min(lower, estimate), estimate, None if is_open else max(upper, estimate)]


def race(
    sketches: Mapping[str, Sketch],
    course: Course,
    s: int,
    accuracy: float,
    runs: int,
    seconds: float,
    seed: int,
) -> dict[str, Contender]:
    """Run each sketch so many times, as far as the seconds allow, and return the runs.

    The turn goes to the one that has had least time, so those that are done leave theirs to the
    rest.
    """
    contenders = {name: Contender() for name in sketches}
    for sketch in sketches.values():  # for whatever is compiled, imported or converted once
        next(endless_run(sketch, course.f, course.start(0), s, default_rng(seed)))
    end = time.monotonic() + seconds

    def numbers() -> Iterator[int]:
        last_start = end - (1 - LAST_START) * seconds
        return takewhile(lambda k: k == 0 or time.monotonic() < last_start, range(runs))

    going = {
        name: _steps(contenders[name], sketch, course, s, accuracy, numbers(), seed)
        for name, sketch in sketches.items()
    }
    while going:
        name = min(going, key=lambda other: contenders[other].spent)
        start = time.monotonic()
        if start > end and contenders[name].runs:
            break
        for _ in going[name]:
            if time.monotonic() > start + TURN:
                break
        else:
            del going[name]
        contenders[name].spent += time.monotonic() - start
    for steps in going.values():
        steps.close()
    return contenders


def _steps(
    contender: Contender,
    sketch: Sketch,
    course: Course,
    s: int,
    accuracy: float,
    numbers: Iterator[int],
    seed: int,
) -> Generator[None, None, None]:
    """Make the contender's runs, and yield after each step."""
    f = course.f
    for number in numbers:
        x0, trace = course.start(number), Trace(accuracy)
        first_value = f.value(x0)
        contender.runs.append(trace)
        run = endless_run(sketch, f, x0, s, default_rng([seed, number]))
        for iterate in trace.follow(run, gap_above(course.optimum, first_value)):
            gap = trace.gaps[-1]
            if first_value <= course.optimum or not -max(accuracy, 1e-6) <= gap < math.inf:
                raise InputError(
                    "f falls below its least value, so the Hessian is not semidefinite"
                )
            try:
                yield
            except GeneratorExit:
                (still,) = np.nonzero((iterate.x == x0) & (iterate.gradient() != 0))
                contender.unmoved = int(still[0]) if len(still) else None
                raise
