"""What a source of problems offers the gate, and the cases that are saved."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from hypothesis.strategies import SearchStrategy
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from theory_checks.engine.case import MAX_SAMPLES, Case, Floats
from theory_checks.engine.claim import Listed
from theory_checks.engine.relations import Note
from theory_checks.engine.settings import Profile
from theory_checks.engine.suite import NOBODY, Owner
from theory_checks.gate.declared_sketch import DeclaredLaw, RangeKnowledge, made_up_run
from theory_checks.gate.precision import Limits, Precision
from theory_checks.gate.problems.families import family_of, known_families
from theory_checks.gate.problems.models import Model
from theory_checks.gate.problems.trials import ExactTrial, FloatPoint, FloatTrial, Trial
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.oracles.functions import Function

Size: TypeAlias = tuple[int, int]  # d and s

USERS = "own"  # the user's problem, in place of a family; saved cases have this word
MAX_GENERATED = 2000  # samples, and features; a saved case with more is taken to be damaged
SLOW_DIM = 1000  # from which a solver that forms H may take a second for a step
FLOAT_STEPS = 2  # of a run that is judged in floats; the second shows a stale Hessian
# The steps of a run that is to show the cause of a fault. By the third, a law that collects steps
# has three columns.
DIAGNOSED_STEPS = 3
FEWEST_BETS = 64  # steps, in which a part of x that never moves shows beyond doubt
STEEP = 0.1  # a ‖g‖ that no solver's tolerance can take for 0


@dataclass(frozen=True, eq=False)
class ExactRuns(Case, tag="solver-runs"):
    """Runs from one start on a small problem, which is known in rationals."""

    f: Function
    x0: Floats
    s: int
    steps: int
    seed: int
    runs: int = 1

    def verify(self) -> None:
        self.require_shape("x0", self.f.dim)
        self.require_between("s", 1, self.f.dim)
        self.require_between("steps", 1, MAX_SAMPLES)
        self.require_between("runs", 1, MAX_SAMPLES // self.steps)

    @property
    def problem(self) -> str:
        return family_of(self.f)

    @property
    def d(self) -> int:
        return len(self.x0)


@dataclass(frozen=True, eq=False)
class FloatCase(Case, tag="full-size"):
    """A step or runs in floats, on a large generated problem or on the user's.

    The problem and S follow from these numbers, which keeps the saved file small.
    """

    problem: str  # a family, or USERS
    d: int
    s: int
    seed: int
    samples: int = 0  # of a generated problem
    start: int = 0  # the index of a point of the user's problem
    dense: bool = False  # whether a step gets a dense S, where no law is declared
    steps: int = 1
    runs: int = 1

    def verify(self) -> None:
        self.require_among("problem", (*known_families(), USERS))
        if self.problem != USERS:
            self.require_between("d", 1, MAX_GENERATED)
            self.require_between("samples", 1, MAX_GENERATED)
        self.require_between("s", 1, self.d)
        self.require_between("steps", 1, 1000)
        self.require_between("runs", 1, MAX_SAMPLES // self.steps)

    def as_trial(self, source: "ProblemSource") -> FloatTrial:
        """Return the first step from the start, with an S from the declared law if there is one."""
        model, x = source.start_of(self)
        if source.law is None:
            S = self._free_sketch(default_rng(self.seed))
        else:
            follows_the_run = source.law.design.follows_the_run
            visited = made_up_run(x, self.s, self.seed) if follows_the_run else [x]
            S = source.law.draw(model, visited, self.s, self.seed)
        return FloatTrial(FloatPoint(model, x, source.precision), S)

    def _free_sketch(self, rng: Generator) -> Array:
        if not self.dense:
            return self._coordinates(rng)
        weight = math.ceil(2 * math.sqrt(self.s))  # which keeps S well-conditioned at s = d
        return rng.integers(-1, 2, size=(self.d, self.s)) + weight * self._coordinates(rng)

    def _coordinates(self, rng: Generator) -> Array:
        """Return s columns of I. A block has the last, which an index fault loses first."""
        rows = rng.choice(self.d, self.s, replace=False)
        if self.s > 1 and self.d - 1 not in rows:
            rows[-1] = self.d - 1
        S = np.zeros((self.d, self.s))
        S[rows, np.arange(self.s)] = 1
        return S


StepCase: TypeAlias = ExactTrial | FloatCase
RunCase: TypeAlias = ExactRuns | FloatCase
Run = TypeVar("Run", ExactRuns, FloatCase)


class Cases(NamedTuple):
    """The cases of one claim."""

    drawn: SearchStrategy[Any] | Listed
    pinned: Sequence[Any] = ()
    share: float = 1.0  # of the profile's number of cases
    large: Callable[[Profile], Iterable[FloatCase]] | None = None  # tried once the others pass
    # Given the checker, it raises Undecided to leave the claim untried.
    requires: Callable[[Any], None] = lambda checker: None
    statement: str = ""  # in place of the question's own, where that promises more than these show


CasesOf: TypeAlias = Callable[[Any], Cases | None]  # takes a source; None makes no claim


@dataclass(frozen=True, kw_only=True)
class ProblemSource(ABC):
    """The problems that the gate may pose to one solver. Probing narrows the fields to fit it."""

    label: str  # for the report's subject
    notes: Sequence[str] = ()  # for the report
    owner: Owner = NOBODY  # what tells its saved cases from those of other problems

    families: tuple[str, ...]
    precision: Precision
    limits: Limits
    law: DeclaredLaw | None = None  # if there is one, every S is a draw from it
    sizes: tuple[Size, ...] = ()  # any, if there are none
    few_shapes: bool = False  # for a solver that compiles for each shape of its arguments
    slow_runs: bool = False  # for a solver whose runs must be replayed for each iterate
    without_ridge: bool = False  # whether a loss may be posed so, though it then has no finite L̂
    known_ranges: Mapping[Size, RangeKnowledge] = field(default_factory=dict)  # of a run's steps

    SCOPE: ClassVar[str]  # what these problems are called when a share is suggested for them
    MOST_SHARE: ClassVar[float]  # the largest share that --inexact takes on them
    MOST_HALVINGS: ClassVar[float]  # of a whole step, that a line search must be able to make
    NO_RATE: ClassVar[str]  # the words for a rate that is not checked; they may give the {reason}

    @property
    def declared_law(self) -> DeclaredLaw:
        """The law, where there must be one, as for a run."""
        assert self.law is not None
        return self.law

    def nearest(self, size: Size) -> Size:
        """Return the nearest size on offer, preferring those that agree on whether s = d."""

        def distance(other: Size) -> tuple[bool, float]:
            return (other[0] == other[1]) != (size[0] == size[1]), math.dist(size, other)

        return min(self.sizes, key=distance, default=size)

    def affordable(self, case: Run) -> Run:
        """Return the runs, or if each iterate costs a run of its own, more runs of two steps.

        These see half as many steps, and cost three quarters as much as the case would otherwise.
        """
        if not self.slow_runs or case.steps <= 2:
            return case
        return replace(case, steps=2, runs=max(1, case.runs * case.steps // 4))

    def at_known_ranges(self) -> Self:
        """Return the source at those sizes where a run's Range S can be known, if there are any."""
        return replace(self, sizes=tuple(self.known_ranges) or self.sizes)

    def is_fair(self, trial: Trial) -> bool:
        """Return whether any honest solver gets the trial right."""
        return trial.is_fair(self.limits, self.precision)

    def equipped(self, solver: UserFunction) -> UserFunction:
        """Return the solver, with whatever its process needs to be posed these problems."""
        return solver

    @abstractmethod
    def cases(self, generated: CasesOf, users: CasesOf) -> Cases | None:
        """Return a question's cases, from whichever of its two functions is for this source."""

    def poses(self, case: StepCase | RunCase) -> bool:
        """Return whether a case, which may come from a file, is on one of these problems."""
        return case.problem in self.families

    @abstractmethod
    def start_of(self, case: RunCase) -> tuple[Model, Array]:
        """Return the case's problem and start."""

    # Easy cases, which show the habits of the solver and its law.

    @abstractmethod
    def easy_start(self, d: int) -> tuple[Model, Array]:
        """Return a problem of this dimension and a point, at which to try the law."""

    @abstractmethod
    def easy_step(self, family: str, size: Size) -> StepCase:
        """Return a well-conditioned step at about this size."""

    @abstractmethod
    def easy_run(self, family: str, size: Size, steps: int) -> RunCase:
        """Return a well-conditioned run at about this size."""

    @abstractmethod
    def steep_runs(self, steps: int) -> Sequence[RunCase]:
        """Return runs from starts at which any working solver takes a step."""

    def run_without_ridge(self, steps: int) -> RunCase | None:
        """Return an easy run with no finite L̂, if such problems are on offer."""
        return None

    def probed_sizes(self) -> Sequence[Size]:
        """Return the sizes of the first calls to a solver, the smallest first."""
        return self.sizes

    def scarce_step_sizes(self) -> Sequence[Size]:
        """Return the sizes to try on a `step` at once, since few cases are left if it declines."""
        return ()

    @abstractmethod
    def runs_to_replay(self, steps: int) -> RunCase:
        """Return runs that show whether a longer run goes on from a shorter one."""

    def for_runs(self) -> Self:
        """Return the source at the sizes that are fair to a solver which draws its own S."""
        return self

    def with_few_shapes(self) -> Self | None:
        """Return the source for a solver that compiles for each shape; None if it has few now."""
        return None

    def shows_direction(self, size: Size) -> bool:
        """Return whether an error in the direction would stand clear of rounding at this size."""
        return True

    # Cases that tell one fault from another.

    @abstractmethod
    def diagnostic_steps(self, wrong: Trial) -> Sequence[StepCase]:
        """Return steps that may show why the solver got this trial wrong."""

    @abstractmethod
    def diagnostic_runs(self, family: str) -> Sequence[RunCase]:
        """Return runs that may show why the solver's steps are wrong on this family."""

    @abstractmethod
    def with_less_to_gain(self, case: RunCase) -> RunCase:
        """Return a run on which any tolerance would stop the solver sooner than on this case."""

    def long_run(self) -> RunCase | None:
        """Return the longest run that the first claim tries, if it tries a long one."""
        return None

    # What the verdict says.

    @abstractmethod
    def left_out(self) -> list[str]:
        """Return the kinds of problem that are not posed."""

    def note_skipped(self, what: str) -> list[Note]:
        """Return a note on cases that could not be judged, unless others take their place."""
        return []
