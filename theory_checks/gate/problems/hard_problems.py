"""Problems for whole runs: ordinary ones, and kinds on which one part of a solver is put to work.

A fault may show on one kind alone: a wrong fallback only on singular blocks, and a search that
gives up only from a far start. All data are multiples of powers of 2, which float32 holds exactly.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rsn_core._support.arrays import Array
from theory_checks.gate.problems.families import QUADRATIC, needs_a_ridge
from theory_checks.gate.problems.source import ProblemSource, Size
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.oracles.losses import ORACLE_LOSSES

SAMPLES_PER_FEATURE = 6  # with noisy labels, so many are seldom separable
MOST_SAMPLES = 300  # which keeps the many pairs of runs at a large size quick
# The length of a far start's entries. Margins stay under about 200, where exp(margin)² is finite.
FAR = 16


class Kind(NamedTuple):
    """The sizes, the ridges and the length of the runs on one kind of problem."""

    title: str  # for a person to read
    sizes: tuple[Size, ...]
    ridges: tuple[float, ...]
    steps: int = 64  # of a run, in which a good solver gains about six decades twice over


# What each puts to work: far starts, the line search or the damping; singular blocks, the fallback
# of a factorisation; scaled features, cut-offs and tolerances; long runs, what is refreshed now and
# then; large sizes, blocking and indexing.
KINDS = {
    "ordinary": Kind("ordinary starts", ((8, 4), (12, 3)), (2**-2, 2**-5, 2**-8)),
    "far": Kind("far starts", ((8, 4),), (2**-14, 2**-18, 2**-20, 2**-22)),
    # H has rank d − 2, so the second size is singular with any law.
    "singular": Kind("singular blocks", ((8, 4), (8, 7)), (0,)),
    "scaled": Kind("badly scaled features", ((8, 4),), (2**-8,)),
    "long": Kind("long runs", ((16, 1),), (2**-5,), steps=256),
    "large": Kind("large sizes", ((131, 36),), (2**-5,), steps=16),
}


def sizes_of(kind: str, source: ProblemSource) -> list[Size]:
    """Return a kind's sizes. A source lists only small ones, so a large one is simply tried."""
    sizes = KINDS[kind].sizes
    return list(sizes) if kind == "large" else [source.nearest(size) for size in sizes]


def hard_problem(
    family: str, kind: str, d: int, ridge: float, rng: Generator
) -> tuple[Function, Array]:
    """Return a fresh problem of this kind, and a start."""
    n = min(SAMPLES_PER_FEATURE * d, MOST_SAMPLES)
    X = _rounded(rng.standard_normal((n, d)) + rng.standard_normal((n, 1)) / 2)  # correlated
    truth = _rounded(2 * rng.standard_normal(d) / np.sqrt(d))
    y = _rounded(X @ truth + 1.5 * rng.standard_normal(n))
    x0 = _rounded(rng.standard_normal(d) * (FAR if kind == "far" else 1 / np.sqrt(d)))
    if kind == "singular" and d > 1:
        X[:, -1] = 0
        X[:, -2] = X[:, 0]
    if kind == "scaled":
        scales = 2.0 ** np.linspace(-6, 6, d).round()
        X, x0, truth = X * scales, x0 / scales, truth / scales

    if family == QUADRATIC:
        H = X.T @ X / 2 ** round(np.log2(n))
        return Quadratic(H, truth), x0
    if ORACLE_LOSSES[family].binary:
        y = np.where(y >= 0, 1.0, -1.0)
    if ridge == 0 and needs_a_ridge(family):  # samples with both labels, so that f has a minimum
        X, y = np.vstack([X, X[: 2 * d]]), np.concatenate([y, -y[: 2 * d]])
    return GLM(X, y, family, ridge), x0


def _rounded(values: Array) -> Array:
    return np.round(16 * values) / 16
