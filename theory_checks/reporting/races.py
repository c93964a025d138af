"""The race in words: how a contender's steps compare with those of its rival in each heat.

A heat is one problem at one sketch size, and the rival is the better baseline there. A median is
[lower, estimate, upper], with only a lower limit if the median run did not end.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from theory_checks._support.defaults import BASELINES
from theory_checks._support.words import counted, joined, rough
from theory_checks.engine.results import Report

Row: TypeAlias = dict[str, Any]
Heat: TypeAlias = dict[str, Row]  # its rows, by contender
Placing: TypeAlias = Literal["better", "tie", "worse", "unknown"]

SPOKEN = {"coordinate": "coordinates", "gaussian": "Gaussian sketches"}
EITHER_BASELINE = "the better of coordinates and Gaussian"
ASKED = {"hessian": "the Hessian", "problem": "the problem's data"}
# What may become of a run that does not end, and that as a verb.
FATES = {"diverged": "diverges", "stopped": "stops short of the accuracy", "stalled": "stalls"}
MARK = "†"
LEAST_RATIO = 1.05  # a smaller one counts as no difference
HINT_OF_GAIN = 0.8  # a ratio under it is not called no better, though its interval reaches 1
WAITING_RATIO = 3  # times the rival's, of the time on the wall to the processor's


def heats(report: Report) -> list[Heat]:
    """Return the rows of the race table, grouped by problem and sketch size."""
    grouped: dict[tuple[str, int], Heat] = {}
    for row in report.tables().get("race", []):
        grouped.setdefault((row["problem"], row["s"]), {})[row["sketch"]] = row
    return [
        {name: _completed(row, heat) for name, row in heat.items()} for heat in grouped.values()
    ]


def _completed(row: Row, heat: Heat) -> Row:
    """Return the row with every key, where it was stored with only its medians."""
    baselines = [name for name in BASELINES if name in heat]
    rival = min(baselines, key=lambda name: heat[name]["steps"][1] or math.inf, default=None)
    ended = row["runs"] if row["steps"][1] else 0
    blanks = dict.fromkeys(("ratio", "seconds_ratio", "wall_seconds", "asks_for"))
    counts = {"ended": ended, **dict.fromkeys(FATES, 0)}
    return {"name": row["sketch"], "rival": rival, "ratios": {}, **blanks, **counts, **row}


def any_row(heat: Heat) -> Row:
    """Return a row of the heat, for what all of them share: its problem, sizes and accuracy."""
    return next(iter(heat.values()))


def ratio_text(ratio: float, estimate: float) -> str:
    """Return a ratio or one of its limits, with the digits that suit its estimate."""
    if not 0.1 <= estimate < 10:
        return rough(ratio)
    return f"{ratio:.{2 if estimate < 2 else 1}f}"


def marked_name(row: Row) -> str:
    """Return the contender's own name, with a mark if its steps hide a cost."""
    return f"{row['name']}{MARK if row['asks_for'] else ''}"


def footnote(all_heats: list[Heat]) -> str:
    """Return the sentence that explains the mark, if anyone has it."""
    asked = {row["asks_for"] for heat in all_heats for row in heat.values()}
    things = " or ".join(words for key, words in ASKED.items() if key in asked)
    return f"{MARK} asks for {things}, a cost that its steps hide." if things else ""


def fate(row: Row) -> str:
    """Return what became of most runs that did not end: one of the FATES, or ""."""
    unended = row["runs"] - row["ended"]
    return next((word for word in FATES if 2 * row[word] > unended), "")


