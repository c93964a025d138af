"""Find semidefinite matrices, in rationals, whose entries meet linear equations.

Floats find the middle of the feasible set, and rounding that gives a rational point. Often every
solution is singular. Then its range is read off in simple fractions, and the search goes on there.
"""

import math
from fractions import Fraction
from itertools import accumulate, chain
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from theory_checks._support.rationals import Matrix, Vector, exact, floats
from theory_checks.algebra.limits import Deadline

Array: TypeAlias = NDArray[np.float64]
Factors: TypeAlias = list[list[tuple[Any, Vector]]]  # each block as Σ weight·vvᵀ

# Rounding to rationals.
DENOMINATORS = (1, 2, 12, 840, 10**6)  # the first that will do gives the shortest proof
NULL_EIGENVALUE = 1e-5  # a smaller one is taken for 0
RANGE_TOLERANCES = (1e-4, 2e-2)  # a range is known only to a root of the residual
MAX_BITS = 5 * 10**7  # an elimination cannot be stopped, and with so many takes about half a second

# The interior point. Residuals are relative to the first.
START = 10.0  # the first eigenvalues, to which the pull draws back, so that none grows without end
MOVE_REACH = 0.7  # the part of the way to the boundary that the move may go
PULL_REACH = 0.2  # and the part that the pull may go
TARGET_RESIDUAL = 1e-11  # at which it stops; where every solution is singular, 0 is never reached
USABLE_RESIDUAL = 1e-7  # below which a point is worth rounding, even if the steps have stalled
SHORT_STEP = 0.01  # the part of the residual that a step must remove, or else it is short
MAX_SHORT_STEPS = 5  # in a row
CENTRING_STEPS = 4  # once the equations are met
MAX_STEPS = 100  # which ends a search that creeps, with steps that are not quite short


def semidefinite_solution(orders: list[int], system: Any, deadline: Deadline) -> Factors | None:
    """Return semidefinite blocks of these orders that solve the system, or None if none is found.

    `system` is [A b], with a column of A for each entry of each block's upper triangle in turn.
    """
    deadline.check()
    if _bits_once_solved(system) > MAX_BITS:
        return None
    reduced, rank = system.rref()
    rows = np.array(reduced.entries(), dtype=object).reshape(-1, system.ncols())[:rank]
    pivots = [row.index(1) for row in rows.tolist()]
    unknowns = system.ncols() - 1
    if pivots and pivots[-1] == unknowns:  # a row says that 0 = 1
        return None
    if found := _rounded_solution(orders, rows, pivots, np.zeros(unknowns), 1):
        return found
    if rank == unknowns:  # that was the only solution
        return None

    blocks = _interior_point(orders, floats(rows), deadline)
    if blocks is None:
        return None
    entries = np.concatenate([G[np.triu_indices(len(G))] for G in blocks])
    for denominator in DENOMINATORS:
        deadline.check()
        if found := _rounded_solution(orders, rows, pivots, entries, denominator):
            return found

    tried: list[Any] = []
    for tolerance in RANGE_TOLERANCES:
        bases = [_rational_range(G, tolerance) for G in blocks]
        as_lists = [B.tolist() for B in bases]
        if 0 < sum(B.shape[1] for B in bases) < sum(orders) and as_lists not in tried:
            tried.append(as_lists)
            if found := _solution_in_ranges(bases, rows, deadline):
                return found
    return None


def _bits_once_solved(system: Any) -> int:
    """Estimate the size of the system's echelon form, in bits.

    Each entry may grow to a minor of the whole. Systems with entries of a few bits are sparse, and
    do not grow.
    """
    entries = system.numer_denom()[0].entries()
    bits = max((entry.bit_length() for entry in entries), default=0)
    return int(len(entries) * min(system.nrows(), system.ncols()) * (bits - 4))


def _rounded_solution(
    orders: list[int], rows: Matrix, pivots: list[int], guess: Any, denominator: int
) -> Factors | None:
    """Round the free entries of a guess, and solve for the others. Return None unless G ⪰ 0."""
    entries = np.array([fmpq(round(x * denominator), denominator) for x in guess], dtype=object)
    entries[pivots] = fmpq(0)
    (free,) = np.nonzero(entries)
    entries[pivots] = rows[:, -1] - (rows[:, free] @ entries[free] if len(free) else 0)
    found = []
    for order, part in zip(orders, _split_by_block(entries, orders), strict=True):
        G = np.empty((order, order), dtype=object)
        G[np.triu_indices(order)] = G.T[np.triu_indices(order)] = part
        if (factors := _ldl(G)) is None:
            return None
        found.append(factors)
    return found


