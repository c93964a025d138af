"""Is the design a sketch law? Its draws' shape and entries, and where its randomness comes from."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core.sketches import Sketch
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.relations import Note, holds, nontrivial, show
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import draw_each, drawn, require_width
from theory_checks.lab.accepted_sizes import (
    DRAWS_PER_SIZE,
    MAX_LISTED_DIM,
    MAX_SMALL_DIM,
    SMALL_SIZES,
    Fault,
    ProbedDesign,
    SizeCase,
    extra_seconds_at,
    mock_run,
    trial_draws,
)
from theory_checks.lab.hessians import HessianCase
from theory_checks.measures.rho import support_fault
from theory_checks.measures.shown_problems import at_minimum
from theory_checks.oracles.ranges import unit_columns
from theory_checks.racing.named_hessians import NAMES

SUPPORT_DRAWS = 10_000  # that are compared with a `support`, at the default effort
FEWEST_SUPPORT_DRAWS = 2000  # whatever the profile, since some cases get only a fifth of them


def valid_claim(probed: ProbedDesign) -> Claim:
    """Return sketch.valid. If probing found a fault, that is its one case."""
    design, fault = probed.design, probed.fault

    def cases(profile: Profile, rng: Generator) -> Iterator[SizeCase]:
        return probed.size_cases(profile, rng) if fault is None else iter([fault.case])

    @claim("sketch.valid", cases, evidence="numeric")
    def check(case: SizeCase) -> Statements:
        """A draw is a finite real (d, s) matrix, at every size that the design does not decline."""
        if fault is not None and vars(case) == vars(fault.case):  # a hang is waited for only once
            raise Finding(f"{fault.finding}{_advice_on(fault, probed)}", fault.finding.kind)
        count = 4 * DRAWS_PER_SIZE
        draws = design.call(trial_draws, case, count, extra_seconds=extra_seconds_at(case.d))
        if draws is not None:
            yield holds(draws.shape[1:] == (case.d, case.s), f"the shape {(case.d, case.s)}")
        if declined := [size for size in probed.declined if size in SMALL_SIZES]:
            d, s = declined[0]
            counts = f"{len(declined)} of {len(SMALL_SIZES)}"
            yield Note(f"It declines {counts} small sizes, such as d = {d}, s = {s}.")

    return check


def _advice_on(fault: Fault, probed: ProbedDesign) -> str:
    """Return words to follow the fault's message, if the design may have meant to decline."""
    if fault.case.d == 1 and probed.accepted:
        return ". Only d = 1 fails, so begin with `if d == 1: raise NotImplementedError`"
    is_too_large = fault.case.d > MAX_SMALL_DIM and fault.finding.kind == "timeout"
    if is_too_large or (probed.accepted and fault.finding.kind == "exception"):
        return "; to decline a size, raise NotImplementedError"
    return ""


def reproducible_claim(probed: ProbedDesign) -> Claim:
    """Return sketch.reproducible, which draws twice from one seed at each size."""

    @claim("sketch.reproducible", probed.size_cases, evidence="numeric")
    def check(case: SizeCase) -> Statements:
        """The same generator gives the same draw, so all randomness comes from `rng`."""
        pair = probed.design.call(_draw_twice, case, extra_seconds=extra_seconds_at(case.d))
        if pair is None:
            return
        first, second = pair
        differs = (first != second).any(axis=(1, 2))
        k = int(np.argmax(differs))
        got = (
            f"{show(first[k])}, then {show(second[k])}: a global generator, or a counter? Draw "
            "from `rng`. To go through blocks in turn, ask for `iteration` or `state` by keyword"
        )
        yield holds(not differs.any(), "one draw, twice", got)

    return check