@dataclass(frozen=True)
class Meeting:
    """A contender beside another, in one heat."""

    ours: Row
    theirs: Row
    where: str

    @property
    def ratio(self) -> list[Any] | None:
        """The paired ratio of their steps, if all their runs ended."""
        ratio: list[Any] | None = self.ours["ratios"].get(self.theirs["sketch"])
        return ratio

    @property
    def value(self) -> float:
        """A number by which to order meetings, from the best to the worst."""
        if self.ratio:
            return float(self.ratio[1])
        ours, theirs = self.ours["steps"][1], self.theirs["steps"][1]
        return float(ours / theirs if ours and theirs else 0 if ours else math.inf)

    @property
    def placing(self) -> Placing:
        """How the contender did, as far as the 95% intervals show."""
        if self.ratio:
            lower, _, upper = self.ratio
            is_more, is_fewer = (lower or 0) > 1, (upper or math.inf) < 1
        else:
            (our_lower, _, our_upper), (lower, _, upper) = self.ours["steps"], self.theirs["steps"]
            is_more = (our_lower or 0) > (upper or math.inf) or bool(upper and fate(self.ours))
            is_fewer = (our_upper or math.inf) < (lower or 0)
        if is_more and self.value > LEAST_RATIO:
            return "worse"
        if is_fewer and self.value < 1 / LEAST_RATIO:
            return "better"
        return "tie" if 0 < self.value < math.inf else "unknown"

    def clause(self) -> str:
        """Return the predicate of a sentence on the contender."""
        rival = SPOKEN[self.theirs["sketch"]]
        if self.ratio is None:
            needs = _needs(self.ours)
            return f"{needs} {self.where}, where {rival} need {_steps_of(self.theirs)}"
        lower, estimate, upper = (limit and ratio_text(limit, self.value) for limit in self.ratio)
        interval = f" (95% interval {lower} to {upper})" if lower != upper else ""
        return f"needs {estimate} times the steps of {rival} {self.where}{interval}"


def _steps_of(row: Row) -> str:
    lower, estimate, _ = row["steps"]
    if estimate is None:
        return f"over {counted(lower, 'step')}"
    return f"{counted(estimate, 'step')}{_caveat(row)}"


def _caveat(row: Row) -> str:
    unended = row["runs"] - row["ended"]
    return f" ({unended} of {row['runs']} runs did not end)" if unended else ""


def _needs(row: Row) -> str:
    lower, estimate, _ = row["steps"]
    if estimate is None:
        verb = FATES.get(fate(row))
        return verb or f"does not end within {counted(lower, 'step')}"
    return f"needs {_steps_of(row)}"


