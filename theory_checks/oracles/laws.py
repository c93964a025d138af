"""The oracle's own sampler for each named sketch law, and statistics that tell two laws apart."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from rsn_core._support.arrays import Array, dense

Shape: TypeAlias = tuple[int, int, int]  # how many draws, d and s

ROW_GROUPS = 8  # at most, whose weights are compared


def hadamard_columns(d: int, chosen: Any) -> Array:
    """Return the first d rows of the chosen columns of Sylvester's Hadamard matrix.

    The columns' indices lie along the last axis of `chosen`. Any axes before it make a stack.
    """
    return dense((-1.0) ** np.bitwise_count(np.arange(d)[:, None] & chosen[..., None, :]))


def cosine_columns(d: int, chosen: Any) -> Array:
    """Return the chosen columns of the cosine transform (DCT-II), each of length √d."""
    waves = np.cos(np.pi * (np.arange(d)[:, None] + 0.5) * chosen[..., None, :] / d)
    return dense(waves * np.where(chosen[..., None, :] > 0, np.sqrt(2), 1))


def hadamard_order(d: int) -> int:
    """Return the least power of two that is at least d."""
    return int(2 ** np.ceil(np.log2(d)))


def _signs(shape: Shape, rng: Generator) -> Array:
    return np.where(rng.random(shape) < 0.5, -1.0, 1.0)


def _subsets(shape: Shape, rng: Generator) -> Any:
    """Return, for each draw, s distinct indices below d, chosen uniformly."""
    count, d, s = shape
    return rng.random((count, d)).argpartition(s - 1, axis=1)[:, :s]


def _gaussian(shape: Shape, rng: Generator) -> Array:
    return dense(ndtri(rng.uniform(1e-300, 1, shape)))


def _orthonormal(shape: Shape, rng: Generator) -> Array:
    """Return the polar factors of Gaussian matrices."""
    left, _, right = np.linalg.svd(_gaussian(shape, rng), full_matrices=False)
    return dense(left @ right)


def _coordinate(shape: Shape, rng: Generator) -> Array:
    return dense(np.arange(shape[1])[:, None] == _subsets(shape, rng)[:, None, :])


def _hadamard(shape: Shape, rng: Generator) -> Array:
    count, d, s = shape
    chosen = _subsets((count, hadamard_order(d), s), rng)
    return hadamard_columns(d, chosen) * _signs((count, d, 1), rng)


def _fourier(shape: Shape, rng: Generator) -> Array:
    count, d, _ = shape
    return cosine_columns(d, _subsets(shape, rng)) * _signs((count, d, 1), rng)


def _sparse_signs(entries: int, shape: Shape, rng: Generator) -> Array:
    """Return matrices with this many random signs in each row, and 0 elsewhere."""
    return dense(_signs(shape, rng) * (rng.random(shape).argsort(axis=2) < entries))


SAMPLERS: dict[str, Callable[[Shape, Generator], Array]] = {
    "coordinate": _coordinate,
    "gaussian": _gaussian,
    "rademacher": _signs,
    "hadamard": _hadamard,
    "fourier": _fourier,
    "orthonormal": _orthonormal,
    "countsketch": partial(_sparse_signs, 1),
    "sparse-sign": partial(_sparse_signs, 3),
}


def law_features(draws: Array, rng: Generator) -> dict[str, Array]:
    """Return, by name, each statistic's mean on each block of draws.

    `draws` has the shape (blocks, draws in a block, d, s). The length, sign and order of the
    columns do not matter to RSN, and change no statistic's law.
    """
    d, s = draws.shape[2:]
    columns = np.ascontiguousarray(draws.swapaxes(2, 3))
    lengths = np.linalg.norm(columns, axis=3, keepdims=True)
    columns /= np.where(lengths > 0, lengths, 1)
    squares = columns * columns
    row_weights = squares.sum(axis=2) / s

    features = {
        "the size of the entries": np.abs(columns).sum(axis=(2, 3)) / (s * math.sqrt(d)),
        "the entries' fourth powers": (squares * squares).sum(axis=(2, 3)) / s,
        "the largest entry": squares.max(axis=(2, 3)),
        "the share of entries that are 0": (squares < 1e-24).mean(axis=(2, 3)),
        "a column's overlap with (1, …, 1)": (columns.sum(axis=3) ** 2).mean(axis=2) / d,
        "the overlap of the columns": ((columns @ columns.mT) ** 2).mean(axis=(2, 3)),
        "the overlap with the next draw": ((columns[:, 1:] @ columns[:, :-1].mT) ** 2).sum((2, 3)),
        "how uneven the rows are in a draw": (row_weights**2).sum(axis=2),
        "how uneven the rows stay": row_weights.mean(axis=1) ** 2,
    }
    for rows in np.array_split(np.arange(d), min(d, ROW_GROUPS)):
        features[f"the weight on rows {rows[0]} to {rows[-1]}"] = row_weights[..., rows].sum(axis=2)
    features |= _frequency_features(columns, row_weights, rng)
    return {name: values.mean(axis=1) for name, values in features.items()}


def _frequency_features(columns: Array, row_weights: Array, rng: Generator) -> dict[str, Array]:
    """Return statistics of the power spectra along the rows, which tell transforms apart."""
    shuffled = rng.random((*columns.shape[:3], 1)).argsort(axis=2)
    pairs = np.take_along_axis(columns, shuffled[:, :, [0, -1]], axis=2)
    one, other = np.moveaxis(pairs, 2, 0)
    signals = {
        "a column": one,
        "the rows' weights": row_weights,
        # The random signs of a transform's rows hide its frequencies, but cancel in a product.
        "two columns' product": one * other,
    }
    features = {}
    for name, signal in signals.items():
        power = np.abs(np.fft.rfft(signal)) ** 2
        power /= power.sum(axis=2, keepdims=True) + 1e-12  # a signal of pure rounding stays near 0
        features[f"the periodicity of {name}"] = (power**2).sum(axis=2)
        for k, band in enumerate(np.array_split(power, 4, axis=2), start=1):
            features[f"the power of {name} in band {k} of 4"] = band.sum(axis=2)
    return features
