"""Write numbers, lists and users' text for a sentence."""

from collections.abc import Sequence


def counted(count: float, noun: str) -> str:
    """Return the count with its noun, such as "1 case" or "2,000 cases"."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def joined(items: Sequence[str]) -> str:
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
