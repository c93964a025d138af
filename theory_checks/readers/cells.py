"""Delimited text as rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.dataset import MISSING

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


NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)  # such as #DIV/0!
GROUPED = {
    ",": re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def is_number(cell: str) -> bool:
    """With at most one mark that does not set off thousands."""
    if not NUMBER.fullmatch(cell):
        return False
    return sum(map(cell.count, _decimal_marks(cell))) <= 1


def _decimal_marks(cell: str) -> list[str]:
    return [mark for mark in ",." if mark in cell and not GROUPED[mark].fullmatch(cell)]


def spelled(cells: Sequence[str], place: Callable[[int], str], commas_are_decimal: bool) -> Array:
    """All the cells together decide which mark is the decimal one."""
    proof: dict[str, str] = {}  # a place where the mark can only be a decimal one
    doubt = None
    for k, cell in enumerate(cells):
        if cell.lower() in MISSING:
            raise InputError(f"{place(k)}: a value is missing")
        if not is_number(cell):
            raise InputError(f"{place(k)}: {cell[:40]!r} is not a number")
        for mark in set(_decimal_marks(cell)) - set(proof):
            proof[mark] = f"{place(k)} has {cell!r}"
        if "," in cell:
            doubt = doubt or f"{place(k)}: {cell!r}"
    if len(proof) == 2:
        raise InputError(f"{proof[',']} but {proof['.']}; use one decimal mark throughout")
    if doubt and not proof and not commas_are_decimal:
        raise InputError(f"{doubt} may have a decimal comma or a thousands mark; write neither")
    decimal_comma = "," in proof or (doubt is not None and not proof)
    plain = str.maketrans(",−", ".-", ".") if decimal_comma else str.maketrans("−", "-", ",")
    return np.array([float(cell.translate(plain)) for cell in cells])
