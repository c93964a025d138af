"""A table of columns of numbers and of words, from any format, and those columns as features.

Numbers stay as they are, and categories become columns of 0 and 1.
"""

import contextlib
import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.cells import is_number, parsed_numbers
from theory_checks.readers.dataset import MISSING, Place, check_entries

TRUTHS = {"false": 0.0, "true": 1.0}
# A column of words is taken for categories if it has few values, or enough samples to each.
FEW_VALUES = 10
SAMPLES_PER_VALUE = 5
MOST_VALUES = 1000
MAX_DENSE_ENTRIES = 25_000_000  # of the encoded columns
MOST_NAMED = 5  # columns that the notes name one by one
# Amounts, dates and times may repeat, but are no categories.
QUANTITY = re.compile(
    r"[(<>~]? ?[-+−]?[$€£¥]? ?[-+−]?\.?\d[\d.,' ]*(?!st|nd|rd|th)([%$€£¥)]|[^\W\d]{1,4})?"
    r"|\d{1,4}([-/.])\d{1,2}\2\d{1,4}([ T].*)?|\d+:\d\d.*|[-+]?inf(inity)?|#\w.*[!?]",
    re.IGNORECASE,
)


@dataclass
class Table:
    """The columns of a file or a frame, before any is known to be the label or a feature.

    If column j holds words, `words[j]` lists each once, and `numbers` has their indices there.
    """

    names: list[str]  # "" where a column has none
    numbers: DenseOrSparse  # in CSC form, if sparse
    words: dict[int, list[str]]
    place: Place
    declared: frozenset[int] = frozenset()  # the columns that the file declares categorical
    first: int | None = 1  # the first column's number: 0 for row names, and None in a frame
    notes: list[str] = field(default_factory=list)
    commas_are_decimal: bool = False
    unit: str = "column"  # what messages call one, which in a transposed file is "row"

    @property
    def samples(self) -> int:
        return int(self.numbers.shape[0])

    @property
    def is_sparse(self) -> bool:
        return bool(sparse.issparse(self.numbers))

    def values(self, j: int) -> Array:
        """Return column j as a dense array: its numbers, or the indices of its words."""
        X = self.numbers
        if not self.is_sparse:
            return np.asarray(X[:, j])
        column = np.zeros(X.shape[0])
        filled = slice(X.indptr[j], X.indptr[j + 1])
        column[X.indices[filled]] = X.data[filled]
        return column

    def cells(self, j: int) -> list[Any]:
        """Return column j as a list: its numbers, or its words."""
        if j not in self.words:
            return list(self.values(j).tolist())
        return [self.words[j][code] for code in self.values(j).astype(int).tolist()]

    def title(self, j: int) -> str:
        """Return how a message names column j, such as "column 3 'age'"."""
        name = repr(self.names[j][:40]) if self.names[j] else ""
        number = "" if self.first is None else str(j + self.first)
        return " ".join(filter(None, [self.unit, number, name]))

    def flag(self, option: str, j: int) -> str:
        """Return the flag, or for a frame the keyword, that gives column j to an option."""
        if self.first is None:
            return f"{option}={self.names[j]!r}"
        return f"--{option} {j + self.first}"

    def find(self, column: str) -> list[int]:
        """Return the columns of this name, or else the one of this number; or raise InputError."""
        for spelling in (str, str.casefold):
            wanted = spelling(column.strip())
            if named := [j for j, name in enumerate(self.names) if spelling(name) == wanted]:
                return named
        start = 1 if self.first is None else self.first
        count = len(self.names)
        if column.strip().isdecimal() and start <= int(column) < start + count:
            return [int(column) - start]
        known = "".join(f", {name[:40]!r}" for name in self.names[:12] if name)
        raise InputError(
            f"there is no {self.unit} {column!r}; give 1 to {start + count - 1}{known}"
        )

    def find_all(self, columns: Sequence[str]) -> set[int]:
        """Return all the columns that a flag names. A text that is no name is split at commas."""
        found = set()
        for column in columns:
            for part in [column] if column in self.names else column.split(","):
                found.update(self.find(part))
        return found


def as_numbers(cells: Sequence[Any]) -> Array | None:
    """Return the cells as floats, or None if one is a word."""
    with contextlib.suppress(TypeError):
        if "_" in "".join(cells):  # Python would read the age group 18_24 as 1824
            return None
    with contextlib.suppress(ValueError, TypeError):
        return np.array(cells, dtype=float)
    return None


def numbers_and_words(
    columns: Sequence[Sequence[Any]], *, as_words: Container[int] = ()
) -> tuple[Array, dict[int, list[str]]]:
    """Return the `numbers` and `words` of a Table. The columns `as_words` are words in any case."""
    numbers = np.empty((len(columns[0]), len(columns)), order="F")
    words = {}
    for j, cells in enumerate(columns):
        if j not in as_words and (values := as_numbers(cells)) is not None:
            numbers[:, j] = values
            continue
        seen: dict[str, int] = {}
        numbers[:, j] = [seen.setdefault(str(cell), len(seen)) for cell in cells]
        words[j] = list(seen)
    return numbers, words


# The columns as features.


