"""Learn a solver's habits from a few easy calls, and narrow the source of problems to fit them."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rsn_core._support.arrays import Array, norm
from theory_checks._support.defaults import IMPORT_TIMEOUT, TIMEOUT
from theory_checks._support.errors import Declined, Finding, InputError
from theory_checks.engine.results import LEFT_OUT
from theory_checks.gate.checker import PROBED_STEPS, Request, Solver
from theory_checks.gate.declared_sketch import DeclaredLaw
from theory_checks.gate.precision import FLOAT32
from theory_checks.gate.problems.source import ProblemSource, RunCase, Size
from theory_checks.gate.problems.trials import FloatPoint, FloatTrial
from theory_checks.isolation.designs import Design
from theory_checks.isolation.guest import Seconds
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.solvers import Iterates, make_runs, take_steps, timed, twice
from theory_checks.options import DEFAULT_SKETCH

# Of processor time, that a new shape must add to a call to show that the solver compiles. A whole
# call in plain NumPy takes a fiftieth of that.
COMPILING_SECONDS = 0.05
# The repeats of one run that show it to draw from its generator. On an easy case, two runs that do
# not may well pick the same few coordinates; but with even odds at each step, all do so under once
# in 10¹².
REPLAYS = 20
# The steps of each run in which a solver must stand still, to be said never to move. One draw may
# be idle by chance.
IDLE_STEPS = 8


class Probe(ABC):
    """What is known so far of one solver. Each method adds to `solver`, `source` and `notes`."""

    def __init__(self, function: UserFunction, source: ProblemSource) -> None:
        self.solver = Solver(function)
        self.source = source
        self.notes: list[str] = []
        self._findings: list[Finding] = []

    @abstractmethod
    def _request(self, family: str, size: Size) -> Request:
        """Return an easy call at about this size."""

    @abstractmethod
    def _moves(self, case: RunCase) -> bool:
        """Return whether the solver leaves the case's start."""

    @abstractmethod
    def _scarce_sizes(self) -> Sequence[Size]:
        """Return the sizes to try at once, since cases would be wasted on those it declines."""

    def survey(self, *, tries_without_ridge: bool = True) -> None:
        """Learn what every kind of solver must show: what it answers, and whether it moves."""
        self.survey_families()
        self.drop_declined_sizes(self._scarce_sizes())
        if self.solver.failure is None:
            self.look_for_a_move()
        if self.solver.failure is None and tries_without_ridge:
            self.try_without_ridge()

    def look_for_a_move(self) -> None:
        """Record the failure of a solver that stands still where no tolerance can explain that."""
        cases = self.source.steep_runs(IDLE_STEPS)
        with contextlib.suppress(Finding, Declined):  # the claims will come on these too
            if cases and not any(map(self._moves, cases)):
                starts = map(self.source.start_of, cases)
                steepest = max(norm(model.gradient(x0)) for model, x0 in starts)
                message = (
                    f"x never moves, even where ‖g‖ = {steepest:.2g}. Is the update dropped, or "
                    "does a line search give up at once?"
                )
                self.solver = replace(self.solver, failure=Finding(message, "standstill"))

    def try_without_ridge(self) -> None:
        """Offer losses with no ridge, unless the solver needs one or a finite L̂ on an easy case."""
        if (case := self.source.run_without_ridge(PROBED_STEPS)) is None:
            return
        with contextlib.suppress(Finding, Declined):
            self.source = replace(self.source, without_ridge=self._moves(case))

    def is_repeatable(self) -> bool:
        """Return whether the same call gives the same answer twice, unless it gives none."""
        request = self._request(self.source.families[-1], self.source.probed_sizes()[-1])
        with contextlib.suppress(Finding, Declined):
            first, second = self.solver.ask((twice, *request))
            return bool(np.allclose(first, second, rtol=1e-4, atol=1e-6))
        return True

    def survey_families(self) -> None:
        """Find an easy call that it answers, time that, and drop the families that it declines."""
        sizes = self.source.probed_sizes()
        declined = {}
        for family in self.source.families:
            reasons = self._try_family(family, sizes)
            if self.solver.failure is not None:
                return
            if len(reasons) == len(sizes):
                declined[family] = reasons[0]
        if not self.solver.easiest:
            first = self._request(self.source.families[0], sizes[0])
            self.solver = replace(
                self.solver, easiest=first, failure=next(iter(self._findings), None)
            )
            return
        for family, reason in declined.items():
            self._note_declined(f"{family} problems", reason)
        families = tuple(family for family in self.source.families if family not in declined)
        self.source = replace(self.source, families=families)
        if self.solver.compiles and (few := self.source.with_few_shapes()):
            self.source = few
            what = f"all but {len(few.sizes)} small sizes, since each new shape is slow"
            self.notes.append(LEFT_OUT + what)

    def drop_declined_sizes(self, sizes: Sequence[Size]) -> None:
        """Drop those of these sizes that it declines, so that no long case is spent on them."""
        if self.solver.failure is not None:
            return
        declined: dict[Size, str] = {}
        for d, s in sizes:
            request = self._request(self.source.families[0], (d, s))
            try:
                self.solver.ask(request, self.solver.extra_seconds(d, PROBED_STEPS))
            except Declined as reason:
                declined[d, s] = str(reason)
            except Finding as finding:  # which the claims will come on too
                if finding.fatal:
                    break
        if not 0 < len(declined) < len(sizes):
            return
        (d, s), *others = declined
        more = f" and {len(others)} more sizes" if others else ""
        self._note_declined(f"d = {d}, s = {s}{more}", declined[d, s])
        self.source = replace(
            self.source, sizes=tuple(size for size in sizes if size not in declined)
        )

    def _try_family(self, family: str, sizes: Sequence[Size]) -> list[str]:
        """Try the sizes until one is answered, and return the reasons for those it declined."""
        reasons = []
        for k, size in enumerate(sizes):
            request = self._request(family, size)
            has_answered = bool(self.solver.easiest)
            try:
                # It may compile for each family. The very first call has a long limit anyway.
                self.solver.ask(request, IMPORT_TIMEOUT if has_answered else 0)
            except Declined as reason:
                reasons.append(str(reason))
                continue
            except Finding as finding:
                self._findings.append(finding)
                if not finding.fatal:
                    continue
                if not has_answered:
                    self.solver = replace(self.solver, easiest=request, failure=finding)
            else:
                if not has_answered:
                    self._time_calls(request, family, sizes[k + 1 :])
            break
        return reasons

    def _time_calls(self, easiest: Request, family: str, other_sizes: Sequence[Size]) -> None:
        """Time a call that it has met, and the first and second calls of new shapes.

        Each time is the lesser of two, since a late import may hold up one call.
        """
        met = Seconds()
        new: list[tuple[Seconds, Seconds]] = []
        with contextlib.suppress(Finding, Declined):  # the claims will come on these too
            met = min(self._seconds_for(easiest), self._seconds_for(easiest))
            for size in other_sizes:
                request = self._request(family, size)
                with contextlib.suppress(Declined):
                    new.append((self._seconds_for(request), self._seconds_for(request)))
                if len(new) == 2:
                    break
        compiles = [first.cpu > 2 * again.cpu + COMPILING_SECONDS for first, again in new]
        self.solver = replace(
            self.solver,
            easiest=easiest,
            compiles=bool(new) and all(compiles),
            call_seconds=met.wall,
            new_shape_seconds=min((first.wall for first, _ in new), default=met.wall),
        )

    def _seconds_for(self, request: Request) -> Seconds:
        """Return the time of one call, and note whether a run returns only its last iterate."""
        found, seconds = self.solver.ask((timed, *request), IMPORT_TIMEOUT)
        if isinstance(found, Iterates) and found.replayed and not self.solver.replayed:
            for _ in range(REPLAYS):
                _require_repeatable(found, self.solver.ask(request, IMPORT_TIMEOUT))
            self.solver = replace(self.solver, replayed=True)
        return Seconds(*seconds)

    def _note_declined(self, what: str, reason: str) -> None:
        because = f" ({reason})" if reason else ""
        self.notes.append(f"{LEFT_OUT}{what}, which the solver declines{because}")


