"""Tell when rounding, and not the method, is what keeps a run from going further."""

import math

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, norm
from rsn_core._support.subspaces import Subspace
from rsn_core.solver.iterates import Iterate, Restriction

LEAST_WINDOW = 8  # steps; in a shorter window, noise too often passes for progress
# Nothing is looked at while the steps still matter. So the watch costs no gradient until the end,
# and a run that diverges is not put down to rounding.
NEGLIGIBLE_DECREASE = 1e-12  # of f
NEGLIGIBLE_MOVE = 1e-8  # of ‖x‖
KEPT_PROMISE = 0.75  # steps that chase noise keep half of their promise on average, or less
CLEAR_OF_NOISE = 1e3  # times the measured noise, from which an entry of g is taken to be real
MOST_BROKEN_PROMISES = 100  # where g is real: on badly scaled data a late step may succeed


class RoundingFloor:
    """Watches a run, a window of steps at a time, for steps that do not keep their promise.

    Each step promises a decrease. From a to b, f falls by at most g(a)ᵀ(a − b), and over a short
    way by (g(a) + g(b))ᵀ(a − b)/2. In exact arithmetic neither is below the sum of the promises.
    They fall short where the steps chase the noise in g, or are too short to change x. This needs
    no bound on the rounding error, which a user's function does not have.

    It must happen twice with no gain in ‖g‖ between, and more often unless g is noise.
    """

    def __init__(self, iterate: Iterate, sweep: int) -> None:
        self._iterate, self._window = iterate, max(LEAST_WINDOW, sweep)
        self._steps, self._promised = 0, 0.0
        self._start = iterate.x.copy()
        self._start_gradient: Array | None = None  # kept only once the steps are negligible
        self._drawn = np.zeros(len(iterate.x), dtype=bool)  # coordinates, since then
        self._seen = 0.0  # the steepest slope along a column of this window's sketches
        self._root_of_H = 0.0  # about ‖H‖^½, from the window's first sketch that has curvature
        self._broken, self._stuck_at = 0, math.inf  # promises since the last gain, and ‖g‖ then
        self._value = math.inf  # f then
        self._flattest = (math.inf, iterate.x)  # the least ‖g‖ that the run has known, and where
        self.gradient_is_noise = False
        self.each_is_noise = False  # whether every entry of g is within its own noise

    def remember(self, gradient_norm: float) -> None:
        """Keep the current x, if its gradient is the least so far."""
        if gradient_norm < self._flattest[0]:
            self._flattest = (gradient_norm, self._iterate.x.copy())

    def reached(self, subspace: Subspace, part: Restriction, direction: Array, t: float) -> bool:
        """Take note of the step t·direction, just made. Return whether the run is to give up."""
        # On a quadratic, a step of t ≤ 1 gains at least t/2 of the decrement. A search that finds
        # no step at all has broken the whole promise.
        share = min(t, 1.0) if t > 0 else 1.0
        self._promised += share * abs(float(part.gradient @ direction)) / 2
        self._root_of_H = self._root_of_H or _largest_per_length(np.sqrt(part.sizes), part.gram)
        if self._start_gradient is not None:
            self._drawn[subspace.rows()] = True
            slopes = subspace.apply(self._start_gradient)
            self._seen = max(self._seen, _largest_per_length(slopes, part.gram))
        self._steps += 1
        return self._steps % self._window == 0 and self._close_window()

    def _close_window(self) -> bool:
        """Judge the window of steps that has ended. Return whether the run is to give up."""
        iterate, move = self._iterate, self._iterate.x - self._start
        little = NEGLIGIBLE_MOVE * norm(iterate.x)
        unseen_by_f = self._promised <= NEGLIGIBLE_DECREASE * abs(iterate.value())
        # Moves are measured in the H-seminorm, since along Null H they may be long.
        if unseen_by_f or math.sqrt(self._promised) <= self._root_of_H * little:
            iterate.refresh()  # kept margins would go on converging, or stand still, apart from x
            g, short = iterate.gradient(), unseen_by_f or norm(move) <= little
            if self._saw_all_of(g) and self._fell_short(move, g, short) and self._gives_up(g):
                return True
            self._start_gradient = g
        elif self._start_gradient is not None:
            self._start_gradient, self._broken = None, min(self._broken, 1)
            self._drawn[:] = False
        self._start = iterate.x.copy()
        self._promised = self._seen = self._root_of_H = 0.0
        return False

    def _saw_all_of(self, g: Array) -> bool:
        """Return whether the window's sketches saw every part of g.

        If not, a later draw may. A column that is not blind sees about 1/√d of g.
        """
        if self._start_gradient is None or g[~self._drawn].any():
            return False
        return norm(g) <= 10 * math.sqrt(len(g)) * self._seen

    def _fell_short(self, move: Array, g: Array, short: bool) -> bool:
        """Return whether the window's move gained clearly less than its steps promised."""
        assert self._start_gradient is not None
        gain = -move @ ((self._start_gradient + g) / 2 if short else self._start_gradient)
        if norm(g) > norm(self._start_gradient) / 2:  # noise that persists keeps its promise
            gain -= norm(self._noise(self._iterate.x, g, np.spacing(self._iterate.x), 0) * move)
        return bool(gain <= KEPT_PROMISE * self._promised)

    def _gives_up(self, g: Array) -> bool:
        """Count a broken promise. Return whether g is noise, or too many have been broken."""
        iterate, value = self._iterate, self._iterate.value()
        if norm(g) <= self._stuck_at / 4:
            self._broken, self._stuck_at = 0, norm(g)
        if value < self._value - NEGLIGIBLE_DECREASE * abs(value):
            self._broken, self._value = min(self._broken, 1), value
        self._broken += 1
        if self._broken < 2:
            return False
        self.gradient_is_noise = self._is_noise(iterate.x, g)
        least, x = self._flattest
        # Past the floor, noise can carry x along Null H, and stir g up again. Then go back.
        if not self.gradient_is_noise and CLEAR_OF_NOISE * least < norm(g):
            self.gradient_is_noise = self._is_noise(x, iterate.problem.gradient(x.copy()))
            if self.gradient_is_noise:
                iterate.jump(x)
        return self.gradient_is_noise or self._broken >= MOST_BROKEN_PROMISES

    def _is_noise(self, x: Array, g: Array) -> bool:
        """Return whether each entry of g is within what the rounding of x explains."""
        # Near x = 0 the last bits of x reach no term of g, so nudge by the rounding of √f too.
        nudge, value = np.abs(np.spacing(x)), abs(self._iterate.value())
        if self._root_of_H:
            nudge += EPSILON * math.sqrt(value) / self._root_of_H
        noise = np.max([self._noise(x, g, nudge, probe) for probe in range(1, 4)], axis=0)
        # Dense sketches mix the largest entry's noise into entries that have almost none. That
        # excuses them only where f could not tell: an entry's curvature is about noise/nudge.
        unseen = np.abs(g) * np.sqrt(nudge) <= np.sqrt(noise) * math.sqrt(EPSILON * value)
        excused = unseen & (np.abs(g) <= 3 * noise.max())
        within = np.abs(g) <= CLEAR_OF_NOISE * noise
        self.each_is_noise = bool(within.all())
        return bool((within | excused).all())

    def _noise(self, x: Array, g: Array, nudge: Array, probe: int) -> Array:
        """Return what each entry of g changes by, when those of x are nudged at random."""
        rng = np.random.default_rng([self._steps, probe])
        nudged = x + rng.choice((-2, -1, 1, 2), len(x)) * nudge
        return np.abs(self._iterate.problem.gradient(nudged) - g)


def _largest_per_length(values: Array, gram: Array) -> float:
    """Return the largest |valuesⱼ| / ‖Seⱼ‖ over the non-zero columns of S, given SᵀS."""
    lengths = np.sqrt(gram.diagonal())
    return float(np.max(np.abs(values[lengths > 0]) / lengths[lengths > 0], initial=0))
