"""One answer for each command. Only this file chooses by the command."""

import math
from statistics import median

from theory_checks._support.words import counted
from theory_checks.engine.results import Report
from theory_checks.reporting import races
from theory_checks.reporting.answer import Answer, ReplayAnswer
from theory_checks.reporting.gate_answers import ChangeAnswer, GateAnswer
from theory_checks.reporting.result_text import Tone, capitalized
from theory_checks.reporting.tables import Row, cell, rough

ONLY_THE_CHOSEN = "The chosen claims have the expected verdicts"
CONVERGENCE_CLAIMS = ("sketch.exactness", "sketch.progress")
# The tables that set the design beside the known sketches, and what each of them measures.
COMPARED = {"rho": "ρ", "progress": "progress in a step"}


class TheoryAnswer(Answer):
    """The answer to "Is the paper's theory true?"."""

    def passed(self) -> str:
        if self.report.skipped:
            return ONLY_THE_CHOSEN
        return "The theory holds, with its errata corrected"

    def failed(self) -> str:
        return "The theory check fails"


class ClaimsAnswer(Answer):
    """The answer to "Are my own claims true?"."""

    cites_paper = False
    shows_proved_statements = True  # since the id of a user's claim may say little, or anything

    def headline(self) -> str:
        if self.report.ok and all(result.certificate for result in self.report.results):
            return "Proved for every size."
        return super().headline()


class ListAnswer(Answer):
    """The answer to "Which claims are there?"."""

    has_verdicts = False

    def headline(self) -> str:
        return f"{counted(len(self.report.results), 'claim')}, not yet checked."

    def tone(self) -> Tone:
        return "plain"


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


class DataAnswer(Answer):
    """The answer to "What should I expect on my data?"."""

    asks_for_advice = True  # that the theory holds may promise no less than 10¹⁸ steps

    def passed(self) -> str:
        if self.report.skipped:
            return ONLY_THE_CHOSEN
        if starts_at_minimizer(self.report):
            return "x₀ = 0 is the minimiser already, so there are no runs to compare"
        return "The theory holds on this data"

    def failed(self) -> str:
        return "A claim fails on this data"

    def has_reservations(self) -> bool:
        rows = self.report.tables().get("forecast", [])
        some_run_finished = any(row["seconds"] is not None for row in rows)
        return not some_run_finished or starts_at_minimizer(self.report)

    def advice(self) -> list[str]:
        """Return the quickest sketch and size, and then the best size of each other sketch."""
        rows = quickest_first(self.report)
        if not rows or starts_at_minimizer(self.report):
            return []
        best_of_each: dict[str, Row] = {}
        for row in rows:
            best_of_each.setdefault(row["sketch"], row)
        best, *others = best_of_each.values()
        goal = f"to {best['accuracy']:g} of the first gap"
        return [
            f"Quickest: {best['sketch']} with s = {best['s']}, {_cost(best)} {goal}.",
            *(f"With {row['sketch']}: s = {row['s']}, {_cost(row)}." for row in others),
        ]


def quickest_first(report: Report) -> list[Row]:
    """Return the rows of the forecast that have a time, in increasing order of it."""
    timed = [row for row in report.tables().get("forecast", []) if row["expected_seconds"]]
    return sorted(timed, key=lambda row: row["expected_seconds"])


def starts_at_minimizer(report: Report) -> bool:
    """Return whether the runs needed no step at all."""
    return any(row.get("observed") == 0 for row in report.tables().get("forecast", []))


def _cost(row: Row) -> str:
    """Return the steps and seconds of a run, which are estimates if it was cut short."""
    seconds = rough(row["expected_seconds"])
    if row["seconds"] is None:
        return f"an estimated {rough(row['expected_steps'])} steps and {seconds} seconds"
    return f"{counted(row['observed'], 'step')} and {seconds} seconds"


ANSWERS: dict[str, type[Answer]] = {
    "theory": TheoryAnswer,
    "gate": GateAnswer,
    "sketch": SketchAnswer,
    "data": DataAnswer,
    "claims": ClaimsAnswer,
    "list": ListAnswer,
}


def answer_for(report: Report) -> Answer:
    """Return the report's answer. A replay is saved under the command that found its cases."""
    kind = ANSWERS.get(report.command, Answer)
    answer = (ChangeAnswer if kind is GateAnswer and ChangeAnswer.fits(report) else kind)(report)
    is_replay = report.profile == "replay" and answer.has_verdicts
    return ReplayAnswer(answer) if is_replay else answer
