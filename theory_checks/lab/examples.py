"""Worked designs: `rsn-check sketch theory_checks.lab.examples:NAME`."""

import math
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from rsn_core._support.arrays import Array


def reshuffled(d: int, s: int, rng: Generator, *, state: dict[str, Any]) -> sparse.coo_array:
    """Return the next s coordinates of a pass over all of them. Each pass has a new order."""
    if not len(state.get("left", ())):
        state["left"] = rng.permutation(d)
    block = state["left"][:s]
    state["left"] = state["left"][s:]
    # The last block of a pass may be short, which leaves columns of zeros.
    return sparse.coo_array((np.ones(len(block)), (block, np.arange(len(block)))), shape=(d, s))


def gradient_and_random(d: int, s: int, rng: Generator, *, gradient: Array) -> Array:
    """Return the gradient, and s − 1 Gaussian columns."""
    return np.column_stack([gradient, rng.standard_normal((d, s - 1))])


def diagonal_weighted(d: int, s: int, rng: Generator, *, hessian: Array) -> Array:
    """Draw s coordinates, each in proportion to Hᵢᵢ. At s = 1, ρ = λ⁺_min/tr H."""
    weights = np.diag(hessian)
    return np.eye(d)[:, rng.choice(d, size=s, p=weights / weights.sum())]


def determinantal(d: int, s: int, rng: Generator, *, hessian: Array) -> Array:
    """Draw a set I of s coordinates, in proportion to det H_II."""
    if math.comb(d, s) > 500 or s > 100:
        raise NotImplementedError  # too many to list, so this size is declined
    subsets = _subsets(d, s)
    blocks = hessian[subsets[:, :, None], subsets[:, None, :]] / np.diag(hessian).max()
    # Where s exceeds the rank every determinant is 0, and the tiny term makes the choice uniform.
    weights = np.abs(np.linalg.det(blocks)) + 1e-300
    return np.eye(d)[:, subsets[rng.choice(len(subsets), p=weights / weights.sum())]]


def determinantal_any_size(
    d: int, s: int, rng: Generator, *, hessian: Array, alpha: float = 1.0
) -> Array:
    """Draw a set I of any size, in proportion to det(H_II/α), which gives G = (H + αI)⁻¹.

    The columns that are left out are zero, so it needs s = d.
    """
    if s != d or d > 100:  # a draw costs d³
        raise NotImplementedError
    kernel = np.linalg.solve(hessian + alpha * np.eye(d), hessian)  # P(I ⊂ set) = det kernel_II
    chosen = np.zeros(d)
    for i in range(d):  # decide one coordinate, and condition the others on the outcome
        chosen[i] = rng.random() < kernel[i, i]
        kernel = kernel - np.outer(kernel[:, i], kernel[i]) / (kernel[i, i] - 1 + chosen[i])
    return np.diag(chosen)


@cache
def _subsets(d: int, s: int) -> NDArray[np.int64]:
    return np.array(list(combinations(range(d), s)))
