"""Definition 1: the named sketch laws are what their names say."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from numpy.random import Generator

from rsn_core import sketches
from rsn_core.arrays import Array, dense
from rsn_core.sketches import LAWS
from theory_checks.engine.claim import Profile, Statements, claim, erratum, significance
from theory_checks.engine.relations import close, equal, holds, nontrivial, show
from theory_checks.oracles.rounding import rounding
from theory_checks.oracles.statistics import mean_interval
from theory_checks.plain import Case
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

    def matrices(self) -> Array:
        rng, law = np.random.default_rng(self.seed), LAWS.get(self.law, WEIGHTED)
        subspaces = (law.subspace(self.d, self.s, rng) for _ in range(self.count))
        return np.array([dense(subspace.matrix()) for subspace in subspaces])


@st.composite
def draws(draw: DrawFn, names: tuple[str, ...] = tuple(LAWS), max_dim: int = 12) -> Draws:
    d = one_of(draw, integer(draw, 1, min(max_dim, 12)), integer(draw, 1, max_dim))
    return Draws(one_of(draw, *names), d, integer(draw, 1, d), draw(seeds()))


def from_transform(S: Array, F: Array) -> bool:
    """Whether S is distinct columns of F with rows' signs flipped, judged free of those signs."""
    lead = np.abs(np.abs(F) - np.abs(S[:, :1])).max(axis=0) < 1e-9
    for first in np.flatnonzero(lead):
        products, wanted = F * F[:, [first]], S * S[:, :1]
        matches = np.abs(products[:, :, None] - wanted[:, None, :]).max(axis=0) < 1e-9
        if matches.any(axis=0).all():
            return True
    return False


LARGE = [Draws(name, 1100, 12, seed=0) for name in ("countsketch", "sparse-sign")]  # stored sparse


@claim("definition-1.structure", draws(max_dim=140), evidence="numeric", pinned=LARGE)
def structure(case: Draws) -> Statements:
    """Each law's draws have its defining form; a block sketch has at most one 1 in a row."""
    from scipy.linalg import hadamard

    (S,), d, s = case.matrices(), case.d, case.s
    yield equal(S.shape, (d, d if case.law == "identity" else s), "the shape")
    gram, rows = S.T @ S, np.arange(d)[:, None]
    in_each_row = {"rademacher": s, "countsketch": 1, "sparse-sign": min(s, 3)}
    if case.law in ("identity", "coordinate", "orthonormal"):
        yield close(gram, np.eye(len(gram)), rounding(d), "SᵀS")
    if case.law in ("identity", "coordinate"):
        yield holds(np.isin(S, (0, 1)).all(), "entries of 0 and 1")
    if case.law in in_each_row:
        yield holds(np.isin(S, (0, 1, -1)).all(), "entries of 0 and ±1")
        yield equal(np.abs(S).sum(axis=1), np.full(d, in_each_row[case.law]), "entries in a row")
    if case.law == "hadamard":
        order = 2 ** int(np.ceil(np.log2(d)))
        yield holds(from_transform(S, hadamard(order)[:d]), "columns of Sylvester's matrix")
    if case.law == "fourier":
        waves = np.cos(np.pi * (rows + 0.5) * rows.T / d) * np.where(rows.T, np.sqrt(2), 1)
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


@claim("remark.second-moment", draws(), evidence="numeric")
def second_moment_is_invertible(case: Draws) -> Statements:
    """E[SSᵀ] is invertible for every named law: some draws span ℝᵈ, so none is blind."""
    rng, seen = np.random.default_rng(case.seed), np.zeros((case.d, case.d))
    for _ in range(50 * case.d):  # one coordinate at a time misses one with probability d·e⁻⁵⁰
        S = dense(LAWS[case.law](case.d, case.s, rng))
        seen += S @ S.T
        if np.linalg.matrix_rank(seen, rtol=1e-9) == case.d:
            break
    yield equal(np.linalg.matrix_rank(seen, rtol=1e-9), case.d, "the rank of ΣSSᵀ")
    yield nontrivial(case.s < case.d)


def small_laws(profile: Profile, rng: Generator) -> Iterator[Draws]:
    sizes = {"coordinate": (4, 2), "hadamard": (3, 2), "weighted": (3, 1), "sparse-sign": (1, 4)}
    for name in (*(name for name, law in LAWS.items() if law.support), "weighted"):
        d, s = sizes.get(name, (2, 2))
        yield Draws(name, d, s, int(rng.integers(2**32)), profile.samples(2000))


@claim("definition-1.support", small_laws, evidence="statistical")
def draws_follow_the_support(case: Draws) -> Statements:
    """A finite law draws the outcomes that it lists, as often as it says, and E[SSᵀ] ∝ I."""

    def key(S: Array) -> str:  # the order of the columns does not matter
        return str(sorted((S.T.round(9) + 0.0).tolist()))

    support = LAWS.get(case.law, WEIGHTED).support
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
