"""Make the checker of a step, a run or a change, once a probe has shown the solver's habits."""

import contextlib
from dataclasses import replace

import numpy as np

from theory_checks._support.errors import Declined, Finding, InputError
from theory_checks.engine.results import LEFT_OUT, WEAKENED
from theory_checks.gate.change.change_checker import Baseline, ChangeChecker
from theory_checks.gate.checker import PROBED_STEPS
from theory_checks.gate.contract import Contract
from theory_checks.gate.habits import RunProbe, StepProbe
from theory_checks.gate.problems.source import ProblemSource
from theory_checks.gate.run.directions import direction
from theory_checks.gate.run.run_checker import RunChecker
from theory_checks.gate.step.step_checker import StepChecker
from theory_checks.isolation.sandbox import UserFunction

# The sizes that a declared law is asked about, where the source takes any.
SIZES = [(d, s) for d in range(1, 9) for s in range(1, d + 1)]
SIZES += [(d, s) for d in (12, 16) for s in range(1, d + 1) if s % 4 < 2]


def probe_step(
    function: UserFunction, contract: Contract, source: ProblemSource
) -> tuple[StepChecker, list[str]]:
    """Return the checker of a `step` function, and notes on what it will not be asked."""
    probe = StepProbe(function, _at_sizes_of_the_law(source))
    probe.survey()
    return StepChecker(probe.solver, contract, probe.source), probe.notes


def probe_run(
    function: UserFunction, contract: Contract, source: ProblemSource
) -> tuple[RunChecker, list[str]]:
    """Return the checker of a `run` function, and notes on what it will not be asked."""
    probe = RunProbe(function, _at_sizes_of_the_law(source).for_runs())
    probe.survey()
    if probe.solver.replayed:
        probe.source = replace(probe.source, slow_runs=True)
        with contextlib.suppress(Finding, Declined):  # the claims will come on these too
            probe.notes += _check_replay(RunChecker(probe.solver, contract, probe.source))
        probe.notes += [
            "The run returns its last iterate, so the others come from shorter runs with the same "
            "seed. That is right only if its draws do not depend on the number of steps.",
            f"{WEAKENED}most runs are short, since each iterate costs a run of its own",
        ]
    probe.find_known_ranges()
    if direction in contract.run_questions:
        probe.drop_blurred_ranges()
    return RunChecker(probe.solver, contract, probe.source), probe.notes


def probe_change(
    new: UserFunction,
    old: UserFunction,
    role: str,
    slower: float,
    contract: Contract,
    source: ProblemSource,
) -> tuple[ChangeChecker, list[str]]:
    """Return the checker of a change to a "step" or a "run", and notes on what it leaves out."""
    kind = StepProbe if role == "step" else RunProbe
    if role == "run" and source.law is None:
        source = replace(source, sizes=source.sizes or tuple(SIZES))
    before = kind(old, _at_sizes_of_the_law(source))
    before.survey()
    # Whatever the old solver could do without a ridge, the new one is asked to do.
    after = kind(new, before.source)
    after.survey(tries_without_ridge=False)
    notes = [*before.notes, *after.notes]
    compares_steps = role == "step" and before.is_repeatable()
    if role == "step" and not compares_steps:
        notes.append(f"{LEFT_OUT}single steps, since the old solver's differ from call to call")
    baseline = Baseline(before.solver, role, compares_steps)
    return ChangeChecker(after.solver, contract, after.source, baseline, slower), notes


def _at_sizes_of_the_law(source: ProblemSource) -> ProblemSource:
    """Return the source at the sizes that its law accepts. Raise InputError if there are none."""
    law = source.law
    if law is None:
        return source
    sizes = source.sizes or SIZES
    accepted = tuple((d, s) for d, s in sizes if law.accepts(*source.easy_start(d), s))
    if not accepted:
        d, _ = sizes[-1]
        raise InputError(f"the declared sketch {law.design.name} declines every size up to d = {d}")
    return replace(source, sizes=accepted)


def _check_replay(checker: RunChecker) -> list[str]:
    """Raise InputError unless a run of 2 steps goes on from that of 1. Return notes on its loop.

    If a longer run draws its first sketch anew, its second step seems to take back the first, and
    so to raise f now and then.
    """
    source = checker.source
    case = source.runs_to_replay(PROBED_STEPS)
    model, _ = source.start_of(case)
    runs = checker.experiment(case).runs(np.random.default_rng(0), case.runs).iterates
    if (runs[:, 1] == runs[:, 0]).all() and (runs[:, 2] != runs[:, 0]).any():
        return ["A run of 1 step returns x0, and a run of 2 moves: is its loop one step short?"]
    values = np.array([[model.value(x) for x in run] for run in runs])
    rises = np.diff(values) > source.precision.visible * np.abs(values[:, :1])
    if rises[:, 0].any() or not rises[:, 1].any():
        return []
    grams = [model.gram(run[0], np.diff(run, axis=0).T) for run in runs]
    goes_back = [M[0, 1] < -M[0, 0] / 2 for M in grams]
    if np.mean(goes_back) > 0.5:
        raise InputError(
            "the run returns only its last iterate, so it has to be replayed, but a run of 2 steps "
            "does not go on from the run of 1 step; draw each sketch in turn, or return all "
            "iterates"
        )
    return []
