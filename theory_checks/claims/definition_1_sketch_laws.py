"""Definition 1: each named sketch law of `rsn_core` is what its name says."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from numpy.random import Generator, default_rng
from scipy import sparse

from rsn_core import sketches
from rsn_core._support.arrays import Array, dense
from rsn_core._support.subspaces import Subsampled
from rsn_core.sketches import LAWS
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import (
    Draws,
    draws,
    generator_for_each,
    is_named,
    large_draws,
)
from theory_checks.engine.claim import Statements, claim, erratum, significance
from theory_checks.engine.relations import Note, equal, holds, near, show
from theory_checks.engine.settings import Profile
from theory_checks.oracles.laws import (
    SAMPLERS,
    cosine_columns,
    hadamard_columns,
    hadamard_order,
    law_features,
)
from theory_checks.oracles.rounding import rounding
from theory_checks.oracles.statistics import mean_interval, two_sample_p_value
from theory_checks.strategies.matrices import integer, one_of, seeds

STATEMENT = PaperStatement(
    "definition-1",
    about="the laws from which S is drawn",
    parts=[Part("Definition 1: the sketch laws")],
)


# The distribution, where the outcomes are too many to list


# The draws of a law, and those of its oracle, are each cut into so many blocks. A feature then
# shows a difference once its two samples are about half apart.
BLOCKS = 100
ENTRIES_IN_A_BLOCK = 1500  # about
SPARSE_SIZE = (1100, 10)
ROUNDING_ONLY = 1e-9  # a smaller difference in a feature, of size 1 or less, is ignored


def law_samples(profile: Profile, rng: Generator) -> Iterator[Draws]:
    """Yield a sample of each random law, at one small size and at some large ones.

    Few blocks could show nothing, so a lower effort takes fewer sizes and not fewer draws.
    """
    sizes = [(7, 2), (int(rng.integers(257, 400)), 6)]
    for _ in range(round(profile.effort)):
        sizes.append((int(rng.integers(513, 1100)), int(rng.integers(1, 4))))
    generators = generator_for_each((name for name in LAWS if name != "identity"), rng)
    for d, s in sizes:
        per_block = min(max(ENTRIES_IN_A_BLOCK // (d * s), 2), 32)
        for name, own_rng in generators.items():
            yield Draws(name, d, s, int(own_rng.integers(2**32)), BLOCKS * per_block)
    for name, own_rng in generators.items():
        if sparse.issparse(LAWS[name](*SPARSE_SIZE, own_rng)):  # other code makes such a draw
            yield Draws(name, *SPARSE_SIZE, int(own_rng.integers(2**32)), BLOCKS * 2)


def fills_the_blocks(case: Draws) -> bool:
    """There are two draws or more for each block."""
    return case.count >= 2 * BLOCKS and case.count % BLOCKS == 0 and case.d >= 6


@claim(
    "definition-1.distribution",
    law_samples,
    evidence="statistical",
    about_code=True,
    assumes=[is_named, fills_the_blocks],
)
def draws_follow_the_definition(case: Draws) -> Statements:
    """Up to d = 1,100, no feature of a law's draws tells them from an independent sampler's."""
    if case.law not in SAMPLERS:
        yield Note(f"{case.law} is left out: it has no sampler in theory_checks/oracles/laws.py")
        return
    rng = default_rng([case.seed, 1])
    defined = SAMPLERS[case.law]((case.count, case.d, case.s), rng)
    blocks = (BLOCKS, case.count // BLOCKS, *defined.shape[1:])
    ours = law_features(case.matrices().reshape(blocks), rng)
    theirs = law_features(defined.reshape(blocks), rng)
    for name, values in ours.items():
        p_value = two_sample_p_value(values, theirs[name], ROUNDING_ONLY)
        expected = f"{name}: {theirs[name].mean():.4g} on average"
        yield holds(p_value > significance() / len(ours), expected, f"{values.mean():.4g}")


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


# The form of a single draw


@st.composite
def wide_draws(draw: DrawFn) -> Draws:
    """Draw a sketch with d up to 5,000, or up to 300 for a law that fixes its own width."""
    d = integer(draw, 1, one_of(draw, 70, 300, 700, 5000))
    names = [name for name, law in LAWS.items() if law.width(d, 1) == 1 or d <= 300]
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
        yield near(dense(subspace.apply(rows)), dense(rows) @ S, allowed, "XS")
    yield near(subspace.gram(), S.T @ S, allowed, "SᵀS")
    moved = np.zeros(case.d)
    subspace.add(moved, coefficients)
    yield near(moved, S @ coefficients, allowed, "Sλ")
    moved[subspace.rows()] = 0
    yield holds(not moved.any(), "a step moves only the rows that the draw names")
    # A fast transform knows only the mean square of its entries, which equal weights alone need.
    weights = np.full(case.d, 3.0) if isinstance(subspace, Subsampled) else X[0]
    yield near(subspace.squares(weights), weights @ S**2, 3 * allowed, "Σ wᵢSᵢⱼ²")


def is_from_transform(S: Array, F: Array) -> bool:
    """Return whether S consists of columns of F, up to one sign for each row.

    The signs cancel in the product of two columns. So each column of F with the sizes of the first
    of S is tried in its place, and the products with it are compared.
    """
    has_the_sizes = np.abs(np.abs(F) - np.abs(S[:, :1])).max(axis=0) < 1e-9
    wanted = S * S[:, :1]
    for first in np.flatnonzero(has_the_sizes)[:4]:  # in Sylvester's matrix, any one serves
        products = F * F[:, [first]]
        nearest = ((products**2).sum(axis=0) - 2 * wanted.T @ products).argmin(axis=1)
        if np.abs(products[:, nearest] - wanted).max() < 1e-9:
            return True
    return False


def has_orthonormal_columns(S: Array) -> Statements:
    """Check that SᵀS = I."""
    d, s = S.shape
    yield near(S.T @ S, np.eye(s), rounding(d), "SᵀS")


def has_distinct_coordinates(S: Array) -> Statements:
    """Check that the columns are distinct columns of the identity."""
    yield from has_orthonormal_columns(S)
    yield holds(np.isin(S, (0, 1)).all(), "entries of 0 and 1")


def has_signs(S: Array, in_a_row: float) -> Statements:
    """Check that each row has ±1 in so many places, or in all if there are fewer, and else 0."""
    d, s = S.shape
    yield holds(np.isin(S, (0, 1, -1)).all(), "entries of 0 and ±1")
    yield equal(np.abs(S).sum(axis=1), np.full(d, min(s, in_a_row)), "entries in a row")


def has_hadamard_columns(S: Array) -> Statements:
    """Check that S has distinct columns of Sylvester's matrix, up to the signs of its rows."""
    d, s = S.shape
    gram = S.T @ S
    sylvester = hadamard_columns(d, np.arange(hadamard_order(d)))
    yield holds(is_from_transform(S, sylvester), "columns of Sylvester's matrix")
    yield equal(np.count_nonzero(gram > d - 0.5), s, "no column is drawn twice")
    if d == hadamard_order(d):
        yield equal(gram, d * np.eye(s), "SᵀS, where d is a power of two")


