"""Columns as features: numbers as they are, and categories as columns of 0 and 1."""

import re
from itertools import groupby
from typing import NoReturn

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.cells import is_number, spelled
from theory_checks.readers.dataset import MISSING, check_entries
from theory_checks.readers.table import Table

TRUTHS = {"false": 0.0, "true": 1.0}
FEW_VALUES, MOST_VALUES = 10, 1000  # of a category; between them, five samples to a value
MAX_DENSE_ENTRIES = 25_000_000  # of the encoded columns
MOST_SAID = 5  # columns that a note names
# Amounts, dates and times may repeat, but are no categories.
QUANTITY = re.compile(
    r"[(<>~]? ?[-+−]?[$€£¥]? ?[-+−]?\.?\d[\d.,' ]*(?!st|nd|rd|th)([%$€£¥)]|[^\W\d]{1,4})?"
    r"|\d{1,4}([-/.])\d{1,2}\2\d{1,4}([ T].*)?|\d+:\d\d.*|[-+]?inf(inity)?|#\w.*[!?]",
    re.IGNORECASE,
)


def encoded(table: Table, chosen: list[int], kept: set[int]) -> tuple[DenseOrSparse, list[str]]:
    """Those that are `kept` are categories, unless they are numbers."""
    worded = [j for j in chosen if j in table.words]
    numbers = [j for j in worded if j not in table.declared and _are_numbers(table.words[j])]
    blocks: dict[int, DenseOrSparse] = _spelled(table, numbers)
    notes = []
    for j in (j for j in worded if j not in blocks):
        words = table.words[j]
        if all(word.lower() in TRUTHS for word in words):
            blocks[j] = _looked_up(table, j, np.array([TRUTHS[word.lower()] for word in words]))
        else:
            _require_categories(table, j, is_sure=j in kept or j in table.declared)
            blocks[j], note = _indicators(table, j)
            notes.append(note)
    if notes[MOST_SAID:]:
        notes[MOST_SAID:] = [f"{len(notes) - MOST_SAID:,} more: encoded likewise"]

    parts = []
    for is_worded, run in groupby(chosen, key=blocks.__contains__):
        columns = list(run)
        parts += [blocks[j] for j in columns] if is_worded else [_checked(table, columns)]
    width = sum(block.shape[1] for block in blocks.values())
    if sparse.issparse(table.numbers) or width * table.numbers.shape[0] > MAX_DENSE_ENTRIES:
        return sparse.hstack([sparse.csc_array(part) for part in parts]).tocsr(), notes
    return (np.hstack([*map(dense, parts)]) if parts[1:] else dense(parts[0])), notes


def _checked(table: Table, columns: list[int], X: DenseOrSparse = None) -> DenseOrSparse:
    def mend(k: int) -> str:
        return f". Mend it, or give {table.flag('ignore', columns[k])}"

    X = table.numbers[:, columns] if X is None else X
    check_entries(X, table.place, lambda k: table.title(columns[k]), mend)
    return X


def _are_numbers(words: list[str]) -> bool:
    return all(map(is_number, words))


def _spelled(table: Table, columns: list[int]) -> dict[int, DenseOrSparse]:
    cells = [(j, word) for j in columns for word in table.words[j]]
    words = [word for _, word in cells]
    values = spelled(words, lambda k: _place(table, *cells[k]), table.commas_are_decimal)
    parts = np.split(values, np.cumsum([len(table.words[j]) for j in columns]))
    found = zip(columns, parts, strict=False)
    return {j: _checked(table, [j], _looked_up(table, j, part)) for j, part in found}


def _looked_up(table: Table, j: int, values: Array) -> DenseOrSparse:
    column = values[table.values(j).astype(int), None]
    return sparse.csc_array(column) if sparse.issparse(table.numbers) else column


def _require_categories(table: Table, j: int, *, is_sure: bool) -> None:
    words, count = table.words[j], table.numbers.shape[0]
    marks = {"?", ""} if is_sure else MISSING - ({"-"} if "+" in words else set())
    if missing := [word for word in words if word.lower() in marks]:
        _refuse(table, j, missing[0], "a value is missing", may_keep=missing[0] not in ("?", ""))
    if is_sure:
        return
    texts = [word for word in words if not is_number(word)]
    quantities = sum(bool(QUANTITY.fullmatch(word)) for word in words)
    is_mixed = len(texts) < len(words) or 2 * quantities >= len(words)
    if is_mixed or len(words) > min(count - 1, max(FEW_VALUES, count // 5), MOST_VALUES):
        _refuse(table, j, texts[0], f"{texts[0][:40]!r} is not a number", may_keep=True)


def _refuse(table: Table, j: int, word: str, fault: str, *, may_keep: bool) -> NoReturn:
    count = len(table.words[j])
    keep = f", or {table.flag('keep', j)} to take its {counted(count, 'value')} as categories"
    mend = f"Mend it, or give {table.flag('ignore', j)}{keep if may_keep else ''}"
    raise InputError(f"{_place(table, j, word)}: {fault}. {mend}")


def _place(table: Table, j: int, word: str) -> str:
    row = int(np.argmax(table.values(j) == table.words[j].index(word)))
    return f"{table.place(row)}, {table.title(j)}"


def _indicators(table: Table, j: int) -> tuple[DenseOrSparse, str]:
    """Of two values, the later in order is 1. More than two get a column each."""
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
    try:
        return float(word), "", word
    except ValueError:
        return np.inf, "" if word == "-" else word.casefold(), word
