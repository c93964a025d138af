"""Read a Hessian from a file or from Python, and check that it is symmetric and semidefinite."""

import contextlib
import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, sparse

from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, dense
from theory_checks._support.defaults import RACE_DIMS
from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.array_files import arrays_in, require_sound_indices
from theory_checks.readers.cells import (
    NUMBER,
    SNIFFED_ROWS,
    SPREADSHEET_ERROR,
    Row,
    cut_to_width,
    parsed_numbers,
    rows_of,
    text_and_delimiter,
    usual_width,
    with_usual_exponents,
)
from theory_checks.readers.dataset import MISSING, SPARSE_BELOW, check_entries
from theory_checks.readers.mat_npz import choose_array
from theory_checks.readers.matrix_market import is_market, read_market
from theory_checks.readers.unpacking import content_of, decoded, naming_faults

MAX_ORDER = RACE_DIMS[1]  # the largest that a race takes
MAX_DENSE_ORDER = 5000  # 200 MB, and checking it takes a few copies
MAX_TABLE_ORDER = 2000  # of delimited text, where each cell takes about 70 bytes on its way
MAX_ENTRIES = 25_000_000  # of a sparse Hessian: as many as the largest dense one has
MAX_CLIPPED_ORDER = 2000  # up to which all eigenvalues are found in seconds, to clip them at 0
ROUNDED = 1e-4  # of the largest entry or eigenvalue: what five digits or float32 may be off by
USUAL_NAMES = ("h", "hessian", "hess", "a", "matrix")
COMMENT = re.compile(rf"^[ \t]*(?!{SPREADSHEET_ERROR.pattern})(#|%|```).*", re.MULTILINE)


def read_hessian(path: Path) -> tuple[DenseOrSparse, list[str]]:
    """Return the Hessian in a .npy, .npz, .mat, Matrix Market or CSV file, and notes on it."""
    with naming_faults(path):
        matrix, guess = _matrix_in(*content_of(path))
        H, notes = from_python(matrix)
    return H, [f"In the table, {guess}.", *notes] if guess else notes


def _matrix_in(content: bytes, name: str) -> tuple[Any, str]:
    """Return the matrix in a file's content, whatever its format, and any guess at its commas."""
    if (arrays := arrays_in(content, name)) is not None:
        return _square_among(arrays), ""
    text = with_usual_exponents(decoded(content))
    return (read_market(text, _require_size), "") if is_market(text) else _read_square(text)


def _square_among(arrays: dict[str, Any]) -> Any:
    """Return the one square array, or the one with a usual name. A 1 × 1 array comes last."""
    if len(arrays) == 1:
        return next(iter(arrays.values()))
    square = [name for name, M in arrays.items() if M.ndim == 2 and M.shape[0] == M.shape[1]]
    square = [name for name in square if arrays[name].shape != (1, 1)] or square
    return arrays[choose_array("the Hessian, which is square", square, USUAL_NAMES, arrays)]


def _read_square(text: str) -> tuple[Array, str]:
    """Return the square matrix in delimited text and any guess at its commas, or raise InputError.

    It may have titles, a header and row names. Numbers are taken for a header or for row names
    only if they are indices, and the rest is square.
    """
    text, delimiter = text_and_delimiter(COMMENT.sub("", text))
    first = rows_of(text, delimiter, SNIFFED_ROWS)
    if not first:
        raise InputError("found no table")
    width = usual_width(first)
    if width > MAX_TABLE_ORDER + 1:
        raise InputError(
            f"a table may have {MAX_TABLE_ORDER:,} columns, not {width:,}; save it as .npy"
        )
    rows = rows_of(text, delimiter, width + 2 * SNIFFED_ROWS)
    rows = list(dropwhile(lambda row: not any(map(_is_value, row.cells)), rows))
    if not rows:
        raise InputError("found no row of numbers")
    for has_header, has_names in ((True, True), (False, False), (True, False), (False, True)):
        data_rows = rows[1:] if has_header else rows
        columns = range(1 if has_names else 0, width)
        header = [cell for cell in rows[0].cells if _is_value(cell)]
        names = [row.cells[0] for row in data_rows if _is_value(row.cells[0])]
        fits_header = not has_header or _are_indices(header, len(data_rows))
        fits_names = not (has_names and names) or _are_indices(names, len(data_rows))
        if len(data_rows) == len(columns) > 0 and fits_header and fits_names:
            return _numbers([cut_to_width(row, width) for row in data_rows], columns, delimiter)
    count = counted(len(rows), "row")
    if len(rows) > width + SNIFFED_ROWS:  # the rest may not have been read
        count = f"at least {count}"
    raise InputError(
        f"a Hessian is square, but this table has {count} of {counted(width, 'value')}"
    )


def _is_value(cell: str) -> bool:
    """Return whether a cell is a number, or a mark that stands in for one."""
    is_mark = cell.startswith("#") or cell.lower() in {*MISSING, "inf", "-inf"} - {""}
    return is_mark or bool(NUMBER.fullmatch(cell))


def _are_indices(cells: list[str], length: int) -> bool:
    """Return whether the cells count from 0 or 1, and there are `length` of them."""
    return any(cells == [str(first + j) for j in range(length)] for first in (0, 1))


