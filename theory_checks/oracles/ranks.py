"""What rounding hides of a rank: curvature next to 0, and the exact rank of floats."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rsn_core._support.arrays import Array, dense

Residues: TypeAlias = NDArray[np.int64]

PRIME = 33_554_393  # under 2²⁵, so that 8,000 products sum within an int64
LOWEST = -1200  # below the exponent of any float's last bit
_POWERS = np.array([pow(2, e, PRIME) for e in range(LOWEST, -LOWEST)])
HEAD_BITS = 20  # two such factors and a sum of 4,000 terms fit a float's 53


def residues(values: Array) -> Residues:
    """Floats are fractions over powers of 2, and so have exact values modulo an odd prime."""
    mantissas, exponents = np.frexp(values)
    whole: Residues = np.ldexp(mantissas, 53).astype(np.int64) % PRIME
    found: Residues = whole * _POWERS[exponents - 53 - LOWEST] % PRIME
    return found


def ranks(stack: Residues) -> NDArray[np.int64]:
    """Of each matrix. It is the exact rank, but for a chance of about 1/PRIME that it is less."""
    found, each = np.zeros(len(stack), dtype=np.int64), np.arange(len(stack))
    while stack.shape[2]:  # clear one row with the first column, if that is not empty
        column, rest = stack[:, :, :1], stack[:, :, 1:]
        row = (column[:, :, 0] != 0).argmax(axis=1)
        pivot = column[each, row][:, None]
        found += pivot[:, 0, 0] != 0
        stack = (rest * np.where(pivot == 0, 1, pivot) - column * rest[each, row][:, None]) % PRIME
    return found


def fine_curvatures(H: Array, V: Array) -> Array:
    """The eigenvalues of VᵀHV to about 10⁻²⁰, where HV is next to 0 and no entry is much over 1.

    The product of the leading bits of H and of V is exact, and the rest is a million times less.
    """
    H_head, V_head = _head(H), _head(V)
    HV = H_head @ V_head + (H_head @ (V - V_head) + (H - H_head) @ V)
    return dense(np.linalg.eigvalsh(V.T @ HV))


def _head(values: Array) -> Any:
    return np.round(values * 2.0**HEAD_BITS) / 2.0**HEAD_BITS
