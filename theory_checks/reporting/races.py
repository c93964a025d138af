"""The race in words: how a contender's steps compare with those of its rival in each scenario.

A scenario is one problem at one sketch size, and the rival is the better baseline there. A median
is [lower, estimate, upper], with only a lower limit if the median run did not end.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from theory_checks._support.defaults import BASELINES
from theory_checks._support.words import counted, joined, rough
from theory_checks.engine.results import Report

Row: TypeAlias = dict[str, Any]
Scenario: TypeAlias = dict[str, Row]  # its rows, by contender
Placing: TypeAlias = Literal["better", "tie", "worse", "unknown"]

SPOKEN = {"coordinate": "coordinates", "gaussian": "Gaussian sketches"}
EITHER_BASELINE = "the better of coordinates and Gaussian"
ASKED = {"hessian": "the Hessian", "problem": "the problem's data"}
# What may become of a run that does not end, and that as a verb.
FATES = {"diverged": "diverges", "stopped": "stops short of the accuracy", "stalled": "stalls"}
MARK = "†"
LEAST_RATIO = 1.05  # a smaller one counts as no difference, even where its interval excludes 1
HINT_OF_GAIN = 0.8  # a ratio under it is not called no better, though its interval reaches 1
WAITING_RATIO = 3  # times the rival's, of the time on the wall to the processor's


def scenarios(report: Report) -> list[Scenario]:
    """Return the rows of the race table, grouped by problem and sketch size."""
    grouped: dict[tuple[str, int], Scenario] = {}
    for row in report.tables().get("race", []):
        grouped.setdefault((row["problem"], row["s"]), {})[row["sketch"]] = row
    return [
        {name: _completed(row, scenario) for name, row in scenario.items()}
        for scenario in grouped.values()
    ]


def _completed(row: Row, scenario: Scenario) -> Row:
    """Return the row with every key, where it was stored with only its medians."""
    baselines = [name for name in BASELINES if name in scenario]
    rival = min(baselines, key=lambda name: scenario[name]["steps"][1] or math.inf, default=None)
    ended = row["runs"] if row["steps"][1] else 0
    blanks = dict.fromkeys(("ratio", "seconds_ratio", "wall_seconds", "asks_for"))
    counts = {"ended": ended, **dict.fromkeys(FATES, 0)}
    return {"name": row["sketch"], "rival": rival, "ratios": {}, **blanks, **counts, **row}


def any_row(scenario: Scenario) -> Row:
    """Return a row of the scenario, for what all of them share: its problem, sizes and accuracy."""
    return next(iter(scenario.values()))


def ratio_text(ratio: float, estimate: float) -> str:
    """Return a ratio or one of its limits, with the digits that suit its estimate."""
    if not 0.1 <= estimate < 10:
        return rough(ratio)
    return f"{ratio:.{2 if estimate < 2 else 1}f}"


def marked_name(row: Row) -> str:
    """Return the contender's own name, with a mark if its steps hide a cost."""
    return f"{row['name']}{MARK if row['asks_for'] else ''}"


def footnote(all_scenarios: list[Scenario]) -> str:
    """Return the sentence that explains the mark, if anyone has it."""
    asked = {row["asks_for"] for scenario in all_scenarios for row in scenario.values()}
    things = " or ".join(words for key, words in ASKED.items() if key in asked)
    return f"{MARK} asks for {things}, a cost that its steps hide." if things else ""


def fate(row: Row) -> str:
    """Return what became of most runs that did not end: one of the FATES, or ""."""
    unended = row["runs"] - row["ended"]
    return next((word for word in FATES if 2 * row[word] > unended), "")


