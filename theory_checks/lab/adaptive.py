"""How fast are the runs of an adaptive design, and do they stall?

Such a design follows the run: its draws depend on the gradient or on earlier steps. So it has no ρ.
It need not see every direction, only the one that matters now. So runs are started where the
gradient is a direction that no draw has seen.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import wraps
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array, dense
from rsn_core._support.sketch_inputs import formed
from rsn_core.sketches import LAWS, Sketch
from theory_checks._support.defaults import BASELINES
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.relations import Measurement, Relation, holds
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design, require_width
from theory_checks.lab.accepted_sizes import MAX_SMALL_DIM, ProbedDesign, extra_seconds_at
from theory_checks.lab.blindness import BlindnessCase, BlindnessSearch
from theory_checks.lab.hessians import HessianCase, comparison_cases, draw_costs
from theory_checks.lab.least_size import least_size
from theory_checks.lab.rare_events import SteeredGenerator
from theory_checks.lab.unseen import UnseenSubspace, point_with_gradient, show_vector
from theory_checks.measures.batches import Batch
from theory_checks.measures.runs import endless_run
from theory_checks.measures.shown_problems import LeastSquares, epsilon_of
from theory_checks.measures.step_samples import shares_of
from theory_checks.measures.traces import gap_above, has_reached, traced
from theory_checks.oracles.statistics import ORDINARY_LEVEL, betting_interval

SOLVED = 1e-10  # of the first gap; below that, a singular H blurs the gap

# The runs that measure progress.
RUNS = 20
FEWEST_RUNS = 5  # whatever the profile, so that an interval has some steps to rest on
MEASURED_STEPS = 20  # of each; the table's caption states this number
RUNS_FACTOR_AT_IDENTITY = 10  # since the truth is known there, and a reader will look it up

# The runs that search for a stall.
MOST_STARTS = 50  # after which a direction that is still unseen leaves the claim undecided
STEPS_PER_START = 200  # after which a run that still gains is left for the next start
LEAST_GAIN = 1e-8  # a step that removes less of the gap gains nothing
# At a small d, so many steps in a row that gain nothing are a stall. They show that fewer than
# about 1 step in 80 gains there: see `_stall`.
STALL_STEPS = 2000
STALL_SWEEPS = 100  # the same at a large d, in sweeps of d/s steps


class StallSearch(NamedTuple):
    """The outcome of a search for a point at which runs stall."""

    x: Array | None = None  # such a point, if one was found
    idle_steps: int = 0  # the ordinary steps in a row that gained nothing there
    obstacle: str | None = None  # what may have hidden a rare step that gains
    is_undecided: bool = False  # no run stalled, but a direction is still unseen


def follows_the_point(design: Design) -> bool:
    """Return whether the design's draws depend on where a run goes, and so need one to be made."""
    return bool({"gradient", "directions"} & set(design.requests))


def progress_claim(probed: ProbedDesign, blindness: BlindnessSearch) -> Claim:
    """Return sketch.progress. A case's `samples` are its runs; with 1, nothing is measured."""
    design = probed.design

    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase | BlindnessCase]:
        yield from comparison_cases(probed, max(profile.samples(RUNS), FEWEST_RUNS), rng)
        if follows_the_point(design):
            seed = int(rng.integers(2**32))
            yield from (HessianCase("flat", d, s, samples=1, seed=seed) for d, s in probed.sizes())
        else:  # its draws alone show what it never sees
            yield from blindness.cases(profile, rng)

    def smaller_cases(case: HessianCase | BlindnessCase, profile: Profile) -> Iterator[Any]:
        if isinstance(case, BlindnessCase):
            yield from blindness.smaller_cases(case, profile)
            return

        def stalls(d: int, s: int) -> bool:
            smaller = replace(case, d=d, s=s)
            with contextlib.suppress(Finding):
                found = design.call(_search_stall, smaller, extra_seconds=extra_seconds_at(d))
                return found is not None and found.x is not None and found.obstacle is None
            return False

        tiny = (size for size in probed.accepted if size < (min(case.d, 10), case.s))
        first_tiny = next((size for size in tiny if stalls(*size)), None)
        d, s = first_tiny or least_size(stalls, case.d, case.s)
        yield replace(case, d=d, s=s, samples=1)

    @claim(
        "sketch.progress",
        cases,
        evidence="statistical",
        setup=blindness.reset,
        assumes=[blindness.can_pose],
        simplify=smaller_cases,
    )
    def check(case: HessianCase | BlindnessCase) -> Statements:
        """Runs with this sketch do not stall, even from a start that its draws have not seen."""
        if isinstance(case, BlindnessCase):
            yield from blindness.statements(case)
            return
        extra_seconds = extra_seconds_at(case.d)
        if case.samples > 1:
            shares = design.call(_shares_removed, case, extra_seconds=extra_seconds)
            if shares is None:
                return
            yield Measurement("progress", _progress_row(case, shares))
            if case.hessian == "flat":
                yield from draw_costs(probed, case)
        found = design.call(_search_stall, case, extra_seconds=extra_seconds)
        if found is None:
            return
        if found.is_undecided:
            raise Undecided(f"at d = {case.d:,}, s = {case.s}, a direction was never drawn")
        if found.obstacle:
            raise Undecided(
                f"at d = {case.d:,}, s = {case.s}, a run stalls, but a step that gains may be only "
                f"rare, since the design uses {found.obstacle}"
            )
        yield holds(True) if found.x is None else _stall(case, found.x, found.idle_steps)

    return check


