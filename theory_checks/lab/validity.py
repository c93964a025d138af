"""Is it a sketch law? Shape, finite entries, and where its randomness comes from."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core.sketches import Sketch
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.relations import Note, holds, nontrivial, show
from theory_checks.isolation.designs import draw_each, require_width
from theory_checks.isolation.vetting import drawn
from theory_checks.lab import hessians
from theory_checks.lab.accepted_sizes import (
    DRAWS,
    MAX_LISTED_DIM,
    SIZES,
    SMALL,
    Size,
    Survey,
    patience,
    probe,
    views,
)
from theory_checks.lab.hessians import HessianCase
from theory_checks.measures.quadratics import at_minimum
from theory_checks.measures.rho import support_fault
from theory_checks.oracles.ranges import unit_columns

SUPPORT_DRAWS = 10_000
KEYWORDS = "To go through blocks in turn, ask for `iteration` or `state` by keyword"


def valid(survey: Survey) -> Claim:
    design = survey.design

    def cases(profile: Profile, rng: Generator) -> Iterator[Size]:
        return survey.cases(profile, rng) if survey.fault is None else iter([survey.fault[0]])

    @claim("sketch.valid", cases, evidence="numeric")
    def check(case: Size) -> Statements:
        """A draw is a finite real (d, s) matrix, at every size that the design does not decline."""
        if survey.fault is not None and vars(case) == vars(survey.fault[0]):
            size, finding = survey.fault
            raise Finding(f"{finding}{_mend(survey, size, finding)}", finding.kind)
        draws = design.call(probe, case, 4 * DRAWS, patience=patience(case.d))
        if draws is not None:
            yield holds(draws.shape[1:] == (case.d, case.s), f"the shape {(case.d, case.s)}")
        if declined := [size for size in survey.declined if size in SIZES]:
            example = "d = {}, s = {}".format(*declined[0])
            yield Note(
                f"It declines {len(declined)} of {len(SIZES)} small sizes, such as {example}."
            )

    return check


def _mend(survey: Survey, size: Size, finding: Finding) -> str:
    if size.d == 1 and survey.accepted:
        return ". Only d = 1 fails, so begin with `if d == 1: raise NotImplementedError`"
    is_too_large = size.d > SMALL and finding.kind == "timeout"
    if is_too_large or (survey.accepted and finding.kind == "exception"):
        return "; to decline a size, raise NotImplementedError"
    return ""


def reproducible(survey: Survey) -> Claim:
    @claim("sketch.reproducible", survey.cases, evidence="numeric")
    def check(case: Size) -> Statements:
        """The same generator gives the same draw, so all randomness comes from `rng`."""
        pair = survey.design.call(_twice, case, patience=patience(case.d))
        if pair is not None:
            k = int(np.argmax((pair[0] != pair[1]).any(axis=(1, 2))))
            got = f"{show(pair[0][k])}, then {show(pair[1][k])}: a global generator, or a counter?"
            got += f" Draw from `rng`. {KEYWORDS}"
            yield holds(np.array_equal(*pair), "one draw, twice", got)

    return check


def require_reproducible(survey: Survey) -> None:
    """Hidden state spoils runs that are made side by side, and is the one cause to name."""
    for d, s in survey.sizes():
        pair = survey.design.call(_twice, Size(d, s, 0), patience=patience(d))
        if pair is not None and not np.array_equal(*pair):
            raise Undecided("not decided, since sketch.reproducible fails")


def fresh(survey: Survey) -> Claim:
    @claim("sketch.fresh", survey.cases, evidence="numeric")
    def check(case: Size) -> Statements:
        """Unless one draw spans everything, the next call makes a new one."""
        found = survey.design.call(_repeats, case, patience=patience(case.d))
        if found is not None:
            S, repeats = found
            spans = np.linalg.matrix_rank(unit_columns(S)) == case.d
            if repeats and not spans:  # at a tiny size, a blind law may just have one outcome
                large = survey.design.call(_repeats, Size(*survey.nearest(SMALL, 1), case.seed))
                repeats = large is None or large[1]
            got = f"always {show(S)}, and rng is not used up: a fixed seed, or a cache?"
            yield holds(spans or not repeats, "a fresh draw", got)
            yield nontrivial(not (spans and repeats) or bool(survey.declined))

    return check


def support(survey: Survey) -> Claim:
    design = survey.design

    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase]:
        seed, samples = int(rng.integers(2**32)), max(profile.samples(SUPPORT_DRAWS), 2000)
        d, widths = survey.zoo_sizes()
        for size in survey.sizes():
            if size[0] <= MAX_LISTED_DIM:
                yield HessianCase("decaying, rotated", *size, samples // 5, seed)
        for name in hessians.NAMES if design.requests else ("flat",):
            share = 5 if design.requests else 1
            yield from (HessianCase(name, d, s, samples // share, seed) for s in widths)

    @claim("sketch.support", cases, evidence="statistical", share=0.05)
    def check(case: HessianCase) -> Statements:
        """The draws have the ranges that `support` lists, as often as it says."""
        rng, view = default_rng(case.seed), at_minimum(case.H)
        fault = design.call(support_fault, case.s, view, rng, case.samples, significance())
        if fault is not None:
            got = f"{fault}. Mend or remove `support`; ρ is sampled wherever this shows"
            yield holds(not fault, "draws that follow the support", got)

    return check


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
