"""`minimize` with a `tol` that it cannot reach: it keeps its answer, and soon says why it stops."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator, default_rng

import rsn_core
from rsn_core._support.arrays import EPSILON, Array
from rsn_core.losses import LOSSES
from rsn_core.solver.sketch_choice import BY_NAME
from theory_checks.claims.shared.examples import generator_for_each
from theory_checks.claims.solver.cases import LAYOUTS, Solve, blames_rounding, forms_for, pick
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import at_most, holds, near, nontrivial
from theory_checks.engine.settings import Profile
from theory_checks.oracles.rounding import rounding

MAX_STEPS = 3000
MOST_IDLE_STEPS = 99  # that a run may take at the floor
EXPONENTS = (0, -200, 200, 17)  # of 2, by which the data is scaled
# A pick among all of `LOSSES` would change with each new one, which gets runs of its own instead.
LOSSES_FOR_EVERY_SKETCH = ("squared", "logistic", "rational")


@dataclass(frozen=True, eq=False)
class PastTheFloor(Solve, tag="past-the-floor"):
    """A run with tol = 0. Features, and targets of least squares, are scaled by powers of two."""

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
        if self.ridge == 0:  # a repeated feature then makes H singular
            X[:, -1] = X[:, 0]
        return rsn_core.GLM(X * unit, y, self.loss, self.ridge * unit**2)

    def size_of_gradient_terms(self, x: Array) -> float:
        """Return the greatest sum of the sizes of the terms in an entry of g, for its rounding."""
        f = self.model
        margins = np.abs(f.X) @ np.abs(x) + np.abs(f.y)
        terms = margins @ np.abs(f.X) / f.samples + f.l2 * np.abs(x)
        return float(terms.max())


def scaled_runs(profile: Profile, rng: Generator) -> Iterator[PastTheFloor]:
    """Yield runs by both algorithms: for each sketch, for each loss, and for a long `history`."""
    both = (True, False)
    for sketch, own_rng in generator_for_each(BY_NAME, rng).items():
        for line_search in both * profile.samples(2):
            shape = (24, int(own_rng.integers(1, 9)))
            loss = pick(own_rng, *LOSSES_FOR_EVERY_SKETCH)
            yield scaled_run(own_rng, shape, loss, 1.0, sketch, line_search)
    for loss, own_rng in generator_for_each(LOSSES, rng).items():
        for line_search in both * profile.samples(1):
            shape = (24, int(own_rng.integers(1, 9)))
            yield scaled_run(own_rng, shape, loss, 1.0, "coordinate", line_search)
    for line_search in both * profile.samples(16):  # its steps outnumber the samples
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
        form=pick(rng, *forms_for(sketch, [*LAYOUTS, "products"])),
        sketch=sketch,
        s=min(d, 25) if sketch == "history" else int(rng.integers((d + 1) // 2, d + 1)),
        line_search=line_search,
        feature_exponent=pick(rng, *EXPONENTS),
        target_exponent=pick(rng, *EXPONENTS),
        ridge=ridge,
    )


def is_past_the_floor(case: PastTheFloor) -> bool:
    """The scales are within 2^±200, and λ ≥ 0."""
    return max(abs(case.feature_exponent), abs(case.target_exponent)) <= 200 and case.ridge >= 0


@claim(
    "minimize.floor", scaled_runs, evidence="numeric", about_code=True, assumes=[is_past_the_floor]
)
def stops_at_the_floor(case: PastTheFloor) -> Statements:
    """With tol = 0 and data scaled by up to 10^±60, f never rises by more than f(x₀) is rounded,
    and g falls to its rounding. The run ends within 100 steps of that, and says why.
    """
    result, visited = case.solved(np.zeros(case.dim), tol=0, max_iter=MAX_STEPS)
    points = [*visited[:-1], result.x]
    values = np.array([case.oracle.value(x) for x in points])
    rise = (values - np.minimum.accumulate(values)).max()
    allowed = rounding(case.samples, case.dim) * values[0]
    yield at_most(rise, 0, "f − (the least f so far) ≤ 0", slack=allowed)
    yield near(result.fun, values.min(), 2 * allowed, "the f that is returned")

    says_why = result.success or blames_rounding(result)
    yield holds(says_why, "g = 0, or status 2 with rounding as the reason", result.message)

    sizes = np.array([np.abs(case.oracle.gradient(x)).max() for x in points])
    terms = case.size_of_gradient_terms(result.x)
    floor = rounding(case.samples, case.dim) * terms
    yield at_most(sizes.min(), 0, "g is 0 but for rounding", slack=floor)
    is_at_the_floor = sizes <= max(EPSILON * terms, 2 * sizes.min())
    idle = result.nit - int(np.argmax(is_at_the_floor))
    yield holds(idle <= MOST_IDLE_STEPS, "under 100 steps at the floor", f"{idle} steps")
    yield nontrivial(not result.success)
