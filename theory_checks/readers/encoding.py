"""Turn a table's columns into features: numbers stay, and categories become columns of 0 and 1."""

from itertools import groupby

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks.readers.cells import is_number, parsed_numbers
from theory_checks.readers.dataset import check_entries
from theory_checks.readers.table import MOST_NAMED, TRUTHS, Table

MAX_DENSE_ENTRIES = 25_000_000  # of the encoded columns: 200 MB, beyond which they are kept sparse


def encoded_features(
    table: Table, chosen: list[int] | None, decimal: str | None
) -> tuple[DenseOrSparse, list[str]]:
    """Return the chosen columns, or all, as a matrix, and notes on how words were read.

    The columns have no gaps. Those of words are categories, unless they spell numbers.
    """
    if chosen is None:
        return table.numbers.tocsr() if table.is_sparse else table.numbers, []
    worded = [j for j in chosen if j in table.words]
    numeric = [j for j in worded if j not in table.declared]
    numeric = [j for j in numeric if all(map(is_number, table.words[j]))]
    blocks, on_commas = _parsed_columns(table, numeric, decimal)
    notes = []
    for j in (j for j in worded if j not in blocks):
        words = table.words[j]
        if all(word.lower() in TRUTHS for word in words):
            blocks[j] = _mapped(table, j, np.array([TRUTHS[word.lower()] for word in words]))
        else:
            blocks[j], note = _indicators(table, j)
            notes.append(note)
    if len(notes) > MOST_NAMED:
        notes[MOST_NAMED:] = [f"{len(notes) - MOST_NAMED:,} more: encoded likewise"]
    return _joined(table, chosen, blocks), [*on_commas, *notes]


def _joined(table: Table, chosen: list[int], blocks: dict[int, DenseOrSparse]) -> DenseOrSparse:
    """Return the chosen columns side by side, with the `blocks` in place of those of words."""
    parts = []
    for is_encoded, run in groupby(chosen, key=lambda j: j in blocks):
        columns = list(run)
        parts += [blocks[j] for j in columns] if is_encoded else [table.numbers[:, columns]]
    encoded_width = sum(block.shape[1] for block in blocks.values())
    if table.is_sparse or encoded_width * table.samples > MAX_DENSE_ENTRIES:
        return sparse.hstack([sparse.csc_array(part) for part in parts]).tocsr()
    if len(parts) == 1:  # which saves a copy
        return dense(parts[0])
    return np.hstack([dense(part) for part in parts])


def _parsed_columns(
    table: Table, columns: list[int], decimal: str | None
) -> tuple[dict[int, DenseOrSparse], list[str]]:
    """Return, by column, the numbers that these columns of words spell, and a note on any guess."""
    cells = [(j, word) for j in columns for word in table.words[j]]

    def place(k: int) -> str:
        j, word = cells[k]
        return f"{table.place(table.first_row(j, word))}, {table.title(j)}"

    words = [word for _, word in cells]
    values, guess = parsed_numbers(words, place, table.commas_are_decimal, decimal)
    check_entries(values[:, None], lambda k, _: place(k))
    parts = np.split(values, np.cumsum([len(table.words[j]) for j in columns]))
    blocks = {j: _mapped(table, j, part) for j, part in zip(columns, parts, strict=False)}
    return blocks, [f"{guess} (or give --decimal point)"] if guess else []


def _mapped(table: Table, j: int, values: Array) -> DenseOrSparse:
    """Return column j with each of its words replaced by the value at that word's index."""
    column = values[table.values(j).astype(int), None]
    return sparse.csc_array(column) if table.is_sparse else column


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
