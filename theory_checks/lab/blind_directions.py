"""Search for a direction that a law's draws never see, and tell it from one that they seldom see.

A direction is called blind only where the law has a cliff: all else came soon, and steering the
generator to every outcome brings nothing more. Otherwise the search says why it cannot tell.

An event that is rare only because several common ones must coincide, such as twenty heads in a row,
is not steered to, and is taken for blindness. Beyond MAX_RHO_DIM only the coordinates that the
draws touch are counted, which settles it for a design that only picks coordinates.
"""

import contextlib
import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rsn_core import GLM
from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, dense
from rsn_core._support.sketch_inputs import SketchContext, requests
from rsn_core.sketches import Sketch
from theory_checks.isolation.designs import BATCH_ENTRIES, finite, require_width, shaped
from theory_checks.lab.rare_events import (
    CERTAIN_WAITS,
    STEERED_WAIT,
    SteeredGenerator,
    Steering,
    thresholds,
)
from theory_checks.lab.unseen import (
    Unseen,
    UnseenCoordinates,
    UnseenSubspace,
    has_axes_in_its_range,
    is_diagonal,
)
from theory_checks.measures.rho import MAX_RHO_DIM
from theory_checks.measures.shown_problems import epsilon_of

USUAL_SWEEPS = 20  # of d/s draws, in which a uniform law misses a direction once in 10⁸
MOST_ENTRIES = 2e10  # that a search reads of its draws, and copies of H for them: about a minute
# The most steered draws in a row. They find about 600 thresholds, and are the
# CERTAIN_WAITS·STEERED_WAIT·d that random keys need up to d = 187.
MOST_STEERED_DRAWS = 30_000
# Thresholds are sought in only so many of a draw's calls for uniform variates, at a search each.
PINNED_CALLS = 3
DENSE_UP_TO = 2000  # entries, up to which a sparse draw is quicker to read as a dense one

TOO_MANY_OUTCOMES = (
    "it may be only rare, since there are too many outcomes to seek them all out. Draw with "
    "rng.choice(…, p=…), and the lab can tell"
)


class SearchOutcome(NamedTuple):
    """The outcome of a search for a direction that no draw sees."""

    unseen: Array | None = None  # such a direction, if one is left
    misses: int = 0  # the ordinary draws in a row that missed it
    coordinates: int = 0  # how many were never touched, if it is one of them
    doubt: str | None = None  # why it may be only rare
    is_rare: bool = False  # whether some direction was seen, but only late
    is_complete: bool = True  # whether it was for all directions, and not only for coordinates


def search_unseen(
    sketch: Sketch, f: Any, s: int, seed: int, most_misses: int, hopeful_misses: int
) -> SearchOutcome:
    """Draw until Range H is seen, or `most_misses` draws in a row see nothing new.

    f is a quadratic, or a GLM with a ridge. For a direction that it could not call blind, the
    search waits for `hopeful_misses` instead.
    """
    require_width(sketch, f.dim, s)
    search = _Search(_Draws(sketch, f, s), seed, most_misses, hopeful_misses)
    H = None if isinstance(f, GLM) else f.H
    is_small = f.dim <= MAX_RHO_DIM
    has_axes = (
        H is None or is_diagonal(H) or (isinstance(H, np.ndarray) and has_axes_in_its_range(H))
    )
    if has_axes or not is_small:
        coordinates = UnseenCoordinates(np.ones(f.dim, bool) if H is None else H.diagonal() > 0)
        found = search.outcome(coordinates)
        if found.unseen is not None:
            doubt = found.doubt if has_axes else "H may be singular, and need no such coordinate"
            return found._replace(coordinates=coordinates.dim, doubt=doubt)
        if coordinates.were_only_picked or not is_small:
            return found._replace(is_complete=coordinates.were_only_picked)
    return search.outcome(
        UnseenSubspace(np.eye(f.dim)) if H is None else UnseenSubspace.of(dense(H))
    )


class _Draws:
    """A sketch's checked draws at one point, as if each were the next step's."""

    def __init__(self, sketch: Sketch, f: Any, s: int) -> None:
        self.d, self.s = f.dim, s
        self._sketch, self._f = sketch, f
        self._wanted = [name for name in requests(sketch) if name != "hessian"]
        self._origin = [np.zeros(f.dim)]
        self._H = f.hessian(np.zeros(f.dim)) if "hessian" in requests(sketch) else None
        self._count = 0
        self._state: dict[Any, Any] = {}
        self.epsilon = EPSILON  # of the type in which the first one came
        self.entries = self.d * s  # that the last one took, with its copy of H

    def next(self, rng: Generator) -> DenseOrSparse:
        """Return the next draw, as a dense matrix unless it is large and sparse."""
        shown = {} if self._H is None else {"hessian": self._H.copy()}
        if self._wanted:
            context = SketchContext(self._f, self._origin, None, self._count, self._state)
            shown |= context.show(self._wanted)
        self._count += 1
        returned = self._sketch(self.d, self.s, rng, **shown)
        S = shaped(returned, self.d, self.s)
        if self._count == 1:
            self.epsilon = epsilon_of(returned)
        self.entries = S.size + (0 if self._H is None else self._H.size)
        if isinstance(S, np.ndarray):
            return finite(S)
        return finite(S.toarray()) if self.d * self.s <= DENSE_UP_TO else S


