"""A solver under test, with the habits that a few easy calls have shown."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support import defaults
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Declined, Finding, InputError, Undecided
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.solvers import SMALL, Iterates, make_runs, refusing, take_steps

Request: TypeAlias = tuple[Any, ...]  # a driver and its arguments

SLOW_CALL = 0.05  # seconds, for a new shape; plain numpy takes a fiftieth of that
PROBED_STEPS = 2


@dataclass(frozen=True)
class Solver:
    function: UserFunction
    easiest: Request = ()
    failure: Finding | None = None  # which every easy call ended in
    new_shape_seconds: float = 0.0
    call_seconds: float = 0.0  # for a shape that it has met
    replayed: bool = False  # a run returns only its last iterate

    @property
    def is_slow(self) -> bool:
        return self.new_shape_seconds > SLOW_CALL

    def steps(self, calls: Sequence[tuple[Any, Array, Array]]) -> list[Array]:
        found: list[Array] = self.ask((take_steps, calls), self.patience(len(calls[0][1]), 1))
        return found

    def runs(self, problem: Any, x0: Array, s: int, steps: int, seeds: Sequence[int]) -> Iterates:
        request = (make_runs, problem, x0, s, steps, seeds)
        found: Iterates = self.ask(request, self.patience(len(x0), steps))
        return found

    def ask(self, request: Request, patience: float = 0) -> Any:
        if self.failure is not None and self.failure.fatal:  # it has been waited for once
            raise self.failure
        found = self.function.call(refusing, *request, patience=patience)
        if isinstance(found, Exception):
            raise found
        return found

    def reset(self) -> None:
        if self.new_shape_seconds - self.call_seconds > SLOW_CALL:
            self.function.keep_process()
        self.function.reset()

    def restart(self) -> None:
        """A new process, however slow that is to start."""
        self.function.reset(always=True)

    def prepare(self, lead: str | None) -> None:
        """Put it in a fresh state for a claim. `lead` names the first claim, if this is another.

        The first call in a process may take long, so it goes to the easiest request. But the first
        claim starts cold, so that a solver which is wrong on its first call alone does not pass.
        """
        if self.failure is not None and lead is not None:
            raise Undecided(f"not tried, since the solver fails on every easy case: see {lead}")
        self.reset()
        if lead is not None:
            with contextlib.suppress(Finding, Declined):
                self.ask(self.easiest)

    def patience(self, d: int, steps: int) -> float:
        """What compiling and long runs may take is no hang."""
        usual = self.new_shape_seconds + self.call_seconds * steps / PROBED_STEPS
        return math.floor(3 * usual) + (LARGE_CALL_SECONDS if d > SMALL else 0)


def surveyed(
    function: UserFunction, probes: Mapping[str, Sequence[Callable[[], Request]]]
) -> tuple[Solver, dict[str, str]]:
    """The solver, and its reason for each family that it declines.

    `probes` has easy requests for each family, the smallest first, and each of another shape.
    """
    solver, declined, errors = Solver(function), {}, []
    for family, makers in probes.items():
        reasons = []
        for k, make in enumerate(makers):
            try:
                # It may compile for each family. The very first call has a long limit anyway.
                solver.ask(request := make(), defaults.IMPORT_TIMEOUT if solver.easiest else 0)
            except Declined as reason:
                reasons.append(str(reason))
                continue
            except Finding as finding:
                errors.append(finding)
                if not finding.fatal:
                    continue
                if not solver.easiest:
                    return Solver(function, request, failure=finding), {}
            else:
                solver = solver if solver.easiest else _timed(function, request, makers[k + 1 :])
            break
        if len(reasons) == len(makers):
            declined[family] = reasons[0]
    if not solver.easiest:
        first = next(iter(probes.values()))[0]()
        return Solver(function, first, failure=errors[0] if errors else None), {}
    return solver, declined


def _timed(
    function: UserFunction, easiest: Request, others: Sequence[Callable[[], Request]]
) -> Solver:
    """Each time is the lesser of two, since the machine or a late import may hold up one call."""
    solver = Solver(function, easiest)

    def seconds(request: Request) -> float:
        nonlocal solver
        start = time.monotonic()
        found = solver.ask(request, defaults.IMPORT_TIMEOUT)
        spent = time.monotonic() - start
        if isinstance(found, Iterates) and found.replayed:
            _require_repeatable(found, solver.ask(request, defaults.IMPORT_TIMEOUT))
            solver = replace(solver, replayed=True)
        return spent

    met, new = 0.0, []
    with contextlib.suppress(Finding, Declined):  # the claims will come on these too
        met = min(seconds(easiest), seconds(easiest))
        for make in others:
            with contextlib.suppress(Declined):
                new.append(seconds(make()))
            if len(new) == 2:
                break
    return replace(solver, call_seconds=met, new_shape_seconds=min(new, default=met))


def _require_repeatable(first: Iterates, second: Iterates) -> None:
    if not np.allclose(first.iterates, second.iterates, rtol=1e-4, atol=1e-6):
        raise InputError(
            "the run returns only its last iterate, so it has to be replayed, but the same rng "
            "gave another result; draw from rng, or return all iterates"
        )
