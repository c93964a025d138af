"""Hold a solver's runs to the rate that its declared law promises."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.relations import Relation, Statement, left_out
from theory_checks.engine.settings import Profile
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems.families import QUADRATIC, mild_ridge_factor, rescaled
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.source import Cases, ExactRuns
from theory_checks.gate.run.claims import STANDSTILL
from theory_checks.gate.run.run_checker import ExactExperiment, RunChecker, steps_taken
from theory_checks.gate.run.sampling_test import statistical_question
from theory_checks.isolation.solvers import Iterates
from theory_checks.measures.rates import (
    Exact,
    measured_rate,
    promise_limits,
    rate_stopping_rule,
    rate_title,
    rho_limits,
)
from theory_checks.measures.step_samples import SHARE_NOISE, gather, shares_of
from theory_checks.oracles.functions import Quadratic
from theory_checks.oracles.rounding import GAP_NOISE
from theory_checks.oracles.statistics import Interval

RATE_RUNS = 300  # at the default effort; more follow until the interval is narrow
MOST_STEPS = 12_000  # the budget of one measurement, if its interval stays wide
# A few runs may all miss a stop, so a shortfall counts only after many more. A stop that is rare
# enough to hide from those moves the mean by far less than its interval.
PILOT_RUNS = 4
MOST_PILOTS = 30


def _runs_for_the_rate(source: GeneratedProblems) -> Cases | None:
    # A law that follows the run has no ρ, and one that looks at H has one only where H is fixed.
    design = source.declared_law.design
    families = [name for name in source.families[:2] if name == QUADRATIC or not design.requests]
    if design.follows_the_run or not families:
        return None

    def listed(profile: Profile, rng: Generator) -> Iterator[ExactRuns]:
        for family in families:
            runs = profile.samples(RATE_RUNS)
            ridge = 8 * mild_ridge_factor(family)  # so that the promise is enough to measure
            case = pinned.fixed_runs(source, family, (4, 2), rng, steps=5, runs=runs, ridge=ridge)
            case = replace(case, steps=2) if source.slow_runs else case
            yield case
            if family == QUADRATIC:  # at H = I most laws attain the bound, so a small loss shows
                isotropic = partial(Quadratic, np.eye(case.d), 0 * case.x0)
                yield replace(case, f=isotropic(), seed=case.seed + 1)
                # Half steps never end on the optimum, so these runs show what comes late.
                if not source.slow_runs:
                    yield replace(case, f=isotropic(L_hat=2), steps=30, seed=case.seed + 2)

    return Cases(listed)


@statistical_question("gate.run-rate", _runs_for_the_rate)
def rate(checker: RunChecker, case: ExactRuns) -> Statements:
    """Theorem 2: on average a step removes the share of the gap that the declared law promises, or
    more; a line search or --inexact lowers the promise. At H = I, the share for Algorithm 1 is
    known exactly, so a quicker run is not of that law either.
    """
    experiment = RateExperiment(checker, case, default_rng([case.seed, 1]), significance() / 2)
    pilot = experiment.pilot()
    moves = bool(steps_taken(pilot.iterates).any())
    # Never to move, however large g is, is no tolerance, and is measured as a rate of 0.
    if not moves and (pilot.ended_early or experiment.moves_where_steep()):
        yield left_out("the rate on runs that stop at once")
        return
    stops = moves and experiment.shows_a_stop(pilot)
    statements = experiment.measure(stops=stops)
    fails = any(isinstance(each, Relation) and not each for each in statements)
    if fails and moves and not stops:
        more_pilots = (experiment.pilot() for _ in range(MOST_PILOTS))
        if any(map(experiment.shows_a_stop, more_pilots)):
            statements = experiment.measure(stops=True)
    yield from statements


@dataclass(frozen=True)
class RateExperiment(ExactExperiment):
    """Runs from which the mean fraction of the gap that a step removes is estimated."""

    rng: Generator
    level: float  # the chance of a false alarm, for the promise and for the measurement each

    def pilot(self) -> Iterates:
        """Return a few longer runs. A draw may leave x where it is, so only these show a stop."""
        count = 1 if self.checker.source.slow_runs else PILOT_RUNS
        return self.but(steps=self.case.steps + 2 * STANDSTILL).runs(self.rng, count)

    def shows_a_stop(self, pilot: Iterates) -> bool:
        """Return whether one of these runs stops early, with a gap that is still above rounding."""
        is_short = steps_taken(pilot.iterates) <= self.case.steps + STANDSTILL
        is_unsolved = self._relative_gaps(pilot.iterates)[:, -1] > self._least_gap
        return bool((is_short & is_unsolved).any())

    def moves_where_steep(self) -> bool:
        """Return whether the solver takes a step once the problem is scaled up."""
        f, x0, _ = rescaled(self.case.f, self.case.x0, 10)
        return bool(steps_taken(self.but(f=f, x0=x0).first_run()))

    def measure(self, *, stops: bool) -> list[Statement]:
        """Return the statements on the rate. If the solver `stops`, its repeats are not counted."""
        case, contract, design = self.case, self.checker.contract, self.law.design
        promised = self._promise
        exact = None
        if case.problem == QUADRATIC and design.built_in and not stops:
            exact = contract.exact_progress(design, self._ceiling, case.s, case.f.core.L_hat)
        effort = case.runs / RATE_RUNS
        rule = rate_stopping_rule(exact or promised.lower, self.level, effort, MOST_STEPS)
        samples = gather(partial(self._removed_fractions, stops), rule, settle=False)

        problem = "H = I" if np.array_equal(self._ceiling, np.eye(case.d)) else case.problem
        sketch = design.name if design.built_in else "declared"
        title = rate_title(problem, sketch, case.d, case.s, contract.method)
        return list(measured_rate(title, samples, promised, self.level, Exact(progress=exact)))

    @cached_property
    def _promise(self) -> Interval:
        """The confidence interval for the contract's share of what Theorem 2 promises."""
        case, f = self.case, self.case.f.core
        draws = max(10 * case.runs, 1000)
        rho = self.law.call(rho_limits, self._ceiling, case.s, case.seed, draws, self.level)
        limits = promise_limits(rho, f, fixed_hessian=case.problem == QUADRATIC)
        share = self.checker.contract.share(f.L_hat)
        return Interval(*(share * limit for limit in limits))

    @cached_property
    def _ceiling(self) -> Array:
        """The matrix that bounds every Hessian from above."""
        return floats(self.case.f.hessian_bounds()[1])

    @property
    def _least_gap(self) -> float:
        """The relative gap below which a step's progress is lost in rounding."""
        # With x* = 0 and f* = 0, a quadratic's small gaps keep their digits.
        if self.case.problem == QUADRATIC and not self.case.f.minimizer.any():
            return 1e-12
        return GAP_NOISE / SHARE_NOISE

    def _relative_gaps(self, iterates: Array) -> Array:
        f = self.case.f
        gaps = np.array([[f.core.value(x) for x in run] for run in iterates]) - float(f.minimum)
        return np.asarray(gaps / gaps[0, 0])

    def _removed_fractions(self, stops: bool, runs: int, steps: int) -> Array:
        """Return the fraction of the gap that each step of new runs removes, or NaN if unknown.

        The runs have the case's length, whatever number of `steps` is asked for.
        """
        iterates = self.runs(self.rng, runs).iterates
        fractions = shares_of(self._relative_gaps(iterates), self._least_gap)
        fractions[(fractions < 0) & (fractions > -self.precision.tolerance)] = 0
        if stops:  # leaving out fractions of 0 can raise no alarm
            taken = np.maximum(1, steps_taken(iterates))
            fractions[np.arange(self.case.steps) >= taken[:, None]] = np.nan
        return fractions
