"""A table of columns of numbers and of words, from any format, and how a user names a column."""

import contextlib
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse
from theory_checks._support.errors import InputError
from theory_checks.readers.dataset import Place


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
