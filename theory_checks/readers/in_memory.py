"""Read a data set from Python: a caller's arrays or frames, or one that scikit-learn ships."""

import contextlib
import hashlib
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import InputError
from theory_checks.readers.advice import Mend, Refusal, advised
from theory_checks.readers.array_files import require_sound_indices
from theory_checks.readers.assembly import assembled
from theory_checks.readers.column_roles import with_features
from theory_checks.readers.dataset import MISSING, Dataset
from theory_checks.readers.faults import titles
from theory_checks.readers.labels import Labels
from theory_checks.readers.reading import AS_GUESSED, Reading
from theory_checks.readers.table import Table, numbers_and_words

# For each of scikit-learn's sets, its file and how many lines of header that has.
BUNDLED = {"breast_cancer": ("breast_cancer.csv", 1), "digits": ("digits.csv.gz", 0)}


def from_python(X: Any, y: Any, reading: Reading = AS_GUESSED) -> Dataset:
    """Return the data set with features X. `y` holds the labels, or names their column in X."""
    if hasattr(X, "collect"):
        raise InputError("X is a lazy frame; pass X.collect()")
    source = "y"
    columns = list(getattr(X, "columns", ()))
    if isinstance(y, str | int):
        if columns.count(y) != 1:
            raise InputError(f"y is {y!r}, but X has {columns.count(y)} columns of that name")
        # Each name is listed once, since a frame gives all the columns that share it.
        others = [name for name in dict.fromkeys(columns) if name != y]
        source = f"column {y!r}"
        X, y = X[others], X[y]
    reading.require_only(("ignore", "keep") if columns else (), "the data is no file")
    if columns:
        table = _table_of_frame(X, reading)
    else:
        table = Table([], _features_of_array(X), {}, _place, first=0)
    cells = _filled(y) if np.ma.is_masked(y) else np.asarray(y, dtype=object)
    if cells.shape not in ((table.samples,), (table.samples, 1)):
        shapes = f"X has shape {table.numbers.shape} and y has shape {cells.shape}"
        raise InputError(f"need one label for each row of X, but {shapes}")
    labels = Labels.of(source, ("" if _is_absent(cell) else cell for cell in cells.ravel()))

    def attempt(tried: Reading) -> Dataset:
        if columns:
            _require_no_times(X, table, tried)
            return with_features(table, labels, tried)
        if tried.missing != "drop" and (np.ma.is_masked(X) or np.ma.is_masked(y)):
            drop = Mend({"missing": "drop"})
            raise Refusal("masked entries are missing values", [drop], "Fill them in")
        found = assembled(table, labels, tried)
        return replace(found, notes=(f"the label is {source}", *found.notes))

    return advised(attempt, reading, as_keywords=True)


def digest(data: Dataset) -> str:
    """Return a hash of the features and the labels, which tells this data from any other."""
    X = data.X
    parts = (X.data, X.indices, X.indptr) if sparse.issparse(X) else (X,)
    found = hashlib.blake2b(repr(X.shape).encode(), digest_size=16)
    for part in (*parts, data.y):
        found.update(np.ascontiguousarray(part).data)
    return found.hexdigest()


def samples_and_classes(name: str) -> tuple[Array, Array]:
    """Return the features and the classes of one of scikit-learn's data sets.

    Its file is read directly if it is in the usual place, since the import takes a second.
    """
    file, header_lines = BUNDLED[name]
    spec = find_spec("sklearn")
    path = Path(spec.origin if spec and spec.origin else "").parent / "datasets" / "data" / file
    if path.is_file():
        table = np.loadtxt(path, delimiter=",", skiprows=header_lines)
        return np.ascontiguousarray(table[:, :-1]), table[:, -1]
    from sklearn import datasets

    X, classes = getattr(datasets, f"load_{name}")(return_X_y=True)
    return X, classes


def _place(row: int) -> str:
    return f"row {row}"


def _table_of_frame(X: Any, reading: Reading) -> Table:
    """Return a frame as a table, whose columns are then read as those of a file are."""
    names = [str(name) for name in X.columns]
    cells = np.asarray(X)
    _require_samples_by_features(cells)
    declared = frozenset(_columns_of_kind(X, "categor", "enum"))
    table = Table(names, cells, {}, _place, declared, first=None)
    if cells.dtype.kind == "c":
        raise InputError(f"X must hold real numbers, but its type is {cells.dtype}")
    if cells.dtype.kind in "biuf" and not declared:
        table.numbers = dense(cells)
    else:
        columns = [[_blank_if_missing(cell) for cell in column] for column in cells.T]
        table.numbers, table.words = numbers_and_words(columns, as_words=declared)
        table.parse_gappy_numbers(reading.keep)
    return table


def _require_samples_by_features(X: Any) -> None:
    if X.ndim != 2 or 0 in X.shape:
        raise InputError(f"X must be samples × features, but has shape {X.shape}")


def _columns_of_kind(X: Any, *prefixes: str) -> set[int]:
    """Return the columns of a frame whose type's name begins with one of these."""
    kinds = getattr(X, "dtypes", ())
    return {j for j, kind in enumerate(kinds) if str(kind).lower().startswith(prefixes)}


def _require_no_times(X: Any, table: Table, reading: Reading) -> None:
    times = _columns_of_kind(X, "date", "time", "duration") - table.find_all(reading.ignore)
    if times:
        raise Refusal(
            f"{titles(table, sorted(times))} {'holds' if len(times) == 1 else 'hold'} times",
            [Mend({"ignore": table.spelled(times)})],
            "Turn them into numbers of about size 1",
        )


def _features_of_array(X: Any) -> DenseOrSparse:
    """Return an array or a sparse matrix in floats, or raise InputError at what is no number."""
    require_sound_indices(X, "X")
    try:
        table = X if sparse.issparse(X) else _filled(X) if np.ma.is_masked(X) else np.asarray(X)
    except ValueError as error:
        raise InputError(f"X is not a table of numbers: {error}") from None
    _require_samples_by_features(table)
    if table.dtype.kind in "biuf":
        return sparse.csr_array(table, dtype=float) if sparse.issparse(table) else dense(table)
    if table.dtype.kind not in "OUS":
        raise InputError(f"X must hold real numbers, but its type is {table.dtype}")
    with contextlib.suppress(TypeError, ValueError):
        return dense(table.astype(float))
    numbers = np.empty(table.shape)
    for (row, j), cell in np.ndenumerate(table):
        try:
            is_gap = _is_absent(cell) or str(cell).lower() in MISSING
            numbers[row, j] = np.nan if is_gap else cell
        except (TypeError, ValueError):
            raise InputError(f"row {row}, column {j}: {str(cell)[:40]!r} is not a number") from None
    return numbers


def _filled(masked: Any) -> Any:
    """Return a masked array with NaN for its masked entries."""
    return masked.astype(float if masked.dtype.kind in "biuf" else object).filled(np.nan)


def _blank_if_missing(cell: Any) -> Any:
    return "" if _is_absent(cell) or cell != cell else cell  # only NaN differs from itself


def _is_absent(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType"  # pandas's NA
