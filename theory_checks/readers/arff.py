"""Read Weka's ARFF files, dense and sparse. A sparse one stays so."""

import re
from array import array
from collections.abc import Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import DenseOrSparse
from theory_checks._support.errors import InputError
from theory_checks.readers.advice import advised
from theory_checks.readers.cells import lines, ragged
from theory_checks.readers.column_roles import dataset_of
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import Table

TokenLines: TypeAlias = Iterator[tuple[int, list[str]]]  # the number and the tokens of each line

# As in Weka, a comma is a space, and % begins a comment.
TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|%.*|[{}'"]|[^\s,{}%'"][^\s,{}%]*""")
NOT_PLAIN = re.compile(r"""['"%{]""")
NUMERIC = ("numeric", "real", "integer")


class _Attribute:
    """A column as the header declares it, with a code for each of its words."""

    def __init__(self, name: str, kind: str, values: list[str]) -> None:
        self.name = name
        self.is_numeric = kind.startswith(NUMERIC)
        self.is_nominal = kind == "{"
        # A sparse row leaves out the first value, which has the code 0.
        self.codes = {value: k for k, value in enumerate(dict.fromkeys(values or [""]))}

    def code(self, cell: str) -> float:
        """Return a cell's number, or its word's code. Raise ValueError if it does not fit."""
        if self.is_numeric:
            return np.nan if cell == "?" else float(cell.replace("−", "-"))
        if self.is_nominal and cell != "?" and cell not in self.codes:
            raise ValueError
        return self.codes.setdefault(cell, len(self.codes))


def read_arff(text: str, reading: Reading) -> Dataset:
    """Return the data set in the text of an ARFF file."""
    reading.require_only(("label", "ignore", "keep"), "an ARFF file says what its columns are")
    rest = _token_lines(text)
    attributes = list(_attributes(rest))
    X, line_numbers = _samples(rest, attributes)
    names = [attribute.name for attribute in attributes]
    declared = frozenset(j for j, attribute in enumerate(attributes) if attribute.is_nominal)
    table = Table(names, X, {}, lambda row: f"line {line_numbers[row]}", declared)
    for j, attribute in enumerate(attributes):
        # The values 0 and 1 are their own codes, and so stay numbers.
        if not attribute.is_numeric and list(attribute.codes) != ["0", "1"]:
            table.words[j] = list(attribute.codes)
    table.drop_unused_words()
    return advised(partial(dataset_of, table), reading)


def _token_lines(text: str) -> TokenLines:
    for number, line in enumerate(lines(text), start=1):
        if tokens := _tokens(line, number):
            yield number, tokens


def _samples(rest: TokenLines, attributes: list[_Attribute]) -> tuple[DenseOrSparse, list[int]]:
    """Read the lines below @data. Return their numbers and codes, and the line of each sample."""
    is_numeric = [attribute.is_numeric for attribute in attributes]
    line_numbers = []
    is_sparse = False
    # The three arrays of the CSR form.
    values = array("d")
    indices = array("i")
    starts = [0]
    for number, tokens in rest:
        is_sparse |= tokens[0] == "{"
        columns, cells = _cells(tokens, len(attributes), number)
        try:
            pairs = zip(columns, cells, strict=True)
            row = [float(cell) if is_numeric[j] else attributes[j].code(cell) for j, cell in pairs]
        except ValueError:  # the slower way reads "?" and "−", or says what is wrong
            pairs = zip(columns, cells, strict=True)
            row = [_code(attributes, j, cell, number) for j, cell in pairs]
        values.extend(row)
        indices.extend(columns)
        starts.append(len(values))
        line_numbers.append(number)
    if not line_numbers:
        raise InputError("there is a header, but no sample below it")
    shape = (len(line_numbers), len(attributes))
    entries = np.frombuffer(values)
    if is_sparse:
        return sparse.csr_array((entries, indices, starts), shape).tocsc(), line_numbers
    return entries.reshape(shape), line_numbers


def _tokens(line: str, number: int) -> list[str]:
    """Return the tokens of a line. A quoted one keeps its quotes, and so is told from a brace."""
    if not NOT_PLAIN.search(line):
        return line.replace(",", " ").split()
    tokens = [token for token in TOKEN.findall(line) if token[0] != "%"]
    if "'" in tokens or '"' in tokens:
        raise InputError(f"line {number}: a quote is left open")
    return tokens


def _unquoted(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1]).strip() if token[0] in "'\"" else token


def _attributes(rest: TokenLines) -> Iterator[_Attribute]:
    """Yield the attributes that the header declares, reading up to the line @data."""
    for _, tokens in rest:  # whatever stands before @relation is a title
        if tokens[0].lower() == "@relation":
            break
    has_attribute = False
    for number, (keyword, *tokens) in rest:
        if keyword.lower() == "@data" and has_attribute:
            return
        name, kind, *values = [*tokens, "", ""]
        is_known = kind == "{" or kind.lower().startswith((*NUMERIC, "string", "date"))
        if keyword.lower() != "@attribute" or not is_known or (kind == "{" and "}" not in values):
            raise InputError(
                f"line {number}: expected @attribute, a name, and numeric, string, date or "
                "{values}; or @data"
            )
        has_attribute = True
        listed = values[: values.index("}")] if kind == "{" else []
        yield _Attribute(_unquoted(name), kind.lower(), [*map(_unquoted, listed)])
    raise InputError("there is no line @data")


def _cells(tokens: list[str], width: int, number: int) -> tuple[list[int] | range, list[str]]:
    """Return the columns that a line fills, and their cells."""
    if len(tokens) > 3 and tokens[-3] == "{" and tokens[-1] == "}":
        if not re.fullmatch(r"1(\.0*)?", tokens[-2]):
            raise InputError(f"line {number}: a sample has a weight, and the model has none")
        tokens = tokens[:-3]
    if tokens[0] != "{":
        if len(tokens) != width:
            raise ragged(number, len(tokens), width)
        return range(width), [*map(_unquoted, tokens)]
    pairs = tokens[1:-1]
    if tokens[-1] == "}" and len(pairs) % 2 == 0 and all(map(str.isdecimal, pairs[::2])):
        columns = [*map(int, pairs[::2])]
        if len(set(columns)) == len(columns) and max(columns, default=0) < width:
            return columns, [*map(_unquoted, pairs[1::2])]
    raise InputError(
        f"line {number}: expected {{index value, …}}, with distinct indices from 0 to {width - 1}"
    )


def _code(attributes: list[_Attribute], j: int, cell: str, number: int) -> float:
    """Return a cell's number or code, or raise InputError with its place."""
    try:
        return attributes[j].code(cell)
    except ValueError:
        kind = "a number" if attributes[j].is_numeric else "among its declared values"
        place = f"line {number}, column {j + 1} {attributes[j].name[:40]!r}"
        raise InputError(f"{place}: {cell[:40]!r} is not {kind}") from None
