"""Guess which column is the label and which are no features, and note each guess.

An id can leak the label, so a column with both an id's name and an id's values is left out. With
only one of the two it stays, with a note.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum
from functools import partial

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.errors import InputError
from theory_checks.readers.advice import Mend, Refusal
from theory_checks.readers.assembly import assembled
from theory_checks.readers.cells import is_number
from theory_checks.readers.dataset import LABEL_NAMES, MISSING, SURE_LABEL_NAMES, Dataset
from theory_checks.readers.labels import Labels
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import MOST_NAMED, Table

ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|uid|uuid)|id[\W_].*|index|idx|unnamed: ?\d+(\.\d+)?|level_0|#"
    r"|__index_level_\d+__|row[\W_]?(id|names?)|(patient|sample|subject|customer|user|case)id"
    r"|(row|serial|sl|sr|s|sample|sample code|case|record|instance|patient)[\W_]*(no|nr|num|number)"
    r"\.?)|.*[a-z](Id|ID)"
)
# Columns with these names are as likely to be features, unless they count the rows.
COUNTER_NAME = re.compile(
    r"(?i:x(\.\d+)?|v1|\.\.\.\d+|n|no\.?|nr\.?|num|number|row|obs|case|sample|subject|patient"
    r"|instant|seq|column_?1)"
)
# A number with a unit or a wrapper, such as $12.50, 1.26 kg or tensor(0.126).
MEASURED = re.compile(
    r"[-+]?[$€£¥] ?[-+]?\d[\d.,]*|[-+]?\d[\d,]*(\.\d+ ?[^\W\d]{1,4}|(\.\d+)? ?[%$€£¥])"
    r"|[\w.]*[(\[][-+]?\d*\.\d*(e[-+]?\d+)?[)\]]"
)
# An empty last column with such a name was never meant for the labels.
REMARKS_NAME = re.compile(r"(?i:notes?|comments?|remarks?|unnamed: ?\d+|x(\.\d+)?|\.\.\.\d+)")
MOSTLY_DISTINCT = 0.9  # real ids have a few repeats
FEWEST_COUNTED = 10  # rows, in which a feature would not count 1, 2, 3, … by chance
MOST_INDEX_LEVELS = 4  # of a pandas index
MOST_SEARCHED = 2000  # columns that are sorted, in search of one that could be the label
TRANSPOSE = Mend({"transpose": True}, "if each sample is a column of the file")


class LeftOut(Enum):
    """Why a column is no feature, in the words of the note that says so."""

    ASKED = "as asked"
    EMPTY = "as empty"
    ROW_NAMES = "as row names"
    SAMPLE_NAMES = "as the samples' names"
    ID = "as an id"
    ROW_INDEX = "as a row index"


def dataset_of(table: Table, reading: Reading) -> Dataset:
    """Return the data set in a table, with notes on what was guessed."""
    target = _label_column(table, reading)
    values, rows = np.unique(table.values(target), return_inverse=True)
    cells = table.words.get(target, values.tolist())
    labels = Labels.of(table.title(target), cells, is_declared=target in table.declared)
    labels = replace(labels.of_rows(rows), alternatives=partial(_labels_elsewhere, table, target))
    return with_features(table, labels, reading, target)


def with_features(
    table: Table, labels: Labels, reading: Reading, target: int | None = None
) -> Dataset:
    """Return the data set of these labels, and of the features among the columns but `target`."""
    if reading.missing != "drop" or len(labels.classes) < 2:  # or a third class may yet be dropped
        labels.require_two_classes(table.place)
    ignored = table.find_all(reading.ignore)
    kept = table.find_all(reading.keep)
    if both := sorted(ignored & {*kept, target}):
        raise InputError(f"{table.title(both[0])} cannot be both ignored and used")
    left_out = {LeftOut.ASKED: sorted(ignored)}
    chosen = []
    for j in range(len(table.names)):
        if j == target or j in ignored:
            continue
        if j not in kept and (why := _why_left_out(table, j)):
            left_out.setdefault(why, []).append(j)
        else:
            chosen.append(j)
    if not chosen:
        # An id is no stand-in for features that were ignored.
        gone = [] if ignored else [j for columns in left_out.values() for j in columns]
        mends = [Mend({"keep": table.spelled([j])}, f"for {table.title(j)}") for j in gone[:3]]
        raise Refusal("no feature is left", mends)
    found = assembled(table, labels, reading, chosen)
    on_ids = _notes_on_possible_ids(table, [j for j in chosen if j not in kept])
    on_roles = [f"the label is {labels.name}", *_notes_on_left_out(table, left_out), *on_ids]
    return replace(found, notes=(*table.notes, *on_roles, *found.notes))


def _as_label(table: Table, j: int) -> Mend:
    """Return the mend that takes column j for the label."""
    return Mend({"label": table.spelled([j])[0]}, f"for {table.title(j)}")


def _label_column(table: Table, reading: Reading) -> int:
    """Return the column that the user names as the label, or else the one that is guessed."""
    if reading.label is None:
        matches = _guessed_labels(table, reading)
    else:
        matches = table.find(reading.label)
    if len(matches) > 1:
        both = " and ".join(map(table.title, matches[:2]))
        mends = [_as_label(table, j) for j in matches[:MOST_NAMED]]
        raise Refusal(f"{both} could each be the label", mends)
    return matches[0]


def _guessed_labels(table: Table, reading: Reading) -> list[int]:
    """Return the columns with a label's name, or else the last one that is in use."""
    ignored = table.find_all(reading.ignore)
    free = [j for j in range(len(table.names)) if j not in ignored]
    last = next((j for j in reversed(free) if not _is_empty(table, j)), len(table.names) - 1)
    matches = [j for j in free if _has_label_name(table, j)]

    # A declared category comes first: among columns that count words, one may well be "target".
    if declared := [j for j in matches if j in table.declared]:
        matches = declared
    elif last in table.declared:
        matches = [last]
    elif len(table.declared) == 1 and table.is_sparse:
        matches = list(table.declared)

    if len(matches) > 1:  # y is as often a coordinate
        matches = [j for j in matches if table.names[j].casefold() != "y"] or matches
    if not matches:
        _require_not_transposed(table, reading)
    # Whoever ignores a later column has shown that the label is not at the end.
    if matches in ([], [last]) and not any(j > last for j in ignored):
        _require_no_empty_label(table, last)
    return matches or [last]


