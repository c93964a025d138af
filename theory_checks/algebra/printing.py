"""Expressions as mathematics: in plain text, and in LaTeX for a notebook."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from theory_checks._support.words import raised

Node: TypeAlias = list[Any]  # an operation, and its operands by their places among the nodes

SUM, QUOTIENT, PRODUCT, POWER, ATOM = range(5)  # precedences: a higher one binds more tightly
ON_Q = " on Q"  # ends the name of a relation that holds at every point x of the level set
GREEK = "alpha|beta|gamma|delta|epsilon|eta|theta|kappa|lambda|mu|nu|rho|sigma|tau|phi|psi|omega"
# The letter and the size of each function of points that the objective has.
FUNCTIONS = {
    "f": ("f", "1", "1"),
    "gradient": ("g", "d", "1"),
    "hessian": ("H", "d", "d"),
    "last": ("t", "1", "1"),
    "between": ("θ", "1", "1"),
}


class Style(NamedTuple):
    """How to write a variable's name, a power and each operation."""

    name: Callable[[str], str]
    raised: Callable[[str], str]
    lowered: Callable[[str], str]
    signs: dict[str, str]


class Printed(NamedTuple):
    """The text of a node, with what its parent must know of it."""

    text: str
    precedence: int
    rows: str
    columns: str
    has_long_name: bool = False  # which must not run into its neighbour

    def operand(self, precedence: int, *, is_first: bool = False) -> str:
        """Return the text, in brackets if it binds less tightly or puts a minus after a sign."""
        is_bare = self.precedence >= precedence and (is_first or self.text[0] not in "-−")
        return self.text if is_bare else f"({self.text})"


def _latex_name(name: str) -> str:
    if hatted := re.fullmatch("(.+)(_hat|\u0302)", name):
        return rf"\hat{{{_latex_name(hatted[1])}}}"
    if re.fullmatch(GREEK, name):
        return f"\\{name} "
    escaped = name.replace("_", r"\_")
    return name if len(name) == 1 else rf"\mathit{{{escaped}}}"


TEXT = Style(
    name=str,
    raised=raised,
    lowered=lambda index: f"_{index}" if len(index) == 1 else f"_({index})",
    signs={
        "T": "ᵀ",
        "pinv": "†",
        "root": "^½",
        "-": "−",
        "dot": "·",
        "psd": "⪯",
        "<=": "≤",
        "E": "E",
        "trace": "tr",
        ON_Q: " for all x in Q",
    },
)
LATEX = Style(
    name=_latex_name,
    raised=lambda power: f"^{{{power}}}",
    lowered=lambda index: f"_{{{index}}}",
    signs={
        "T": r"^{\top}",
        "pinv": r"^{\dagger}",
        "root": "^{1/2}",
        "-": "-",
        "dot": r"\,",
        "psd": r"\preceq",
        "<=": r"\le",
        "E": r"\mathbb{E}",
        "trace": r"\operatorname{tr}",
        ON_Q: r"\text{ for all } x \in Q",
    },
)


def printed(nodes: list[Node], style: Style) -> list[Printed]:
    """Return the text of each node."""
    parts: list[Printed] = []
    for node in nodes:
        found = _leaf(node, style) or _function(node, parts, style)
        parts.append(found or _applied(node, parts, style))
    return parts


def compared(nodes: list[Node], relations: list[Node], style: Style) -> list[str]:
    """Return the text of each relation between the nodes."""
    parts = printed(nodes, style)
    lines = []
    for relation, left, right in relations:
        order = style.signs["<=" if parts[left].rows == "1" else "psd"]
        sign = "=" if relation.startswith("==") else order
        where = style.signs[ON_Q] if relation.endswith(ON_Q) else ""
        lines.append(f"{parts[left].text} {sign} {parts[right].text}{where}")
    return lines


def _leaf(node: Node, style: Style) -> Printed | None:
    """Return the text of a node without operands, or None for any other."""
    match node:
        case "variable" | "random" | "symbol", name, _, rows, columns:
            has_long_name = len(re.findall(r"[^\W₀-₉²]", name)) > 1
            return Printed(style.name(name), ATOM, rows, columns, has_long_name)
        case "number", text:
            precedence = QUOTIENT if "/" in text else ATOM
            return Printed(text.replace("-", style.signs["-"]), precedence, "1", "1")
        case "identity", size:
            return Printed("1" if size == "1" else "I", ATOM, size, size)
        case "zero", rows, columns:
            return Printed("0", ATOM, rows, columns)
    return None


def _function(node: Node, parts: list[Printed], style: Style) -> Printed | None:
    """Return the text of a mean, a trace or a function of the objective, or None for any other."""
    match node:
        case "E", i:
            return Printed(f"{style.signs['E']}[{parts[i].text}]", ATOM, *parts[i][2:4])
        case "trace", i:
            size = style.lowered(parts[i].rows) if parts[i].text == "I" else ""
            return Printed(f"{style.signs['trace']}({parts[i].text}{size})", ATOM, "1", "1", True)
        case "iterate", _, i:  # its step is written once, beside the statement
            return Printed("x" + style.lowered(parts[i].text), POWER, "d", "1", True)
        case "power", i, j:
            power = parts[j].operand(ATOM)
            mark = f"^{power}" if style is TEXT else style.raised(parts[j].text)
            return Printed(parts[i].operand(ATOM) + mark, POWER, "1", "1", True)
        case name, *places if name in FUNCTIONS:
            letter, rows, columns = FUNCTIONS[name]
            return Printed(
                f"{letter}({', '.join(parts[i].text for i in places)})", ATOM, rows, columns
            )
    return None


def _applied(node: Node, parts: list[Printed], style: Style) -> Printed:
    """Return the text of an operation, given those of the nodes before it."""
    operation, X = node[0], parts[node[1]]
    if operation == "negative":
        precedence = QUOTIENT if X.precedence == QUOTIENT else PRODUCT
        return X._replace(text=style.signs["-"] + X.operand(QUOTIENT), precedence=precedence)
    if operation in ("T", "pinv", "root", "^"):
        mark = style.raised(str(node[2])) if operation == "^" else style.signs[operation]
        rows, columns = (X.columns, X.rows) if operation in ("T", "pinv") else (X.rows, X.columns)
        has_long_name = X.has_long_name and X.precedence == ATOM  # brackets would set it apart
        return Printed(X.operand(ATOM) + mark, POWER, rows, columns, has_long_name)
    Y = parts[node[2]]
    if operation in ("+", "-"):
        second = Y.operand(SUM) if operation == "+" else Y.operand(QUOTIENT)
        text = f"{X.text} {style.signs.get(operation, '+')} {second}"
        return Printed(text, SUM, X.rows, X.columns)
    if operation == "/":
        text = f"{X.operand(PRODUCT, is_first=True)}/{Y.operand(POWER)}"
        return X._replace(text=text, precedence=QUOTIENT)
    first, second = X.operand(PRODUCT, is_first=True), Y.operand(PRODUCT)
    has_long_name = X.has_long_name or Y.has_long_name
    dot = style.signs["dot"] if has_long_name or second[0].isdigit() else ""
    rows = Y.rows if operation == "*" else X.rows
    return Printed(first + dot + second, PRODUCT, rows, Y.columns, has_long_name)
