"""What every kind of report says of one result, as plain text."""

from typing import Any

from theory_checks._support.equations import legend
from theory_checks._support.words import joined
from theory_checks.engine.results import LEFT_OUT, WEAKENED, Report, Result
from theory_checks.reporting.cases import entries, named
from theory_checks.reporting.tables import Row

FLAWS = {"error": "a real error", "typo": "a typo", "convention": "an unstated convention"}


def verdict(result: Result) -> str:
    if result.verdict == "inconclusive":
        return "INCONCLUSIVE"
    if result.unexpected:
        return "CODE FAILS" if result.blame == "code" else result.verdict.upper()
    if result.verdict == "falsified":
        return f"falsified ({'known' if result.known_failure else result.kind})"
    return "proved" if result.certificate else "holds"


def status(result: Result) -> str:
    """ "good", "bad" or "open"."""
    return "bad" if result.unexpected else "open" if result.verdict == "inconclusive" else "good"


def closest(result: Result) -> str:
    """The nearest that an inequality came to equality, which is 1."""
    if result.closest is None:
        return "–"
    return "1" if result.closest == 1 else f"{min(result.closest, 0.999):.3g}"


def standing(row: Row) -> str:
    """How far a part of the paper is proved."""
    if row["standing"] == "proved":
        return f"proved, given {joined(row['given'])}" if row["given"] else "proved for every size"
    return "searched only" if row["standing"] == "searched" else "NOT PROVED in this run"


def is_scope(note: str) -> bool:
    return note.startswith((LEFT_OUT, WEAKENED))


def remarks(result: Result) -> list[str]:
    """Its notes, and what a mark of known failure means now."""
    if result.known_failure is None:
        return result.notes
    stale = "; it holds now, so remove the mark" if result.verdict == "holds" else ""
    return [f"marked as a known failure: {result.known_failure}{stale}", *result.notes]


def cited(report: Report, *texts: str) -> dict[int, str]:
    """The equations that these cite. A user's own claim cites none of ours."""
    return {} if report.command == "claims" else legend(*texts)


def failure_lines(report: Report, result: Result, case: Any = None) -> list[tuple[str, str]]:
    """The labelled lines of a note on a failure."""
    described = "   ".join(named(name, value) for name, value in entries(case))
    lines = [("case", described)] if described else []
    for label, text in result.explanation.items():
        first, *others = str(text).split("\n") if label == "traceback" else [text]
        lines += [(label, first), *(("", line) for line in others)]
    if result.blame == "code":
        lines.append(("blame", "the code fails here; this refutes no statement of the paper"))
    equations = cited(report, result.statement, *result.explanation.values())
    lines += [("where", text) for text in equations.values()]
    lines += [("note", remark) for remark in remarks(result) if not is_scope(remark)]
    return lines + ([("replay", result.replay)] if result.replay else [])