def _progress_row(case: HessianCase, shares: Array) -> dict[str, Any]:
    """Return the table's row: the mean share that a step removes, for the design and baselines."""
    row: dict[str, Any] = {"hessian": case.hessian, "d": case.d, "s": case.s}
    baselines = {name: _shares_removed_by_law(LAWS[name], case) for name in BASELINES}
    for name, samples in {"sketch": shares, **baselines}.items():
        mean = betting_interval(samples[~np.isnan(samples)].clip(0, 1), ORDINARY_LEVEL)
        row[name] = mean.estimate
        row[f"{name}_interval"] = list(mean)
    return row


def _shares_removed(sketch: Sketch, case: HessianCase) -> Array:
    """Return the share of the gap that each step of each run removes, or NaN once it is solved."""
    require_width(sketch, case.d, case.s)
    f = LeastSquares(case.H)
    rng = default_rng(case.seed)
    starts = _starts(case)
    gaps = np.zeros((len(starts), MEASURED_STEPS + 1))
    for row, x0 in zip(gaps, starts, strict=True):
        run = islice(endless_run(sketch, f, x0, case.s, rng), MEASURED_STEPS)
        trace = traced(run, gap_above(0.0, f.value(x0)), SOLVED)
        row[: trace.steps + 1] = trace.gaps
    return shares_of(gaps, SOLVED)


def _shares_removed_by_law(law: Sketch, case: HessianCase) -> Array:
    """Return the share of the gap that each step removes, for a law that ignores the run.

    Its runs can be made all at once.
    """
    starts = _starts(case)
    batch = Batch(case.H, starts[0], law, case.s, default_rng(case.seed))
    return shares_of(batch.gaps_from(starts, MEASURED_STEPS), SOLVED)


def _starts(case: HessianCase) -> Array:
    """Return a Gaussian start for each run, as rows. All sketches get the same."""
    runs = case.samples
    if case.hessian == "flat" and case.d <= MAX_SMALL_DIM:
        runs *= RUNS_FACTOR_AT_IDENTITY
    return default_rng([case.seed, 1]).standard_normal((runs, case.d))


def _search_stall(sketch: Sketch, case: HessianCase) -> StallSearch:
    """Follow a run, and then others whose first gradient is a direction that no draw has seen.

    There is no stall if a run is solved, since it saw all that it needed, or if the draws span.
    """
    require_width(sketch, case.d, case.s)
    f = LeastSquares(case.H)
    rng = SteeredGenerator(case.seed)
    unseen = UnseenSubspace.of(case.H)
    steps_per_start, stall_steps = STEPS_PER_START, STALL_STEPS
    if case.d > MAX_SMALL_DIM:
        sweep = math.ceil(case.d / case.s)
        steps_per_start = min(3 * sweep, STEPS_PER_START)
        stall_steps = STALL_SWEEPS * sweep
    latest_draw: list[Any] = []

    @wraps(sketch, updated=())
    def recording_sketch(*arguments: Any, **keywords: Any) -> Any:
        latest_draw.append(sketch(*arguments, **keywords))
        return latest_draw[-1]

    x0 = rng.standard_normal(case.d)
    for _ in range(MOST_STARTS):
        first_gap = best_gap = f.value(x0)
        idle_steps = 0
        draws = []
        for k, iterate in enumerate(endless_run(recording_sketch, f, x0, case.s, rng)):
            gap = iterate.value()
            S = latest_draw.pop()
            if has_reached(gap / first_gap, SOLVED):
                return StallSearch()
            gains = gap < best_gap * (1 - LEAST_GAIN)
            if gains:
                best_gap = gap
            idle_steps = 0 if gains else idle_steps + 1
            if gains or k < steps_per_start:
                draws.append(dense(formed(S)).copy())
            if gains and k >= steps_per_start:
                break
            # Steered draws get their turn first. The verdict rests on the ordinary steps after it.
            rng.steering.is_on = stall_steps // 4 < idle_steps <= stall_steps // 2
            if idle_steps >= stall_steps // 2 + stall_steps:
                return StallSearch(iterate.x, stall_steps, rng.steering.obstacle(stall_steps))
        rng.steering.is_on = False
        unseen.remove_seen(draws, epsilon_of(S))
        if unseen.dim == 0:
            return StallSearch()
        x0 = point_with_gradient(case.H, unseen.generic_direction())
    return StallSearch(is_undecided=True)


def _stall(case: HessianCase, x: Array, idle_steps: int) -> Relation:
    """Return the failure that so many steps in a row without gain at x show."""
    # If 1 step in N gains, n in a row are idle with probability under exp(−n/N). Each step from
    # each start might begin such a stretch, and so is one test.
    tests = MOST_STARTS * STEPS_PER_START
    one_in = math.floor(idle_steps / math.log(tests / significance()))
    lines = {
        "expected": f"short of x* = 0, at least 1 draw in {one_in:,} gains something",
        "got": f"at least {idle_steps:,} steps in a row gain nothing at x = {show_vector(x)}",
        "meaning": f"at d = {case.d:,}, s = {case.s}, there is a point at which fewer than 1 "
        f"draw in {one_in:,} gains anything",
    }
    return Relation(False, lambda: lines, kind="blind")
