"""Search for a direction that a law's draws never see, and tell it from one that they seldom see.

A draw S *sees* the direction v if Sᵀv ≠ 0.
"""

import time
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import EPSILON, Array, dense
from rsn_core.sketches import Sketch
from theory_checks.engine.relations import show
from theory_checks.isolation.designs import BATCH_ENTRIES, drawn, require_width
from theory_checks.measures.shown_problems import at_minimum, epsilon_of_draws
from theory_checks.oracles.ranges import unit_columns

LEAST_OVERLAP = 1e-9  # at which a unit column sees a direction; rounding leaves about 10⁻¹⁵
MOST_ROUNDINGS = 100  # that an entry of a draw in float32 may have gone through
USUAL_SWEEPS = 50  # of d/s draws, in which a uniform law misses a direction once in 10²¹
LEAST_PROBABILITY = 1e-15  # a smaller one is lost in the rounding of the others
NULL_CUTOFF = 1e-12  # times H's largest eigenvalue; smaller ones count as 0
MOST_SECONDS = 15  # for one search


class RareEventGenerator(Generator):
    """A generator that can make the rare outcomes of `choice`, `multinomial` and `random` common.

    It does so while `is_biased`. Even then it gives no outcome that an ordinary generator could
    not, so whatever a law sees with it, the law can see.
    """

    def __init__(self, seed: Any) -> None:
        super().__init__(default_rng(seed).bit_generator)
        self.is_biased = False

    def spawn(self, n_children: int) -> list[Any]:
        children: list[Any] = super().spawn(n_children)
        for child in children:
            child.is_biased = self.is_biased
        return children

    def choice(
        self, a: Any, size: Any = None, replace: Any = True, p: Any = None, *rest: Any, **named: Any
    ) -> Any:
        return super().choice(a, size, replace, self._flattened(p), *rest, **named)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        # NumPy gives the last outcome what the others leave, whatever is written there.
        sums_to_one = np.allclose(np.sum(pvals, axis=-1), 1, rtol=0, atol=1e-12)
        return super().multinomial(n, self._flattened(pvals) if sums_to_one else pvals, size)

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        """Return uniform numbers. If biased, half of them lie very near 0 or 1 instead."""
        uniform = super().random(size, dtype, out)
        if not self.is_biased or out is not None or dtype != np.float64:
            return uniform
        tail = LEAST_PROBABILITY ** super().random(size)
        kinds = self.integers(4, size=size)
        return np.choose(kinds, [uniform, uniform, tail / 2, 1 - tail / 2])[()]

    def _flattened(self, p: Any) -> Any:
        """Return the probabilities. If biased, all possible outcomes are about equally likely."""
        if p is None or not self.is_biased:
            return p
        is_possible = np.asarray(p) > LEAST_PROBABILITY
        weights = is_possible + np.asarray(p)
        return weights / weights.sum(axis=-1, keepdims=True)


class UnseenSubspace:
    """The part of Range H that no draw has seen so far, held as an orthonormal basis."""

    def __init__(self, H: Array) -> None:
        is_diagonal = np.count_nonzero(H) == np.count_nonzero(H.diagonal())
        if is_diagonal:
            self.basis = np.eye(len(H))[:, H.diagonal() > 0]
        else:
            eigenvalues, eigenvectors = np.linalg.eigh(H)
            self.basis = eigenvectors[:, eigenvalues > NULL_CUTOFF * eigenvalues[-1]]
        self._coefficients = default_rng(0).standard_normal(len(H))

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])

    def generic_direction(self) -> Array:
        """Return a random direction in it, which any draw that sees a part of it will see."""
        return dense(self.basis @ self._coefficients[: self.dim])

    def simplest_direction(self) -> Array:
        """Return the direction in it that is nearest to an axis, with a largest entry of 1."""
        nearest_axis = np.argmax((self.basis**2).sum(axis=1).round(9))
        direction = self.basis @ self.basis[nearest_axis]
        return dense(direction / np.abs(direction).max())

    def remove_seen(self, draws: Array, epsilon: float) -> bool:
        """Remove what this stack of draws sees, and return whether that is anything.

        `epsilon` is the precision of their entries. An overlap that their rounding could explain
        does not count.
        """
        draws = unit_columns(draws)
        v = self.generic_direction()
        least = LEAST_OVERLAP * np.sqrt(self.dim)
        if epsilon > EPSILON:
            least = np.maximum(least, MOST_ROUNDINGS * epsilon * (np.abs(v) @ np.abs(draws)))
        sees_v = np.abs(v @ draws) > least  # for each column of each draw
        if not sees_v.any():
            return False
        overlaps = draws.mT[sees_v] @ self.basis
        strengths, directions = np.linalg.eigh(overlaps.T @ overlaps)
        # Only what is seen most clearly goes at once, so that the rest of the basis stays accurate.
        self.basis = self.basis @ directions[:, strengths < 1e-4 * strengths[-1]]
        return True


