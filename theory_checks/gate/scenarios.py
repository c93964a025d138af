"""The runs that the gate asks for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import UnsatisfiedAssumption
from hypothesis.strategies import DrawFn
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import exact, floats
from theory_checks.direct import composite
from theory_checks.engine.case import MAX_SAMPLES, Case, Floats
from theory_checks.engine.claim import Profile
from theory_checks.gate.full_size import FEWEST_BETS, FullSize, at_accepted_size
from theory_checks.gate.landmarks import fixed_function, simplest, zigzags
from theory_checks.gate.menu import Menu, Size
from theory_checks.gate.models import Direct, Model
from theory_checks.gate.problems import function, placed
from theory_checks.gate.terms import FLOAT32, WIDE
from theory_checks.gate.trials import family_of, largest_margin, rescaled
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.strategies.matrices import integer, one_of, seeds

RATE_RUNS = 300  # stands for the default effort; the runs go on until the interval is narrow
LONG, PROBE_STEPS = 150, 3


@dataclass(frozen=True, eq=False)
class Runs(Case, tag="solver-runs"):
    f: Function
    x0: Floats
    s: int
    steps: int
    seed: int
    runs: int = 1

    def verify(self) -> None:
        self.require_shape("x0", self.f.dim)
        self.require_between("s", 1, self.f.dim)
        self.require_between("steps", 1, MAX_SAMPLES)
        self.require_between("runs", 1, MAX_SAMPLES // self.steps)

    @property
    def problem(self) -> str:
        return family_of(self.f)

    @property
    def d(self) -> int:
        return len(self.x0)

    def is_on(self, menu: Menu) -> bool:
        assert menu.law is not None
        return self.problem in menu.families and menu.law.accepts(*self.stage(menu), self.s)

    def stage(self, menu: Menu) -> tuple[Model, Array]:
        """The problem and the start."""
        return Direct(self.f.core), self.x0


AnyRuns: TypeAlias = Runs | FullSize


@dataclass(frozen=True)
class Scenarios:
    menu: Menu

    @property
    def families(self) -> tuple[str, ...]:
        return self.menu.families

    def easy(self, family: str, size: Size, steps: int) -> Runs:
        return self._near(default_rng(0), family, size, steps, runs=1)

    def long(self) -> Runs:
        return self._near(default_rng(0), self.families[0], (8, 1), LONG, 1, L_hat=16, ridge=2**-5)

    def nearly_solved(self) -> Runs:
        """With a smaller gradient, step and decrease than on any large case, or `emptied`."""
        case = self.easy(self.families[0], (5, 3), 2)
        optimum = floats(case.f.minimizer)
        return replace(case, x0=optimum + (case.x0 - optimum) / 2**12)

    def emptied(self) -> Runs:
        """With an empty feature, which most draws of coordinates have, beside others."""
        case = self.easy(self.families[0], (5, 4), 2)
        kept = np.diag([1] * (case.d - 1) + [0])
        if isinstance(case.f, GLM):
            return replace(case, f=GLM(floats(case.f.X) @ kept, case.f.y, case.f.loss, 0))
        return replace(case, f=Quadratic(kept, 0 * case.x0))

    def extremes(self) -> list[Runs]:
        """The shortest run, the longest, and one at the smallest scale, where tolerances bite."""
        family, scale = self.families[0], self.menu.terms.limits.scale
        tiny = self._near(default_rng(0), family, (5, 3), 40, 1, -scale, L_hat=2)
        return [self.easy(family, (2, 1), 1), tiny, self.long()]

    def zigzags(self) -> list[Runs]:
        return [Runs(t.f, floats(t.x), t.S.shape[1], 2, 0) for t in zigzags(self.menu)]

    def short(self) -> st.SearchStrategy[Runs]:
        return short_runs(self.menu)

    def singular(self) -> st.SearchStrategy[Runs]:
        sizes = [(d, s) for d, s in self.menu.sizes if d > 1]
        narrow = [(d, s) for d, s in sizes if s < d]
        return short_runs(replace(self.menu, sizes=tuple(narrow or sizes)), singular=True)

    def troughs(self) -> list[Runs]:
        """The simplest singular problem of each family, if the law accepts its size."""
        sizes = [s for d, s in self.menu.sizes if d == 2]
        return [Runs(simplest(f, 0), [1, 0], s, 8, 0) for f in self.families for s in sizes[:1]]

    def landmarks(self) -> list[Runs]:
        """Runs that show a wrong Hessian at every profile."""
        rng, sizes = default_rng(0), ((3, 2), (6, 4))
        return [self._near(rng, f, size, 2, 1) for f in self.families[:2] for size in sizes]

    def probes(self, family: str) -> list[Runs]:
        """Runs that tell one wrong step from another."""
        rng, kinds = default_rng(0), ((0.5, 2), (0.125, 3), (2, 1.5))
        return [
            self._near(rng, family, (7, 4), PROBE_STEPS, 1, ridge=r, L_hat=L_hat)
            for r, L_hat in kinds
        ]

    def placements(self, profile: Profile, rng: Generator) -> Iterator[AnyRuns]:
        first, second, scale = self.families[0], self.families[:2][-1], self.menu.terms.limits.scale
        yield self._near(rng, first, (5, 1), 10, profile.samples(600))
        yield self._near(rng, first, (5, 2), 8, profile.samples(700), L_hat=2)
        yield self._near(rng, second, (8, 3), 10, profile.samples(250))
        yield self._near(rng, first, (4, 3), 4, profile.samples(300), exponent=-scale)
        yield self._near(rng, first, (12, 8), 5, profile.samples(150), exponent=scale)
        d, seed = 301 if profile.effort < 1 else 601, int(rng.integers(2**32))
        wide = FullSize(second, d, d // 8, seed, samples=20, steps=4, runs=FEWEST_BETS // 4)
        yield from at_accepted_size(self.menu, wide)

    def recurrences(self, thrift: int, profile: Profile, rng: Generator) -> Iterator[Runs]:
        """There are `thrift` times fewer of the long runs."""
        family = self.families[0]
        yield self._near(rng, family, (5, 1), 10, profile.samples(300), L_hat=2)
        yield self._near(rng, family, (6, 2), 4, profile.samples(600), L_hat=2)
        seed = int(rng.integers(2**32))
        yield replace(self.long(), seed=seed, runs=profile.samples(24 // thrift))

    def measurements(self, families: list[str], profile: Profile, rng: Generator) -> Iterator[Runs]:
        for family in families:
            case = self._near(rng, family, (4, 2), 5, profile.samples(RATE_RUNS), ridge=8)
            yield case
            if family == "quadratic":  # at H = I most laws attain the bound, so a small loss shows
                flat = partial(Quadratic, np.eye(len(case.x0)), 0 * case.x0)
                yield replace(case, f=flat(), seed=case.seed + 1)
                # Half steps never end on the optimum, so these runs show what comes late.
                yield replace(case, f=flat(2), steps=30, seed=case.seed + 2)

    def _near(
        self,
        rng: Generator,
        family: str,
        size: Size,
        steps: int,
        runs: int,
        exponent: int = 0,
        **constants: float,
    ) -> Runs:
        d, s = self.menu.nearest(size)
        start = np.resize([1.0, -0.75, 0.5, 1.25, -1.5, 0.25, 2.0], d)
        f, x0, _ = rescaled(fixed_function(family, d, **constants), start, exponent)
        return Runs(f, x0, s, steps, int(rng.integers(2**32)), runs)


@composite
def short_runs(draw: DrawFn, menu: Menu, singular: bool = False) -> Runs:
    (d, s), limits = one_of(draw, *menu.sizes), menu.terms.limits
    stiff = () if menu.terms.inexact is None else ("stiff",)
    f = function(draw, menu, d, one_of(draw, "plain", "mild", *stiff))
    if singular and isinstance(f, Quadratic):
        kept = exact(np.diag([1] * (d - 1) + [0]))  # an empty feature: singular without noise
        f = Quadratic(kept @ f.H @ kept, f.minimizer, f.L_hat, f.mu_hat)
    if singular and isinstance(f, GLM):  # of rank d − 1, so that a dense S of fewer columns is safe
        X = np.vstack([floats(f.X), 2 * np.eye(d)])
        X[:, -1] = X[:, 0] * one_of(draw, 0, 1)
        f = GLM(X, np.resize(floats(f.y), len(X)), f.loss, 0)
    x = placed(draw, menu, f, one_of(draw, "ordinary", "ordinary", "far", "near"))
    if limits != WIDE:  # whose problems are all well within it
        # In float32, the solver's own S takes its part of what can be solved.
        most = limits.condition / (10 if menu.terms.precision == FLOAT32 else 1)
        if not (_condition(f) <= most and largest_margin(f, x) <= limits.margin):
            raise UnsatisfiedAssumption
    f, x, _ = rescaled(f, x, one_of(draw, 0, 0, -limits.scale, limits.scale))
    steps = one_of(draw, 1, integer(draw, 2, 8), integer(draw, 2, 8), 40)
    return Runs(f, x, s, 2 if menu.few_shapes and steps < 40 else steps, draw(seeds()))


def _condition(f: Function) -> float:
    """At its worst, on the range of H."""
    least, most = (np.linalg.eigvalsh(floats(H)) for H in f.hessian_bounds())
    return float(most[-1] / least[least > 1e-12 * most[-1]].min(initial=np.inf))
