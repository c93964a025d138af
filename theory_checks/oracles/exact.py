"""Linear algebra over the rationals: numpy arrays of flint fractions, with no tolerance."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from theory_checks._support.rationals import Matrix, Rational, exact, rational

BRACKET_WIDTH = fmpq(1, 2**40)  # relative


class Bracket(NamedTuple):
    """Rational limits on an algebraic number; they are equal if it is a simple fraction."""

    lower: Rational
    upper: Rational


def identity(d: int) -> Matrix:
    return exact(np.eye(d, dtype=int))


def rank(M: Matrix) -> int:
    return int(_to_flint(M).rank())


def range_basis(M: Matrix) -> Matrix:
    """Independent columns of M that span its range."""
    return M[:, _echelon(M)[1]]


def null_basis(M: Matrix) -> Matrix:
    rows, pivots = _echelon(M)
    free = [j for j in range(M.shape[1]) if j not in pivots]
    basis = identity(M.shape[1])[:, free]
    basis[pivots] = -rows[:, free]
    return basis


def in_range(vectors: Matrix, M: Matrix) -> bool:
    """Whether a vector, or every column of a matrix, lies in Range M."""
    return rank(np.column_stack([M, vectors])) == rank(M)


def same_range(A: Matrix, B: Matrix) -> bool:
    return rank(A) == rank(B) == rank(np.column_stack([A, B]))


def pinv(M: Matrix) -> Matrix:
    """The Moore-Penrose inverse: Fᵀ(CᵀMFᵀ)⁻¹Cᵀ, for M = CF with C and F of full rank."""
    whole = _to_flint(M)
    r = whole.rank()
    if r == 0:
        return M.T.copy()
    if M.shape == (r, r):
        return _from_flint(whole.inv())
    rows, pivots = _echelon(M)
    Ft, Ct = _to_flint(rows.T), _to_flint(M[:, pivots].T)
    return _from_flint(Ft * (Ct * whole * Ft).inv() * Ct)


def least_solution(M: Matrix, b: Matrix) -> Matrix:
    """M†b for a square M and a vector b, which is quicker than M† where M is regular."""
    try:
        return _from_flint(_to_flint(M).solve(_to_flint(b[:, None])))[:, 0]
    except ZeroDivisionError:
        return pinv(M) @ b


def product(*factors: Matrix) -> Matrix:
    """The same as chaining @, and several times as fast beyond the smallest sizes."""
    result = _to_flint(factors[0])
    for factor in factors[1:]:
        result *= _to_flint(factor)
    return _from_flint(result)


def is_psd(M: Matrix) -> bool:
    return bool((M == M.T).all()) and _none_negative((-_to_flint(M)).charpoly())


def least_ratio(A: Matrix, B: Matrix) -> Bracket:
    """The least vᵀAv / vᵀBv over v in Range B, for semidefinite A and B ≠ 0."""
    top, bottom = _to_flint(A), _to_flint(B)
    if bottom.rank() < len(B):
        basis = _to_flint(range_basis(B))
        top, bottom = (basis.transpose() * M * basis for M in (top, bottom))
    try:
        polynomial = top.solve(bottom).charpoly()
    except ZeroDivisionError:
        return Bracket(fmpq(0), fmpq(0))

    def reaches(r: Rational) -> bool:
        return _none_negative(polynomial(fmpq_poly([1 / r, 1])))

    # The ratio is 1/λ_max of that matrix, and λ_max is between its trace and trace/order.
    order = polynomial.degree()
    trace = -polynomial[order - 1]
    simple_roots = polynomial // polynomial.gcd(polynomial.derivative())
    guess = 1 / (trace * rational(_largest_root(simple_roots(fmpq_poly([0, trace])))))

    simple = rational(Fraction(float(guess)).limit_denominator(10_000))
    if simple and polynomial(1 / simple) == 0 and reaches(simple):
        return Bracket(simple, simple)

    lower, upper = (rational(float(guess * (1 + side * BRACKET_WIDTH / 4))) for side in (-1, 1))
    if not (lower and reaches(lower)) or reaches(upper):
        lower, upper = 1 / trace, order / trace
    while upper - lower > BRACKET_WIDTH * lower:
        middle = (lower + upper) / 2
        lower, upper = (middle, upper) if reaches(middle) else (lower, middle)
    return Bracket(lower, upper)


def least_positive_eigenvalue(M: Matrix) -> Bracket:
    """λ⁺_min of a semidefinite M ≠ 0."""
    return least_ratio(M @ M, M)


def largest_eigenvalue(M: Matrix) -> Bracket:
    """λ_max of a semidefinite M ≠ 0."""
    inverse = least_ratio(M, M @ M)
    return Bracket(1 / inverse.upper, 1 / inverse.lower)


def _none_negative(polynomial: Any) -> bool:
    """Of its coefficients. With real roots, that is so just when no root is above 0."""
    return all(coefficient >= 0 for coefficient in polynomial.numer().coeffs())


def _largest_root(polynomial: Any) -> float:
    """In floats, where all are real and at most 1. From there Newton's method only falls."""
    coefficients = [float(c / polynomial[polynomial.degree()]) for c in polynomial.coeffs()]
    x = 1.0
    while True:
        value = slope = 0.0
        for coefficient in reversed(coefficients):
            value, slope = value * x + coefficient, slope * x + value
        if not (slope > 0 and 0 < x - value / slope < x):
            return x
        x -= value / slope


def _echelon(M: Matrix) -> tuple[Matrix, list[int]]:
    reduced, r = _to_flint(M).rref()
    rows = _from_flint(reduced)[:r]
    return rows, [next(j for j, entry in enumerate(row) if entry) for row in rows]


def _to_flint(M: Matrix) -> Any:
    return fmpq_mat(*M.shape, M.ravel().tolist())


def _from_flint(M: Any) -> Matrix:
    return np.fromiter(M.entries(), dtype=object).reshape(M.nrows(), M.ncols())
