"""Strategies for Hessians, sketching matrices and finite sketch laws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument
from hypothesis.strategies import DrawFn

from rsn_core._support.arrays import Array, dense
from theory_checks._support.rationals import Matrix, exact, floats
from theory_checks.engine.case import Case
from theory_checks.oracles.exact import null_basis
from theory_checks.oracles.expectations import Law

T = TypeVar("T")

MAX_EXACT_DIM = 16  # beyond it, widely spread spectra would no longer be exact in float64


def one_of(draw: DrawFn, *options: T) -> T:
    """Draw one of the options, like `draw(st.sampled_from(options))` in a quarter of the time."""
    return options[draw(_indices(len(options)))] if len(options) > 1 else options[0]


def one_of_each(draw: DrawFn, *lists: Sequence[Any]) -> list[Any]:
    """Draw one option from each short list, all in a single draw. Each shrinks to its first."""
    codes = draw(_bytes(len(lists)))
    return [options[code * len(options) // 256] for options, code in zip(lists, codes, strict=True)]


def integer(draw: DrawFn, low: int, high: int) -> int:
    """Draw an integer uniformly, also from a wide range, where `st.integers` favours small ones."""
    size = (high - low).bit_length() // 8 + 2  # bytes, so many that the rounding is negligible
    return low + (int.from_bytes(draw(_bytes(size))) * (high - low + 1) >> 8 * size)


def small_integers(draw: DrawFn, *shape: int, bound: int = 2) -> Array:
    """Draw an array with entries from −bound to bound.

    They come from one string of bytes, which is ten times as quick as many integers.
    """
    count = math.prod(shape)
    codes = draw(_bytes(count))
    return _meanings(bound).take(np.frombuffer(codes, dtype=np.uint8)).reshape(shape)


def full_rank(draw: DrawFn, d: int, rank: int, bound: int = 2) -> Array:
    """Draw a (d, rank) matrix with independent columns: unit triangular, with its rows rotated."""
    entries = small_integers(draw, d, rank, bound=bound)
    return _rotated_triangle(entries, draw(_indices(d)))


def _rotated_triangle(entries: Array, shift: int) -> Array:
    """Return these entries below a diagonal of ones, with the rows moved down cyclically."""
    below, diagonal, rows = _triangle(*entries.shape, shift)
    return dense(np.where(below, entries, diagonal).take(rows, axis=0))


@cache
def _triangle(d: int, rank: int, shift: int) -> tuple[Any, Any, Any]:
    """Return the mask below the diagonal, the diagonal, and the order of the rows."""
    return np.tri(d, rank, -1, dtype=bool), np.eye(d, rank), np.arange(d) - shift


@cache
def seeds() -> st.SearchStrategy[int]:
    """Draw seeds for Monte Carlo inside one case. Hypothesis's own integers repeat too often."""
    return _bytes(4).map(int.from_bytes)


@st.composite
def psd_hessians(
    draw: DrawFn,
    *,
    min_dim: int = 1,
    max_dim: int = 4,
    min_rank: int = 0,
    definite: bool = False,
    extreme: bool = True,
) -> Array:
    """Draw symmetric semidefinite matrices of every rank, exact in float64.

    Parameters
    ----------
    min_dim, max_dim : int
        At most 16; see `large_hessians`.
    min_rank : int
        Pass 1 where ρ is needed, which is undefined at H = 0.
    definite : bool
        Only full rank.
    extreme : bool
        Also eigenvalues up to 2³⁰ apart, features scaled by 2^±20, and H scaled by 2^±200.
    """
    if not 1 <= min_dim <= max_dim <= MAX_EXACT_DIM or not 0 <= min_rank <= max_dim:
        raise InvalidArgument(f"need 1 ≤ min_dim ≤ max_dim ≤ {MAX_EXACT_DIM}, min_rank ≤ max_dim")
    d = one_of(draw, *range(max(min_dim, min_rank), max_dim + 1))
    deficit, kind, shift, exponent = one_of_each(
        draw,
        [0] if definite else [0, 0, *range(d), *range(d + 1)],
        ["factored", "rotated", "spread", "unbalanced"] if extreme else ["factored", "rotated"],
        range(d),
        [0, 0, 0, 0, -40, 40, -200, 200] if extreme else [0],
    )
    rank = max(min_rank, d - deficit)

    # Drawn for the largest d, so that the entries stay as they are while d is shrunk.
    entries = small_integers(draw, max_dim + 1, max_dim)
    sizes, entries = np.abs(entries[0, :rank]), entries[1 : d + 1]

    if kind in ("factored", "unbalanced"):
        B, weights = _rotated_triangle(entries[:, :rank], shift), 1 + sizes
        if kind == "unbalanced":
            B *= 2.0 ** (10 * small_integers(draw, max_dim, 1)[:d])
    else:  # a multiple of a reflection, so the weights are the eigenvalues, and often repeat
        v = entries[:, 0]
        B = (max(float(v @ v), 1) * np.eye(d) - 2 * np.outer(v, v))[:, :rank]
        weights = 2.0 ** (sizes * (15 if kind == "spread" else 1))

    return dense((B * weights) @ B.T * 2.0**exponent + 0.0)