class _Search:
    """The ordinary and the steered draws of one search, and what they have shown of the law."""

    def __init__(self, draws: _Draws, seed: int, most_misses: int, hopeful_misses: int) -> None:
        self._draws, self._seed = draws, seed
        self._most_misses, self._hopeful_misses = most_misses, hopeful_misses
        self._rng = SteeredGenerator(seed)
        self._sweep = math.ceil(draws.d / draws.s)
        draws.next(self._rng)  # which shows their size and their precision
        self._affordable = int(MOST_ENTRIES / max(draws.entries, 1))
        self._usual_misses = min(USUAL_SWEEPS * self._sweep, most_misses, self._affordable // 4)
        self._largest_batch = min(max(1, 16 * BATCH_ENTRIES // (draws.d * draws.s)), 2000)
        self._is_rare = False
        self._doubt: str | None = None

    def outcome(self, unseen: Unseen) -> SearchOutcome:
        """Draw as usual, then with steering, and then as usual for as long as may be."""
        misses = self._wait(unseen, self._usual_misses)
        after_usual = unseen.dim
        if unseen.dim:
            self._steer(unseen)
        after_steering = unseen.dim
        steering = self._rng.steering
        # Listed chances show where a law's tail ends, and nothing else does.
        is_listed = steering.has_chances and not steering.has_variates
        has_tail = after_steering < after_usual and not is_listed
        is_unsure = self._why_unsure(unseen, has_tail, self._most_misses)
        most_misses = self._hopeful_misses if is_unsure else self._most_misses
        misses = self._wait(unseen, most_misses, misses if after_steering == after_usual else 0)
        has_tail |= unseen.dim < after_steering
        self._is_rare |= unseen.dim < after_usual
        if unseen.dim == 0:
            return SearchOutcome(is_rare=self._is_rare)
        doubt = self._why_unsure(unseen, has_tail, misses)
        return SearchOutcome(unseen.simplest_direction(), misses, doubt=doubt)

    def _why_unsure(self, unseen: Unseen, has_tail: bool, misses: int) -> str | None:
        """Return why what is unseen may be only rare, or None if it can be called blind."""
        if has_tail or unseen.has_seen_faintly:
            return "others came late or faintly, so it may be only rarer still"
        if obstacle := self._rng.steering.obstacle(misses):
            return (
                f"it may be only rare, since the design uses {obstacle}, whose rare outcomes "
                "cannot be sought out. Draw with rng.choice(…, p=…), and the lab can tell"
            )
        return self._doubt

    def _wait(self, unseen: Unseen, most_misses: int, misses: int = 0) -> int:
        """Draw until all is seen or so many in a row show nothing new, and return those misses."""
        batch = 1 if isinstance(unseen, UnseenCoordinates) else max(4, 2 * self._sweep)
        while unseen.dim and misses < most_misses and self._affordable > 0:
            count = min(max(batch, misses // 4), self._largest_batch, most_misses - misses)
            self._affordable -= count
            is_new = unseen.remove_seen(self._some(count), self._draws.epsilon)
            misses = 0 if is_new else misses + count
            batch = max(batch, min(2 * batch, self._sweep))
        if self._affordable <= 0:
            self._doubt = "the draws are too large to make more of; a sparse matrix would help"
        return misses

    def _some(self, count: int) -> Iterator[DenseOrSparse]:
        """Yield so many draws. One that fails under steering shows nothing, and is no fault."""
        for _ in range(count):
            try:
                yield self._draws.next(self._rng)
            except Exception:
                if not self._rng.steering.is_on:
                    raise

    def _steer(self, unseen: Unseen) -> None:
        """Remove what the law's rare outcomes see, by the cheapest means first."""
        steering = self._rng.steering
        if not (steering.has_variates or steering.has_chances):
            return
        self._steered_wait(unseen, self._usual_misses)
        for call in range(1, min(steering.uniform_calls, PINNED_CALLS) + 1):
            self._seek_thresholds(unseen, call)
        needed = CERTAIN_WAITS * STEERED_WAIT * self._draws.d * steering.has_keys
        allowed = min(4 * max(self._most_misses, self._hopeful_misses), MOST_STEERED_DRAWS)
        if self._steered_wait(unseen, min(needed, allowed)) < needed and unseen.dim:
            self._doubt = TOO_MANY_OUTCOMES

    def _steered_wait(self, unseen: Unseen, most_misses: int) -> int:
        self._rng.steering.is_on = True
        misses = self._wait(unseen, most_misses)
        self._rng.steering.is_on = False
        return misses

    def _seek_thresholds(self, unseen: Unseen, call: int) -> None:
        """Remove what is seen by each outcome of a look-up with this call's first variate."""
        allowed = min(MOST_STEERED_DRAWS, self._affordable)
        with contextlib.suppress(Exception):  # as in `_some`
            for count, S in enumerate(thresholds(partial(self._pinned_draw, call), _are_same)):
                if unseen.dim == 0:
                    return
                if count >= allowed:
                    self._doubt = TOO_MANY_OUTCOMES
                    return
                unseen.remove_seen([S], self._draws.epsilon)

    def _pinned_draw(self, call: int, u: float) -> DenseOrSparse:
        return self._draws.next(SteeredGenerator(self._seed, Steering(pinned=(call, u)))).copy()


def _are_same(first: DenseOrSparse, second: DenseOrSparse) -> bool:
    return not (first != second).sum()
