"""A run may stop at its own tolerance. Say what that left untried, and doubt other stops."""

import contextlib
from dataclasses import replace

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import norm
from theory_checks._support.errors import Declined, Finding, Undecided
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import left_out
from theory_checks.gate.float_trials import FloatPoint
from theory_checks.gate.full_size import FullSize
from theory_checks.gate.scenarios import AnyRuns, Scenarios
from theory_checks.gate.watching import Observer, steps_taken
from theory_checks.isolation.solvers import Iterates

STANDSTILL = 20  # repeats of an iterate, where any draw would move it, that show a stop
FAR = 1e-2  # of both f and the first decrement: no tolerance, relative to either, is so loose


def stop_notes(observer: Observer, case: AnyRuns, walks: Iterates) -> Statements:
    (iterates,) = walks.iterates
    taken = int(steps_taken(iterates))
    if taken == 0 and isinstance(case, FullSize) and case.start == 0:
        require_a_step(observer, case)
    if not walks.ended_early and case.steps - taken < STANDSTILL:
        return
    first, last = observer.points(case, iterates[[0, -1]])
    if not (walks.ended_early or _could_move(first, last)):
        return
    yield left_out("the steps after the solver stops early")
    if norm(last.g) > 1 and last.remaining > FAR * max(first.remaining, abs(last.value)):
        yield left_out(
            "the rest of runs that stop far from the optimum, with ‖g‖ > 1. A test on Sᵀg or on "
            "the step can take one idle draw for convergence"
        )
    elif taken == 0:
        yield left_out("starts from which it takes no step")


def require_a_step(observer: Observer, case: AnyRuns, what: str = "") -> None:
    """The case is of ordinary scale. A solver that steps where there is less to gain, but not
    here, has not stopped at a tolerance: it may have swallowed an error.
    """
    if case.s == 1:  # one column may well be idle
        return
    menu = observer.menu
    lesser = replace(case, s=menu.sizes[0][1]) if menu.own else Scenarios(menu).nearly_solved()
    with contextlib.suppress(Finding, Declined):  # the claims come on these too
        if _mostly_idle(observer, case) and not _mostly_idle(observer, lesser):
            raise Undecided(
                f"it takes no step {what or f'at d = {case.d}, s = {case.s}'}, though it does "
                "where there is less to gain, so no tolerance explains that. To decline a case, "
                "raise NotImplementedError"
            )


def _mostly_idle(observer: Observer, case: AnyRuns) -> bool:
    return bool(np.mean(steps_taken(observer.reruns(case, default_rng(case.seed))) == 0) > 0.5)


def _could_move(first: FloatPoint, last: FloatPoint) -> bool:
    """Whether a step along any coordinate would stand clear of rounding, at the run's end."""
    precision, L_hat = last.precision, last.model.L_hat or 1
    if not (last.units.all() and last.is_short_of_the_optimum(first, precision.drift)):
        return False
    least = np.abs(last.g / last.units).min()
    is_visible = least**2 / L_hat > precision.visible * abs(last.value)
    return bool(is_visible and least / L_hat > precision.tolerance * norm(last.units * last.x))