@dataclass(frozen=True, eq=False)
class LargeHessian(Case, tag="large-hessian"):
    """H = BBᵀ in a random basis, with eigenvalues spread evenly in log from 1 to 1/condition."""

    seed: int
    dim: int
    rank: int
    condition: float

    def verify(self) -> None:
        self.require_between("dim", 1, 10_000)
        self.require_between("rank", 1, self.dim)
        self.require_between("condition", 1, 1e16)

    @cached_property
    def B(self) -> Array:
        noise = np.random.default_rng(self.seed).standard_normal((self.dim, self.rank))
        return dense(np.linalg.qr(noise).Q * np.geomspace(1, self.condition**-0.5, self.rank))

    @property
    def H(self) -> Array:
        return self.B @ self.B.T


@st.composite
def large_hessians(draw: DrawFn, *, max_dim: int = 200) -> LargeHessian:
    """Draw float Hessians from a seed and a spectrum. `.H` is the matrix, and `.B` its factor."""
    d = draw(st.integers(1, max_dim))
    rank = one_of(draw, d, draw(st.integers(1, d)))
    return LargeHessian(draw(seeds()), d, rank, 10.0 ** draw(st.integers(0, 6)))


@st.composite
def sketch_matrices(
    draw: DrawFn, d: int, *, size: int | None = None, hessian: Matrix = None
) -> Array:
    """Draw (d, s) matrices: coordinates, or dense with zero, repeated or wildly scaled columns.

    Given a singular `hessian`, some have a column in its null space, which breaks Assumption 3.
    """
    s = draw(st.integers(1, d)) if size is None else size
    if not 1 <= s <= d:
        raise InvalidArgument(f"need 1 ≤ size ≤ d, but got size={s} and d={d}")
    return sketch_matrix(draw, d, [s], lambda: hessian)


def sketch_matrix(
    draw: DrawFn, d: int, sizes: Sequence[int], hessian: Callable[[], Matrix]
) -> Array:
    """Draw one of the `sketch_matrices`. `hessian` is called only when H is needed."""
    kinds = ("coordinates", "dense", "dense", "dependent", "scaled", "null")
    s, kind = one_of_each(draw, sizes, kinds)
    if kind == "coordinates":
        return np.eye(d, s)[np.arange(d) - draw(_indices(d))]
    S = small_integers(draw, d, s)
    if kind == "dependent":
        S[:, -1] = S[:, :-1] @ small_integers(draw, s - 1, bound=1)
    if kind == "scaled":
        S *= 2.0 ** (15 * small_integers(draw, s))
    if kind == "null" and (H := hessian()) is not None:
        S = with_null_column(S, exact(H))
    return S + 0.0


def with_null_column(S: Array, H: Matrix) -> Array:
    """Return S with its first column in Null H, if H is singular."""
    null = null_basis(H)
    if null.size == 0:
        return S
    whole = null[:, 0] * math.lcm(*(int(entry.q) for entry in null[:, 0]))
    return np.column_stack([floats(whole), S[:, 1:]])


@st.composite
def sketch_laws(draw: DrawFn, d: int, *, hessian: Matrix = None, spanning: bool = False) -> Law:
    """Draw finite laws, with `.probabilities` and `.matrices` exact and `.core` to draw from.

    Some are blind in a direction, which breaks exactness; `spanning` leaves those out. Given a
    singular `hessian`, some break Assumption 3.
    """
    return sketch_law(draw, d, lambda: hessian, spanning)


def sketch_law(draw: DrawFn, d: int, hessian: Callable[[], Matrix], spanning: bool) -> Law:
    """Draw one of the `sketch_laws`. `hessian` is called only when H is needed."""
    kinds = ("coordinate", "basis") if spanning else ("coordinate", "basis", "any", "any")
    sizes = [1] * (2 * d) + list(range(1, d + 1))
    kind, s, count = one_of_each(draw, kinds, sizes, (1, 2, 3))
    if kind == "coordinate" and math.comb(d, s) <= 20:
        return coordinate_law(d, s)
    if kind == "any":
        matrices = [sketch_matrix(draw, d, [s], hessian) for _ in range(count)]
    else:
        D = full_rank(draw, d, d)
        matrices = [D[:, np.arange(start, start + s) % d] for start in range(0, d, s)]
    weights = exact(1 + np.abs(small_integers(draw, len(matrices))))
    return Law(weights / weights.sum(), matrices)


@cache
def coordinate_law(d: int, s: int = 1) -> Law:
    """Return the law of s uniform coordinates."""
    subsets = list(combinations(range(d), s))
    return Law([f"1/{len(subsets)}"] * len(subsets), [np.eye(d)[:, subset] for subset in subsets])


@cache
def _indices(count: int) -> st.SearchStrategy[int]:
    return st.integers(0, count - 1)


@cache
def _bytes(count: int) -> st.SearchStrategy[bytes]:
    return st.binary(min_size=count, max_size=count)


@cache
def _meanings(bound: int) -> Array:
    """Return the entry that each byte stands for: 0, 1, −1, 2, −2, … in equal parts."""
    ranks = np.arange(256) * (2 * bound + 1) // 256
    return dense(np.where(ranks % 2, (ranks + 1) // 2, -ranks // 2))
