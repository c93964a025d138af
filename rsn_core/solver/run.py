"""A run of `minimize`: the loop of `steps`, watched for a reason to stop."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from rsn_core._support.arrays import Array, norm
from rsn_core.glm import GLM
from rsn_core.problems import Problem
from rsn_core.solver import stops
from rsn_core.solver.iterates import Iterate, Restriction
from rsn_core.solver.methods import Algorithm, Method
from rsn_core.solver.rounding_floor import RoundingFloor
from rsn_core.solver.sketch_choice import ChosenSketch
from rsn_core.solver.steps import Step, Watch, iterate_at, steps, sweep_of
from rsn_core.solver.stops import BestPoint, ConvergenceTest, Stop

IDLE_SWEEPS = 30  # a uniform law misses a coordinate that long once in 10¹³


class Run(Watch):
    """One run of the solver, which is its own `Watch`.

    Iterate over it, once, to take its steps. Then `finish` it, also if you broke off early.
    """

    def __init__(
        self,
        problem: Problem,
        x: Array,
        choice: ChosenSketch,
        rng: Generator,
        method: Method,
        tol: float | None,
        max_iter: int,
    ) -> None:
        sketch, _, s = self.choice = choice
        self.iterate = iterate_at(problem, x)
        self.steps_taken = 0
        self._steps = steps(self.iterate, sketch, s, rng, method, self)
        self._max_iter = max_iter
        self._sweep = sweep_of(sketch, len(x), s)
        self._goal = ConvergenceTest(self.iterate, tol)
        cannot_rise = isinstance(problem, GLM) and isinstance(method, Algorithm)
        self._best = BestPoint(self.iterate, is_watched=not cannot_rise)
        self._floor = RoundingFloor(self.iterate, self._sweep)
        self._stop = stops.STOPPED  # unless the run finds a reason of its own
        self._has_gradient = False  # whether this step has paid for the full one
        self._next_check = 0  # the first step at which it may be computed only to test it
        self._wait = 1  # steps, after the next test that fails
        self._idle = 0  # steps in a row that did not move

    def __iter__(self) -> Iterator[Iterate]:
        if not self._best.is_finite:
            self._stop = stops.OUTSIDE
        elif self._max_iter == 0:
            self._stop = stops.OUT_OF_STEPS
        else:
            yield from self._steps

    def finish(self) -> Stop:
        """Return why the run ended. If it failed, `iterate` goes back to the best point seen."""
        stop, f = self._stop, self.iterate.problem
        if stop is not stops.CONVERGED and self._goal.is_met(is_noise=self._floor.each_is_noise):
            stop = stops.CONVERGED
        if stop is stops.AT_FLOOR and self._goal.sees_a_way_down():
            stop = stops.BLOCKED
        if stop is stops.STOPPED:
            return stop
        is_solved = stop is stops.CONVERGED
        if not is_solved:
            self._best.restore()
        if not stops.has_no_minimiser(f, self.iterate.x, seems_solved=is_solved):
            return stop
        if is_solved and not self._goal.is_default:  # the caller's own tol was met
            return Stop(0, f"{stop.message}, but {stops.SEPARABLE.message}")
        return stops.SEPARABLE

    def stops_at_point(self) -> bool:
        g = self.iterate.known_gradient()
        self._has_gradient = g is not None
        if g is None:
            return False
        size = norm(g)
        self._floor.remember(size)
        return size <= self._goal.tol and self._goal.is_met() and self._end(stops.CONVERGED)

    def stops_at(self, restriction: Restriction) -> bool:
        if not np.isfinite(restriction.hessian.sum() + restriction.gradient.sum()):
            return self._end(stops.NOT_FINITE)
        if self._has_gradient or self.steps_taken < self._next_check:
            return False
        # The row space has all of g in its few columns.
        d = min(self.iterate.problem.dim, self._sweep * len(restriction.gram))
        if not _looks_converged(restriction, d, self._goal.tol):
            return False
        if self._goal.is_met():
            return self._end(stops.CONVERGED)
        # A gradient in few coordinates often looks small: wait longer after each wrong guess.
        self._next_check = self.steps_taken + self._wait
        self._wait = min(2 * self._wait, self._sweep)
        return False

    def rejects_move(self) -> bool:
        self.steps_taken += 1
        self._best.update()
        return not self._best.is_finite and self._end(stops.OVERSHOT)

    def stops_after(self, step: Step) -> bool:
        if self._floor.reached(*step):
            return self._end(stops.AT_FLOOR if self._floor.gradient_is_noise else stops.BLOCKED)
        has_moved = (step.length * step.direction).any()
        self._idle = 0 if has_moved else self._idle + 1
        if self._idle > IDLE_SWEEPS * self._sweep:
            return self._end(stops.STALLED)
        return self.steps_taken >= self._max_iter and self._end(stops.OUT_OF_STEPS)

    def _end(self, stop: Stop) -> bool:
        """Record the reason, and return True."""
        self._stop = stop
        return True


def _looks_converged(restriction: Restriction, d: int, tol: float) -> bool:
    """Return whether d‖Sᵀg‖²/tr SᵀS, which is ‖g‖² on average, is at most tol²."""
    return bool(norm(restriction.gradient) <= tol * math.sqrt(np.trace(restriction.gram) / d))
