"""Orthonormal bases for a stack of matrices, each by the quickest method that it allows."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rsn_core._support.arrays import Array, dense

CLEAR = 1e-4  # a least singular value above this is taken as it is, which saves an SVD
MILD = 100  # a condition number whose square, in a Gram matrix, still leaves 12 digits
NARROW = 4  # columns, up to which a Gram matrix saves nothing


class Ranges(NamedTuple):
    bases: Array  # with columns of 0 beyond the rank
    ranks: Array
    least: Array  # the least singular value that a rank rests on, or up to √s less


def ranges(stack: Array, cut: float) -> Ranges:
    """Singular values up to `cut` are taken for 0."""
    found = _by_cholesky(stack) or _by_reflections(stack)
    if (unclear := ~(found.least > max(CLEAR, cut))).any():
        vectors, values, _ = np.linalg.svd(stack[unclear], full_matrices=False)
        found.bases[unclear] = vectors * (values > cut)[:, None]
        found.ranks[unclear] = (values > cut).sum(axis=1)
        found.least[unclear] = np.where(values > cut, values, np.inf).min(axis=1)
    return found


def _by_cholesky(stack: Array) -> Ranges | None:
    """In a third of the time, if every matrix is well conditioned but for its empty columns."""
    _, height, s = stack.shape
    if not NARROW < s <= height:
        return None
    gram, diagonal = stack.mT @ stack, np.arange(s)
    squares = gram[:, diagonal, diagonal]
    gram[:, diagonal, diagonal] += squares == 0
    try:
        factors = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return None
    inverses = np.array([lapack.dtrtri(factor.T)[0].T for factor in factors])
    least = _reciprocal_norms(inverses)
    if not (np.sqrt(squares.sum(axis=1)) <= MILD * least).all():
        return None
    return Ranges(stack @ inverses.mT, (squares > 0).sum(axis=1), least)


def _by_reflections(stack: Array) -> Ranges:
    """`least` is 0 where the basis is of no use."""
    bases, triangles = np.linalg.qr(stack)
    count, _, width = bases.shape
    is_regular = (np.abs(np.diagonal(triangles, axis1=1, axis2=2)) > CLEAR).all(axis=1)
    least = np.zeros(count)
    least[is_regular] = _reciprocal_norms(np.linalg.inv(triangles[is_regular, :, :width]))
    return Ranges(bases, np.full(count, width), least)


def _reciprocal_norms(stack: Array) -> Array:
    return np.asarray(1 / np.sqrt(np.einsum("kij,kij->k", stack, stack)))


def unit_columns(S: Array) -> Array:
    """A matrix, or a stack of them, with each column's largest entry at 1. Zero columns stay.

    Euclidean lengths would overflow where the entries are beyond 10¹⁵⁴.
    """
    largest = np.abs(S).max(axis=-2, keepdims=True)
    return dense(S / np.where(largest > 0, largest, 1.0))
