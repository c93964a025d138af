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

LAST_LINES = 20  # by which LIBSVM is told from a table
ARFF_RELATION = re.compile(r"^[ \t]*@relation\b", re.IGNORECASE | re.MULTILINE)
SEVERAL_CELLS = re.compile(r"[,;|]|\S[ \t]+\S")
PAIR_OR_TIME = re.compile(r"\s*\S+\s+\d\d?:\d\d\s*")  # such as "1 10:30"
LABEL_AND_PAIR = re.compile(r"\s*[^\s,;#]+\s+(qid|-?\d+):[^\s:,;]*(\s|$)")


def read(path: Path, reading: Reading | str | None = AS_GUESSED) -> Dataset:
    """Return the data set in a LIBSVM, ARFF, .mat, .npz, CSV or TSV file.

    A string in place of a `Reading` names the label. Any fault raises InputError, with the path.
    """
    reading = reading if isinstance(reading, Reading) else Reading.of(reading)
    try:
        content, name = content_of(path)
        if (arrays := arrays_in(content, name)) is not None:
            return from_arrays(arrays, reading)
        text = decoded(content)
        del content  # which may take a gigabyte
        if "@" in text and ARFF_RELATION.search(text):
            return read_arff(text, reading)
        if _is_libsvm(text):
            return read_libsvm(text, reading)
        return read_table(text, reading)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None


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
