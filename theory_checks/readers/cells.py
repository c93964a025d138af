"""Split delimited text into rows of cells, and read numbers as people spell them."""

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.advice import Mend, Refusal
from theory_checks.readers.dataset import MISSING

DELIMITERS = "\t;|, "  # a comma comes late, since it may be a decimal mark
SNIFFED_ROWS = 50  # from which the delimiter and the header are guessed

NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?")
DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([eE][-+−]?\d+)?")
# Fortran writes 1.5D+02, and has no room for the letter in 0.15000-100. Without a point, 3D-1 is
# more likely a name.
FORTRAN_NUMBER = re.compile(
    r"(?<![\w.])(\d++\.\d*+|\.\d++)(?:[dD](?=[-+]?\d{1,3}+(?![\w.]))"
    r"|(?<=\d{4})(?=[-+][1-3]\d\d(?![\w.])))"
)
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)  # such as #DIV/0!
# For each mark, a number in which it sets off thousands.
GROUPED = {
    ",": re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class Row(NamedTuple):
    """The cells of a row, and the number of its line in the file."""

    line: int
    cells: list[str]


def with_usual_exponents(text: str) -> str:
    """Return the text with an E in each of Fortran's exponents."""
    # A search that begins with a fixed character is many times quicker than the full pattern.
    hints = (r"D(?<=[\d.].)", r"d(?<=[\d.].)", r"-(?<=\d{4}.)\d{3}", r"\+(?<=\d{4}.)\d{3}")
    if any(re.search(hint, text) for hint in hints):
        return FORTRAN_NUMBER.sub(r"\1E", text)
    return text


def text_and_delimiter(text: str, decimal: str | None = None) -> tuple[str, str]:
    """Return the text without Excel's hint or spaces within numbers, and its delimiter."""
    text = re.sub(r'\A"?sep=."?\n', "\n", text)  # Excel's hint
    if not text.isascii():
        text = re.sub(r"[\xa0\u202f](?=\d{3})(?<=\d.)", "", text)  # a fixed space marks thousands
    delimiter = max(DELIMITERS, key=lambda candidate: _splits_most_rows(text, candidate))
    if delimiter == "," and decimal != "point" and _has_spaced_decimal_commas(text):
        return text, " "
    return text, delimiter


def _has_spaced_decimal_commas(text: str) -> bool:
    """Return whether spaces part the cells, and commas stand in numbers, as with R's dec=","."""
    if not _splits_most_rows(text, " "):
        return False
    rows = [row.cells for row in rows_of(text, " ", SNIFFED_ROWS)]
    numeric = sum(any(map(DECIMAL_COMMA.fullmatch, cells)) for cells in rows)
    others = (cell for cells in rows for cell in cells if not DECIMAL_COMMA.fullmatch(cell))
    return 2 * numeric >= len(rows) and not any(re.search(r"\S,\S", cell) for cell in others)


def lines(text: str) -> Iterator[str]:
    """Yield the lines one at a time, since a copy of the text may take a gigabyte."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def rows_of(text: str, delimiter: str, most: int | None = None) -> list[Row]:
    """Return the rows that are not blank, or the first `most` of them.

    Several spaces are one delimiter, unless the rows are alike only with empty cells between them.
    """
    rows = _split(text, delimiter, most, skips_spaces=True)
    if delimiter == " " and not _are_alike(rows):
        with contextlib.suppress(InputError):
            if _are_alike(with_gaps := _split(text, delimiter, most, skips_spaces=False)):
                return with_gaps
    return rows


def _are_alike(rows: list[Row]) -> bool:
    """Return whether all the rows below the first, which may be a short header, are as wide."""
    return len({len(row.cells) for row in rows[1:]}) <= 1


def _split(text: str, delimiter: str, most: int | None, *, skips_spaces: bool) -> list[Row]:
    reader = csv.reader(lines(text), delimiter=delimiter, skipinitialspace=skips_spaces)
    rows = (Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        return list(islice((row for row in rows if any(row.cells)), most))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _splits_most_rows(text: str, delimiter: str) -> bool:
    """Return whether this delimiter splits most of the first rows, or of those with a digit."""
    try:
        rows = rows_of(text, delimiter, SNIFFED_ROWS)
    except InputError:  # under the wrong delimiter, a wide row is one oversized cell
        return False
    with_digits = [row for row in rows if re.search(r"\d", "".join(row.cells))]
    split = [len(row.cells) > 1 for row in (with_digits if with_digits[1:] else rows)]
    return 2 * sum(split) > len(split)


def filled_width(row: Row) -> int:
    """Return how many cells a row has, up to its last that is not empty."""
    return next(j + 1 for j in reversed(range(len(row.cells))) if row.cells[j])


def usual_width(rows: list[Row]) -> int:
    """Return the most common filled width; of two as common, that of the later rows."""
    return Counter(map(filled_width, rows[::-1])).most_common(1)[0][0] if rows else 0


def cut_to_width(row: Row, width: int) -> Row:
    """Return the row without empty cells beyond `width`, or raise InputError if it does not fit."""
    if len(row.cells) < width or any(row.cells[width:]):
        count = min(len(row.cells), max(width, filled_width(row)))
        raise ragged(row.line, count, width)
    return Row(row.line, row.cells[:width])


def ragged(line: int, count: int, width: int) -> InputError:
    """Return the error for a line that has another count of values than its table's width."""
    return InputError(f"line {line} has {counted(count, 'value')}, but {width} are expected")


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with at most one mark that does not set off thousands."""
    if not NUMBER.fullmatch(cell):
        return False
    return sum(map(cell.count, _decimal_marks(cell))) <= 1


def _decimal_marks(cell: str) -> list[str]:
    """Return those of the comma and the point that a cell has, and not between thousands."""
    return [mark for mark in ",." if mark in cell and not GROUPED[mark].fullmatch(cell)]


def shown_decimal(cells: Iterable[str]) -> str | None:
    """Return "comma" or "point", if these numbers show that it alone is their decimal mark."""
    marks = {mark for cell in cells if is_number(cell) for mark in _decimal_marks(cell)}
    return {",": "comma", ".": "point"}.get("".join(marks))


def parsed_numbers(
    cells: Sequence[str],
    place: Callable[[int], str],
    commas_are_decimal: bool,
    decimal: str | None = None,
) -> tuple[Array, str]:
    """Return the cells as floats, and any guess; or raise InputError at the `place` of a bad one.

    They may have decimal commas, thousands marks or a typographic minus. Unless the user names the
    `decimal` mark, all the cells together decide; where none shows it, `commas_are_decimal` does.
    """
    # For each mark, the evidence that it is the decimal one.
    decimal_at = {"," if decimal == "comma" else ".": f"the mark is a {decimal}"} if decimal else {}
    first_comma = None
    for k, cell in enumerate(cells):
        if cell.lower() in MISSING:
            raise InputError(f"{place(k)}: a value is missing")
        if not is_number(cell):
            raise InputError(f"{place(k)}: {cell[:40]!r} is not a number")
        for mark in set(_decimal_marks(cell)) - set(decimal_at):
            decimal_at[mark] = f"{place(k)} has {cell!r}"
        if "," in cell:
            first_comma = first_comma or f"{place(k)}: {cell!r}"
    if len(decimal_at) == 2:
        raise InputError(
            f"{decimal_at[',']} but {decimal_at['.']}; use one decimal mark throughout"
        )
    is_guess = first_comma is not None and not decimal_at
    if is_guess and not commas_are_decimal:
        raise Refusal(
            f"{first_comma} may have a decimal comma or a thousands mark",
            [
                Mend({"decimal": "comma"}, "if it is decimal"),
                Mend({"decimal": "point"}, "if it marks thousands"),
            ],
            "Write neither",
        )
    decimal_comma = "," in decimal_at or is_guess
    # The decimal mark becomes a point, and the other mark is dropped.
    plain = str.maketrans(",−", ".-", ".") if decimal_comma else str.maketrans("−", "-", ",")
    guess = f"{first_comma} is taken to have a decimal comma" if is_guess else ""
    return np.array([float(cell.translate(plain)) for cell in cells]), guess
