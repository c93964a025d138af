"""A design that follows the run has no ρ. How fast do its runs go, and do they stall?"""

import math
from collections.abc import Iterator
from functools import wraps
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array, dense
from rsn_core._support.sketch_inputs import formed
from rsn_core.sketches import LAWS, Sketch
from theory_checks._support.errors import Undecided
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.relations import Measurement, Relation
from theory_checks.isolation.designs import require_width
from theory_checks.lab.accepted_sizes import SMALL, Survey, patience
from theory_checks.lab.blind_directions import LoadableDice, Unseen, briefly, start_with_gradient
from theory_checks.lab.hessians import HessianCase
from theory_checks.lab.quality import PEERS, costs, exhibits
from theory_checks.measures.batches import Batch
from theory_checks.measures.quadratics import LeastSquares, epsilon_of
from theory_checks.measures.rates import ORDINARY_LEVEL
from theory_checks.measures.runs import endless_run
from theory_checks.measures.step_samples import shares_of
from theory_checks.measures.traces import gap_above, has_reached, traced
from theory_checks.oracles.statistics import betting_interval

RUNS, FEWEST_RUNS, RUN_STEPS = 20, 5, 20
FLAT_EFFORT = 10  # times the runs at H = I, where the truth is known and so is looked up
SOLVED = 1e-10  # of the first gap; below that, singular H blurs the gap
NOTHING = 1e-8  # a step that removes less of the gap gains nothing
LEG = 200  # steps, after which a run that still gains is left
STALL_STEPS, STALL_SWEEPS = 2000, 100  # in a row that gain nothing: at a small d, and a large one
MOST_LEGS = 50


def progress(survey: Survey) -> Claim:
    design = survey.design

    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase]:
        yield from exhibits(survey, max(profile.samples(RUNS), FEWEST_RUNS), rng)
        d, s = max(survey.sizes())
        if d > survey.zoo_sizes()[0] and d > SMALL:
            yield HessianCase("flat", d, s, 1, int(rng.integers(2**32)))

    @claim("sketch.progress", cases, evidence="statistical")
    def check(case: HessianCase) -> Statements:
        """Runs with this sketch do not stall, even from a start that its draws have not seen."""
        if case.samples > 1:
            shares = design.call(_shares, case, patience=patience(case.d))
            if shares is None:
                return
            yield Measurement("progress", _row(case, shares))
            if case.hessian == "flat":
                yield from costs(survey, case)
        found = design.call(_stall, case, patience=patience(case.d))
        if found is None:
            return
        if found.is_open:
            raise Undecided(f"at d = {case.d:,}, s = {case.s}, a direction was never drawn")
        if found.x is None:
            yield Relation(True, dict)
            return
        # Each step of each leg might begin such a stretch.
        one_in = math.floor(found.idle / math.log(MOST_LEGS * LEG / significance()))
        lines = {
            "expected": f"short of x* = 0, at least 1 draw in {one_in:,} gains something",
            "got": f"at least {found.idle:,} steps in a row gain nothing at x = {briefly(found.x)}",
            "meaning": f"at d = {case.d:,}, s = {case.s}, there is a point at which fewer than 1 "
            f"draw in {one_in:,} gains anything",
        }
        yield Relation(False, lambda: lines, kind="blind")

    return check


def _row(case: HessianCase, shares: Array) -> dict[str, Any]:
    row: dict[str, Any] = {"hessian": case.hessian, "d": case.d, "s": case.s}
    samples = {"sketch": shares} | {peer: _peer_shares(LAWS[peer], case) for peer in PEERS}
    for name, table in samples.items():
        found = betting_interval(table[~np.isnan(table)].clip(0, 1), ORDINARY_LEVEL)
        row |= {name: found.estimate, f"{name}_interval": list(found)}
    return row


def _starts(case: HessianCase) -> Array:
    more = FLAT_EFFORT if case.hessian == "flat" and case.d <= SMALL else 1
    return default_rng([case.seed, 1]).standard_normal((more * case.samples, case.d))


def _shares(sketch: Sketch, case: HessianCase) -> Array:
    """Of the gap, that each step of each run removes; NaN once the run is solved."""
    require_width(sketch, case.d, case.s)
    f, rng, starts = LeastSquares(case.H), default_rng(case.seed), _starts(case)
    gaps = np.zeros((len(starts), RUN_STEPS + 1))
    for row, x0 in zip(gaps, starts, strict=True):
        run = islice(endless_run(sketch, f, x0, case.s, rng), RUN_STEPS)
        trace = traced(run, gap_above(0.0, f.value(x0)), SOLVED)
        row[: trace.steps + 1] = trace.gaps
    return shares_of(gaps, SOLVED)


def _peer_shares(law: Sketch, case: HessianCase) -> Array:
    """The same from the same starts, for all runs at once."""
    starts = _starts(case)
    batch = Batch(case.H, starts[0], law, case.s, default_rng(case.seed))
    return shares_of(batch.gaps_from(starts, RUN_STEPS), SOLVED)


class Stall(NamedTuple):
    x: Array | None = None
    idle: int = 0  # the last steps in a row there, with fair dice, none of which gained anything
    is_open: bool = False  # no run stalled, but a direction is still unseen


def _stall(sketch: Sketch, case: HessianCase) -> Stall:
    """Follow a run; then others, whose first gradient is a direction that no draw has seen.

    A run that is solved has seen all that it needs, and draws that span leave nothing unseen.
    """
    require_width(sketch, case.d, case.s)
    f, dice, unseen = LeastSquares(case.H), LoadableDice(case.seed), Unseen(case.H)
    draws: list[Any] = []

    @wraps(sketch, updated=())
    def recorded(*arguments: Any, **shown: Any) -> Any:
        draws.append(sketch(*arguments, **shown))
        return draws[-1]

    x0, sweep = dice.standard_normal(case.d), math.ceil(case.d / case.s)
    leg = LEG if case.d <= SMALL else min(3 * sweep, LEG)
    stall = STALL_STEPS if case.d <= SMALL else STALL_SWEEPS * sweep
    for _ in range(MOST_LEGS):
        first = best = f.value(x0)
        idle, seen = 0, []
        for k, iterate in enumerate(endless_run(recorded, f, x0, case.s, dice)):
            gap, S = iterate.value(), draws.pop()
            if has_reached(gap / first, SOLVED):
                return Stall()
            idle, best = (0, gap) if gap < best * (1 - NOTHING) else (idle + 1, best)
            if k < leg or not idle:
                seen.append(dense(formed(S)).copy())
            if k >= leg and not idle:
                break
            # Loaded dice get their turn first; the verdict rests on the fair steps after it.
            dice.loaded = stall // 4 < idle <= stall // 2
            if idle >= stall + stall // 2:
                return Stall(iterate.x, stall)
        dice.loaded = False
        unseen.shrinks(np.array(seen), epsilon_of(S))
        if not unseen:
            return Stall()
        x0 = start_with_gradient(case.H, unseen.typical)
    return Stall(is_open=True)
