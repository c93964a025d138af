"""Find semidefinite matrices, in rationals, whose entries meet linear equations.

Floats find the middle of the feasible set, and rounding that gives a rational point. Often every
solution is singular. Then its range is read off in simple fractions, and the search goes on there.
"""

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import Matrix, Vector, exact, floats
from theory_checks.algebra.limits import Deadline

Factors: TypeAlias = list[list[tuple[Any, Vector]]]  # each block as Σ weight·vvᵀ

DENOMINATORS = (1, 2, 12, 840, 10**6)  # the first that will do gives the shortest proof
NULL = 1e-5  # a smaller eigenvalue is taken for 0
TOLERANCES = (1e-4, 2e-2)  # a range is known only to a root of the residual
MAX_BITS = 5 * 10**7  # an elimination cannot be stopped, and with so many takes about half a second


def semidefinite_solution(orders: list[int], system: Any, deadline: Deadline) -> Factors | None:
    """`system` is [A b], with a column for each entry of each block's upper triangle in turn."""
    deadline.look()
    if _bits_once_solved(system) > MAX_BITS:
        return None
    reduced, rank = system.rref()
    rows = np.array(reduced.entries(), dtype=object).reshape(-1, system.ncols())[:rank]
    pivots = [row.index(1) for row in rows.tolist()]
    if pivots and pivots[-1] == system.ncols() - 1:
        return None
    count = system.ncols() - 1
    if found := _rounded(orders, rows, pivots, np.zeros(count), 1):
        return found
    if rank == count:
        return None
    blocks = interior_point(orders, floats(rows), deadline)
    if blocks is None:
        return None
    entries = np.concatenate([G[np.triu_indices(len(G))] for G in blocks])
    for denominator in DENOMINATORS:
        deadline.look()
        if found := _rounded(orders, rows, pivots, entries, denominator):
            return found
    tried: list[Any] = []
    for tolerance in TOLERANCES:
        bases = [_range(G, tolerance) for G in blocks]
        form = [B.tolist() for B in bases]
        if 0 < sum(B.shape[1] for B in bases) < sum(orders) and form not in tried:
            tried.append(form)
            if found := _within(bases, rows, deadline):
                return found
    return None


def _bits_once_solved(system: Any) -> int:
    """Each entry may grow to a minor of the whole. Those of a few bits are sparse, and do not."""
    entries = system.numer_denom()[0].entries()
    bits = max((entry.bit_length() for entry in entries), default=0)
    return int(len(entries) * min(system.nrows(), system.ncols()) * (bits - 4))


def _rounded(
    orders: list[int], rows: Matrix, pivots: list[int], guess: Any, denominator: int
) -> Factors | None:
    """Round the entries that are free, and solve for the others."""
    entries = np.array([fmpq(round(x * denominator), denominator) for x in guess], dtype=object)
    entries[pivots] = fmpq(0)
    (free,) = np.nonzero(entries)
    entries[pivots] = rows[:, -1] - (rows[:, free] @ entries[free] if len(free) else 0)
    found = []
    for order, part in zip(orders, _split(entries, orders), strict=True):
        G = np.empty((order, order), dtype=object)
        G[np.triu_indices(order)] = G.T[np.triu_indices(order)] = part
        if (factors := _factors(G)) is None:
            return None
        found.append(factors)
    return found


def _split(entries: Any, orders: list[int]) -> list[Any]:
    """Along the last axis, by block."""
    ends = list(accumulate(order * (order + 1) // 2 for order in orders))
    return np.split(entries, ends[:-1], axis=-1)


def _factors(G: Matrix) -> list[tuple[Any, Vector]] | None:
    """LDLᵀ, or None unless G is semidefinite."""
    found = []
    for k in range(len(G)):
        if G[k, k] < 0 or (G[k, k] == 0 and G[k].any()):
            return None
        if G[k, k] > 0:
            found.append((G[k, k], G[k] / G[k, k]))
            G = G - np.outer(G[k], found[-1][1])
    return found


def _range(G: Any, tolerance: float) -> Matrix:
    """A basis in echelon form, where a rational subspace has simple fractions."""
    values, vectors = np.linalg.eigh(G)
    rows = vectors[:, values > NULL].T
    for k in range(len(rows)):
        pivot = np.abs(rows[k]).argmax()
        row = rows[k] / rows[k, pivot]
        rows = rows - np.outer(rows[:, pivot], row)
        rows[k] = row
    simple = [_simplest(x, tolerance) for x in rows.flat]
    return exact(simple).reshape(rows.shape).T


def _simplest(x: float, tolerance: float) -> Fraction:
    candidates = (Fraction(round(x * q), q) for q in range(1, math.ceil(1 / tolerance) + 1))
    return next(fraction for fraction in candidates if abs(fraction - x) <= tolerance)


def _within(bases: list[Matrix], rows: Matrix, deadline: Deadline) -> Factors | None:
    """Solve for the G′ of G = BG′Bᵀ."""
    parts = []
    for B, A in zip(bases, _split(rows[:, :-1], [len(B) for B in bases]), strict=True):
        deadline.look()
        (i, j), (p, q) = np.triu_indices(len(B)), np.triu_indices(B.shape[1])
        if len(p):
            change = B[i][:, p] * B[j][:, q] + B[i][:, q] * B[j][:, p] * (p != q).astype(int)
            parts.append((fmpq_mat(A.tolist()) * fmpq_mat(change.tolist())).tolist())
    system = fmpq_mat(np.hstack([*parts, rows[:, -1:]]).tolist())
    found = semidefinite_solution([B.shape[1] for B in bases if B.size], system, deadline)
    if found is None:
        return None
    blocks = iter(found)
    return [[(weight, B @ v) for weight, v in next(blocks)] if B.size else [] for B in bases]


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