def has_cosine_columns(S: Array) -> Statements:
    """Check that S has distinct columns of the cosine transform, up to the signs of its rows."""
    d, s = S.shape
    waves = cosine_columns(d, np.arange(d))
    yield holds(is_from_transform(S, waves), "columns of the cosine transform")
    yield near(S.T @ S, d * np.eye(s), d * rounding(d), "SᵀS")


# What a single draw of a law must look like. A law that is not here is held to its shape alone.
FORMS: dict[str, Callable[[Array], Statements]] = {
    "identity": has_distinct_coordinates,
    "coordinate": has_distinct_coordinates,
    "orthonormal": has_orthonormal_columns,
    "rademacher": partial(has_signs, in_a_row=math.inf),
    "countsketch": partial(has_signs, in_a_row=1),
    "sparse-sign": partial(has_signs, in_a_row=3),
    "hadamard": has_hadamard_columns,
    "fourier": has_cosine_columns,
}


LARGE_DRAWS = large_draws((257, 1), (300, 12), (520, 260), (1100, 12))


@claim(
    "definition-1.structure",
    draws(max_dim=140),
    evidence="numeric",
    pinned=LARGE_DRAWS,
    assumes=[is_named],
    about_code=True,
)
def structure(case: Draws) -> Statements:
    """Draws have their law's form, up to d = 1,100; a block sketch has at most one 1 in a row."""
    (S,) = case.matrices()
    width = case.d if case.law == "identity" else case.core.width(case.d, case.s)
    yield equal(S.shape, (case.d, width), "the shape")
    if case.law in FORMS:
        yield from FORMS[case.law](S)


