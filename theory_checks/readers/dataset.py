"""A two-class data set, and its preparation as in Section 5 of the paper."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted

Place: TypeAlias = Callable[[int], str]  # where a sample stands in its file

LABEL_NAMES = ("label", "labels", "class", "classes", "target", "outcome", "diagnosis", "gnd", "y")
MISSING = {"", "?", "-", ".", "na", "n/a", "#n/a", "nan", "null"}
TWO_CLASSES = "Keep the samples of two classes, or merge classes"
SPARSE_BELOW = 0.1  # share of non-zeros under which sparse products are the quicker ones
MAX_MAGNITUDE = 1e100  # sums of squares must not overflow


@dataclass(frozen=True)
class Dataset:
    """Samples × features, labels of ±1, and notes on every choice made in reading them."""

    X: DenseOrSparse
    y: Array
    notes: tuple[str, ...] = ()

    def prepared(self) -> "Dataset":
        """Without empty features and with an intercept, stored as its density suggests."""
        samples = len(self.y)
        if sparse.issparse(self.X):
            X = sparse.csr_array(self.X, dtype=float, copy=True)
            X.eliminate_zeros()
            used = np.zeros(X.shape[1], dtype=bool)
            used[X.indices] = True
            indices = used.cumsum(dtype=X.indices.dtype)[X.indices] - 1
            X = sparse.csr_array((X.data, indices, X.indptr), (samples, int(used.sum())))
            filled = X.nnz
        else:
            X = dense(self.X)[:, self.X.any(axis=0)]
            filled = np.count_nonzero(X)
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


def signs(
    labels: Sequence[object],
    name: str,
    place: Place,
    mend: Callable[[int], str] = lambda row: TWO_CLASSES,
) -> Array:
    """Any two label values as ∓1, in sorted order; 1, +1 and 1.0 are one value.

    `mend` says what to do if there are not two, given a row with a value too many.
    """
    values = [_canonical(label) for label in labels]
    counts = Counter(values)
    if set(counts) == {"+", "-"}:
        return np.where(np.array(values) == "+", 1.0, -1.0)
    missing = [v for v in counts if v.lower() in MISSING and not (v == "-" and "+" in counts)]
    if missing and len(counts) - len(missing) <= 2:  # with more, it may be the wrong column
        raise InputError(f"{place(values.index(missing[0]))}: the label ({name}) is missing")
    if len(counts) == 1:
        advice = mend(-1).removeprefix(TWO_CLASSES)  # merging would not help
        raise InputError(
            f"every label ({name}) is {values[0][:40]!r}, but two classes are needed"
            f"{'. ' if advice[:1].isalpha() else ''}{advice}"
        )
    if len(counts) > 2:
        first, second, third, *_ = (v for v, _ in counts.most_common() if v not in missing)
        row = values.index(third)
        raise InputError(
            f"the labels ({name}) take {len(counts) - len(missing)} values, but two classes are "
            f"needed: {place(row)} has {third[:40]!r}, besides {first[:40]!r} and "
            f"{second[:40]!r}. {mend(row)}"
        )
    return np.where(np.array(values) == max(counts), 1.0, -1.0)


def check_entries(
    X: DenseOrSparse,
    place: Place,
    column: Callable[[int], str],
    mend: Callable[[int], str] = lambda column: "",
) -> None:
    """Refuse the first entry that is NaN, infinite or absurdly large."""
    entries = X.data if sparse.issparse(X) else X
    if entries.size == 0 or -MAX_MAGNITUDE <= entries.min() <= entries.max() <= MAX_MAGNITUDE:
        return
    listed = sparse.coo_array(X)
    k = np.argmin(np.abs(listed.data) <= MAX_MAGNITUDE)
    value, j = listed.data[k], int(listed.col[k])
    fault = "a value is missing" if np.isnan(value) else f"{value:g} is beyond ±{MAX_MAGNITUDE:g}"
    raise InputError(f"{place(listed.row[k])}, {column(j)}: {fault}{mend(j)}")


def _canonical(label: object) -> str:
    text = (label.decode("latin-1") if isinstance(label, bytes) else str(label)).strip()
    text = "-" if text == "−" else text
    try:
        number = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        return text
    return repr(number + 0.0).removesuffix(".0")
