"""A new solver beside an old one, which takes the place of the paper's formula."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from theory_checks._support.errors import Undecided
from theory_checks.gate.change.cases import PairedRuns, SavedPair
from theory_checks.gate.change.no_slower import no_slower
from theory_checks.gate.change.same_step import same_step
from theory_checks.gate.checker import Checker, Question, Solver
from theory_checks.gate.problems.source import USERS, StepCase


class Baseline(NamedTuple):
    """The old solver, and what can be compared with it."""

    solver: Solver
    role: str  # of both solvers: "step" or "run"
    compares_steps: bool  # whether it is a step that has one answer for each call


@dataclass(frozen=True)
class ChangeChecker(Checker):
    """The `Checker` of a change. Its own `solver` is the new one."""

    old: Baseline
    slower: float  # the multiple of the old solver's steps that is allowed

    @property
    def questions(self) -> Sequence[Question]:
        return (same_step, no_slower) if self.old.compares_steps else (no_slower,)

    def is_posed(self, asked: Question, case: Any) -> bool:
        """The case is of this claim's kind, on a family that both solvers take."""
        if asked == same_step:
            return isinstance(case, StepCase) and self.source.poses(case)
        if not (isinstance(case, PairedRuns | SavedPair) and case.problem in self.source.families):
            return False
        return case.problem != USERS or (case.d, case.s) in self.source.sizes

    def prepare(self, asked: Question) -> None:
        """Put both solvers in a fresh state. Raise Undecided if the old one does not work."""
        if (failure := self.old.solver.failure) is not None:
            raise Undecided(
                f"there is nothing to compare with, since the old solver fails: {failure}"
            )
        self.old.solver.warm_up(self.first_claim)
        self._warm_up(asked)  # so that both have made the same calls, in case they count them
