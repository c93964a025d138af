"""Seek a direction that a law's draws never see, and tell one that they only seldom do."""

import time
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import EPSILON, Array, dense
from rsn_core.sketches import Sketch
from theory_checks.engine.relations import show
from theory_checks.isolation.designs import require_width
from theory_checks.isolation.vetting import BATCH_ENTRIES, drawn
from theory_checks.measures.quadratics import at_minimum, epsilon_of_draws
from theory_checks.oracles.ranges import unit_columns

SEEN = 1e-9  # the overlap with a column at which it counts; rounding leaves about 10⁻¹⁵
ROUNDINGS = 100  # that a draw in float32 may have met
USUAL_SWEEPS = 50  # of d/s draws, in which an even law misses a direction once in 10²¹
LEAST_CHANCE = 1e-15  # a smaller one is lost in the rounding of the others
MOST_SECONDS = 15


class LoadableDice(Generator):
    """Once it is `loaded`, rare outcomes of `choice`, `multinomial` and `random` are common.

    It gives no outcome that a fair one could not. So whatever a law sees with it, the law can see.
    """

    def __init__(self, seed: Any) -> None:
        super().__init__(default_rng(seed).bit_generator)
        self.loaded = False

    def spawn(self, n_children: int) -> list[Any]:
        children: list[Any] = super().spawn(n_children)
        for child in children:
            child.loaded = self.loaded
        return children

    def choice(
        self, a: Any, size: Any = None, replace: Any = True, p: Any = None, *rest: Any, **named: Any
    ) -> Any:
        return super().choice(a, size, replace, self._evened(p), *rest, **named)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        # NumPy gives the last outcome what the others leave, whatever is written there.
        is_a_law = np.allclose(np.sum(pvals, axis=-1), 1, rtol=0, atol=1e-12)
        return super().multinomial(n, self._evened(pvals) if is_a_law else pvals, size)

    def _evened(self, p: Any) -> Any:
        if p is None or not self.loaded:
            return p
        p = (np.asarray(p) > LEAST_CHANCE) + np.asarray(p)
        return p / p.sum(axis=-1, keepdims=True)

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        fair = super().random(size, dtype, out)
        if not self.loaded or out is not None or dtype != np.float64:
            return fair
        tail = LEAST_CHANCE ** super().random(size)
        kinds = self.integers(4, size=size)
        return np.choose(kinds, [fair, fair, tail / 2, 1 - tail / 2])[()]


class Unseen:
    """The part of Range H that no column has overlapped so far."""

    def __init__(self, H: Array) -> None:
        if np.count_nonzero(H) == np.count_nonzero(H.diagonal()):
            self.basis = np.eye(len(H))[:, H.diagonal() > 0]
        else:
            curvatures, axes = np.linalg.eigh(H)
            self.basis = axes[:, curvatures > 1e-12 * curvatures[-1]]
        self._mix = default_rng(0).standard_normal(len(H))

    def __bool__(self) -> bool:
        return self.basis.size > 0

    @property
    def typical(self) -> Array:
        """A direction with a part in every other."""
        return dense(self.basis @ self._mix[: self.basis.shape[1]])

    @property
    def simplest(self) -> Array:
        """The direction that is nearest to an axis, with a largest entry of 1."""
        direction = self.basis @ self.basis[np.argmax((self.basis**2).sum(axis=1).round(9))]
        return dense(direction / np.abs(direction).max())

    def shrinks(self, draws: Array, epsilon: float) -> bool:
        """Take away what this stack of draws sees, and tell whether that is anything.

        `epsilon` is the rounding of their entries, which alone shows nothing.
        """
        draws, v, least = unit_columns(draws), self.typical, SEEN * np.sqrt(self.basis.shape[1])
        if epsilon > EPSILON:
            least = np.maximum(least, ROUNDINGS * epsilon * (np.abs(v) @ np.abs(draws)))
        is_news = np.abs(v @ draws) > least
        if not is_news.any():
            return False
        overlaps = draws.mT[is_news] @ self.basis
        strengths, axes = np.linalg.eigh(overlaps.T @ overlaps)
        # Only the clearest news is taken at once, so that the rest of the basis stays accurate.
        self.basis = self.basis @ axes[:, strengths < 1e-4 * strengths[-1]]
        return True


def start_with_gradient(H: Array, v: Array) -> Array:
    """H†v, at which xᵀHx/2 has the gradient v."""
    is_identity = np.count_nonzero(H) == len(H) and (H.diagonal() == 1).all()
    return v if is_identity else dense(np.linalg.pinv(H, rtol=1e-12, hermitian=True) @ v)


def briefly(v: Array) -> str:
    """A long vector that is mostly 0, by its first other entries."""
    v = v.round(6) if np.abs(v).max() > 1e-3 else v
    (filled,) = np.nonzero(v)
    if len(v) <= 16 or not 0 < len(filled) <= len(v) / 2:
        return show(v)
    named = ", ".join(f"{show(v[j])} at index {j}" for j in filled[:4])
    more = f", {len(filled) - 4:,} more entries" if len(filled) > 4 else ""
    return f"[{named}{more}, 0 elsewhere]"


class Sought(NamedTuple):
    direction: Array | None  # that was never seen
    wait: int  # the fair draws in a row that missed it
    is_rare: bool = False  # a direction was seen only with loaded dice


def seek(sketch: Sketch, H: Array, s: int, seed: int, patience: int) -> Sought:
    """Draw until all is seen, or until `patience` draws in a row show nothing, or time is up."""
    d = len(H)
    require_width(sketch, d, s)
    unseen, view, dice = Unseen(H), at_minimum(H), LoadableDice(seed)
    usual = min(USUAL_SWEEPS * d // s, patience)
    most = min(max(8, 8 * BATCH_ENTRIES // (d * s)), 2000)  # draws in one stack
    epsilon = epsilon_of_draws(sketch, s, view)
    wait, is_rare, end = 0, False, time.monotonic() + MOST_SECONDS

    def has_news(count: int) -> bool:
        return unseen.shrinks(drawn(sketch, s, dice, [view] * count), epsilon)

    while unseen and wait < patience and time.monotonic() < end:
        count = min(max(4, 2 * d // s, wait // 4), most, patience - wait)
        if has_news(count):
            wait = 0
            continue
        wait += count
        if wait - count < usual <= wait:
            dice.loaded, idle = True, 0
            while unseen and idle < usual and time.monotonic() < end:
                idle += count
                if has_news(count):
                    wait, idle, is_rare = 0, 0, True
            dice.loaded = False
    return Sought(unseen.simplest, wait) if unseen else Sought(None, 0, is_rare)
