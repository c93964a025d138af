"""`minimize` with a `tol` that it cannot reach: it keeps its answer, and soon says why it stops."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

import rsn_core
from rsn_core.arrays import EPSILON, Array, dense
from rsn_core.losses import LOSSES
from rsn_core.sketches import SKETCHES, finite
from theory_checks.claims.solver.cases import LAYOUTS, Solve, Variant, pick, variants
from theory_checks.engine.claim import Profile, Statements, claim
from theory_checks.engine.relations import at_most, close, equal, holds, nontrivial
from theory_checks.oracles.losses import FLOATS, twin_of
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
        losses, slopes, _ = twin_of(self.loss).jet(points @ f.X.T, f.y, FLOATS)
        values = losses.mean(axis=1) + f.l2 * (points**2).sum(axis=1) / 2
        gradients = slopes @ f.X / f.samples + f.l2 * points
        margins = np.abs(f.X) @ np.abs(points[-1]) + np.abs(f.y)
        terms = margins @ np.abs(f.X) / f.samples + f.l2 * np.abs(points[-1])
        return values, np.abs(gradients).max(axis=1), float(terms.max())


def runs(profile: Profile, rng: Generator) -> Iterator[PastTheFloor]:
    """Every sketch with both rules; and `history` where its steps outnumber the samples."""

    def case(
        sketch: str, line_search: bool, n: int, d: int, loss: str, ridge: float
    ) -> PastTheFloor:
        s = min(d, 25) if sketch == "history" else int(rng.integers((d + 1) // 2, d + 1))
        seed, scales = int(rng.integers(2**32)), (pick(rng, *SCALES), pick(rng, *SCALES))
        form = pick(rng, *LAYOUTS, "products")
        return PastTheFloor(seed, n, d, loss, form, sketch, s, line_search, *scales, ridge)

    rules = (True, False)
    for _, sketch, rule in itertools.product(range(profile.samples(2)), SKETCHES, rules):
        yield case(sketch, rule, 24, int(rng.integers(1, 9)), pick(rng, *LOSSES), 1.0)
    for _, rule in itertools.product(range(profile.samples(16)), rules):
        n, d = int(rng.integers(2, 12)), int(rng.integers(20, 60))
        yield case("history", rule, n, d, "squared", pick(rng, 1e-4, 1.0, 0.0))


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


def _centred(d: int, s: int, rng: Generator) -> Array:
    S = rng.standard_normal((d, s))
    return dense(S - S.mean(axis=0))


OBSTACLES = ("a blind sketch", "too small an L̂", "a slope with no curvature", "a rare coordinate")


@claim("minimize.obstacles", variants(OBSTACLES, 2), evidence="numeric", about_code=True)
def other_obstacles(case: Variant) -> Statements:
    """A run that something else holds up is no success, and does not put that down to rounding."""
    rng = default_rng(case.seed)
    best, x0 = rng.uniform(1, 2, 3), np.zeros(3)
    f: rsn_core.Problem = rsn_core.Quadratic(np.eye(3), best)
    options: dict[str, Any] = {"max_iter": 60, "rng": rng}
    if case.kind == "a blind sketch":
        options |= {"sketch": _centred, "sketch_size": 2}
    elif case.kind == "too small an L̂":  # each step is a reflection
        f = rsn_core.Quadratic(np.eye(3), best, L_hat=0.5, mu_hat=0.5)
        options |= {"line_search": False}
    elif case.kind == "a slope with no curvature":
        H, slope = np.diag([3.0, 3, 0]), np.array([0, 0, 1e-3])
        bowl = rsn_core.Quadratic(H, best)
        f = rsn_core.Objective(
            3, lambda x: bowl.value(x) + slope @ x, lambda x: bowl.gradient(x) + slope, bowl.hessian
        )
    else:
        rare = finite([np.eye(3, 2), np.eye(3, 2, -1)], [1, 1e-30])
        x0[2], options = best[2] + 1e-5, options | {"sketch": rare}
    result = rsn_core.minimize(f, x0, **options)
    yield holds(result.status in (1, 2), "status 1 or 2", f"status {result.status}")
    yield holds(AT_THE_FLOOR not in result.message, "a reason other than rounding", result.message)


MIRAGES = ("a constant in f", "a slow run", "undrawn coordinates", "drifted margins")


@claim("minimize.not-the-floor", variants(MIRAGES, 2), evidence="numeric", about_code=True)
def goes_on_while_it_gains(case: Variant) -> Statements:
    """A run reaches the minimiser to 11 digits also where its steps look like rounding at first."""
    rng = default_rng(case.seed)
    best, x0 = rng.uniform(1, 2, 6), np.zeros(6)
    X = np.eye(6) + rng.uniform(-0.1, 0.1, (6, 6))
    options: dict[str, Any] = {"sketch": pick(rng, "coordinate", "gaussian"), "sketch_size": 3}
    if case.kind == "undrawn coordinates":  # the last one has all of the gradient but its noise
        X, x0 = np.diag([1e8] * 5 + [1]), np.r_[best[:5], 5]
        late = iter([*rng.integers(5, size=60), *rng.integers(6, size=MAX_STEPS)])
        options = {"sketch": lambda d, s, rng: np.eye(d)[:, [next(late)]], "sketch_size": 1}
    elif case.kind == "drifted margins":
        x0, options = np.full(6, 1e60), {}
    f: rsn_core.Problem = rsn_core.GLM(X, X @ best * (1 + EPSILON), "squared", l2=0)
    if case.kind in ("a constant in f", "a slow run"):
        bowl, is_slow = rsn_core.Quadratic(X.T @ X, best), case.kind == "a slow run"
        f = rsn_core.Objective(
            6, lambda x: bowl.value(x) + 1e15, bowl.gradient, bowl.hessian, L_hat=8
        )
        if is_slow:
            x0, options = best + 1e-8, options | {"line_search": False}
    result = rsn_core.minimize(f, x0, tol=1e-12, max_iter=MAX_STEPS, rng=rng, **options)
    yield close(result.x, best, 1e-11, "x")


DEAD_ENDS = ("at the minimiser", "a noisy gradient", "a null space", "reflections")


@claim("minimize.dead-ends", variants(DEAD_ENDS, 1), evidence="numeric", about_code=True)
def stops_at_a_dead_end(case: Variant) -> Statements:
    """With tol = 0, a run that can gain no more keeps its answer and ends with status 2. Where g
    is noise it blames rounding within 100 steps, and elsewhere gives another reason within 1,000.
    """
    rng = default_rng(case.seed)
    X, y, best = rng.standard_normal((20, 6)), rng.standard_normal(20), rng.uniform(1, 2, 6)
    f: rsn_core.Problem
    options: dict[str, Any] = {"sketch": "history", "rng": rng}
    x0, noise, most_steps = np.zeros(6), 1e-12, MOST_IDLE_STEPS + 1
    if case.kind == "at the minimiser":
        f, best = rsn_core.GLM(1e6 * X, 1e6 * y, "squared", l2=0), dense(np.linalg.lstsq(X, y)[0])
        x0, options = best, options | {"sketch": pick(rng, *SKETCHES), "sketch_size": 3}
    elif case.kind == "a noisy gradient":  # as from an inner solve, with the noise a function of x
        bowl, noise = rsn_core.Quadratic(np.eye(6), best), 1e-10

        def gradient(x: Array) -> Array:
            return bowl.gradient(x) + default_rng(x.view(np.uint32)).uniform(-1, 1, 6) * 1e-11

        f = rsn_core.Objective(6, bowl.value, gradient, bowl.hessian)
        options |= {"sketch": "identity", "line_search": False}
    elif case.kind == "a null space":
        f = rsn_core.Quadratic(X[:3].T @ X[:3], best)
        best, noise = np.linalg.pinv(X[:3]) @ X[:3] @ best, 100
    else:  # L̂ is too small, and f too large to show that
        bowl = rsn_core.Quadratic(np.eye(6), best)
        f = rsn_core.Objective(
            6, lambda x: bowl.value(x) + 1e20, bowl.gradient, bowl.hessian, L_hat=0.5
        )
        noise, most_steps = 2, 1000
        options |= {"sketch": "identity", "line_search": False}
    result = rsn_core.minimize(f, x0, tol=0, max_iter=MAX_STEPS, **options)
    if result.jac.any():
        reason = [result.status, AT_THE_FLOOR in result.message]
        yield equal(reason, [2, case.kind != "reflections"], "the status, and whether g is noise")
    yield holds(result.nit <= most_steps, f"{most_steps} steps at most", f"{result.nit} steps")
    yield holds(np.abs(result.x - best).max() <= noise, "x stays near the minimiser")
