"""When `minimize` takes a problem for solved, with no `tol`; and when it finds no solution."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator, default_rng

import rsn_core
from rsn_core._support.arrays import Array, dense
from rsn_core.solver import stops
from theory_checks.claims.solver.cases import (
    FORMS,
    LAYOUTS,
    OBJECTIVES,
    Solve,
    Variant,
    ends,
    objective,
    pick,
    variants,
)
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import at_most, holds, near, nontrivial
from theory_checks.engine.settings import Profile
from theory_checks.oracles.float_glm import FloatGLM

# The default stop's two limits, as rsn_core/solver/stops.py states them.
TOL = 1e-6  # on ‖g‖
GAIN = 1e-11  # on what is left to gain, as a share of the scale of f
BLUR = 1e-3  # the slack on either limit, as a share of it. That near, g has kept about 6 digits


@dataclass(frozen=True, eq=False)
class InUnits(Solve, tag="in-units"):
    """A GLM whose features are scaled by 2^exponent.

    With a `shift` they lie about that far from 0, and if it is positive the first one is constant.
    """

    exponent: float
    shift: float

    @cached_property
    def model(self) -> rsn_core.GLM:
        rng, unit = default_rng(self.seed), 2.0**self.exponent
        X = rng.standard_normal((self.samples, self.dim)) * rng.uniform(0.3, 3, self.dim)
        if self.shift:
            X += self.shift * rng.uniform(-1, 1, self.dim)
        if self.shift > 0:
            X[:, 0] = 3
        ridge = pick(rng, 0.01, 1.0) * unit**2
        return rsn_core.GLM(X * unit, rng.choice([-1, 1], self.samples), self.loss, ridge)

    def start(self) -> Array:
        """Return x₀. With a shift, its error is one that the first feature all but hides."""
        rng = default_rng(self.seed)
        x: Array = rng.standard_normal(self.dim) / 2.0**self.exponent
        if not self.shift:
            return x
        best: Array = rsn_core.minimize(self.model, tol=0, max_iter=5, rng=0).x
        H = self.oracle.hessian(best)
        x[0] -= (H[0] @ x) / H[0, 0] + rng.uniform(-0.1, 0.1) * np.abs(x[1:]).max()
        return dense(best + 1e-3 * x)

    def shortfall(self, x0: Array, x: Array) -> float:
        """Return the greatest ratio of a quantity at x to the default stop's limit for it.

        A run from x₀ should end once this is at most 1. What is left to gain is judged by what
        the problem's form reveals: a GLM's data, the diagonal of H, or only products with H.
        """
        f = self.oracle
        g = f.gradient(x)
        size = float(np.linalg.norm(g))
        if self.form in LAYOUTS:
            return max(size / TOL, self._gain_along_axes(g) / (GAIN * f.value(0 * x)))
        H = f.hessian(x)
        fall = f.value(x0) - f.value(x)
        negligible_gain = GAIN * min(fall, float((x - x0) @ H @ (x - x0)))
        if self.form in ("matrix", "sparse-matrix"):
            return max(size / TOL, float(g @ (g / H.diagonal())) / negligible_gain)
        relative_size = size / float(np.linalg.norm(f.gradient(x0)))
        gain_along_g = size**4 / float(g @ H @ g or 1)
        return max(size / TOL, relative_size / TOL, gain_along_g / negligible_gain)

    def _gain_along_axes(self, g: Array) -> float:
        """Return Σ (gᵀv)²/vᵀUv over axes v, where U bounds every H; of two frames, the greater."""
        X, U = self.model.X, self.oracle.hessian_ceiling()
        axes = np.eye(self.dim)
        frames = [axes]
        if self.shift > 0:  # along these, each feature acts as if it were centred
            frames.append((axes - np.outer(axes[0], X.mean(axis=0) / X[0, 0]))[:, 1:])
        return max(float(((g @ V) ** 2 / U.gram(V).diagonal()).sum()) for V in frames)


def in_units(profile: Profile, rng: Generator) -> Iterator[InUnits]:
    """Yield problems in every form, and GLMs with shifted features.

    Most are solved by Algorithm 1. It about halves the error at each step, so the iterates lie
    close enough together to show where a run ends.
    """
    forms_and_shifts = [
        *itertools.product(FORMS, [0]),
        *zip(LAYOUTS, [3, 30, -30], strict=True),
        ("dense", 1),
    ]
    for form, shift in forms_and_shifts * profile.samples(4):
        seed = int(rng.integers(2**32))
        d = int(rng.integers(2, 5))
        sketch = "identity" if shift else pick(rng, "identity", "history")
        loss = pick(rng, "rational", "rational", "logistic")
        exponent = pick(rng, -30, -8, -8, 3)
        line_search = loss == "logistic"
        yield InUnits(seed, 12, d, loss, form, sketch, d, line_search, exponent, shift)


def is_watched_closely(case: InUnits) -> bool:
    """The sketch is `identity` or `history`, the unit from 2⁻³⁰ to 8, and the shift 30 at most."""
    is_mild = -30 <= case.exponent <= 3 and abs(case.shift) <= 30
    return is_mild and case.sketch in ("identity", "history")


@claim(
    "minimize.default-stop",
    in_units,
    evidence="numeric",
    about_code=True,
    assumes=[is_watched_closely],
)
def default_stop(case: InUnits) -> Statements:
    """With no `tol`, a run ends at the first point where g is small in the problem's own units."""
    x0 = case.start()
    result, visited = case.solved(x0, max_iter=500)
    yield holds(result.success, "success", result.message)
    yield at_most(case.shortfall(x0, result.x), 1, "g is negligible at the end", slack=BLUR)
    for x in visited[1:-1][-3:]:
        yield at_most(1, case.shortfall(x0, x), "g is not negligible before the end", slack=BLUR)
    yield nontrivial(result.nit > 1)


