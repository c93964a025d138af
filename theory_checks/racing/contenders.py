"""A contender is a sketch or a whole solver. Each makes one run from a start, and traces it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rsn_core import GLM
from rsn_core._support.arrays import Array, DenseOrSparse
from rsn_core.problems import Problem
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Declined
from theory_checks.isolation.designs import Design
from theory_checks.isolation.guest import Seconds
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.measures.runs import nominal_step_seconds
from theory_checks.measures.traces import Trace, first_arrival, trace_of_values
from theory_checks.racing.drivers import (
    SolverCall,
    Start,
    call_of_solver,
    run_of_sketch,
    size_of_a_draw,
)

SECONDS_PER_ENTRY = 2e-9  # nominal, to write an entry of an array and read it again
SECONDS_PER_PRODUCT = 3e-11  # nominal, within a product of matrices
MAX_ITERATE_ENTRIES = 25_000_000  # that a solver is asked to return at once: 200 MB
GROWTH = 4  # of the steps that a solver is asked for, from one call to the next
PATIENCE = 10  # times as long as a solver's last call suggests, before its next one is a hang


class Run(NamedTuple):
    """One run. The seconds of its trace are the processor's."""

    trace: Trace
    wall_seconds: float
    has_diverged: bool = False


class Contender(Protocol):
    """What takes part in a race."""

    @property
    def name(self) -> str: ...

    @property
    def function(self) -> UserFunction | None:
        """The user's code, unless the contender is built in."""

    @property
    def asks_for(self) -> str | None:
        """What a sketch is given at a cost that its steps do not show: "hessian" or "problem"."""

    def step_seconds(self, start: Start) -> float:
        """Return the nominal seconds of a step, which are the same on every machine."""

    def run(self, start: Start, cap: int) -> Run:
        """Return a run of `cap` steps at most. Raise Declined, or a Finding if its code fails."""


@dataclass(frozen=True)
class SketchContender:
    """Algorithm 2 with this sketch, as `minimize` takes its steps."""

    name: str
    design: Design

    @property
    def function(self) -> UserFunction | None:
        return self.design.function

    @property
    def asks_for(self) -> str | None:
        return next((name for name in ("hessian", "problem") if name in self.design.requests), None)

    def step_seconds(self, start: Start) -> float:
        X, s = _matrix_of(start.f), start.s
        if self.design.built_in:
            return nominal_step_seconds(X, self.design.name, s)
        size = self.design.call(size_of_a_draw, start, extra_seconds=LARGE_CALL_SECONDS)
        if size is None:
            raise Declined
        entries, nonzeros = size
        seconds = nominal_step_seconds(X, "coordinate" if nonzeros <= s else "gaussian", s)
        d = start.f.dim
        if "gradient" in self.design.requests:
            entries += X.size
        if self.asks_for == "hessian":
            entries += d * d
            seconds += isinstance(start.f, GLM) * X.size * d * SECONDS_PER_PRODUCT
        return seconds + entries * SECONDS_PER_ENTRY

    def run(self, start: Start, cap: int) -> Run:
        found = self.design.call(run_of_sketch, start, cap, extra_seconds=LARGE_CALL_SECONDS)
        if found is None:
            raise Declined
        return Run(*found)


@dataclass(frozen=True)
class SolverContender:
    """A user's `run(problem, x0, s, steps, rng)`.

    It cannot be stopped on arrival. So it is asked for ever more steps from one seed, until it gets
    there, and is then timed on just the steps that it needed.
    """

    name: str
    function: UserFunction
    asks_for = None

    def step_seconds(self, start: Start) -> float:
        X = _matrix_of(start.f)  # the race itself takes f at every iterate
        return nominal_step_seconds(X, "coordinate", start.s) + int(X.size) * SECONDS_PER_ENTRY

    def run(self, start: Start, cap: int) -> Run:
        cap = min(cap, MAX_ITERATE_ENTRIES // len(start.x0))
        calls: dict[int, SolverCall] = {}

        def values_after(steps: int) -> Array:
            longest = max((call.seconds.wall for call in calls.values()), default=0.0)
            extra_seconds = LARGE_CALL_SECONDS + PATIENCE * GROWTH * longest
            call = self.function.call(call_of_solver, start, steps, extra_seconds=extra_seconds)
            if isinstance(call, Declined):
                raise call
            if steps not in calls or call.seconds.cpu < calls[steps].seconds.cpu:
                calls[steps] = call
            return call.values

        def trace_of(values: Array) -> Trace:
            return trace_of_values(values, start.optimum, start.accuracy)

        steps = 1
        values = values_after(steps)
        while steps < cap and not (trace_of(values).has_ended or calls[steps].has_diverged):
            steps = min(GROWTH * steps, cap)
            known, values = values, values_after(steps).copy()
            gaps = np.flatnonzero(np.isnan(values[: len(known)]))
            values[gaps] = known[gaps]
        trace = first_arrival(values, trace_of, lambda steps: values_after(steps)[-1])
        if trace.has_ended:
            for _ in range(2):  # the first call for a number of steps may compile
                values_after(trace.steps)
        trace.seconds = _seconds_along(trace.steps, {k: call.seconds for k, call in calls.items()})
        has_diverged = not trace.has_ended and calls[steps].has_diverged
        return Run(trace, calls[trace.steps].seconds.wall, has_diverged)


def _seconds_along(steps: int, timed: dict[int, Seconds]) -> list[float]:
    """Return the seconds up to each step, interpolated between calls of so many steps."""
    counts = sorted(count for count in timed if count <= steps)
    # A shorter call that took longer was warming up.
    seconds = np.minimum.accumulate([timed[count].cpu for count in reversed(counts)])[::-1]
    seconds = np.maximum(seconds, math.ulp(1.0))
    return list(np.interp(np.arange(steps + 1), [0, *counts], [0, *seconds]))


def _matrix_of(f: Problem) -> DenseOrSparse:
    """Return the matrix whose products are the cost of a step."""
    return f.X if isinstance(f, GLM) else vars(f)["H"]