class Record:
    """One contender's meetings with its rivals, over all the heats in which both ran."""

    def __init__(self, all_heats: list[Heat], key: str) -> None:
        problems = {row["problem"] for heat in all_heats for row in heat.values()}
        self._has_sizes = len(all_heats) > len(problems)
        self._where = "on {problem}"
        if self._has_sizes:
            self._where = "on {problem} at s = {s}" if len(problems) > 1 else "at s = {s}"
        self._heats = [heat for heat in all_heats if key in heat and heat[key]["runs"]]
        self._key = key
        self.meetings = self.meetings_with(None)
        known = (meeting for meeting in self.meetings if meeting.placing != "unknown")
        self.ranked = sorted(known, key=lambda meeting: meeting.value)

    def meetings_with(self, other: str | None) -> list[Meeting]:
        """Return the meetings with this other contender, or else with the rival."""
        found = []
        for heat in self._heats:
            ours = heat[self._key]
            theirs = heat.get(other or ours["rival"])
            if theirs and theirs["runs"]:
                found.append(Meeting(ours, theirs, self._where.format_map(ours)))
        return found

    @property
    def typical(self) -> Meeting | None:
        """The median meeting; of two in the middle, the worse."""
        return self.ranked[len(self.ranked) // 2] if self.ranked else None

    @property
    def wins(self) -> int:
        return sum(meeting.placing == "better" for meeting in self.ranked)

    @property
    def is_a_clear_gain(self) -> bool:
        """Whether it is typically better, in seconds too, and is never worse or out of the race."""
        placings = {meeting.placing for meeting in self.meetings}
        if self.typical is None or self.typical.placing != "better":
            return False
        lower, _, _ = self.typical.ours["seconds_ratio"] or [0, 0, 0]
        return not (placings & {"worse", "unknown"} or self._only_beaten()) and (lower or 0) <= 1

    def _only_beaten(self) -> str | None:
        """Return the rival's name, if the other baseline was given up too soon where it won."""
        others = [meeting for name in BASELINES for meeting in self.meetings_with(name)]
        for won in (meeting for meeting in self.ranked if meeting.placing == "better"):
            if any(other.ours is won.ours and other.placing == "unknown" for other in others):
                return SPOKEN[won.theirs["sketch"]]
        return None

    def is_ahead_of(self, key: str) -> bool:
        """Return whether it is shown to be better than that contender, more often than worse."""
        placings = [meeting.placing for meeting in self.meetings_with(key)]
        return placings.count("better") > placings.count("worse")

    def verdict(self, subject: str) -> str:
        """Return how it did against its rivals: as a whole, and then in `figures`."""
        if not self.meetings:
            return ""
        standing = self._standing() if self.ranked else "could not be compared"
        return f"{subject} {standing}. {self.figures()}"

    def figures(self) -> str:
        """Return the sentence on its typical result and its worst one."""
        if len(self.ranked) <= 1:
            return "".join(
                f"It {meeting.clause()}." for meeting in self.ranked or self.meetings[:1]
            )
        worst = self.ranked[-1]
        first = "It" if worst is self.typical else "Typically it"
        shown = self.ranked[0] if worst is self.typical else self.ranked[len(self.ranked) // 2]
        return f"{first} {shown.clause()}; at worst it {worst.clause()}."

    def _standing(self) -> str:
        count = len(self.meetings)
        on, noun = ("in", "settings") if self._has_sizes else ("on", "problems")
        if self.wins:
            share = f" {on} {self.wins} of {count} {noun}" if count > 1 else ""
            return f"beats {self._only_beaten() or EITHER_BASELINE}{share}"
        unbeaten = (
            SPOKEN[name]
            for name in BASELINES
            if all(meeting.placing != "better" for meeting in self.meetings_with(name))
        )
        best = self.ranked[0]
        standing = "not clearly better" if best.value < HINT_OF_GAIN else "no better"
        scope = f" {on} any of {len(self.ranked)} {noun}" if len(self.ranked) > 1 else ""
        return f"is {standing} than {next(unbeaten, EITHER_BASELINE)}{scope}"

    def cost(self, subject: str) -> str:
        """Return what its steps do not show: its seconds, and what it asks for."""
        sentences = []
        timed = [m.ours["seconds_ratio"][1] for m in self.meetings if m.ours["seconds_ratio"]]
        if timed:
            least, most = rough(min(timed)), rough(max(timed))
            span = least if least == most else f"{least} to {most}"
            where = " where all runs ended" if len(timed) < len(self.meetings) else ""
            sentences.append(f"{subject} takes {span} times its rival's seconds{where}.")
        if asked := next((m.ours["asks_for"] for m in self.meetings), None):
            sentences.append(f"{subject} asks for {ASKED[asked]}, a cost that its steps hide.")
        if self.meetings and all(_waits(meeting) for meeting in self.meetings):
            sentences.append(
                f"{subject} seems to wait for something, such as a GPU or another process; its "
                "seconds are the processor's, and leave that out."
            )
        return " ".join(sentences)

    def unfinished(self) -> Meeting | None:
        """Return the meeting in which the most of its runs did not end, if any did not."""
        unended = (m for m in self.meetings if m.ours["ended"] < m.ours["runs"])
        return min(unended, key=lambda meeting: meeting.ours["ended"], default=None)


def _waits(meeting: Meeting) -> bool:
    """Return whether the contender's runs were far longer than their work, and its rival's not."""
    stretches = [
        row["wall_seconds"] / (row["seconds"][1] or row["seconds"][0])
        for row in (meeting.ours, meeting.theirs)
        if row["wall_seconds"]
    ]
    return len(stretches) == 2 and stretches[0] > WAITING_RATIO * stretches[1]


def early_ends(all_heats: list[Heat]) -> list[str]:
    """Return a sentence on each baseline that was given up before its place was known."""
    places: dict[str, list[str]] = {}
    for heat in all_heats:
        for row in (heat[name] for name in BASELINES if name in heat):
            rival_needs = heat[row["rival"]]["steps"][1]
            if rival_needs and row["steps"][1] is None and row["steps"][0] < rival_needs:
                places.setdefault(row["sketch"], []).append(f"s = {row['s']}")
    return [
        f"At {joined(list(dict.fromkeys(sizes)))}, {SPOKEN[name]} cost too much to be run as far "
        "as the rival went, and may need fewer steps."
        for name, sizes in places.items()
    ]