@dataclass(frozen=True)
class Matchup:
    """A contender beside another, in one scenario."""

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
        """A number by which to order matchups, from the best to the worst."""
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
    """One contender's matchups with its rivals, over all the scenarios in which both ran."""

    def __init__(self, all_scenarios: list[Scenario], key: str) -> None:
        problems = {row["problem"] for scenario in all_scenarios for row in scenario.values()}
        self._has_sizes = len(all_scenarios) > len(problems)
        self._where = "on {problem}"
        if self._has_sizes:
            self._where = "on {problem} at s = {s}" if len(problems) > 1 else "at s = {s}"
        self._scenarios = [each for each in all_scenarios if key in each and each[key]["runs"]]
        self._key = key
        self.matchups = self.matchups_with(None)
        known = (matchup for matchup in self.matchups if matchup.placing != "unknown")
        self.ranked = sorted(known, key=lambda matchup: matchup.value)

    def matchups_with(self, other: str | None) -> list[Matchup]:
        """Return the matchups with this other contender, or else with the rival."""
        found = []
        for scenario in self._scenarios:
            ours = scenario[self._key]
            theirs = scenario.get(other or ours["rival"])
            if theirs and theirs["runs"]:
                found.append(Matchup(ours, theirs, self._where.format_map(ours)))
        return found

    @property
    def typical(self) -> Matchup | None:
        """The median matchup; of two in the middle, the worse."""
        return self.ranked[len(self.ranked) // 2] if self.ranked else None

    @property
    def wins(self) -> int:
        return sum(matchup.placing == "better" for matchup in self.ranked)

    @property
    def is_a_clear_gain(self) -> bool:
        """Whether it is typically better, in seconds too, and is never worse or out of the race."""
        placings = {matchup.placing for matchup in self.matchups}
        if self.typical is None or self.typical.placing != "better":
            return False
        lower, _, _ = self.typical.ours["seconds_ratio"] or [0, 0, 0]
        return not (placings & {"worse", "unknown"} or self._only_beaten()) and (lower or 0) <= 1

    def _only_beaten(self) -> str | None:
        """Return the rival's name, if the other baseline was given up too soon where it won."""
        others = [matchup for name in BASELINES for matchup in self.matchups_with(name)]
        for won in (matchup for matchup in self.ranked if matchup.placing == "better"):
            if any(other.ours is won.ours and other.placing == "unknown" for other in others):
                return SPOKEN[won.theirs["sketch"]]
        return None

    def is_ahead_of(self, key: str) -> bool:
        """Return whether it is shown to be better than that contender, more often than worse."""
        placings = [matchup.placing for matchup in self.matchups_with(key)]
        return placings.count("better") > placings.count("worse")

    def verdict(self, subject: str) -> str:
        """Return how it did against its rivals: as a whole, and then in `figures`."""
        if not self.matchups:
            return ""
        standing = self._standing() if self.ranked else "could not be compared"
        return f"{subject} {standing}. {self.figures()}"

    def figures(self) -> str:
        """Return the sentence on its typical result and its worst one."""
        if len(self.ranked) <= 1:
            return "".join(
                f"It {matchup.clause()}." for matchup in self.ranked or self.matchups[:1]
            )
        worst = self.ranked[-1]
        first = "It" if worst is self.typical else "Typically it"
        shown = self.ranked[0] if worst is self.typical else self.ranked[len(self.ranked) // 2]
        return f"{first} {shown.clause()}; at worst it {worst.clause()}."

    def _standing(self) -> str:
        count = len(self.matchups)
        on, noun = ("in", "settings") if self._has_sizes else ("on", "problems")
        if self.wins:
            share = f" {on} {self.wins} of {count} {noun}" if count > 1 else ""
            return f"beats {self._only_beaten() or EITHER_BASELINE}{share}"
        unbeaten = (
            SPOKEN[name]
            for name in BASELINES
            if all(matchup.placing != "better" for matchup in self.matchups_with(name))
        )
        best = self.ranked[0]
        standing = "not clearly better" if best.value < HINT_OF_GAIN else "no better"
        scope = f" {on} any of {len(self.ranked)} {noun}" if len(self.ranked) > 1 else ""
        return f"is {standing} than {next(unbeaten, EITHER_BASELINE)}{scope}"

    def cost(self, subject: str) -> str:
        """Return what its steps do not show: its seconds, and what it asks for."""
        sentences = []
        timed = [m.ours["seconds_ratio"][1] for m in self.matchups if m.ours["seconds_ratio"]]
        if timed:
            least, most = rough(min(timed)), rough(max(timed))
            span = least if least == most else f"{least} to {most}"
            where = " where all runs ended" if len(timed) < len(self.matchups) else ""
            sentences.append(f"{subject} takes {span} times its rival's seconds{where}.")
        if asked := next((m.ours["asks_for"] for m in self.matchups), None):
            sentences.append(f"{subject} asks for {ASKED[asked]}, a cost that its steps hide.")
        if self.matchups and all(_waits(matchup) for matchup in self.matchups):
            sentences.append(
                f"{subject} seems to wait for something, such as a GPU or another process; its "
                "seconds are the processor's, and leave that out."
            )
        return " ".join(sentences)

    def unfinished(self) -> Matchup | None:
        """Return the matchup in which the most of its runs did not end, if any did not."""
        unended = (m for m in self.matchups if m.ours["ended"] < m.ours["runs"])
        return min(unended, key=lambda matchup: matchup.ours["ended"], default=None)


def _waits(matchup: Matchup) -> bool:
    """Return whether the contender's runs were far longer than their work, and its rival's not."""
    stretches = [
        row["wall_seconds"] / (row["seconds"][1] or row["seconds"][0])
        for row in (matchup.ours, matchup.theirs)
        if row["wall_seconds"]
    ]
    return len(stretches) == 2 and stretches[0] > WAITING_RATIO * stretches[1]


def early_ends(all_scenarios: list[Scenario]) -> list[str]:
    """Return a sentence on each baseline that was given up before its place was known."""
    places: dict[str, list[str]] = {}
    for scenario in all_scenarios:
        for row in (scenario[name] for name in BASELINES if name in scenario):
            rival_needs = scenario[row["rival"]]["steps"][1]
            if rival_needs and row["steps"][1] is None and row["steps"][0] < rival_needs:
                places.setdefault(row["sketch"], []).append(f"s = {row['s']}")
    return [
        f"At {joined(list(dict.fromkeys(sizes)))}, {SPOKEN[name]} cost too much to be run as far "
        "as the rival went, and may need fewer steps."
        for name, sizes in places.items()
    ]
