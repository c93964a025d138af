"""Delimited text as people save it: find the delimiter, the header, the label and the numbers."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np

from rsn_core.arrays import Array
from theory_checks.data.dataset import LABEL_NAMES, MISSING, Dataset, check_entries, signs
from theory_checks.errors import InputError

DELIMITERS = "\t;|, "  # a comma comes late, since it may be a decimal mark
SNIFFED_ROWS = 50
NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?")
GROUPED = {
    ",": re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str, label: str | None) -> Dataset:
    """A CSV or TSV file."""
    text = re.sub(r'\A"?sep=."?\n', "\n", text)  # Excel's hint
    text = re.sub(r"[\xa0\u202f](?=\d{3})(?<=\d.)", "", text)  # a fixed space marks thousands
    delimiter = max(DELIMITERS, key=lambda candidate: _regularity(text, candidate))
    rows = _rows(text, delimiter)
    width = Counter(_filled_width(row) for row in rows).most_common(1)[0][0] if rows else 0
    if width < 2:
        raise InputError("found no table with a label and at least one feature in each row")
    start, header = _find_header(rows, width)
    skipped = start - (header is not None)
    names = header.cells[: _filled_width(header)] if header else [""] * width
    notes = [f"lines up to {rows[skipped - 1].line} are read as a title"] if skipped else []

    rows = [_fitted(row, len(names)) for row in rows[start:]]
    if header and not names[0]:
        notes.append("the unnamed first column is read as row names")
        names, rows = names[1:], [Row(row.line, row.cells[1:]) for row in rows]
    return from_cells(names, rows, label, notes, commas_are_decimal=delimiter == ";")


def from_cells(
    names: list[str],
    rows: list[Row],
    label: str | None,
    notes: list[str],
    *,
    commas_are_decimal: bool = False,
) -> Dataset:
    """A data set from named columns of text."""
    if not rows:
        raise InputError("there is a header, but no sample below it")

    def place(row: int) -> str:
        return f"line {rows[row].line}"

    def title(column: int) -> str:
        return f"column {column + 1}" + (f" {names[column]!r}" if names[column] else "")

    target = label_column(names, label)
    used = [j for j, name in enumerate(names) if name or any(row.cells[j] for row in rows)]
    features = [j for j in used if j != target]
    cells = [[row.cells[j] for j in features] for row in rows]
    try:
        X = np.array(cells, dtype=float)
    except ValueError:
        X = _spelled_numbers(rows, [(j, title(j)) for j in features], commas_are_decimal)
    check_entries(X, place, lambda j: title(features[j]))
    y = signs([row.cells[target] for row in rows], title(target), place)
    return Dataset(X, y, (*notes, f"the label is {title(target)}"))


def label_column(names: list[str], label: str | None) -> int:
    """The column asked for by name or number; else one with an obvious name; else the last."""
    folded = [name.casefold() for name in names]
    if label is None:
        obvious = [j for j, name in enumerate(folded) if name in LABEL_NAMES]
        if len(obvious) > 1:  # y is as often a coordinate
            obvious = [j for j in obvious if folded[j] != "y"] or obvious
        matches = obvious or [len(names) - 1]
    else:
        matches = [j for j, name in enumerate(folded) if name == label.strip().casefold()]
        if not matches and label.isdecimal() and 1 <= int(label) <= len(names):
            matches = [int(label) - 1]
    if not matches:
        known = "".join(f", {name!r}" for name in names[:12] if name)
        raise InputError(f"there is no column {label!r}; give 1 to {len(names)}{known}")
    if len(matches) > 1:
        both = " and ".join(f"{j + 1} {names[j]!r}" for j in matches[:2])
        raise InputError(f"columns {both} could each be the label; choose with --label NUMBER")
    return matches[0]


def _rows(text: str, delimiter: str, most: int | None = None) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = (Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        return list(islice((row for row in rows if any(row.cells)), most))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _regularity(text: str, delimiter: str) -> bool:
    """Whether most of the first rows that hold a digit are split by this delimiter."""
    try:
        rows = _rows(text, delimiter, SNIFFED_ROWS)
    except InputError:  # under the wrong delimiter, a wide row is one oversized cell
        return False
    split = [len(row.cells) > 1 for row in rows if re.search(r"\d", "".join(row.cells))]
    return 2 * sum(split) > len(split)


def _filled_width(row: Row) -> int:
    return next(j + 1 for j in reversed(range(len(row.cells))) if row.cells[j])


def _find_header(rows: list[Row], width: int) -> tuple[int, Row | None]:
    """Where the samples start, and the header above them if there is one."""
    start = None
    for index, row in enumerate(rows[:SNIFFED_ROWS]):
        filled = [cell for cell in row.cells if cell]
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in filled)
        wide = _filled_width(row) >= width and len(filled) > 1
        worded = not numbers and any(cell.lower() not in MISSING for cell in filled[:-1])
        counting = len(filled) > 3 and filled[:-1] == [str(j) for j in range(len(filled) - 1)]
        named = any(cell.casefold() in LABEL_NAMES[:-1] for cell in filled)
        if wide and (worded or counting or named):
            repeated = any(row.cells[-1] == below.cells[-1] != "" for below in rows[index + 1 :])
            if worded or counting or not repeated:  # a class may itself be called "target"
                return index + 1, row
        if numbers and start is None:
            start = index
        if wide and 2 * numbers >= width - 1:
            break
    if start is None:
        raise InputError(f"line {rows[0].line}: found no row of numbers from here on")
    while start and _is_damaged_sample(rows[start - 1], rows[start:]):
        start -= 1
    if start and len(rows[start - 1].cells) > 1 and all(rows[start - 1].cells):
        return start, rows[start - 1]  # a header that is too short, which _fitted will report
    return start, None


def _is_damaged_sample(row: Row, samples: list[Row]) -> bool:
    """A row with no number in it is no title if it holds a label, or marks of missing values."""
    shared = any(
        a == b != "" for below in samples for a, b in zip(row.cells, below.cells, strict=False)
    )
    return len(row.cells) > 1 and (
        shared or any(cell.lower() in MISSING - {""} for cell in row.cells)
    )


def _fitted(row: Row, width: int) -> Row:
    if len(row.cells) < width or any(row.cells[width:]):
        count = min(len(row.cells), max(width, _filled_width(row)))
        raise InputError(f"line {row.line} has {count} values, but {width} are expected")
    return Row(row.line, row.cells[:width])


def _spelled_numbers(
    rows: list[Row], columns: list[tuple[int, str]], commas_are_decimal: bool
) -> Array:
    """Numbers with decimal commas or thousands marks. The file as a whole decides which."""
    proof: dict[str, str] = {}  # a place where the mark can only be a decimal one
    doubt = None
    for row in rows:
        for j, title in columns:
            cell, place = row.cells[j], f"line {row.line}, {title}"
            if cell.lower() in MISSING:
                raise InputError(f"{place}: a value is missing")
            if not NUMBER.fullmatch(cell):
                raise InputError(f"{place}: {cell[:40]!r} is not a number")
            marks = [mark for mark in ",." if mark in cell and not GROUPED[mark].fullmatch(cell)]
            if sum(cell.count(mark) for mark in marks) > 1:
                raise InputError(f"{place}: {cell[:40]!r} is not a number")
            for mark in marks:
                proof.setdefault(mark, f"{place} has {cell!r}")
            if "," in cell:
                doubt = doubt or f"{place}: {cell!r}"
    if len(proof) == 2:
        raise InputError(f"{proof[',']} but {proof['.']}; use one decimal mark throughout")
    if doubt and not proof and not commas_are_decimal:
        raise InputError(f"{doubt} may have a decimal comma or a thousands mark; write neither")
    decimal_comma = "," in proof or (doubt is not None and not proof)
    plain = str.maketrans(",−", ".-", ".") if decimal_comma else str.maketrans("−", "-", ",")
    return np.array([[float(row.cells[j].translate(plain)) for j, _ in columns] for row in rows])
