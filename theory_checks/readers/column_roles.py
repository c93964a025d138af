"""Guess which column is the label and which are no features, and note each guess."""

import re
from collections.abc import Iterator
from enum import Enum
from functools import partial

import numpy as np

from rsn_core._support.arrays import DenseOrSparse
from theory_checks._support.errors import InputError
from theory_checks.readers.cells import is_number
from theory_checks.readers.dataset import (
    LABEL_NAMES,
    MISSING,
    SURE_LABEL_NAMES,
    TWO_CLASSES,
    Dataset,
    signed_labels,
)
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import MOST_NAMED, Table, encoded_features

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
# A number with a unit or a wrapper, such as $12.50, 1.26D-01 or tensor(0.126).
MEASURED = re.compile(
    r"[-+]?[$€£¥] ?[-+]?\d[\d.,]*|[-+]?\d[\d,]*(\.\d+ ?[^\W\d]{1,4}|(\.\d+)? ?[%$€£¥])"
    r"|[-+]?\d\.\d+D[-+]\d+|[\w.]*[(\[][-+]?\d*\.\d*(e[-+]?\d+)?[)\]]"
)
MOSTLY_DISTINCT = 0.9  # real ids have a few repeats
FEWEST_COUNTED = 10  # rows, in which a feature would not count 1, 2, 3, … by chance
MOST_INDEX_LEVELS = 4  # of a pandas index
MOST_SEARCHED = 2000  # columns, for one that could be the label
TRANSPOSE_ADVICE = "If each sample is a column of the file, give --transpose"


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
    title = table.title(target)
    advice = partial(_label_advice, table, reading, target)
    y = signed_labels(table.cells(target), title, table.place, advice)
    X, notes = features_of(table, reading, target)
    return Dataset(X, y, (*table.notes, f"the label is {title}", *notes))


def features_of(
    table: Table, reading: Reading, target: int | None = None
) -> tuple[DenseOrSparse, list[str]]:
    """Return the features among the columns other than the label, `target`, and notes on them."""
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
        message = "no feature is left"
        if gone := [j for columns in left_out.values() for j in columns]:
            message += f"; to keep {table.title(gone[0])}, give {table.flag('keep', gone[0])}"
        raise InputError(message)
    X, on_categories = encoded_features(table, chosen, kept)
    on_ids = _notes_on_possible_ids(table, [j for j in chosen if j not in kept])
    return X, [*_notes_on_left_out(table, left_out), *on_ids, *on_categories]


def _label_column(table: Table, reading: Reading) -> int:
    """Return the column that the user names as the label, or else the one that is guessed."""
    if reading.label is None:
        matches = _guessed_labels(table, reading)
    else:
        matches = table.find(reading.label)
    if len(matches) > 1:
        both = " and ".join(map(table.title, matches[:2]))
        raise InputError(f"{both} could each be the label; choose with --label NUMBER")
    return matches[0]


def _guessed_labels(table: Table, reading: Reading) -> list[int]:
    """Return the columns with a label's name, or else the last one that is in use."""
    ignored = table.find_all(reading.ignore)
    free = [j for j in range(len(table.names)) if j not in ignored]
    last = next((j for j in reversed(free) if not _is_empty(table, j)), len(table.names) - 1)
    matches = [j for j in free if table.names[j].strip("@").casefold() in LABEL_NAMES]

    # A declared category comes first: among columns that count words, one may well be "target".
    if declared := [j for j in matches if j in table.declared]:
        matches = declared
    elif last in table.declared:
        matches = [last]
    elif len(table.declared) == 1 and table.is_sparse:
        matches = list(table.declared)

    if len(matches) > 1:  # y is as often a coordinate
        matches = [j for j in matches if table.names[j].casefold() != "y"] or matches
    if matches:
        return matches
    _require_not_transposed(table, reading)
    return [last]


def _require_not_transposed(table: Table, reading: Reading) -> None:
    """Raise InputError if the first column names the rows, and gives one a label's name."""
    row_names = table.words.get(0, [])
    named = [word for word in row_names if word.casefold() in SURE_LABEL_NAMES]
    if named and len(row_names) == table.samples > 2:
        advice = "Leave out --transpose" if reading.transpose else TRANSPOSE_ADVICE
        raise InputError(f"a sample is called {named[0]!r}. {advice}; otherwise give --label")


def _label_advice(table: Table, reading: Reading, target: int, row: int | None) -> str:
    """Return what to do about labels that are not two classes.

    `row` has a value too many. It is None if there is only one class, where merging is no help.
    """
    labels = table.values(target)
    if row == 0 and (labels == labels[0]).sum() == 1 and not any(table.names):
        return "If that is a header, give --header"
    sentences = [] if row is None else [TWO_CLASSES]
    is_named = table.names[target].casefold() in SURE_LABEL_NAMES
    if not is_named and (hint := _labels_elsewhere(table, reading, target)):
        sentences.append(hint)
    return ". ".join(sentences)


def _labels_elsewhere(table: Table, reading: Reading, target: int) -> str:
    """Return advice that points at another column or row with two values, or ""."""
    others = [j for j in range(min(len(table.names), MOST_SEARCHED)) if j != target]
    if binary := [j for j in others if len(set(table.values(j).tolist())) == 2][:3]:
        flags = " or ".join(f"{table.flag('label', j)} for {table.title(j)}" for j in binary)
        return f"Other columns have two values: give {flags}"
    if not (reading.transpose or table.is_sparse) and len(table.names) > 5:
        has_binary_row = any(len(set(table.numbers[k, 1:].tolist())) == 2 for k in (0, -1))
        if has_binary_row or len(table.words) == len(table.names):
            return TRANSPOSE_ADVICE
    return ""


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
    """Return whether column j has whole numbers or words, nearly all different."""
    values = table.values(j)
    if any("," in word and is_number(word) for word in table.words.get(j, ())):
        return False
    are_whole = bool((values % 1 == 0).all())
    return are_whole and len(set(values.tolist())) >= MOSTLY_DISTINCT * len(values)


def _counts_rows(table: Table, j: int) -> bool:
    """Return whether column j numbers the rows from 0 or 1, in any order."""
    cells = table.cells(j)
    if j in table.words and not all(map(str.isdecimal, cells)):
        return False
    values = np.sort(np.array(cells, dtype=float))
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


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
    suspects = [j for j in named if (table.values(j) % 1 == 0).all()]
    if numeric and (first := numeric[0]) <= 1 and first not in suspects:
        is_long = table.samples >= 3 * FEWEST_COUNTED
        if _looks_like_ids(table, first) and (is_long or not table.names[first]):
            suspects.append(first)
    for j in suspects[:MOST_NAMED]:
        yield f"{table.title(j)} is used, but may be an id (then give {table.flag('ignore', j)})"
