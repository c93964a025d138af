"""The race, in words."""

import math
from itertools import groupby
from typing import Any, NamedTuple

from theory_checks._support.words import counted
from theory_checks.engine.results import Report
from theory_checks.reporting.tables import Row, rough

NAMES = {"coordinate": "coordinate sketches", "gaussian": "Gaussian", "history": "history"}
FAR = 5  # times the steps, from which a design is far slower
LEAST_RATIO = {"steps": 1.05, "seconds": 1.2}  # smaller ratios count for nothing
VETTING = 1e-4  # seconds in a step: more than it takes to watch and vet a user's function
EARLY = 0.9  # of the gap; runs that leave more have only begun
ONE_RUN = 1.5  # the factor within which a lone run is taken to be of the median


class Ratio(NamedTuple):
    """Ours to theirs. It is 1 where no difference is shown."""

    value: float
    is_bound: bool = False  # the true one is further from 1
    gap: float | None = None  # at which it was taken, if that is short of the accuracy


def heats(report: Report) -> list[dict[str, Row]]:
    """For each problem and size, the rows by contender."""
    rows = report.tables().get("race", [])
    groups = groupby(rows, key=lambda row: (row["problem"], row["s"]))
    return [{row["sketch"]: row for row in group} for _, group in groups]


def steps_ratio(heat: dict[str, Row]) -> float:
    """The design's, over those of Gaussian sketches."""
    return _ratio(heat, "gaussian", "steps").value


def loses(report: Report) -> bool:
    """Whether somewhere it did not end, or took both more steps and more time than Gaussian."""
    slower = (
        steps_ratio(heat) > 1 and _ratio(heat, "gaussian", "seconds").value > 1
        for heat in heats(report)
    )
    return bool(unshown(report)) or any(slower)


def headline(report: Report) -> str:
    """Against Gaussian sketches: on the one problem, or else where it does worst and best."""
    found = sorted(heats(report), key=steps_ratio)
    if len(found) < 2:
        return "".join(_sentence(heat, "gaussian") for heat in found)
    ends = [found[-1]] if steps_ratio(found[-1]) > 1 else []
    ends += [found[0]] if steps_ratio(found[0]) < 1 else []
    dims = sorted(heat["gaussian"]["d"] for heat in found)
    where = f"{len(found)} problems with d from {dims[0]:,} to {dims[-1]:,}"
    if not ends:
        return f"Against Gaussian there is no difference shown in steps, on {where}."
    said = (
        f"At {'worst' if steps_ratio(h) > 1 else 'best'} i{_sentence(h, 'gaussian')[1:]}"
        for h in ends
    )
    return f"It was raced on {where}. {' '.join(said)}"


def unshown(report: Report) -> str:
    """Where neither the claims nor a run that ended show that RSN converges."""
    for row in (heat["this sketch"] for heat in heats(report)):
        if row["steps"][1] is None and row["d"] > row.get("checked_d", row["d"]):
            return f" up to d = {row['checked_d']:,}, but no run at d = {row['d']:,} ended in time"
    return ""


def lines(report: Report) -> list[str]:
    """On one problem, against each rival; on several, against Gaussian on each."""
    found = heats(report)
    rivals = ("gaussian", "coordinate", "history") if len(found) == 1 else ("gaussian",)
    return [_sentence(heat, rival) for heat in found for rival in rivals]


def _sentence(heat: dict[str, Row], rival: str) -> str:
    where = "at d = {d:,} and s = {s} ({problem})".format_map(heat[rival])
    return f"{_compared(heat, rival)}, {where}."