def require_reproducible(probed: ProbedDesign) -> None:
    """Raise Undecided unless the design is reproducible.

    Hidden state spoils runs that are made side by side. It is then the one cause to name, so
    another claim calls this before it fails.
    """
    for d, s in probed.sizes():
        case = SizeCase(d, s, seed=0)
        pair = probed.design.call(_draw_twice, case, extra_seconds=extra_seconds_at(d))
        if pair is not None and not np.array_equal(*pair):
            raise Undecided("not decided, since sketch.reproducible fails")


def _draw_twice(sketch: Sketch, case: SizeCase) -> tuple[Array, Array]:
    """Return two stacks of draws from one seed. The global generators are not reset in between."""
    first = draw_each(sketch, case.s, case.seed, mock_run(case.d, case.s))
    second = draw_each(sketch, case.s, case.seed, mock_run(case.d, case.s))
    return first, second


def fresh_claim(probed: ProbedDesign) -> Claim:
    """Return sketch.fresh, which finds a design that repeats one draw and ignores `rng`."""
    design = probed.design

    def is_stuck_at_a_larger_size(seed: int) -> bool:
        case = SizeCase(*probed.nearest_size(MAX_SMALL_DIM, 1), seed)
        found = design.call(_draw_and_whether_stuck, case)
        return found is None or found[1]

    @claim("sketch.fresh", probed.size_cases, evidence="numeric")
    def check(case: SizeCase) -> Statements:
        """Unless one draw spans everything, the next call makes a new one."""
        found = design.call(_draw_and_whether_stuck, case, extra_seconds=extra_seconds_at(case.d))
        if found is None:
            return
        S, is_stuck = found
        spans = np.linalg.matrix_rank(unit_columns(S)) == case.d
        if is_stuck and not spans:  # at a tiny size, a blind law may just have one outcome
            is_stuck = is_stuck_at_a_larger_size(case.seed)
        got = f"always {show(S)}, and rng is not used up: a fixed seed, or a cache?"
        yield holds(spans or not is_stuck, "a fresh draw", got)
        yield nontrivial(not (spans and is_stuck) or bool(probed.declined))

    return check


def _draw_and_whether_stuck(sketch: Sketch, case: SizeCase) -> tuple[Array, bool]:
    """Return a draw, and whether the next ones repeat it without advancing the generator.

    A law may well repeat itself by chance, but not while leaving its generator untouched.
    """
    require_width(sketch, case.d, case.s)
    rng = default_rng(case.seed)
    (start,) = mock_run(case.d, case.s, steps=1)
    (first,) = drawn(sketch, case.s, rng, [start])
    state: Any = rng.bit_generator.state
    count = 8 * DRAWS_PER_SIZE // case.d + 8  # more at a small d, where chance repeats are common
    later = drawn(sketch, case.s, rng, [start] * count)
    return first, bool((later == first).all()) and rng.bit_generator.state == state


def support_claim(probed: ProbedDesign) -> Claim:
    """Return sketch.support, which compares the draws with the law that the design lists."""
    design = probed.design

    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase]:
        seed = int(rng.integers(2**32))
        samples = max(profile.samples(SUPPORT_DRAWS), FEWEST_SUPPORT_DRAWS)
        for d, s in probed.sizes():
            if d <= MAX_LISTED_DIM:
                yield HessianCase("decaying, rotated", d, s, samples // 5, seed)
        # A law that looks at the problem is another law on each Hessian, so they share the draws.
        names, draws = (NAMES, samples // 5) if design.requests else (("flat",), samples)
        for name in names:
            for s in probed.comparison_widths():
                yield HessianCase(name, probed.comparison_dim(), s, draws, seed)

    @claim("sketch.support", cases, evidence="statistical", share=0.05)
    def check(case: HessianCase) -> Statements:
        """The draws have the ranges that `support` lists, as often as it says."""
        rng = default_rng(case.seed)
        context = at_minimum(case.H)
        fault = design.call(support_fault, case.s, context, rng, case.samples, significance())
        if fault is not None:
            got = f"{fault}. Mend or remove `support`; ρ is sampled wherever this shows"
            yield holds(not fault, "draws that follow the support", got)

    return check
