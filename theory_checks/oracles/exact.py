"""Linear algebra over the rationals: numpy arrays of flint fractions, with no tolerance."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from theory_checks._support.rationals import Matrix, Rational, rational

BRACKET_WIDTH = fmpq(1, 2**40)  # relative
SIMPLE_DENOMINATOR = 10_000  # up to which a fraction is tried as an exact eigenvalue


class Bracket(NamedTuple):
    """Rational limits on an algebraic number; they are equal if it is a simple fraction."""

    lower: Rational
    upper: Rational


def identity(d: int) -> Matrix:
    return np.where(np.eye(d), fmpq(1), fmpq(0))


def rank(M: Matrix) -> int:
    return int(_to_flint(M).rank())


def range_basis(M: Matrix) -> Matrix:
    """Return independent columns of M that span its range."""
    return M[:, _echelon(M)[1]]


def null_basis(M: Matrix) -> Matrix:
    """Return a matrix whose columns are a basis of Null M."""
    rows, pivots = _echelon(M)
    free = [j for j in range(M.shape[1]) if j not in pivots]
    basis = identity(M.shape[1])[:, free]
    basis[pivots] = -rows[:, free]
    return basis


def in_range(vectors: Matrix, M: Matrix) -> bool:
    """Return whether a vector, or every column of a matrix, lies in Range M."""
    return rank(np.column_stack([M, vectors])) == rank(M)


def same_range(A: Matrix, B: Matrix) -> bool:
    return rank(A) == rank(B) == rank(np.column_stack([A, B]))


def pinv(M: Matrix) -> Matrix:
    """Return the Moore-Penrose inverse."""
    return _from_flint(_pinv(_to_flint(M)))


def sketched_inverse(H: Matrix, S: Matrix) -> Matrix:
    """Return K = S(SᵀHS)†Sᵀ."""
    columns = _to_flint(S)
    rows = columns.transpose()
    return _from_flint(columns * _pinv(rows * _to_flint(H) * columns) * rows)


def least_solution(M: Matrix, b: Matrix) -> Matrix:
    """Return M†b for a square M and a vector b, without forming M† where M is invertible."""
    try:
        return _from_flint(_to_flint(M).solve(_to_flint(b[:, None])))[:, 0]
    except ZeroDivisionError:
        return pinv(M) @ b


def product(*factors: Matrix) -> Matrix:
    """Multiply matrices, several times as fast as @ does beyond the smallest sizes."""
    result = _to_flint(factors[0])
    for factor in factors[1:]:
        result *= _to_flint(factor)
    return _from_flint(result)


def is_psd(M: Matrix) -> bool:
    """Return whether M is symmetric and positive semidefinite."""
    return bool((M == M.T).all()) and _has_no_positive_root((-_to_flint(M)).charpoly())


def least_ratio(A: Matrix, B: Matrix) -> Bracket:
    """Bracket the least vᵀAv / vᵀBv over v in Range B, for semidefinite A and B ≠ 0."""
    top, bottom = _to_flint(A), _to_flint(B)
    if bottom.rank() < len(B):
        basis = _to_flint(range_basis(B))
        top, bottom = (basis.transpose() * M * basis for M in (top, bottom))
    try:
        polynomial = top.solve(bottom).charpoly()
    except ZeroDivisionError:
        return Bracket(fmpq(0), fmpq(0))

    def is_at_least(r: Rational) -> bool:
        """Return whether the least ratio is at least r."""
        return _has_no_positive_root(polynomial(fmpq_poly([1 / r, 1])))

    # The ratio is 1/λ_max of A⁻¹B, and λ_max is between its trace and trace/order.
    order = polynomial.degree()
    trace = -polynomial[order - 1]
    square_free = polynomial // polynomial.gcd(polynomial.derivative())
    share_of_trace = _largest_root(square_free(fmpq_poly([0, trace])))
    guess = 1 / (trace * rational(share_of_trace))

    simple = rational(Fraction(float(guess)).limit_denominator(SIMPLE_DENOMINATOR))
    if simple and polynomial(1 / simple) == 0 and is_at_least(simple):
        return Bracket(simple, simple)

    lower = rational(float(guess * (1 - BRACKET_WIDTH / 4)))
    upper = rational(float(guess * (1 + BRACKET_WIDTH / 4)))
    if not (lower and is_at_least(lower)) or is_at_least(upper):
        lower, upper = 1 / trace, order / trace
    while upper - lower > BRACKET_WIDTH * lower:
        middle = (lower + upper) / 2
        if is_at_least(middle):
            lower = middle
        else:
            upper = middle
    return Bracket(lower, upper)


def least_positive_eigenvalue(M: Matrix) -> Bracket:
    """Bracket λ⁺_min of a semidefinite M ≠ 0."""
    return least_ratio(M @ M, M)


def largest_eigenvalue(M: Matrix) -> Bracket:
    """Bracket λ_max of a semidefinite M ≠ 0."""
    inverse = least_ratio(M, M @ M)
    return Bracket(1 / inverse.upper, 1 / inverse.lower)


def _pinv(M: Any) -> Any:
    """Return M† = Fᵀ(CᵀMFᵀ)⁻¹Cᵀ, where F's rows are a basis of M's, and so are C's columns."""
    reduced, r = M.rref()
    if r == 0:
        return M.transpose()
    if r == M.nrows() == M.ncols():
        return M.inv()
    Ft, Ct = _first_rows(reduced, r).transpose(), _first_rows(M.transpose().rref()[0], r)
    return Ft * (Ct * M * Ft).inv() * Ct


def _first_rows(M: Any, count: int) -> Any:
    return fmpq_mat(count, M.ncols(), M.entries()[: count * M.ncols()])


def _has_no_positive_root(polynomial: Any) -> bool:
    """Return whether a monic polynomial with real roots has none above 0.

    That is so just when no coefficient is negative.
    """
    return all(coefficient >= 0 for coefficient in polynomial.numer().coeffs())


def _largest_root(polynomial: Any) -> float:
    """Return the largest root in floats, for a polynomial whose roots are real and at most 1.

    Newton's method from 1 falls towards that root, and ends when it falls no further.
    """
    coefficients = [float(c / polynomial[polynomial.degree()]) for c in polynomial.coeffs()]
    x = 1.0
    while True:
        value = slope = 0.0
        for coefficient in reversed(coefficients):  # Horner's rule
            slope = slope * x + value
            value = value * x + coefficient
        if not (slope > 0 and 0 < x - value / slope < x):
            return x
        x -= value / slope


def _echelon(M: Matrix) -> tuple[Matrix, list[int]]:
    """Return the non-zero rows of the reduced echelon form of M, and their pivot columns."""
    reduced, r = _to_flint(M).rref()
    rows = _from_flint(reduced)[:r]
    return rows, [next(j for j, entry in enumerate(row) if entry) for row in rows]


def _to_flint(M: Matrix) -> Any:
    return fmpq_mat(*M.shape, M.ravel().tolist())


def _from_flint(M: Any) -> Matrix:
    return np.fromiter(M.entries(), dtype=object).reshape(M.nrows(), M.ncols())