@erratum(
    "definition-1.block-sketch",
    draws(("coordinate",)),
    Draws("coordinate", 2, 1, 0),
    flaw="typo",
    corrected="definition-1.structure",
)
def block_sketch_as_printed(case: Draws) -> Statements:
    """A block sketch has exactly one non-zero in each row and each column, as Section 5 says."""
    (S,) = case.matrices()
    yield holds(S.any(axis=1).all(), "a non-zero in each row", f"S = {show(S.astype(int))}")


# The distribution, where the outcomes can be listed


# What the finite laws promise of their means. RSN asks for neither, so a new law need not be here.
WITH_FAIR_SIGNS = ("rademacher", "countsketch", "sparse-sign")
ISOTROPIC = ("identity", "coordinate", "hadamard", "fourier", *WITH_FAIR_SIGNS)


def small_laws(profile: Profile, rng: Generator) -> Iterator[Draws]:
    """Yield a sample of each finite law, at a size where its outcomes are few."""
    sizes = {"coordinate": (4, 2), "hadamard": (3, 2), "weighted": (3, 1), "sparse-sign": (1, 4)}
    finite_laws = [name for name, law in LAWS.items() if law.support]
    for name, own_rng in generator_for_each([*finite_laws, "weighted"], rng).items():
        d, s = sizes.get(name, (2, 2))
        yield Draws(name, d, s, int(own_rng.integers(2**32)), profile.samples(2000))


def is_listable(case: Draws) -> bool:
    """The law is finite, with at most 10,000 outcomes at this size."""
    assert case.core.support is not None
    return len(list(islice(case.core.support(case.d, case.s), 10_001))) <= 10_000


@claim(
    "definition-1.support",
    small_laws,
    evidence="statistical",
    assumes=[is_listable],
    about_code=True,
)
def draws_follow_the_support(case: Draws) -> Statements:
    """A finite law draws the outcomes that it lists, as often as it says. The laws that are meant
    to be isotropic have E[SSᵀ] ∝ I.
    """

    def key(S: Array) -> str:  # the order of the columns does not matter
        return str(sorted((S.T.round(9) + 0.0).tolist()))

    support = case.core.support
    assert support is not None
    outcomes = list(support(case.d, case.s))
    yield equal(sum(p for p, _ in outcomes), 1, "the probabilities' sum")
    if case.law in WITH_FAIR_SIGNS:
        yield near(np.sum([S for _, S in outcomes], axis=0), np.zeros((case.d, case.s)), 0, "E[S]")
    if case.law in ISOTROPIC:
        moment = np.sum([float(p) * S @ S.T for p, S in outcomes], axis=0)
        yield near(moment / moment[0, 0], np.eye(case.d), rounding(len(outcomes)), "E[SSᵀ]")
    listed: defaultdict[str, Fraction] = defaultdict(Fraction)
    for p, S in outcomes:
        listed[key(S)] += p
    drawn = np.array([key(S) for S in case.matrices()])
    yield holds(set(drawn) <= set(listed), "only listed outcomes")
    for outcome, p in listed.items():
        share = mean_interval(dense(drawn == outcome), significance() / len(listed))
        yield holds(share.lower <= p <= share.upper, f"P{outcome} = {p}", show(share.estimate))
