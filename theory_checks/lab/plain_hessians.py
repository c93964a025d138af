"""Hessians that can be read at a glance, to stand as a counterexample in place of a found one."""

from collections.abc import Iterator

import numpy as np

from rsn_core._support.arrays import Array

WEAK_CURVATURES = (0.25, 0.01, 1e-4)  # short to write, and the mildest first
MOST_DIGITS = 5  # of a rounded entry; a report shows six


def plain_hessians(d: int) -> Iterator[Array]:
    """Yield Hessians of this order with short entries and two eigenvalues, the plainest first.

    The odd direction is weak, strong or flat, and lies along an axis or is spread over all.
    """
    identity, ones = np.eye(d), np.ones((d, d))
    yield identity
    if d == 1:
        return
    for weak in (*WEAK_CURVATURES, 0.0):
        yield np.diag([*[1.0] * (d - 1), weak])
        if d > 2:
            yield np.diag([1.0, *[weak] * (d - 1)])
    for weak in (*WEAK_CURVATURES, 0.0):
        yield ones + weak * identity
        yield d * identity - (1 - weak) * ones


def rounded_hessians(H: Array) -> Iterator[Array]:
    """Yield H with its entries cut to one digit, to two, and so on, where it stays definite."""
    scale = int(np.floor(np.log10(H.max())))
    for digits in range(1, MOST_DIGITS + 1):
        rounded = H.round(digits - 1 - scale) + 0.0  # which leaves no −0
        if np.linalg.eigvalsh(rounded)[0] > 1e-9 * H.max():
            yield rounded