def _has_label_name(table: Table, j: int) -> bool:
    return table.names[j].strip("@").casefold() in LABEL_NAMES


def _require_no_empty_label(table: Table, last: int) -> None:
    """Raise Refusal if the labels may be missing from an empty column after the `last` in use."""
    if _has_label_name(table, last):
        return
    for j in reversed(range(last + 1, len(table.names))):
        is_surplus_delimiter = not table.names[j] and table.words.get(j) == [""]
        if not (is_surplus_delimiter or REMARKS_NAME.fullmatch(table.names[j])):
            fault = f"{table.title(j)} is the last, where the label is expected, but it is empty"
            raise Refusal(fault, [_as_label(table, last), *_binary_columns(table, last)], "Fill it")


def _require_not_transposed(table: Table, reading: Reading) -> None:
    """Raise InputError if the first column names the rows, and gives one a label's name."""
    row_names = table.words.get(0, [])
    named = [word for word in row_names if word.casefold() in SURE_LABEL_NAMES]
    if named and len(row_names) == table.samples > 2:
        fault = f"a sample is called {named[0]!r}"
        as_it_is = _as_label(table, len(table.names) - 1)
        if reading.transpose:
            raise Refusal(fault, [as_it_is], "Leave out --transpose")
        raise Refusal(fault, [TRANSPOSE, as_it_is])


def _labels_elsewhere(table: Table, target: int) -> Iterator[Mend]:
    """Yield the mends for a column `target` that does not have two classes."""
    labels = table.values(target)
    if (labels == labels[0]).sum() == 1 and len(np.unique(labels)) == 3 and not any(table.names):
        yield Mend({"header": True}, f"if {table.place(0)} is a header")
    binary = _binary_columns(table, target)
    yield from binary
    is_named = table.names[target].casefold() in SURE_LABEL_NAMES
    if not (binary or is_named or table.is_sparse) and len(table.names) > 5:
        has_binary_row = any(len(set(table.numbers[k, 1:].tolist())) == 2 for k in (0, -1))
        if has_binary_row or len(table.words) == len(table.names):
            yield TRANSPOSE


def _binary_columns(table: Table, target: int) -> list[Mend]:
    """Return mends that take another column with two values: the first two, and the last."""
    others = [j for j in range(min(len(table.names), MOST_SEARCHED)) if j != target]
    binary = [j for j in others if len(np.unique(table.filled(j))) == 2]
    return [_as_label(table, j) for j in binary[:2] + binary[2:][-1:]]


