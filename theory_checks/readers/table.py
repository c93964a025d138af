"""Columns of numbers and of words, from any format, and how a user points at one."""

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
    """A column of words has in `numbers` the place of each among its `words`."""

    names: list[str]
    numbers: DenseOrSparse  # if sparse, by column
    words: dict[int, list[str]]
    place: Place
    declared: frozenset[int] = frozenset()  # as categorical, by the file
    first: int | None = 1  # the first column's number: 0 for row names, and None in a frame
    notes: list[str] = field(default_factory=list)
    commas_are_decimal: bool = False
    unit: str = "column"

    def values(self, j: int) -> Array:
        X = self.numbers
        if not sparse.issparse(X):
            return np.asarray(X[:, j])
        column, filled = np.zeros(X.shape[0]), slice(X.indptr[j], X.indptr[j + 1])
        column[X.indices[filled]] = X.data[filled]
        return column

    def cells(self, j: int) -> list[Any]:
        if j not in self.words:
            return list(self.values(j).tolist())
        return [self.words[j][code] for code in self.values(j).astype(int).tolist()]

    def title(self, j: int) -> str:
        name = repr(self.names[j][:40]) if self.names[j] else ""
        number = "" if self.first is None else str(j + self.first)
        return " ".join(filter(None, [self.unit, number, name]))

    def flag(self, option: str, j: int) -> str:
        if self.first is None:
            return f"{option}={self.names[j]!r}"
        return f"--{option} {j + self.first}"

    def find(self, column: str) -> list[int]:
        """By its name; or else by its number."""
        for same in (str, str.casefold):
            if named := [
                j for j, name in enumerate(self.names) if same(name) == same(column.strip())
            ]:
                return named
        start, count = 1 if self.first is None else self.first, len(self.names)
        if column.strip().isdecimal() and start <= int(column) < start + count:
            return [int(column) - start]
        known = "".join(f", {name[:40]!r}" for name in self.names[:12] if name)
        raise InputError(
            f"there is no {self.unit} {column!r}; give 1 to {start + count - 1}{known}"
        )

    def find_all(self, columns: Sequence[str]) -> set[int]:
        """Each may be a list with commas, unless it is a name."""
        parts = (part for c in columns for part in ([c] if c in self.names else c.split(",")))
        return {j for part in parts for j in self.find(part)}


def as_numbers(cells: Sequence[Any]) -> Array | None:
    """None if one is a word. Python would read the age group 18_24 as 1824."""
    with contextlib.suppress(TypeError):
        if "_" in "".join(cells):
            return None
    with contextlib.suppress(ValueError, TypeError):
        return np.array(cells, dtype=float)
    return None


def coded(
    columns: Sequence[Sequence[Any]], *, as_words: Container[int] = ()
) -> tuple[Array, dict[int, list[str]]]:
    """The `numbers` and `words` of a Table."""
    numbers, words = np.empty((len(columns[0]), len(columns)), order="F"), {}
    for j, cells in enumerate(columns):
        if j not in as_words and (values := as_numbers(cells)) is not None:
            numbers[:, j] = values
            continue
        seen: dict[str, int] = {}
        numbers[:, j] = [seen.setdefault(str(cell), len(seen)) for cell in cells]
        words[j] = list(seen)
    return numbers, words
