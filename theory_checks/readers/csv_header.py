"""Where the samples of a table begin, and what its columns are called."""

import re
from itertools import pairwise, takewhile
from typing import NamedTuple

from theory_checks._support.errors import InputError
from theory_checks.readers.cells import (
    NUMBER,
    SNIFFED_ROWS,
    SPREADSHEET_ERROR,
    Row,
    filled_width,
    fitted,
    usual_width,
)
from theory_checks.readers.dataset import LABEL_NAMES, MISSING


class Layout(NamedTuple):
    names: list[str]  # "" where there is none
    samples: list[Row]
    has_row_names: bool
    notes: list[str]
    has_title: bool


def layout_of(rows: list[Row], header: bool | None, unit: str = "line") -> Layout:
    """`header` says whether there is one, if the user has."""
    while rows[2:] and rows[-1].cells[0].split(" ")[0] == "#":  # a footer, as from np.savetxt
        rows = rows[:-1]
    width = usual_width(rows)
    if width < 2 or len(rows) < 2:
        raise InputError("found no table with a label and at least one feature in each row")
    start, top = _commented(rows, width, header) or _top(rows, width, header, unit)
    title = rows[: start - (top is not None)]
    notes = [f"{unit}s up to {title[-1].line} are read as a title"] if title else []
    if start == len(rows):
        raise InputError("there is a header, but no sample below it")
    if top is None:
        width = max(width, min(len(row.cells) for row in rows[start:]) if len(rows) > 3 else 0)
        names = [""] * width
    else:
        names = top.cells[: max(filled_width(top), min(width, len(top.cells)))]
        if len(rows[start].cells) > len(top.cells):  # then a delimiter may end every line
            named = top.cells[: filled_width(top)]
            names = ["", *named] if _lacks_row_names(named, rows[start:]) else names
        if not header and _is_second_header(names, rows[start : start + SNIFFED_ROWS]):
            raise InputError(
                f"{unit} {rows[start].line} may be a second header, since the names above it "
                "repeat. If it is, delete one of the two; if it is a sample, give --header"
            )
        if not header and 2 * sum(map(_is_numeric, names)) >= len(names):
            notes.append(f"{unit} {top.line} is read as the header (or give --no-header)")
    samples = [fitted(row, len(names)) for row in rows[start:]]
    return Layout(names, samples, top is not None and not names[0], notes, bool(title))


def _commented(rows: list[Row], width: int, header: bool | None) -> tuple[int, Row | None] | None:
    """The last of the comments above the samples may name the columns, as np.savetxt's does."""
    start = sum(1 for _ in takewhile(lambda row: _is_comment_or_title(row, width), rows[:-1]))
    if not (start and rows[start - 1].cells[0].startswith("#")):
        return None
    if not _is_sample(rows[start], rows[start + 1 : start + SNIFFED_ROWS]):
        return None
    line, (first, *rest) = rows[start - 1]
    if SPREADSHEET_ERROR.fullmatch(first):  # a damaged sample, and no comment
        return None
    if first == "#" and len(rest) + 1 == width:  # the name of a column that counts
        return (start, None) if header is False else (start, Row(line, [first, *rest]))
    cells = [name, *rest] if (name := first.lstrip("# ")) else rest
    widths = (width, len(rows[start].cells))  # the last columns may be empty
    if len(names := _split_again(cells)) in widths:
        cells = names
    is_header = any(cells) and filled_width(Row(line, cells)) in widths and header is not False
    return (start, Row(line, cells)) if is_header else None if header else (start, None)


def _is_comment_or_title(row: Row, width: int) -> bool:
    numbers = sum(map(_is_numeric, row.cells))
    is_title = sum(map(bool, row.cells)) != width and 2 * numbers < width - 1
    return row.cells[0].startswith("#") or is_title or numbers == 0


def _split_again(cells: list[str]) -> list[str]:
    """np.savetxt writes its header as it is given: often with commas, above spaces."""
    return re.split(r"\s*[,;]\s*", " ".join(cells)) if re.search("[,;]", "".join(cells)) else cells


def _is_second_header(names: list[str], rows: list[Row]) -> bool:
    named = [name for name in names if name]
    return len(set(named)) < len(named) and _may_be_names(rows[0], rows[1:])


