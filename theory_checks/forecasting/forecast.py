"""Estimate the steps that Algorithm 2 needs, from the Hessian at the minimiser.

1. `history` finds x*. Near it f is a quadratic, and a step projects the error.
2. `spectrum` finds the eigenvalues of H(x*) with the error's share along each, and models those of
   E[P̂] from them. For coordinates on a formed H, the blocks of `pilot_runs` replace that model.
3. A recursion for the error's second moment gives the steps.
4. On separable data the first decades are no quadratic. There `pilot_runs` really begins the run,
   for about the cost of a solve, and the model takes over from where that ends.
"""

import math
import warnings

import numpy as np

from rsn_core import GLM
from rsn_core._support.arrays import Array, dense, ignoring_underflow, look_up
from rsn_core.problems import Problem
from rsn_core.sketches import SKETCHES
from rsn_core.solver.sketch_choice import HISTORY_SIZE
from theory_checks._support import defaults
from theory_checks._support.errors import require_within
from theory_checks.forecasting.pilot_runs import BlockPool, Leg, extended, first_leg, sweeps_for
from theory_checks.forecasting.spectrum import MODELLED_LAWS, Spectrum
from theory_checks.measures.near_optimum import (
    FORMED_IF_TALL,
    Curvature,
    Solution,
    check_minimiser,
    require_problem,
    scaling_remark,
    solution,
)
from theory_checks.measures.rho import checked_size
from theory_checks.measures.runs import nominal_step_seconds
from theory_checks.measures.supports import built_in_name

MOST_SIMULATED = 2500  # steps of a run on the blocks; a longer one is left to the recursion
SIMULATED_ENTRIES = 10_000_000  # of H, that a simulated run may read
SEPARABLE_BELOW = 0.02  # data counts as separable if the quadratic has less of the true gap at 0
LEAST_PILOT_SECONDS = 0.03  # the first leg may cost this, or as much as the solve
SMALL_WORK = 5e5  # entries of blocks; about the time of a solve on the smallest problems


@ignoring_underflow
def forecast(
    problem: Problem, sketch: str, s: int, *, accuracy: float = defaults.ACCURACY
) -> float:
    """Return an estimate of the steps of Algorithm 2, from 0, until the gap meets `accuracy`.

    It is for the median run, and is usually within a factor of 2. It is no guarantee.

    Parameters
    ----------
    problem : rsn_core.GLM, Quadratic or Objective
        A GLM may have any size; the others have d ≤ 2,000.
    sketch : {"coordinate", "gaussian", "orthonormal", "identity"}
        Any other raises ValueError, since there is no model of it. `rate` measures any sketch.
    s : int
        The sketch size.
    accuracy : float, default 10⁻⁶
        The share of the first gap that is left, from 10⁻¹² to 0.5.

    Warns
    -----
    UserWarning
        If the features' scales are so uneven that rounding decides the run.

    Examples
    --------
    >>> from rsn_core import Quadratic
    >>> round(forecast(Quadratic(np.eye(100), np.ones(100)), "gaussian", 10))
    131
    """
    require_problem(problem)
    require_within("accuracy", accuracy, defaults.ACCURACIES)
    law = look_up("sketch", sketch, SKETCHES) if isinstance(sketch, str) else sketch
    name = built_in_name(law)
    if name not in MODELLED_LAWS:
        names = ", ".join(MODELLED_LAWS)
        raise ValueError(f"a forecast needs one of the sketches {names}; `rate` measures any other")
    s = checked_size(law, problem.dim, s)
    x0 = np.zeros(problem.dim)
    found = solution(problem, x0, accuracy)
    forecaster = Forecaster(problem, found)
    check_minimiser(problem, forecaster.H, x0, found.x, accuracy)
    if name != "coordinate" and s < problem.dim and (why := scaling_remark(forecaster.H.diagonal)):
        warnings.warn(f"scale the features alike: {why}", stacklevel=3)
    return float(forecaster.steps(name, s, np.array([accuracy]))[0])


