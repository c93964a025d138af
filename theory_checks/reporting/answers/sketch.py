"""The answer of `rsn-check sketch`."""

import math
from statistics import median

from theory_checks.reporting import races
from theory_checks.reporting.answers.base import Answer
from theory_checks.reporting.answers.scope import scope_lines
from theory_checks.reporting.result_text import capitalized
from theory_checks.reporting.tables import Row, cell

CONVERGENCE_CLAIMS = ("sketch.exactness", "sketch.progress")
# The tables that set the design beside the known sketches, and what each of them measures.
COMPARED = {"rho": "ρ", "progress": "progress in a step"}


class SketchAnswer(Answer):
    """The answer to "Does my new sketch work?"."""

    def passed(self) -> str:
        has_bound = self._verdict_on("sketch.bound") == "holds"
        bound = "No counterexample to the bound was found. " if has_bound else ""
        if self._skips_convergence():
            return f"{bound}The chosen claims hold, and convergence was not checked"
        if row := races.unfinished_beyond_checks(self.report):
            limit = f"up to d = {row['checked_d']:,}, but no run at d = {row['d']:,} ended in time"
            return f"{bound}RSN converges with this sketch {limit}"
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
        """Return the headline, which quotes the reason if all inconclusive claims give the same."""
        doubtful = [result for result in self.report.results if result.verdict == "inconclusive"]
        reasons = {result.notes[-1] for result in doubtful if result.notes}
        if len(reasons) != 1:
            return "Not decided."
        return f"Not decided. {capitalized(reasons.pop().rstrip('.'))}."

    def main_finding(self) -> str:
        return races.headline(self.report)

    def has_reservations(self) -> bool:
        return self._skips_convergence() or races.loses(self.report)

    def advice(self) -> list[str]:
        """Return how the design did in the race, unless it is flawed or stalled there."""
        if self.failures or self._verdict_on("sketch.race") != "holds":
            return []
        return races.sentences(self.report)

    def further_advice(self) -> list[str]:
        # Of a race on one problem, the first line is the headline's main finding.
        is_in_headline = self.report.ok and len(races.heats(self.report)) == 1
        return self.advice()[1:] if is_in_headline else self.advice()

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
        return scope_lines(self.report, self.report.results)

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
