"""Read a Matrix Market file with SciPy, once each line is known to hold what the header says.

`mmread` passes over whatever follows a number on its line, and so takes 1,5 for 1.
"""

import io
import re
from collections.abc import Callable
from typing import Any

from theory_checks._support.errors import InputError
from theory_checks.readers.array_files import with_sparse_arrays

MARK = "%%MatrixMarket"
INTEGER = rb"-?\d++"
REAL = rb"-?(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+|(?i:nan|inf(?:inity)?))"
VALUES = {"pattern": [], "integer": [INTEGER + rb"(?:\.0*+)?+"], "complex": [REAL, REAL]}
HEADER = re.compile(rb"(?:[ \t]*+(?:%.*+)?+\n)*+.*+\n")  # comments, and then the sizes


def is_market(text: str) -> bool:
    return bool(re.match(rf"\s*{MARK}", text, re.IGNORECASE))


def read_market(text: str, require_size: Callable[[tuple[int, int], int | None], None]) -> Any:
    """Return the matrix, after passing its shape and any count of non-zeros to `require_size`."""
    from scipy.io import mminfo, mmread

    rest = text.strip()[len(MARK) :].replace("\xa0", " ").replace("−", "-")
    content = f"{MARK}{rest}\n".encode("ascii", errors="replace").replace(b" +", b" ")
    content = content.replace(b"\n+", b"\n")  # `mmread` takes no plus sign
    try:
        rows, columns, entries, layout, field, _ = mminfo(io.BytesIO(content))
        is_sparse = layout == "coordinate"
        require_size((rows, columns), entries if is_sparse else None)
        _require_entries(content, [INTEGER] * 2 * is_sparse + VALUES.get(field, [REAL]), field)
        return with_sparse_arrays(mmread, content)
    except InputError:
        raise
    except (ValueError, OverflowError, IndexError, RuntimeError) as error:
        raise InputError(f"this is not valid Matrix Market: {error}") from None


def _require_entries(content: bytes, numbers: list[bytes], field: str) -> None:
    """Raise ValueError at the first line below the header that is not blank, or these numbers."""
    header = HEADER.match(content)
    entries = re.compile(rb"(?:[ \t]*+(?:%b[ \t]*+)?+\n)*+" % rb"[ \t]++".join(numbers))
    found = entries.match(content, header.end() if header else 0)
    assert found is not None  # the pattern matches the empty text too
    if found.end() < len(content):
        number = content.count(b"\n", 0, found.end()) + 1
        line = content[found.end() :][:60].decode().partition("\n")[0]
        raise ValueError(f"line {number}: {line!r} is not one {field} entry")
