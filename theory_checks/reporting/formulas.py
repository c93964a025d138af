"""The objective of a saved case as a formula, such as x₁²/2 + x₁x₂."""

import re
from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from theory_checks._support.words import raised

MOST_VARIABLES = 3  # beyond which a quadratic is shown by its matrix
LONGEST_NUMBER = 7  # characters, likewise
MEAN_LOSSES = {
    "squared": "Σᵢ (Xᵢx − yᵢ)²/2n",
    "logistic": "Σᵢ log(1 + exp(−yᵢXᵢx))/n",
    "rational": "Σᵢ ((Xᵢx − yᵢ)²/2 + (2/5)(Xᵢx − yᵢ)⁴/(1 + (Xᵢx − yᵢ)²))/n",
}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Formula(NamedTuple):
    """What f(x) is, and the fields of the case that this makes needless to show."""

    text: str
    replaces: tuple[str, ...] = ()


def formula(f: dict[str, Any]) -> Formula | None:
    """Return the formula of a saved objective, or None if its kind has none or it is damaged."""
    try:
        match f["type"]:
            case "quadratic":
                return _quadratic(f)
            case "ridge-sum":
                return _ridge_sum(f)
            case "glm":
                return Formula(f"{MEAN_LOSSES[f['loss']]} + λ‖x‖²/2")
    except (TypeError, ValueError, LookupError, ArithmeticError):
        pass
    return None


def _quadratic(f: dict[str, Any]) -> Formula:
    H, center = f["H"], f["minimizer"]
    numbers = [*center, *(entry for row in H for entry in row)]
    if len(H) > MOST_VARIABLES or max(len(str(n)) for n in numbers) > LONGEST_NUMBER:
        return Formula("(x − x*)ᵀH(x − x*)/2")
    names = _coordinates(len(H))
    errors = [
        _operand(_sum([(1, name), (-Fraction(c), "")]))
        for name, c in zip(names, center, strict=True)
    ]
    terms = [
        (Fraction(H[i][j]) / 2, f"{errors[i]}²") if i == j else (H[i][j], errors[i] + errors[j])
        for i, j in combinations_with_replacement(range(len(H)), 2)
    ]
    return Formula(_sum(terms), ("minimizer",))


def _ridge_sum(f: dict[str, Any]) -> Formula:
    """Return Σ weight·shape(rowᵀx). Such a function has the constants 1 unless some are claimed."""
    terms = []
    for shape, weight, row in zip(f["shapes"], f["weights"], f["rows"], strict=True):
        t = _operand(_sum(zip(row, _coordinates(len(row)), strict=True)))
        written = re.sub(r"\^(\d)", lambda power: raised(power[1]), shape).replace("+", " + ")
        terms.append((weight, written.replace("t", t)))
    unclaimed = ("L_hat", "mu_hat") if f["L_hat"] == f["mu_hat"] == 1 else ()
    return Formula(_sum(terms), ("shapes", "weights", "rows", *unclaimed))


def _coordinates(dim: int) -> list[str]:
    return ["x"] if dim == 1 else [f"x{i + 1}".translate(_SUBSCRIPTS) for i in range(dim)]


def _operand(text: str) -> str:
    return text if re.fullmatch("x[₀-₉]*", text) else f"({text})"


def _sum(terms: Iterable[tuple[Any, str]]) -> str:
    """Return the sum of each coefficient times its text, with no term of 0 and no factor of 1."""
    text = ""
    for coefficient, factor in terms:
        c = Fraction(coefficient)
        if c:
            top = "" if abs(c.numerator) == 1 and factor else str(abs(c.numerator))
            whole = f"({factor})" if "/" in factor and c.denominator > 1 else factor
            bottom = f"/{c.denominator}" if c.denominator > 1 else ""
            sign = (" − " if c < 0 else " + ") if text else ("−" if c < 0 else "")
            text += sign + top + whole + bottom
    return text or "0"
