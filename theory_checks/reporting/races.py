"""The race in words: how a design's steps and seconds compare with its rivals'.

The race table gives each median as [lower, estimate, upper]. If the median run did not finish,
there is only a lower limit. If there was only one run, there is only an estimate.
"""

import math
from itertools import groupby
from typing import Any, Literal, NamedTuple, TypeAlias

from theory_checks._support.words import counted
from theory_checks.engine.results import Report
from theory_checks.reporting.tables import Row, rough

Heat: TypeAlias = dict[str, Row]  # the rows of one problem and sketch size, by contender
Cost: TypeAlias = Literal["steps", "seconds"]

DESIGN = "this sketch"  # its name in the table
RIVALS = {"gaussian": "Gaussian", "coordinate": "coordinate sketches", "history": "history"}

LEAST_RATIO = {"steps": 1.05, "seconds": 1.2}  # smaller ratios count as no difference
FAR_SLOWER_RATIO = 5  # in steps
ONE_RUN_FACTOR = 1.5  # a lone run is taken to be within this factor of the median
OVERHEAD_SECONDS = 1e-4  # in each step: more than it takes to time and vet a user's function
BARELY_BEGUN = 0.9  # runs that leave more of the gap than this cannot be compared


class Ratio(NamedTuple):
    """The design's cost over a rival's. It is 1 where no difference is shown."""

    value: float
    is_bound: bool = False  # the true one is further from 1
    gap: float | None = None  # at which it was taken, if that is short of the accuracy


NO_DIFFERENCE = Ratio(1)


def heats(report: Report) -> list[Heat]:
    """Return the rows of the race table, grouped by problem and sketch size."""
    rows = report.tables().get("race", [])
    groups = groupby(rows, key=lambda row: (row["problem"], row["s"]))
    return [{row["sketch"]: row for row in group} for _, group in groups]


def steps_ratio(heat: Heat) -> float:
    """Return the design's steps over those of Gaussian sketches."""
    return _ratio(heat, "gaussian", "steps").value


def loses(report: Report) -> bool:
    """Return whether the design is not shown to converge, or is ever slower than Gaussian.

    To be slower, it must take both more steps and more time.
    """
    return unfinished_beyond_checks(report) is not None or any(
        steps_ratio(heat) > 1 and _ratio(heat, "gaussian", "seconds").value > 1
        for heat in heats(report)
    )


def unfinished_beyond_checks(report: Report) -> Row | None:
    """Return the design's first row at whose d neither a claim nor a run shows convergence."""
    for heat in heats(report):
        row = heat[DESIGN]
        if row["steps"][1] is None and row["d"] > row.get("checked_d", row["d"]):
            return row
    return None


# The sentences.


def headline(report: Report) -> str:
    """Return the comparison with Gaussian sketches: on the one problem, or at worst and best."""
    ranked = sorted(heats(report), key=steps_ratio)
    if not ranked:
        return ""
    best, worst = ranked[0], ranked[-1]
    if len(ranked) == 1:
        return _sentence(best, "gaussian")

    extremes = []
    if steps_ratio(worst) > 1:
        extremes.append(_sentence(worst, "gaussian", subject="At worst it"))
    if steps_ratio(best) < 1:
        extremes.append(_sentence(best, "gaussian", subject="At best it"))
    dims = [heat["gaussian"]["d"] for heat in ranked]
    where = f"{len(ranked)} problems with d from {min(dims):,} to {max(dims):,}"
    if not extremes:
        return f"Against Gaussian there is no difference shown in steps, on {where}."
    return f"It was raced on {where}. {' '.join(extremes)}"


def sentences(report: Report) -> list[str]:
    """Return a sentence for each rival on the one problem, or for Gaussian on each of several."""
    all_heats = heats(report)
    rivals = list(RIVALS) if len(all_heats) == 1 else ["gaussian"]
    return [_sentence(heat, rival) for heat in all_heats for rival in rivals]


def _sentence(heat: Heat, rival: str, subject: str = "It") -> str:
    """Return how the design compares with one rival, and on which problem."""
    steps = _ratio(heat, rival, "steps")
    seconds = _ratio(heat, rival, "seconds")
    if steps.value <= 1 < seconds.value and _may_be_overhead(heat[DESIGN], seconds.value):
        seconds = NO_DIFFERENCE
    if steps.value == seconds.value == 1:
        comparison = _tie(heat, rival)
    else:
        comparison = f"{subject} {_difference(steps, seconds, rival)}"
    where = "at d = {d:,} and s = {s} ({problem})".format_map(heat[rival])
    return f"{comparison}, {where}."


