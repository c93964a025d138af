"""Results on a terminal, or as plain lines where there is none."""

import io
from itertools import filterfalse

from rich.console import Console

from theory_checks._support.equations import legend
from theory_checks.engine.results import Report, Result
from theory_checks.reporting import answers, layout, summary, wording
from theory_checks.reporting.cases import entries
from theory_checks.reporting.layout import plain_console, write_line, write_table
from theory_checks.reporting.tables import tables

STYLES = {"good": "green", "bad": "bold red", "open": "yellow", "plain": ""}
CLOSEST = "Closest is how near an inequality came to equality, which is 1."


def print_report(report: Report, *, verbose: bool = False) -> None:
    is_brief = summary.is_whole_paper(report) and not verbose
    (_write_summary if is_brief else _write)(plain_console(), report)


def as_text(report: Report) -> str:
    buffer = io.StringIO()
    _write(Console(file=buffer, force_terminal=False, force_jupyter=False), report)
    return buffer.getvalue()


def print_claims(report: Report) -> None:
    console, results = plain_console(), report.results
    if not console.is_terminal:
        rows = [[r.id, r.kind, r.evidence, r.statement] for r in results]
        write_table(console, ["claim", "kind", "evidence", "statement"], rows)
    else:
        for result in results:
            write_line(console, f"{result.id}  ({result.kind}, {result.evidence})", "bold")
            write_line(console, result.statement, label="    ")
    if cited := legend(*(result.statement for result in results)):
        console.print()
        for text in cited.values():
            write_line(console, text)


def print_line(text: str) -> None:
    write_line(plain_console(), text)


def _write_summary(console: Console, report: Report) -> None:
    lines = summary.lines(report)
    rows = [[line.name, line.standing, line.about] for line in lines]
    styles = [STYLES[line.status] for line in lines]
    write_table(console, ["statement", "standing", "what it says"], rows, styles)
    write_line(console, f"{summary.KEY} --verbose lists each claim.", "dim")
    if troubled := [result for result in report.results if wording.status(result) != "good"]:
        console.print()
        _details(console, report, troubled)
    for note in report.notes:
        write_line(console, note)
    _write_answer(console, report)


def _write(console: Console, report: Report) -> None:
    write_line(console, report.subject, "bold")
    if report.problem:
        write_line(console, answers.problem_line(report.problem))
    advice, overview = answers.advice(report), answers.overview(report)
    closing = answers.scope(report)
    if report.command == "gate":  # whose notes belong beside its verdict
        overview, closing = [], overview + closing
    colour = STYLES[answers.tone(report)] if answers.is_advice_the_answer(report) else ""
    for line in advice or overview:
        write_line(console, line, f"bold {colour}" if line in advice[:1] else "")
    for table in tables(report):
        console.print()
        write_line(console, f"{table.title}. {table.caption}")
        write_table(console, table.headings, table.rows)
    if advice:  # which has taken the first place
        console.print()
        for line in overview:
            write_line(console, line)

    console.print()
    _write_claims(console, report.results)
    if report.standing:
        console.print()
        for row in report.standing:
            write_line(console, f"{row['part']}: {wording.standing(row)}.")
    console.print()
    _details(console, report, report.results)
    for line in closing:
        write_line(console, line)
    _write_answer(console, report)


def _write_claims(console: Console, results: list[Result]) -> None:
    headings = ["claim", "verdict", "evidence", "cases", "closest"]
    rows = [
        [r.id, wording.verdict(r), r.evidence, str(r.cases), wording.closest(r)] for r in results
    ]
    if not layout.fits(console, [headings, *rows]):
        headings, *rows = ([*row[:2], *row[3:]] for row in (headings, *rows))
    write_table(console, headings, rows, [STYLES[wording.status(result)] for result in results])
    if any(result.closest is not None for result in results):
        write_line(console, CLOSEST, "dim")


def _write_answer(console: Console, report: Report) -> None:
    answer = f"{answers.answer(report)} {answers.tally(report)}"
    colour = "" if answers.is_advice_the_answer(report) else STYLES[answers.tone(report)]
    write_line(console, answer, colour)


def _details(console: Console, report: Report, results: list[Result]) -> None:
    """Failures in full, and each other note once."""

    def is_told_in_full(result: Result) -> bool:
        is_wanted = report.profile == "replay" or wording.status(result) != "good"
        return result.unexpected or (is_wanted and bool(result.explanation))

    _write_notes(console, report, [*filterfalse(is_told_in_full, results)])
    for result, *alike in _by_cause([*filter(is_told_in_full, results)]):
        _write_failure(console, report, result)
        if alike:
            write_line(console, ", ".join(other.id for other in alike), label=_label("likewise"))
        console.print()


def _write_notes(console: Console, report: Report, results: list[Result]) -> None:
    notes: dict[str, list[str]] = {}
    for result in results:
        # The id of a user's own claim may say little, or anything.
        if result.certificate and report.command == "claims":
            notes.setdefault(result.certificate["reads"], []).append(result.id)
        for note in filterfalse(wording.is_scope, wording.remarks(result)):
            notes.setdefault(note, []).append(result.id)
    for note, (id, *more) in notes.items():
        named = f"{id} and {len(more)} more" if len(more) > 1 else " and ".join([id, *more])
        write_line(console, f"{named}: {note}")
    saved = {r.id: r.replay for r in results if r.replay and r.verdict == "holds"}
    for id, command in saved.items():
        layout.write_command(console, command, label=f"{id}: replay: ")
    if notes or saved:
        console.print()


def _write_failure(console: Console, report: Report, result: Result) -> None:
    heading = f"{result.id}  {wording.verdict(result)}  {result.statement}"
    write_line(console, heading, STYLES[wording.status(result)])
    room = layout.width_of(console) - len(_label(""))
    rows = layout.case_rows(entries(result.counterexample), room)
    layout.write_rows(console, rows, label=_label("case"))
    for label, text in wording.failure_lines(report, result):
        write = layout.write_command if label == "replay" else write_line
        write(console, text, label=_label(label))


def _label(text: str) -> str:
    return f"  {text:<9} "


def _by_cause(failures: list[Result]) -> list[list[Result]]:
    """Those with one cause, or one error in the user's code, are told once."""
    groups: dict[str, list[Result]] = {}
    for result in failures:
        lines = result.explanation
        shared = lines.get("cause") or (lines.get("traceback") and lines.get("got"))
        groups.setdefault(shared or result.id, []).append(result)
    return list(groups.values())
