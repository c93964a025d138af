"""Hold a solver's runs to the rate that its declared law promises."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.relations import Relation, Statement, left_out
from theory_checks.gate.menu import Menu
from theory_checks.gate.scenarios import RATE_RUNS, Runs
from theory_checks.gate.stops import STANDSTILL
from theory_checks.gate.trials import rescaled
from theory_checks.gate.watching import Observer, steps_taken
from theory_checks.isolation.solvers import Iterates
from theory_checks.measures.rates import (
    Exact,
    exact_share,
    measured_rate,
    promise_limits,
    rate_stopping_rule,
    rate_title,
    rho_limits,
)
from theory_checks.measures.step_samples import SHARE_NOISE, gather, shares_of
from theory_checks.oracles.rounding import GAP_NOISE
from theory_checks.oracles.statistics import Interval

MOST_STEPS = 12_000
# A few runs may all miss a stop, so a shortfall counts only after many more. A stop that is rare
# enough to hide from those moves the mean by far less than its interval.
PILOT_RUNS, MOST_PILOTS = 4, 30
# With less, that many steps could not tell a solver from one that stands still.
LEAST_MEASURABLE_SHARE = 0.02


def families_with_a_rate(menu: Menu) -> list[str]:
    """A law that looks at H has one ρ only where H is fixed; one that follows the run has none."""
    assert menu.law is not None
    design, share = menu.law.design, menu.terms.inexact
    if design.follows_the_run or (share is not None and share < LEAST_MEASURABLE_SHARE):
        return []
    return [family for family in menu.families[:2] if family == "quadratic" or not design.requests]


def rate(observer: Observer, case: Runs) -> Statements:
    """Theorem 2: on average a step removes the share of the gap that the declared law promises, or
    more; a line search or --inexact lowers the promise. At H = I, the share for Algorithm 1 is
    known exactly, so a quicker run is not of that law either.
    """
    f, design, terms, level = case.f.core, observer.law.design, observer.terms, significance() / 2
    most, rng = floats(case.f.hessian_bounds()[1]), default_rng([case.seed, 1])
    is_quadratic = case.problem == "quadratic"
    # With x* = 0 and f* = 0, a quadratic's small gaps are not lost to rounding.
    floor = 1e-12 if is_quadratic and not case.f.minimizer.any() else GAP_NOISE / SHARE_NOISE

    def gaps_of(iterates: Array) -> Array:
        gaps = np.array([[f.value(x) for x in run] for run in iterates]) - float(case.f.minimum)
        return np.asarray(gaps / gaps[0, 0])

    def long_runs(runs: int) -> Iterates:
        """A draw may leave x where it is, so only these tell whether repeats are a stop."""
        return observer.walks(replace(case, steps=case.steps + 2 * STANDSTILL), rng, runs)

    def has_a_stop(walks: Iterates) -> bool:
        is_short = steps_taken(walks.iterates) <= case.steps + STANDSTILL
        return bool((is_short & (gaps_of(walks.iterates)[:, -1] > floor)).any())

    pilot = long_runs(PILOT_RUNS)
    moves = steps_taken(pilot.iterates).any()  # never to move is no tolerance
    if not moves and (pilot.ended_early or _moves_where_steep(observer, case)):
        yield left_out("the rate on runs that stop at once")
        return

    def more_runs(stops: bool, runs: int, steps: int) -> Array:
        iterates = observer.walks(case, rng, runs).iterates
        shares = shares_of(gaps_of(iterates), floor)
        shares[(shares < 0) & (shares > -terms.precision.tolerance)] = 0
        if stops:  # leaving out shares of 0 can raise no alarm
            shares[np.arange(case.steps) >= np.maximum(1, steps_taken(iterates))[:, None]] = np.nan
        return shares

    samples = max(10 * case.runs, 1000)
    found = observer.law.call(rho_limits, most, case.s, case.seed, samples, level)
    promised = promise_limits(found, f, fixed_hessian=is_quadratic)
    promised = Interval(*(terms.share(f.L_hat) * limit for limit in promised))
    sketch = design.name if design.built_in else "declared"
    problem = "H = I" if np.array_equal(most, np.eye(f.dim)) else case.problem
    title = rate_title(problem, sketch, f.dim, case.s, line_search=terms.line_search)

    def measured(stops: bool) -> list[Statement]:
        exact = None
        if is_quadratic and design.built_in and not (terms.by_values or stops):
            exact = design.call(exact_share, most, case.s, 1 / f.L_hat)
        aim = rate_stopping_rule(exact or promised.lower, level, case.runs / RATE_RUNS, MOST_STEPS)
        paths = gather(partial(more_runs, stops), aim, settle=False)
        return list(measured_rate(title, paths, promised, level, Exact(progress=exact)))

    stops = moves and has_a_stop(pilot)
    statements = measured(stops)
    fails = any(isinstance(each, Relation) and not each for each in statements)
    more_pilots = (long_runs(PILOT_RUNS) for _ in range(MOST_PILOTS))
    has_missed_a_stop = fails and moves and not stops and any(map(has_a_stop, more_pilots))
    yield from measured(stops=True) if has_missed_a_stop else statements


def _moves_where_steep(observer: Observer, case: Runs) -> bool:
    f, x0, _ = rescaled(case.f, case.x0, 10)
    walks = observer.walks(replace(case, f=f, x0=x0), default_rng(case.seed), 1)
    return bool(steps_taken(walks.iterates).any())
