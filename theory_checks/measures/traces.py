"""The trace of a run: its gap and its seconds after each step, until the gap has shrunk enough."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from rsn_core._support.arrays import Array
from rsn_core.solver.iterates import Iterate

# The gap f − f* at an iterate, as a fraction of the gap at the start.
Gap: TypeAlias = Callable[[Iterate], float]
Clock: TypeAlias = Callable[[], float]


def has_reached(gap: float, accuracy: float) -> bool:
    """Return whether the gap has shrunk enough. Both are fractions of the first gap."""
    return gap <= accuracy


def gap_above(optimum: float, first_value: float) -> Gap:
    """Return the `Gap` that the solver's own values of f give."""
    first_gap = max(first_value - optimum, math.ulp(0.0))
    return lambda iterate: float(iterate.value() - optimum) / first_gap


@dataclass
class Trace:
    """A run to this accuracy. `gaps` and `seconds` have the start, and then each step."""

    accuracy: float
    gaps: list[float] = field(default_factory=lambda: [1.0])
    seconds: list[float] = field(default_factory=lambda: [0.0])

    @property
    def steps(self) -> int:
        return len(self.gaps) - 1

    @property
    def has_ended(self) -> bool:
        """Whether the run has reached its accuracy."""
        return has_reached(self.gaps[-1], self.accuracy)

    def steps_to(self, accuracy: float) -> int | None:
        """Return the first step that reached this accuracy, if one did."""
        return next((k for k, gap in enumerate(self.gaps) if has_reached(gap, accuracy)), None)

    def follow(
        self, run: Iterable[Iterate], gap: Gap, clock: Clock = time.perf_counter
    ) -> Iterator[Iterate]:
        """Record each step of the run and yield its iterate, until the run stops or has ended.

        The clock runs for the draw and the whole step. It stands while the gap is measured, and
        while the caller has the iterate.
        """
        start = clock()
        for iterate in run:
            self.seconds.append(self.seconds[-1] + clock() - start)
            self.gaps.append(gap(iterate))
            if self.has_ended:  # what the iterate keeps up to date may have drifted
                iterate.refresh()
                self.gaps[-1] = gap(iterate)
            yield iterate
            if self.has_ended:
                return
            start = clock()


def traced(
    run: Iterable[Iterate], gap: Gap, accuracy: float, clock: Clock = time.perf_counter
) -> Trace:
    """Return the trace of a run that is followed to this accuracy, or as far as it goes."""
    trace = Trace(accuracy)
    for _ in trace.follow(run, gap, clock):
        pass
    return trace


def late_pace(gaps: Array) -> float:
    """Return how far a step lowers the logarithm of the gap, over the second half of a run."""
    half = len(gaps) // 2
    return math.log(gaps[half - 1] / gaps[-1]) / (len(gaps) - half)


def trace_of_values(values: Array, optimum: float, accuracy: float) -> Trace:
    """Return the trace of a run that is known by its values of f, from x₀ on. It has no seconds.

    A value of NaN, for a step that was not seen, reaches no accuracy.
    """
    gaps = ((values - optimum) / (values[0] - optimum)).tolist()
    trace = Trace(accuracy, gaps, seconds=[])
    del gaps[(trace.steps_to(accuracy) or trace.steps) + 1 :]
    return trace
