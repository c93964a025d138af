"""Only Range S matters, so the columns of S are brought to one size before they are judged."""

import numpy as np

from rsn_core.arrays import Array, dense


def unit_columns(S: Array) -> Array:
    """A matrix, or a stack of them, with each column's largest entry at 1. Zero columns stay.

    Euclidean lengths would overflow where the entries are beyond 10¹⁵⁴.
    """
    largest = np.abs(S).max(axis=-2, keepdims=True)
    return dense(S / np.where(largest > 0, largest, 1.0))
