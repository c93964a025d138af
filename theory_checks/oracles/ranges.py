"""The ranges of a stack of matrices: orthonormal bases in floats, and exact ranks."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from rsn_core._support.arrays import Array, dense

CLEARLY_NONZERO = 1e-4  # a least singular value above this needs no SVD to confirm it
MILD_CONDITION = 100  # its square, in a Gram matrix, still leaves 12 digits
FEW_COLUMNS = 4  # up to which a Gram matrix saves nothing


class Ranges(NamedTuple):
    """The range of each matrix of a stack."""

    bases: Array  # with columns of 0 beyond the rank
    ranks: Array
    least: Array  # the least singular value that a rank rests on, or up to √s less


def ranges(stack: Array, cut: float) -> Ranges:
    """Return the ranges of a stack of matrices, taking singular values up to `cut` for 0."""
    found = _by_cholesky(stack) or _by_reflections(stack)
    unclear = ~(found.least > max(CLEARLY_NONZERO, cut))
    if unclear.any():
        vectors, values, _ = np.linalg.svd(stack[unclear], full_matrices=False)
        found.bases[unclear] = vectors * (values > cut)[:, None]
        found.ranks[unclear] = (values > cut).sum(axis=1)
        found.least[unclear] = np.where(values > cut, values, np.inf).min(axis=1)
    return found


def _by_cholesky(stack: Array) -> Ranges | None:
    """Return the ranges from Gram matrices, which takes a third of the time of a QR.

    Return None unless every matrix is well conditioned, but for its empty columns.
    """
    _, height, s = stack.shape
    if not FEW_COLUMNS < s <= height:
        return None
    gram = stack.mT @ stack
    diagonal = np.arange(s)
    squares = gram[:, diagonal, diagonal]
    gram[:, diagonal, diagonal] += squares == 0
    try:
        factors = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return None
    inverses = np.array([lapack.dtrtri(factor.T)[0].T for factor in factors])
    least = _reciprocal_norms(inverses)
    if not (np.sqrt(squares.sum(axis=1)) <= MILD_CONDITION * least).all():
        return None
    return Ranges(stack @ inverses.mT, (squares > 0).sum(axis=1), least)


def _by_reflections(stack: Array) -> Ranges:
    """Return the ranges by Householder's QR. `least` is 0 where the basis is of no use."""
    bases, triangles = np.linalg.qr(stack)
    count, _, width = bases.shape
    is_regular = (np.abs(np.diagonal(triangles, axis1=1, axis2=2)) > CLEARLY_NONZERO).all(axis=1)
    least = np.zeros(count)
    least[is_regular] = _reciprocal_norms(np.linalg.inv(triangles[is_regular, :, :width]))
    return Ranges(bases, np.full(count, width), least)


def _reciprocal_norms(stack: Array) -> Array:
    """Return 1/‖M‖_F for each M, which is at most the least singular value of M⁻¹."""
    return np.asarray(1 / np.sqrt(np.einsum("kij,kij->k", stack, stack)))


def unit_columns(S: Array) -> Array:
    """Return S, or a stack of such, with each non-zero column scaled to a largest entry of ±1.

    Euclidean lengths would overflow where the entries are beyond 10¹⁵⁴.
    """
    largest = np.abs(S).max(axis=-2, keepdims=True)
    return dense(S / np.where(largest > 0, largest, 1.0))


Residues: TypeAlias = NDArray[np.int64]

PRIME = 33_554_393  # under 2²⁵, so that 8,000 products sum within an int64
LEAST_EXPONENT = -1200  # below the exponent of any float's last bit
_POWERS_OF_TWO = np.array([pow(2, e, PRIME) for e in range(LEAST_EXPONENT, -LEAST_EXPONENT)])


def residues(values: Array) -> Residues:
    """Return floats modulo PRIME. That is exact, since each is a fraction over a power of 2."""
    mantissas, exponents = np.frexp(values)
    whole: Residues = np.ldexp(mantissas, 53).astype(np.int64) % PRIME
    found: Residues = whole * _POWERS_OF_TWO[exponents - 53 - LEAST_EXPONENT] % PRIME
    return found


def ranks(stack: Residues) -> NDArray[np.int64]:
    """Return the rank of each matrix. With a chance of about 1/PRIME, one is too low."""
    found = np.zeros(len(stack), dtype=np.int64)
    each = np.arange(len(stack))
    while stack.shape[2]:  # clear one row with the first column, if that is not empty
        column, rest = stack[:, :, :1], stack[:, :, 1:]
        row = (column[:, :, 0] != 0).argmax(axis=1)
        pivot = column[each, row][:, None]
        found += pivot[:, 0, 0] != 0
        stack = (rest * np.where(pivot == 0, 1, pivot) - column * rest[each, row][:, None]) % PRIME
    return found
