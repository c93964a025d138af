"""Write numbers, lists and users' text for a sentence, and break that into lines."""

import re
from collections.abc import Callable, Iterable, Sequence


def counted(count: float, noun: str) -> str:
    """Return the count with its noun, such as "1 case" or "2,000 cases"."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def joined(items: Sequence[str]) -> str:
    """Return the items as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def raised(power: int | str) -> str:
    """Return the power in superscript, as in 10⁻⁶."""
    return str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def printable(text: str) -> str:
    """Return the text with control characters escaped, so none reaches a terminal or a page."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def rough(value: float) -> str:
    """Return the value to two significant digits, as befits an estimate."""
    value = float(f"{value:.2g}")
    return f"{value:,.0f}" if 10 <= value < 1e6 else f"{value:g}"


def unbreakable_pieces(text: str) -> list[str]:
    """Return the words, each with the spaces before it. A flag stays with the word after it."""
    return re.findall(r"\s*(?:--[\w-]+ )?\S+", text)


def wrapped(pieces: Iterable[str], room: int, width: Callable[[str], int] = len) -> list[str]:
    """Return the pieces on the fewest lines. Each brings its own spacing, and is never split."""
    lines = [""]
    for piece in pieces:
        if lines[-1] and width(lines[-1] + piece) > room:
            lines.append("")
        lines[-1] += piece if lines[-1] else piece.lstrip()
    return lines
