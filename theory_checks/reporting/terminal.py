"""Results on a terminal, or as plain lines where there is none."""

import io
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from theory_checks.engine.results import Report, Result
from theory_checks.reporting import wording
from theory_checks.reporting.tables import tables
from theory_checks.reporting.text import printable

STYLES = {"good": "green", "bad": "bold red", "open": "yellow"}


def print_report(report: Report) -> None:
    _write(plain_console(), report)


def as_text(report: Report) -> str:
    buffer = io.StringIO()
    _write(Console(file=buffer, force_terminal=False, force_jupyter=False), report)
    return buffer.getvalue()


def print_claims(report: Report) -> None:
    rows = [[r.id, r.kind, r.evidence, r.statement] for r in report.results]
    _table(plain_console(), ["claim", "kind", "evidence", "statement"], rows)


def print_line(text: str) -> None:
    write_line(plain_console(), text)


def _write(console: Console, report: Report) -> None:
    write_line(console, report.subject, "bold")
    if report.problem:
        write_line(console, wording.problem_line(report.problem))
    advice, overview = wording.advice(report), wording.overview(report)
    closing = wording.scope(report)
    if report.command == "gate":  # whose notes belong beside its verdict
        overview, closing = [], overview + closing
    for line in advice or overview:
        write_line(console, line, "bold" if line in advice[:1] else "")
    for table in tables(report):
        console.print()
        write_line(console, f"{table.title}. {table.caption}")
        _table(console, table.headings, table.rows)
    if advice:  # which has taken the first place
        console.print()
        for line in overview:
            write_line(console, line)

    console.print()
    rows = [
        [r.id, wording.verdict(r), r.evidence, str(r.cases), wording.closest(r)]
        for r in report.results
    ]
    styles = [STYLES[wording.status(result)] for result in report.results]
    _table(console, ["claim", "verdict", "evidence", "cases", "closest"], rows, styles)

    if report.standing:
        console.print()
        rows = [[row["part"], wording.standing(row)] for row in report.standing]
        _table(console, ["part of the paper", "standing"], rows)
    console.print()
    _details(console, report)
    for line in closing:
        write_line(console, line)
    status = {0: "good", 1: "bad", 3: "open"}[report.exit_status]
    write_line(console, f"{wording.answer(report)} {wording.tally(report)}", STYLES[status])


def _details(console: Console, report: Report) -> None:
    """Failures in full, and each other note once."""
    replayed = report.profile == "replay"
    notes: dict[str, list[str]] = {}
    troubled = []
    for result in report.results:
        if result.unexpected or (
            result.explanation and (replayed or wording.status(result) != "good")
        ):
            troubled.append(result)
            continue
        saved = [f"replay: {result.replay}"] if result.replay and result.verdict == "holds" else []
        is_own = report.command == "claims"  # then the id may say little, or anything
        proved = [result.certificate["reads"]] if result.certificate and is_own else []
        for note in proved + wording.remarks(result) + saved:
            if not wording.is_scope(note):
                notes.setdefault(note, []).append(result.id)
    for note, ids in notes.items():
        others = f" and {len(ids) - 1} more" if len(ids) > 1 else ""
        write_line(console, f"{ids[0]}{others}: {note}")
    if notes:
        console.print()
    for result, *alike in _by_cause(troubled):
        heading = f"{result.id}  {wording.verdict(result)}  {result.statement}"
        write_line(console, heading, STYLES[wording.status(result)])
        for label, text in wording.failure_lines(result, result.counterexample):
            write_line(console, f"  {label:<9} {text}")
        if alike:
            write_line(console, f"  {'likewise':<9} {', '.join(other.id for other in alike)}")
        console.print()


def _by_cause(failures: list[Result]) -> list[list[Result]]:
    """Those with one cause, or one error in the user's code, are told once."""
    groups: dict[str, list[Result]] = {}
    for result in failures:
        lines = result.explanation
        shared = lines.get("cause") or (lines.get("traceback") and lines.get("got"))
        groups.setdefault(shared or result.id, []).append(result)
    return list(groups.values())


def _table(
    console: Console, headings: list[str], rows: list[list[str]], styles: Sequence[str] = ()
) -> None:
    """Aligned, and never cut: rich's own tables shorten cells, and an id must stay whole."""
    cells = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for k, row in enumerate(cells):
        line = Text(style="" if k else "bold")
        for j, cell in enumerate(row):
            padding = " " * (widths[j] - cell_len(cell) + 2) if j + 1 < len(row) else ""
            line.append(cell + padding, styles[k - 1] if styles and k and j == 1 else "")
        console.print(line, soft_wrap=True)


def plain_console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, highlight=False)


def write_line(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)
