"""What a passing verdict on a user's solver or sketch covers."""

from collections.abc import Iterable

from theory_checks._support.words import joined
from theory_checks.engine.results import Report, Result, united
from theory_checks.reporting.result_text import capitalized, sort_notes


def scope_lines(report: Report, tested: Iterable[Result]) -> list[str]:
    """Return sentences on what the `tested` claims tried, and on what was left out or weakened."""
    lines = []
    if tried := united(result.tried for result in tested):
        families = tried["problem"]
        problems = "your problem" if families == ["own"] else f"{joined(families)} problems"
        sizes = f"{_range('d', tried['d'])} and {_range('s', tried['s'])}"
        lines.append(f"Tried: {problems}, with {sizes}.")

    of_claims = [note for result in report.results for note in result.notes]
    notes = sort_notes(dict.fromkeys([*of_claims, *report.notes]))
    lines += [f"{capitalized(note)}." for note in notes.left_out]
    if report.skipped:
        lines.append(f"Left out: {', '.join(report.skipped)}, as asked.")
    lines += [f"{capitalized(note)}." for note in notes.weakened]
    return lines


def _range(name: str, values: list[int]) -> str:
    least, most = min(values), max(values)
    return f"{name} = {most:,}" if least == most else f"{name} from {least:,} to {most:,}"