def _top(rows: list[Row], width: int, header: bool | None, unit: str) -> tuple[int, Row | None]:
    """Where the samples start, and the header above them if there is one."""
    start = None
    for index, row in enumerate(rows[:SNIFFED_ROWS]):
        below = rows[index + 1 : index + SNIFFED_ROWS]
        filled = [cell for cell in row.cells if cell]
        numbers = sum(map(_is_numeric, filled))
        is_wide = filled_width(row) >= width and len(filled) > 1
        is_short = filled_width(row) == width - 1 > 1 and _lacks_row_names(filled, below)
        if header is not None and (is_wide or (header and is_short)):
            return (index + 1, row) if header else (index, None)
        if (is_wide or (is_short and not numbers)) and _is_header(row, below):
            return index + 1, row
        is_sample = is_wide and (2 * numbers >= width - 1 or _is_sample(row, below))
        if is_sample and _may_be_names(row, below):
            raise InputError(
                f"{unit} {row.line} has only rising whole numbers, unlike the rest. If they are "
                "names, give --header; if they are a sample, --no-header"
            )
        if (numbers or is_sample) and start is None:
            start = index
        if is_sample:
            break
    if start is None:
        raise InputError(f"{unit} {rows[0].line}: found no row of numbers from here on")
    while start and _is_damaged_sample(rows[start - 1], rows[start:]):
        start -= 1
    if start and len(rows[start - 1].cells) > 1 and all(rows[start - 1].cells):
        return start, rows[start - 1]  # a header that is too short, which fitted will report
    return start, None


def _is_header(row: Row, below: list[Row]) -> bool:
    filled = [cell for cell in row.cells if cell]
    numbers = [cell for cell in filled if _is_numeric(cell)]
    if not numbers and any(cell.lower() not in MISSING for cell in filled[:-1]):
        return not _is_sample(row, below)
    if len(filled) > 3 and filled[:-1] == [str(j) for j in range(len(filled) - 1)]:
        return True
    is_named = any(cell.casefold() in LABEL_NAMES[:-1] for cell in filled)
    is_unlike = len(set(numbers)) == len(numbers) and _has_word_over_numbers(row, below)
    is_unlike &= _rises(numbers) and not _recurring_words(row, below)
    # A class may itself be called "target".
    return (is_named or is_unlike) and row.cells[-1] not in _under(below, len(row.cells) - 1)


def _is_sample(row: Row, below: list[Row]) -> bool:
    """No word of it stands over numbers, and it has numbers, or most words come again below."""
    words = sum(map(_is_word, row.cells))
    is_usual = any(map(_is_numeric, row.cells)) or 2 * _recurring_words(row, below) > words
    return is_usual and not _has_word_over_numbers(row, below)


def _may_be_names(row: Row, below: list[Row]) -> bool:
    """Such as wavelengths, or the 0, 1, 2, 0 of two frames side by side, over fractions."""
    cells = [cell for cell in row.cells if cell]
    if len(cells) < 3 or not all(map(str.isdecimal, cells)):
        return False
    unders = (_under(below, j) for j in range(len(row.cells)))
    fractional = sum(2 * sum(map(_is_fraction, under)) >= len(under) > 2 for under in unders)
    return 2 * fractional >= len(cells) and (_rises(cells[1:]) or _rises(cells[:-1]))


def _lacks_row_names(names: list[str], samples: list[Row]) -> bool:
    """R's write.table gives no name to the rows' names."""
    firsts = [row.cells[0] for row in samples[: SNIFFED_ROWS - 1]]
    is_short = usual_width(samples[: SNIFFED_ROWS - 1]) == len(names) + 1
    return is_short and len(set(firsts)) == len(firsts) and not any(map(_is_fraction, firsts))


def _is_damaged_sample(row: Row, samples: list[Row]) -> bool:
    """A row with no number in it is no title if it holds a label, or marks of missing values."""
    shared = any(
        a == b != "" for below in samples for a, b in zip(row.cells, below.cells, strict=False)
    )
    return len(row.cells) > 1 and (
        shared or any(cell.lower() in MISSING - {""} for cell in row.cells)
    )


def _under(below: list[Row], j: int) -> list[str]:
    return [other.cells[j] for other in below if j < len(other.cells) and other.cells[j]]


def _recurring_words(row: Row, below: list[Row]) -> int:
    return sum(cell in _under(below, j) for j, cell in enumerate(row.cells) if _is_word(cell))


def _has_word_over_numbers(row: Row, below: list[Row]) -> bool:
    unders = (_under(below, j) for j, cell in enumerate(row.cells) if _is_word(cell))
    return any(any(map(_is_numeric, under)) and not any(map(_is_word, under)) for under in unders)


def _rises(cells: list[str]) -> bool:
    """Or falls, as wavenumbers do."""
    try:
        steps = [float(b) - float(a) for a, b in pairwise(cells)]
    except ValueError:
        return False
    return bool(steps) and (min(steps) > 0 or (len(steps) > 2 and max(steps) < 0))


def _is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not _is_numeric(cell)


def _is_fraction(cell: str) -> bool:
    return _is_numeric(cell) and bool(re.search(r"[.,]\d*[1-9]", cell))
