"""Tell a user whose Hessian is not symmetric, as when it is only one triangle."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, norm

# Far above the error of finite differences in float64, and below that of a missing triangle.
CLEAR_ASYMMETRY = 1e-2
NOISE = 1e-6  # of H's largest entry, for those in a row that has no curvature
PROBES = 4  # vectors; all their pairs hide an asymmetry together only by a very rare chance


def require_symmetric(H: DenseOrSparse) -> None:
    """Raise ValueError if an entry differs clearly from its mirror image, in its own units."""
    with np.errstate(all="ignore"):  # entries that are not finite end the run in their own way
        gaps = sparse.coo_array(H - H.T)
        roots = np.sqrt(np.abs(np.ravel(H.diagonal())))
        allowed = CLEAR_ASYMMETRY * roots[gaps.row] * roots[gaps.col] + NOISE * roots.max() ** 2
        clear = np.flatnonzero(np.abs(gaps.data) > allowed)
    if len(clear):
        i, j, entries = gaps.row[clear[0]], gaps.col[clear[0]], sparse.csr_array(H)
        raise ValueError(
            f"the Hessian is not symmetric: H[{i}, {j}] is {entries[i, j]:.6g}, but H[{j}, {i}] is "
            f"{entries[j, i]:.6g}. If you have one triangle T, return T + T.T less its diagonal"
        )


def warn_unless_symmetric(times: Callable[[Array], Array], d: int) -> None:
    """Warn if uᵀHv and vᵀHu differ clearly, for random u and v.

    That is no error, since a function that samples may use another H in each product.
    """
    V = np.random.default_rng(0).standard_normal((d, PROBES))
    with np.errstate(all="ignore"):
        HV = times(V)
        M = V.T @ HV
        # These are about ‖H − Hᵀ‖ and ‖H‖ in Frobenius's norm, both times √PROBES.
        gap, size = norm((M - M.T).ravel()) / np.sqrt(PROBES - 1), norm(HV.ravel())
    if gap > CLEAR_ASYMMETRY * size:
        message = "the Hessian is not symmetric: its products give another uᵀHv than vᵀHu"
        warnings.warn(f"{message}, so steps may be poor. Is it only one triangle?", stacklevel=2)
