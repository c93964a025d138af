"""Piece a solver's run together from calls, since it cannot be stopped on arrival.

It is asked for ever more steps from one seed until it gets there, and then for just the steps that
it needed. That last call is the one that is timed, and it must get there too.
"""

import math

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Declined, Finding
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.solvers import step_to_bisect
from theory_checks.measures.runs import DIVERGED
from theory_checks.measures.traces import Trace, trace_of_values
from theory_checks.racing.drivers import Run, SolverCall, Start, call_of_solver

MAX_ITERATE_ENTRIES = 25_000_000  # that a solver is asked to return at once: 200 MB
# Each call asks for so many times the steps of the last. All earlier ones then cost a third of it.
GROWTH = 4
PATIENCE = 10  # times as long as its last call suggests, before its next one is a hang
SAME_GAP = 1e-3  # relative; two calls agree within it, even in float32
HOPELESS_GAP = 1e6  # times the first, from which a run has diverged and is asked for no more
# A solver has stopped by itself if it returns no more rows when it is asked for so many steps.
STOPPED_FROM = 256

ROWS_DIFFER = (
    "returns other iterates when it is asked for more steps, so only the last iterate of each call "
    "counts. Unless it has a schedule over `steps`, return a copy of x after every step"
)
CALLS_DIFFER = "does not repeat itself for one seed, so its steps will vary. Draw from `rng`"


class SolverCalls:
    """The calls of a solver from one start, by the steps that each asked for."""

    def __init__(self, solver: UserFunction, start: Start) -> None:
        self._solver, self._start = solver, start
        self._calls: dict[int, SolverCall] = {}
        self._has_diverged = False
        self._is_repeatable = True

    def run(self, cap: int) -> Run:
        """Return the run, of `cap` steps at most. Raise Declined, or a Finding if a call fails."""
        cap = min(cap, MAX_ITERATE_ENTRIES // len(self._start.x0))
        steps: int | None = 1
        while steps is not None:
            self._ask(steps)
            steps = self._next_steps(cap)

        trace = self._trace()
        stop = None if trace.has_ended else self._stop()
        del trace.gaps[(stop or trace.steps) + 1 :]
        if trace.has_ended or stop:  # the first call for a number of steps may have compiled
            self._ask(trace.steps)
            self._ask(1)
        trace.seconds = self._seconds_along(trace.steps)
        habit = None if self._do_rows_agree() else ROWS_DIFFER
        habit = habit if self._is_repeatable else CALLS_DIFFER
        wall_seconds = self._calls[trace.steps].seconds.wall
        has_diverged = self._has_diverged and not trace.has_ended
        return Run(trace, wall_seconds, has_diverged, stop is not None, habit)

    def _next_steps(self, cap: int) -> int | None:
        """Return the steps to ask for next, or None once the run is known."""
        trace = self._trace()
        if not trace.has_ended:
            is_over = trace.steps >= cap or self._has_diverged or self._stop()
            return None if is_over else min(GROWTH * trace.steps, cap)
        return step_to_bisect(trace.gaps) if trace.steps in self._calls else trace.steps

    def _ask(self, steps: int) -> None:
        longest = max((call.seconds.wall for call in self._calls.values()), default=0.0)
        seconds = LARGE_CALL_SECONDS + PATIENCE * GROWTH * longest
        try:
            call = self._solver.call(call_of_solver, self._start, steps, extra_seconds=seconds)
        except Finding as finding:  # such as a library's complaint of an infinity
            if finding.fatal or not self._calls or not self._trace().gaps[-1] > DIVERGED:
                raise
            self._has_diverged = True
            return
        if isinstance(call, Declined):
            raise call
        first = self._calls.setdefault(steps, call)
        self._is_repeatable &= self._agree(first.values[-1], call.values[-1])
        if call.seconds.cpu < first.seconds.cpu:
            self._calls[steps] = first._replace(seconds=call.seconds)
        self._has_diverged |= call.has_diverged or self._trace().gaps[-1] > HOPELESS_GAP

    @property
    def _longest(self) -> Array:
        return self._calls[max(self._calls)].values

    def _agree(self, value: float, other: float) -> bool:
        """Return whether two values of f are the same gap. One that is unknown agrees with any."""
        optimum, accuracy = self._start.optimum, self._start.accuracy
        gaps = value - optimum, other - optimum
        slack = SAME_GAP * accuracy * (self._longest[0] - optimum)
        return math.isnan(value) or math.isclose(*gaps, rel_tol=SAME_GAP, abs_tol=slack)

    def _do_rows_agree(self) -> bool:
        """Return whether the longest call went through the end of each shorter one."""
        return all(self._agree(self._longest[k], c.values[-1]) for k, c in self._calls.items())

    def _trace(self) -> Trace:
        """Return the trace so far, in which a step that is not known for sure has NaN."""
        values = self._longest.copy()
        if not self._do_rows_agree():
            values[1:] = np.nan
        values[list(self._calls)] = [call.values[-1] for call in self._calls.values()]
        return trace_of_values(values, self._start.optimum, self._start.accuracy)

    def _stop(self) -> int | None:
        """Return the step at which the solver stops by itself, if it does."""
        *earlier, last = (self._calls[steps].rows for steps in sorted(self._calls))
        is_asked_enough = max(self._calls) >= STOPPED_FROM and earlier[-1:] == [last]
        has_stopped = is_asked_enough and self._do_rows_agree() and not self._has_diverged
        return max(last, 1) if has_stopped else None

    def _seconds_along(self, steps: int) -> list[float]:
        """Return the seconds up to each step, interpolated between the calls."""
        counts = sorted(count for count in self._calls if count <= steps)
        timed = [max(self._calls[count].seconds.cpu, math.ulp(1.0)) for count in counts]
        seconds = np.minimum.accumulate(timed[::-1])[::-1]  # a shorter call may have warmed up
        return list(np.interp(np.arange(steps + 1), [0, *counts], [0, *seconds]))
