"""Tell when rounding, and not the method, is what keeps a run from going further."""

import math

import numpy as np

from rsn_core.arrays import Array, norm
from rsn_core.iterates import Iterate, Restriction
from rsn_core.subspaces import Subspace

LEAST_WINDOW = 8  # steps; in a shorter window, noise too often passes for progress
# Nothing is looked at while the steps still matter. So the watch costs no gradient until the end,
# and a run that diverges is not put down to rounding.
NEGLIGIBLE_DECREASE, NEGLIGIBLE_MOVE = 1e-12, 1e-8
KEPT_PROMISE = 0.75  # steps that chase noise keep half of their promise on average, or less


class Floor:
    """Watches a run, a window of steps at a time, for steps that do not keep their promise.

    Each step promises a decrease. From a to b, f falls by at most g(a)ᵀ(a − b), and over a short
    way by (g(a) + g(b))ᵀ(a − b)/2. In exact arithmetic neither is below the sum of the promises.
    They fall short where the steps chase the noise in g, or are too short to change x. This needs
    no bound on the rounding error, which a user's function does not have.

    It must happen twice, with no gain in ‖g‖ between.
    """

    def __init__(self, iterate: Iterate, sweep: int) -> None:
        self._iterate, self._window = iterate, max(LEAST_WINDOW, sweep)
        self._steps, self._promised = 0, 0.0
        self._start = iterate.x.copy()
        self._start_gradient: Array | None = None  # kept only once the steps are negligible
        self._drawn = np.zeros(len(iterate.x), dtype=bool)  # coordinates, since then
        self._aim = 0.0  # the steepest slope that a step of this window set out to remove
        self._root_of_H = 0.0  # about ‖H‖^½, from the window's first sketch that has curvature
        self._stuck_at = math.inf  # ‖g‖ at the last broken promise

    def reached(self, subspace: Subspace, part: Restriction, direction: Array, t: float) -> bool:
        """Take note of the step t·direction, which has just been made."""
        # On a quadratic, a step of t ≤ 1 gains at least t/2 of the decrement. A search that finds
        # no step at all has broken the whole promise.
        share = min(t, 1.0) if t > 0 else 1.0
        self._promised += share * abs(float(part.gradient @ direction)) / 2
        self._root_of_H = self._root_of_H or _largest_per_length(np.sqrt(part.sizes), part.gram)
        if self._start_gradient is not None:
            self._drawn[subspace.rows()] = True
            without_curvature = part.gradient + part.hessian @ direction
            slopes = subspace.apply(self._start_gradient) - without_curvature
            self._aim = max(self._aim, _largest_per_length(slopes, part.gram))
        self._steps += 1
        return self._steps % self._window == 0 and self._close_window()

    def _close_window(self) -> bool:
        iterate, move = self._iterate, self._iterate.x - self._start
        little = NEGLIGIBLE_MOVE * norm(iterate.x)
        unseen_by_f = self._promised <= NEGLIGIBLE_DECREASE * abs(iterate.value())
        # Moves are measured in the H-seminorm, since along Null H they may be long.
        if unseen_by_f or math.sqrt(self._promised) <= self._root_of_H * little:
            short = unseen_by_f or norm(move) <= little
            iterate.refresh()  # kept margins would go on converging, or stand still, apart from x
            g = iterate.gradient()
            if self._aimed_at_all_of(g) and self._fell_short(move, g, short):
                if norm(g) > self._stuck_at / 4:
                    return True
                self._stuck_at = norm(g)
            self._start_gradient = g
        elif self._start_gradient is not None:
            self._start_gradient = None
            self._drawn[:] = False
        self._start = iterate.x.copy()
        self._promised = self._aim = self._root_of_H = 0.0
        return False

    def _aimed_at_all_of(self, g: Array) -> bool:
        """If not, the sketch is the limit. A column that is not blind sees about 1/√d of g."""
        if self._start_gradient is None or g[~self._drawn].any():
            return False
        return norm(g) <= 10 * math.sqrt(len(g)) * self._aim

    def _fell_short(self, move: Array, g: Array, short: bool) -> bool:
        assert self._start_gradient is not None
        gain = -move @ ((self._start_gradient + g) / 2 if short else self._start_gradient)
        if norm(g) > norm(self._start_gradient) / 2:
            # Noise that persists keeps its promise. Measure it, by changing the last bits of x.
            x, rng = self._iterate.x, np.random.default_rng(self._steps)
            nudged = x + rng.integers(-2, 3, len(x)) * np.spacing(x)
            gain -= norm((self._iterate.problem.gradient(nudged) - g) * move)
        return bool(gain <= KEPT_PROMISE * self._promised)


def _largest_per_length(values: Array, gram: Array) -> float:
    """Of one value for each column of S."""
    lengths = np.sqrt(gram.diagonal())
    return float(np.max(np.abs(values[lengths > 0]) / lengths[lengths > 0], initial=0))
