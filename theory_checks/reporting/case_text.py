"""A saved case as named numbers, vectors and matrices, with each number as text."""

import contextlib
from typing import Any, TypeAlias

# A name, and its value: text, or nested lists of text. A case of one plain value has no name.
Entry: TypeAlias = tuple[str, Any]

SYMBOLS = {"L_hat": "L̂", "mu_hat": "μ̂", "l2": "λ", "minimizer": "x*", "gamma": "γ", "x0": "x₀"}
# The fields of the gate's large cases that are not shown while they have these values.
FULL_SIZE_DEFAULTS = {"samples": 0, "start": 0, "dense": False, "steps": 1, "runs": 1}
# By a case's tag, the fields that say only how hard it was tried. They are for the saved file.
EFFORT_FIELDS = {
    "look": ("patience",),
    "probe": ("samples", "winner"),
    "exhibit": ("samples",),
    "heat": ("runs", "seconds"),
}
MOST_ITEMS = 12  # that are kept of a list; the saved file has them all
MOST_ROWS = 6  # of a matrix that a terminal shows
LONGEST_FRACTION = 12  # in characters; a longer one is shown as a decimal


def entries(case: Any, name: str = "") -> list[Entry]:
    """Return the parts of a saved case as one flat list. `name` is that of the case itself."""
    if case is None:
        return []
    if not isinstance(case, dict):
        return [(SYMBOLS.get(name, name), _as_text(case))]
    tag = case.get("type")
    if set(case) == {"type", "value"} or tag == "array":
        return _entries_of_value(case, name)
    if tag == "matrices":  # its statement is only for a replay
        return entries(case.get("sizes")) + entries(case.get("values"))
    if tag == "trial" and len(case["S"]) > MOST_ROWS:  # S may be cut short, so give its shape
        case = {"d": len(case["S"]), "s": len(case["S"][0]), **case}
    if tag == "full-size":
        case = {key: part for key, part in case.items() if part != FULL_SIZE_DEFAULTS.get(key)}

    found = [(name, tag)] if name == "f" and "type" in case else []  # the kind of objective
    hidden = ("type", *EFFORT_FIELDS.get(str(tag), ()))
    for key, part in case.items():
        if key not in hidden:
            found += entries(part, key)
    return found


def assignment(name: str, value: Any) -> str:
    """Return an entry on one line, such as "x = [1, 0]"."""
    return f"{name} = {inline(value)}" if name else inline(value)


def inline(value: Any) -> str:
    """Return an entry's value on one line, such as "[1, 0]"."""
    return "[" + ", ".join(map(inline, value)) + "]" if isinstance(value, list) else str(value)


def _entries_of_value(tagged: dict[str, Any], name: str) -> list[Entry]:
    """Return the entries of a Python value that JSON cannot hold, and that is saved with a tag."""
    tag = tagged["type"]
    value: Any = tagged.get("value")
    if tag in ("complex", "bytes", "set", "frozenset", "mapping"):
        return [(name, f"{tag} {inline(_as_text(value))}")]
    if tag == "tuple":
        found = []
        for index, item in enumerate(value):
            found += entries(item, f"{name or 'case'}[{index}]")
        return found
    if tag == "array" and "dtype" in tagged:
        return [*entries(value, name), ("dtype", str(tagged["dtype"]).lstrip("<>|"))]
    return entries(value, name)


def _as_text(value: Any) -> Any:
    """Return the value with each number as short text, and each long list cut off."""
    if isinstance(value, list):
        shown = [_as_text(item) for item in value[:MOST_ITEMS]]
        return [*shown, "…"] if len(value) > MOST_ITEMS else shown
    if isinstance(value, dict):  # a tagged value inside a list
        parts = [assignment(name, part) for name, part in entries(value)]
        return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"
    if isinstance(value, float):
        return f"{value:.6g}"
    text = str(value)
    if len(text) > LONGEST_FRACTION:
        numerator, _, denominator = text.partition("/")
        with contextlib.suppress(ValueError, ArithmeticError):
            return f"{int(numerator) / int(denominator or 1):.8g}"
    return text
