"""Sketch laws (Definition 1). Only Range S matters to RSN, so none is normalised."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from rsn_core.arrays import Array, DenseOrSparse, checked

__all__ = ["LAWS", "SketchLaw", "finite", "weighted_columns"]

Sketch: TypeAlias = Callable[[int, int, Generator], DenseOrSparse]
Support: TypeAlias = Iterator[tuple[Fraction, Array]]

SPARSE_SIGN_ENTRIES = 3  # in each row; with 1 it is CountSketch


@dataclass(frozen=True)
class SketchLaw:
    """A law on matrices, drawn by `law(d, s, rng)`.

    Attributes
    ----------
    support : callable of (d, s), or None
        For a finite law, it lazily lists the pairs (probability, S).
    width : callable of (d, s)
        How many columns a draw has: s, unless the law fixes its own size.
    """

    name: str
    draw: Sketch
    support: Callable[[int, int], Support] | None = None
    width: Callable[[int, int], int] = lambda d, s: s

    def __call__(self, d: int, s: int, rng: Generator) -> DenseOrSparse:
        if not 1 <= s <= d:
            raise ValueError(f"the sketch size must be between 1 and d = {d}, but is {s}")
        return self.draw(d, s, rng)


def finite(matrices: Sequence[ArrayLike], weights: ArrayLike | None = None) -> SketchLaw:
    """The law that draws each matrix in proportion to its weight, whatever s is asked for.

    Examples
    --------
    >>> law = finite([[[1], [0]], [[1], [1]]], weights=[1, 3])
    >>> [str(probability) for probability, S in law.support(2, 1)]
    ['1/4', '3/4']
    """
    stack = checked("matrices", np.asarray(matrices), (None, None, None)).copy()
    count, rows, columns = stack.shape
    weights = checked("weights", np.ones(count) if weights is None else weights, (count,))
    if weights.min() < 0 or weights.sum() == 0:
        raise ValueError("weights must be at least 0, and not all 0")
    shares = weights / weights.sum()
    exact = [Fraction(weight) for weight in weights]
    total = sum(exact)

    def matrix(d: int, index: int) -> Array:
        if d != rows:
            raise ValueError(f"this law's matrices have {rows} rows, but d = {d}")
        return np.array(stack[index])

    return SketchLaw(
        "finite",
        draw=lambda d, s, rng: matrix(d, rng.choice(count, p=shares)),
        support=lambda d, s: ((w / total, matrix(d, i)) for i, w in enumerate(exact) if w),
        width=lambda d, s: columns,
    )


def weighted_columns(D: ArrayLike, U: ArrayLike) -> SketchLaw:
    """Corollary 1: column dᵢ of D, in proportion to dᵢᵀUdᵢ."""
    D = checked("D", D, (None, None))
    U = checked("U", U, (len(D), len(D)))
    return finite([column[:, None] for column in D.T], np.diag(D.T @ U @ D))


def _signs(shape: int | tuple[int, int], rng: Generator) -> Array:
    return 2.0 * rng.integers(2, size=shape) - 1


def _subsampled(
    name: str, columns: Callable[[int, Array], Array], order: Callable[[int], int], signed: bool
) -> SketchLaw:
    """s distinct columns of a transform of the given order, its rows' signs flipped at random."""

    def draw(d: int, s: int, rng: Generator) -> Array:
        S = columns(d, rng.choice(order(d), size=s, replace=False))
        return _signs((d, 1), rng) * S if signed else S

    def support(d: int, s: int) -> Support:
        flips = (1.0, -1.0) if signed else (1.0,)
        probability = Fraction(1, math.comb(order(d), s) * len(flips) ** d)
        for chosen in combinations(range(order(d)), s):
            S = columns(d, np.array(chosen))
            for signs in product(flips, repeat=d):
                yield probability, np.array(signs)[:, None] * S

    return SketchLaw(name, draw, support)


def _signed_rows(name: str, entries: Callable[[int], int]) -> SketchLaw:
    """Independent rows, each with ±1 in `entries(s)` distinct places."""

    def draw(d: int, s: int, rng: Generator) -> Array:
        chosen = rng.random((d, s)).argsort(axis=1) < entries(s)
        return chosen * _signs((d, s), rng)

    def support(d: int, s: int) -> Support:
        rows = [row for row in product((0, 1, -1), repeat=s) if np.count_nonzero(row) == entries(s)]
        probability = Fraction(1, len(rows) ** d)
        for S in product(rows, repeat=d):
            yield probability, np.array(S, dtype=float)

    return SketchLaw(name, draw, support)


def _unit_columns(d: int, chosen: Array) -> Array:
    return (np.arange(d)[:, None] == chosen).astype(float)


def _hadamard_columns(d: int, chosen: Array) -> Array:
    return (-1.0) ** np.bitwise_count(np.arange(d)[:, None] & chosen)


def _cosine_columns(d: int, chosen: Array) -> Array:
    waves = np.cos(np.pi * (np.arange(d)[:, None] + 0.5) * chosen / d)
    return np.where(chosen == 0, 1.0, np.sqrt(2) * waves)


_BUILT_IN = (
    SketchLaw(
        "identity",
        draw=lambda d, s, rng: np.eye(d),
        support=lambda d, s: iter([(Fraction(1), np.eye(d))]),
        width=lambda d, s: d,
    ),
    _subsampled("coordinate", _unit_columns, order=lambda d: d, signed=False),
    SketchLaw("gaussian", lambda d, s, rng: rng.standard_normal((d, s))),
    _signed_rows("rademacher", entries=lambda s: s),
    # The first d rows of the next Hadamard matrix whose order is a power of two.
    _subsampled("hadamard", _hadamard_columns, lambda d: 1 << (d - 1).bit_length(), signed=True),
    # The Fourier transform in its real form, the discrete cosine transform.
    _subsampled("fourier", _cosine_columns, order=lambda d: d, signed=True),
    SketchLaw("orthonormal", lambda d, s, rng: np.linalg.qr(rng.standard_normal((d, s))).Q),
    _signed_rows("countsketch", entries=lambda s: 1),
    _signed_rows("sparse-sign", entries=lambda s: min(s, SPARSE_SIGN_ENTRIES)),
)
LAWS = {law.name: law for law in _BUILT_IN}
