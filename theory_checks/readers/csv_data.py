"""Read a data set from a CSV or TSV file, or from any other delimited text."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import dropwhile, islice

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks.readers.advice import advised
from theory_checks.readers.cells import (
    NUMBER,
    SNIFFED_ROWS,
    Row,
    cut_to_width,
    filled_width,
    lines,
    rows_of,
    text_and_delimiter,
    usual_width,
)
from theory_checks.readers.column_roles import dataset_of
from theory_checks.readers.csv_header import Layout, layout_of
from theory_checks.readers.dataset import MISSING, Dataset
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import Table, as_numbers, numbers_and_words


def read_table(text: str, reading: Reading) -> Dataset:
    """Return the data set in a delimited text."""

    @cache  # most advice is tried on the same table
    def table(header: bool | None, transpose: bool, decimal: str | None) -> Table:
        return _table_in(
            text, replace(reading, header=header, transpose=transpose, decimal=decimal)
        )

    def attempt(tried: Reading) -> Dataset:
        return dataset_of(table(tried.header, tried.transpose, tried.decimal), tried)

    return advised(attempt, reading)


def _table_in(text: str, reading: Reading) -> Table:
    """Return the table in a text: by NumPy if it is long and regular, else cell by cell."""
    text, delimiter = text_and_delimiter(text, reading.decimal)
    if text.count("\n") > SNIFFED_ROWS and not reading.transpose and reading.decimal != "comma":
        with contextlib.suppress(ValueError):  # the slow way will read it, or say what is wrong
            return _read_at_once(text, delimiter, reading)
    rows = rows_of(text, delimiter)
    unit = "the file's column" if reading.transpose else "line"
    layout = layout_of(_transposed(rows) if reading.transpose else rows, reading.header, unit)
    columns = list(zip(*(row.cells for row in layout.samples), strict=True))
    numbers, words = numbers_and_words(columns)
    has_commas = reading.decimal == "comma" or any(map(_has_comma_number, words.values()))
    if has_commas:
        # Then 1.250 may be a thousand or more, so every column is parsed with that in mind.
        numbers, words = numbers_and_words(columns, as_words=range(len(columns)))
    table = _table(layout, numbers, words, lambda row: f"{unit} {layout.samples[row].line}")
    table.commas_are_decimal = delimiter == ";"
    table.unit = "row" if reading.transpose else "column"
    if not has_commas:
        table.parse_gappy_numbers(reading.keep)
    return table


def _read_at_once(text: str, delimiter: str, reading: Reading) -> Table:
    """Return the table as NumPy reads it, or raise ValueError if that may be wrong.

    This is much quicker, but the first rows must show which columns are plain numbers.
    """
    layout = layout_of(rows_of(text, delimiter, SNIFFED_ROWS), reading.header)
    if len(layout.samples) < SNIFFED_ROWS - 1 or layout.has_title:
        raise ValueError("whether those lines are a title depends on all the rows below them")
    columns = zip(*(row.cells for row in layout.samples), strict=True)
    worded = [j for j, cells in enumerate(columns) if as_numbers(cells) is None]
    codes: dict[int, dict[str, int]] = {j: {} for j in worded}

    def coder(seen: dict[str, int]) -> Callable[[str], int]:
        return lambda cell: seen.setdefault(cell.strip(), len(seen))

    def load(converters: dict[int | str, Callable[[str], float]]) -> Array:
        return np.loadtxt(
            islice(lines(text), layout.samples[0].line - 1, None),
            delimiter=delimiter,
            converters=converters | {j: coder(seen) for j, seen in codes.items()},
            comments=None,
            quotechar='"',
            ndmin=2,
        )

    try:
        numbers = load({})
    except ValueError:
        if reading.keep or delimiter == " ":  # "NA" may be a category, and two spaces no gap
            raise
        numbers = load(dict.fromkeys(range(len(layout.names)), _number_or_gap))
    numbered = islice(enumerate(lines(text), start=1), layout.samples[0].line - 1, None)
    line_numbers = [number for number, line in numbered if line.strip(f'{delimiter} \t\n"')]
    words = {j: list(seen) for j, seen in codes.items()}
    has_quotes = any(word.startswith('"') for column in words.values() for word in column)
    if numbers.shape != (len(line_numbers), len(layout.names)) or has_quotes:
        raise ValueError("the first rows do not fit the rest")
    if any(map(_has_comma_number, words.values())):
        raise ValueError("the file as a whole decides on its decimal mark")
    table = _table(layout, numbers, words, lambda row: f"line {line_numbers[row]}")
    table.parse_gappy_numbers(reading.keep)
    return table


def _number_or_gap(cell: str) -> float:
    if cell.strip().lower() in MISSING:
        return np.nan
    return float(cell.replace("_", "?"))  # Python would read the age group 18_24 as 1824


def _table(
    layout: Layout, numbers: Array, words: dict[int, list[str]], place: Callable[[int], str]
) -> Table:
    first = 0 if layout.has_row_names else 1
    return Table(layout.names, numbers, words, place, first=first, notes=layout.notes)


def _has_comma_number(column: list[str]) -> bool:
    return any("," in word and NUMBER.fullmatch(word) for word in column)


def _transposed(rows: list[Row]) -> list[Row]:
    """Return the columns as rows, without any title.

    The first row may lack a cell above the names of the others.
    """
    width = usual_width(rows)
    rows = list(dropwhile(lambda row: filled_width(row) < max(width - 1, 2), rows))
    if rows and len(rows[0].cells) == width - 1:
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])
    columns = zip(*(cut_to_width(row, width).cells for row in rows), strict=True)
    return [Row(j, list(cells)) for j, cells in enumerate(columns, start=1) if any(cells)]
