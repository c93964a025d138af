"""Sketch designs with one flaw each: the claim that must fail, and words of its reason."""

import itertools
import os
from functools import cache

import numpy as np
from scipy.linalg import hadamard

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


@cache
def remembered(d, s):
    return np.random.default_rng(d).standard_normal((d, s))


DESIGNS = {
    "transposed": (lambda d, s, rng: rng.normal(size=(s, d)), "valid", "shape (1, 2)"),
    "squeezed": (lambda d, s, rng: rng.normal(size=(d, s)).squeeze(), "valid", "shape ()"),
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
        "counter",
    ),
    "fixed seed": (lambda d, s, rng: np.random.default_rng(0).normal(size=(d, s)), "fresh", "seed"),
    "cached": (lambda d, s, rng: remembered(d, s), "fresh", "cache"),
    "off by one": (off_by_one, "exactness", "v = [0, 1]"),
    "centred columns": (centred, "exactness", "v = [1, 1]"),
    "blocks without remainder": (blocks_without_remainder, "exactness", "v = [0, 0, 1]"),
    "tied signs": (tied_signs, "exactness", "v = [1, -1]"),
    "top curvature": (top_curvature, "exactness", "leave 100.0% of the gap"),
    "old directions only": (old_directions_only, "progress", "gain nothing"),
}
