"""A data set in two classes, and the checks on entries that all readers share."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted

Place: TypeAlias = Callable[[int], str]  # from a sample's row to its place, such as "line 7"

SURE_LABEL_NAMES = ("label", "labels", "class", "classes", "target", "outcome", "diagnosis", "gnd")
LABEL_NAMES = (*SURE_LABEL_NAMES, "y")  # y is as often a coordinate
# In lower case. pandas prints <NA>, MySQL writes \N, and SPSS #NULL!.
MISSING = {"", "?", "-", ".", "na", "n/a", "#n/a", "nan", "-nan", "null", "<na>", r"\n", "#null!"}
SPARSE_BELOW = 0.1  # share of non-zeros under which sparse products are the quicker ones
MAX_MAGNITUDE = 1e100  # sums of squares must not overflow


@dataclass(frozen=True)
class Dataset:
    """Samples × features, labels of ±1, and notes on every choice made in reading them."""

    X: DenseOrSparse
    y: Array
    notes: tuple[str, ...] = ()

    def prepared(self) -> "Dataset":
        """Return the data without empty features and with an intercept, sparse if that pays."""
        samples = len(self.y)
        X = _without_empty_columns(self.X)
        filled = X.nnz if sparse.issparse(X) else np.count_nonzero(X)
        if filled == 0:
            raise InputError("every feature is 0 in every sample")
        others = " besides empty ones" if X.shape[1] < self.X.shape[1] else ""
        note = f"it has {counted(X.shape[1], 'feature')}{others}, and an intercept is added"
        ones = np.ones((samples, 1))
        if filled < SPARSE_BELOW * samples * X.shape[1]:
            X = sparse.hstack([sparse.csr_array(X), sparse.csr_array(ones)], format="csr")
        else:
            X = np.ascontiguousarray(np.hstack([dense(X), ones]))
        return Dataset(X, self.y, (*self.notes, note))


def _without_empty_columns(X: DenseOrSparse) -> DenseOrSparse:
    if not sparse.issparse(X):
        return dense(X)[:, X.any(axis=0)]
    X = sparse.csr_array(X, dtype=float, copy=True)
    X.eliminate_zeros()
    is_used = np.zeros(X.shape[1], dtype=bool)
    is_used[X.indices] = True
    indices = is_used.cumsum(dtype=X.indices.dtype)[X.indices] - 1
    return sparse.csr_array((X.data, indices, X.indptr), (X.shape[0], int(is_used.sum())))


def gap_marks(words: Collection[str], are_categories: bool = False) -> set[str]:
    """Return those of a column's words that mark a gap. Few do where all `are_categories`."""
    marks = {"?", ""} if are_categories else MISSING - ({"-"} if "+" in words else set())
    return {word for word in words if word.lower() in marks}


def bad_entries(
    X: DenseOrSparse, columns: list[int] | None = None
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """Return the rows, columns and values of the entries that are NaN or absurdly large.

    They come column by column, from these `columns` or from all.
    """
    entries = X.data if sparse.issparse(X) else X
    if entries.size == 0 or -MAX_MAGNITUDE <= entries.min() <= entries.max() <= MAX_MAGNITUDE:
        return np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)
    is_bad = ~((entries >= -MAX_MAGNITUDE) & (entries <= MAX_MAGNITUDE))
    rows, at = (axis[is_bad] for axis in X.tocoo().coords) if X is not entries else is_bad.nonzero()
    order = np.lexsort((rows, at))
    order = order if columns is None else order[np.isin(at[order], columns)]
    return rows[order], at[order], entries[is_bad][order]


def too_large(value: float) -> str:
    return f"{value:g} is beyond ±{MAX_MAGNITUDE:g}"


def check_entries(X: DenseOrSparse, place: Callable[[int, int], str]) -> None:
    """Raise InputError at the first entry that is NaN or absurdly large, with its `place`."""
    rows, columns, values = bad_entries(X)
    if rows.size:
        k = rows.argmin()
        fault = "a value is missing" if np.isnan(values[k]) else too_large(values[k])
        raise InputError(f"{place(rows[k], columns[k])}: {fault}")
