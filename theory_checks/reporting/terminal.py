"""Progress and results on a terminal, or as plain lines where there is none."""

import contextlib
import io
import os
import time
from collections.abc import Callable, Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from theory_checks.engine.results import Report, Result
from theory_checks.reporting import wording
from theory_checks.reporting.text import printable

STYLES = {"good": "green", "bad": "bold red", "open": "yellow"}
PLAIN_SECONDS = 10  # between lines of progress in a log; a campaign prints 60 in all


@contextlib.contextmanager
def progress(seconds: float | None) -> Iterator[Callable[[Result, int], None]]:
    """A function to call with each result, which keeps a bar or a log up to date."""
    console, start = _console(stderr=True), time.monotonic()
    latest: dict[str, Result] = {}
    last_line = start
    live = console.is_terminal and not os.environ.get("CI")
    columns = (BarColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not live) as bar:
        task = bar.add_task("starting", total=None)

        def on_result(result: Result, total: int) -> None:
            nonlocal last_line
            earlier, latest[result.id] = latest.get(result.id), result
            now = time.monotonic()
            state = f"{len(latest)}/{total} claims, {sum(r.cases for r in latest.values()):,} cases"
            done = now - start if seconds else len(latest)
            bar.update(task, description=state, completed=done, total=seconds or total)
            if result.unexpected and not (earlier and earlier.unexpected):
                _line(console, f"{result.id}  {wording.verdict(result)}", STYLES["bad"])
            due = now - last_line > max(PLAIN_SECONDS, (seconds or 0) / 60)
            if not live and (due or (earlier is None and len(latest) == total)):
                _line(console, f"{now - start:.0f} s: {state}")
                last_line = now

        yield on_result


def print_report(report: Report) -> None:
    _write(_console(), report)


def as_text(report: Report) -> str:
    buffer = io.StringIO()
    _write(Console(file=buffer, force_terminal=False, force_jupyter=False), report)
    return buffer.getvalue()


def print_claims(report: Report) -> None:
    rows = [[r.id, r.kind, r.evidence, r.statement] for r in report.results]
    _table(_console(), ["claim", "kind", "evidence", "statement"], rows)


def print_line(text: str) -> None:
    _line(_console(), text)


def _write(console: Console, report: Report) -> None:
    _line(console, report.subject, "bold")
    if report.problem:
        _line(console, wording.problem_line(report.problem))
    for note in wording.overview(report):
        _line(console, note)
    for table in wording.tables(report):
        console.print()
        _line(console, f"{table.title}. {table.caption}")
        _table(console, table.headings, table.rows)

    console.print()
    rows = [
        [r.id, wording.verdict(r), r.evidence, str(r.cases), wording.closest(r)]
        for r in report.results
    ]
    styles = [STYLES[wording.status(result)] for result in report.results]
    _table(console, ["claim", "verdict", "evidence", "cases", "closest"], rows, styles)

    console.print()
    _details(console, report)
    status = {0: "good", 1: "bad", 3: "open"}[report.exit_status]
    _line(console, f"{wording.answer(report)} {wording.tally(report)}", STYLES[status])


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
        for note in wording.remarks(result) + saved:
            notes.setdefault(note, []).append(result.id)
    for note, ids in notes.items():
        others = f" and {len(ids) - 1} more" if len(ids) > 1 else ""
        _line(console, f"{ids[0]}{others}: {note}")
    if notes:
        console.print()
    for result in troubled:
        heading = f"{result.id}  {wording.verdict(result)}  {result.statement}"
        _line(console, heading, STYLES[wording.status(result)])
        for label, text in wording.failure_lines(result, result.counterexample):
            _line(console, f"  {label:<9} {text}")
        console.print()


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


def _console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, highlight=False)


def _line(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)
