"""The paper in a line for each statement."""

from itertools import groupby
from typing import NamedTuple

from theory_checks.engine.results import Report, Result
from theory_checks.reporting.tables import Row

KEY = (
    "Proved is for every size; a * adds textbook steps that nothing checks. Searched means that no "
    "counterexample was found. Corrected means that the preprint has an erratum there."
)


class Line(NamedTuple):
    name: str
    standing: str
    about: str
    status: str  # as in `wording.status`


def is_whole_paper(report: Report) -> bool:
    is_described = bool(report.standing) and all("about" in row for row in report.standing)
    return is_described and not report.skipped


def lines(report: Report) -> list[Line]:
    left, found = {result.id: result for result in report.results}, []
    for statement, group in groupby(report.standing, key=lambda row: row["statement"]):
        own = [left.pop(id) for id in list(left) if id.startswith(f"{statement}.")]
        name = "Remarks" if statement == "remark" else statement.replace("-", " ").capitalize()
        parts = list(group)
        found.append(_line(name, parts[0]["about"], parts, own))
    if left:
        found.append(
            _line("Beyond them", "the solver, real data, sharper rates", [], [*left.values()])
        )
    return found


def _line(name: str, about: str, parts: list[Row], results: list[Result]) -> Line:
    if failed := [result for result in results if result.unexpected]:
        is_code = all(result.blame == "code" for result in failed)
        return Line(name, "CODE FAILS" if is_code else "FAILS", about, "bad")
    is_open = any(result.verdict == "inconclusive" for result in results)
    if is_open or any(part["standing"] == "unproved" for part in parts):
        return Line(name, "INCONCLUSIVE", about, "open")
    proved = [part for part in parts if part["standing"] == "proved"]
    word = "searched" if not proved else "proved" if proved == parts else "part proved"
    if any(part["given"] for part in proved):
        word += "*"
    if any(result.kind == "erratum" for result in results):
        word += ", corrected"
    return Line(name, word, about, "good")
