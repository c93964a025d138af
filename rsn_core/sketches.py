"""Sketch laws (Definition 1). Only Range S matters to RSN, so none is normalised."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, product
from operator import index
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import lapack

from rsn_core._support.arrays import Array, DenseOrSparse, checked, dense, ignoring_underflow
from rsn_core._support.subspaces import (
    FOURIER,
    HADAMARD,
    Coordinates,
    Explicit,
    Subsampled,
    Subspace,
    Transform,
)
from rsn_core.glm import GLM

__all__ = ["LAWS", "SketchLaw", "finite", "history", "weighted_columns"]

Sketch: TypeAlias = Callable[..., DenseOrSparse]
Support: TypeAlias = Iterator[tuple[Fraction, Array]]

SPARSE_SIGN_ENTRIES = 3  # in each row; with 1 it is CountSketch
BLOCK = 32  # columns that LAPACK works on at once
SPARSE_FROM = 10_000  # entries; a smaller S is quicker dense


@dataclass(frozen=True)
class SketchLaw:
    """A law on matrices, drawn by `law(d, s, rng)`.

    The built-in ones are in `LAWS`, by name. A draw is an array, or a sparse matrix.

    Attributes
    ----------
    name : str
    subspace : callable of (d, s, rng)
        The same draw as an operator, which the solver need not form.
    support : callable of (d, s), or None
        For a finite law, it lazily lists the pairs (probability, S).
    width : callable of (d, s)
        The number of columns of a draw. It is s, unless the law fixes its own.
    """

    name: str
    subspace: Callable[[int, int, Generator], Subspace]
    support: Callable[[int, int], Support] | None = None
    width: Callable[[int, int], int] = lambda d, s: s

    def __call__(self, d: int, s: int, rng: Generator) -> DenseOrSparse:
        if not 1 <= s <= d:
            raise ValueError(f"the sketch size must be between 1 and d = {d}, but is {s}")
        return self.subspace(index(d), index(s), rng).matrix()  # d·s may overflow a NumPy integer


@dataclass(frozen=True, eq=False)
class Table:
    """Matrices and their weights. The draws and the support both come from it, and so agree."""

    stack: Array
    weights: Array

    @cached_property
    def shares(self) -> Array:
        return dense(self.weights / self.weights.sum())

    @cached_property
    def _ends(self) -> Array:
        sums = self.shares.cumsum()
        return dense(sums / sums[-1])

    def subspace(self, d: int, s: int, rng: Generator) -> Subspace:
        if type(rng) is Generator:  # the draw of `choice`, without its checks of the shares
            return Explicit(self._matrix(d, int(self._ends.searchsorted(rng.random(), "right"))))
        return Explicit(self._matrix(d, rng.choice(len(self.shares), p=self.shares)))

    def support(self, d: int, s: int) -> Support:
        exact = [Fraction(weight) for weight in self.weights]
        total = sum(exact)
        return ((weight / total, self._matrix(d, i)) for i, weight in enumerate(exact) if weight)

    def _matrix(self, d: int, k: int) -> Array:
        if d != self.stack.shape[1]:
            raise ValueError(f"this law's matrices have {self.stack.shape[1]} rows, but d = {d}")
        return np.array(self.stack[k])


def finite(matrices: Sequence[ArrayLike], weights: ArrayLike | None = None) -> SketchLaw:
    """Return the law that draws each matrix in proportion to its weight, whatever s is asked for.

    Parameters
    ----------
    matrices : sequence of arrays, all of one shape
    weights : array, default equal
        At least 0, and not all 0. They need not sum to 1.

    Examples
    --------
    >>> law = finite([[[1], [0]], [[1], [1]]], weights=[1, 3])
    >>> [str(probability) for probability, S in law.support(2, 1)]
    ['1/4', '3/4']
    """
    if len({np.shape(S) for S in matrices}) != 1:
        raise ValueError("give one or more matrices, all of one shape; pad with zero columns")
    stack = checked("matrices", np.array(matrices), (None, None, None))
    count = len(stack)
    weights = checked("weights", np.ones(count) if weights is None else weights, (count,))
    if weights.min() < 0 or weights.sum() == 0:
        raise ValueError("weights must be at least 0, and not all 0")
    table = Table(stack, weights)
    return SketchLaw("finite", table.subspace, table.support, lambda d, s: stack.shape[2])


@ignoring_underflow
def weighted_columns(D: ArrayLike, U: ArrayLike) -> SketchLaw:
    """Return the law of Corollary 1, which draws column dᵢ of D in proportion to dᵢᵀUdᵢ."""
    D = checked("D", D, (None, None))
    U = checked("U", U, (len(D), len(D)))
    return finite([column[:, None] for column in D.T], np.diag(D.T @ U @ D))


def history(d: int, s: int, rng: Generator, *, gradient: Array, directions: Array) -> Array:
    """Return the gradient and the last s − 1 steps, with zero columns until there are so many.

    Pass it as a sketch: the run supplies `gradient`, and `directions`, whose rows are its steps.
    """
    S = np.zeros((d, s))
    S[:, 0] = gradient
    recent = directions[::-1][: s - 1]
    S[:, 1 : 1 + len(recent)] = recent.T
    return S


def row_space(d: int, s: int, rng: Generator, *, problem: GLM, gradient: Array) -> Array:
    """Return a GLM's Xᵀ, whatever s is asked for, beside the gradient.

    That column adds nothing while x lies in the span of the samples, as it does from x₀ = 0.
    From another start, it lets the ridge remove the rest of x.
    """
    return np.column_stack([dense(problem.X).T, gradient])


def _signs(shape: int | tuple[int, int], rng: Generator) -> Array:
    """Return random signs: the bits of `rng.integers(2)`, without its checks of the shape."""
    return 2.0 * (rng.random(shape, dtype=np.float32) >= 0.5) - 1


def _orthonormal(d: int, s: int, rng: Generator) -> Subspace:
    """Draw s orthonormal columns, by LAPACK itself: NumPy's QR takes twice as long if small."""
    reflections, factors, _, _ = lapack.dgeqrf(rng.standard_normal((d, s)), lwork=BLOCK * s)
    return Explicit(lapack.dorgqr(reflections, factors, lwork=BLOCK * s, overwrite_a=True)[0])


