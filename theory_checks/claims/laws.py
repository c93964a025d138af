"""Definition 1: the named sketch laws are what their names say."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np
from hypothesis.strategies import DrawFn
from numpy.random import Generator, default_rng

from rsn_core import sketches
from rsn_core._support.arrays import Array, dense
from rsn_core.sketches import LAWS
from theory_checks.direct import composite
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Profile, Statements, claim, erratum, significance
from theory_checks.engine.relations import close, equal, holds, nontrivial, show
from theory_checks.oracles.laws import cosine_columns, hadamard_columns, hadamard_order
from theory_checks.oracles.rounding import rounding
from theory_checks.oracles.statistics import mean_interval
from theory_checks.strategies.matrices import integer, one_of, seeds

WEIGHTED = sketches.finite([[[1], [0], [0]], [[0], [1], [1]], [[0], [0], [1]]], [1, 2, 5])


@dataclass(frozen=True, eq=False)
class Draws(Case, tag="draws"):
    """Draws of a named law."""

    law: str
    d: int
    s: int
    seed: int
    count: int = 1

    def verify(self) -> None:
        self.require_among("law", [*LAWS, "weighted"])
        self.require_between("d", 1, 10_000)
        self.require_between("s", 1, 10_000)
        self.require_between("count", 1, 10 * MAX_SAMPLES // (self.d * self.s))

    @property
    def core(self) -> sketches.SketchLaw:
        return LAWS.get(self.law, WEIGHTED)

    def matrices(self) -> Array:
        rng = default_rng(self.seed)
        subspaces = (self.core.subspace(self.d, self.s, rng) for _ in range(self.count))
        return np.array([dense(subspace.matrix()) for subspace in subspaces])


@composite
def draws(draw: DrawFn, names: tuple[str, ...] = tuple(LAWS), max_dim: int = 12) -> Draws:
    d = one_of(draw, integer(draw, 1, min(max_dim, 12)), integer(draw, 1, max_dim))
    return Draws(one_of(draw, *names), d, integer(draw, 1, d), draw(seeds()))


def is_named(case: Draws) -> bool:
    """The law is one of `LAWS`, and s ≤ d."""
    return case.law in LAWS and case.s <= case.d


def is_listable(case: Draws) -> bool:
    """The law is finite, with at most 10,000 outcomes at this size."""
    assert case.core.support is not None
    return len(list(islice(case.core.support(case.d, case.s), 10_001))) <= 10_000


def from_transform(S: Array, F: Array) -> bool:
    """Whether S is columns of F with rows' signs flipped, judged free of those signs."""
    lead = np.abs(np.abs(F) - np.abs(S[:, :1])).max(axis=0) < 1e-9
    for first in np.flatnonzero(lead)[:4]:  # in Sylvester's matrix all do, and any one serves
        products, wanted = F * F[:, [first]], S * S[:, :1]
        nearest = ((products**2).sum(axis=0) - 2 * wanted.T @ products).argmin(axis=1)
        if np.abs(products[:, nearest] - wanted).max() < 1e-9:
            return True
    return False


def in_the_hundreds(*sizes: tuple[int, int]) -> list[Draws]:
    """Where narrow integers overflow, and where blocked or sparse code takes over."""
    return [Draws(name, d, s, seed=d) for d, s in sizes for name in LAWS]


LARGE = in_the_hundreds((257, 1), (300, 12), (520, 260), (1100, 12))


