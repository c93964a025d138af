"""Is the design better? It runs against the known sketches, on a problem of real size."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from numpy.random import Generator, default_rng
from threadpoolctl import threadpool_limits

from rsn_core import GLM
from rsn_core._support.sketch_inputs import requests
from rsn_core.sketches import SKETCHES, Sketch
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Finding, InputError, Undecided
from theory_checks._support.words import counted
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Measurement, Note, holds
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design, require_width
from theory_checks.lab.accepted_sizes import ProbedDesign, Size
from theory_checks.lab.race_problems import RaceProblem, built_in_problems, ridge_problem
from theory_checks.measures.races import Contender, Course, race
from theory_checks.measures.runs import endless_run
from theory_checks.measures.shown_problems import MAX_FORMED_DIM, SizeLimitedGLM, require_formable

DESIGN = "this sketch"  # its name in the table
RIVALS = ("coordinate", "gaussian", "history")
RUNS = 25  # at the default effort
FEWEST_RUNS = 9
LEAST_EFFORT = 0.3  # of the default time; with less, too many contenders would not finish
BLIND_SWEEPS = 25  # of d/s steps, in which a uniform law misses a coordinate once in 10¹⁰
# A run has levelled off if its second half has so many sweeps, and keeps so much of its gap.
STALL_SWEEPS = 3
STALL_RATIO = 0.98


class Heat(NamedTuple):
    """A problem, and the sketch size at which all contenders run on it."""

    problem: RaceProblem
    s: int


@dataclass(frozen=True, eq=False)
class RaceCase(Case, tag="heat"):
    """A heat, by its problem's name, with the most runs and seconds that it may take."""

    problem: str
    d: int
    s: int
    runs: int
    seconds: float
    seed: int

    def verify(self) -> None:
        self.require_between("s", 1, self.d)
        self.require_between("runs", 1, 1000)
        self.require_between("seconds", 0, 3600)


def choose_heats(
    probed: ProbedDesign, own: RaceProblem | None, s: int | None, accuracy: float
) -> list[Heat]:
    """Return the heats that the design accepts: on the user's problem, or the built-in ones.

    `s` is the sketch size that the user asks for, if any.
    """
    if own is not None and "hessian" in probed.design.requests:
        require_formable(own.d)
    if not probed.is_valid:
        return []
    heats = []
    for problem in [own] if own else built_in_problems(accuracy):
        is_large_enough = own or problem.d >= (s or 1)
        if is_large_enough and (width := _accepted_width(probed.design, problem, s)):
            heats.append(Heat(problem, width))
    if heats:
        return heats
    if own:
        at = f"d = {own.d:,}" + (f", s = {s}" if s else ", with every s that is tried")
        raise InputError(f"the design declines the size of the race: {at}")
    if s:
        raise InputError(f"no built-in problem can be raced at s = {s}; give --dim too")
    d, width = max(probed.accepted, key=_suitability)
    return [Heat(ridge_problem(d), width)]


def _accepted_width(design: Design, problem: RaceProblem, wanted: int | None) -> int | None:
    """Return the first of the problem's sketch sizes that the design does not decline."""
    for _, s in problem.sizes(wanted):
        try:
            if design.call(_takes_a_step, problem.build(), s, extra_seconds=LARGE_CALL_SECONDS):
                return s
        except Finding:  # which the claim will report
            return s
    return None


def _suitability(size: Size) -> tuple[bool, int, float]:
    """Return a key that is highest for the largest d under 1,000, and then for s near d/8."""
    d, s = size
    return d < 1000, d, -abs(s - d / 8)