class SearchOutcome(NamedTuple):
    """The outcome of a search for a direction that no draw sees."""

    unseen: Array | None  # such a direction, if one is left
    misses: int  # the unbiased draws in a row that missed it
    needed_bias: bool = False  # whether some direction was seen only by biased draws


def search_unseen(sketch: Sketch, H: Array, s: int, seed: int, most_misses: int) -> SearchOutcome:
    """Draw until Range H is seen, or `most_misses` draws in a row see nothing new, or time is up.

    When the misses exceed what is usual for a uniform law, biased draws get a turn.
    """
    d = len(H)
    require_width(sketch, d, s)
    unseen = UnseenSubspace(H)
    context = at_minimum(H)
    rng = RareEventGenerator(seed)
    usual_misses = min(USUAL_SWEEPS * d // s, most_misses)
    largest_stack = min(max(8, 8 * BATCH_ENTRIES // (d * s)), 2000)
    epsilon = epsilon_of_draws(sketch, s, context)
    deadline = time.monotonic() + MOST_SECONDS

    def can_go_on() -> bool:
        return unseen.dim > 0 and time.monotonic() < deadline

    def sees_more(count: int) -> bool:
        return unseen.remove_seen(drawn(sketch, s, rng, [context] * count), epsilon)

    def sees_more_with_bias(count: int) -> bool:
        rng.is_biased = True
        dim_before, biased_misses = unseen.dim, 0
        while biased_misses < usual_misses and can_go_on():
            biased_misses = 0 if sees_more(count) else biased_misses + count
        rng.is_biased = False
        return unseen.dim < dim_before

    misses, needed_bias = 0, False
    while misses < most_misses and can_go_on():
        count = min(max(4, 2 * d // s, misses // 4), largest_stack, most_misses - misses)
        if sees_more(count):
            misses = 0
        elif misses < usual_misses <= misses + count and sees_more_with_bias(count):
            misses, needed_bias = 0, True
        else:
            misses += count
    if unseen.dim > 0:
        return SearchOutcome(unseen.simplest_direction(), misses)
    return SearchOutcome(None, 0, needed_bias)


def point_with_gradient(H: Array, v: Array) -> Array:
    """Return H†v, at which xᵀHx/2 has the gradient v."""
    is_identity = np.count_nonzero(H) == len(H) and (H.diagonal() == 1).all()
    return v if is_identity else dense(np.linalg.pinv(H, rtol=NULL_CUTOFF, hermitian=True) @ v)


def show_vector(v: Array) -> str:
    """Return the vector as text. A long one that is mostly 0 is told by its first other entries."""
    v = v.round(6) if np.abs(v).max() > 1e-3 else v
    (nonzero,) = np.nonzero(v)
    if len(v) <= 16 or not 0 < len(nonzero) <= len(v) / 2:
        return show(v)
    named = ", ".join(f"{show(v[j])} at index {j}" for j in nonzero[:4])
    more = f", {len(nonzero) - 4:,} more entries" if len(nonzero) > 4 else ""
    return f"[{named}{more}, 0 elsewhere]"
