"""The outcomes that a law lists as its `support`, and whether its draws are those."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import SketchContext, requests
from rsn_core.sketches import LAWS, Sketch, SketchLaw, Table
from theory_checks.engine.relations import show
from theory_checks.isolation.designs import BATCH_ENTRIES, as_matrix, finite
from theory_checks.isolation.loading import BadReturnError
from theory_checks.oracles.spectra import Geometry
from theory_checks.oracles.statistics import relative_entropy

MAX_OUTCOMES = 100_000  # of any support, unless a higher limit is asked for
ALIKE = 1e-7  # two ranges whose marks are this near are one


def built_in_name(sketch: Sketch) -> str | None:
    """Return the name of a built-in law, or None. A user's law may call itself anything."""
    return next((name for name, law in LAWS.items() if law is sketch), None)


def _table(sketch: Sketch) -> Table | None:
    """Return the table of a law that `sketches.finite` made, or None."""
    law = getattr(sketch, "__wrapped__", sketch)
    if type(law) is not SketchLaw:
        return None
    table, other = (getattr(part, "__self__", None) for part in (law.subspace, law.support))
    return table if isinstance(table, Table) and table is other else None


def needs_no_test(sketch: Sketch) -> bool:
    """Return whether the law's support is known to be that of its draws.

    The theory's claims test the built-in laws, and one from `finite` has a single source.
    """
    return built_in_name(sketch) is not None or _table(sketch) is not None


def listed_support(
    sketch: Sketch, s: int, view: SketchContext, limit: int
) -> Iterator[tuple[Any, Any]] | None:
    """Return a finite law's outcomes, or None if the first few suggest more than `limit`."""
    lister = getattr(sketch, "support", None)
    if lister is None:
        return None
    d, shown = view.problem.dim, view.show(requests(sketch))
    # Copied at once, since a generator may fill one array again for each outcome.
    outcomes = ((p, as_matrix(S, d, s).copy()) for p, S in lister(d, s, **shown))
    first = list(islice(outcomes, 16))
    too_many = len(first) == 16 and sum(p for p, _ in first) * limit < 16
    return None if too_many and _table(sketch) is None else chain(first, outcomes)


class Endless(Exception):
    """The list goes on beyond the limit, as that of a law on the integers does."""


def in_stacks(support: Iterator[tuple[Any, Any]], limit: int) -> Iterator[tuple[Array, Array]]:
    """Yield stacks of checked sketches, with their probabilities."""
    mass, count, size = 0.0, 0, 1
    while batch := list(islice(support, max(16, size))):
        weights = np.array([float(p) for p, _ in batch])
        if not weights.min() >= 0:
            raise BadReturnError(f"its support lists the probability {weights.min()}")
        yield finite(np.array([S for _, S in batch])), weights
        mass, count = mass + weights.sum(), count + len(batch)
        size = BATCH_ENTRIES // batch[0][1].size
        if count > max(limit, MAX_OUTCOMES):
            raise Endless
    if not math.isclose(mass, 1):
        raise BadReturnError(f"the probabilities of its support sum to {mass:.9g}")


def disagreement(
    listed: Iterable[tuple[Array, Array]], draws: Iterable[Array], d: int, level: float
) -> str | None:
    """Return how the ranges of the draws differ from the listed ones, if it shows at this level.

    A range is marked by the square of a fixed vector's projection on it. Each draw's mark must be
    listed, and each mark, and each coordinate's share of the projectors, must come as often as the
    list says.
    """
    geometry, probe = Geometry(np.eye(d)), default_rng(d).standard_normal(d) / math.sqrt(d)

    def features(sketches: Array) -> tuple[Array, Array]:
        bases = geometry.bases(sketches)
        return ((probe @ bases) ** 2).sum(axis=1), (bases**2).sum(axis=2)

    parts, shares = [], np.zeros(d)
    for sketches, weights in listed:
        marks, diagonals = features(sketches)
        parts.append(np.array([marks, weights])[:, weights > 0])
        shares += weights @ diagonals
    marks, weights = np.hstack(parts)
    marks, weights = np.sort(marks), weights[np.argsort(marks)]
    kinds = np.r_[0, np.cumsum(np.diff(marks) > 2 * ALIKE)]
    chances = np.bincount(kinds, weights)

    counts, seen_shares = np.zeros(len(chances)), np.zeros(d)
    samples: dict[int, Array] = {}
    for sketches in draws:
        found, diagonals = features(sketches)
        nearest = np.searchsorted(marks, found - ALIKE).clip(max=len(marks) - 1)
        if (is_new := np.abs(marks[nearest] - found) > ALIKE).any():
            return f"it drew {show(sketches[is_new.argmax()])}, whose range is not listed"
        counts += np.bincount(kinds[nearest], minlength=len(counts))
        seen_shares += diagonals.sum(axis=0)
        samples.update(zip(kinds[nearest].tolist(), sketches, strict=True))

    count, expected = counts.sum(), np.r_[shares, chances]
    observed = np.r_[seen_shares, counts] / count
    evidence = count * relative_entropy(observed, expected.clip(1e-12, 1 - 1e-9))
    k = int(evidence.argmax())
    if evidence[k] <= math.log(2 * len(expected) / level):
        return None
    what = f"coordinate {k}" if k < d else "one listed range"
    what = f"the range of {show(samples[k - d])}" if k - d in samples else what
    return f"{what} has a share of {observed[k]:.3g} in {count:,.0f} draws, not {expected[k]:.3g}"
