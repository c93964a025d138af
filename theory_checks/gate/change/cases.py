"""The cases of a comparison of runs: a series of pairs, and the one pair that a failure saves."""

from dataclasses import dataclass

from theory_checks.engine.case import Case
from theory_checks.gate.problems.families import known_families
from theory_checks.gate.problems.hard_problems import KINDS
from theory_checks.gate.problems.source import MAX_GENERATED, USERS
from theory_checks.oracles.functions import Function


@dataclass(frozen=True, eq=False)
class PairedRuns(Case, tag="paired-runs"):
    """A series of pairs of runs: each on a fresh problem of one kind, or all on the user's."""

    problem: str  # a family, or USERS
    kind: str  # a key of KINDS
    d: int  # of the first of the kind's sizes
    s: int
    steps: int  # of each run at first
    seed: int
    effort: float = 1.0  # that the profile asks for

    def verify(self) -> None:
        self.require_among("problem", (*known_families(), USERS))
        self.require_among("kind", KINDS)
        self.require_between("s", 1, self.d)
        self.require_between("steps", 2, 1000)
        self.require_between("effort", 0, 100)

    @property
    def title(self) -> str:
        if self.problem == USERS:
            return f"your problem with s = {self.s}"
        return f"{self.problem} problems with {KINDS[self.kind].title}"


@dataclass(frozen=True, eq=False)
class SavedPair(Case, tag="saved-pair"):
    """One pair of runs that shows a regression, with the series that it is from."""

    series: PairedRuns
    f: Function | None  # None for the user's problem
    x0: list[float] | None
    s: int
    seed: int  # of the `rng` that each solver is given

    def verify(self) -> None:
        if (self.f is None) != (self.series.problem == USERS):
            raise ValueError("it has a problem of its own only if that was generated")
        if self.f is not None:
            self.require_between("d", 1, MAX_GENERATED)
            self.require_shape("x0", self.f.dim)
        self.require_between("s", 1, self.d)

    @property
    def problem(self) -> str:
        return self.series.problem

    @property
    def d(self) -> int:
        return self.series.d if self.f is None else self.f.dim
