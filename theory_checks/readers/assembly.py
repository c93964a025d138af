"""Make a data set of a table's features and their labels, with or without the rows that have gaps.

Every format ends here, so all take `--missing drop` alike, and name all their faults at once.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from theory_checks.readers.advice import Mend, Refusal
from theory_checks.readers.cells import shown_decimal
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.encoding import encoded_features
from theory_checks.readers.faults import (
    Fault,
    Gaps,
    described,
    gaps_in,
    may_be_categories,
    titles,
    unusable_columns,
)
from theory_checks.readers.labels import Labels
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import MOST_NAMED, Table


def assembled(
    table: Table, labels: Labels, reading: Reading, columns: list[int] | None = None
) -> Dataset:
    """Return the data set with these columns as its features, or with all; or raise Refusal."""
    kept = table.find_all(reading.keep)
    drops = reading.missing == "drop"
    gaps = gaps_in(table, columns, kept, drops)
    decimal, notes = reading.decimal, []
    if drops:
        # The rows that are to be left out may be those that show the decimal mark.
        numeric = filter(table.spells_numbers, table.words.keys() & (columns or ()))
        decimal = decimal or shown_decimal(word for j in numeric for word in table.words[j])
        table, labels, note = _without_gaps(table, labels, gaps)
        notes, gaps = [note], {}
    labels.require_two_classes(table.place)
    faults = unusable_columns(table, columns, kept)
    if faults or gaps or not all(labels.texts):
        raise _refusal(table, labels, gaps, faults)
    X, on_encoding = encoded_features(table, columns, decimal)
    return Dataset(X, labels.signs(), (*notes, *on_encoding))


def _whole_rows(labels: Labels, gaps: Gaps) -> NDArray[np.intp]:
    is_whole = labels.texts != ""
    for rows in gaps.values():
        is_whole[rows] = False
    return np.flatnonzero(is_whole)


def _share(count: int, table: Table, one: str, several: str) -> str:
    """Return a clause such as "4 of 6 rows are whole"."""
    return f"{count:,} of {table.samples:,} rows {one if count == 1 else several}"


def _without_gaps(table: Table, labels: Labels, gaps: Gaps) -> tuple[Table, Labels, str]:
    """Return the whole rows, their labels, and a note that says how many others there were."""
    whole = _whole_rows(labels, gaps)
    dropped = table.samples - len(whole)
    note = f"{_share(dropped, table, 'is', 'are')} left out for gaps"
    if not dropped:
        return table, labels, note
    label = [] if all(labels.texts) else ["the label"]
    if len(labels.of_rows(whole).classes) < 2:
        labels.require_two_classes(table.place)
        fault = (
            f"{_share(len(whole), table, 'is', 'are')} whole, which leaves fewer than two "
            f"classes; there are gaps in {titles(table, list(gaps), label)}"
        )
        raise Refusal(fault, _ignoring_gaps(table, gaps, set()))
    note += f", in {titles(table, list(gaps), label, MOST_NAMED)}"
    return table.of_rows(whole), labels.of_rows(whole), note


def _refusal(table: Table, labels: Labels, gaps: Gaps, faults: list[Fault]) -> Refusal:
    """Return a refusal that names all the faulty columns, with each way to go on."""
    clauses = list(described(table, gaps, faults))
    unusable = {fault.column for fault in faults}
    whole = _whole_rows(labels, gaps)
    unlabelled = np.flatnonzero(labels.texts == "")
    mends: list[Mend] = []
    if unlabelled.size:
        clauses.append(f"{table.place(unlabelled[0])}: the label ({labels.name}) is missing")
    if 2 * unlabelled.size > table.samples:  # as in a last column of remarks
        mends += labels.alternatives()
    share = f"{_share(len(whole), table, 'is', 'are')} whole"
    if len(labels.of_rows(whole).classes) < 2:
        clauses.append(f"{share}, which leaves fewer than two classes")
    elif len(whole) < table.samples:
        clauses.append(share)
        mends.append(Mend({"missing": "drop"}))
    if keepable := may_be_categories(table, gaps, faults):
        mends.append(Mend({"keep": table.spelled(keepable)}, "for categories"))
    mends += _ignoring_gaps(table, gaps, unusable)
    return Refusal("; ".join(clauses), mends, "Mend it")


def _ignoring_gaps(table: Table, gaps: Gaps, unusable: set[int]) -> Iterator[Mend]:
    """Yield mends that leave out the unusable columns, and the mostly empty or all gappy ones."""
    mostly_empty = {j for j, rows in gaps.items() if 2 * len(rows) > table.samples}
    if table.names:
        if mostly_empty and gaps.keys() - mostly_empty - unusable:
            yield Mend({"ignore": table.spelled(unusable | mostly_empty), "missing": "drop"})
        yield Mend({"ignore": table.spelled(unusable | gaps.keys())})
