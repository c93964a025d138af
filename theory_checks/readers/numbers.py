"""Numbers as people spell them: with decimal commas, thousands marks or a typographic minus."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.errors import InputError
from theory_checks.readers.dataset import MISSING

NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)  # such as #DIV/0!
GROUPED = {
    ",": re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def is_number(cell: str) -> bool:
    """With at most one mark that does not set off thousands."""
    if not NUMBER.fullmatch(cell):
        return False
    return sum(map(cell.count, _decimal_marks(cell))) <= 1


def _decimal_marks(cell: str) -> list[str]:
    return [mark for mark in ",." if mark in cell and not GROUPED[mark].fullmatch(cell)]


def spelled(cells: Sequence[str], place: Callable[[int], str], commas_are_decimal: bool) -> Array:
    """All the cells together decide which mark is the decimal one."""
    proof: dict[str, str] = {}  # a place where the mark can only be a decimal one
    doubt = None
    for k, cell in enumerate(cells):
        if cell.lower() in MISSING:
            raise InputError(f"{place(k)}: a value is missing")
        if not is_number(cell):
            raise InputError(f"{place(k)}: {cell[:40]!r} is not a number")
        for mark in set(_decimal_marks(cell)) - set(proof):
            proof[mark] = f"{place(k)} has {cell!r}"
        if "," in cell:
            doubt = doubt or f"{place(k)}: {cell!r}"
    if len(proof) == 2:
        raise InputError(f"{proof[',']} but {proof['.']}; use one decimal mark throughout")
    if doubt and not proof and not commas_are_decimal:
        raise InputError(f"{doubt} may have a decimal comma or a thousands mark; write neither")
    decimal_comma = "," in proof or (doubt is not None and not proof)
    plain = str.maketrans(",−", ".-", ".") if decimal_comma else str.maketrans("−", "-", ",")
    return np.array([float(cell.translate(plain)) for cell in cells])
