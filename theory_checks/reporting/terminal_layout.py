"""Lines, tables and matrices that fit a terminal. In a log, a line stays whole."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from theory_checks._support.words import printable, unbreakable_pieces, wrapped
from theory_checks.reporting.result_text import MOST_ROWS, Entry, Tone, assignment, inline

STYLES: dict[Tone, str] = {"good": "green", "bad": "bold red", "open": "yellow", "plain": ""}

# Widths, in characters.
LOG_WIDTH = 10**6
LONGEST_INLINE = 60  # a value that needs more is laid out in rows
WIDEST_MATRIX = 100  # also in a log, which has no width of its own
COLUMN_GAP = 2

MOST_MATRICES = 3  # that are shown of a list of them


def plain_console(*, stderr: bool = False) -> Console:
    """Return a console that colours only what it is asked to."""
    return Console(stderr=stderr, highlight=False)


def width_of(console: Console) -> int:
    return console.width if console.is_terminal else LOG_WIDTH


# Lines.


def write_line(console: Console, text: str, style: str = "", *, label: str = "") -> None:
    """Write the text after its label, broken between words."""
    room = width_of(console) - cell_len(label)
    write_rows(console, _wrapped(unbreakable_pieces(printable(text)), room), style, label=label)


def write_command(console: Console, command: str, *, label: str) -> None:
    """Write a command after its label, broken only as a shell allows, so that it can be pasted."""
    room = width_of(console) - cell_len(label)
    text = printable(command)
    try:
        words = [f" {shlex.quote(word)}" for word in shlex.split(text)]
    except ValueError:
        words = [text]
    continuation = " \\"
    *first, last = [text] if cell_len(text) <= room else _wrapped(words, room - len(continuation))
    write_rows(console, [*(line + continuation for line in first), last], label=label)


def write_rows(console: Console, rows: Iterable[str], style: str = "", *, label: str = "") -> None:
    """Write the first row after the label, and align the others below it."""
    for row in _hanging(label, rows):
        console.print(Text(printable(row), style), soft_wrap=True)


def _hanging(label: str, rows: Iterable[str]) -> Iterator[str]:
    """Yield the first row after the label, and the others after as many spaces."""
    for row in rows:
        yield label + row
        label = " " * cell_len(label)


def _wrapped(pieces: Iterable[str], room: int) -> list[str]:
    return wrapped(pieces, room, width=cell_len)


# Cases.


def case_rows(entries: list[Entry], room: int) -> Iterator[str]:
    """Yield the rows of a case: its short values side by side, then each long one by itself."""
    short, long = [], []
    for name, value in entries:
        text = assignment(name, value)
        if cell_len(text) <= min(room, LONGEST_INLINE):
            short.append(f"   {text}")
        else:
            long.append((name, value))
    if short:
        yield from _wrapped(short, room)
    for name, value in long:
        label = assignment(name, "")
        yield from _hanging(label, _value_rows(value, min(room, WIDEST_MATRIX) - cell_len(label)))


def _value_rows(value: Any, room: int) -> list[str]:
    """Return the rows of a vector, a matrix or a list of matrices."""
    has_rows = isinstance(value, list) and isinstance(value[0], list) and value[0]
    if not has_rows:
        return _wrapped(unbreakable_pieces(inline(value)), room)
    if not isinstance(value[0][0], list):
        return _matrix_rows([row for row in value if isinstance(row, list)], room)
    rows = [row for matrix in value[:MOST_MATRICES] for row in _value_rows(matrix, room)]
    return [*rows, "…"] if len(value) > MOST_MATRICES else rows


def _matrix_rows(matrix: list[list[Any]], room: int) -> list[str]:
    """Return the matrix in aligned columns, with dots for the rows and columns that are cut."""
    cells = [[inline(entry) for entry in row] for row in matrix[:MOST_ROWS]]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=False)]
    dots = ""
    while len(widths) > 1 and _total_width(widths) + len(f"[{dots}]") > room:
        widths.pop()
        dots = "  …"
    gap = " " * COLUMN_GAP
    rows = [gap.join(map(str.rjust, row, widths)) + dots for row in cells]
    if len(matrix) > MOST_ROWS:
        rows.append("⋮")
    rows[-1] += "]"
    return list(_hanging("[", rows))


# Tables.


def fits(console: Console, rows: list[list[str]]) -> bool:
    """Return whether a table of these rows has room for all its columns side by side."""
    return _total_width(_column_widths(rows)) <= width_of(console)


def write_table(
    console: Console, headings: list[str], rows: list[list[str]], styles: Sequence[str] = ()
) -> None:
    """Write a table with aligned columns, in several panels if it is too wide for one.

    No cell is ever cut, since an id must stay whole; rich's own tables shorten them. `styles` has
    one style for each row, which colours its second column.
    """
    cells = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = _column_widths(cells)
    for number, columns in enumerate(_panels(cells, widths, width_of(console))):
        if number:
            console.print()
        for i, row in enumerate(cells):
            is_heading = i == 0
            line = Text(style="bold" if is_heading else "")
            for j in columns:
                padding = 0 if j == columns[-1] else widths[j] - cell_len(row[j]) + COLUMN_GAP
                is_coloured = styles and j == 1 and not is_heading
                line.append(row[j] + " " * padding, styles[i - 1] if is_coloured else "")
            console.print(line, soft_wrap=True)


def _panels(cells: list[list[str]], widths: list[int], room: int) -> list[list[int]]:
    """Return groups of columns that fit side by side. Each begins with the key columns."""
    keys = range(_count_key_columns(cells, widths, room))
    panels = [list(keys)]
    for j in range(len(keys), len(widths)):
        has_values = len(panels[-1]) > len(keys)
        if has_values and _total_width([widths[k] for k in (*panels[-1], j)]) > room:
            panels.append(list(keys))
        panels[-1].append(j)
    return panels


def _count_key_columns(cells: list[list[str]], widths: list[int], room: int) -> int:
    """Return how many leading columns tell the rows apart, as far as any other fits beside them."""
    count = 1
    while count < len(widths) - 1:
        are_distinct = len({tuple(row[:count]) for row in cells}) == len(cells)
        widest_panel = [*widths[: count + 1], max(widths[count + 1 :])]
        if are_distinct or _total_width(widest_panel) > room:
            break
        count += 1
    return count


def _column_widths(rows: list[list[str]]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]


def _total_width(widths: list[int]) -> int:
    return sum(widths) + COLUMN_GAP * (len(widths) - 1)
