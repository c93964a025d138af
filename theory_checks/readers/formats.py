"""Open a data file: tell its format from its content, and read it."""

import re
from pathlib import Path

from theory_checks._support.errors import InputError
from theory_checks.readers.arff import read_arff
from theory_checks.readers.csv_data import read_table
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.libsvm import read_libsvm
from theory_checks.readers.mat_npz import arrays_in, from_arrays
from theory_checks.readers.reading import AS_GUESSED, Reading
from theory_checks.readers.unpacking import content_of, decoded


def read(path: Path, reading: Reading | str | None = AS_GUESSED) -> Dataset:
    """The data in a LIBSVM, ARFF, .mat, .npz, CSV or TSV file. A text names the label."""
    reading = reading if isinstance(reading, Reading) else Reading.of(reading)
    try:
        content, name = content_of(path)
        if (arrays := arrays_in(content, name)) is not None:
            return from_arrays(arrays, reading)
        text = decoded(content)
        del content
        if "@" in text and re.search(r"^[ \t]*@relation\b", text, re.IGNORECASE | re.MULTILINE):
            return read_arff(text, reading)
        if _is_libsvm(text):
            return read_libsvm(text, reading)
        return read_table(text, reading)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None


def _is_libsvm(text: str) -> bool:
    """By its last lines, which no title can be among; or by the last before some bare labels."""
    lines = text.rstrip().rsplit("\n", 20)[1:] or [text]
    start = text.rfind("\n", 0, max(text.rfind(":"), 0)) + 1
    last, _, rest = text[start:].partition("\n") if ":" in text else ("", "", "")
    if not re.search(r"[,;|]|\S[ \t]+\S", rest):
        lines.append(last)
    if all(re.fullmatch(r"\s*\S+\s+\d\d?:\d\d\s*", line) for line in lines):
        return not any(re.search(r":0\d", line) for line in lines)  # or else times of day
    return any(re.match(r"\s*[^\s,;#]+\s+(qid|-?\d+):[^\s:,;]*(\s|$)", line) for line in lines)
