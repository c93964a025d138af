"""The names of variables and sizes: what one may be, and which two cannot be told apart."""

import unicodedata
from typing import Any

from theory_checks._support.errors import InputError

MAX_NAME = 20  # characters
# Greek and Cyrillic letters, over the Latin or Greek ones that they look like.
_HOMOGLYPHS = str.maketrans(
    "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧοАВЕКМНОРСТХІЈЅаеорсухіјѕГПФ′",
    "ABEZHIKMNOPTYXoABEKMHOPCTXIJSaeopcyxijsΓΠΦ'",
)


def checked_name(name: Any) -> str:
    """Return the name, or raise InputError if it would not read as one in a formula."""

    def is_allowed(character: str) -> bool:
        is_letter = unicodedata.category(character)[0] in "LMN" and character != "ᵀ"
        return is_letter or character in "_*₊₋'′"

    is_short = isinstance(name, str) and 0 < len(name) <= MAX_NAME
    if not (is_short and name[0].isalpha() and all(map(is_allowed, name))):
        raise InputError(
            f"a name has up to {MAX_NAME} letters, digits, accents and _*₊₋′, and begins with a "
            f"letter; unlike {name!r}"
        )
    return str(name)


def appearance(name: str) -> str:
    """Return a key that is the same for names that look alike. x₀ does not look like x0."""
    letters = (
        unicodedata.normalize("NFKD", letter)
        if unicodedata.decomposition(letter).startswith("<compat>")  # as the micro sign is μ
        else letter
        for letter in name
    )
    return unicodedata.normalize("NFD", "".join(letters)).translate(_HOMOGLYPHS)


def require_distinct(names: list[str]) -> None:
    """Raise InputError if two of these names differ, but look alike."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(appearance(name), name)) != name:
            raise InputError(
                f"the names {other} and {name} look alike, but are {other!a} and {name!a}; "
                "use one variable, or rename one"
            )
