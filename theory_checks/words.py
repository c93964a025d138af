"""Numbers and lists, as a sentence has them."""

from collections.abc import Sequence


def counted(count: float, noun: str) -> str:
    """1 case, or 2,000 cases."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def raised(power: int | str) -> str:
    """The ⁻⁶ of 10⁻⁶."""
    return str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