def race_claim(probed: ProbedDesign, heats: list[Heat], accuracy: float) -> Claim:
    design = probed.design
    problems = {(problem.name, problem.d): problem for problem, _ in heats}

    def cases(profile: Profile, rng: Generator) -> Iterator[RaceCase]:
        probed.require_valid()
        runs = max(profile.samples(RUNS), FEWEST_RUNS)
        effort = max(profile.effort, LEAST_EFFORT)
        for problem, s in heats:
            seed = int(rng.integers(2**32))
            yield RaceCase(problem.name, problem.d, s, runs, problem.seconds * effort, seed)

    def is_entered(case: RaceCase) -> bool:
        """The race is on one of this run's problems."""
        return (case.problem, case.d) in problems

    @claim("sketch.race", cases, evidence="numeric", assumes=[is_entered])
    def check(case: RaceCase) -> Statements:
        """Every draw in the race is valid. To lose is no failure, but a stall leaves a doubt."""
        course = problems[case.problem, case.d].build()
        contenders = design.call(_race, course, case, accuracy, extra_seconds=LARGE_CALL_SECONDS)
        if contenders is None:
            raise Undecided(f"the design declined in the course of the race on {case.problem}")
        heat = {"problem": case.problem, "d": case.d, "s": case.s, "accuracy": accuracy}
        heat["checked_d"] = probed.largest_dim
        for name, contender in contenders.items():
            yield Measurement("race", {"sketch": name, **heat, **contender.row()})

        stall = _describe_stall(contenders, case)
        symptom = _describe_unmoved(contenders[DESIGN], case) or stall
        # A design that looks at the problem may well favour some coordinates so much.
        ignores_problem = set(design.requests) <= {"iteration", "state"}
        if symptom and ignores_problem and case.d > probed.largest_dim:
            raise Undecided(f"{symptom}: the design may be blind at d = {case.d:,}")
        if stall and design.follows_the_run:
            raise Undecided(f"{stall}: the design may go blind in a long run")
        if symptom:
            yield Note(f"It ran out of time, and {symptom}.")
        yield holds(True)  # a draw that is not valid has raised a Finding

    return check


def _describe_unmoved(ours: Contender, case: RaceCase) -> str | None:
    """Return a clause on a coordinate that a long, unfinished run never moved, if there is one."""
    run = ours.runs[0]
    if run.has_ended or run.steps <= BLIND_SWEEPS * case.d / case.s or ours.unmoved is None:
        return None
    return f"{counted(run.steps, 'step')} on {case.problem} never moved x[{ours.unmoved}]"


def _describe_stall(contenders: dict[str, Contender], case: RaceCase) -> str | None:
    """Return a clause on the design's run, if it levelled off where Gaussian sketches went on.

    Then the problem is not the cause. If those had time for too few steps to tell, coordinate
    sketches stand in.
    """
    enough_steps = STALL_SWEEPS * case.d / case.s
    run = contenders[DESIGN].runs[0]
    rival = contenders["gaussian"].runs[0]
    if not rival.has_ended and rival.steps < enough_steps:
        rival = contenders["coordinate"].runs[0]
    half = run.steps // 2
    is_level = half > enough_steps and run.gaps[-1] > STALL_RATIO * run.gaps[half]
    if run.has_ended or not is_level or rival.gaps[-1] > run.gaps[-1] / 2:
        return None
    steps = counted(half, "step")
    return f"its last {steps} on {case.problem} stayed at {run.gaps[-1]:.2g} of the gap"


def _takes_a_step(sketch: Sketch, course: Course, s: int) -> bool:
    """Return True after one step of the race, unless the sketch declines or fails."""
    require_width(sketch, course.f.dim, s)
    sketch = _with_dense_data(sketch, course)
    next(endless_run(sketch, course.f, course.start(0), s, default_rng(0)))
    return True


def _race(sketch: Sketch, course: Course, case: RaceCase, accuracy: float) -> dict[str, Contender]:
    """Return the runs of the design and of its rivals, all made in the design's process."""
    sketches = {DESIGN: _with_dense_data(sketch, course)}
    sketches |= {name: SKETCHES[name] for name in RIVALS}
    with threadpool_limits(1):
        return race(sketches, course, case.s, accuracy, case.runs, case.seconds, case.seed)


def _with_dense_data(sketch: Sketch, course: Course) -> Sketch:
    """Return the sketch. If it asks for the problem, it gets a dense X as long as that fits."""
    f: Any = course.f
    if "problem" not in requests(sketch) or not isinstance(f, GLM):
        return sketch
    shown = SizeLimitedGLM(f.X, f.y, f.loss.name, f.l2, "the sketch", MAX_FORMED_DIM)
    return partial(sketch, problem=shown)
