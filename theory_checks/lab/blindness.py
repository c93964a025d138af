"""Does the design see every direction? Draws that span prove it; a miss has only a probability."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core.sketches import Sketch
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.relations import Note, Relation, holds
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design
from theory_checks.lab import hessians
from theory_checks.lab.accepted_sizes import MAX_SMALL_DIM, ProbedDesign, Size, extra_seconds_at
from theory_checks.lab.blind_directions import point_with_gradient, search_unseen, show_vector
from theory_checks.measures.rho import MAX_RHO_DIM, Rho
from theory_checks.measures.runs import endless_run
from theory_checks.measures.shown_problems import LeastSquares

# A direction is called unseen after so many draws in a row have missed it, at the default effort.
MISSES = 200_000
FEWEST_MISSES = 100
# The same for a large d, in sweeps of d/s draws.
MISSED_SWEEPS = 250
FEWEST_MISSED_SWEEPS = 75

STALLED_STEPS = 100  # of the run that shows what an unseen direction does to RSN


@dataclass(frozen=True, eq=False)
class BlindnessCase(Case, tag="look"):
    """A size and a test Hessian at which to search for an unseen direction."""

    d: int
    s: int
    hessian: str
    patience: int  # the misses in a row at which the search ends
    seed: int

    def verify(self) -> None:
        self.require_between("d", 1, MAX_RHO_DIM)
        self.require_between("s", 1, self.d)
        self.require_among("hessian", hessians.NAMES)
        self.require_between("patience", FEWEST_MISSES, MAX_SAMPLES)

    @property
    def H(self) -> Array:
        return hessians.hessian(self.hessian, self.d)


def exactness_claim(probed: ProbedDesign, raced_sizes: Sequence[Size] = ()) -> Claim:
    """Return sketch.exactness, for the accepted sizes and the raced ones whose d is no larger."""
    design = probed.design
    within_reach = {(d, s) for d, s in raced_sizes if d <= probed.largest_dim}
    only_raced = sorted(within_reach - set(probed.accepted))

    def hessians_at(d: int, s: int) -> Sequence[str]:
        # For a law that ignores the problem, (19) at H = I is (20) for every H.
        is_tiny = d < 10 and s <= d - d // 4  # and s is within the rank of every test Hessian
        is_compared = d == probed.comparison_dim() and s in probed.comparison_widths()
        return hessians.NAMES if design.requests and (is_tiny or is_compared) else ("flat",)

    def cases(profile: Profile, rng: Generator) -> Iterator[BlindnessCase]:
        seed = int(rng.integers(2**32))
        for d, s in [*probed.sizes(), *only_raced]:
            for name in hessians_at(d, s):
                yield BlindnessCase(d, s, name, _most_misses(profile, d, s), seed)

    @claim("sketch.exactness", cases, evidence="statistical")
    def check(case: BlindnessCase) -> Statements:
        """(19), (20): the draws see every direction of Range H, often enough to be found."""
        arguments = (case.H, case.s, case.seed, case.patience)
        try:
            found = design.call(search_unseen, *arguments, extra_seconds=extra_seconds_at(case.d))
        except Finding:
            if (case.d, case.s) not in only_raced:
                raise
            return  # a draw that is not valid there is for the race to report
        if found is None:
            return
        if found.unseen is not None:
            yield _blindness(design, case, found.unseen, found.misses)
            return
        yield holds(True)
        if found.needed_bias:
            on = "" if case.hessian == "flat" else f" on the {case.hessian} Hessian"
            yield Note(f"A direction is rare but not blind{on}: a run may wait long for it.")

    return check


def rho_is_positive(design: Design, rho: Rho, H: Array, s: int, seed: int) -> Relation:
    """Return the relation ρ > 0, or raise Undecided.

    Draws that span Range H prove it, but only enumeration can disprove it.
    """
    if rho.estimate > 0 or rho.upper == 0:
        return holds(rho.estimate > 0, "ρ > 0", "ρ = 0, by enumeration")
    most_misses = max(rho.samples, 100 * len(H) // s)
    found = design.call(search_unseen, H, s, seed, most_misses, extra_seconds=LARGE_CALL_SECONDS)
    if found is None or found.unseen is not None:
        raise Undecided(f"a direction was never drawn, which shows only ρ ≤ {rho.upper:.2g}")
    return holds(True)


def _most_misses(profile: Profile, d: int, s: int) -> int:
    """Return the misses in a row after which a direction is called unseen."""
    if d <= MAX_SMALL_DIM:
        misses = profile.samples(MISSES)
    else:
        misses = max(profile.samples(MISSED_SWEEPS), FEWEST_MISSED_SWEEPS) * math.ceil(d / s)
    return max(misses, FEWEST_MISSES)


def _blindness(design: Design, case: BlindnessCase, v: Array, misses: int) -> Relation:
    """Return the failure that so many misses of v show, or raise Undecided if they are too few."""
    where = f"d = {case.d:,}, s = {case.s}"
    # A direction that 1 draw in N sees is missed n times in a row with probability under exp(−n/N).
    # The unseen subspace shrinks at most d times, and each stage is one such test.
    one_in = math.floor(misses / math.log(case.d / significance()))
    if one_in < 2 * case.d / case.s:
        raise Undecided(f"at {where}, the draws are too slow to show every direction in time")
    x0 = point_with_gradient(case.H, v)
    left = design.call(_gap_left, case, x0, extra_seconds=extra_seconds_at(case.d))
    lines = {
        "expected": f"Sᵀv ≠ 0 for at least 1 draw in {one_in:,}, for every v in Range H",
        "got": f"Sᵀv = 0 for v = {show_vector(v)}, {misses:,} times in a row",
        "meaning": f"at {where}, a direction is seen by fewer than 1 draw in {one_in:,}",
        "stalls": f"on xᵀHx/2 with {'H = I' if case.hessian == 'flat' else 'this H'}, from "
        f"x₀ = {show_vector(x0)}: {STALLED_STEPS} steps leave {left:.1%} of the gap",
    }
    if design.requests:
        lines["if rare"] = "importance sampling passes if it draws with rng.choice(…, p=…)"
    return Relation(False, lambda: lines, kind="blind")


def _gap_left(sketch: Sketch, case: BlindnessCase, x0: Array) -> float:
    """Return the share of the gap that a short run from x0 leaves."""
    f = LeastSquares(case.H)
    run = endless_run(sketch, f, x0, case.s, default_rng(case.seed + 1))
    *_, last = islice(run, STALLED_STEPS)
    return last.value() / f.value(x0)
