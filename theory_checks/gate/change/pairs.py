"""Run an old and a new solver from one start with one seed, and count the steps that each needs.

The goal comes from a third run, of the old solver with another seed: it is the f that this reaches
in half the steps. So it suits any method and any problem, needs no f*, and favours neither side.

A run that is not there yet is repeated with more steps, and then counts as a failure, as does an
error. If either solver returns only its last iterate, the steps of both are found by bisection.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.defaults import ACCURACY
from theory_checks._support.errors import Finding, InputError, Undecided
from theory_checks.gate.checker import Request, Solver
from theory_checks.gate.problems.models import Model
from theory_checks.isolation.solvers import step_to_bisect, values_of_run, values_of_steps
from theory_checks.measures.traces import Trace, trace_of_values
from theory_checks.options import DEFAULT_SKETCH

if TYPE_CHECKING:
    from theory_checks.gate.change.change_checker import ChangeChecker

# The least size by which a difference is judged, as a share of f's whole fall, since f may near 0.
LEAST_SCALE = 1e-3


class OldSolverStuck(Undecided):
    """The old solver hung or crashed, which costs too much to let it happen again."""


class Needed(NamedTuple):
    """The steps that one run needed: inf if it did not get there, or ended in an error."""

    steps: float
    error: Finding | None = None
    relapses: bool = False  # whether it got there within its first steps, but ended them above
    idle: float = 0.0  # the share of its steps that left f as it was, as far as that is known


class PairOutcome(NamedTuple):
    """What a pair of runs showed."""

    new: Needed
    old: Needed
    is_unchanged: bool = False  # whether they had the same iterates, to rounding
    goal: float = math.nan  # the f that they had to reach, if they differed


@dataclass(frozen=True)
class Pair:
    """A problem, a start and a seed, for both solvers."""

    checker: "ChangeChecker"
    model: Model
    x0: Array
    s: int
    steps: int  # of a run at first
    cap: int  # and of one that needs more
    seed: int

    def outcome(self) -> PairOutcome:
        """Return what both runs show. Raise a Finding if the new one hangs or crashes."""
        # A run that returns only its last iterate may have converged by then, whatever its pace.
        counts = sorted({2**k for k in range(self.steps.bit_length())} | {self.steps})
        old = self._attempt(self.checker.old.solver, counts)
        new = self._attempt(self.checker.solver, counts)
        if isinstance(old, np.ndarray) and isinstance(new, np.ndarray) and self._agree(old, new):
            tie = Needed(self.steps // 2 if self._is_below_start(old, np.nanmin(old)) else math.inf)
            return PairOutcome(tie, tie, is_unchanged=True)

        pilot = self._attempt(self.checker.old.solver, [self.steps // 2], seed=self.seed + 1)
        goal = math.nan if isinstance(pilot, Finding) else self._goal(pilot)
        return PairOutcome(
            self._needed(self.checker.solver, new, goal),
            self._needed(self.checker.old.solver, old, goal),
            goal=goal,
        )

    def _attempt(
        self, solver: Solver, counts: list[int], seed: int | None = None
    ) -> Array | Finding:
        """Return the values of f along a solver's run, or the error that it ended in."""
        try:
            return self._values(solver, counts, self.seed if seed is None else seed)
        except Finding as finding:
            if finding.fatal and solver is self.checker.old.solver:
                raise OldSolverStuck(str(finding)) from None
            if finding.fatal or solver.failure is not None:
                raise
            return finding

    def _values(self, solver: Solver, counts: list[int], seed: int) -> Array:
        run = (self.model.for_solver, self.x0, self.s, seed, counts)
        request: Request = (values_of_run, *run)
        steps_in_a_call = counts[-1]
        if self.checker.old.role == "step":
            request, steps_in_a_call = (values_of_steps, *self._law(), *run), 1
        values: Array = solver.ask(request, solver.extra_seconds(len(self.x0), steps_in_a_call))
        # Where f may rise, more values give more chances to meet the goal. So both get as many.
        if self.checker.solver.replayed or self.checker.old.solver.replayed:
            values[~np.isin(range(len(values)), [0, *counts])] = np.nan
        return values

    def _law(self) -> tuple[str | None, Any]:
        """Return the name of a step's law if it is built in, and a problem to show it, if any."""
        law = self.checker.source.law
        if law is None:
            return DEFAULT_SKETCH, None
        needs_data = "problem" in law.design.requests and self.model.for_solver is not None
        shown = self.model.for_sketch if needs_data else None
        return law.design.name if law.design.built_in else None, shown

    def _agree(self, old: Array, new: Array) -> bool:
        """Return whether two runs agree to rounding, as far as f can tell: Null H is left free.

        Raise InputError if the two processes have built different problems.
        """
        precision = self.checker.source.precision
        if not math.isclose(old[0], new[0], rel_tol=precision.tolerance):
            raise InputError(
                f"the problem is not the same for both solvers: f(x₀) is {old[0]:.8g} for "
                f"the old one, and {new[0]:.8g} for the new. Build it without their code"
            )
        fall = old[0] - np.nanmin(old)
        return not (np.abs(new - old) > precision.tolerance * _scale(old, fall)).any()

    def _goal(self, pilot: Array) -> float:
        """Return the pilot's last f, or NaN if it gained nothing.

        If it stopped at its tolerance, it is the f before that, which other runs get below too.
        """
        values = pilot[~np.isnan(pilot)]
        earlier = values[1:][values[1:] != values[-1]]
        goal = values[-1]
        if len(earlier) > 0 and values[-2] == goal and self._is_below_start(pilot, earlier[-1]):
            goal = earlier[-1]
        return float(goal) if self._is_below_start(pilot, goal) else math.nan

    def _is_below_start(self, run: Array, value: float) -> bool:
        """Return whether f has fallen to this value by more than rounding."""
        first = run[0]
        return bool(first - value > self.checker.source.precision.visible * abs(first))

    def _needed(self, solver: Solver, first: Array | Finding, goal: float) -> Needed:
        """Return the steps to the goal, running the solver again as often as that takes."""
        if isinstance(first, Finding):
            return Needed(math.inf, first)
        if math.isnan(goal):
            return Needed(math.inf)
        values = first.copy()
        if not self._trace(values, goal).has_ended:
            longer = self._attempt(solver, [self.cap])
            if isinstance(longer, Finding):
                return Needed(math.inf, longer)
            values = np.concatenate([values, longer[len(values) :]])
        trace = self._trace(values, goal)
        while trace.has_ended and (middle := step_to_bisect(trace.gaps)):
            shorter = self._attempt(solver, [middle])
            values[middle] = math.inf if isinstance(shorter, Finding) else shorter[-1]
            trace = self._trace(values, goal)
        idle = float(np.mean(np.diff(values[: trace.steps + 1]) == 0))
        relapses = trace.steps < self.steps and not self._trace(first[[0, -1]], goal).has_ended
        return Needed(trace.steps if trace.has_ended else math.inf, None, relapses, idle)

    def _trace(self, values: Array, goal: float) -> Trace:
        precision = self.checker.source.precision
        fall = values[0] - goal
        blur = precision.visible * abs(goal)
        margin = max(max(ACCURACY, precision.drift) * _scale(goal, fall), blur)
        return trace_of_values(values, goal, accuracy=min(margin / fall, 0.5))


def _scale(value: Any, fall: float) -> Any:
    """Return the size by which a difference from this value of f is judged.

    It is the value itself, so that a far start hides nothing; but f may have a large constant, or
    tend to 0, so it is kept near the whole fall of f.
    """
    return np.clip(np.abs(value), LEAST_SCALE * fall, fall)
