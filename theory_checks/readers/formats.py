"""Open a data file: tell its format from its content, and read it.

LIBSVM text is read here. scikit-learn can too, but takes a second to import and names no line.
"""

import contextlib
import re
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse
from theory_checks._support.errors import InputError
from theory_checks.readers.advice import advised
from theory_checks.readers.arff import read_arff
from theory_checks.readers.array_files import MAX_SIDE, arrays_in
from theory_checks.readers.assembly import assembled
from theory_checks.readers.cells import with_usual_exponents
from theory_checks.readers.csv_data import read_table
from theory_checks.readers.dataset import MISSING, Dataset, Place
from theory_checks.readers.labels import Labels
from theory_checks.readers.mat_npz import from_arrays
from theory_checks.readers.matrix_market import is_market
from theory_checks.readers.reading import AS_GUESSED, Reading
from theory_checks.readers.table import Table
from theory_checks.readers.unpacking import content_of, decoded, naming_faults

LAST_LINES = 20  # by which LIBSVM is told from a table; the first ones may be a title
ARFF_RELATION = re.compile(r"^[ \t]*@relation\b", re.IGNORECASE | re.MULTILINE)
SEVERAL_CELLS = re.compile(r"[,;|]|\S[ \t]+\S")
PAIR_OR_TIME = re.compile(r"\s*\S+\s+\d\d?:\d\d\s*")  # such as "1 10:30"
LABEL_AND_PAIR = re.compile(r"\s*[^\s,;#]+\s+(qid|-?\d+):[^\s:,;]*(\s|$)")

# For the pairs index:value of LIBSVM.
PAIRS = re.compile(r"(?:qid:\S++\s*+)?+((?:\+?[0-9]++:[^\s:]++\s*+)*+)")
EXPECTED = "expected pairs index:value, in rising order of index"


def read(path: Path, reading: Reading = AS_GUESSED) -> Dataset:
    """Return the data set in a LIBSVM, ARFF, .mat, .npz, .npy, CSV or TSV file.

    Any fault raises InputError, with the path.
    """
    with naming_faults(path):
        content, name = content_of(path)
        if (arrays := arrays_in(content, name)) is not None:
            return from_arrays(arrays, reading)
        text = with_usual_exponents(decoded(content))
        del content  # which may take a gigabyte
        if "@" in text and ARFF_RELATION.search(text):
            return read_arff(text, reading)
        if is_market(text):
            raise InputError("a Matrix Market file is only read as a Hessian; save X and y as .npz")
        if _is_libsvm(text):
            return _read_libsvm(text, reading)
        return read_table(text, reading)


def _is_libsvm(text: str) -> bool:
    """Return whether the text has lines such as "+1 3:0.5 7:2".

    The last lines decide, since no title is among them. They may all be bare labels, so the last
    line with a colon counts too, if only such labels follow it.
    """
    lines = text.rstrip().rsplit("\n", LAST_LINES)[1:] or [text]
    with_colon, rest = "", ""
    if ":" in text:
        start = text.rfind("\n", 0, text.rfind(":")) + 1
        with_colon, _, rest = text[start:].partition("\n")
    if not SEVERAL_CELLS.search(rest):
        lines.append(with_colon)
    if all(PAIR_OR_TIME.fullmatch(line) for line in lines):
        return not any(re.search(r":0\d", line) for line in lines)  # as in the time 9:05
    return any(LABEL_AND_PAIR.match(line) for line in lines)


def _read_libsvm(text: str, reading: Reading) -> Dataset:
    """Return the data set in the text of a LIBSVM file."""
    reading.require_only((), "a LIBSVM file has its label first on each line, and no named columns")
    line_numbers = []
    labels = []
    rows = []
    for number, line in enumerate(text.replace("−", "-").split("\n"), start=1):
        if parts := line.partition("#")[0].split(maxsplit=1):
            label, *pairs = ["", " ".join(parts)] if ":" in parts[0] else parts
            line_numbers.append(number)
            labels.append(label)
            rows.append(_pairs("".join(pairs), number))

    def place(row: int) -> str:
        return f"line {line_numbers[row]}"

    table = Table([], _matrix(rows, place), {}, place, first=0, unit="feature")
    return advised(partial(assembled, table, Labels.of("first on each line", labels)), reading)


def _pairs(text: str, line: int) -> Array:
    """Return the pairs of a line as one flat array: an index, its value, the next index, …"""
    found = PAIRS.match(text)
    assert found is not None  # the pattern matches the empty text too
    try:
        if found.end() < len(text):
            raise ValueError(f"not {text[found.end() :].split()[0]!r}")
        cells = found[1].replace(":", " ").split()
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, cells), float)
        return np.array([np.nan if cell.lower() in MISSING else float(cell) for cell in cells])
    except ValueError as error:
        raise InputError(f"line {line}: {EXPECTED} ({str(error)[:80]})") from None


def _matrix(rows: list[Array], place: Place) -> DenseOrSparse:
    """Return the rows of pairs as a CSR matrix, or raise InputError at an index out of order."""
    indices, values = np.concatenate([[], *rows]).reshape(-1, 2).T
    counts = [len(row) // 2 for row in rows]
    samples = np.repeat(np.arange(len(rows)), counts)
    too_wide = indices > MAX_SIDE
    if too_wide.any():
        fault = f"a feature index is beyond the limit of {MAX_SIDE:,}"
        raise InputError(f"{place(samples[too_wide.argmax()])}: {fault}")
    falling = (np.diff(indices) <= 0) & (np.diff(samples) == 0)
    if falling.any():
        k = falling.argmax()
        fault = f"{EXPECTED} ({indices[k + 1]:.0f} follows {indices[k]:.0f})"
        raise InputError(f"{place(samples[k])}: {fault}")
    starts = np.cumsum([0, *counts]).astype(np.int32)
    shape = (len(rows), int(indices.max(initial=0)) + 1)
    return sparse.csr_array((values.copy(), indices.astype(np.int32), starts), shape)
