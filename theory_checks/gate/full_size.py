"""Cases in floats: a few large ones, where index and blocking faults start, and a user's own."""

import contextlib
import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from theory_checks._support.errors import InputError
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Profile
from theory_checks.gate.declared import made_up_run
from theory_checks.gate.float_trials import FloatPoint, FloatTrial
from theory_checks.gate.menu import Menu
from theory_checks.gate.models import OWN, Model, generated
from theory_checks.gate.terms import FAMILIES

MAX_GENERATED = 2000  # samples, and features
# Samples, d, s, and whether S is dense. They pass 2⁷, 2⁸ and 2¹⁰, and are no multiples of a block.
LARGE = ((50, 301, 259, False), (1101, 131, 67, True), (70, 1001, 33, False), (70, 1001, 5, True))
FEWEST_BETS = 64  # steps, in which a part of x that never moves shows beyond doubt
SLOW_DIM = 1000  # from which a solver that forms H may take a second a step


@dataclass(frozen=True, eq=False)
class FullSize(Case, tag="full-size"):
    """A step or runs. The problem and S follow from these numbers, which keeps the file small."""

    problem: str  # a family, or "own"
    d: int
    s: int
    seed: int
    samples: int = 0  # of a generated problem
    start: int = 0  # which of an own problem's points
    dense: bool = False  # of a step's S, where no law is declared
    steps: int = 1
    runs: int = 1

    def verify(self) -> None:
        self.require_among("problem", (*FAMILIES, OWN))
        if self.problem != OWN:
            self.require_between("d", 1, MAX_GENERATED)
            self.require_between("samples", 1, MAX_GENERATED)
        self.require_between("s", 1, self.d)
        self.require_between("steps", 1, 1000)
        self.require_between("runs", 1, MAX_SAMPLES // self.steps)

    def is_on(self, menu: Menu) -> bool:
        if menu.own is None:
            return self.problem in menu.families
        is_known = 0 <= self.start < len(menu.own.points)
        return self.problem == OWN and is_known and (self.d, self.s) in menu.sizes

    def stage(self, menu: Menu) -> tuple[Model, Array]:
        """The problem and the start."""
        if menu.own is None:
            return generated(self.problem, self.samples, self.d)
        return menu.own.model, menu.own.points[self.start]

    def trial(self, menu: Menu) -> FloatTrial:
        model, x = self.stage(menu)
        rng = default_rng(self.seed)
        if menu.law:
            visited = made_up_run(x, self.s, self.seed) if menu.law.design.follows_the_run else [x]
            S = np.array(menu.law.draw(model, visited, self.s, self.seed))
        elif self.dense:
            weight = math.ceil(2 * math.sqrt(self.s))  # which keeps S well-conditioned at s = d
            S = rng.integers(-1, 2, size=(self.d, self.s)) + weight * _picks(self, rng)
        else:
            S = _picks(self, rng)
        return FloatTrial(FloatPoint(model, x, menu.terms.precision), S)


def _picks(case: FullSize, rng: Generator) -> Array:
    """s coordinates. A block has the last one, which is the first to be lost."""
    rows = rng.choice(case.d, case.s, replace=False)
    if case.s > 1 and case.d - 1 not in rows:
        rows[-1] = case.d - 1
    S = np.zeros((case.d, case.s))
    S[rows, np.arange(case.s)] = 1
    return S


def large_cases(menu: Menu, profile: Profile, steps: int = 1) -> list[FullSize]:
    """On each family in turn."""
    shapes = list(LARGE[:2] if profile.effort < 1 else LARGE)
    if menu.few_shapes:
        shapes = shapes[::2]
    cases = []
    for k, (samples, d, s, dense) in enumerate(shapes):
        family = menu.families[k % len(menu.families)]
        cases += at_accepted_size(menu, FullSize(family, d, s, k, samples, 0, dense, steps))
    return cases


def at_accepted_size(menu: Menu, case: FullSize) -> list[FullSize]:
    """The case, at another s if the law or the solver wants that; or nothing."""
    widest = max((s for _, s in menu.sizes), default=case.s)
    case = replace(case, s=min(case.s, widest)) if widest < 5 else case
    if menu.law is None:
        return [case]
    with contextlib.suppress(InputError):  # a law that lists its outcomes may be too slow here
        for s in (case.s, case.d) if case.d < SLOW_DIM else (case.s,):
            if menu.law.accepts(*case.stage(menu), s):
                return [replace(case, s=s)]
    return []


def own_cases(menu: Menu, steps: int, profile: Profile, rng: Generator) -> list[FullSize]:
    """Each size at each point, or with few calls to spare, each at two of them."""
    assert menu.own is not None
    points = len(menu.own.points)
    is_thrifty = profile.effort < 1 or menu.own.model.dim >= SLOW_DIM
    starts = sorted({0, points - 1}) if is_thrifty else [*range(points)] * 2
    cases = []
    for start, (d, s) in product(starts, menu.sizes):
        seed = int(rng.integers(2**32))
        cases.append(FullSize(OWN, d, s, seed, start=start, dense=seed % 2 == 1, steps=steps))
    return cases


def own_probes(menu: Menu, steps: int = 1) -> list[FullSize]:
    """Cases that tell one wrong step from another: at the later points, with a few columns."""
    if menu.own is None:
        return []
    d, s = menu.nearest((menu.own.model.dim, 4))
    starts = (max(0, len(menu.own.points) - back) for back in (1, 2, 1))
    return [FullSize(OWN, d, s, k, 0, start, True, steps) for k, start in enumerate(starts)]
