"""The solver under test, the questions that may be asked of it, and how they become claims."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from rsn_core._support.arrays import Array
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import FATAL_KINDS, Declined, Finding, Undecided
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Relation, holds
from theory_checks.gate.problems.source import Cases, CasesOf, ProblemSource
from theory_checks.gate.problems.trials import Trial
from theory_checks.gate.step.step_error import Answer
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.solvers import (
    SMALL_DIM,
    Iterates,
    make_runs,
    take_steps,
    value_or_refusal,
)
from theory_checks.strategies.preconditions import convex

if TYPE_CHECKING:  # a contract lists questions, and so comes after them
    from theory_checks.gate.contract import Contract

Request: TypeAlias = tuple[Any, ...]  # a driver of `isolation.solvers`, and its arguments

PROBED_STEPS = 2  # of a probing run: the fewest in which a step can follow another


@dataclass(frozen=True)
class Solver:
    """A `step` or `run` function in its own process, with the habits that probing has shown."""

    function: UserFunction
    easiest: Request = ()  # the first request that it answered
    failure: Finding | None = None  # what every easy call ended in, or that it never moves
    replayed: bool = False  # whether a run returns only its last iterate
    compiles: bool = False  # whether a new shape of its arguments costs it much processor time
    # These lengthen the limit on a call, and decide nothing else.
    new_shape_seconds: float = 0.0  # that a call takes with arguments of a new shape
    call_seconds: float = 0.0  # and with a shape that it has met

    def steps(self, trials: Sequence[Trial]) -> list[Array]:
        """Return its next iterate for each trial, in turn."""
        request = (take_steps, [trial.arguments for trial in trials])
        found: list[Array] = self.ask(request, self.extra_seconds(len(trials[0].x), steps=1))
        return found

    def runs(self, problem: Any, x0: Array, s: int, steps: int, seeds: Sequence[int]) -> Iterates:
        """Return one run for each seed."""
        request = (make_runs, problem, x0, s, steps, seeds)
        found: Iterates = self.ask(request, self.extra_seconds(len(x0), steps))
        return found

    def ask(self, request: Request, extra_seconds: float = 0) -> Any:
        """Return what the request's driver does. Raise Declined, Finding or InputError."""
        if self.failure is not None and self.failure.kind in ("standstill", *FATAL_KINDS):
            raise self.failure  # no one call shows the first, and the others have been waited for
        found = self.function.call(value_or_refusal, *request, extra_seconds=extra_seconds)
        if isinstance(found, Exception):
            raise found
        return found

    def extra_seconds(self, d: int, steps: int) -> float:
        """Return the time to allow beyond the timeout, since compiling or a long run is no hang."""
        usual = self.new_shape_seconds + self.call_seconds * steps / PROBED_STEPS
        return math.floor(3 * usual) + (LARGE_CALL_SECONDS if d > SMALL_DIM else 0)

    def printed_nothing(self) -> Relation:
        printed = self.function.printed()
        return holds(not printed, "no output", repr(printed))

    def reset(self) -> None:
        """Make it forget its state, unless it would have to compile or import again for long."""
        if self.compiles:
            self.function.keep_process()
        self.function.reset()

    def warm_up(self, first_claim: str) -> None:
        """Reset it and make one easy call, since the first call in a process may take long.

        Raises Undecided if it fails on every easy case, which the first claim reports.
        """
        if self.failure is not None:
            never_moves = self.failure.kind == "standstill"
            fault = "never moves" if never_moves else "fails on every easy case"
            raise Undecided(f"not tried, since the solver {fault}: see {first_claim}")
        self.reset()
        with contextlib.suppress(Finding, Declined):
            self.ask(self.easiest)


@dataclass(frozen=True)
class Question:
    """A claim that does not yet have its solver and source. Make one with `question`."""

    id: str
    check: Callable[..., Statements]  # takes a checker and a case; its docstring is the statement
    generated: CasesOf  # its cases on generated problems
    users: CasesOf = lambda source: None  # and on the user's problem
    evidence: str = "numeric"
    exhaustive: bool = False  # whether the search goes on after a failure, to fill a table
    draws: bool = False  # whether it draws in the solver's place, which needs a law with no state
    # Where a case is a trial and more: whether the rest of a saved one fits that trial.
    parts_fit: Callable[[Any], bool] | None = None


def question(
    id: str, generated: CasesOf, **details: Any
) -> Callable[[Callable[..., Statements]], Question]:
    """Turn a function of a checker and a case into a question. `details` are its other fields."""
    return lambda check: Question(id, check, generated, **details)


@dataclass(frozen=True)
class Checker(ABC):
    """A solver, what is asked of it, and the problems on which that is asked."""

    solver: Solver
    contract: "Contract"
    source: ProblemSource
    chosen: Sequence[str] = field(default=(), kw_only=True)  # the ids of a run; none stands for all

    @property
    @abstractmethod
    def questions(self) -> Sequence[Question]:
        """The contract's questions about this kind of function."""

    @abstractmethod
    def is_posed(self, asked: Question, case: Any) -> bool:
        """Return whether a saved case is evidence. Each override's docstring is shown to users."""

    @property
    def first_claim(self) -> str:
        """The id of the claim that reports a fault which would spoil all the others."""
        ids = [asked.id for asked in self.questions]
        return next((id for id in ids if id in self.chosen), ids[0])

    def claims(self) -> list[Claim]:
        """Return a claim for each question that the source has cases for."""
        offered = [(asked, self.cases_for(asked)) for asked in self.questions]
        return [self._claim(asked, cases) for asked, cases in offered if cases is not None]

    def cases_for(self, asked: Question) -> Cases | None:
        """Return the cases of a question, or None if it is not put to this solver."""
        if asked not in self.questions:
            return None
        if asked.draws and self.source.declared_law.keeps_state:
            return None
        return self.source.cases(asked.generated, asked.users)

    def may_ask(self, trial: Trial) -> bool:
        """Return whether any honest solver meets the contract on this trial."""
        if not self.source.is_fair(trial):
            return False
        return self.contract.ANSWER.can_be_asked(trial, self.source.precision)

    def answer(self, trial: Trial, got: Array) -> Answer:
        """Return the solver's next iterate, to be measured as the contract says."""
        return self.contract.ANSWER(trial, got, self.source.precision)

    def prepare(self, asked: Question) -> None:
        """Put the solver in a fresh state for this question."""
        if asked == self.questions[0]:  # cold, to catch a solver that is wrong on its first call
            self.solver.reset()
        else:
            self._warm_up(asked)

    def _warm_up(self, asked: Question) -> None:
        if self.solver.failure is not None and asked.id == self.first_claim:
            self.solver.reset()
        else:
            self.solver.warm_up(self.first_claim)

    def _claim(self, asked: Question, cases: Cases) -> Claim:
        def setup() -> None:
            self.prepare(asked)
            cases.requires(self)

        large = cases.large
        make = claim(
            asked.id,
            cases.drawn,
            evidence=asked.evidence,
            pinned=cases.pinned,
            share=cases.share,
            setup=setup,
            assumes=[convex, partial(self.is_posed, asked)],
            refine=None if large is None else lambda best, profile: large(profile),
            exhaustive=asked.exhaustive,
            scope=_scope,
        )
        made = make(partial(asked.check, self))
        statement = cases.statement or made.statement
        return replace(made, statement=statement.format_map(self.source.limits.exponents))


def _scope(case: Any) -> dict[str, Any]:
    """Return the case's family and size, for the verdict's list of what was tried."""
    main = case.trial if isinstance(case, Values) else case
    return {"problem": main.problem, "d": main.d, "s": main.s}
