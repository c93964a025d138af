"""Sketch designs with one flaw each: the claim that must fail, and words of its reason."""

import itertools
import os
from functools import cache

import numpy as np
from scipy.linalg import hadamard
from scipy.sparse.linalg import aslinearoperator

from rsn_core.sketches import LAWS

COUNTER = itertools.count()


def off_by_one(d, s, rng):
    return np.eye(d)[:, rng.integers(max(1, d - 1), size=s)]


def centred(d, s, rng):
    S = rng.standard_normal((d, s))
    return S - S.mean(axis=0) if d > 1 else S


def blocks_without_remainder(d, s, rng):
    start = s * rng.integers(d // s)
    return np.eye(d)[:, start : start + s]


def tied_signs(d, s, rng):
    return np.repeat(rng.choice([-1, 1], size=((d + 1) // 2, s)), 2, axis=0)[:d]


def unpadded_hadamard(d, s, rng):
    return hadamard(d)[:, rng.choice(d, s, replace=False)]


def normalised_sparse(d, s, rng):
    S = rng.integers(2, size=(d, s))
    return S / np.linalg.norm(S, axis=0)


def top_curvature(d, s, rng, *, hessian):
    return np.linalg.eigh(hessian).eigenvectors[:, -s:] * rng.normal()


def old_directions_only(d, s, rng, *, gradient, directions):
    return np.tile(directions[-1] if len(directions) else gradient, (s, 1)).T


def in_a_byte(d, s, rng):
    return np.arange(d)[:, None] == rng.choice(d, s, replace=False).astype(np.uint8)


def first_hundred(d, s, rng):
    return rng.normal(size=(d, s)) * (np.arange(d) < 100)[:, None]


def skips_flat_coordinates(d, s, rng, *, hessian):
    curved = np.flatnonzero(hessian.diagonal() > 1e-4 * hessian.max())
    return np.arange(d)[:, None] == rng.choice(curved, s)


def greedy_in_a_byte(d, s, rng, *, gradient):
    return np.arange(d)[:, None] == np.argsort(-abs(gradient))[:s].astype(np.uint8)


def cycles_short(d, s, rng, *, iteration):
    return np.arange(d)[:, None] == (iteration * s + np.arange(s)) % max(1, d - 1)


def seldom_first(d, s, rng):
    chances = np.r_[0.5, np.ones(d - 1)]
    return np.eye(d)[:, rng.choice(d, s, replace=False, p=chances / chances.sum())]


seldom_first.support = lambda d, s: LAWS["coordinate"].support(d, s)


def by_row_sums(d, s, rng, *, hessian):
    weights = np.abs(hessian.sum(axis=1))
    chances = weights / weights.sum() if weights.any() else None
    return np.arange(d)[:, None] == rng.choice(d, s, p=chances)


def short_by_floor(d, s, rng):
    return np.arange(d)[:, None] == np.floor(rng.random(s) * (d - (d > 4)))


def short_by_keys(d, s, rng):
    return np.arange(d)[:, None] == np.resize(np.argsort(rng.gumbel(size=d - (d > 4))), s)


@cache
def remembered(d, s):
    return np.random.default_rng(d).standard_normal((d, s))


def centred_in_float32(d, s, rng):
    G = rng.standard_normal((d, s), dtype=np.float32)
    return G - G.mean(axis=0) if d > 1000 else G


def confined_in_float32(d, s, rng):
    B = np.random.default_rng(0).standard_normal((d, (d + 1) // 2), dtype=np.float32)
    return aslinearoperator(B @ rng.standard_normal((B.shape[1], s), dtype=np.float32))


DESIGNS = {
    "centred in float32": (centred_in_float32, "exactness", "at d = 1,001"),
    "confined in float32": (confined_in_float32, "exactness", "at d = 2"),
    "transposed": (lambda d, s, rng: rng.normal(size=(s, d)), "valid", "return its transpose"),
    "squeezed": (lambda d, s, rng: rng.normal(size=(d, s)).squeeze(), "valid", "S.reshape(d, s)"),
    "complex": (lambda d, s, rng: np.fft.fft(rng.normal(size=(d, s))), "valid", "complex"),
    "divides by zero": (normalised_sparse, "valid", "NaN"),
    "powers of two only": (unpadded_hadamard, "valid", "NotImplementedError"),
    "dies at d = 5": (
        lambda d, s, rng: os._exit(7) if d == 5 else np.eye(d, s),
        "valid",
        "status 7",
    ),
    "global generator": (lambda d, s, rng: np.random.randn(d, s), "reproducible", "global"),
    "cyclic": (
        lambda d, s, rng: np.roll(np.eye(d, s), next(COUNTER) % 7, 0),
        "reproducible",
        "`iteration` or `state`",
    ),
    "fixed seed": (lambda d, s, rng: np.random.default_rng(0).normal(size=(d, s)), "fresh", "seed"),
    "cached": (lambda d, s, rng: remembered(d, s), "fresh", "cache"),
    "off by one": (off_by_one, "exactness", "v = [0, 1]"),
    "centred columns": (centred, "exactness", "v = [1, 1]"),
    "blocks without remainder": (blocks_without_remainder, "exactness", "v = [0, 0, 1]"),
    "tied signs": (tied_signs, "exactness", "v = [1, -1]"),
    "top curvature": (top_curvature, "exactness", "leave 100.0% of the gap"),
    "wider": (lambda d, s, rng: rng.normal(size=(d, s + 1)), "valid", "s counts every column"),
    "narrower": (lambda d, s, rng: rng.normal(size=(d, 1)), "valid", "columns of zeros"),
    "no matrix": (lambda d, s, rng: {}, "valid", "returned a dict"),
    "crashes at d = 1": (
        lambda d, s, rng: rng.normal(size=(d, s)) * (1 / (d - 1)),
        "valid",
        "if d == 1: raise NotImplementedError",
    ),
    "indices in a byte": (in_a_byte, "exactness", "d = 257, s = 1, 1 of 257"),
    "the first hundred": (first_hundred, "exactness", "d = 101, s = 1, 1 of 101"),
    "skips flat coordinates": (skips_flat_coordinates, "exactness", "1 of 2 coordinates is"),
    "by row sums": (by_row_sums, "exactness", "d = 3, s = 1 on the test Hessian 'Laplacian"),
    "short, by a floor": (short_by_floor, "exactness", "d = 5, s = 1, 1 of 5"),
    "short, by keys": (short_by_keys, "exactness", "d = 5, s = 1, 1 of 5"),
    "between the listed sizes": (
        lambda d, s, rng: rng.normal(size=(d, s)) * (np.arange(d) < 20)[:, None],
        "exactness",
        "d = 21, s = 1,",
    ),
    "greedy, in a byte": (greedy_in_a_byte, "progress", "at d = 257,"),
    "a short cycle": (cycles_short, "progress", "fewer than 1 draw in"),
    "a stride of 7": (
        lambda d, s, rng, iteration: np.eye(d)[:, 7 * (iteration * s + np.arange(s)) % d],
        "progress",
        "at d = 7, s = 1,",
    ),
    "the gradient, but for d = 13": (
        lambda d, s, rng, gradient: np.outer(gradient * (np.arange(d) >= (d == 13)), np.ones(s)),
        "progress",
        "at d = 13,",
    ),
    "a stale support": (seldom_first, "support", "has a share of"),
    "old directions only": (old_directions_only, "progress", "gain nothing"),
}