class StepProbe(Probe):
    """The probe of a function `step(problem, x, S)`."""

    def _request(self, family: str, size: Size) -> Request:
        return take_steps, [self.source.easy_step(family, size).as_trial(self.source).arguments]

    def _moves(self, case: RunCase) -> bool:
        model, x0 = self.source.start_of(case)
        law = self.source.law or DeclaredLaw(Design.of(DEFAULT_SKETCH, TIMEOUT))
        draws = (law.draw(model, [x0], case.s, seed) for seed in range(case.steps))
        trials = [FloatTrial(FloatPoint(model, x0), S) for S in draws]
        return any(_leaves(x0, after) for after in self.solver.steps(trials))

    def _scarce_sizes(self) -> Sequence[Size]:
        return self.source.scarce_step_sizes()


class RunProbe(Probe):
    """The probe of a function `run(problem, x0, s, steps, rng)`."""

    def _request(self, family: str, size: Size) -> Request:
        case = self.source.easy_run(family, size, PROBED_STEPS)
        model, x0 = self.source.start_of(case)
        return make_runs, model.for_solver, x0, case.s, PROBED_STEPS, [0]

    def _moves(self, case: RunCase) -> bool:
        model, x0 = self.source.start_of(case)
        (run,) = self.solver.runs(model.for_solver, x0, case.s, case.steps, [case.seed]).iterates
        return _leaves(x0, run)

    def _scarce_sizes(self) -> Sequence[Size]:
        return self.source.sizes

    def find_known_ranges(self) -> None:
        """Find the sizes at which the law gives Range S of a run's step away."""
        source = self.source
        known_ranges = {}
        for d, s in source.sizes:
            if known := source.declared_law.range_knowledge(*source.easy_start(d), s):
                known_ranges[d, s] = known
        self.source = replace(source, known_ranges=known_ranges)

    def drop_blurred_ranges(self) -> None:
        """Forget Range S at the sizes where rounding would hide a wrong direction."""
        known_ranges = dict(self.source.known_ranges)
        blurred = [size for size in known_ranges if not self.source.shows_direction(size)]
        if not blurred:
            return
        for size in blurred:
            del known_ranges[size]
        self.source = replace(self.source, known_ranges=known_ranges)
        widths = ", ".join(str(s) for _, s in blurred)
        self.notes.append(f"{LEFT_OUT}the exact direction at s = {widths}, which rounding hides")


def _leaves(x0: Array, iterates: Array) -> bool:
    """Return whether an iterate differs from x₀, and from x₀ as float32 holds it."""
    return bool(((iterates != x0) & (iterates != FLOAT32.rounded(x0))).any())


def _require_repeatable(first: Iterates, second: Iterates) -> None:
    if not np.allclose(first.iterates, second.iterates, rtol=1e-4, atol=1e-6):
        raise InputError(
            "the run returns only its last iterate, so it has to be replayed, but the same rng "
            "gave another result; draw from rng, or return all iterates"
        )
