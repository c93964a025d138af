"""The sizes that a design accepts, and those at which each claim will meet it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import SketchContext, follows_the_run, requests
from rsn_core.sketches import Sketch
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Finding, InputError, Undecided
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Profile
from theory_checks.isolation.designs import Design, draw_each
from theory_checks.measures.quadratics import LeastSquares
from theory_checks.measures.rho import MAX_DIM, MAX_SUPPORT
from theory_checks.measures.supports import listed_support

Sizes: TypeAlias = Sequence[tuple[int, int]]

# Every size up to d = 9; then prime, odd and even d, with s = 1, s = d and s not dividing d.
SMALL = 64
SIZES = [(d, s) for d in range(1, 10) for s in range(1, d + 1)]
SIZES += [(d, s) for d in (12, 13, 16, 31, 32, 33, SMALL) for s in (1, 2, 4, 5, d - 1, d)]
MIDDLE = (100, 128, 200, 256, 512, 1000)  # for a design that takes none of those
LARGE = (1031, 1024)  # past 2¹⁰ and prime, or else a power of 2
DRAWS = 12
MAX_LISTED_DIM = 6  # a support that is built as a list would be too long beyond it


@dataclass(frozen=True, eq=False)
class Size(Case, tag="size"):
    d: int
    s: int
    seed: int

    def verify(self) -> None:
        self.require_between("d", 1, MAX_DIM)
        self.require_between("s", 1, self.d)


@dataclass(frozen=True)
class Survey:
    """The sizes that a design accepts, up to the first at which it misbehaves."""

    design: Design
    accepted: list[tuple[int, int]]
    declined: list[tuple[int, int]]
    fault: tuple[Size, Finding] | None

    @classmethod
    def of(cls, design: Design, own: Sizes = ()) -> "Survey":
        """`own` has the sizes that the user's problem could be raced at."""
        accepted: list[tuple[int, int]] = []
        declined: list[tuple[int, int]] = []
        faults: list[tuple[Size, Finding]] = []

        def takes(size: tuple[int, int]) -> bool:
            if faults and faults[-1][0].d > 1:
                return False
            try:
                if design.call(probe, Size(*size, 0), patience=patience(size[0])) is None:
                    declined.append(size)
                    return False
            except Finding as finding:
                faults.append((Size(*size, 0), finding))
                return False
            accepted.append(size)
            return True

        def take_one(sizes: Sizes) -> None:
            any(map(takes, sizes))

        for size in SIZES:
            takes(size)
        if not accepted:
            take_one([(d, s) for d, s in own if SMALL < d <= MAX_DIM] or widths(*MIDDLE))
        if not accepted and own:
            take_one(widths(*MIDDLE))
        if max(accepted, default=(0, 0))[0] < min(LARGE):
            take_one(widths(*LARGE))
        if not (accepted or faults):
            raise InputError(
                f"the design declines every size that is tried, from d = 1 to {max(LARGE):,}; "
                f"name one that it takes with --dim and --size, with d up to {MAX_DIM:,}"
            )
        return cls(design, accepted, declined, faults[-1] if faults else None)

    @property
    def is_sound(self) -> bool:
        """At every size but perhaps d = 1, on which nothing else rests."""
        return self.fault is None or (self.fault[0].d == 1 and bool(self.accepted))

    def sizes(self) -> list[tuple[int, int]]:
        """For the claims that presume a sketch law."""
        if not self.is_sound:
            raise Undecided("not tried, since sketch.valid fails; mend that first")
        return self.accepted

    def nearest(self, d: int, s: int) -> tuple[int, int]:
        def distance(z: tuple[int, int]) -> tuple[bool, bool, int, int]:
            return z[0] > SMALL, z[0] == z[1], abs(z[0] - d), abs(z[1] - s)

        return min(self.sizes(), key=distance)

    def zoo_sizes(self) -> tuple[int, list[int]]:
        d, _ = self.nearest(8, 2)
        offered = [s for other, s in self.sizes() if other == d]
        return d, sorted({min(offered, key=lambda s: abs(s - wanted)) for wanted in (1, 2, 4)})

    def cases(self, profile: Profile, rng: Generator) -> Iterator[Size]:
        seed = int(rng.integers(2**32))
        return (Size(d, s, seed) for d, s in self.sizes())


def widths(*dims: int) -> Sizes:
    """Wide draws first, since few of those span the space."""
    return [(d, s) for d in dims for s in (2 ** (d.bit_length() - 4), 5, 4, 2, 1, d)]


def patience(d: int) -> int:
    return LARGE_CALL_SECONDS if d > SMALL else 0


def views(d: int, s: int, count: int = DRAWS) -> list[SketchContext]:
    """Plausible things to look at, from the first step of a run on; fewer if they are large."""
    rng, count = default_rng([d, s]), count if d <= SMALL else min(count, 3)
    B = rng.standard_normal((d, 2 * min(d, SMALL)))
    f = LeastSquares(B @ B.T / d + (np.eye(d) if d > SMALL else 0))
    path = rng.standard_normal((count, d))
    state: dict[object, object] = {}
    return [
        SketchContext(f, list(path[max(0, k - s) : k + 1]), None, k, state) for k in range(count)
    ]


def probe(sketch: Sketch, case: Size, count: int = DRAWS) -> Array:
    """Some draws. A `support` that hangs or raises is found here too, and not by each claim."""
    d, s = case.d, case.s
    draws = draw_each(sketch, s, case.seed, views(d, s, count))
    if d <= MAX_LISTED_DIM and not follows_the_run(requests(sketch)):
        listed_support(sketch, s, views(d, s, count=1)[0], MAX_SUPPORT)
    return draws
