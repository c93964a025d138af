"""A contender is a sketch or a whole solver. Each makes one run from a start, and traces it."""

from dataclasses import dataclass
from typing import Protocol

from rsn_core import GLM
from rsn_core._support.arrays import DenseOrSparse
from rsn_core.problems import Problem
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Declined
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.measures.runs import nominal_step_seconds
from theory_checks.racing.drivers import Run, Start, run_of_sketch, size_of_a_draw
from theory_checks.racing.solver_calls import SolverCalls

SECONDS_PER_ENTRY = 2e-9  # nominal, to write an entry of an array and read it again
SECONDS_PER_PRODUCT = 3e-11  # nominal, within a product of matrices


class Contender(Protocol):
    """What takes part in a race."""

    @property
    def name(self) -> str: ...

    @property
    def function(self) -> UserFunction | None:
        """The user's code, unless the contender is built in."""

    @property
    def asks_for(self) -> str | None:
        """What a sketch is given at a cost that its steps do not show: "hessian" or "problem"."""

    def step_seconds(self, start: Start) -> float:
        """Return the nominal seconds of a step, which are the same on every machine."""

    def run(self, start: Start, cap: int) -> Run:
        """Return a run of `cap` steps at most. Raise Declined, or a Finding if its code fails."""


@dataclass(frozen=True)
class SketchContender:
    """Algorithm 2 with this sketch, as `minimize` takes its steps."""

    name: str
    design: Design

    @property
    def function(self) -> UserFunction | None:
        return self.design.function

    @property
    def asks_for(self) -> str | None:
        return next((name for name in ("hessian", "problem") if name in self.design.requests), None)

    def step_seconds(self, start: Start) -> float:
        X, s = _matrix_of(start.f), start.s
        if self.design.built_in:
            return nominal_step_seconds(X, self.design.name, s)
        size = self.design.call(size_of_a_draw, start, extra_seconds=LARGE_CALL_SECONDS)
        if size is None:
            raise Declined
        entries, nonzeros = size
        seconds = nominal_step_seconds(X, "coordinate" if nonzeros <= s else "gaussian", s)
        d = start.f.dim
        if "gradient" in self.design.requests:
            entries += X.size
        if self.asks_for == "hessian":
            entries += d * d
            seconds += isinstance(start.f, GLM) * X.size * d * SECONDS_PER_PRODUCT
        return seconds + entries * SECONDS_PER_ENTRY

    def run(self, start: Start, cap: int) -> Run:
        found = self.design.call(run_of_sketch, start, cap, extra_seconds=LARGE_CALL_SECONDS)
        if found is None:
            raise Declined
        return found


@dataclass(frozen=True)
class SolverContender:
    """A user's `run(problem, x0, s, steps, rng)`."""

    name: str
    function: UserFunction
    asks_for = None

    def step_seconds(self, start: Start) -> float:
        X = _matrix_of(start.f)  # the race itself takes f at every iterate
        return nominal_step_seconds(X, "coordinate", start.s) + int(X.size) * SECONDS_PER_ENTRY

    def run(self, start: Start, cap: int) -> Run:
        return SolverCalls(self.function, start).run(cap)


def _matrix_of(f: Problem) -> DenseOrSparse:
    """Return the matrix whose products are the cost of a step."""
    return f.X if isinstance(f, GLM) else vars(f)["H"]
