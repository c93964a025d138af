"""Lines, tables and matrices that fit a terminal. In a log, a line stays whole."""

import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from theory_checks._support.words import printable
from theory_checks.reporting.cases import inline, named

UNLIMITED = 10**6
LONGEST_INLINE = 60  # a matrix that needs more is laid out in rows
MOST_ROWS = 6  # of such a matrix; the saved case has them all
GAP = 2  # between columns


def plain_console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, highlight=False)


def width_of(console: Console) -> int:
    return console.width if console.is_terminal else UNLIMITED


def write_line(console: Console, text: str, style: str = "", *, label: str = "") -> None:
    """Broken between words. What follows the `label` stays in its column."""
    words = re.findall(r"\s*\S+", printable(text))
    write_rows(console, packed(words, width_of(console) - cell_len(label)), style, label=label)


def write_command(console: Console, command: str, *, label: str) -> None:
    """Broken as a shell allows, so that it can be pasted."""
    room, text = width_of(console) - cell_len(label), printable(command)
    try:
        words = [f" {shlex.quote(word)}" for word in shlex.split(text)]
    except ValueError:
        words = [text]
    *first, last = [text] if cell_len(text) <= room else packed(words, room - 2)
    write_rows(console, [*(f"{line} \\" for line in first), last], label=label)


def write_rows(console: Console, rows: Iterable[str], style: str = "", *, label: str = "") -> None:
    for row in rows:
        console.print(Text(printable(label + row), style), soft_wrap=True)
        label = " " * cell_len(label)


def packed(pieces: Iterable[str], room: int) -> list[str]:
    """As few lines as hold these. Each piece starts with its own spacing, and is never split."""
    lines = [""]
    for piece in pieces:
        if lines[-1] and cell_len(lines[-1] + piece) > room:
            lines.append("")
        lines[-1] += piece if lines[-1] else piece.lstrip()
    return lines


def case_rows(entries: list[tuple[str, Any]], room: int) -> Iterator[str]:
    """Short values side by side, and then each long one by itself."""
    texts = [(name, value, named(name, value)) for name, value in entries]
    longest = min(room, LONGEST_INLINE)
    if short := [f"   {text}" for _, _, text in texts if cell_len(text) <= longest]:
        yield from packed(short, room)
    for name, value, text in texts:
        if cell_len(text) > longest:
            yield from _laid_out(named(name, ""), value, min(room, 100))


def _laid_out(start: str, value: Any, room: int) -> Iterator[str]:
    indent = " " * cell_len(start)
    if not (isinstance(value, list) and isinstance(value[0], list) and value[0]):
        rows = packed(re.findall(r"\s*\S+", inline(value)), room - len(indent))
    elif isinstance(value[0][0], list):  # several matrices
        rows = [row for part in value[:3] for row in _laid_out("", part, room - len(indent))]
        rows += ["…"] if value[3:] else []
    else:
        rows = _matrix([row for row in value if isinstance(row, list)], room - len(indent))
    for row in rows:
        yield start + row
        start = indent


def _matrix(matrix: list[list[Any]], room: int) -> list[str]:
    cells = [[inline(entry) for entry in row] for row in matrix[:MOST_ROWS]]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=False)]
    is_cut = False
    while widths[1:] and sum(widths) + GAP * len(widths) + 3 * is_cut > room:
        widths, is_cut = widths[:-1], True
    rows = ["  ".join(map(str.rjust, row, widths)) + ("  …" if is_cut else "") for row in cells]
    rows += ["⋮"] if matrix[MOST_ROWS:] else []
    opening = ["[", *" " * (len(rows) - 1)]
    return [*map(str.__add__, opening, rows[:-1]), f"{opening[-1]}{rows[-1]}]"]


def fits(console: Console, rows: list[list[str]]) -> bool:
    return _span(_widths(rows)) <= width_of(console)


def _widths(rows: list[list[str]]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]


def _span(widths: list[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def write_table(
    console: Console, headings: list[str], rows: list[list[str]], styles: Sequence[str] = ()
) -> None:
    """Aligned, and never cut: rich's own tables shorten cells, and an id must stay whole.

    `styles` colour the second column.
    """
    cells = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = _widths(cells)
    for number, panel in enumerate(_panels(cells, widths, width_of(console))):
        if number:
            console.print()
        for k, row in enumerate(cells):
            line = Text(style="" if k else "bold")
            for j in panel:
                padding = " " * (widths[j] - cell_len(row[j]) + GAP) if j != panel[-1] else ""
                line.append(row[j] + padding, styles[k - 1] if styles and k and j == 1 else "")
            console.print(line, soft_wrap=True)


def _panels(cells: list[list[str]], widths: list[int], room: int) -> list[list[int]]:
    """Columns that fit side by side. Each panel repeats those that tell the rows apart."""
    keys = 1
    while (
        keys < len(widths) - 1
        and len({tuple(row[:keys]) for row in cells}) < len(cells)
        and _span([*widths[: keys + 1], max(widths[keys + 1 :])]) <= room
    ):
        keys += 1
    panels = [list(range(keys))]
    for j in range(keys, len(widths)):
        if panels[-1][keys:] and _span([widths[k] for k in (*panels[-1], j)]) > room:
            panels.append(list(range(keys)))
        panels[-1].append(j)
    return panels
