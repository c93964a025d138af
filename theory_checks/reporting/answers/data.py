"""The answer of `rsn-check data`."""

from theory_checks._support.words import counted
from theory_checks.engine.results import Report
from theory_checks.reporting.answers.base import Answer
from theory_checks.reporting.answers.plain import ONLY_THE_CHOSEN
from theory_checks.reporting.tables import Row, rough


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
        some_run_finished = any(row["seconds"] is not None for row in _forecasts(self.report))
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
    timed = [row for row in _forecasts(report) if row["expected_seconds"]]
    return sorted(timed, key=lambda row: row["expected_seconds"])


def starts_at_minimizer(report: Report) -> bool:
    """Return whether the runs needed no step at all."""
    return any(row.get("observed") == 0 for row in _forecasts(report))


def _forecasts(report: Report) -> list[Row]:
    return report.tables().get("forecast", [])


def _cost(row: Row) -> str:
    """Return the steps and seconds of a run, which are estimates if it was cut short."""
    seconds = rough(row["expected_seconds"])
    if row["seconds"] is None:
        return f"an estimated {rough(row['expected_steps'])} steps and {seconds} seconds"
    return f"{counted(row['observed'], 'step')} and {seconds} seconds"
