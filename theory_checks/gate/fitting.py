"""Fit the gate's menu to a solver and its law, by a few easy calls."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.errors import Declined, Finding, InputError
from theory_checks.engine.results import LEFT_OUT
from theory_checks.gate.declared import DeclaredLaw
from theory_checks.gate.examining import Examiner
from theory_checks.gate.full_size import FullSize
from theory_checks.gate.judging import Answer
from theory_checks.gate.landmarks import fixed_function, fixed_trial
from theory_checks.gate.menu import FEW_SIZES, SIZES, Menu, Size
from theory_checks.gate.models import OWN, Direct, Model
from theory_checks.gate.own import own_sizes
from theory_checks.gate.scenarios import AnyRuns, Scenarios
from theory_checks.gate.solver import PROBED_STEPS, Request, Solver, surveyed
from theory_checks.gate.terms import FLOAT32
from theory_checks.gate.watching import Observer
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.solvers import make_runs, take_steps

PROBED_SIZES = ((2, 1), (5, 3), (12, 7), (5, 1), (5, 5))
MOST_CONDITION_OF_S = 10  # typically, in float32. SᵀHS has its square times that of H


def for_step(function: UserFunction, menu: Menu) -> tuple[Examiner, list[str]]:
    """And notes on what the solver will not be asked."""
    solver, menu, notes = _fitted(function, _with_sizes(menu), _step_request)
    if menu.own:
        menu = _without_declined_sizes(solver, menu, _step_request, notes)
    return Examiner(solver, menu), notes


def for_run(function: UserFunction, menu: Menu) -> tuple[Observer, list[str]]:
    """And notes on what the solver will not be asked."""
    assert menu.law is not None
    law, menu = menu.law, _with_sizes(menu)
    if menu.terms.precision == FLOAT32 and not menu.own:
        menu = replace(menu, sizes=_well_conditioned(law, menu))
    solver, menu, notes = _fitted(function, menu, _run_request)
    menu = _without_declined_sizes(solver, menu, _run_request, notes)
    if solver.replayed:
        with contextlib.suppress(Finding, Declined):  # the claims will come on these too
            notes += _replay_faults(Observer(solver, menu, {}))
        notes.append(
            "The run returns its last iterate, so the others come from shorter runs with the same "
            "seed. That is right only if its draws do not depend on the number of steps."
        )
    sights = {(d, s): seen for d, s in menu.sizes if (seen := law.sight(*_stage(menu, d), s))}
    is_exact_on_own = menu.own and menu.terms.inexact is None
    blurred = [size for size in sights if is_exact_on_own and not _can_be_judged(menu, size)]
    if blurred:
        widths = ", ".join(str(s) for _, s in blurred)
        notes.append(f"{LEFT_OUT}the exact direction at s = {widths}, which rounding hides")
    sights = {size: seen for size, seen in sights.items() if size not in blurred}
    return Observer(solver, menu, sights), notes


def _can_be_judged(menu: Menu, size: Size) -> bool:
    """Whether an error in the direction would show on a user's problem, for most draws."""
    trials = [FullSize(OWN, *size, seed).trial(menu) for seed in range(5)]
    answers = [Answer(t, t.x + t.direction / t.L_hat, menu.terms.any_length) for t in trials]
    return sum(answer.trial.is_fair(menu.terms) and answer.is_sharp for answer in answers) >= 3


def _replay_faults(observer: Observer) -> list[str]:
    """If a longer run draws its first sketch anew, its second step seems to take back the first,
    and so to raise f now and then.
    """
    menu = observer.menu
    case = _probe(menu, menu.families[0], menu.sizes[0] if menu.own else (12, 1))
    model, _ = case.stage(menu)
    runs = observer.walks(case, np.random.default_rng(0), 8 if menu.own else 32).iterates
    if (runs[:, 1] == runs[:, 0]).all() and (runs[:, 2] != runs[:, 0]).any():
        return ["A run of 1 step returns x0, and a run of 2 moves: is its loop one step short?"]
    values = np.array([[model.value(x) for x in run] for run in runs])
    rises = np.diff(values) > menu.terms.precision.visible * np.abs(values[:, :1])
    if rises[:, 0].any() or not rises[:, 1].any():
        return []
    grams = [model.gram(run[0], np.diff(run, axis=0).T) for run in runs]
    if np.mean([M[0, 1] < -M[0, 0] / 2 for M in grams]) > 0.5:
        raise InputError(
            "the run returns only its last iterate, so it has to be replayed, but a run of 2 steps "
            "does not go on from the run of 1 step; draw each sketch in turn, or return all "
            "iterates"
        )
    return []


