"""Definition 1 where no support can be listed: each law's distribution, and its operators."""

from collections.abc import Iterator

import numpy as np
from hypothesis.strategies import DrawFn
from numpy.random import Generator, default_rng
from scipy import sparse

from rsn_core import sketches
from rsn_core._support.arrays import dense
from rsn_core.sketches import LAWS
from theory_checks.claims.laws import Draws, is_named
from theory_checks.direct import composite
from theory_checks.engine.claim import Profile, Statements, claim, significance
from theory_checks.engine.relations import Note, close, holds, show
from theory_checks.oracles.laws import SAMPLERS, law_features
from theory_checks.oracles.rounding import rounding
from theory_checks.oracles.statistics import chance_of_parting, mean_interval
from theory_checks.strategies.matrices import integer, one_of, seeds

BLOCKS = 100  # on each side. A feature then shows once its two samples are about half apart
ENTRIES = 1500  # in a block, about
ROUNDING_ONLY = 1e-9  # of a feature, which is of size 1 or less


def samples(profile: Profile, rng: Generator) -> Iterator[Draws]:
    """Few blocks could show nothing, so a lower effort takes fewer sizes and not fewer draws."""
    sizes = [(7, 2), (int(rng.integers(257, 400)), 6)]
    for _ in range(round(profile.effort)):
        sizes.append((int(rng.integers(513, 1100)), int(rng.integers(1, 4))))
    for d, s in sizes:
        per_block = min(max(ENTRIES // (d * s), 2), 32)
        for name in LAWS:
            if name != "identity":
                yield Draws(name, d, s, int(rng.integers(2**32)), BLOCKS * per_block)


def fills_the_blocks(case: Draws) -> bool:
    """There are two draws or more for each block."""
    return case.count >= 2 * BLOCKS and case.count % BLOCKS == 0 and case.d >= 6


@claim(
    "definition-1.distribution",
    samples,
    evidence="statistical",
    about_code=True,
    assumes=[is_named, fills_the_blocks],
)
def draws_follow_the_definition(case: Draws) -> Statements:
    """Up to d = 1,100, no feature of a law's draws tells them from an independent sampler's."""
    if case.law not in SAMPLERS:
        yield Note(f"{case.law} is left out: it has no sampler in theory_checks/oracles/laws.py")
        return
    rng, blocks = default_rng([case.seed, 1]), (BLOCKS, -1, case.d, case.s)
    defined = SAMPLERS[case.law]((case.count, case.d, case.s), rng)
    ours, theirs = (law_features(S.reshape(blocks), rng) for S in (case.matrices(), defined))
    for name, values in ours.items():
        chance = chance_of_parting(values, theirs[name], ROUNDING_ONLY)
        expected = f"{name}: {theirs[name].mean():.4g} on average"
        yield holds(chance > significance() / len(ours), expected, f"{values.mean():.4g}")


@claim(
    "definition-1.weights",
    lambda profile, rng: [int(rng.integers(2**32))],
    evidence="statistical",
    about_code=True,
)
def weights_in_the_hundreds(seed: int) -> Statements:
    """At d = 600, `weighted_columns` draws each run of 50 columns as often as its weights say."""
    d, rng = 600, default_rng(seed)
    weights = np.arange(1.0, d + 1)
    law = sketches.weighted_columns(np.eye(d), np.diag(weights))
    chosen = np.array([law(d, 1, rng).argmax() for _ in range(4000)])
    shares = weights.reshape(-1, 50).sum(axis=1) / weights.sum()
    for k, share in enumerate(shares):
        found = mean_interval(dense(chosen // 50 == k), significance() / len(shares))
        expected = f"columns {50 * k} to {50 * k + 49} in {share:.3g} of the draws"
        yield holds(found.lower <= share <= found.upper, expected, show(found.estimate))


@composite
def wide_draws(draw: DrawFn) -> Draws:
    d = integer(draw, 1, one_of(draw, 70, 300, 700, 5000))
    names = [name for name in LAWS if name != "identity" or d <= 300]
    s = integer(draw, 1, min(d, one_of(draw, 4, 40, 80_000 // d)))
    return Draws(one_of(draw, *names), d, s, draw(seeds()))


@claim(
    "definition-1.operators", wide_draws(), evidence="numeric", about_code=True, assumes=[is_named]
)
def operators_are_the_matrix(case: Draws) -> Statements:
    """Up to d = 5,000, what the solver uses of a draw, XS, SᵀS and Sλ, is that of its matrix."""
    rng = default_rng(case.seed)
    subspace = case.core.subspace(case.d, case.s, rng)
    S = dense(subspace.matrix())
    X, coefficients = rng.uniform(-1, 1, (3, case.d)), rng.uniform(-1, 1, len(S.T))
    allowed = rounding(case.d) * np.abs(S).sum(axis=0).max() * max(1, np.abs(S).max())
    for rows in (X, X[0], sparse.csr_array(X)):
        yield close(dense(subspace.apply(rows)), dense(rows) @ S, allowed, "XS")
    yield close(subspace.gram(), S.T @ S, allowed, "SᵀS")
    moved = np.zeros(case.d)
    subspace.add(moved, coefficients)
    yield close(moved, S @ coefficients, allowed, "Sλ")
    moved[subspace.rows()] = 0
    yield holds(not moved.any(), "a step moves only the rows that the draw names")
    weights = np.full(case.d, 3.0) if case.law in ("hadamard", "fourier") else X[0]
    yield close(subspace.squares(weights), weights @ S**2, 3 * allowed, "Σ wᵢSᵢⱼ²")
