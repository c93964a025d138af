"""Read a square matrix from delimited text, with or without titles, a header and row names."""

import contextlib
import re
from itertools import dropwhile

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.cells import (
    NUMBER,
    SNIFFED_ROWS,
    SPREADSHEET_ERROR,
    Row,
    cut_to_width,
    parsed_numbers,
    rows_of,
    text_and_delimiter,
    usual_width,
)
from theory_checks.readers.dataset import MISSING

MAX_ORDER = 2000  # each cell takes about 70 bytes on its way
COMMENT = re.compile(rf"^[ \t]*(?!{SPREADSHEET_ERROR.pattern})(#|%|```).*", re.MULTILINE)


def read_square(text: str) -> Array:
    """Return the square matrix in a text, or raise InputError.

    Numbers are taken for a header or for row names only if they are indices, and the rest is
    square.
    """
    text, delimiter = text_and_delimiter(COMMENT.sub("", text))
    first = rows_of(text, delimiter, SNIFFED_ROWS)
    if not first:
        raise InputError("found no table")
    width = usual_width(first)
    if width > MAX_ORDER + 1:
        raise InputError(f"a table may have {MAX_ORDER:,} columns, not {width:,}; save it as .npy")
    rows = rows_of(text, delimiter, width + 2 * SNIFFED_ROWS)
    rows = list(dropwhile(lambda row: not any(map(_is_value, row.cells)), rows))
    if not rows:
        raise InputError("found no row of numbers")
    for has_header, has_names in ((True, True), (False, False), (True, False), (False, True)):
        data_rows = rows[1:] if has_header else rows
        columns = range(1 if has_names else 0, width)
        header = [cell for cell in rows[0].cells if _is_value(cell)]
        names = [row.cells[0] for row in data_rows if _is_value(row.cells[0])]
        fits_header = not has_header or _are_indices(header, len(data_rows))
        fits_names = not (has_names and names) or _are_indices(names, len(data_rows))
        if len(data_rows) == len(columns) > 0 and fits_header and fits_names:
            return _numbers([cut_to_width(row, width) for row in data_rows], columns, delimiter)
    count = counted(len(rows), "row")
    if len(rows) > width + SNIFFED_ROWS:  # the rest may not have been read
        count = f"at least {count}"
    raise InputError(
        f"a Hessian is square, but this table has {count} of {counted(width, 'value')}"
    )


def _is_value(cell: str) -> bool:
    """Return whether a cell is a number, or a mark that stands in for one."""
    is_mark = cell.startswith("#") or cell.lower() in {*MISSING, "inf", "-inf"} - {""}
    return is_mark or bool(NUMBER.fullmatch(cell))


def _are_indices(cells: list[str], length: int) -> bool:
    """Return whether the cells count from 0 or 1, and there are `length` of them."""
    return any(cells == [str(first + j) for j in range(length)] for first in (0, 1))


def _numbers(rows: list[Row], columns: range, delimiter: str) -> Array:
    with contextlib.suppress(ValueError):
        return np.array([row.cells[columns.start :] for row in rows], dtype=float)

    def place(k: int) -> str:
        i, j = divmod(k, len(columns))
        return f"line {rows[i].line}, column {columns[j] + 1}"

    cells = [row.cells[j] for row in rows for j in columns]
    return parsed_numbers(cells, place, commas_are_decimal=delimiter == ";").reshape(len(rows), -1)