def _compared(heat: dict[str, Row], rival: str) -> str:
    steps, seconds = (_ratio(heat, rival, key) for key in ("steps", "seconds"))
    name, ours = NAMES[rival], heat["this sketch"]["steps"]
    if steps.value <= 1 < seconds.value and _is_vetting(heat["this sketch"], seconds.value):
        seconds = Ratio(1)
    if steps.value == seconds.value == 1:
        if _reached(heat["this sketch"], heat[rival]) > EARLY:
            return f"There was too little progress in the time to compare it with {name}"
        late = "" if ours[1] else f" in the {counted(ours[0], 'step')} that it had time for"
        return f"Against {name} there is no difference shown{late}"
    time = f"{rough(seconds.value)} times the time"
    if seconds.is_bound:
        time = f"{'over' if seconds.value > 1 else 'under'} {time}"
    goal = ""
    if gap := steps.gap or seconds.gap:
        goal = f" to leave {rough(gap)} of the gap, which is as far as both got in time"
    if steps.value == 1:
        return f"It takes {time} of {name}{goal}, with no difference shown in steps"
    times = rough(max(steps.value, 1 / steps.value))
    times = f"over {times}" if steps.is_bound else times
    needs = f"needs {times} times {'more' if steps.value > 1 else 'fewer'} steps than {name}"
    if seconds.value == 1:
        return f"It {needs}{goal}, with no difference shown in time"
    is_far = rival == "gaussian" and steps.value >= FAR and seconds.value > 1
    return f"It {'is far slower: it ' if is_far else ''}{needs} and {time}{goal}"


def _is_vetting(ours: Row, slower: float) -> bool:
    """Whether so much more time may be no more than the cost of being a user's function."""
    steps, seconds = (ours[key][1] or ours[key][0] for key in ("steps", "seconds"))
    return bool(slower * (1 - VETTING * steps / seconds) < LEAST_RATIO["seconds"])


def _reached(*rows: Row) -> float:
    """The least gap to which all got."""
    return float(max(min(row["curves"]["gaps"], default=1) for row in rows))


def _ratio(heat: dict[str, Row], rival: str, key: str) -> Ratio:
    """Where one ran out of time, the first part of the runs may show more than the whole."""
    ours, theirs = heat["this sketch"], heat[rival]
    if ours["steps"][1] and theirs["steps"][1]:
        return _of_medians(ours[key], theirs[key], LEAST_RATIO[key])
    whole = _of_medians(ours["steps"], theirs["steps"], LEAST_RATIO["steps"])
    gap = _reached(ours, theirs)
    if whole.value != 1 and not _is_further(_at_gap(ours, theirs, "steps", gap), whole):
        return _of_medians(ours[key], theirs[key], LEAST_RATIO[key])
    return _at_gap(ours, theirs, key, gap)


def _is_further(one: Ratio, other: Ratio) -> bool:
    return one.value > other.value > 1 or one.value < other.value < 1


def _of_medians(ours: list[Any], theirs: list[Any], least: float) -> Ratio:
    """A difference is shown where the two 95% intervals do not meet."""
    (our_least, our_most), (their_least, their_most) = _limits(ours), _limits(theirs)
    if not (our_least > their_most or their_least > our_most):
        return Ratio(1)
    value = (ours[1] or ours[0]) / (theirs[1] or theirs[0])
    return Ratio(1) if 1 / least < value < least else Ratio(value, None in (ours[1], theirs[1]))


def _at_gap(ours: Row, theirs: Row, key: str, gap: float) -> Ratio:
    """By one run of each. The one that got no further is charged all that it spent."""

    def spent(curves: dict[str, list[float]]) -> float:
        points = zip(curves[key], curves["gaps"], strict=True)
        return next((x for x, left in points if left < gap), curves[key][-1])

    if gap > EARLY:
        return Ratio(1)
    value = spent(ours["curves"]) / spent(theirs["curves"])
    return Ratio(1) if ONE_RUN**-2 < value < ONE_RUN**2 else Ratio(value, gap=gap)


def _limits(interval: list[Any]) -> tuple[float, float]:
    lower, estimate, upper = interval
    if lower is None:
        return estimate / ONE_RUN, estimate * ONE_RUN
    return lower, math.inf if upper is None else upper
