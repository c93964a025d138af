"""Expressions as mathematics: in plain text, and in LaTeX for a notebook."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from theory_checks._support.words import raised

Node: TypeAlias = list[Any]  # an operation, and its operands by their places among the nodes

SUM, QUOTIENT, PRODUCT, POWER, ATOM = range(5)  # how tightly each binds
GREEK = "alpha|beta|gamma|delta|epsilon|eta|theta|kappa|lambda|mu|nu|rho|sigma|tau|phi|psi|omega"


class Style(NamedTuple):
    name: Callable[[str], str]
    raised: Callable[[str], str]
    signs: dict[str, str]


class Printed(NamedTuple):
    text: str
    binds: int
    rows: str
    columns: str
    is_wordy: bool = False  # it has a long name, which must not run into its neighbour

    def within(self, binds: int, *, is_first: bool = False) -> str:
        is_bare = self.binds >= binds and (is_first or self.text[0] not in "-−")
        return self.text if is_bare else f"({self.text})"


def _latex_name(name: str) -> str:
    if hatted := re.fullmatch("(.+)(_hat|\u0302)", name):
        return rf"\hat{{{_latex_name(hatted[1])}}}"
    if re.fullmatch(GREEK, name):
        return f"\\{name} "
    escaped = name.replace("_", r"\_")
    return name if len(name) == 1 else rf"\mathit{{{escaped}}}"


TEXT = Style(
    str,
    raised,
    {"T": "ᵀ", "pinv": "†", "root": "^½", "-": "−", "dot": "·", "psd": "⪯", "<=": "≤"},
)
LATEX = Style(
    _latex_name,
    lambda power: f"^{{{power}}}",
    {"T": r"^{\top}", "pinv": r"^{\dagger}", "root": "^{1/2}", "-": "-", "dot": r"\,"}
    | {"psd": r"\preceq", "<=": r"\le"},
)


def printed(nodes: list[Node], style: Style) -> list[Printed]:
    done: list[Printed] = []
    for node in nodes:
        done.append(_leaf(node, style) or _applied(node, done, style))
    return done


def compared(nodes: list[Node], relations: list[Node], style: Style) -> list[str]:
    parts, lines = printed(nodes, style), []
    for relation, left, right in relations:
        order = style.signs["<=" if parts[left].rows == "1" else "psd"]
        lines.append(f"{parts[left].text} {'=' if relation == '==' else order} {parts[right].text}")
    return lines


def _leaf(node: Node, style: Style) -> Printed | None:
    match node:
        case "variable", name, _, rows, columns:
            is_wordy = len(re.findall(r"[^\W₀-₉²]", name)) > 1
            return Printed(style.name(name), ATOM, rows, columns, is_wordy)
        case "number", text:
            binds = QUOTIENT if "/" in text else ATOM
            return Printed(text.replace("-", style.signs["-"]), binds, "1", "1")
        case "identity", size:
            return Printed("1" if size == "1" else "I", ATOM, size, size)
        case "zero", rows, columns:
            return Printed("0", ATOM, rows, columns)
    return None


def _applied(node: Node, done: list[Printed], style: Style) -> Printed:
    operation, X = node[0], done[node[1]]
    if operation == "negative":
        binds = QUOTIENT if X.binds == QUOTIENT else PRODUCT
        return X._replace(text=style.signs["-"] + X.within(QUOTIENT), binds=binds)
    if operation in ("T", "pinv", "root", "^"):
        mark = style.raised(str(node[2])) if operation == "^" else style.signs[operation]
        rows, columns = (X.columns, X.rows) if operation in ("T", "pinv") else (X.rows, X.columns)
        return Printed(X.within(ATOM) + mark, POWER, rows, columns, X.is_wordy and X.binds == ATOM)
    Y = done[node[2]]
    if operation in "+-":
        second = Y.within(SUM) if operation == "+" else Y.within(QUOTIENT)
        text = f"{X.text} {style.signs.get(operation, '+')} {second}"
        return Printed(text, SUM, X.rows, X.columns)
    if operation == "/":
        text = f"{X.within(PRODUCT, is_first=True)}/{Y.within(POWER)}"
        return X._replace(text=text, binds=QUOTIENT)
    first, second = X.within(PRODUCT, is_first=True), Y.within(PRODUCT)
    is_wordy = X.is_wordy or Y.is_wordy
    dot = style.signs["dot"] if is_wordy or second[0].isdigit() else ""
    rows = Y.rows if operation == "*" else X.rows
    return Printed(first + dot + second, PRODUCT, rows, Y.columns, is_wordy)
