"""A report on a terminal, or as plain lines where there is none."""

import io
from collections.abc import Callable, Iterator
from itertools import groupby

from rich.console import Console

from theory_checks._support.equations import legend
from theory_checks.engine.results import Report, Result
from theory_checks.reporting import result_text
from theory_checks.reporting.answer import Answer
from theory_checks.reporting.commands import answer_for
from theory_checks.reporting.result_text import Tone
from theory_checks.reporting.tables import Row, Table, race_tables, tables
from theory_checks.reporting.terminal_layout import (
    STYLES,
    case_rows,
    fits,
    plain_console,
    width_of,
    write_command,
    write_line,
    write_rows,
    write_table,
)

STANDING_LEGEND = (
    "Proved is for every size and law, by a checked chain. Searched means that no counterexample "
    "was found. Corrected means that the preprint has an erratum there. --verbose lists each "
    "claim, and the rules of each proof."
)
CLOSEST_LEGEND = "Closest is how near an inequality came to equality, which is 1."


def print_report(report: Report, *, verbose: bool = False) -> None:
    """Print the report. Unless `verbose`, the whole theory takes one line for each statement."""
    console, answer = plain_console(), answer_for(report)
    describes_paper = report.standing and all("about" in row for row in report.standing)
    if describes_paper and not report.skipped and not verbose:
        _write_paper_summary(console, answer)
    elif answer.is_brief and not verbose:
        _write_in_brief(console, answer)
    else:
        _write_in_full(console, answer)


def as_text(report: Report) -> str:
    """Return the report, with no colour and no line broken."""
    answer = answer_for(report)
    return _written_by(_write_in_brief if answer.is_brief else _write_in_full, answer)


def as_failure(report: Report) -> str:
    """Return the headline and then what did not pass, as the message of an exception."""
    return _written_by(_write_findings, answer_for(report)).rstrip()


def _written_by(write: Callable[[Console, Answer], None], answer: Answer) -> str:
    buffer = io.StringIO()
    write(Console(file=buffer, force_terminal=False, force_jupyter=False), answer)
    return buffer.getvalue()


def _write_findings(console: Console, answer: Answer) -> None:
    report = answer.report
    _write_headline(console, answer)
    console.print()
    if troubled := _troubled(report):
        _write_details(console, answer, [result for result in troubled if result.unexpected])
        _write_details(console, answer, [result for result in troubled if not result.unexpected])
        _write_verdicts(console, troubled)
    for line in [*answer.overview(), *answer.scope()]:
        write_line(console, line)


def print_claims(report: Report) -> None:
    """Print each claim's statement, and then the equations that they cite."""
    console, results = plain_console(), report.results
    if console.is_terminal:
        for result in results:
            write_line(console, f"{result.id}  ({result.kind}, {result.evidence})", "bold")
            write_line(console, result.statement, label="    ")
    else:
        rows = [[r.id, r.kind, r.evidence, r.statement] for r in results]
        write_table(console, ["claim", "kind", "evidence", "statement"], rows)
    if cited := legend(*(result.statement for result in results)):
        console.print()
        for text in cited.values():
            write_line(console, text)


def print_line(text: str) -> None:
    write_line(plain_console(), text)


def _write_paper_summary(console: Console, answer: Answer) -> None:
    """Write a line for each statement of the paper, whatever did not pass, and the headline."""
    report = answer.report
    rows, styles = [], []
    for name, about, parts, results in _statements(report):
        standing, tone = _standing(parts, results)
        rows.append([name, standing, about])
        styles.append(STYLES[tone])
    write_table(console, ["statement", "standing", "what it says"], rows, styles)
    write_line(console, STANDING_LEGEND, "dim")
    if troubled := _troubled(report):
        console.print()
        _write_details(console, answer, troubled)
    for note in report.notes:
        write_line(console, note)
    _write_headline(console, answer)


def _statements(report: Report) -> Iterator[tuple[str, str, list[Row], list[Result]]]:
    """Yield each statement's name, what it says, the standing of its parts, and its results.

    The claims that belong to no statement come last.
    """
    remaining = {result.id: result for result in report.results}
    for statement, group in groupby(report.standing, key=lambda row: row["statement"]):
        parts = list(group)
        ids = [id for id in remaining if id.startswith(f"{statement}.")]
        name = "Remarks" if statement == "remark" else statement.replace("-", " ").capitalize()
        yield name, parts[0]["about"], parts, [remaining.pop(id) for id in ids]
    if remaining:
        yield "Beyond them", "the solver, real data, sharper rates", [], list(remaining.values())


def _standing(parts: list[Row], results: list[Result]) -> tuple[str, Tone]:
    """Return how far one statement is proved, from its parts and its claims' results."""
    if failures := [result for result in results if result.unexpected]:
        is_code = all(result.blame == "code" for result in failures)
        return "CODE FAILS" if is_code else "FAILS", "bad"
    is_open = any(result.verdict == "inconclusive" for result in results)
    if is_open or any(part["standing"] == "unproved" for part in parts):
        return "INCONCLUSIVE", "open"

    proved = [part for part in parts if part["standing"] == "proved"]
    standing = "searched"
    if proved:
        standing = "proved" if proved == parts else "part proved"
    if any(part["given"] for part in proved):  # unchecked steps, in an earlier release's file
        standing = "part proved"
    if any(result.kind == "erratum" for result in results):
        standing += ", corrected"
    return standing, "good"