SEPARATIONS = ("whole", "in part", "none", "under a ridge")


@claim("minimize.separable", variants(SEPARATIONS, 3), evidence="numeric", about_code=True)
def separable_data(case: Variant) -> Statements:
    """Logistic regression ends with status 5 just when it has no minimiser. With a `tol` that is
    met, the status is 0 and the message says so.
    """
    rng = default_rng(case.seed)
    X = rng.standard_normal((8, 3))
    y = np.sign(X @ rng.standard_normal(3))
    if case.kind in ("in part", "none"):  # a sample that has both labels is on no side
        X, y = np.vstack([X, X, X]), np.r_[y, y, -y]
    if case.kind == "in part":
        X = np.column_stack([X, X[:, 0] + y * (np.arange(len(y)) == 0)])
    X = np.column_stack([X * 10.0 ** rng.choice([-12, -2, 0, 2], X.shape[1]), 0 * y])
    f = rsn_core.GLM(X, y, l2=0.01 if case.kind == "under a ridge" else 0)

    is_unbounded = case.kind in ("whole", "in part")
    by_default = rsn_core.minimize(f, rng=rng)
    yield ends(by_default, 5 if is_unbounded else 0)
    result = rsn_core.minimize(f, tol=1e-5, rng=rng)
    yield ends(result, 0, when="with a tol")
    # Status 5 has shown the verdict. Under status 0 the message must repeat it, for the user.
    warns = result.message.endswith(stops.SEPARABLE.message)
    word = f"{'a' if is_unbounded else 'no'} word that there is no minimiser"
    yield holds(warns == is_unbounded, word, result.message)
    if case.kind == "whole":
        apart = rsn_core.minimize(f, by_default.x, tol=0, max_iter=0)
        yield ends(apart, 5, 0, "where x separates the classes")
    elif not is_unbounded:
        yield ends(rsn_core.minimize(f, tol=0, max_iter=0), 1, 0, "with max_iter = 0")


@claim(
    "minimize.far-start",
    variants(("coordinate", "history", "gaussian", "row-space"), 3),
    evidence="numeric",
    about_code=True,
)
def far_start(case: Variant) -> Statements:
    """Logistic regression converges from margins in the thousands, where no curvature is left."""
    rng = default_rng(case.seed)
    X = np.tile(rng.standard_normal((6, 3)), (3, 1))
    y = np.repeat([1.0, 1, -1], 6)
    x0 = pick(rng, 100, 1000, 5000) * rng.standard_normal(3)
    ridge = pick(rng, 0, 1e-20)
    result = rsn_core.minimize(rsn_core.GLM(X, y, l2=ridge), x0, sketch=case.kind, rng=rng)
    yield holds(result.success, "success", result.message)
    yield near(FloatGLM(X, y, "logistic", ridge).gradient(result.x), np.zeros(3), TOL, "g")


@claim("minimize.small-units", variants(OBJECTIVES, 3), evidence="numeric", about_code=True)
def small_units(case: Variant) -> Statements:
    """With no `tol`, an `Objective` in any units is solved from far up a steep side. From its
    minimiser it takes no step.
    """
    rng = default_rng(case.seed)
    unit, best = pick(rng, 1, 1e-8, 1e-12, 1e-100), np.full(2, pick(rng, 0.0, 1e6))
    f = objective(
        case.kind,
        2,
        lambda x: unit * (np.exp(x - best) - (x - best)).sum(),
        lambda x: unit * np.expm1(x - best),
        lambda x: np.diag(unit * np.exp(x - best)),
    )
    result = rsn_core.minimize(f, best + rng.uniform([20, 4], [40, 5]), line_search=False, rng=rng)
    yield holds(result.success, "success", result.message)
    yield near(result.x, best, 1e-3, "x")
    yield ends(rsn_core.minimize(f, best, rng=rng), 0, 0, "from the minimiser")
