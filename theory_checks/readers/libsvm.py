"""Read LIBSVM text. scikit-learn can too, but takes a second to import and names no line."""

import re

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse
from theory_checks._support.errors import InputError
from theory_checks.readers.dataset import Dataset, Place, check_entries, signed_labels
from theory_checks.readers.reading import Reading

MAX_FEATURE_INDEX = 50_000_000  # the widest sets in common use have 30 million features
PAIRS = re.compile(r"(?:qid:\S++\s*+)?+((?:\+?[0-9]++:[^\s:]++\s*+)*+)")
EXPECTED = "expected pairs index:value, in rising order of index"


def read_libsvm(text: str, reading: Reading) -> Dataset:
    """Return the data set in the text of a LIBSVM file."""
    reading.require_only((), "a LIBSVM file has its label first on each line, and no named columns")
    line_numbers = []
    labels = []
    rows = []
    for number, line in enumerate(text.replace("−", "-").split("\n"), start=1):
        if parts := line.partition("#")[0].split(maxsplit=1):
            if ":" in parts[0]:
                raise InputError(f"line {number}: the label is missing")
            line_numbers.append(number)
            labels.append(parts[0])
            rows.append(_pairs("".join(parts[1:]), number))

    def place(row: int) -> str:
        return f"line {line_numbers[row]}"

    X = _matrix(rows, place)
    check_entries(X, place, lambda j: f"feature {j}")
    return Dataset(X, signed_labels(labels, "first on each line", place))


def _pairs(text: str, line: int) -> Array:
    """Return the pairs of a line as one flat array: an index, its value, the next index, …"""
    found = PAIRS.match(text)
    assert found is not None  # the pattern matches the empty text too
    try:
        if found.end() < len(text):
            raise ValueError(f"not {text[found.end() :].split()[0]!r}")
        return np.fromiter(map(float, found[1].replace(":", " ").split()), float)
    except ValueError as error:
        raise InputError(f"line {line}: {EXPECTED} ({str(error)[:80]})") from None


def _matrix(rows: list[Array], place: Place) -> DenseOrSparse:
    """Return the rows of pairs as a CSR matrix, or raise InputError at an index out of order."""
    indices, values = np.concatenate([[], *rows]).reshape(-1, 2).T
    counts = [len(row) // 2 for row in rows]
    samples = np.repeat(np.arange(len(rows)), counts)
    too_wide = indices > MAX_FEATURE_INDEX
    if too_wide.any():
        fault = f"a feature index is beyond the limit of {MAX_FEATURE_INDEX:,}"
        raise InputError(f"{place(samples[too_wide.argmax()])}: {fault}")
    falling = (np.diff(indices) <= 0) & (np.diff(samples) == 0)
    if falling.any():
        k = falling.argmax()
        fault = f"{EXPECTED} ({indices[k + 1]:.0f} follows {indices[k]:.0f})"
        raise InputError(f"{place(samples[k])}: {fault}")
    starts = np.cumsum([0, *counts]).astype(np.int32)
    shape = (len(rows), int(indices.max(initial=0)) + 1)
    return sparse.csr_array((values.copy(), indices.astype(np.int32), starts), shape)