def _write_in_brief(console: Console, answer: Answer) -> None:
    """Write the race, whatever needs attention, and last the headline."""
    report = answer.report
    write_line(console, report.subject, "bold")
    for note in result_text.sort_notes(report.notes).others:
        write_line(console, note)
    _write_tables(console, race_tables(report))
    console.print()
    _write_details(console, answer, list(filter(answer.is_told_in_brief, report.results)))
    if line := answer.left_to_verbose():
        write_line(console, line, "dim")
    for line in [*answer.scope(), *answer.advice()]:
        write_line(console, line)
    _write_headline(console, answer)


def _write_in_full(console: Console, answer: Answer) -> None:
    """Write the measurements, each claim's verdict, the details, and last the headline."""
    report = answer.report
    write_line(console, report.subject, "bold")
    if problem := answer.problem_line():
        write_line(console, problem)
    _write_measurements(console, answer)

    console.print()
    _write_verdicts(console, report.results)
    if report.standing:
        console.print()
        for row in report.standing:
            write_line(console, f"{row['part']}: {result_text.standing(row)}.")

    console.print()
    _write_details(console, answer, report.results)
    caveats = answer.overview() if answer.notes_qualify_verdict else []
    for line in [*caveats, *answer.scope()]:
        write_line(console, line)
    _write_headline(console, answer)


def _write_measurements(console: Console, answer: Answer) -> None:
    """Write the advice, the overview with any guess that it rests on, and the tables."""
    advice = answer.advice()
    overview = [] if answer.notes_qualify_verdict else answer.overview()
    if advice:
        colour = STYLES[answer.tone()] if answer.leading_advice() else ""
        write_line(console, advice[0], f"bold {colour}")
    for line in [*advice[1:], *overview]:
        write_line(console, line)
    _write_tables(console, tables(answer.report))


def _write_tables(console: Console, shown: list[Table]) -> None:
    for table in shown:
        console.print()
        write_line(console, f"{table.title}. {table.caption}")
        write_table(console, table.headings, table.rows)


def _write_verdicts(console: Console, results: list[Result]) -> None:
    """Write a row for each claim. The column of evidence gives way on a narrow terminal."""
    headings = ["claim", "verdict", "evidence", "cases", "closest"]
    rows = [
        [r.id, result_text.verdict(r), r.evidence, str(r.cases), result_text.closest(r)]
        for r in results
    ]
    if not fits(console, [headings, *rows]):
        evidence = headings.index("evidence")
        for row in (headings, *rows):
            del row[evidence]
    write_table(console, headings, rows, [STYLES[result_text.tone(result)] for result in results])
    if any(result.closest is not None for result in results):
        write_line(console, CLOSEST_LEGEND, "dim")


def _write_headline(console: Console, answer: Answer) -> None:
    colour = "" if answer.leading_advice() else STYLES[answer.tone()]
    write_line(console, f"{answer.headline()} {answer.tally()}", colour)


def _write_details(console: Console, answer: Answer, results: list[Result]) -> None:
    """Write the notes of the claims that passed, and then each failure in full."""
    in_full: list[Result] = []
    in_brief: list[Result] = []
    for result in results:
        is_wanted = answer.shows_every_case or result_text.tone(result) != "good"
        is_told = result.unexpected or (is_wanted and bool(result.explanation))
        (in_full if is_told else in_brief).append(result)

    _write_notes(console, answer, in_brief)
    for result, *alike in _grouped_by_cause(in_full):
        _write_failure(console, answer, result)
        if alike:
            write_line(console, ", ".join(other.id for other in alike), label=_label("likewise"))
        console.print()


def _write_notes(console: Console, answer: Answer, results: list[Result]) -> None:
    """Write each distinct note once, after the ids of the claims that have it."""
    ids_by_note: dict[str, list[str]] = {}
    for result in results:
        notes = result_text.sort_notes(result_text.notes(result)).others
        if result.certificate and answer.shows_proved_statements:
            notes.insert(0, result.certificate["reads"])
        for note in notes:
            ids_by_note.setdefault(note, []).append(result.id)
    for note, ids in ids_by_note.items():
        named = f"{ids[0]} and {len(ids) - 1} more" if len(ids) > 2 else " and ".join(ids)
        write_line(console, f"{named}: {note}")

    replays = {r.id: r.replay for r in results if r.replay and r.verdict == "holds"}
    for id, command in replays.items():
        write_command(console, command, label=f"{id}: replay: ")
    if ids_by_note or replays:
        console.print()


def _write_failure(console: Console, answer: Answer, result: Result) -> None:
    heading = f"{result.id}  {result_text.verdict(result)}  {answer.heading(result)}"
    write_line(console, heading, STYLES[result_text.tone(result)])
    room = width_of(console) - len(_label("case"))
    write_rows(
        console, case_rows(result_text.entries(result.counterexample), room), label=_label("case")
    )
    for detail in result_text.details(result, cites_paper=answer.cites_paper):
        write = write_command if detail.is_command else write_line
        write(console, detail.text, label=_label(detail.label))


def _troubled(report: Report) -> list[Result]:
    """Return the results that are unexpected or inconclusive."""
    return [result for result in report.results if result_text.tone(result) != "good"]


def _label(text: str) -> str:
    return f"  {text:<9} "


def _grouped_by_cause(failures: list[Result]) -> list[list[Result]]:
    """Group the failures that would repeat one diagnosis, or one error in the user's code."""
    groups: dict[str, list[Result]] = {}
    for result in failures:
        lines = result.explanation
        error = lines.get("got") if lines.get("traceback") else None
        groups.setdefault(lines.get("cause") or error or result.id, []).append(result)
    return list(groups.values())
