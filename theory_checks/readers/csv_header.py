"""Guess where the samples of a delimited table begin, and what its columns are called."""

import re
from itertools import pairwise, takewhile
from typing import NamedTuple

from theory_checks._support.errors import InputError
from theory_checks.readers.advice import Mend, Refusal
from theory_checks.readers.cells import (
    NUMBER,
    SNIFFED_ROWS,
    SPREADSHEET_ERROR,
    Row,
    cut_to_width,
    filled_width,
    usual_width,
)
from theory_checks.readers.dataset import MISSING, SURE_LABEL_NAMES

FOOTERS = ("#", "```")  # of np.savetxt, and of a table that is pasted from Markdown


class Layout(NamedTuple):
    """A table's rows, parted into its header and its samples."""

    names: list[str]  # "" where there is none
    samples: list[Row]
    has_row_names: bool
    notes: list[str]
    has_title: bool  # whether lines above the header, or above the samples, are passed over


def layout_of(rows: list[Row], header: bool | None, unit: str = "line") -> Layout:
    """Return the layout of these rows, or raise InputError where a guess would be unsafe.

    `header` is whether there is one, or None to guess. `unit` is what messages call a row.
    """
    while len(rows) > 2 and rows[-1].cells[0].split(" ")[0] in FOOTERS:
        rows = rows[:-1]
    width = usual_width(rows)
    if width < 2 or len(rows) < 2:
        raise InputError("found no table with a label and at least one feature in each row")
    if header is None and _counts_the_table(rows, width):
        below = layout_of(rows[1:], header, unit)
        note = f"{unit} {rows[0].line} is read as the numbers of samples and features"
        return below._replace(notes=[note, *below.notes], has_title=True)
    found = _start_below_comments(rows, width, header)
    start, header_row = found or _start_and_header(rows, width, header, unit)
    title = rows[:start] if header_row is None else rows[: start - 1]
    notes = [f"{unit}s up to {title[-1].line} are read as a title"] if title else []
    if start == len(rows):
        raise InputError("there is a header, but no sample below it")
    if header_row is None:
        if len(rows) > 3:  # columns that every row has count, even if they are mostly empty
            width = max(width, min(len(row.cells) for row in rows[start:]))
        names = [""] * width
    else:
        names = _names(header_row, rows[start:], width)
        if not header and _is_second_header(names, rows[start : start + SNIFFED_ROWS]):
            raise Refusal(
                f"{unit} {rows[start].line} may be a second header, as the names above it repeat",
                [Mend({"header": True}, "if it is a sample")],
                "Delete one of the two",
            )
        if not header and 2 * sum(map(_is_numeric, names)) >= len(names):
            notes.append(f"{unit} {header_row.line} is read as the header (or give --no-header)")
    samples = [cut_to_width(row, len(names)) for row in rows[start:]]
    has_row_names = header_row is not None and not names[0]
    return Layout(names, samples, has_row_names, notes, has_title=bool(title))


def _counts_the_table(rows: list[Row], width: int) -> bool:
    """Return whether the first row is like scikit-learn's "569,30,malignant,benign".

    That counts the samples and the features, and may name the classes. If it does, the first count
    may be off, since rows are often taken out.
    """
    samples, features, *_ = [*rows[0].cells, ""]
    classes = rows[0].cells[2 : filled_width(rows[0])]
    if not (samples.isdecimal() and features == str(width - 1) and all(map(_is_word, classes))):
        return False
    if not classes:
        return width > 2 and samples == str(len(rows) - 1)
    return len(classes) > 1 and _has_word_over_numbers(rows[0], rows[1:SNIFFED_ROWS])


def _names(header_row: Row, samples: list[Row], width: int) -> list[str]:
    """Return the names in a header, with "" in front if it has none for the rows' names."""
    filled = header_row.cells[: filled_width(header_row)]
    is_short = len(samples[0].cells) > len(header_row.cells)
    if is_short and _lacks_row_names(filled, samples):
        return ["", *filled]
    return header_row.cells[: max(len(filled), width)]


