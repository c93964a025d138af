"""Draw from our own strategies without Hypothesis, which is several times as quick.

A strategy here is a plain function of `draw`. Hypothesis still gives the first cases of a search,
which are the small ones, and shrinks any failure. Only the bulk in between is drawn this way.
"""

from collections.abc import Callable, Sequence
from functools import wraps
from random import Random
from typing import Any, Concatenate, ParamSpec, TypeVar

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

T = TypeVar("T")
U = TypeVar("U")
P = ParamSpec("P")

RECIPE = "_rsn_recipe"


class IndirectError(Exception):
    """A part of the strategy is Hypothesis's own, so only Hypothesis can draw from it."""


class Dice(Random):
    """It stands in for Hypothesis's `draw`."""

    def __call__(self, strategy: SearchStrategy[T]) -> T:
        if not is_direct(strategy):
            raise IndirectError
        drawn: T = vars(strategy)[RECIPE](self)
        return drawn


def is_direct(strategy: SearchStrategy[Any]) -> bool:
    return RECIPE in vars(strategy)


def with_recipe(strategy: SearchStrategy[T], recipe: Callable[[Any], T]) -> SearchStrategy[T]:
    """`recipe(dice)` must be able to give just what the strategy can."""
    vars(strategy)[RECIPE] = recipe
    return strategy


def composite(define: Callable[Concatenate[DrawFn, P], T]) -> Callable[P, SearchStrategy[T]]:
    """`hypothesis.strategies.composite`, with the function kept as the recipe."""
    make = st.composite(define)

    @wraps(make)
    def strategy(*args: P.args, **options: P.kwargs) -> SearchStrategy[T]:
        return with_recipe(make(*args, **options), lambda dice: define(dice, *args, **options))

    return strategy


def either(*strategies: SearchStrategy[T]) -> SearchStrategy[T]:
    if len(strategies) == 1:  # which `one_of` would give back, to be its own recipe
        return strategies[0]
    return with_recipe(st.one_of(strategies), lambda dice: dice(dice.choice(strategies)))


def mapped(strategy: SearchStrategy[T], change: Callable[[T], U]) -> SearchStrategy[U]:
    return with_recipe(strategy.map(change), lambda dice: change(dice(strategy)))


def among(options: Sequence[T]) -> SearchStrategy[T]:
    return with_recipe(st.sampled_from(options), lambda dice: dice.choice(options))


def tuples(*parts: SearchStrategy[Any]) -> SearchStrategy[tuple[Any, ...]]:
    return with_recipe(st.tuples(*parts), lambda dice: tuple(map(dice, parts)))
