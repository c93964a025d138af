"""`minimize` with a `tol` that it cannot reach: it keeps its answer, and soon says why it stops."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

import rsn_core
from rsn_core._support.arrays import EPSILON, Array
from rsn_core.losses import LOSSES
from rsn_core.sketches import SKETCHES
from theory_checks.claims.shared.examples import generator_for_each
from theory_checks.claims.solver.cases import LAYOUTS, Solve, pick
from theory_checks.engine.claim import Profile, Statements, claim
from theory_checks.engine.relations import at_most, close, holds, nontrivial
from theory_checks.oracles.losses import FLOATS, oracle_loss
from theory_checks.oracles.rounding import rounding

AT_THE_FLOOR = "rounding is the limit"
MAX_STEPS = 3000
MOST_IDLE_STEPS = 99
SCALES = (0, -200, 200, 17)  # powers of two


@dataclass(frozen=True, eq=False)
class PastTheFloor(Solve, tag="past-the-floor"):
    """The features, and the targets of least squares, are scaled by powers of two."""

    feature_exponent: float
    target_exponent: float
    ridge: float  # λ, at unit scale

    @cached_property
    def model(self) -> rsn_core.GLM:
        rng, unit = default_rng(self.seed), 2.0**self.feature_exponent
        X, y = rng.standard_normal((self.samples, self.dim)), rng.standard_normal(self.samples)
        if LOSSES[self.loss].binary:
            y = np.where(y > 0, 1, -1)
        if self.loss == "squared":
            y = y * 2.0**self.target_exponent
        if self.ridge == 0:
            X[:, -1] = X[:, 0]
        return rsn_core.GLM(X * unit, y, self.loss, self.ridge * unit**2)

    @cached_property
    def run(self) -> tuple[Any, Array]:
        """The result from x₀ = 0 with tol = 0, and every iterate."""
        result, visited = self.solved(np.zeros(self.dim), tol=0, max_iter=MAX_STEPS)
        return result, np.array([*visited[:-1], result.x])

    def along_the_run(self) -> tuple[Array, Array, float]:
        """By the oracle: f and g at each iterate, and the size of the terms of g at the last."""
        f, points = self.model, self.run[1]
        losses, slopes, _ = oracle_loss(self.loss).derivatives(points @ f.X.T, f.y, FLOATS)
        values = losses.mean(axis=1) + f.l2 * (points**2).sum(axis=1) / 2
        gradients = slopes @ f.X / f.samples + f.l2 * points
        margins = np.abs(f.X) @ np.abs(points[-1]) + np.abs(f.y)
        terms = margins @ np.abs(f.X) / f.samples + f.l2 * np.abs(points[-1])
        return values, np.abs(gradients).max(axis=1), float(terms.max())


def runs(profile: Profile, rng: Generator) -> Iterator[PastTheFloor]:
    """Yield runs of each sketch on each loss, and of `history` with more steps than samples."""
    pairs = {f"{sketch} on {loss}": (sketch, loss) for sketch in SKETCHES for loss in LOSSES}
    for name, own_rng in generator_for_each(pairs, rng).items():
        sketch, loss = pairs[name]
        for line_search in (True, False) * profile.samples(1):
            shape = (24, int(own_rng.integers(1, 9)))
            yield scaled_run(own_rng, shape, loss, 1.0, sketch, line_search)
    for line_search in (True, False) * profile.samples(16):
        shape = (int(rng.integers(2, 12)), int(rng.integers(20, 60)))
        ridge = pick(rng, 1e-4, 1.0, 0.0)
        yield scaled_run(rng, shape, "squared", ridge, "history", line_search)


def scaled_run(
    rng: Generator, shape: tuple[int, int], loss: str, ridge: float, sketch: str, line_search: bool
) -> PastTheFloor:
    """Return a run on data of this shape, with its seed, scales, form and s drawn."""
    n, d = shape
    return PastTheFloor(
        seed=int(rng.integers(2**32)),
        samples=n,
        dim=d,
        loss=loss,
        form=pick(rng, *LAYOUTS, "products"),
        sketch=sketch,
        s=min(d, 25) if sketch == "history" else int(rng.integers((d + 1) // 2, d + 1)),
        line_search=line_search,
        feature_exponent=pick(rng, *SCALES),
        target_exponent=pick(rng, *SCALES),
        ridge=ridge,
    )


def is_past_the_floor(case: PastTheFloor) -> bool:
    """The scales are within 2^±200, and λ ≥ 0."""
    return max(abs(case.feature_exponent), abs(case.target_exponent)) <= 200 and case.ridge >= 0


@claim("minimize.floor", runs, evidence="numeric", about_code=True, assumes=[is_past_the_floor])
def stops_at_the_floor(case: PastTheFloor) -> Statements:
    """With tol = 0 and data scaled by up to 10^±60, f never rises by more than f(x₀) is rounded,
    and g falls to its rounding. The run ends within 100 steps of that, and says why.
    """
    result, _ = case.run
    values, sizes, terms = case.along_the_run()
    rise = (values - np.minimum.accumulate(values)).max()
    allowed = rounding(case.samples, case.dim) * values[0]
    yield at_most(rise, 0, "f − (the least f so far) ≤ 0", slack=allowed)
    yield close(result.fun, values.min(), 2 * allowed, "the f that is returned")

    said_so = result.success or (result.status == 2 and AT_THE_FLOOR in result.message)
    yield holds(said_so, f"g = 0, or status 2 and the words {AT_THE_FLOOR!r}", result.message)
    floor = rounding(case.samples, case.dim) * terms
    yield at_most(sizes.min(), 0, "g is 0 but for rounding", slack=floor)
    idle = result.nit - int(np.argmax(sizes <= max(EPSILON * terms, 2 * sizes.min())))
    yield holds(idle <= MOST_IDLE_STEPS, "under 100 steps at the floor", f"{idle} steps")
    yield nontrivial(not result.success)
