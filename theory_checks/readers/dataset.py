"""A data set in two classes, and the checks on its labels and entries that all readers share."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted

Place: TypeAlias = Callable[[int], str]  # from a sample's row to its place, such as "line 7"
Advice: TypeAlias = Callable[[int | None], str]  # on labels, as `signed_labels` describes

SURE_LABEL_NAMES = ("label", "labels", "class", "classes", "target", "outcome", "diagnosis", "gnd")
LABEL_NAMES = (*SURE_LABEL_NAMES, "y")  # y is as often a coordinate
MISSING = {"", "?", "-", ".", "na", "n/a", "#n/a", "nan", "null"}  # in lower case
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


def signed_labels(
    labels: Sequence[object],
    name: str,
    place: Place,
    advice: Advice = lambda row: "" if row is None else TWO_CLASSES,
) -> Array:
    """Return two label values as −1 and +1, in sorted order. 1, +1 and 1.0 are one value.

    With any other number of values it raises InputError, which ends with `advice(row)`. That row
    has a value too many, or is None if there is only one value.
    """
    values = [_canonical(label) for label in labels]
    counts = Counter(values)
    if set(counts) == {"+", "-"}:
        return np.where(np.array(values) == "+", 1.0, -1.0)
    missing = [v for v in counts if v.lower() in MISSING and not (v == "-" and "+" in counts)]
    if missing and len(counts) - len(missing) <= 2:  # with more, it may be the wrong column
        raise InputError(f"{place(values.index(missing[0]))}: the label ({name}) is missing")
    if len(counts) == 1:
        fault = f"every label ({name}) is {values[0][:40]!r}, but two classes are needed"
        hint = advice(None)
        raise InputError(f"{fault}. {hint}" if hint else fault)
    if len(counts) > 2:
        first, second, third, *_ = (v for v, _ in counts.most_common() if v not in missing)
        row = values.index(third)
        raise InputError(
            f"the labels ({name}) take {len(counts) - len(missing)} values, but two classes are "
            f"needed: {place(row)} has {third[:40]!r}, besides {first[:40]!r} and "
            f"{second[:40]!r}. {advice(row)}"
        )
    return np.where(np.array(values) == max(counts), 1.0, -1.0)


def check_entries(
    X: DenseOrSparse,
    place: Place,
    column: Callable[[int], str],
    advice: Callable[[int], str] = lambda column: "",
) -> None:
    """Raise InputError at the first entry that is NaN, infinite or absurdly large.

    `place` names its row and `column` its column, and the message ends with `advice(column)`.
    """
    entries = X.data if sparse.issparse(X) else X
    if entries.size == 0 or -MAX_MAGNITUDE <= entries.min() <= entries.max() <= MAX_MAGNITUDE:
        return
    listed = sparse.coo_array(X)
    k = np.argmin(np.abs(listed.data) <= MAX_MAGNITUDE)
    value = listed.data[k]
    j = int(listed.col[k])
    fault = "a value is missing" if np.isnan(value) else f"{value:g} is beyond ±{MAX_MAGNITUDE:g}"
    raise InputError(f"{place(listed.row[k])}, {column(j)}: {fault}{advice(j)}")


def _canonical(label: object) -> str:
    """Return a label as text, with one spelling for each number."""
    text = (label.decode("latin-1") if isinstance(label, bytes) else str(label)).strip()
    text = "-" if text == "−" else text
    try:
        number = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        return text
    return repr(number + 0.0).removesuffix(".0")
