"""A Hessian from a file or from Python: a square matrix, symmetric and semidefinite."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, sparse

from rsn_core._support.arrays import EPSILON, DenseOrSparse, dense
from theory_checks._support.defaults import RACE_DIMS
from theory_checks._support.errors import InputError
from theory_checks.readers.csv_matrix import read_square
from theory_checks.readers.dataset import SPARSE_BELOW, check_entries
from theory_checks.readers.mat_npz import arrays_in, choose
from theory_checks.readers.unpacking import content_of, decoded

MAX_ORDER = RACE_DIMS[1]
MAX_DENSE_DIM, MAX_ENTRIES = 5000, 25_000_000
MAX_MENDED_DIM = 2000  # up to which eigenvalues under 0 are found and raised
ROUNDED = 1e-4  # of the largest entry or eigenvalue: what five digits or float32 may be off by
NAMES = ("h", "hessian", "hess", "a", "matrix")


def read_hessian(path: Path) -> tuple[DenseOrSparse, list[str]]:
    """From .npy, .npz, .mat, Matrix Market or a table; and notes."""
    try:
        return from_python(_matrix(*content_of(path)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _matrix(content: bytes, name: str) -> Any:
    if (arrays := arrays_in(content, name)) is not None:
        return _square_among(arrays)
    if content.startswith(b"\x93NUMPY"):
        try:
            return np.load(io.BytesIO(content), allow_pickle=False)
        except Exception as error:  # a damaged header fails in any number of ways
            raise InputError(f"this is not a readable .npy file: {error}") from None
    text = decoded(content)
    is_market = text.lstrip()[:14].lower() == "%%matrixmarket"
    return _market(text.strip()) if is_market else read_square(text)


def _square_among(arrays: dict[str, Any]) -> Any:
    square = [name for name, M in arrays.items() if M.ndim == 2 and M.shape[0] == M.shape[1]]
    square = [name for name in square if arrays[name].shape != (1, 1)] or square
    return arrays[choose("the Hessian, which is square", square, NAMES, arrays)]


def _market(text: str) -> Any:
    from scipy.io import mminfo, mmread

    rest = text[14:].replace("\xa0", " ").encode("ascii", errors="replace")
    content = b"%%MatrixMarket" + rest + b"\n"
    try:
        rows, columns, entries, layout, *_ = mminfo(io.BytesIO(content))
        _require_size((rows, columns), entries if layout == "coordinate" else None)
        return mmread(io.BytesIO(content))
    except InputError:
        raise
    except (ValueError, OverflowError, IndexError, RuntimeError) as error:
        raise InputError(f"this is not valid Matrix Market: {error}") from None


def _require_size(shape: tuple[int, ...], entries: int | None) -> None:
    """`entries` is None for a dense matrix."""
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"a Hessian is a square matrix, but this has shape {shape}")
    if entries is None and shape[0] > MAX_DENSE_DIM:
        raise InputError(
            f"a dense Hessian may have order {MAX_DENSE_DIM:,} at most, not {shape[0]:,}"
        )
    if shape[0] > MAX_ORDER or (entries or 0) > MAX_ENTRIES:
        raise InputError(
            f"a sparse Hessian may have order {MAX_ORDER:,} and {MAX_ENTRIES:,} entries at most"
        )


def from_python(H: Any) -> tuple[DenseOrSparse, list[str]]:
    """In float64, and stored as its density suggests; and notes on what was mended."""
    try:
        H = H if sparse.issparse(H) else np.asarray(H)
    except ValueError as error:
        raise InputError(f"the Hessian is not a table of numbers: {error}") from None
    _require_size(H.shape, H.nnz if sparse.issparse(H) else None)
    if H.dtype.kind not in "biuf":
        raise InputError(f"a Hessian holds real numbers, but this has the type {H.dtype}")
    H = sparse.csr_array(H, dtype=float) if sparse.issparse(H) else dense(H)
    check_entries(H, lambda i: f"row {i + 1}", lambda j: f"column {j + 1}")
    d, largest = H.shape[0], abs(H).max()
    if largest == 0:
        raise InputError("every entry of the Hessian is 0")
    i, j = np.unravel_index(abs(H - H.T).argmax(), H.shape)
    if abs(H[i, j] - H[j, i]) > ROUNDED * largest:
        hint = "; if it holds one triangle, fill in the other" if H[i, j] * H[j, i] == 0 else ""
        raise InputError(
            f"the Hessian is not symmetric: row {i + 1}, column {j + 1} has {H[i, j]:g}, and its "
            f"mirror image {H[j, i]:g}{hint}"
        )
    H = (H + H.T) / 2
    filled = H.nnz if sparse.issparse(H) else np.count_nonzero(H)
    notes = []
    if (least := _negative_curvature(H)) < 0:
        if least < -ROUNDED or d > MAX_MENDED_DIM:
            mend = "If that is rounding, add as much to its diagonal"
            if (H.diagonal() <= 0).all():
                mend = "RSN minimises, so negate the Hessian of a function that is to be maximised"
            raise InputError(
                f"the Hessian is not semidefinite: it has an eigenvalue of about {least:.2g} times "
                f"its largest. {mend}"
            )
        curvatures, axes = np.linalg.eigh(dense(H))
        H, filled = axes * curvatures.clip(0) @ axes.T, d * d
        notes.append(f"Eigenvalues down to {least:.2g} times the largest are taken for 0.")
    is_sparse = d > MAX_DENSE_DIM or filled < SPARSE_BELOW * d * d / 2
    return (sparse.csr_array(H) if is_sparse else np.ascontiguousarray(dense(H))), notes


def _negative_curvature(H: DenseOrSparse) -> float:
    """The least eigenvalue over the largest in size, or 0 if that is rounding in float64.

    For a large sparse H it is a Ritz value, which may miss a small one; the race then stops on it.
    """
    from scipy.sparse.linalg import ArpackNoConvergence, eigsh

    d, bound = H.shape[0], abs(H).sum(axis=1).max()
    noise = 8 * d * EPSILON
    if d <= MAX_MENDED_DIM or not sparse.issparse(H):
        with contextlib.suppress(linalg.LinAlgError):
            linalg.cholesky(dense(H) / bound + noise * np.eye(d), overwrite_a=True)
            return 0.0
    if d <= MAX_MENDED_DIM:
        values = np.linalg.eigvalsh(dense(H))
        return float(min(values[0], 0) / np.abs(values).max())
    least = H.diagonal().min() / bound
    with contextlib.suppress(ArpackNoConvergence):
        shifted = sparse.eye_array(d) - H / bound
        options = {"which": "LA", "tol": 1e-3, "maxiter": 10, "v0": np.cos(np.arange(d) ** 2.0)}
        least = min(least, 1 - eigsh(shifted, 1, return_eigenvectors=False, **options)[0])
    if not sparse.issparse(H):  # its factor has failed
        least = min(least, -noise * 2)
    return float(least) if least < -noise else 0.0