def _start_below_comments(
    rows: list[Row], width: int, header: bool | None
) -> tuple[int, Row | None] | None:
    """Return the first sample's index and the header, if comments stand above; else None.

    The last of those comments may name the columns, as np.savetxt's does.
    """
    start = sum(1 for _ in takewhile(lambda row: _is_comment_or_title(row, width), rows[:-1]))
    if not (start and rows[start - 1].cells[0].startswith("#")):
        return None
    if not _is_sample(rows[start], rows[start + 1 : start + SNIFFED_ROWS]):
        return None
    line, (first, *rest) = rows[start - 1]
    if SPREADSHEET_ERROR.fullmatch(first):  # a damaged sample, and no comment
        return None
    if first == "#" and len(rest) + 1 == width:  # the name of a column that counts
        return (start, None) if header is False else (start, Row(line, [first, *rest]))
    name = first.lstrip("# ")
    cells = [name, *rest] if name else rest
    widths = (width, len(rows[start].cells))  # the last columns may be empty
    if len(names := _split_again(cells)) in widths:
        cells = names
    is_header = any(cells) and filled_width(Row(line, cells)) in widths and header is not False
    if is_header:
        return start, Row(line, cells)
    return None if header else (start, None)


def _is_comment_or_title(row: Row, width: int) -> bool:
    numbers = sum(map(_is_numeric, row.cells))
    is_title = sum(map(bool, row.cells)) != width and 2 * numbers < width - 1
    return row.cells[0].startswith("#") or is_title or numbers == 0


def _split_again(cells: list[str]) -> list[str]:
    """Split a header at its commas or semicolons, which np.savetxt may write above spaces."""
    text = " ".join(cells)
    return re.split(r"\s*[,;]\s*", text) if re.search("[,;]", text) else cells


def _is_second_header(names: list[str], rows: list[Row]) -> bool:
    """Return whether the names repeat, and the first row below them may be names too."""
    named = [name for name in names if name]
    return len(set(named)) < len(named) and _may_be_names(rows[0], rows[1:])


def _start_and_header(
    rows: list[Row], width: int, header: bool | None, unit: str
) -> tuple[int, Row | None]:
    """Return the first sample's index, and the header above it if there is one."""
    start = None
    for index, row in enumerate(rows[:SNIFFED_ROWS]):
        below = rows[index + 1 : index + SNIFFED_ROWS]
        filled = [cell for cell in row.cells if cell]
        numbers = sum(map(_is_numeric, filled))
        # A wide row fills the table. A short one lacks only the heading of the rows' names.
        is_wide = filled_width(row) >= width and len(filled) > 1
        is_short = filled_width(row) == width - 1 > 1 and _lacks_row_names(filled, below)
        if header is not None and (is_wide or (header and is_short)):
            return (index + 1, row) if header else (index, None)
        if (is_wide or (is_short and not numbers)) and _is_header(row, below):
            return index + 1, row
        is_sample = is_wide and (2 * numbers >= width - 1 or _is_sample(row, below))
        if is_sample and _may_be_names(row, below):
            raise Refusal(
                f"{unit} {row.line} has only rising whole numbers, unlike the rest",
                [
                    Mend({"header": True}, "if they are names"),
                    Mend({"header": False}, "if they are a sample"),
                ],
            )
        if (numbers or is_sample) and start is None:
            start = index
        if is_sample:
            break
    if start is None:
        raise InputError(f"{unit} {rows[0].line}: found no row of numbers from here on")
    while start and _is_damaged_sample(rows[start - 1], rows[start:]):
        start -= 1
    if start and len(rows[start - 1].cells) > 1 and all(rows[start - 1].cells):
        return start, rows[start - 1]  # a header that is too short, as `cut_to_width` will report
    return start, None


