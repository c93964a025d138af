"""Small two-class data sets of the kinds that people bring, generated from a seed."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator, default_rng
from scipy import sparse

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks.readers.dataset import Dataset

SHAPES = {"tall": ((300, 1500), (12, 150)), "wide": ((25, 150), (200, 1500))}


def correlated(n: int, d: int, rng: Generator) -> Array:
    """Return features that are a few common factors, in noise."""
    rank = int(rng.integers(2, 12))
    signal = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, d)) / np.sqrt(rank)
    return dense(signal + rng.uniform(0.3, 1) * rng.standard_normal((n, d)))


def words(n: int, d: int, rng: Generator) -> DenseOrSparse:
    """Return sparse counts, with Zipf's frequencies."""
    frequencies = 1 / np.arange(1, d + 1) ** rng.uniform(0, 1)
    return sparse.csr_array(rng.poisson(0.05 * frequencies / frequencies.mean(), (n, d)) * 1.0)


KINDS: dict[str, Callable[[int, int, Generator], DenseOrSparse]] = {
    "plain": lambda n, d, rng: rng.standard_normal((n, d)),
    "correlated": correlated,
    "sparse": words,
    "uncentred": lambda n, d, rng: correlated(n, d, rng) + rng.uniform(0, 10, d),
    "unscaled": lambda n, d, rng: rng.standard_normal((n, d)) * rng.lognormal(0, 1.5, d),
    "hundreds": lambda n, d, rng: 100 * (rng.standard_normal((n, d)) + rng.uniform(0, 3, d)),
}


def generated(seed: int) -> Iterator[tuple[str, Dataset]]:
    """Yield each kind, wide and tall; the tall ones with noisy labels and with separable ones."""
    rng = default_rng(seed)
    for kind, make in KINDS.items():
        for shape, noise in (("wide", 0.5), ("tall", 0.7), ("tall", 0.0)):
            n, d = (int(np.exp(rng.uniform(*np.log(limits)))) for limits in SHAPES[shape])
            X = make(n, d, rng)
            score = dense(X @ rng.standard_normal(d))
            score += noise * score.std() * rng.standard_normal(n)
            y = np.where(score > np.quantile(score, rng.uniform(0.25, 0.5)), 1.0, -1.0)
            yield f"{kind}, {shape}{'' if noise else ', separable'}", Dataset(X, y).prepared()