def _split_by_block(entries: Any, orders: list[int]) -> list[Any]:
    """Split the last axis into the upper triangle of each block."""
    ends = list(accumulate(order * (order + 1) // 2 for order in orders))
    return np.split(entries, ends[:-1], axis=-1)


def _ldl(G: Matrix) -> list[tuple[Any, Vector]] | None:
    """Return the pairs (weight, v) with G = Σ weight·vvᵀ, or None unless G is semidefinite."""
    found = []
    for k in range(len(G)):
        if G[k, k] < 0 or (G[k, k] == 0 and G[k].any()):
            return None
        if G[k, k] > 0:
            v = G[k] / G[k, k]
            found.append((G[k, k], v))
            G = G - np.outer(G[k], v)
    return found


def _rational_range(G: Any, tolerance: float) -> Matrix:
    """Return a basis of Range G in simple fractions.

    It is in echelon form, since a rational subspace has simple entries there.
    """
    values, vectors = np.linalg.eigh(G)
    rows = vectors[:, values > NULL_EIGENVALUE].T
    for k in range(len(rows)):
        pivot = np.abs(rows[k]).argmax()
        row = rows[k] / rows[k, pivot]
        rows = rows - np.outer(rows[:, pivot], row)
        rows[k] = row
    simple = [_simplest_fraction(x, tolerance) for x in rows.flat]
    return exact(simple).reshape(rows.shape).T


def _simplest_fraction(x: float, tolerance: float) -> Fraction:
    """Return the fraction with the least denominator that is within `tolerance` of x."""
    candidates = (Fraction(round(x * q), q) for q in range(1, math.ceil(1 / tolerance) + 1))
    return next(fraction for fraction in candidates if abs(fraction - x) <= tolerance)


def _solution_in_ranges(bases: list[Matrix], rows: Matrix, deadline: Deadline) -> Factors | None:
    """Solve the system again with each block as G = BG′Bᵀ, for a smaller G′."""
    parts = []
    for B, A in zip(bases, _split_by_block(rows[:, :-1], [len(B) for B in bases]), strict=True):
        deadline.check()
        i, j = np.triu_indices(len(B))  # the entries of G
        p, q = np.triu_indices(B.shape[1])  # and of G′
        if len(p):
            change = B[i][:, p] * B[j][:, q] + B[i][:, q] * B[j][:, p] * (p != q).astype(int)
            parts.append((fmpq_mat(A.tolist()) * fmpq_mat(change.tolist())).tolist())
    system = fmpq_mat(np.hstack([*parts, rows[:, -1:]]).tolist())
    found = semidefinite_solution([B.shape[1] for B in bases if B.size], system, deadline)
    if found is None:
        return None
    blocks = iter(found)
    return [[(weight, B @ v) for weight, v in next(blocks)] if B.size else [] for B in bases]


def _interior_point(orders: list[int], system: Array, deadline: Deadline) -> list[Array] | None:
    """Return float blocks in the middle of the feasible set, or None. The rows are independent.

    It starts from a multiple of I, which misses the equations. In coordinates where G is I, each
    step is the shortest move towards them, cut to keep G definite, plus a pull from the boundary.
    Eigenvalues that every solution has at 0 then fall with the residual, and the others do not.
    """
    b = system[:, -1]
    places, equations = zip(*_grouped_by_order(orders, system[:, :-1]), strict=True)
    G = [START * np.tile(np.eye(A.shape[-1]), (A.shape[1], 1, 1)) for A in equations]
    residual = 1.0
    short_steps = feasible_steps = 0
    for _ in range(MAX_STEPS):
        deadline.check()
        try:
            G, share = _step(G, list(equations), b)
        except np.linalg.LinAlgError:
            break
        residual *= 1 - share
        short_steps = short_steps + 1 if share < SHORT_STEP else 0
        feasible_steps += residual == 0
        is_solved = feasible_steps > CENTRING_STEPS or 0 < residual < TARGET_RESIDUAL
        if is_solved or short_steps > MAX_SHORT_STEPS:
            break
    if not (residual < USABLE_RESIDUAL and all(np.isfinite(stack).all() for stack in G)):
        return None
    blocks = dict(zip(chain(*places), chain(*G), strict=True))
    return [blocks[k] for k in range(len(orders))]


def _grouped_by_order(orders: list[int], A: Array) -> list[tuple[list[int], Array]]:
    """Return, for the blocks of each order, their places and their equations.

    The equations are symmetric matrices, in an array of shape (rows of A, blocks, order, order).
    """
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
    """Return the next point, and the part of the residual that the step removes."""
    roots = [np.linalg.cholesky(stack) for stack in G]
    scaled = np.hstack(
        [(L.mT @ A @ L).reshape(len(b), -1) for L, A in zip(roots, equations, strict=True)]
    )
    identities = [np.broadcast_to(np.eye(L.shape[-1]), L.shape) for L in roots]
    here = _flattened(identities)
    Q, R = np.linalg.qr(scaled.T)
    move = Q @ np.linalg.solve(R.T, b - scaled @ here)
    pull = here - _flattened([L.mT @ L / START for L in roots])
    pull -= Q @ (Q.T @ pull)

    def stacks(vector: Array) -> list[Array]:
        parts = np.split(vector, list(accumulate(L.size for L in roots))[:-1])
        return [part.reshape(L.shape) for part, L in zip(parts, roots, strict=True)]

    def step_length(limit: float, vector: Array) -> float:
        """Return the length ≤ 1 at which the vector lowers no eigenvalue by over `limit`."""
        least = min(np.linalg.eigvalsh(stack).min() for stack in stacks(vector))
        return float(limit / max(-least, limit))

    share = step_length(MOVE_REACH, move)
    point = stacks(here + share * move + step_length(PULL_REACH, pull) * pull)
    return [L @ (X + X.mT) / 2 @ L.mT for L, X in zip(roots, point, strict=True)], share


def _flattened(stacks: list[Any]) -> Array:
    return np.concatenate([stack.ravel() for stack in stacks])
