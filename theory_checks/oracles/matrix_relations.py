"""Relations between matrices, for a user's own claims: Loewner's order, and equality of floats."""

from numbers import Number
from typing import Any

import numpy as np

from rsn_core._support.arrays import EPSILON, Array
from theory_checks._support.errors import MisuseError
from theory_checks._support.rationals import exact, floats
from theory_checks.engine.relations import ROUNDING, Lines, Relation, as_numbers, show
from theory_checks.oracles.exact import is_psd

# Times d·ε·‖A‖: what a few products may leave in an entry that should be 0.
NOISE = 100


def loewner(
    A: Any, B: Any, statement: str = "A ⪯ B", *, rtol: float = ROUNDING, atol: float = 0
) -> Relation:
    """Return the relation A ⪯ B, that B − A is positive semidefinite.

    Integers and fractions are compared exactly. If either side has floats, B − A may fall short by
    `rtol` times the diagonals of |A| and |B|, so that a large entry hides no small one; and by
    `atol`·I and the rounding of the largest entry.

    Parameters
    ----------
    A, B : (d, d) array or sparse matrix, or 0
        Symmetric. Keep the two sides apart, since a difference has lost the scale of its rounding.

    Examples
    --------
    >>> H = np.array([[2, 1], [1, 2]])
    >>> bool(loewner(2 * H, H @ H + np.eye(2))), bool(loewner(H, 2 * np.eye(2)))
    (True, False)
    """
    A, B = _sides("loewner", A, B, rtol, atol)
    A, B = np.atleast_2d(A, B)
    if A.ndim != 2 or A.shape != A.T.shape or A.size == 0:
        raise MisuseError(
            f"loewner compares square matrices, but these have the shape {A.shape}. To compare "
            "entry by entry, write at_most((A - B).max(), 0)"
        )
    if epsilon := max(_rounding_of(A), _rounding_of(B)):
        is_below = _is_below_in_floats(floats(A), floats(B), rtol, atol, epsilon)
    else:
        A, B = exact(A), exact(B)
        _require_symmetric(A, B, 0)
        is_below = is_psd(B - A + exact(atol * np.eye(len(A))))

    def explain() -> Lines:
        difference = floats(B - A)
        eigenvalues, eigenvectors = np.linalg.eigh((difference + difference.T) / 2)
        got = f"the right side less the left is {show(B - A)}, which has "
        if eigenvalues[0] < -NOISE * EPSILON * abs(eigenvalues[-1]):
            v = eigenvectors[:, 0] / eigenvectors[np.abs(eigenvectors[:, 0]).argmax(), 0]
            got += f"the eigenvalue {eigenvalues[0]:.6g}, along {show(v.round(6))}"
        else:
            got += "a negative eigenvalue that is tiny beside the others"
        return {"expected": statement, "got": got}

    return Relation(is_below, explain)


def _is_below_in_floats(A: Array, B: Array, rtol: float, atol: float, epsilon: float) -> bool:
    largest = max(np.abs(A).max(), np.abs(B).max())
    if largest == 0:
        return True
    A, B = A / largest, B / largest
    diagonals = np.abs(A.diagonal()) + np.abs(B.diagonal())
    slack = rtol * diagonals + atol / largest + NOISE * len(A) * epsilon
    units = np.sqrt(np.outer(slack, slack))
    _require_symmetric(A, B, units)
    difference = (B - A) / units
    return bool(np.linalg.eigvalsh((difference + difference.T) / 2)[0] >= -1)


def _require_symmetric(A: Any, B: Any, allowed: Any) -> None:
    for side, X in (("left", A), ("right", B)):
        if (np.abs(X - X.T) > allowed).any():
            share = float(np.abs(X - X.T).max() / np.abs(X).max())
            raise MisuseError(
                f"loewner compares symmetric matrices, but the {side} side is not one, by "
                f"{share:.1g} of its size. If only rounding makes it so, raise rtol; to compare "
                "quadratic forms, pass (A + A.T) / 2"
            )


def close(
    A: Any, B: Any, statement: str = "A = B", *, rtol: float = ROUNDING, atol: float = 0
) -> Relation:
    """Return the relation that two numbers or arrays are equal but for rounding.

    No entry of A − B may exceed `atol` plus `rtol` times the largest entry of either side.

    Examples
    --------
    >>> bool(close(0.1 + 0.2, 0.3)), bool(close([1, 1e-3], [1, 0]))
    (True, False)
    """
    if not atol and any(type(side) is int and side == 0 for side in (A, B)):
        raise MisuseError("only 0 is relatively close to 0; move a term to that side, or give atol")
    A, B = map(floats, _sides("close", A, B, rtol, atol))
    error = float(np.abs(A - B).max(initial=0))
    allowed = atol + rtol * max(np.abs(A).max(initial=0), np.abs(B).max(initial=0))

    def explain() -> Lines:
        lines = {"expected": statement, "got": f"{show(A[()])} ≠ {show(B[()])}"}
        advice = "" if atol or (A.any() and B.any()) else "; beside a side of 0, give atol"
        return lines | {"error": f"{error:.3g}, where {allowed:.3g} is allowed{advice}"}

    return Relation(bool(error <= allowed), explain)


def _sides(name: str, A: Any, B: Any, rtol: Any, atol: Any) -> tuple[Any, Any]:
    """Return both as arrays of one shape, which a plain 0 takes from the other."""
    if not all(isinstance(each, float | int) and 0 <= each < np.inf for each in (rtol, atol)):
        raise MisuseError(f"the rtol and atol of {name} are numbers ≥ 0, unlike {rtol!r}, {atol!r}")
    arrays = [as_numbers(name, side) for side in (A, B)]
    for k, side in enumerate((A, B)):
        if isinstance(side, Number) and not arrays[k].any():
            arrays[k] = np.zeros(arrays[1 - k].shape, dtype=int)
    left, right = arrays
    if left.size == right.size == 1:
        return left.reshape(()), right.reshape(())
    if left.shape != right.shape:
        advice = "; multiply the number by np.eye(d)" if 0 in (left.ndim, right.ndim) else ""
        raise MisuseError(f"{name} got the shapes {left.shape} and {right.shape}{advice}")
    return left, right


def _rounding_of(X: Any) -> float:
    """Return the precision of the floats in an array, or 0 if it has none."""
    if X.dtype.kind == "f":
        return max(float(np.finfo(X.dtype).eps), EPSILON)
    return EPSILON if any(isinstance(entry, float | np.floating) for entry in X.flat) else 0.0
