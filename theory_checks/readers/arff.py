"""Weka's ARFF files, dense and sparse. A sparse one stays so."""

import re
from array import array
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.cells import lines
from theory_checks.readers.column_roles import dataset_of
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import Table

# As in Weka, a comma is a space, and % begins a comment.
TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|%.*|[{}'"]|[^\s,{}%'"][^\s,{}%]*""")
NOT_PLAIN = re.compile(r"""['"%{]""")
NUMERIC = ("numeric", "real", "integer")


class _Attribute:
    def __init__(self, name: str, kind: str, values: list[str]) -> None:
        self.name, self.is_numeric, self.is_nominal = name, kind.startswith(NUMERIC), kind == "{"
        # A sparse row leaves out the first value, which has the code 0.
        self.codes = {value: k for k, value in enumerate(dict.fromkeys(values or [""]))}

    def code(self, cell: str) -> float:
        if self.is_numeric:
            return np.nan if cell == "?" else float(cell.replace("−", "-"))
        if self.is_nominal and cell != "?" and cell not in self.codes:
            raise ValueError
        return self.codes.setdefault(cell, len(self.codes))


def read_arff(text: str, reading: Reading) -> Dataset:
    reading.require_only(("label", "ignore", "keep"), "an ARFF file says what its columns are")
    rest = ((number, _tokens(line, number)) for number, line in enumerate(lines(text), start=1))
    rest = ((number, tokens) for number, tokens in rest if tokens)
    attributes = list(_attributes(rest))
    is_numeric = [attribute.is_numeric for attribute in attributes]
    numbers, places, starts, is_sparse = [], array("i"), [0], False
    values = array("d")
    for number, tokens in rest:
        is_sparse |= tokens[0] == "{"
        columns, cells = _cells(tokens, len(attributes), number)
        try:
            pairs = zip(columns, cells, strict=True)
            row = [float(cell) if is_numeric[j] else attributes[j].code(cell) for j, cell in pairs]
        except ValueError:
            row = [
                _code(attributes, j, cell, number) for j, cell in zip(columns, cells, strict=True)
            ]
        values.extend(row)
        places.extend(columns)
        starts.append(len(values))
        numbers.append(number)
    if not numbers:
        raise InputError("there is a header, but no sample below it")
    shape = (len(numbers), len(attributes))
    X = np.frombuffer(values)
    X = sparse.csr_array((X, places, starts), shape).tocsc() if is_sparse else X.reshape(shape)
    names = [attribute.name for attribute in attributes]
    declared = frozenset(j for j, attribute in enumerate(attributes) if attribute.is_nominal)
    table = Table(names, X, {}, lambda row: f"line {numbers[row]}", declared)
    for j, attribute in enumerate(attributes):
        if not attribute.is_numeric and list(attribute.codes) != ["0", "1"]:  # its own codes
            table.words[j] = _occurring(table, j, list(attribute.codes))
    return dataset_of(table, reading)


def _tokens(line: str, number: int) -> list[str]:
    """A quoted one keeps its quotes, and so is told from a brace."""
    if not NOT_PLAIN.search(line):
        return line.replace(",", " ").split()
    tokens = [token for token in TOKEN.findall(line) if token[0] != "%"]
    if "'" in tokens or '"' in tokens:
        raise InputError(f"line {number}: a quote is left open")
    return tokens


def _bare(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1]).strip() if token[0] in "'\"" else token


def _attributes(rest: Iterator[tuple[int, list[str]]]) -> Iterator[_Attribute]:
    """Up to the line @data. Whatever stands before @relation is a title."""
    count = -1
    for number, (keyword, *tokens) in rest:
        if keyword.lower() == "@data" and count > 0:
            return
        if count < 0:
            count += keyword.lower() == "@relation"
            continue
        name, kind, *values = [*tokens, "", ""]
        is_known = kind == "{" or kind.lower().startswith((*NUMERIC, "string", "date"))
        if keyword.lower() != "@attribute" or not is_known or (kind == "{" and "}" not in values):
            raise InputError(
                f"line {number}: expected @attribute, a name, and numeric, string, date or "
                "{values}; or @data"
            )
        count += 1
        listed = values[: values.index("}")] if kind == "{" else []
        yield _Attribute(_bare(name), kind.lower(), [*map(_bare, listed)])
    raise InputError("there is no line @data")


def _cells(tokens: list[str], width: int, number: int) -> tuple[list[int] | range, list[str]]:
    """The columns that a line fills, and what with."""
    if len(tokens) > 3 and tokens[-3] == "{" and tokens[-1] == "}":
        if not re.fullmatch(r"1(\.0*)?", tokens[-2]):
            raise InputError(f"line {number}: a sample has a weight, and the model has none")
        tokens = tokens[:-3]
    if tokens[0] != "{":
        if len(tokens) != width:
            raise InputError(
                f"line {number} has {counted(len(tokens), 'value')}, but {width} are expected"
            )
        return range(width), [*map(_bare, tokens)]
    pairs = tokens[1:-1]
    if tokens[-1] == "}" and len(pairs) % 2 == 0 and all(map(str.isdecimal, pairs[::2])):
        columns = [*map(int, pairs[::2])]
        if len(set(columns)) == len(columns) and max(columns, default=0) < width:
            return columns, [*map(_bare, pairs[1::2])]
    raise InputError(
        f"line {number}: expected {{index value, …}}, with distinct indices from 0 to {width - 1}"
    )


def _code(attributes: list[_Attribute], j: int, cell: str, number: int) -> float:
    try:
        return attributes[j].code(cell)
    except ValueError:
        kind = "a number" if attributes[j].is_numeric else "among its declared values"
        place = f"line {number}, column {j + 1} {attributes[j].name[:40]!r}"
        raise InputError(f"{place}: {cell[:40]!r} is not {kind}") from None


def _occurring(table: Table, j: int, words: list[str]) -> list[str]:
    """Those that a sample has. The column's codes are changed to match, and 0 stays 0."""
    X = table.numbers
    used = np.unique(table.values(j)).astype(int)
    codes = X.data[X.indptr[j] : X.indptr[j + 1]] if sparse.issparse(X) else X[:, j]
    codes[:] = np.searchsorted(used, codes)
    return [words[k] for k in used]
