"""Find the sizes (d, s) that a design accepts, and choose among them for the claims."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import SketchContext, follows_the_run, requests
from rsn_core.sketches import Sketch
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Finding, InputError, Undecided
from theory_checks.engine.case import Case
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design, draw_each
from theory_checks.measures.rho import MAX_RHO_DIM, MAX_SUPPORT
from theory_checks.measures.shown_problems import LeastSquares
from theory_checks.measures.supports import listed_support

Size: TypeAlias = tuple[int, int]  # d and s

MAX_SMALL_DIM = 64  # up to which draws are cheap; beyond it, budgets are in sweeps of d/s draws
# Every size up to d = 9; then prime, odd and even d, with s = 1, s = d and s not dividing d.
SMALL_SIZES = [(d, s) for d in range(1, 10) for s in range(1, d + 1)]
SMALL_SIZES += [(d, s) for d in (12, 13, 16, 31, 32, 33, 64) for s in (1, 2, 4, 5, d - 1, d)]
MIDDLE_DIMS = (100, 128, 200, 256, 512, 1000)  # for a design that accepts no small size
LARGE_DIMS = (1031, 1024)  # a prime past 2¹⁰, or else a power of 2
DRAWS_PER_SIZE = 12  # when probing, which has to be quick; sketch.valid makes four times as many
MAX_LISTED_DIM = 6  # a support that is built as a list would be too long beyond it


@dataclass(frozen=True, eq=False)
class SizeCase(Case, tag="size"):
    """A size at which to draw, and the seed of the draws."""

    d: int
    s: int
    seed: int

    def verify(self) -> None:
        self.require_between("d", 1, MAX_RHO_DIM)
        self.require_between("s", 1, self.d)


class Fault(NamedTuple):
    """A size at which the design misbehaved, and how."""

    case: SizeCase
    finding: Finding


@dataclass
class ProbedDesign:
    """A design, with the sizes that it accepts and declines, up to its first fault beyond d = 1."""

    design: Design
    accepted: list[Size] = field(default_factory=list)
    declined: list[Size] = field(default_factory=list)
    fault: Fault | None = None

    @classmethod
    def of(cls, design: Design, race_sizes: Sequence[Size] = ()) -> "ProbedDesign":
        """Try the design at every small size, at a middle one if it accepts none, and a large one.

        `race_sizes` are those at which the user's problem could be raced. They are the first choice
        for the middle size.
        """
        probed = cls(design)
        for size in SMALL_SIZES:
            probed._try(size)
        if not probed.accepted:
            middle = [(d, s) for d, s in race_sizes if MAX_SMALL_DIM < d <= MAX_RHO_DIM]
            probed._try_until_accepted([*middle, *_sizes_at(MIDDLE_DIMS)])
        if probed.largest_dim < min(LARGE_DIMS):
            probed._try_until_accepted(_sizes_at(LARGE_DIMS))
        if not (probed.accepted or probed.fault):
            raise InputError(
                f"the design declines every size that is tried, from d = 1 to {max(LARGE_DIMS):,}; "
                f"name one that it takes with --dim and --size, with d up to {MAX_RHO_DIM:,}"
            )
        return probed

    @property
    def is_valid(self) -> bool:
        """Whether it has no fault, except perhaps at d = 1, on which no other claim rests."""
        return self.fault is None or (self.fault.case.d == 1 and bool(self.accepted))

    @property
    def largest_dim(self) -> int:
        """The largest d that it accepts, or 0 if there is none."""
        return max((d for d, _ in self.accepted), default=0)

    def require_valid(self) -> None:
        """Raise Undecided unless the design is valid, as every claim but sketch.valid presumes."""
        if not self.is_valid:
            raise Undecided("not tried, since sketch.valid fails; mend that first")

    def sizes(self) -> list[Size]:
        """Return the accepted sizes, or raise Undecided if the design is not valid."""
        self.require_valid()
        return self.accepted

    def size_cases(self, profile: Profile, rng: Generator) -> Iterator[SizeCase]:
        """Return a case for each accepted size."""
        seed = int(rng.integers(2**32))
        return (SizeCase(d, s, seed) for d, s in self.sizes())

    def nearest_size(self, d: int, s: int) -> Size:
        """Return the accepted size nearest to (d, s), preferring one that is small with s < d."""

        def distance(size: Size) -> tuple[bool, bool, int, int]:
            dim, width = size
            return dim > MAX_SMALL_DIM, dim == width, abs(dim - d), abs(width - s)

        return min(self.sizes(), key=distance)

    def comparison_dim(self) -> int:
        """Return the d at which the design meets the test Hessians: 8, or as near as it accepts."""
        d, _ = self.nearest_size(8, 2)
        return d

    def comparison_widths(self) -> list[int]:
        """Return the s at which it meets them: 1, 2 and 4, or as near as it accepts."""
        dim = self.comparison_dim()
        offered = [s for d, s in self.sizes() if d == dim]
        return sorted({min(offered, key=lambda s: abs(s - wanted)) for wanted in (1, 2, 4)})

    def _try(self, size: Size) -> bool:
        """Record what the design does at this size, and return whether it accepts it."""
        if self.fault and self.fault.case.d > 1:
            return False
        case = SizeCase(*size, seed=0)
        try:
            draws = self.design.call(trial_draws, case, extra_seconds=extra_seconds_at(case.d))
        except Finding as finding:
            self.fault = Fault(case, finding)
            return False
        (self.declined if draws is None else self.accepted).append(size)
        return draws is not None

    def _try_until_accepted(self, sizes: Sequence[Size]) -> None:
        for size in sizes:
            if self._try(size):
                return


def extra_seconds_at(d: int) -> int:
    """Return the seconds that a draw at this d may take beyond the timeout."""
    return LARGE_CALL_SECONDS if d > MAX_SMALL_DIM else 0


def trial_draws(sketch: Sketch, case: SizeCase, count: int = DRAWS_PER_SIZE) -> Array:
    """Return some checked draws at the case's size.

    The sketch's `support` is read too, so that a fault in it is found here and not by each claim.
    """
    d, s = case.d, case.s
    draws = draw_each(sketch, s, case.seed, mock_run(d, s, count))
    if d <= MAX_LISTED_DIM and not follows_the_run(requests(sketch)):
        (start,) = mock_run(d, s, steps=1)
        listed_support(sketch, s, start, MAX_SUPPORT)
    return draws


def mock_run(d: int, s: int, steps: int = DRAWS_PER_SIZE) -> list[SketchContext]:
    """Return what a sketch may ask for at each step of a made-up run, of 3 steps at a large d."""
    is_small = d <= MAX_SMALL_DIM
    steps = steps if is_small else min(steps, 3)
    rng = default_rng([d, s])
    B = rng.standard_normal((d, 2 * min(d, MAX_SMALL_DIM)))
    f = LeastSquares(B @ B.T / d + (0 if is_small else np.eye(d)))
    path = rng.standard_normal((steps, d))
    state: dict[object, object] = {}
    return [
        SketchContext(f, list(path[max(0, k - s) : k + 1]), None, k, state) for k in range(steps)
    ]


def _sizes_at(dims: Sequence[int]) -> list[Size]:
    """Return the sizes to try at these d. A wide one comes first, since few such draws span ℝᵈ."""
    return [(d, s) for d in dims for s in (2 ** (d.bit_length() - 4), 5, 4, 2, 1, d)]
