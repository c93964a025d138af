"""Generated data with the shapes and densities of the paper's Table 1. None is the real set."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import Array
from theory_checks.readers.dataset import Dataset

RANK = 10
LABEL_NOISE = 0.3  # of the planted score's standard deviation


def dense_set(samples: int, features: int, density: float = 1.0) -> Dataset:
    """Return a low-rank signal in noise, on uncentred features whose scales span two decades."""
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((samples, RANK))
    X = factors @ rng.standard_normal((RANK, features)) / np.sqrt(RANK)
    X += rng.standard_normal((samples, features))
    X += rng.uniform(2, 8, features)
    X *= rng.lognormal(0, 1, features)
    if density < 1:
        X *= rng.random(X.shape) < density
    return Dataset(X, _labels(factors @ rng.standard_normal(RANK), rng))


def text_set(samples: int, features: int, density: float) -> Dataset:
    """Return words with Zipf frequencies, each used at least once, as tf-idf in unit rows."""
    rng = np.random.default_rng(0)
    frequencies = np.cumsum(1 / np.arange(1, features + 1))

    def counts(words: Array) -> sparse.csr_array:
        documents = rng.integers(samples, size=len(words), dtype=np.int32)
        places = (documents, words.astype(np.int32))
        return sparse.csr_array((np.ones(len(words)), places), (samples, features))

    X = counts(np.arange(features, dtype=float))
    wanted = int(density * samples * features)
    while X.nnz < 0.99 * wanted:  # repeats of a word within a document fall together
        draws = rng.random(wanted - X.nnz) * frequencies[-1]
        X += counts(np.searchsorted(frequencies, draws).astype(float))
    rarity = np.log((1 + samples) / np.bincount(X.indices))
    X.data = (1 + np.log(X.data)) * rarity[X.indices]
    X = sparse.diags_array(1 / np.sqrt(X.power(2).sum(axis=1))) @ X
    return Dataset(X.sorted_indices(), _labels(X @ rng.standard_normal(features), rng))


def _labels(score: Array, rng: np.random.Generator) -> Array:
    noisy = score + LABEL_NOISE * score.std() * rng.standard_normal(len(score))
    return np.where(noisy > np.median(noisy), 1.0, -1.0)


STAND_INS: dict[str, Callable[[], Dataset]] = {
    "chemotherapy": partial(dense_set, 158, 61_359),
    "gisette": partial(dense_set, 6_000, 5_000, 0.991),
    "news20": partial(text_set, 19_996, 1_355_191, 0.0003),
    "rcv1": partial(text_set, 20_241, 47_237, 0.0016),
    "real-sim": partial(text_set, 72_309, 20_958, 0.0025),
    # The full 350,000 samples have 1.3 billion non-zeros: 16 GB for each copy.
    "webspam (1% of the samples)": partial(text_set, 3_500, 680_715, 0.0055),
}
