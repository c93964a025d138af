"""Find every column that has gaps, or a cell that can be neither a number nor a category."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from theory_checks._support.words import joined
from theory_checks.readers.cells import is_number
from theory_checks.readers.dataset import bad_entries, gap_marks, too_large
from theory_checks.readers.table import MOST_NAMED, TRUTHS, Table

Gaps: TypeAlias = dict[int, NDArray[np.intp]]  # the rows in which each column has a gap

# A column of words is taken for categories if it has few values, or enough samples to each.
# Other words, such as free text or words among numbers, are more often a mistake, and are refused.
FEW_VALUES = 10
SAMPLES_PER_VALUE = 5
MOST_VALUES = 1000  # each becomes a feature
MOST_LISTED = 50  # columns that a refusal names; its flags have the numbers of all
# Amounts, dates and times may repeat, but are no categories.
QUANTITY = re.compile(
    r"[(<>~]? ?[-+−]?[$€£¥]? ?[-+−]?\.?\d[\d.,' ]*(?!st|nd|rd|th)([%$€£¥)]|[^\W\d]{1,4})?"
    r"|\d{1,4}([-/.])\d{1,2}\2\d{1,4}([ T].*)?|\d+:\d\d.*|[-+]?inf(inity)?|#\w.*[!?]",
    re.IGNORECASE,
)


class Fault(NamedTuple):
    """The first cell that makes a column unusable, and what is wrong with it."""

    row: int
    column: int
    text: str


def gaps_in(table: Table, columns: list[int] | None, kept: set[int], drops: bool) -> Gaps:
    """Return the gaps of these columns, or of all.

    In categories that the file declares or the user has `kept`, only "?" and "" are gaps. Numbers
    among which "NA" stands are such categories too, unless the user `drops` gaps.
    """
    rows, at, values = bad_entries(table.numbers, columns)
    rows, at = rows[np.isnan(values)], at[np.isnan(values)]
    gappy, starts = np.unique(at, return_index=True)
    gaps = dict(zip(gappy.tolist(), np.split(rows, starts[1:]), strict=False))
    for j in table.words.keys() & (columns or ()):
        is_sure = j in table.declared or (j in kept and not (drops and table.spells_numbers(j)))
        if marks := gap_marks(table.words[j], is_sure):
            gaps[j] = np.flatnonzero(table.has_any(j, marks))
    return dict(sorted(gaps.items()))


def unusable_columns(table: Table, columns: list[int] | None, kept: set[int]) -> list[Fault]:
    """Return a fault for each of these columns that cannot be used, even without its gaps."""
    rows, at, values = bad_entries(table.numbers, columns)
    huge = np.flatnonzero(~np.isnan(values))
    firsts = huge[np.unique(at[huge], return_index=True)[1]]
    faults = [Fault(rows[k], int(at[k]), too_large(values[k])) for k in firsts]
    for j in (table.words.keys() & (columns or ())) - kept - table.declared:
        if word := _stray_word(table, j):
            faults.append(Fault(table.first_row(j, word), j, f"{word[:40]!r} is not a number"))
    return sorted(faults, key=lambda fault: fault.column)


def _stray_word(table: Table, j: int) -> str | None:
    """Return the first word of column j that is no number, unless the column is categories."""
    marks = gap_marks(table.words[j])
    words = [word for word in table.words[j] if word not in marks]
    texts = [word for word in words if not is_number(word)]
    if not texts or all(word.lower() in TRUTHS for word in words):
        return None
    if len(texts) < len(words) or not _are_few(table, words):
        return texts[0]
    quantities = sum(bool(QUANTITY.fullmatch(word)) for word in words)
    return texts[0] if 2 * quantities >= len(words) else None


def _are_few(table: Table, words: list[str]) -> bool:
    """Return whether these are few enough words for the categories of one column."""
    repeating = max(FEW_VALUES, table.samples // SAMPLES_PER_VALUE)
    return len(words) <= min(table.samples - 1, repeating, MOST_VALUES)


def may_be_categories(table: Table, gaps: Gaps, faults: list[Fault]) -> list[int]:
    """Return the faulty columns that `--keep` would mend: their words repeat, as "NA" and "EU"."""
    marked = [j for j in gaps if j in table.words and not gap_marks(table.words[j], True)]
    columns = [j for j in marked if not table.spells_numbers(j)]
    columns += [fault.column for fault in faults if fault.column in table.words]
    return sorted({j for j in columns if _are_few(table, table.words[j])})


def described(table: Table, gaps: Gaps, faults: list[Fault]) -> Iterator[str]:
    """Yield the clauses of a message that names every faulty column, and the first places."""
    for row, j, text in faults[:MOST_NAMED]:
        yield f"{table.place(row)}, {table.title(j)}: {text}"
    if others := [fault.column for fault in faults[MOST_NAMED:]]:
        yield f"nor can {titles(table, others)} be used"
    if gaps:
        row, first = min((rows[0], j) for j, rows in gaps.items())
        others = [j for j in gaps if j != first]
        more = f", as in {titles(table, others)}" if others else ""
        yield f"{table.place(row)}, {table.title(first)}: a value is missing{more}"


def titles(
    table: Table, columns: list[int], also: Sequence[str] = (), most: int = MOST_LISTED
) -> str:
    """Return the columns as a list in a sentence, which counts those beyond the first `most`."""
    rest = [f"{len(columns) - most:,} more"] if len(columns) > most else []
    return joined([*also, *map(table.title, columns[:most]), *rest])
