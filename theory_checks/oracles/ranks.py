"""The exact ranks of matrices of floats, by elimination modulo a prime."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rsn_core._support.arrays import Array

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
