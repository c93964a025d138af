"""Steer a design's generator to its rare outcomes, and tell when some are out of reach.

No number of draws tells a chance of 0 from one of 10⁻¹². But a law takes its chances from the
generator, and most ways of asking for them can be steered:

    listed chances        `choice` and `multinomial`: all that are possible become alike
    a variate's tails     a threshold, or the least of some keys: extreme values become common
    a variate's middle    a look-up in cumulative sums: `thresholds` halves its way to each outcome

None of these gives an outcome that an ordinary generator could not. So what a law sees with them it
can see, and only a law that uses nothing else can be shown never to see something.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import ndtri

from rsn_core._support.arrays import Array

# A variate is steered to a chance of LEAST_TAIL, beyond which a sum's rounding would decide. A
# listed chance is steered to only if it is well above that, so that it is found however a law is
# written; and it counts as 0 only if it is lost in the rounding of the others.
LEAST_TAIL = 1e-14
LEAST_CHANCE = 1e-13
LOST_CHANCE = 1e-16
CERTAIN_WAITS = 20  # of the mean wait for a value, after which it has failed to come once in 10⁸
# Times d: the steered draws until one given variate of d, and it alone, is at one end of its range.
STEERED_WAIT = 8
# The other methods of a generator whose outcomes are all within reach.
EVEN_METHODS = ("permutation", "permuted", "shuffle")


@dataclass
class Steering:
    """How a generator and those that it spawns are steered, and what they have been asked for."""

    is_on: bool = False
    pinned: tuple[int, float] | None = None  # a call for uniform variates, and its first value
    uniform_calls: int = 0
    has_variates: bool = False  # continuous ones
    # Variates that may be set against a threshold or each other: all but normal ones.
    has_keys: bool = False
    has_chances: bool = False  # listed ones
    longest_wait: float = 0.0  # the mean number of calls until an integer takes a given value
    unsteered: str | None = None  # the first request that cannot be steered

    def obstacle(self, draws: int) -> str | None:
        """Return what may have kept an outcome from so many draws, in spite of the steering."""
        if self.unsteered is None and CERTAIN_WAITS * self.longest_wait > draws:
            return "an integer from a wide range"
        return self.unsteered


class SteeredGenerator(Generator):
    """A generator that makes rare outcomes common while its `steering` is on."""

    def __init__(self, seed: Any, steering: Steering | None = None) -> None:
        self._plain = default_rng(seed)
        self.steering = steering or Steering()
        super().__init__(self._plain.bit_generator)

    def __getattribute__(self, name: str) -> Any:
        if name in _UNSTEERED:
            self.steering.unsteered = self.steering.unsteered or f"rng.{name}"
        return super().__getattribute__(name)

    def spawn(self, n_children: int) -> list[Any]:
        return [SteeredGenerator(child, self.steering) for child in self._plain.spawn(n_children)]

    def integers(self, low: Any, high: Any = None, *rest: Any, **named: Any) -> Any:
        values = self._plain.integers(low, high, *rest, **named)
        span = low if high is None else np.subtract(high, low, dtype=float)
        return self._noting_wait(values, span if isinstance(span, int) else np.max(span))

    def choice(
        self, a: Any, size: Any = None, replace: Any = True, p: Any = None, *rest: Any, **named: Any
    ) -> Any:
        values = self._plain.choice(a, size, replace, self._chances(p), *rest, **named)
        return self._noting_wait(values, len(a) if np.ndim(a) else a)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        # NumPy gives the last outcome what the others leave, whatever is written there.
        sums_to_one = np.allclose(np.sum(pvals, axis=-1), 1, rtol=0, atol=1e-12)
        if not sums_to_one:
            self.steering.unsteered = "chances that do not sum to 1"
        return self._plain.multinomial(n, self._chances(pvals) if sums_to_one else pvals, size)

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        values = self._plain.random(size, dtype, out)
        steering = self.steering
        if np.dtype(dtype) != np.float64 or out is not None:
            steering.unsteered = "rng.random in float32 or in place"
            return values
        steering.uniform_calls += 1
        if steering.pinned and steering.pinned[0] == steering.uniform_calls and np.size(values):
            values = np.array(values)
            values.flat[0] = steering.pinned[1]
            return values[()]
        return self._with_tails(values, lambda u: u)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + np.subtract(high, low) * self.random(_shape(size, low, high))

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        return self._with_tails(self._plain.standard_normal(size, dtype, out), ndtri)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + scale * self.standard_normal(_shape(size, loc, scale))

    def standard_exponential(self, *arguments: Any, **named: Any) -> Any:
        values = self._plain.standard_exponential(*arguments, **named)
        return self._with_tails(values, lambda u: -np.log(u))

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return scale * self.standard_exponential(_shape(size, scale))

    def gumbel(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc - scale * np.log(self.standard_exponential(_shape(size, loc, scale)))

    def _noting_wait(self, values: Any, outcomes: float) -> Any:
        wait = outcomes / max(np.size(values), 1)
        self.steering.longest_wait = max(self.steering.longest_wait, wait)
        return values

    def _with_tails(self, values: Any, quantile: Callable[[Array], Array]) -> Any:
        """Return the variates. If the steering is on, some move far into a tail.

        In half the calls only one moves, since among keys it must stand out from all the others.
        """
        self.steering.has_variates = True
        self.steering.has_keys |= quantile is not ndtri
        if not (self.steering.is_on and np.size(values)):
            return values
        values = np.asarray(values)
        depths, sides, turns = self._plain.random((3, *values.shape))
        tails = LEAST_TAIL ** np.minimum(2 * depths, 1)  # half of them go all the way
        extremes = quantile(np.where(sides < 0.5, tails, 1 - tails))
        moves = turns == turns.min() if self._plain.random() < 0.5 else turns < 0.5
        np.copyto(values, extremes, "same_kind", where=moves)
        return values[()]

    def _chances(self, p: Any) -> Any:
        """Return the chances. If the steering is on, all possible outcomes are about as likely."""
        if p is None:
            return p
        self.steering.has_chances = True
        if not self.steering.is_on:
            return p
        p = np.asarray(p, dtype=float)
        if ((p > LOST_CHANCE) & (p <= LEAST_CHANCE)).any():
            self.steering.unsteered = f"a chance under {LEAST_CHANCE:g}"
        weights = (p > LEAST_CHANCE) + p
        return weights / weights.sum(axis=-1, keepdims=True)


_UNSTEERED = frozenset(
    name
    for name in dir(Generator)
    if not (name.startswith("_") or name in vars(SteeredGenerator) or name in EVEN_METHODS)
)


def _shape(size: Any, *parameters: Any) -> Any:
    """Return the size of a draw with these parameters, as NumPy takes it."""
    return (np.broadcast(*parameters).shape or None) if size is None else size


def thresholds(draw: Callable[[float], Any], are_same: Callable[[Any, Any], bool]) -> Iterator[Any]:
    """Yield draws that include each outcome of `draw(u)`, however thin its interval of u is.

    It yields none if u is an entry of the draw, which then changes with every digit of it.
    """
    u = math.pi / 7  # no threshold of anybody's
    if not are_same(draw(u), draw(u + 1e-9)):
        return
    low, high = LEAST_TAIL, 1 - LEAST_TAIL
    stretches = deque([(low, draw(low), high, draw(high))])  # the widest first
    while stretches:
        low, at_low, high, at_high = stretches.popleft()
        if high - low > LEAST_TAIL and not are_same(at_low, at_high):
            middle = (low + high) / 2
            yield (at_middle := draw(middle))
            stretches += [(low, at_low, middle, at_middle), (middle, at_middle, high, at_high)]
