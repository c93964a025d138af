"""Is it better? The design runs against the known sketches, on a problem of real size."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from numpy.random import Generator, default_rng
from threadpoolctl import threadpool_limits

from rsn_core import GLM
from rsn_core._support.sketch_inputs import requests
from rsn_core.sketches import SKETCHES, Sketch
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Finding, InputError, Undecided
from theory_checks._support.words import counted
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Claim, Profile, Statements, claim
from theory_checks.engine.relations import Measurement, Note, Relation
from theory_checks.isolation.designs import Design, require_width
from theory_checks.lab.accepted_sizes import Survey
from theory_checks.lab.race_problems import Track, built_in_tracks, generic_track
from theory_checks.measures.races import Contender, Course, race
from theory_checks.measures.runs import endless_run
from theory_checks.measures.size_limits import MAX_FORMED_DIM, SizeLimitedGLM, require_formable

OURS = "this sketch"
RIVALS = ("coordinate", "gaussian", "history")
RUNS, FEWEST_RUNS = 25, 9
LEAST_EFFORT = 0.3  # of the time; with less, too many contenders would not end
BLIND_SWEEPS = 25  # of d/s steps, in which an even law misses a coordinate once in 10¹⁰
STALL_SWEEPS, LEVEL = 3, 0.98  # half a run is level if it is so long, and keeps so much of its gap


@dataclass(frozen=True, eq=False)
class RaceCase(Case, tag="heat"):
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


def entered(
    survey: Survey, own: Track | None, size: int | None, accuracy: float
) -> list[tuple[Track, int]]:
    """The problems and sketch sizes that the design takes."""
    if own is not None and "hessian" in survey.design.requests:
        require_formable(own.d)
    if not survey.is_sound:
        return []
    tracks = [own] if own else [t for t in built_in_tracks(accuracy) if t.d >= (size or 1)]
    found = [(track, s) for track in tracks if (s := _width(survey.design, track, size))]
    if own and not found:
        at = f"d = {own.d:,}" + (f", s = {size}" if size else ", with every s that is tried")
        raise InputError(f"the design declines the size of the race: {at}")
    if not found and size:
        raise InputError(f"no built-in problem can be raced at s = {size}; give --dim too")
    d, s = max(survey.accepted, key=_fitness)
    return found or [(generic_track(d), s)]


def _fitness(size: tuple[int, int]) -> tuple[bool, int, float]:
    """For a design that takes no built-in problem: a d in the hundreds, and s near d/8."""
    d, s = size
    return d < 1000, d, -abs(s - d / 8)


def _width(design: Design, track: Track, size: int | None) -> int | None:
    for _, s in track.sizes(size):
        try:
            if design.call(_takes_a_step, track.course(), s, patience=LARGE_CALL_SECONDS):
                return s
        except Finding:  # which the claim will report
            return s
    return None


def contest(survey: Survey, entries: list[tuple[Track, int]], accuracy: float) -> Claim:
    tracks = {(track.name, track.d): track for track, _ in entries}

    def cases(profile: Profile, rng: Generator) -> Iterator[RaceCase]:
        survey.sizes()
        runs, effort = max(profile.samples(RUNS), FEWEST_RUNS), max(profile.effort, LEAST_EFFORT)
        for track, s in entries:
            seed = int(rng.integers(2**32))
            yield RaceCase(track.name, track.d, s, runs, track.seconds * effort, seed)

    def is_entered(case: RaceCase) -> bool:
        """The race is on one of this run's problems."""
        return (case.problem, case.d) in tracks

    @claim("sketch.race", cases, evidence="numeric", assumes=[is_entered])
    def check(case: RaceCase) -> Statements:
        """Every draw in the race is valid. To lose is no failure, but a stall leaves a doubt."""
        course = tracks[case.problem, case.d].course()
        found = survey.design.call(_race, course, case, accuracy, patience=LARGE_CALL_SECONDS)
        if found is None:
            raise Undecided(f"the design declined in the course of the race on {case.problem}")
        checked = max(survey.accepted)[0]
        title = {"problem": case.problem, "d": case.d, "s": case.s, "accuracy": accuracy}
        title["checked_d"] = checked
        for name, contender in found.items():
            yield Measurement("race", {"sketch": name, **title, **contender.row()})
        unmoved, stall = _unmoved(found[OURS], case), _stall(found, case)
        # One that looks at the problem may well favour some coordinates so much.
        is_oblivious = set(survey.design.requests) <= {"iteration", "state"}
        if (unmoved or stall) and is_oblivious and case.d > checked:
            raise Undecided(f"{unmoved or stall}: the design may be blind at d = {case.d:,}")
        if stall and survey.design.follows_the_run:
            raise Undecided(f"{stall}: the design may go blind in a long run")
        if unmoved or stall:
            yield Note(f"It ran out of time, and {unmoved or stall}.")
        yield Relation(True, dict)  # a draw that is not valid has raised a Finding

    return check


def _unmoved(ours: Contender, case: RaceCase) -> str:
    run = ours.runs[0]
    if run.has_ended or run.steps <= BLIND_SWEEPS * case.d / case.s or ours.unmoved is None:
        return ""
    return f"{counted(run.steps, 'step')} on {case.problem} never moved x[{ours.unmoved}]"


def _stall(found: dict[str, Contender], case: RaceCase) -> str:
    """The run has levelled off where Gaussian sketches go on, so the problem is not the cause.

    If those had time for too few steps to tell, coordinates stand in.
    """
    run, rival = found[OURS].runs[0], found["gaussian"].runs[0]
    half = run.steps // 2
    if not rival.has_ended and rival.steps < STALL_SWEEPS * case.d / case.s:
        rival = found["coordinate"].runs[0]
    is_level = half > STALL_SWEEPS * case.d / case.s and run.gaps[-1] > LEVEL * run.gaps[half]
    if run.has_ended or not is_level or rival.gaps[-1] > run.gaps[-1] / 2:
        return ""
    steps = counted(half, "step")
    return f"its last {steps} on {case.problem} stayed at {run.gaps[-1]:.2g} of the gap"


def _takes_a_step(sketch: Sketch, course: Course, s: int) -> bool:
    require_width(sketch, course.f.dim, s)
    next(endless_run(_shown_data(sketch, course), course.f, course.start(0), s, default_rng(0)))
    return True


def _race(sketch: Sketch, course: Course, case: RaceCase, accuracy: float) -> dict[str, Contender]:
    sketches = {OURS: _shown_data(sketch, course)} | {name: SKETCHES[name] for name in RIVALS}
    with threadpool_limits(1):
        return race(sketches, course, case.s, accuracy, case.runs, case.seconds, case.seed)


def _shown_data(sketch: Sketch, course: Course) -> Sketch:
    """A sketch that asks for the problem gets a dense X if that fits, whatever the steps use."""
    f: Any = course.f
    if "problem" not in requests(sketch) or not isinstance(f, GLM):
        return sketch
    return partial(
        sketch, problem=SizeLimitedGLM(f.X, f.y, f.loss.name, f.l2, "the sketch", MAX_FORMED_DIM)
    )
