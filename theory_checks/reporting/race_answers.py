"""The answers of the lab and of the race: whether a design works, and which contender is best."""

import math
from statistics import median

from theory_checks._support.defaults import BASELINES, DESIGN
from theory_checks._support.words import counted, joined
from theory_checks.engine.results import Report, Result
from theory_checks.reporting import races
from theory_checks.reporting.answer import Answer
from theory_checks.reporting.races import Record, Row
from theory_checks.reporting.result_text import Tone, capitalized
from theory_checks.reporting.tables import cell

CONVERGENCE_CLAIMS = ("sketch.exactness", "sketch.progress")
# The tables that set the design beside the known sketches, and what each of them measures.
COMPARED = {"rho": "ρ", "progress": "progress in a step"}


class SketchAnswer(Answer):
    """The answer to "Does my new sketch work, and is it better?"."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self._scenarios = races.scenarios(report)
        self._record = Record(self._scenarios, DESIGN)
        self.is_brief = self._verdict_on("sketch.race") is not None

    def passed(self) -> str:
        has_bound = self._verdict_on("sketch.bound") == "holds"
        bound = "No counterexample to the bound was found. " if has_bound else ""
        if self._skips_convergence():
            return f"{bound}The chosen claims hold, and convergence was not checked"
        if "sketch.race" in self.report.skipped:
            return f"{bound}No flaw was found in this sketch, which was not raced"
        if matchup := self._record.unfinished():
            runs = matchup.ours["runs"]
            unended = (
                f"{runs - matchup.ours['ended']} of its {counted(runs, 'run')} {matchup.where}"
            )
            return f"{bound}No flaw was found in this sketch, but {unended} did not end"
        return f"{bound}RSN converges with this sketch"

    def failed(self) -> str:
        first, *others = self.failures
        if not others and first.failure_kind == "blind":
            return f"This sketch is blind, or nearly: {first.explanation['meaning']}"
        if not others and first.id == "sketch.bound":
            if first.is_error:
                return "The conjectured bound could not be checked: a function failed"
            return "The conjectured bound is false"
        return "This sketch design is flawed"

    def undecided(self) -> str:
        """Return the headline, which quotes the reason of the first inconclusive claim."""
        first = next(result for result in self.report.results if result.verdict == "inconclusive")
        reasons = [f"{capitalized(note.rstrip('.'))}." for note in first.notes[-1:]]
        return " ".join(["Not decided.", *reasons])

    def main_finding(self) -> str:
        return f"{self._record.verdict('It')} {self._cost_of_a_gain()}".strip()

    def figures(self) -> str:
        return (
            f"{self._record.figures()} {self._cost_of_a_gain()}".strip() if self.report.ok else ""
        )

    def _cost_of_a_gain(self) -> str:
        """Return what its steps hide, if it wins anywhere: a gain never stands without that."""
        return self._record.cost("It") if self._record.wins else ""

    def has_reservations(self) -> bool:
        is_no_gain = bool(self._scenarios) and not self._record.is_a_clear_gain
        return self._skips_convergence() or is_no_gain or self._record.unfinished() is not None

    def advice(self) -> list[str]:
        """Return what the headline leaves unsaid of the race."""
        record, is_in_headline = self._record, self.report.ok
        lines = [] if is_in_headline else [record.verdict("In the race it")]
        lines += [] if is_in_headline and record.wins else [record.cost("It")]
        lines += races.early_ends(self._scenarios)
        if any(matchup.placing == "unknown" for matchup in record.matchups):
            lines.append("For longer runs, use --profile deep, or `rsn-check race` with --steps.")
        return list(filter(None, lines))

    def is_told_in_brief(self, result: Result) -> bool:
        if any(r.unexpected and r.id in CONVERGENCE_CLAIMS for r in self.report.results):
            return result.unexpected  # the others' doubts only follow from that
        is_main_claim = result.id in (*CONVERGENCE_CLAIMS, "sketch.bound")
        return is_main_claim or super().is_told_in_brief(result)

    def left_to_verbose(self) -> str:
        held = [r.id.removeprefix("sketch.") for r in self.report.results if r.verdict == "holds"]
        if not held or self.report.skipped:
            return ""
        return f"These claims hold: {', '.join(held)}. --verbose has their tables."

    def overview(self) -> list[str]:
        lines = super().overview()
        tables = self.report.tables()
        for name, measure in COMPARED.items():
            if rows := tables.get(name):
                lines.append(
                    f"On the small test Hessians, its {measure} is {_ratios(rows, 'coordinate')} "
                    f"times that of coordinate sketches, and {_ratios(rows, 'gaussian')} times "
                    "that of Gaussian ones (median, and range)."
                )
        return lines

    def scope(self) -> list[str]:
        if self.failures:  # a counterexample needs no such limits
            return []
        return self.scope_of(self.report.results)

    def _verdict_on(self, id: str) -> str | None:
        return next((result.verdict for result in self.report.results if result.id == id), None)

    def _skips_convergence(self) -> bool:
        return any(id in self.report.skipped for id in CONVERGENCE_CLAIMS)


def _ratios(rows: list[Row], rival: str) -> str:
    """Return the median and the range, over the rows, of the design's value over the rival's."""
    pairs = [(_estimate(row["sketch"]), _estimate(row[rival])) for row in rows]
    ratios = [ours / theirs for ours, theirs in pairs if theirs > 0] or [math.nan]
    least, most = cell(min(ratios)), cell(max(ratios))
    middle = cell(median(ratios))
    return middle if least == most else f"{middle} ({least} to {most})"


def _estimate(value: float | list[float]) -> float:
    """Return the number itself, or the middle of [lower, estimate, upper]."""
    return value[1] if isinstance(value, list) else value


class RaceAnswer(Answer):
    """The answer to "Which of these is best?"."""

    cites_paper = False
    is_brief = True

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self._scenarios = races.scenarios(report)
        names = dict.fromkeys(name for scenario in self._scenarios for name in scenario)
        records = {name: Record(self._scenarios, name) for name in names if name not in BASELINES}
        ranked = sorted(records.items(), key=lambda named: _rank(named[1]))
        self._records = {name: record for name, record in ranked if record.matchups}

    def headline(self) -> str:
        if self.failures:
            return "A contender fails, and is left out of the race."
        start = "Cut short. " if self.report.partial else "" if self.report.ok else "Not decided. "
        if len(self._records) == 1:
            return start + self._verdicts()[0]
        return f"{start}{self._first_place() if self._records else self._better_baseline()}".strip()

    def figures(self) -> str:
        if len(self._records) != 1 or self.failures:
            return ""
        (record,) = self._records.values()
        return f"{record.figures()} {record.cost('It')}".strip()

    def _verdicts(self) -> list[str]:
        named = self._records.items()
        return [f"{record.verdict(name)} {record.cost('It')}".strip() for name, record in named]

    def _first_place(self) -> str:
        """Return which contender is typically best, if any is better than its rivals."""
        (name, record), *others = self._records.items()
        if not any(each.ranked for each in self._records.values()):
            return "Too few runs ended to compare the contenders."
        if record.typical is None or record.typical.placing != "better":
            typically = " typically" if any(each.wins for each in self._records.values()) else ""
            return f"No contender{typically} beats {races.EITHER_BASELINE}."
        level = [other for other, _ in others if not record.is_ahead_of(other)]
        caveat = f", though not clearly fewer than {joined(level)}" if level else ""
        lead = f"{name} needs the fewest steps{caveat}. Typically it {record.typical.clause()}."
        return f"{lead} {record.cost('It')}".strip()

    def _better_baseline(self) -> str:
        """Return how coordinates compare with Gaussian sketches, in a race of those alone."""
        matchups = Record(self._scenarios, "coordinate").matchups_with("gaussian")
        clauses = "; it ".join(matchup.clause() for matchup in matchups)
        return f"The coordinate sketch {clauses}." if clauses else ""

    def tone(self) -> Tone:
        return "plain" if self.report.ok else super().tone()

    def advice(self) -> list[str]:
        """Return the verdict on each contender, unless that is the headline."""
        lines = self._verdicts() if self.failures or len(self._records) > 1 else []
        lines += races.early_ends(self._scenarios)
        rows = (row for scenario in self._scenarios for row in scenario.values())
        if any(row["ended"] < row["runs"] and not races.fate(row) for row in rows):
            lines.append("Runs that did not end give no ratio; --steps lets them go on for longer.")
        return lines

    def scope(self) -> list[str]:
        return self.scope_of([])

    def tally(self) -> str:
        runs = counted(sum(result.cases for result in self.report.results), "run")
        return f"{runs} (seed {self.report.seed}{', PARTIAL' if self.report.partial else ''})"


def _rank(record: Record) -> tuple[float, float]:
    """Return a key that is least for the best typical result, and then for the best worst one."""
    if record.typical is None:
        return math.inf, math.inf
    return record.typical.value, record.ranked[-1].value
