"""One answer for each command. Only this file chooses by the command."""

from theory_checks._support.words import counted, rough
from theory_checks.engine.results import Report
from theory_checks.reporting.answer import Answer, ReplayAnswer
from theory_checks.reporting.gate_answers import ChangeAnswer, GateAnswer
from theory_checks.reporting.race_answers import RaceAnswer, SketchAnswer
from theory_checks.reporting.result_text import Tone
from theory_checks.reporting.tables import Row

ONLY_THE_CHOSEN = "The chosen claims have the expected verdicts"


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
        rows = [row for row in quickest_first(self.report) if row.get("is_certain", True)]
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
        if not best.get("is_certain", True):
            goal += " above the least f found, which may be far from the minimum"
        auto = [row["sketch"] for row in self.report.tables().get("auto", [])]
        return [
            f"Quickest: {best['sketch']} with s = {best['s']}, {_cost(best)} {goal}.",
            *(f"With {row['sketch']}: s = {row['s']}, {_cost(row)}." for row in others),
            *(f'On this data, minimize(…, sketch="auto") takes {name}.' for name in auto),
        ]


def quickest_first(report: Report) -> list[Row]:
    """Return the rows of the runs that have a time, in increasing order of it."""
    tables = report.tables()
    rows = (*tables.get("forecast", []), *tables.get("auto", []))
    timed = [row for row in rows if row["expected_seconds"]]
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
    "race": RaceAnswer,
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