def _numbers(rows: list[Row], columns: range, delimiter: str) -> tuple[Array, str]:
    with contextlib.suppress(ValueError):
        return np.array([row.cells[columns.start :] for row in rows], dtype=float), ""

    def place(k: int) -> str:
        i, j = divmod(k, len(columns))
        return f"line {rows[i].line}, column {columns[j] + 1}"

    cells = [row.cells[j] for row in rows for j in columns]
    values, guess = parsed_numbers(cells, place, commas_are_decimal=delimiter == ";")
    return values.reshape(len(rows), -1), guess


def _require_size(shape: tuple[int, ...], entries: int | None) -> None:
    """Raise InputError unless the matrix is square and within the limits.

    `entries` counts the non-zeros of a sparse matrix, and is None for a dense one.
    """
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"a Hessian is a square matrix, but this has shape {shape}")
    if entries is None and shape[0] > MAX_DENSE_ORDER:
        raise InputError(
            f"a dense Hessian may have order {MAX_DENSE_ORDER:,} at most, not {shape[0]:,}"
        )
    if shape[0] > MAX_ORDER or (entries or 0) > MAX_ENTRIES:
        raise InputError(
            f"a sparse Hessian may have order {MAX_ORDER:,} and {MAX_ENTRIES:,} entries at most"
        )


def from_python(H: Any) -> tuple[DenseOrSparse, list[str]]:
    """Return a checked Hessian in float64, sparse if that pays, and notes on what was changed."""
    try:
        H = H if sparse.issparse(H) else np.asarray(H)
    except ValueError as error:
        raise InputError(f"the Hessian is not a table of numbers: {error}") from None
    _require_size(H.shape, H.nnz if sparse.issparse(H) else None)
    require_sound_indices(H, "the Hessian")
    if H.dtype.kind not in "biuf":
        raise InputError(f"a Hessian holds real numbers, but this has the type {H.dtype}")
    H = sparse.csr_array(H, dtype=float) if sparse.issparse(H) else dense(H)
    check_entries(H, lambda i, j: f"row {i + 1}, column {j + 1}")
    H = _symmetrized(H)
    d = H.shape[0]
    filled = H.nnz if sparse.issparse(H) else np.count_nonzero(H)
    notes = []
    if (least := _negative_curvature(H)) < 0:
        H = _clipped(H, least)
        filled = d * d
        notes.append(f"Eigenvalues down to {least:.2g} times the largest are taken for 0.")
    if d > MAX_DENSE_ORDER or filled < SPARSE_BELOW * d * d / 2:
        return sparse.csr_array(H), notes
    return np.ascontiguousarray(dense(H)), notes


def _symmetrized(H: DenseOrSparse) -> DenseOrSparse:
    """Return (H + Hᵀ)/2, or raise InputError if H is 0, or further from that than by rounding."""
    largest = abs(H).max()
    if largest == 0:
        raise InputError("every entry of the Hessian is 0")
    i, j = np.unravel_index(abs(H - H.T).argmax(), H.shape)
    if abs(H[i, j] - H[j, i]) > ROUNDED * largest:
        hint = "; if it holds one triangle, fill in the other" if H[i, j] * H[j, i] == 0 else ""
        raise InputError(
            f"the Hessian is not symmetric: row {i + 1}, column {j + 1} has {H[i, j]:g}, and its "
            f"mirror image {H[j, i]:g}{hint}"
        )
    return (H + H.T) / 2


def _clipped(H: DenseOrSparse, least: float) -> DenseOrSparse:
    """Return H with its negative eigenvalues at 0, or raise InputError if they are no rounding.

    `least` is the least eigenvalue over the largest.
    """
    if least < -ROUNDED or H.shape[0] > MAX_CLIPPED_ORDER:
        advice = "If that is rounding, add as much to its diagonal"
        if (H.diagonal() <= 0).all():
            advice = "RSN minimises, so negate the Hessian of a function that is to be maximised"
        raise InputError(
            f"the Hessian is not semidefinite: it has an eigenvalue of about {least:.2g} times "
            f"its largest. {advice}"
        )
    curvatures, axes = np.linalg.eigh(dense(H))
    return axes * curvatures.clip(0) @ axes.T


def _negative_curvature(H: DenseOrSparse) -> float:
    """Return the least eigenvalue over the largest in size, or 0 if it is not below rounding.

    For a large H it is a Ritz value over a bound on the largest. If H is sparse too, that may
    miss a small negative eigenvalue.
    """
    from scipy.sparse.linalg import ArpackNoConvergence, eigsh

    d = H.shape[0]
    bound = abs(H).sum(axis=1).max()  # on the size of every eigenvalue
    noise = 8 * d * EPSILON
    if d <= MAX_CLIPPED_ORDER or not sparse.issparse(H):
        with contextlib.suppress(linalg.LinAlgError):
            linalg.cholesky(dense(H) / bound + noise * np.eye(d), overwrite_a=True)
            return 0.0
    if d <= MAX_CLIPPED_ORDER:
        values = np.linalg.eigvalsh(dense(H))
        return float(min(values[0], 0) / np.abs(values).max())
    least = H.diagonal().min() / bound
    with contextlib.suppress(ArpackNoConvergence):
        shifted = sparse.eye_array(d) - H / bound
        options = {"which": "LA", "tol": 1e-3, "maxiter": 10, "v0": np.cos(np.arange(d) ** 2.0)}
        least = min(least, 1 - eigsh(shifted, 1, return_eigenvectors=False, **options)[0])
    if not sparse.issparse(H):  # its Cholesky factorisation has failed, so it is indefinite
        least = min(least, -noise * 2)
    return float(least) if least < -noise else 0.0
