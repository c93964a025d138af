"""Delimited text as rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from theory_checks._support.errors import InputError
from theory_checks._support.words import counted

DELIMITERS = "\t;|, "  # a comma comes late, since it may be a decimal mark
SNIFFED_ROWS = 50


class Row(NamedTuple):
    line: int
    cells: list[str]


def delimited(text: str) -> tuple[str, str]:
    """The text without what is no cell, and its delimiter."""
    text = re.sub(r'\A"?sep=."?\n', "\n", text)  # Excel's hint
    if not text.isascii():
        text = re.sub(r"[\xa0\u202f](?=\d{3})(?<=\d.)", "", text)  # a fixed space marks thousands
    return text, max(DELIMITERS, key=lambda candidate: _regularity(text, candidate))


def lines(text: str) -> Iterator[str]:
    """One at a time, since a copy of the text may take a gigabyte."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def rows_of(text: str, delimiter: str, most: int | None = None) -> list[Row]:
    reader = csv.reader(lines(text), delimiter=delimiter, skipinitialspace=True)
    rows = (Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        return list(islice((row for row in rows if any(row.cells)), most))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _regularity(text: str, delimiter: str) -> bool:
    """Whether this delimiter splits most of the first rows, or of those that hold a digit."""
    try:
        rows = rows_of(text, delimiter, SNIFFED_ROWS)
    except InputError:  # under the wrong delimiter, a wide row is one oversized cell
        return False
    with_digits = [row for row in rows if re.search(r"\d", "".join(row.cells))]
    split = [len(row.cells) > 1 for row in (with_digits if with_digits[1:] else rows)]
    return 2 * sum(split) > len(split)


def filled_width(row: Row) -> int:
    return next(j + 1 for j in reversed(range(len(row.cells))) if row.cells[j])


def usual_width(rows: list[Row]) -> int:
    """The most common one; of two as common, that of the later rows."""
    return Counter(map(filled_width, rows[::-1])).most_common(1)[0][0] if rows else 0


def fitted(row: Row, width: int) -> Row:
    if len(row.cells) < width or any(row.cells[width:]):
        count = min(len(row.cells), max(width, filled_width(row)))
        raise InputError(f"line {row.line} has {counted(count, 'value')}, but {width} are expected")
    return Row(row.line, row.cells[:width])
