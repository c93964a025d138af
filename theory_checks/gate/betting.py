"""Bet that a solver's steps differ from those that the declared law would give in their place."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array, dense
from rsn_core._support.sketch_inputs import SketchContext
from theory_checks._support.words import counted
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.relations import holds, left_out, nontrivial
from theory_checks.gate.features import Steps
from theory_checks.gate.float_trials import FloatTrial
from theory_checks.gate.full_size import FEWEST_BETS, FullSize
from theory_checks.gate.models import with_data
from theory_checks.gate.scenarios import AnyRuns, Runs
from theory_checks.gate.watching import Observer, steps_taken
from theory_checks.oracles.ranges import unit_columns
from theory_checks.oracles.statistics import Bets

STEPS_TO_A_BATCH, FULL_SIZE_RUNS_TO_A_BATCH = 1000, 4
FULL_SIZE_SECONDS = 10  # after which bets on a user's problem end
LEAST_TAKEN = 0.25  # of the steps after the first, for a case to count


class Rivals(NamedTuple):
    """The solver's steps, and at each of its iterates the step for a fresh draw."""

    taken: Steps
    reference: Steps
    usable: Array  # by the iterate alone: it is above the noise, and the run has not blown up


def bet(observer: Observer, case: AnyRuns, describe: Callable[..., dict[str, Array]]) -> Statements:
    """Given the past, the solver's step and the reference's have one law, or it has stopped.

    So features are compared only as far as both steps move, which favours neither. That the solver
    stands still too often is a bet of its own, in which a run's last repeats count for nothing.
    """
    rng, start = default_rng(case.seed), time.monotonic()
    is_small = isinstance(case, Runs)
    batch = max(2, STEPS_TO_A_BATCH // case.steps) if is_small else FULL_SIZE_RUNS_TO_A_BATCH
    bets, totals, late, late_taken, count = None, np.zeros((3, 1)), 0, 0, 0
    for done in range(0, case.runs, batch):
        if (
            not is_small
            and done * case.steps >= FEWEST_BETS
            and time.monotonic() - start > FULL_SIZE_SECONDS
        ):
            break
        iterates = observer.walks(case, rng, min(batch, case.runs)).iterates
        seed = int(rng.integers(2**63))
        if isinstance(case, Runs):
            taken, reference, usable = _small_rivals(observer, case, iterates, seed)
        else:
            taken, reference, usable = _full_size_rivals(observer, case, iterates, seed)
        going = usable * (np.arange(case.steps) < steps_taken(iterates)[:, None])
        ours = {"how often x stands still": 1 - reference.weight, **describe(reference, taken)}
        theirs = [1 - taken.weight, *describe(taken, taken).values()]
        weights = np.array([going, *[going * taken.weight * reference.weight] * (len(ours) - 1)])
        both = np.array([theirs, list(ours.values())]).clip(0, 1) * weights

        bets = bets or Bets(len(ours), one_sided=1)
        bets.observe((both[0] - both[1])[:, going > 0].T)
        totals = totals + np.array([*both, weights]).sum(axis=(2, 3))
        late, late_taken = late + usable[:, 1:].sum(), late_taken + going[:, 1:].sum()
        count += int(going.sum())
        got, expected = totals[:2, bets.richest] / totals[2, bets.richest]
        wanted = f"for a step, {list(ours)[bets.richest]}: {expected:.3f} under the declared law"
        is_lost = bets.log_wealth < -math.log(significance())
        yield holds(is_lost, wanted, f"{got:.3f}, over {counted(count, 'step')}")
    if count == 0 or late_taken < LEAST_TAKEN * late:
        yield left_out("the sampling in runs that stop after too few steps")
        yield nontrivial(False)


def _small_rivals(observer: Observer, case: Runs, iterates: Array, seed: int) -> Rivals:
    """A step's progress is the share of the Newton decrement that its line holds."""
    f, s, precision = case.f.core, case.s, observer.terms.precision
    g = np.array([[f.gradient(x) for x in run[:-1]] for run in iterates])
    H = np.array([[f.hessian(x) for x in run[:-1]] for run in iterates])
    root = np.linalg.cholesky(H)
    target = -np.linalg.solve(root, g[..., None])
    newton = (target**2).sum(axis=(-2, -1))

    if observer.law.design.requests:
        moments = np.ndindex(g.shape[:2])
        shown = with_data(f)
        views = [
            SketchContext(shown, list(iterates[r, max(0, k - s) : k + 1]), None, k)
            for r, k in moments
        ]
    else:
        views = [SketchContext(f, [case.x0])] * newton.size
    S = unit_columns(observer.law.draws(s, seed, views).reshape(*g.shape, s))
    reference = (S @ (np.linalg.pinv(root.mT @ S, rtol=1e-10) @ target))[..., 0]

    def steps(p: Array) -> Steps:
        square, slope = np.einsum("...i,...ij,...j", p, H, p), (g * p).sum(axis=-1)
        is_real = square * f.L_hat**2 > precision.tolerance**2 * newton  # else it is rounding
        share = (slope / square) * (slope / newton)
        return Steps(p, np.where(is_real & np.isfinite(share), share.clip(0, 1), 0.0))

    usable = (newton > precision.drift * newton[:, :1]) & (newton < 1e12 * newton[:, :1])
    return Rivals(steps(np.diff(iterates, axis=1)), steps(reference), usable)


def _full_size_rivals(observer: Observer, case: FullSize, iterates: Array, seed: int) -> Rivals:
    """At diag H = 1, with a progress of 1/2 for what s coordinates would gain were H diagonal."""
    steps = np.zeros((2, len(iterates), case.steps, case.d))
    progress, usable = np.zeros(steps.shape[:-1]), np.zeros(steps.shape[1:-1])
    for r, run in enumerate(iterates):
        points = observer.points(case, run)
        for k, at in enumerate(points[:-1]):
            if not at.is_short_of_the_optimum(points[0], observer.terms.precision.drift):
                break
            S = np.array(observer.law.draw(at.model, list(run[: k + 1]), case.s, seed := seed + 1))
            taken, drawn = run[k + 1] - at.x, FloatTrial(at, unit_columns(S))
            gains = np.array([FloatTrial(at, taken[:, None]).decrement, drawn.decrement])
            steps[:, r, k] = at.units * [taken, drawn.direction]
            progress[:, r, k] = gains / (gains + at.remaining * case.s / case.d)
            usable[r, k] = 1
    return Rivals(Steps(steps[0], dense(progress[0])), Steps(steps[1], dense(progress[1])), usable)