class Forecaster:
    """The forecasts for one problem.

    A run has two legs. On the second, f is the quadratic that it is at x*.

    `found.steps` also bounds the work: all of it costs a few times that many steps of `history`.
    """

    def __init__(self, f: Problem, found: Solution, pilot_seconds: float = math.inf) -> None:
        self._f, self._found, self._pilot_seconds = f, found, pilot_seconds
        self._minimum = f.value(found.x)
        self.H = Curvature(f, found.x)
        self._spectrum = Spectrum(self.H, found.steps)
        first_gap = f.value(np.zeros(f.dim)) - self._minimum
        modelled = float(found.x @ self.H.times(found.x)) / 2
        self._handover = modelled / first_gap if first_gap > 0 else 0.0

    def steps(self, law: str, s: int, accuracies: Array) -> Array:
        """Return the steps to each of these accuracies, which are in falling order."""
        if not self._handover > 0:  # 0 is the minimiser
            return 0 * accuracies
        if leg := self._real_leg(law, s, accuracies.min()):
            first = np.interp(-np.log(accuracies), -np.log(leg.gaps), leg.steps)
            if leg.gaps[-1] <= accuracies.min():
                return dense(np.ceil(first))
            second, _ = self._second_leg(leg.end - self._found.x, law, s, accuracies / leg.gaps[-1])
        else:  # a short way, on which each step gains as much as the quadratic's first
            second, share = self._second_leg(self._found.x, law, s, accuracies / self._handover)
            reached = np.maximum(accuracies, min(self._handover, 1))
            first = np.log(reached) / math.log1p(-min(share, 1 - 1e-9))
        return dense(np.maximum(first + second, self._newton_steps(accuracies)))

    def _newton_steps(self, accuracies: Array) -> Array:
        """Return the steps of Newton's method, which are a lower bound for every sketch.

        The first step leaves about the square of how far f is from the quadratic, and each later
        one squares the gap again.
        """
        first_left = (max(1 - min(self._handover, 1 / self._handover), 1e-9) / 3) ** 2
        return dense(1 + np.log2(np.maximum(np.log(accuracies) / math.log(first_left), 1)))

    def _real_leg(self, law: str, s: int, accuracy: float) -> Leg | None:
        """Return a real first leg, if the data is separable and two steps can be afforded."""
        f = self._f
        # Where the second leg has most of the decades, the first hardly matters.
        if self._handover >= min(SEPARABLE_BELOW, math.sqrt(accuracy)) or not isinstance(f, GLM):
            return None
        seconds = self._found.steps * nominal_step_seconds(f.X, "history", HISTORY_SIZE)
        seconds, step = max(seconds, LEAST_PILOT_SECONDS), nominal_step_seconds(f.X, law, s)
        # A wide sketch may be done in a few dear steps, so those may cost three times as much.
        seconds = min(max(seconds, min(8 * step, 3 * seconds)), self._pilot_seconds)
        most_steps = int(seconds / step)
        if most_steps < 2:
            return None
        leg = first_leg(f, law, s, self._minimum, accuracy, most_steps, self._handover)
        if leg.is_finished or leg.gaps[-1] <= self._handover:
            return leg
        return extended(leg, self._handover)

    def _second_leg(self, error: Array, law: str, s: int, left: Array) -> tuple[Array, float]:
        """Return the steps until so much of the quadratic's gap is left, and the first's share."""
        d, blocks = self.H.dim, self._blocks(error, law, s)
        modes = blocks.modes() if blocks else self._spectrum.modes(law, s, error)
        steps = np.where(left < 1, modes.steps_until(left), 0)
        most = min(MOST_SIMULATED, SIMULATED_ENTRIES // (d * s))
        if blocks and modes.unscattered_gap(most) <= 10 * left.min():  # or no run could end by then
            reached = blocks.median_gaps(left.min(), most)[:, None] <= left
            steps = np.maximum(steps, most)
            steps = np.where(reached.any(axis=0), reached.argmax(axis=0), steps)
        return np.minimum.accumulate(steps[::-1])[::-1], modes.first_share()

    def _blocks(self, error: Array, law: str, s: int) -> BlockPool | None:
        """Return a pool of sampled blocks, for coordinate sketches on a small, formed H."""
        f = self._f
        if law != "coordinate" or not self.H.is_formed or not s < f.dim <= FORMED_IF_TALL:
            return None
        entries = f.X.size if isinstance(f, GLM) else f.dim**2
        sweeps = sweeps_for(f.dim, s, max(SMALL_WORK, entries * self._found.steps / 20))
        return BlockPool(self.H.matrix, error, s, sweeps)
