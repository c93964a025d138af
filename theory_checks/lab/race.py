"""Is the design better? It runs a small race against the known sketches, at a real size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from numpy.random import Generator

from theory_checks._support import defaults
from theory_checks._support.defaults import BASELINES, DESIGN
from theory_checks._support.errors import Declined, Finding, InputError, Undecided
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Measurement, Remark
from theory_checks.engine.settings import Profile
from theory_checks.lab.accepted_sizes import ProbedDesign, Size
from theory_checks.measures.shown_problems import require_formable
from theory_checks.racing.contenders import SketchContender
from theory_checks.racing.problems import RaceProblem, built_in_problems, ridge_problem
from theory_checks.racing.race import Race, RunCase, Scenario, built_in, seed_of_run
from theory_checks.racing.standings import Row

RIVALS = (*BASELINES, "history")
QUICK_RUNS = 6  # the fewest that give a 95% interval for a median of any law
SCENARIO_CAP = 10_000  # on the steps of a run of a `ScenarioCase`, which holds no cap of its own
# A design that fails one of these is not raced: its runs would not end, or not be its own.
PREREQUISITES = ("sketch.reproducible", "sketch.exactness", "sketch.progress")


@dataclass(frozen=True, eq=False)
class ScenarioCase(Case, tag="heat"):
    """All of a design's runs in one scenario, as a saved case of format 1 may have them."""

    problem: str
    d: int
    s: int
    runs: int
    seconds: float
    seed: int

    def verify(self) -> None:
        self.require_between("s", 1, self.d)
        self.require_between("runs", 1, 1000)


def small_race(
    probed: ProbedDesign, own: RaceProblem | None, s: int | None, accuracy: float
) -> Race:
    """Return the race on the user's problem or on the built-in ones, at sizes the design accepts.

    `s` is the sketch size that the user asks for, if any.
    """
    design = SketchContender(DESIGN, probed.design)
    if own is not None and design.asks_for == "hessian":
        require_formable(own.d)
    scenarios = _scenarios(probed, design, own, s, accuracy) if probed.is_valid else []
    return Race([design, *map(built_in, RIVALS)], scenarios, accuracy)


def _scenarios(
    probed: ProbedDesign,
    design: SketchContender,
    own: RaceProblem | None,
    s: int | None,
    accuracy: float,
) -> list[Scenario]:
    scenarios = []
    for problem in [own] if own else built_in_problems(accuracy):
        is_large_enough = own or problem.d >= (s or 1)
        if is_large_enough and (width := _accepted_width(design, problem, s)):
            scenarios.append(Scenario(problem, width))
    if scenarios:
        return scenarios
    if own:
        at = f"d = {own.d:,}" + (f", s = {s}" if s else ", with every s that is tried")
        raise InputError(f"the design declines the size of the race: {at}")
    if s:
        raise InputError(f"no built-in problem can be raced at s = {s}; give --dim too")
    d, width = max(probed.accepted, key=_suitability)
    return [Scenario(ridge_problem(d), width)]


def _accepted_width(
    design: SketchContender, problem: RaceProblem, wanted: int | None
) -> int | None:
    """Return the first of the problem's sketch sizes that the design does not decline."""
    for _, s in problem.sizes(wanted):
        try:
            design.run(problem.start(s, seed=0, accuracy=0), cap=1)
        except Declined:
            continue
        except Finding:  # which the claim will report
            pass
        return s
    return None


def _suitability(size: Size) -> tuple[bool, int, float]:
    """Return a key that is highest for the largest d under 1,000, and then for s near d/8."""
    d, s = size
    return d < 1000, d, -abs(s - d / 8)


def race_claim(probed: ProbedDesign, race: Race, name: str) -> Claim:
    """Return sketch.race. `name` is the design's own, for the figures."""

    def cases(profile: Profile, rng: Generator) -> Iterator[RunCase]:
        probed.require_valid()
        runs = defaults.RACE_RUNS if profile.effort >= 1 else QUICK_RUNS
        return race.cases(runs, profile.effort, rng)

    def conclude(runs: list[Row]) -> Iterator[Remark]:
        rows = []
        for remark in race.remarks(runs):
            if isinstance(remark, Measurement):
                own_name = name if remark.row["sketch"] == DESIGN else remark.row["sketch"]
                checked_d = max(probed.largest_dim, remark.row["d"])
                rows.append(remark.row | {"name": own_name, "checked_d": checked_d})
                remark = replace(remark, row=rows[-1])
            yield remark
        for row in rows:
            if row["sketch"] == DESIGN:
                _require_progress(row, rows)

    @claim(
        "sketch.race",
        cases,
        evidence="numeric",
        assumes=[race.has_entered],
        conclude=conclude,
        after=PREREQUISITES,
    )
    def check(case: RunCase | ScenarioCase) -> Statements:
        """Every draw in the race is valid. To lose is no failure, but a stall leaves a doubt."""
        if isinstance(case, RunCase):
            yield from race.statements(case)
            return
        for run in range(case.runs):
            seed = seed_of_run(case.seed, run)
            yield from race.statements(
                RunCase(DESIGN, case.problem, case.d, case.s, SCENARIO_CAP, seed)
            )

    return check


def _require_progress(design: Row, rows: list[Row]) -> None:
    """Raise Undecided if the design made no runs in this scenario, or most of them stalled.

    A stall is the problem's doing, and leaves no doubt, unless a baseline got well past it.
    """
    if design["runs"] == 0:
        raise Undecided(f"the design declined in the course of the race on {design['problem']}")
    others = (row for row in rows if row["problem"] == design["problem"])
    gaps = [row["gap"] for row in others if row["sketch"] in BASELINES]
    if 2 * design["stalled"] > design["runs"] and min(gaps, default=1) < design["gap"] / 2:
        raise Undecided(
            f"its runs stall on {design['problem']} at {design['gap']:.2g} of the first gap, "
            "where a baseline goes on"
        )
