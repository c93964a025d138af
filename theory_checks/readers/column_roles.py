"""Which column is the label, and which are no features. Each guess is said, and has its flag."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import DenseOrSparse
from theory_checks._support.errors import InputError
from theory_checks.readers.cells import is_number
from theory_checks.readers.dataset import LABEL_NAMES, MISSING, TWO_CLASSES, Dataset, signs
from theory_checks.readers.features import MOST_SAID, encoded
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import Table

ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|uid|uuid)|id[\W_].*|index|idx|unnamed: ?\d+(\.\d+)?|level_0|#"
    r"|__index_level_\d+__|row[\W_]?(id|names?)|(patient|sample|subject|customer|user|case)id"
    r"|(row|serial|sl|sr|s|sample|sample code|case|record|instance|patient)[\W_]*(no|nr|num|number)"
    r"\.?)|.*[a-z](Id|ID)"
)
# As likely to be features, unless they count the rows.
COUNTER_NAME = re.compile(
    r"(?i:x(\.\d+)?|v1|\.\.\.\d+|n|no\.?|nr\.?|num|number|row|obs|case|sample|subject|patient"
    r"|instant|seq|column_?1)"
)
MEASURED = re.compile(
    r"[-+]?[$€£¥] ?[-+]?\d[\d.,]*|[-+]?\d[\d,]*(\.\d+ ?[^\W\d]{1,4}|(\.\d+)? ?[%$€£¥])"
    r"|[-+]?\d\.\d+D[-+]\d+|[\w.]*[(\[][-+]?\d*\.\d*(e[-+]?\d+)?[)\]]"
)
MOSTLY_DISTINCT = 0.9  # real ids have a few repeats
FEWEST_COUNTED = 10  # rows, in which a feature would not count 1, 2, 3, … by chance
MOST_LEVELS = 4
MOST_SEARCHED = 2000  # columns, for one that could be the label
TURN = "If each sample is a column of the file, give --transpose"


def dataset_of(table: Table, reading: Reading) -> Dataset:
    target = _label(table, reading)
    title = table.title(target)
    y = signs(table.cells(target), title, table.place, partial(_mend, table, reading, target))
    X, notes = features_of(table, reading, target)
    return Dataset(X, y, (*table.notes, f"the label is {title}", *notes))


def features_of(
    table: Table, reading: Reading, target: int | None = None
) -> tuple[DenseOrSparse, list[str]]:
    ignored, kept = table.find_all(reading.ignore), table.find_all(reading.keep)
    if both := sorted(ignored & {*kept, target}):
        raise InputError(f"{table.title(both[0])} cannot be both ignored and used")
    left_out: dict[str, list[int]] = {"as asked": sorted(ignored)}
    chosen: list[int] = []
    for j in range(len(table.names)):
        if j != target and j not in ignored:
            why = "" if j in kept else _no_feature(table, j)
            (left_out.setdefault(why, []) if why else chosen).append(j)
    if not chosen:
        gone = next((js[0] for js in left_out.values() if js), None)
        mend = (
            ""
            if gone is None
            else f"; to keep {table.title(gone)}, give {table.flag('keep', gone)}"
        )
        raise InputError(f"no feature is left{mend}")
    X, notes = encoded(table, chosen, kept)
    return X, [
        *_said(table, left_out),
        *_suspected(table, [j for j in chosen if j not in kept]),
        *notes,
    ]


def _label(table: Table, reading: Reading) -> int:
    """The one that is asked for; else one with an obvious name; else the last that is in use."""
    if reading.label is not None:
        matches = table.find(reading.label)
    else:
        ignored = table.find_all(reading.ignore)
        free = [j for j in range(len(table.names)) if j not in ignored]
        last = next((j for j in reversed(free) if not _is_empty(table, j)), len(table.names) - 1)
        matches = [j for j in free if table.names[j].strip("@").casefold() in LABEL_NAMES]
        if table.declared:  # among words that are counted, one may well be "target"
            declared = [j for j in matches if j in table.declared]
            is_lone = len(table.declared) == 1 and sparse.issparse(table.numbers)
            others = [last] if last in table.declared else [*table.declared] if is_lone else matches
            matches = declared or others
        if len(matches) > 1:  # y is as often a coordinate
            matches = [j for j in matches if table.names[j].casefold() != "y"] or matches
        heads = table.words.get(0, [])
        named = [word for word in heads if word.casefold() in LABEL_NAMES[:-1]]
        if not matches and named and len(heads) == table.numbers.shape[0] > 2:
            mend = "Leave out --transpose" if reading.transpose else TURN
            raise InputError(f"a sample is called {named[0]!r}. {mend}; otherwise give --label")
        matches = matches or [last]
    if len(matches) > 1:
        both = " and ".join(map(table.title, matches[:2]))
        raise InputError(f"{both} could each be the label; choose with --label NUMBER")
    return matches[0]


def _mend(table: Table, reading: Reading, target: int, row: int) -> str:
    """For labels that are not two classes."""
    labels, X = table.values(target), table.numbers
    if row == 0 and (labels == labels[0]).sum() == 1 and not any(table.names):
        return "If that is a header, give --header"
    if table.names[target].casefold() in LABEL_NAMES[:-1]:
        return TWO_CLASSES
    others = [j for j in range(min(len(table.names), MOST_SEARCHED)) if j != target]
    if twos := [j for j in others if len(set(table.values(j).tolist())) == 2][:3]:
        flags = " or ".join(f"{table.flag('label', j)} for {table.title(j)}" for j in twos)
        return f"{TWO_CLASSES}. Other columns have two values: give {flags}"
    if not (reading.transpose or sparse.issparse(X)) and len(table.names) > 5:
        has_a_row_of_two = any(len(set(X[k, 1:].tolist())) == 2 for k in (0, -1))
        if has_a_row_of_two or len(table.words) == len(table.names):
            return f"{TWO_CLASSES}. {TURN}"
    return TWO_CLASSES


def _no_feature(table: Table, j: int) -> str:
    """Why it is none, or ""."""
    name, count = table.names[j], table.numbers.shape[0]
    # pandas writes a column without a name for each level of its index.
    is_level = j < MOST_LEVELS and not any(table.names[: j + 1]) and any(table.names[j:-1])
    if table.first == 0 and (j == 0 or is_level):
        return "as row names"
    if _is_empty(table, j):
        return "as empty"
    words = table.words.get(j)
    is_first = j == 0 or (j == 1 and table.first == 0)
    is_text = words is not None and 2 * sum(map(_is_measured, words)) < len(words)
    if is_first and is_text and words and len(words) >= max(3, MOSTLY_DISTINCT * count):
        return "as the samples' names"
    is_id = ID_NAME.fullmatch(name) or (is_text and COUNTER_NAME.fullmatch(name))
    if is_id and _is_distinct(table, j):
        return "as an id"
    is_counter = COUNTER_NAME.fullmatch(name) or (is_first and not name)
    if is_counter and count >= FEWEST_COUNTED and _counts_rows(table, j):
        return "as a row index"
    return ""


def _is_measured(word: str) -> bool:
    """A number, or one with a unit or a wrapper, such as $12.50, 1.26D-01 or tensor(0.126)."""
    return is_number(word) or bool(MEASURED.fullmatch(word))


def _is_empty(table: Table, j: int) -> bool:
    if j in table.words:
        return all(word.lower() in MISSING for word in table.words[j])
    X = table.numbers
    return not sparse.issparse(X) and bool(np.isnan(X[0, j]) and np.isnan(X[:, j]).all())


def _is_distinct(table: Table, j: int) -> bool:
    """Whole numbers or words, nearly all different."""
    values = table.values(j)
    if any("," in word and is_number(word) for word in table.words.get(j, ())):
        return False
    are_whole = bool((values % 1 == 0).all())
    return are_whole and len(set(values.tolist())) >= MOSTLY_DISTINCT * len(values)


def _counts_rows(table: Table, j: int) -> bool:
    """From 0 or 1, in any order."""
    cells = table.cells(j)
    if j in table.words and not all(map(str.isdecimal, cells)):
        return False
    values = np.sort(np.array(cells, dtype=float))
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _said(table: Table, left_out: dict[str, list[int]]) -> Iterator[str]:
    for why, columns in left_out.items():
        if why == "as empty":  # one without a name is only a delimiter too many
            columns = [j for j in columns if table.names[j]]
        for j in columns[:MOST_SAID]:
            mend = "" if why in ("as asked", "as empty") else f" (or give {table.flag('keep', j)})"
            yield f"{table.title(j)} is left out {why}{mend}"
        if columns[MOST_SAID:]:
            yield f"{len(columns) - MOST_SAID:,} more: left out {why}"


def _suspected(table: Table, chosen: list[int]) -> Iterator[str]:
    """By the name alone, or by the values alone, it is not plain enough to leave out."""
    numeric = [j for j in chosen if j not in table.words and not sparse.issparse(table.numbers)]
    named = [j for j in numeric if ID_NAME.fullmatch(table.names[j])]
    named = [j for j in named if (table.values(j) % 1 == 0).all()]
    first = [j for j in numeric[:1] if j <= 1 and j not in named and _is_distinct(table, j)]
    is_long = table.numbers.shape[0] >= 3 * FEWEST_COUNTED
    for j in [*named, *(j for j in first if is_long or not table.names[j])][:MOST_SAID]:
        yield f"{table.title(j)} is used, but may be an id (then give {table.flag('ignore', j)})"
