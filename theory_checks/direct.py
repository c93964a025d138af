"""Other names for Hypothesis's own combinators, for strategies that import them from here."""

from collections.abc import Callable
from typing import TypeVar

from hypothesis.strategies import SearchStrategy, composite, tuples
from hypothesis.strategies import one_of as either
from hypothesis.strategies import sampled_from as among

__all__ = ["among", "composite", "either", "mapped", "tuples"]

T = TypeVar("T")
U = TypeVar("U")


def mapped(strategy: SearchStrategy[T], change: Callable[[T], U]) -> SearchStrategy[U]:
    return strategy.map(change)