def _tie(heat: Heat, rival: str) -> str:
    """Return the clause for a heat that shows no difference in either cost."""
    name = RIVALS[rival]
    if _gap_reached_by_both(heat[DESIGN], heat[rival]) > BARELY_BEGUN:
        return f"There was too little progress in the time to compare it with {name}"
    fewest, median, _ = heat[DESIGN]["steps"]
    cut_short = "" if median else f" in the {counted(fewest, 'step')} that it had time for"
    return f"Against {name} there is no difference shown{cut_short}"


def _difference(steps: Ratio, seconds: Ratio, rival: str) -> str:
    """Return the predicate for a design that differs in some cost, such as "needs 2 times …"."""
    name = RIVALS[rival]
    time = f"{rough(seconds.value)} times the time"
    if seconds.is_bound:
        time = f"{'over' if seconds.value > 1 else 'under'} {time}"
    goal = ""
    if gap := steps.gap or seconds.gap:
        goal = f" to leave {rough(gap)} of the gap, which is as far as both got in time"
    if steps.value == 1:
        return f"takes {time} of {name}{goal}, with no difference shown in steps"

    factor = rough(max(steps.value, 1 / steps.value))
    if steps.is_bound:
        factor = f"over {factor}"
    needs = f"needs {factor} times {'more' if steps.value > 1 else 'fewer'} steps than {name}"
    if seconds.value == 1:
        return f"{needs}{goal}, with no difference shown in time"
    if rival == "gaussian" and steps.value >= FAR_SLOWER_RATIO and seconds.value > 1:
        needs = f"is far slower: it {needs}"
    return f"{needs} and {time}{goal}"


# The ratios.


def _ratio(heat: Heat, rival: str, cost: Cost) -> Ratio:
    """Return the ratio of the median costs, or else of the costs as far as both contenders got.

    The second is for when one of them ran out of time, and the medians show less than it does.
    """
    ours, theirs = heat[DESIGN], heat[rival]
    if ours["steps"][1] and theirs["steps"][1]:
        return _ratio_of_medians(ours, theirs, cost)
    whole = _ratio_of_medians(ours, theirs, "steps").value
    part = _ratio_at_common_gap(ours, theirs, "steps").value
    if whole == 1 or part > whole > 1 or part < whole < 1:
        return _ratio_at_common_gap(ours, theirs, cost)
    return _ratio_of_medians(ours, theirs, cost)


def _ratio_of_medians(ours: Row, theirs: Row, cost: Cost) -> Ratio:
    """Return the ratio of the median costs, if their 95% intervals do not meet."""
    our_lower, our_upper = _limits(ours[cost])
    their_lower, their_upper = _limits(theirs[cost])
    if our_lower <= their_upper and their_lower <= our_upper:
        return NO_DIFFERENCE
    value = _median_or_lower_limit(ours[cost]) / _median_or_lower_limit(theirs[cost])
    if 1 / LEAST_RATIO[cost] < value < LEAST_RATIO[cost]:
        return NO_DIFFERENCE
    return Ratio(value, is_bound=None in (ours[cost][1], theirs[cost][1]))


def _ratio_at_common_gap(ours: Row, theirs: Row, cost: Cost) -> Ratio:
    """Return the ratio of what one run of each spent to pass the gap that both reached."""
    gap = _gap_reached_by_both(ours, theirs)
    if gap > BARELY_BEGUN:
        return NO_DIFFERENCE
    value = _cost_to_pass(gap, ours, cost) / _cost_to_pass(gap, theirs, cost)
    if ONE_RUN_FACTOR**-2 < value < ONE_RUN_FACTOR**2:
        return NO_DIFFERENCE
    return Ratio(value, gap=gap)


def _cost_to_pass(gap: float, row: Row, cost: Cost) -> float:
    """Return what the run had spent when it fell below the gap, or all it spent if it never did."""
    costs: list[float] = row["curves"][cost]
    points = zip(costs, row["curves"]["gaps"], strict=True)
    return next((spent for spent, left in points if left < gap), costs[-1])


def _gap_reached_by_both(ours: Row, theirs: Row) -> float:
    return float(max(min(row["curves"]["gaps"], default=1) for row in (ours, theirs)))


def _may_be_overhead(ours: Row, time_ratio: float) -> bool:
    """Return whether the design's extra time may be only the cost of being a user's function."""
    overhead = OVERHEAD_SECONDS * _median_or_lower_limit(ours["steps"])
    seconds = _median_or_lower_limit(ours["seconds"])
    return time_ratio * (1 - overhead / seconds) < LEAST_RATIO["seconds"]


def _median_or_lower_limit(interval: list[Any]) -> float:
    lower, median, _ = interval
    return float(median or lower)


def _limits(interval: list[Any]) -> tuple[float, float]:
    """Return the limits of a median, with stand-ins for those that its interval lacks."""
    lower, estimate, upper = interval
    if lower is None:
        return estimate / ONE_RUN_FACTOR, estimate * ONE_RUN_FACTOR
    return lower, math.inf if upper is None else upper