def encoded_features(
    table: Table, chosen: list[int], kept: set[int]
) -> tuple[DenseOrSparse, list[str]]:
    """Return the chosen columns as a matrix, and a note on each that is encoded as categories.

    A column of words that the user has `kept` is taken for categories, unless it spells numbers.
    """
    worded = [j for j in chosen if j in table.words]
    undeclared = [j for j in worded if j not in table.declared]
    numeric = [j for j in undeclared if all(map(is_number, table.words[j]))]
    blocks = _parsed_columns(table, numeric)
    notes = []
    for j in (j for j in worded if j not in blocks):
        words = table.words[j]
        if all(word.lower() in TRUTHS for word in words):
            blocks[j] = _mapped(table, j, np.array([TRUTHS[word.lower()] for word in words]))
        else:
            _require_categories(table, j, is_sure=j in kept or j in table.declared)
            blocks[j], note = _indicators(table, j)
            notes.append(note)
    if len(notes) > MOST_NAMED:
        notes[MOST_NAMED:] = [f"{len(notes) - MOST_NAMED:,} more: encoded likewise"]
    return _joined(table, chosen, blocks), notes


def _joined(table: Table, chosen: list[int], blocks: dict[int, DenseOrSparse]) -> DenseOrSparse:
    """Return the chosen columns side by side, with the `blocks` in place of those of words."""
    parts = []
    for is_encoded, run in groupby(chosen, key=lambda j: j in blocks):
        columns = list(run)
        parts += [blocks[j] for j in columns] if is_encoded else [_checked(table, columns)]
    encoded_width = sum(block.shape[1] for block in blocks.values())
    if table.is_sparse or encoded_width * table.samples > MAX_DENSE_ENTRIES:
        return sparse.hstack([sparse.csc_array(part) for part in parts]).tocsr()
    if len(parts) == 1:  # which saves a copy
        return dense(parts[0])
    return np.hstack([dense(part) for part in parts])


def _checked(table: Table, columns: list[int], X: DenseOrSparse = None) -> DenseOrSparse:
    """Return these columns, or X in their place, after refusing any missing or huge entry."""

    def advice(k: int) -> str:
        return f". Mend it, or give {table.flag('ignore', columns[k])}"

    X = table.numbers[:, columns] if X is None else X
    check_entries(X, table.place, lambda k: table.title(columns[k]), advice)
    return X


def _parsed_columns(table: Table, columns: list[int]) -> dict[int, DenseOrSparse]:
    """Return, by column, the numbers that these columns of words spell."""
    cells = [(j, word) for j in columns for word in table.words[j]]
    words = [word for _, word in cells]
    values = parsed_numbers(words, lambda k: _place(table, *cells[k]), table.commas_are_decimal)
    parts = np.split(values, np.cumsum([len(table.words[j]) for j in columns]))
    found = zip(columns, parts, strict=False)
    return {j: _checked(table, [j], _mapped(table, j, part)) for j, part in found}


def _mapped(table: Table, j: int, values: Array) -> DenseOrSparse:
    """Return column j with each of its words replaced by the value at that word's index."""
    column = values[table.values(j).astype(int), None]
    return sparse.csc_array(column) if table.is_sparse else column


def _require_categories(table: Table, j: int, *, is_sure: bool) -> None:
    """Raise InputError if a column of words has a gap, or does not look like categories.

    If the user or the file says that it holds categories, only "?" and "" are gaps.
    """
    words = table.words[j]
    marks = {"?", ""} if is_sure else MISSING - ({"-"} if "+" in words else set())
    if missing := [word for word in words if word.lower() in marks]:
        _refuse(table, j, missing[0], "a value is missing", may_keep=missing[0] not in ("?", ""))
    if is_sure:
        return
    texts = [word for word in words if not is_number(word)]
    quantities = sum(bool(QUANTITY.fullmatch(word)) for word in words)
    is_mixed = len(texts) < len(words) or 2 * quantities >= len(words)
    repeating = max(FEW_VALUES, table.samples // SAMPLES_PER_VALUE)
    if is_mixed or len(words) > min(table.samples - 1, repeating, MOST_VALUES):
        _refuse(table, j, texts[0], f"{texts[0][:40]!r} is not a number", may_keep=True)


def _refuse(table: Table, j: int, word: str, fault: str, *, may_keep: bool) -> NoReturn:
    """Raise InputError at the first sample with this word, and name the flags that would help."""
    count = len(table.words[j])
    keep = f", or {table.flag('keep', j)} to take its {counted(count, 'value')} as categories"
    advice = f"Mend it, or give {table.flag('ignore', j)}{keep if may_keep else ''}"
    raise InputError(f"{_place(table, j, word)}: {fault}. {advice}")


def _place(table: Table, j: int, word: str) -> str:
    """Return the place of the first sample that has this word in column j."""
    row = int(np.argmax(table.values(j) == table.words[j].index(word)))
    return f"{table.place(row)}, {table.title(j)}"


def _indicators(table: Table, j: int) -> tuple[DenseOrSparse, str]:
    """Return a column of categories as columns of 0 and 1, and a note that says so.

    Two values give one column, which is 1 for the later in order. More get a column each.
    """
    words = table.words[j]
    ordered = sorted(words, key=_order)
    places = {word: k for k, word in enumerate(ordered)}
    codes = np.array([places[word] for word in words])[table.values(j).astype(int)]
    rows = np.arange(len(codes))
    X = sparse.csc_array((np.ones(len(codes)), (rows, codes)), (len(codes), max(len(words), 2)))
    shown = ", ".join(repr(word[:20]) for word in ordered[:4]) + (", …" if ordered[4:] else "")
    if len(words) > 2:
        return X, f"{table.title(j)} is encoded as {len(words):,} columns, for {shown}"
    digits = "0 and 1" if len(words) == 2 else "0"
    return X[:, [1]], f"{table.title(j)} is encoded as {digits}, for {shown}"


def _order(word: str) -> tuple[float, str, str]:
    """Return a key that sorts numbers by size, then "-", then words whatever their case."""
    try:
        return float(word), "", word
    except ValueError:
        return np.inf, "" if word == "-" else word.casefold(), word
