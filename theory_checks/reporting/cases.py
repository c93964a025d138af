"""A saved case, as names and text."""

import contextlib
from typing import Any

SYMBOLS = {"L_hat": "L̂", "mu_hat": "μ̂", "l2": "λ", "minimizer": "x*", "gamma": "γ", "x0": "x₀"}
UNSAID = {"samples": 0, "start": 0, "dense": False, "steps": 1, "runs": 1}  # of a large case
EFFORT = {  # how hard a case was tried, which is for the saved file alone
    "look": ("patience",),
    "probe": ("samples", "winner"),
    "exhibit": ("samples",),
    "heat": ("runs", "seconds"),
}
ENOUGH_ROWS = 12  # of a matrix; the saved file has them all


def entries(case: Any, name: str = "") -> list[tuple[str, Any]]:
    """A saved case as named numbers, vectors and matrices, each number as text."""
    if not isinstance(case, dict):
        return [] if case is None else [(SYMBOLS.get(name, name), _numbers(case))]
    if set(case) == {"type", "value"} or case.get("type") == "array":
        value: Any = case.get("value")
        if case["type"] in ("complex", "bytes", "set", "frozenset", "mapping"):
            return [(name, f"{case['type']} {inline(_numbers(value))}")]
        if case["type"] == "tuple":
            parts = enumerate(value)
            return [e for k, item in parts for e in entries(item, f"{name or 'case'}[{k}]")]
        if case["type"] == "array" and "dtype" in case:
            return [*entries(value, name), ("dtype", str(case["dtype"]).lstrip("<>|"))]
        return entries(value, name)
    if case.get("type") == "trial" and len(case["S"]) > ENOUGH_ROWS // 2:  # it may be cut short
        sizes = {"d": len(case["S"]), "s": len(case["S"][0])}
        return entries({**sizes, **case, "type": "sized"})
    if case.get("type") == "matrices":  # its statement is for a replay
        return entries(case.get("sizes")) + entries(case.get("values"))
    if case.get("type") == "full-size":
        case = {key: part for key, part in case.items() if part != UNSAID.get(key)}
    hidden = ("type", *EFFORT.get(str(case.get("type")), ()))
    kind = [(name, case["type"])] if name == "f" and "type" in case else []
    return kind + [e for key, part in case.items() if key not in hidden for e in entries(part, key)]


def named(name: str, value: Any) -> str:
    """A case that is one plain value has no name."""
    return f"{name} = {inline(value)}" if name else inline(value)


def inline(value: Any) -> str:
    return "[" + ", ".join(map(inline, value)) + "]" if isinstance(value, list) else str(value)


def _numbers(value: Any) -> Any:
    if isinstance(value, list):
        shown = [_numbers(item) for item in value[:ENOUGH_ROWS]]
        return [*shown, "…"] if len(value) > ENOUGH_ROWS else shown
    if isinstance(value, dict):  # a tagged value inside a list
        parts = [named(name, part) for name, part in entries(value)]
        return ", ".join(parts) if len(parts) == 1 else f"({', '.join(parts)})"
    if isinstance(value, float):
        return f"{value:.6g}"
    text = str(value)
    if len(text) > 12:
        top, _, bottom = text.partition("/")
        with contextlib.suppress(ValueError, ArithmeticError):
            return f"{int(top) / int(bottom or 1):.8g}"
    return text
