"""A point in the middle of {G ⪰ 0 : the entries meet linear equations}, in floats.

It starts from a multiple of I, which misses the equations. In coordinates where G is I, each step
is the shortest move towards them, cut to keep G definite, plus a pull away from the boundary.
Eigenvalues that every solution has at 0 then fall with the residual, and the others do not.
"""

from itertools import accumulate
from typing import Any

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks.algebra.deadlines import Deadline

START = 10.0  # the eigenvalues towards which the pull draws, so that none grows without end
REACH, PULL = 0.7, 0.2  # of the way to the boundary
SOLVED, NEARLY = 1e-11, 1e-7  # of the first residual
STUCK, MOST_STEPS, SETTLING = 0.01, 100, 4


def interior_point(orders: list[int], system: Array, deadline: Deadline) -> list[Array] | None:
    """`system` is [A b] with independent rows, over the entries of the upper triangles."""
    b, groups = system[:, -1], _grouped(orders, system[:, :-1])
    G = [START * np.tile(np.eye(A.shape[-1]), (A.shape[1], 1, 1)) for _, A in groups]
    left, stuck, settled = 1.0, 0, 0
    for _ in range(MOST_STEPS):
        deadline.look()
        try:
            G, share = _step(G, [A for _, A in groups], b)
        except np.linalg.LinAlgError:
            break
        left *= 1 - share
        stuck = stuck + 1 if share < STUCK else 0
        settled += left == 0
        if stuck > 5 or settled > SETTLING or 0 < left < SOLVED:
            break
    if not (left < NEARLY and all(np.isfinite(stack).all() for stack in G)):
        return None
    placed = {
        k: stack[i] for (ks, _), stack in zip(groups, G, strict=True) for i, k in enumerate(ks)
    }
    return [placed[k] for k in range(len(orders))]


def _grouped(orders: list[int], A: Array) -> list[tuple[list[int], Array]]:
    """For the blocks of each order, their places and the equations as symmetric matrices."""
    starts = [0, *accumulate(order * (order + 1) // 2 for order in orders)]
    groups = []
    for order in sorted(set(orders)):
        places = [k for k, other in enumerate(orders) if other == order]
        i, j = np.triu_indices(order)
        halves = np.zeros((len(A), len(places), order, order))
        halves[:, :, i, j] = A[:, np.take(starts, places)[:, None] + np.arange(len(i))] / 2
        groups.append((places, halves + halves.mT))
    return groups


def _step(G: list[Array], equations: list[Array], b: Array) -> tuple[list[Array], float]:
    """The next point, and the share of the residual that it removes."""
    roots = [np.linalg.cholesky(stack) for stack in G]
    scaled = np.hstack(
        [(L.mT @ A @ L).reshape(len(b), -1) for L, A in zip(roots, equations, strict=True)]
    )
    identities = [np.broadcast_to(np.eye(L.shape[-1]), L.shape) for L in roots]
    here = _joined(identities)
    Q, R = np.linalg.qr(scaled.T)
    move = Q @ np.linalg.solve(R.T, b - scaled @ here)
    pull = here - _joined([L.mT @ L / START for L in roots])
    pull -= Q @ (Q.T @ pull)

    def stacks(vector: Array) -> list[Array]:
        parts = np.split(vector, list(accumulate(L.size for L in roots))[:-1])
        return [part.reshape(L.shape) for part, L in zip(parts, roots, strict=True)]

    def within(limit: float, vector: Array) -> float:
        least = min(np.linalg.eigvalsh(stack).min() for stack in stacks(vector))
        return float(limit / max(-least, limit))

    share = within(REACH, move)
    point = stacks(here + share * move + within(PULL, pull) * pull)
    return [L @ (X + X.mT) / 2 @ L.mT for L, X in zip(roots, point, strict=True)], share


def _joined(stacks: list[Any]) -> Array:
    return np.concatenate([stack.ravel() for stack in stacks])