def _why_left_out(table: Table, j: int) -> LeftOut | None:
    """Return why column j is no feature, or None if it is one."""
    name = table.names[j]
    # pandas writes a column without a name for each level of its index.
    is_level = j < MOST_INDEX_LEVELS and not any(table.names[: j + 1]) and any(table.names[j:-1])
    if table.first == 0 and (j == 0 or is_level):
        return LeftOut.ROW_NAMES
    if _is_empty(table, j):
        return LeftOut.EMPTY
    words = table.words.get(j)
    is_first = j == 0 or (j == 1 and table.first == 0)
    is_text = words is not None and 2 * sum(map(_is_measured, words)) < len(words)
    if is_first and is_text and words and len(words) >= max(3, MOSTLY_DISTINCT * table.samples):
        return LeftOut.SAMPLE_NAMES
    is_id = ID_NAME.fullmatch(name) or (is_text and COUNTER_NAME.fullmatch(name))
    if is_id and _looks_like_ids(table, j):
        return LeftOut.ID
    is_counter = COUNTER_NAME.fullmatch(name) or (is_first and not name)
    if is_counter and table.samples >= FEWEST_COUNTED and _counts_rows(table, j):
        return LeftOut.ROW_INDEX
    return None


def _is_measured(word: str) -> bool:
    """Return whether a word is a number, bare or with a unit or a wrapper."""
    return is_number(word) or bool(MEASURED.fullmatch(word))


def _is_empty(table: Table, j: int) -> bool:
    if j in table.words:
        return all(word.lower() in MISSING for word in table.words[j])
    X = table.numbers
    return not table.is_sparse and bool(np.isnan(X[0, j]) and np.isnan(X[:, j]).all())


def _looks_like_ids(table: Table, j: int) -> bool:
    """Return whether column j is mostly filled with whole numbers or words, nearly all distinct."""
    values = table.filled(j)
    if 2 * len(values) < table.samples:
        return False
    if any("," in word and is_number(word) for word in table.words.get(j, ())):
        return False
    return _are_whole(values) and len(set(values.tolist())) >= MOSTLY_DISTINCT * len(values)


def _are_whole(values: Array) -> bool:
    return bool((values == values.round()).all())


def _counts_rows(table: Table, j: int) -> bool:
    """Return whether column j numbers the rows from 0 or 1, in any order and with few gaps."""
    values = table.filled(j)
    if j in table.words:
        cells = [table.words[j][int(code)] for code in values]
        if not all(map(str.isdecimal, cells)):
            return False
        values = np.array(cells, dtype=float)
    is_distinct = len(np.unique(values)) == len(values) >= MOSTLY_DISTINCT * table.samples
    return is_distinct and any(np.isin(values - k, np.arange(table.samples)).all() for k in (0, 1))


def _notes_on_left_out(table: Table, left_out: dict[LeftOut, list[int]]) -> Iterator[str]:
    for why, columns in left_out.items():
        if why is LeftOut.EMPTY:  # one without a name is only a delimiter too many
            columns = [j for j in columns if table.names[j]]
        is_guess = why not in (LeftOut.ASKED, LeftOut.EMPTY)
        for j in columns[:MOST_NAMED]:
            advice = f" (or give {table.flag('keep', j)})" if is_guess else ""
            yield f"{table.title(j)} is left out {why.value}{advice}"
        if len(columns) > MOST_NAMED:
            yield f"{len(columns) - MOST_NAMED:,} more: left out {why.value}"


def _notes_on_possible_ids(table: Table, chosen: list[int]) -> Iterator[str]:
    """Yield a note on each feature that has an id's name or an id's values, but not both."""
    numeric = [j for j in chosen if j not in table.words and not table.is_sparse]
    named = [j for j in numeric if ID_NAME.fullmatch(table.names[j])]
    suspects = [j for j in named if _are_whole(table.filled(j))]
    if numeric and (first := numeric[0]) <= 1 and first not in suspects:
        is_long = table.samples >= 3 * FEWEST_COUNTED
        if _looks_like_ids(table, first) and (is_long or not table.names[first]):
            suspects.append(first)
    for j in suspects[:MOST_NAMED]:
        yield f"{table.title(j)} is used, but may be an id (then give {table.flag('ignore', j)})"
