"""A table of columns of numbers and of words, from any format."""

import contextlib
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse
from theory_checks._support.errors import InputError
from theory_checks.readers.cells import is_number
from theory_checks.readers.dataset import MISSING, Place, gap_marks

TRUTHS = {"false": 0.0, "true": 1.0}
MOST_NAMED = 5  # columns that the notes name one by one; the others are only counted
MISSING_AMONG_NUMBERS = MISSING | {"none", "missing"}  # among words, these are categories


@dataclass
class Table:
    """The columns of a file or a frame, before any is known to be the label or a feature.

    If column j holds words, `words[j]` lists each once, and `numbers` has their indices there.
    """

    names: list[str]  # "" where a column has none; and empty where no flag can choose columns
    numbers: DenseOrSparse  # in CSC form, if it is sparse and has `names`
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

    def has_any(self, j: int, words: Collection[str]) -> NDArray[np.bool_]:
        """Return whether each sample has one of these words in column j."""
        return np.isin(self.values(j), [k for k, word in enumerate(self.words[j]) if word in words])

    def first_row(self, j: int, word: str) -> int:
        return int(self.has_any(j, {word}).argmax())

    def filled(self, j: int) -> Array:
        """Return the `values` of column j, without its gaps."""
        values = self.values(j)
        is_gap = self.has_any(j, gap_marks(self.words[j])) if j in self.words else np.isnan(values)
        return values[~is_gap]

    def spells_numbers(self, j: int) -> bool:
        """Return whether each word of column j is a number or a gap."""
        return all(is_number(word) or word.lower() in MISSING for word in self.words[j])

    def of_rows(self, rows: NDArray[np.intp]) -> "Table":
        """Return the table of these rows alone, whose places stay those in the file."""
        part = replace(self, numbers=self.numbers[rows], place=lambda row: self.place(rows[row]))
        part.drop_unused_words()
        return part

    def drop_unused_words(self) -> None:
        """Keep only the words that some sample has, and renumber the columns. 0 stays 0."""
        X, kept = self.numbers, {}
        for j, words in self.words.items():
            used = np.unique(self.values(j)).astype(int)
            codes = X.data[X.indptr[j] : X.indptr[j + 1]] if self.is_sparse else X[:, j]
            codes[:] = np.searchsorted(used, codes)
            kept[j] = [words[k] for k in used]
        self.words = kept

    def parse_gappy_numbers(self, keep: Sequence[str]) -> None:
        """Turn the columns of plain numbers and gaps into numbers and NaN, but none to `keep`."""
        for j in self.words.keys() - self.find_all(keep) - self.declared:
            words = self.words[j]
            values = as_numbers(["nan" if w.lower() in MISSING_AMONG_NUMBERS else w for w in words])
            # With one number, "none" may be the other of two categories.
            if values is not None and 1 < np.count_nonzero(~np.isnan(values)) < len(words):
                self.numbers[:, j] = values[self.values(j).astype(int)]
                del self.words[j]

    def title(self, j: int) -> str:
        """Return how a message names column j, such as "column 3 'age'"."""
        name = repr(self.names[j][:40]) if self.names and self.names[j] else ""
        number = "" if self.first is None else str(j + self.first)
        return " ".join(filter(None, [self.unit, number, name]))

    def spelled(self, columns: Iterable[int]) -> tuple[str, ...]:
        """Return the texts by which `find` finds these columns: numbers, or in a frame names."""
        if self.first is None:
            return tuple(self.names[j] for j in sorted(columns))
        names, texts = set(self.names), []
        for j in sorted(columns):
            text = str(j + self.first)
            while text in names and self.find(text) != [j]:  # as under the header 0, 1, 2, …
                text = f"0{text}"
            texts.append(text)
        return tuple(texts)

    def flag(self, option: str, j: int) -> str:
        """Return the flag, or for a frame the keyword, that gives column j to an option."""
        (text,) = self.spelled([j])
        return f"{option}={text!r}" if self.first is None else f"--{option} {text}"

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
            for part in [column] if column in self.names else filter(None, column.split(",")):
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
