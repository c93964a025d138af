"""The results of the theory, in one line for each statement of the paper."""

from itertools import groupby
from typing import NamedTuple

from theory_checks.engine.results import Report, Result
from theory_checks.reporting.result_text import Tone
from theory_checks.reporting.tables import Row

LEGEND = (
    "Proved is for every size; a * adds textbook steps that nothing checks. Searched means that no "
    "counterexample was found. Corrected means that the preprint has an erratum there."
)


class StatementLine(NamedTuple):
    """A statement's name, how far it is proved, and what it says."""

    name: str
    standing: str
    about: str
    tone: Tone


def covers_whole_paper(report: Report) -> bool:
    """Return whether no claim was skipped, and the report describes every statement."""
    is_described = bool(report.standing) and all("about" in row for row in report.standing)
    return is_described and not report.skipped


def statement_lines(report: Report) -> list[StatementLine]:
    """Return a line for each statement, and a last one for the claims that belong to none."""
    remaining = {result.id: result for result in report.results}
    lines = []
    for statement, group in groupby(report.standing, key=lambda row: row["statement"]):
        parts = list(group)
        ids = [id for id in remaining if id.startswith(f"{statement}.")]
        results = [remaining.pop(id) for id in ids]
        name = "Remarks" if statement == "remark" else statement.replace("-", " ").capitalize()
        lines.append(_line(name, parts[0]["about"], parts, results))
    if remaining:
        about = "the solver, real data, sharper rates"
        lines.append(_line("Beyond them", about, [], list(remaining.values())))
    return lines


def _line(name: str, about: str, parts: list[Row], results: list[Result]) -> StatementLine:
    """Return the line of one statement, from the standing of its parts and its claims' results."""
    if failures := [result for result in results if result.unexpected]:
        is_code = all(result.blame == "code" for result in failures)
        return StatementLine(name, "CODE FAILS" if is_code else "FAILS", about, "bad")
    is_open = any(result.verdict == "inconclusive" for result in results)
    if is_open or any(part["standing"] == "unproved" for part in parts):
        return StatementLine(name, "INCONCLUSIVE", about, "open")

    proved = [part for part in parts if part["standing"] == "proved"]
    standing = "searched"
    if proved:
        standing = "proved" if proved == parts else "part proved"
    if any(part["given"] for part in proved):
        standing += "*"
    if any(result.kind == "erratum" for result in results):
        standing += ", corrected"
    return StatementLine(name, standing, about, "good")