def _stage(menu: Menu, d: int) -> tuple[Model, Array]:
    if menu.own:
        return menu.own.model, menu.own.points[0]
    return Direct(fixed_function("quadratic", d).core), np.ones(d)


def _with_sizes(menu: Menu) -> Menu:
    """Those that the law accepts."""
    if menu.law is None:
        return replace(menu, sizes=tuple(own_sizes(menu.own.model))) if menu.own else menu
    sizes = own_sizes(menu.own.model) if menu.own else SIZES
    accepted = tuple((d, s) for d, s in sizes if menu.law.accepts(*_stage(menu, d), s))
    if not accepted:
        name, d = menu.law.design.name, sizes[-1][0]
        raise InputError(f"the declared sketch {name} declines every size up to d = {d}")
    return replace(menu, sizes=accepted)


def _well_conditioned(law: DeclaredLaw, menu: Menu) -> tuple[Size, ...]:
    conditions = {(d, s): law.typical_condition(*_stage(menu, d), s) for d, s in menu.sizes}
    most = max(MOST_CONDITION_OF_S, min(conditions.values()))
    return tuple(size for size, condition in conditions.items() if condition <= most)


def _fitted(
    function: UserFunction, menu: Menu, request: Callable[[Menu, str, Size], Request]
) -> tuple[Solver, Menu, list[str]]:
    sizes = menu.sizes if menu.own else dict.fromkeys(map(menu.nearest, PROBED_SIZES))
    probes = {f: [partial(request, menu, f, size) for size in sizes] for f in menu.families}
    solver, declined = surveyed(function, probes)
    notes = [
        f"{LEFT_OUT}{family} problems, which the solver declines{_because(reason)}"
        for family, reason in declined.items()
    ]
    menu = replace(menu, families=tuple(f for f in menu.families if f not in declined))
    if solver.is_slow and not menu.own:
        few = tuple(dict.fromkeys(map(menu.nearest, FEW_SIZES)))
        menu = replace(menu, sizes=few, few_shapes=True)
        notes.append(f"{LEFT_OUT}all but {len(few)} small sizes, since each new shape is slow")
    return solver, menu, notes


def _without_declined_sizes(
    solver: Solver, menu: Menu, request: Callable[[Menu, str, Size], Request], notes: list[str]
) -> Menu:
    """So that the few long cases are at sizes which it takes."""
    declined: dict[Size, str] = {}
    for size in () if solver.failure else menu.sizes:
        try:
            solver.ask(
                request(menu, menu.families[0], size), solver.patience(size[0], PROBED_STEPS)
            )
        except Declined as reason:
            declined[size] = str(reason)
        except Finding as finding:  # which the claims will come on too
            if finding.fatal:
                break
    if not 0 < len(declined) < len(menu.sizes):
        return menu
    ((d, s), why), *others = declined.items()
    more = f" and {len(others)} more sizes" if others else ""
    notes.append(f"{LEFT_OUT}d = {d}, s = {s}{more}, which the solver declines{_because(why)}")
    return replace(menu, sizes=tuple(size for size in menu.sizes if size not in declined))


def _because(reason: str) -> str:
    return f" ({reason})" if reason else ""


def _step_request(menu: Menu, family: str, size: Size) -> Request:
    trial = FullSize(OWN, *size, 0).trial(menu) if menu.own else fixed_trial(menu, family, size)
    return take_steps, [trial.call]


def _probe(menu: Menu, family: str, size: Size) -> AnyRuns:
    if menu.own:
        return FullSize(OWN, *size, 0, steps=PROBED_STEPS)
    return Scenarios(menu).easy(family, size, PROBED_STEPS)


def _run_request(menu: Menu, family: str, size: Size) -> Request:
    case = _probe(menu, family, size)
    model, x0 = case.stage(menu)
    return make_runs, model.handed, x0, case.s, PROBED_STEPS, [0]
