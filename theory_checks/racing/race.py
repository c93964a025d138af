"""A race as a claim: each run is a case for any worker, and the table is drawn from them all."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.random import Generator

from theory_checks._support import defaults
from theory_checks._support.errors import Declined, Finding, InputError
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Measurement, Note, Remark, holds, left_out
from theory_checks.engine.results import WEAKENED
from theory_checks.isolation.designs import Design
from theory_checks.measures.shown_problems import require_formable
from theory_checks.racing.contenders import Contender, SketchContender
from theory_checks.racing.problems import RaceProblem
from theory_checks.racing.standings import Row, row_of_run, standings

# The cap on a run, at an effort of 1. On a built-in problem it is so many columns of S for each
# decade of the gap, which is four times what the slower baseline needs on any of them.
COLUMNS_PER_DECADE = 16_000
# On a user's problem it is the steps that take so many nominal seconds.
RUN_SECONDS = 1.5
FEWEST_STEPS = 10  # that a run gets, however costly they are
LEAST_EFFORT = 0.4  # with less, the baselines would not end on the built-in problems


class Scenario(NamedTuple):
    """A problem, and the sketch size at which all contenders run on it."""

    problem: RaceProblem
    s: int


@dataclass(frozen=True, eq=False)
class RunCase(Case, tag="race-run"):
    """One run of one contender. The same seed gives every contender the same start."""

    contender: str
    problem: str
    d: int
    s: int
    cap: int
    seed: int

    def verify(self) -> None:
        self.require_between("s", 1, self.d)
        self.require_between("cap", 1, MAX_SAMPLES)


def seed_of_run(seed: int, run: int) -> int:
    """Return the seed of the run with this number. It is that of `default_rng([seed, run])`."""
    return seed + (run << 32)


def built_in(name: str) -> Contender:
    return SketchContender(name, Design.of(name, defaults.TIMEOUT))


@dataclass
class Race:
    """These contenders in each of these scenarios. The baselines must be among them."""

    contenders: Sequence[Contender]
    scenarios: Sequence[Scenario]
    accuracy: float
    cap: int | None = None  # the user's own, in place of the one that follows from the effort
    _usual_caps: dict[tuple[str, int], float] = field(default_factory=dict)
    _fatal: dict[str, Finding] = field(default_factory=dict)  # a hang is waited for only once

    def __post_init__(self) -> None:
        for place, scenario in enumerate(self.scenarios):
            for contender in self.contenders:
                if contender.asks_for == "hessian":
                    require_formable(scenario.problem.d)
                self._usual_caps[contender.name, place] = self._usual_cap(contender, scenario)

    def _usual_cap(self, contender: Contender, scenario: Scenario) -> float:
        """Return the steps after which a run is given up, at an effort of 1."""
        if scenario.problem.is_built_in:
            decades = max(-math.log10(self.accuracy), 3)
            return COLUMNS_PER_DECADE * decades / min(scenario.s, 100)
        with contextlib.suppress(Declined, Finding):  # which its runs will report
            return RUN_SECONDS / contender.step_seconds(
                scenario.problem.start(scenario.s, 0, self.accuracy)
            )
        return FEWEST_STEPS

    def cases(self, runs: int, effort: float, rng: Generator) -> Iterator[RunCase]:
        """Yield the first run of every contender in every scenario, then the second, and so on.

        So whatever slows the machine for a while slows all alike, and a race that is cut short has
        pairs in every scenario.
        """
        seed = int(rng.integers(2**32))
        for run in range(runs):
            for place, (problem, s) in enumerate(self.scenarios):
                for name in (contender.name for contender in self.contenders):
                    usual = round(self._usual_caps[name, place] * max(effort, LEAST_EFFORT))
                    cap = self.cap or max(usual, FEWEST_STEPS)
                    yield RunCase(name, problem.name, problem.d, s, cap, seed_of_run(seed, run))

    def has_entered(self, case: Any) -> bool:
        """The run is on one of this race's problems."""
        return any((p.name, p.d) == (case.problem, case.d) for p, _ in self.scenarios)

    def statements(self, case: RunCase) -> Statements:
        """Make the run, and yield its row. Raise a Finding if the contender's code fails."""
        contender = next(each for each in self.contenders if each.name == case.contender)
        problem = next(p for p, _ in self.scenarios if (p.name, p.d) == (case.problem, case.d))
        row: Row = {"sketch": case.contender, "problem": case.problem, "d": case.d, "s": case.s}
        row |= {"accuracy": self.accuracy, "asks_for": contender.asks_for}
        try:
            if case.contender in self._fatal:
                raise self._fatal[case.contender]
            run = contender.run(problem.start(case.s, case.seed, self.accuracy), case.cap)
        except Declined as reason:
            yield Measurement("runs", row | {"declined": str(reason)})
            return
        except Finding as finding:
            if finding.fatal:
                self._fatal[case.contender] = finding
            yield Measurement("runs", row | {"error": str(finding)})
            raise
        if run.trace.gaps[-1] < -max(self.accuracy, 1e-6):
            raise InputError("f falls below its least value, so the Hessian is not semidefinite")
        yield Measurement("runs", row | {"seed": case.seed} | row_of_run(run, case.d / case.s))
        yield holds(True)

    def remarks(self, runs: list[Row]) -> Iterator[Remark]:
        """Yield the rows of the race's table, and notes on those who are missing from it."""
        errors = {run["sketch"]: run["error"] for run in reversed(runs) if "error" in run}
        for name, error in sorted(errors.items()):
            yield Note(f"{name} is not in the table, since it failed: {error}")
        sound = [run for run in runs if run["sketch"] not in errors]
        for row in standings(sound):
            yield Measurement("race", row)
        for name, habit in dict.fromkeys((run["sketch"], run.get("habit")) for run in sound):
            if habit:
                yield Note(f"{WEAKENED}the solver {name} {habit}")
        for name in (contender.name for contender in self.contenders):
            if all(run["sketch"] != name for run in runs):
                yield left_out(f"{name}, none of whose runs had ended")
        declined = {
            "{sketch} on {problem} at s = {s}".format_map(run): run["declined"]
            for run in sound
            if "declined" in run
        }
        for where, reason in declined.items():
            yield left_out(f"{where}, which it declines" + (f" ({reason})" if reason else ""))
