"""Load the named arrays of a .mat, .npz or .npy file, and refuse a damaged or oversized one."""

import copy
import inspect
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from theory_checks._support.errors import InputError
from theory_checks.readers.mat_layout import checked_and_inflated
from theory_checks.readers.unpacking import ZIP, require_within_limit

MAX_SIDE = 50_000_000  # of a sparse matrix; the widest sets in common use have 30 million features


def arrays_in(content: bytes, name: str) -> dict[str, Any] | None:
    """Return the arrays of a .mat, .npz or .npy file by name, or None if it is none of those."""
    if content.startswith(ZIP):
        kind, load = ".npz", _npz_arrays
    elif content.startswith(b"\x93NUMPY"):
        kind, load = ".npy", _npy_arrays
    elif content.startswith(b"MATLAB ") or re.search(r"\.mat(\.\w+)?$", name, re.IGNORECASE):
        kind, load = ".mat", _mat_arrays
    else:
        return None
    try:
        with warnings.catch_warnings():
            # These libraries warn of what is damage to us, and of the harmless, all in one way.
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            arrays = load(content)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in any number of ways
        raise InputError(f"this is not a readable {kind} file: {str(error)[:200]}") from None
    for title, array in arrays.items():
        if sparse.issparse(array) and max(array.shape) > MAX_SIDE:
            raise InputError(f"{title} has shape {array.shape}, beyond the limit of {MAX_SIDE:,}")
        require_sound_indices(array, title)
    return arrays


def require_sound_indices(matrix: Any, name: str) -> None:
    """Raise InputError if a sparse matrix has an index out of range, at which SciPy would crash."""
    if not (sparse.issparse(matrix) and hasattr(matrix, "check_format")):
        return  # the other forms are checked when they are made
    try:
        copy.copy(matrix).check_format(full_check=True)  # which may replace its arrays
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():  # unchecked if the last is not positive
            raise ValueError("indptr must be a non-decreasing sequence")
    except ValueError as error:
        raise InputError(f"{name} is a damaged sparse matrix: {error}") from None


def with_sparse_arrays(load: Callable[..., Any], content: bytes) -> Any:
    """Return the result of `loadmat` or `mmread`, with `spmatrix=False` wherever SciPy has that."""
    options = {"spmatrix": False} if "spmatrix" in inspect.signature(load).parameters else {}
    return load(io.BytesIO(content), **options)


def _mat_arrays(content: bytes) -> dict[str, Any]:
    """Return the variables of a .mat file. The fields of a struct count as variables."""
    from scipy.io.matlab import loadmat, matfile_version

    if b"\0" not in content[:128] and not content.startswith(b"MATLAB "):
        raise ValueError("it holds text, as from Octave or -ascii; save it with the flag -v7")
    version, _ = matfile_version(io.BytesIO(content))
    if version == 2:
        raise InputError("MATLAB's format 7.3 is not read; save it with the flag -v7")
    found = with_sparse_arrays(loadmat, checked_and_inflated(content) if version == 1 else content)
    arrays = {k: v for k, v in found.items() if not k.startswith("__") and hasattr(v, "shape")}
    for struct in [array for array in arrays.values() if array.dtype.names and array.size == 1]:
        arrays |= {field: struct[field].item() for field in struct.dtype.names}
    return {name: array for name, array in arrays.items() if hasattr(array, "shape")}


def _npz_arrays(content: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_within_limit(sum(member.file_size for member in archive.infolist()))
        names = {name.removesuffix(".npy"): name for name in archive.namelist()}
        # Reading a member to its end checks its sum, which np.load may stop short of.
        arrays = {name: _array(archive.read(member), name) for name, member in names.items()}
    if {"format", "shape", "data"} <= set(arrays):
        return {"matrix": sparse.load_npz(io.BytesIO(content))}
    return arrays


def _npy_arrays(content: bytes) -> dict[str, Any]:
    return {"the array": _array(content, "the array")}


def _array(content: bytes, name: str) -> Any:
    """Return the array in the content of a .npy file, if that has all that its header says."""
    npy = np.lib.format
    stream = io.BytesIO(content)
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds Python objects, which need allow_pickle and could run code; "
            "save it with .astype(float) or .astype(str)"
        )
    size = len(content) - stream.tell()
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise ValueError(f"{name} is cut short: {size:,} bytes are too few for the shape {shape}")
    return np.load(io.BytesIO(content), allow_pickle=False)