@claim(
    "definition-1.structure",
    draws(max_dim=140),
    evidence="numeric",
    pinned=LARGE,
    assumes=[is_named],
    about_code=True,
)
def structure(case: Draws) -> Statements:
    """Draws have their law's form, up to d = 1,100; a block sketch has at most one 1 in a row."""
    (S,), d, s = case.matrices(), case.d, case.s
    yield equal(S.shape, (d, d if case.law == "identity" else s), "the shape")
    gram = S.T @ S
    in_each_row = {"rademacher": s, "countsketch": 1, "sparse-sign": min(s, 3)}
    if case.law in ("identity", "coordinate", "orthonormal"):
        yield close(gram, np.eye(len(gram)), rounding(d), "SᵀS")
    if case.law in ("identity", "coordinate"):
        yield holds(np.isin(S, (0, 1)).all(), "entries of 0 and 1")
    if case.law in in_each_row:
        yield holds(np.isin(S, (0, 1, -1)).all(), "entries of 0 and ±1")
        yield equal(np.abs(S).sum(axis=1), np.full(d, in_each_row[case.law]), "entries in a row")
    if case.law == "hadamard":
        sylvester = hadamard_columns(d, np.arange(hadamard_order(d)))
        yield holds(from_transform(S, sylvester), "columns of Sylvester's matrix")
        yield equal(np.count_nonzero(gram > d - 0.5), s, "no column is drawn twice")
        if d == hadamard_order(d):
            yield equal(gram, d * np.eye(s), "SᵀS, where d is a power of two")
    if case.law == "fourier":
        waves = cosine_columns(d, np.arange(d))
        yield holds(from_transform(S, waves), "columns of the cosine transform")
        yield close(gram, d * np.eye(s), d * rounding(d), "SᵀS")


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


@claim(
    "remark.second-moment",
    draws(),
    evidence="numeric",
    pinned=in_the_hundreds((290, 97), (600, 5)),
    assumes=[is_named],
    about_code=True,
)
def second_moment_is_invertible(case: Draws) -> Statements:
    """E[SSᵀ] is invertible for every named law, up to d = 600: some draws span ℝᵈ."""
    rng, law, d = default_rng(case.seed), case.core, case.d
    seen, rank = np.zeros((d, d)), 0
    for sweeps in (2, 8, 40, 100):  # at worst, a draw repeats the last with probability 1/2
        count = sweeps * math.ceil(d / law.width(d, case.s))
        for start in range(0, count, 200):
            S = np.hstack([dense(law(d, case.s, rng)) for _ in range(min(200, count - start))])
            seen += S @ S.T
        rank = int(np.linalg.matrix_rank(seen, rtol=1e-9, hermitian=True))
        if rank == d:
            break
    yield equal(rank, d, "ΣSSᵀ has full rank")
    yield nontrivial(case.s < d)


def small_laws(profile: Profile, rng: Generator) -> Iterator[Draws]:
    sizes = {"coordinate": (4, 2), "hadamard": (3, 2), "weighted": (3, 1), "sparse-sign": (1, 4)}
    for name in (*(name for name, law in LAWS.items() if law.support), "weighted"):
        d, s = sizes.get(name, (2, 2))
        yield Draws(name, d, s, int(rng.integers(2**32)), profile.samples(2000))


@claim(
    "definition-1.support",
    small_laws,
    evidence="statistical",
    assumes=[is_listable],
    about_code=True,
)
def draws_follow_the_support(case: Draws) -> Statements:
    """A finite law draws the outcomes that it lists, as often as it says, and E[SSᵀ] ∝ I."""

    def key(S: Array) -> str:  # the order of the columns does not matter
        return str(sorted((S.T.round(9) + 0.0).tolist()))

    support = case.core.support
    assert support is not None
    outcomes = list(support(case.d, case.s))
    yield equal(sum(p for p, _ in outcomes), 1, "the probabilities' sum")
    if case.law in ("rademacher", "countsketch", "sparse-sign"):  # every sign is a fair coin
        yield close(np.sum([S for _, S in outcomes], axis=0), np.zeros((case.d, case.s)), 0, "E[S]")
    if case.law in LAWS:
        moment = np.sum([float(p) * S @ S.T for p, S in outcomes], axis=0)
        yield close(moment / moment[0, 0], np.eye(case.d), rounding(len(outcomes)), "E[SSᵀ]")
    listed: defaultdict[str, Fraction] = defaultdict(Fraction)
    for p, S in outcomes:
        listed[key(S)] += p
    drawn = np.array([key(S) for S in case.matrices()])
    yield holds(set(drawn) <= set(listed), "only listed outcomes")
    for outcome, p in listed.items():
        share = mean_interval(dense(drawn == outcome), significance() / len(listed))
        yield holds(share.lower <= p <= share.upper, f"P{outcome} = {p}", show(share.estimate))