def _is_header(row: Row, below: list[Row]) -> bool:
    """Return whether a row names the columns below it.

    It does if it has words unlike theirs, counts 0, 1, 2, …, or has a label's name; or if it has a
    word over numbers, beside numbers that only rise or only fall.
    """
    filled = [cell for cell in row.cells if cell]
    numbers = [cell for cell in filled if _is_numeric(cell)]
    if not numbers and any(cell.lower() not in MISSING for cell in filled[:-1]):
        return not _is_sample(row, below)
    if len(filled) > 3 and filled[:-1] == [str(j) for j in range(len(filled) - 1)]:
        return True
    is_named = any(cell.casefold() in SURE_LABEL_NAMES for cell in filled)
    is_unlike = len(set(numbers)) == len(numbers) and _has_word_over_numbers(row, below)
    is_unlike &= _is_monotone(numbers) and not _recurring_words(row, below)
    # A class may itself be called "target".
    return (is_named or is_unlike) and row.cells[-1] not in _column(below, len(row.cells) - 1)


def _is_sample(row: Row, below: list[Row]) -> bool:
    """Return whether a row is like those below it.

    No word of it may stand over numbers. And it must have numbers, or most of its words must recur.
    """
    words = sum(map(_is_word, row.cells))
    is_usual = any(map(_is_numeric, row.cells)) or 2 * _recurring_words(row, below) > words
    return is_usual and not _has_word_over_numbers(row, below)


def _may_be_names(row: Row, below: list[Row]) -> bool:
    """Return whether a row has whole numbers in order, over columns of fractions.

    Those may be names, such as wavelengths, or the 0, 1, 2, 0 of two frames side by side.
    """
    cells = [cell for cell in row.cells if cell]
    if len(cells) < 3 or not all(map(str.isdecimal, cells)):
        return False
    columns = (_column(below, j) for j in range(len(row.cells)))
    fractional = sum(2 * sum(map(_is_fraction, column)) >= len(column) > 2 for column in columns)
    return 2 * fractional >= len(cells) and (_is_monotone(cells[1:]) or _is_monotone(cells[:-1]))


def _lacks_row_names(names: list[str], samples: list[Row]) -> bool:
    """Return whether the header omits a first column of row names, as R's write.table does."""
    firsts = [row.cells[0] for row in samples[: SNIFFED_ROWS - 1]]
    is_short = usual_width(samples[: SNIFFED_ROWS - 1]) == len(names) + 1
    return is_short and len(set(firsts)) == len(firsts) and not any(map(_is_fraction, firsts))


def _is_damaged_sample(row: Row, samples: list[Row]) -> bool:
    """Return whether a row with no number is a sample all the same, and so no title.

    It is if it shares a cell, such as its label, with a sample, or marks a value as missing.
    """
    shares_a_cell = any(
        a == b != "" for below in samples for a, b in zip(row.cells, below.cells, strict=False)
    )
    has_gap = any(cell.lower() in MISSING - {""} for cell in row.cells)
    return len(row.cells) > 1 and (shares_a_cell or has_gap)


def _column(below: list[Row], j: int) -> list[str]:
    """Return the cells of column j that are not empty."""
    return [other.cells[j] for other in below if j < len(other.cells) and other.cells[j]]


def _recurring_words(row: Row, below: list[Row]) -> int:
    """Return how many words of a row stand again below, each in its own column."""
    return sum(cell in _column(below, j) for j, cell in enumerate(row.cells) if _is_word(cell))


def _has_word_over_numbers(row: Row, below: list[Row]) -> bool:
    """Return whether a word of the row stands over a column with numbers and no words."""
    columns = (_column(below, j) for j, cell in enumerate(row.cells) if _is_word(cell))
    return any(
        any(map(_is_numeric, column)) and not any(map(_is_word, column)) for column in columns
    )


def _is_monotone(cells: list[str]) -> bool:
    """Return whether the cells are rising numbers, or four or more falling ones (wavenumbers)."""
    try:
        steps = [float(b) - float(a) for a, b in pairwise(cells)]
    except ValueError:
        return False
    return bool(steps) and (min(steps) > 0 or (len(steps) > 2 and max(steps) < 0))


def _is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not _is_numeric(cell)


def _is_fraction(cell: str) -> bool:
    """Return whether a cell is a number with a digit other than 0 after a point or a comma."""
    return _is_numeric(cell) and bool(re.search(r"[.,]\d*[1-9]", cell))