def _coordinate_support(d: int, s: int) -> Support:
    for chosen in combinations(range(d), s):
        yield Fraction(1, math.comb(d, s)), Coordinates(d, np.array(chosen)).matrix()


def _subsampled(name: str, transform: Transform) -> SketchLaw:
    """Return the law of s distinct columns of a fast transform, whose rows have random signs."""

    def draw(d: int, s: int, rng: Generator) -> Subspace:
        chosen = rng.choice(transform.order(d), size=s, replace=False)
        return Subsampled(transform, _signs(d, rng), chosen)

    def support(d: int, s: int) -> Support:
        d = index(d)
        probability = Fraction(1, math.comb(transform.order(d), s) * 2**d)
        for chosen in combinations(range(transform.order(d)), s):
            S = Subsampled(transform, np.ones(d), np.array(chosen)).matrix()
            for signs in product((1.0, -1.0), repeat=d):
                yield probability, np.array(signs)[:, None] * S

    return SketchLaw(name, draw, support)


def _signed_support(d: int, s: int, entries: int) -> Support:
    """Yield every matrix with ±1 in `entries` places of each row, with its probability."""
    d, entries = index(d), index(entries)
    places = list(combinations(range(s), entries))
    choices = len(places) * 2**entries
    probability = Fraction(1, choices**d)
    for number in range(choices**d):
        S = np.zeros((d, s))
        for row in range(d):
            place, bits = divmod(number // choices**row % choices, 2**entries)
            for k, column in enumerate(places[place]):
                S[row, column] = -1.0 if bits >> k & 1 else 1.0
        yield probability, S


def _sparse_signs(name: str, most: int) -> SketchLaw:
    """Return the law of independent rows, each with ±1 in min(s, most) distinct places."""

    def draw(d: int, s: int, rng: Generator) -> Subspace:
        entries = min(s, most)
        columns = np.empty((d, entries), dtype=np.int64)
        for k, top in enumerate(range(s - entries, s)):  # Floyd's sampling, for all rows at once
            picks = rng.integers(top + 1, size=d)
            for earlier in columns.T[:k]:
                picks[picks == earlier] = top
            columns[:, k] = picks
        signs = _signs((d, entries), rng)
        if d * s >= SPARSE_FROM:
            starts = np.arange(d + 1) * entries
            return Explicit(sparse.csr_array((signs.ravel(), columns.ravel(), starts), (d, s)))
        S = np.zeros((d, s))
        S[np.arange(d)[:, None], columns] = signs
        return Explicit(S)

    return SketchLaw(name, draw, lambda d, s: _signed_support(d, s, min(s, most)))


_BUILT_IN = (
    SketchLaw(
        "identity",
        lambda d, s, rng: Coordinates(d, np.arange(d)),
        support=lambda d, s: _coordinate_support(d, d),
        width=lambda d, s: d,
    ),
    SketchLaw(
        "coordinate",
        lambda d, s, rng: Coordinates(d, rng.choice(d, size=s, replace=False)),
        support=_coordinate_support,
    ),
    SketchLaw("gaussian", lambda d, s, rng: Explicit(rng.standard_normal((d, s)))),
    SketchLaw(
        "rademacher",
        lambda d, s, rng: Explicit(_signs((d, s), rng)),
        support=lambda d, s: _signed_support(d, s, s),
    ),
    _subsampled("hadamard", HADAMARD),
    _subsampled("fourier", FOURIER),
    SketchLaw("orthonormal", _orthonormal),
    _sparse_signs("countsketch", 1),
    _sparse_signs("sparse-sign", SPARSE_SIGN_ENTRIES),
)
LAWS = {law.name: law for law in _BUILT_IN}
SKETCHES: dict[str, Sketch] = {**LAWS, "history": history}
