"""Is it a sketch law? Shape, finite entries, and where its randomness comes from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core import Quadratic
from rsn_core.arrays import Array
from rsn_core.sketches import Sketch
from rsn_core.views import View, requests
from theory_checks.case import Case
from theory_checks.engine.claim import Claim, Profile, Statements, claim
from theory_checks.engine.relations import Note, holds, nontrivial, show
from theory_checks.errors import Finding, InputError, Undecided
from theory_checks.isolation.designs import Design, draw_each, require_width
from theory_checks.isolation.vetting import drawn
from theory_checks.measures.rho import MAX_DIM, MAX_SUPPORT, listed_support
from theory_checks.oracles.scaling import unit_columns

# Every size up to d = 9; then prime, odd and even d, with s = 1, s = d and s not dividing d.
SIZES = [(d, s) for d in range(1, 10) for s in range(1, d + 1)]
SIZES += [(d, s) for d in (12, 13, 16, 31, 32, 33, 64) for s in (1, 2, 4, 5, d - 1, d)]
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
    fault: tuple[Size, str] | None

    @classmethod
    def of(cls, design: Design) -> "Survey":
        accepted: list[tuple[int, int]] = []
        for d, s in SIZES:
            try:
                if design.draws(s, 0, views(d, s)) is not None:
                    design.call(_start_of_support, d, s)
                    accepted.append((d, s))
            except Finding as finding:
                return cls(design, accepted, (Size(d, s, 0), str(finding)))
        if not accepted:
            raise InputError("the design declines every size that is tried, from d = 1 to 64")
        return cls(design, accepted, None)

    def sizes(self) -> list[tuple[int, int]]:
        """For the claims that presume a sketch law."""
        if self.fault is not None:
            raise Undecided("not tried, since sketch.valid fails")
        return self.accepted

    def nearest(self, d: int, s: int) -> tuple[int, int]:
        return min(self.sizes(), key=lambda z: (z[0] == z[1], abs(z[0] - d), abs(z[1] - s)))

    def cases(self, profile: Profile, rng: Generator) -> Iterator[Size]:
        seed = int(rng.integers(2**32))
        return (Size(d, s, seed) for d, s in self.sizes())


def views(d: int, s: int, count: int = DRAWS) -> list[View]:
    """Plausible things to look at, from the first step of a run on."""
    rng = default_rng([d, s])
    B = rng.standard_normal((d, 2 * d))
    f, path = Quadratic(B @ B.T / d), rng.standard_normal((count, d))
    return [View(f, list(path[max(0, k - s) : k + 1])) for k in range(count)]


def valid(survey: Survey) -> Claim:
    design = survey.design

    def cases(profile: Profile, rng: Generator) -> Iterator[Size]:
        return survey.cases(profile, rng) if survey.fault is None else iter([survey.fault[0]])

    @claim("sketch.valid", cases, evidence="numeric")
    def check(case: Size) -> Statements:
        """A draw is a finite real (d, s) matrix, at every size that the design does not decline."""
        if survey.fault is not None and vars(case) == vars(survey.fault[0]):
            raised = survey.accepted and not survey.fault[1].startswith(("it ", "no answer"))
            hint = "; to decline a size, raise NotImplementedError" if raised else ""
            raise Finding(survey.fault[1] + hint)
        d, s = case.d, case.s
        draws = design.draws(s, case.seed, views(d, s, 4 * DRAWS))
        if draws is not None:
            design.call(_start_of_support, d, s)
            yield holds(draws.shape[1:] == (d, s), f"the shape {(d, s)}")
        if declined := [size for size in SIZES if size not in survey.accepted]:
            example = "d = {}, s = {}".format(*declined[0])
            yield Note(f"It declines {len(declined)} of {len(SIZES)} sizes, such as {example}.")

    return check


def reproducible(survey: Survey) -> Claim:
    @claim("sketch.reproducible", survey.cases, evidence="numeric")
    def check(case: Size) -> Statements:
        """The same generator gives the same draw, so all randomness comes from `rng`."""
        pair = survey.design.call(_twice, case)
        if pair is not None:
            k = int(np.argmax((pair[0] != pair[1]).any(axis=(1, 2))))
            got = f"{show(pair[0][k])}, then {show(pair[1][k])}: a global generator, or a counter?"
            yield holds(np.array_equal(*pair), "one draw, twice", got)

    return check


def fresh(survey: Survey) -> Claim:
    @claim("sketch.fresh", survey.cases, evidence="numeric")
    def check(case: Size) -> Statements:
        """Unless one draw spans everything, the next call makes a new one."""
        found = survey.design.call(_repeats, case)
        if found is not None:
            S, repeats = found
            spans = np.linalg.matrix_rank(unit_columns(S)) == case.d
            if repeats and not spans:  # at a tiny size, a blind law may just have one outcome
                large = survey.design.call(_repeats, Size(*survey.nearest(64, 1), case.seed))
                repeats = large is None or large[1]
            got = f"always {show(S)}, and rng is not used up: a fixed seed, or a cache?"
            yield holds(spans or not repeats, "a fresh draw", got)
            yield nontrivial(not (spans and repeats) or len(survey.accepted) < len(SIZES))

    return check


def _start_of_support(sketch: Sketch, d: int, s: int) -> None:
    """A `support` that hangs or raises is found here, once, and not by each claim that needs ρ."""
    if d <= MAX_LISTED_DIM and set(requests(sketch)) <= {"hessian"}:
        listed_support(sketch, s, views(d, s, count=1)[0], MAX_SUPPORT)


def _twice(sketch: Sketch, case: Size) -> tuple[Array, Array]:
    """The second time, the global generators are left running."""
    first, second = (draw_each(sketch, case.s, case.seed, views(case.d, case.s)) for _ in range(2))
    return first, second


def _repeats(sketch: Sketch, case: Size) -> tuple[Array, bool]:
    """A law may well repeat itself by chance, but not while leaving its generator untouched."""
    require_width(sketch, case.d, case.s)
    rng, start = default_rng(case.seed), views(case.d, case.s, count=1)
    (first,) = drawn(sketch, case.s, rng, start)
    state: Any = rng.bit_generator.state
    later = drawn(sketch, case.s, rng, start * (8 * DRAWS // case.d + 8))
    return first, bool((later == first).all()) and rng.bit_generator.state == state
