"""Does it see every direction? Draws that span prove it; a miss has only a probability."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core.sketches import Sketch
from theory_checks._support.defaults import LARGE_CALL_SECONDS
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.relations import Note, Relation, holds
from theory_checks.isolation.designs import Design
from theory_checks.lab import hessians
from theory_checks.lab.accepted_sizes import SMALL, Sizes, Survey, patience
from theory_checks.lab.blind_directions import briefly, seek, start_with_gradient
from theory_checks.measures.quadratics import LeastSquares
from theory_checks.measures.rho import MAX_DIM, Rho
from theory_checks.measures.runs import endless_run

PATIENCE = 200_000  # draws that show nothing new, before a direction is called unseen
LARGE_SWEEPS, FEWEST_SWEEPS = 250, 75  # of d/s draws: the same at a large d, and its least
SHOWN_STEPS = 100


@dataclass(frozen=True, eq=False)
class BlindnessCase(Case, tag="look"):
    d: int
    s: int
    hessian: str
    patience: int
    seed: int

    def verify(self) -> None:
        self.require_between("d", 1, MAX_DIM)
        self.require_between("s", 1, self.d)
        self.require_among("hessian", hessians.NAMES)
        self.require_between("patience", 100, MAX_SAMPLES)


def exactness(survey: Survey, raced: Sizes = ()) -> Claim:
    """Also at the `raced` sizes, unless they are beyond all that the survey has."""
    design, largest = survey.design, max(survey.accepted, default=(0, 0))[0]
    extra = sorted({(d, s) for d, s in raced if d <= largest} - {*survey.accepted})

    def cases(profile: Profile, rng: Generator) -> Iterator[BlindnessCase]:
        # For a law that ignores the problem, (19) at H = I is (20) for every H.
        names = hessians.NAMES if design.requests else ("flat",)
        seed, (zoo_d, zoo_s) = int(rng.integers(2**32)), survey.zoo_sizes()
        for d, s in [*survey.sizes(), *extra]:
            wait = profile.samples(PATIENCE)
            if d > SMALL:
                wait = max(profile.samples(LARGE_SWEEPS), FEWEST_SWEEPS) * math.ceil(d / s)
            for name in names:
                is_small = d < 10 and s <= d - d // 4
                if name == "flat" or is_small or (d == zoo_d and s in zoo_s):
                    yield BlindnessCase(d, s, name, max(wait, 100), seed)

    @claim("sketch.exactness", cases, evidence="statistical")
    def check(case: BlindnessCase) -> Statements:
        """(19), (20): the draws see every direction of Range H, often enough to be found."""
        H, where = hessians.hessian(case.hessian, case.d), f"d = {case.d:,}, s = {case.s}"
        slow = patience(case.d)
        try:
            found = design.call(seek, H, case.s, case.seed, case.patience, patience=slow)
        except Finding:
            if (case.d, case.s) not in extra:
                raise
            return  # a draw that is not valid there is for the race to report
        if found is None:
            return
        if found.direction is None:
            yield Relation(True, dict)
            if found.is_rare:
                on = "" if case.hessian == "flat" else f" on the {case.hessian} Hessian"
                yield Note(f"A direction is rare but not blind{on}: a run may wait long for it.")
            return
        # The unseen space shrinks at most d times, and each stage is one test.
        one_in = math.floor(found.wait / math.log(case.d / significance()))
        if one_in < 2 * case.d / case.s:
            raise Undecided(f"at {where}, the draws are too slow to show every direction in time")
        x0 = start_with_gradient(H, found.direction)
        left = design.call(_gap_left, case, x0, patience=slow)
        lines = {
            "expected": f"Sᵀv ≠ 0 for at least 1 draw in {one_in:,}, for every v in Range H",
            "got": f"Sᵀv = 0 for v = {briefly(found.direction)}, {found.wait:,} times in a row",
            "meaning": f"at {where}, a direction is seen by fewer than 1 draw in {one_in:,}",
            "stalls": f"on xᵀHx/2 with {'H = I' if case.hessian == 'flat' else 'this H'}, from "
            f"x₀ = {briefly(x0)}: {SHOWN_STEPS} steps leave {left:.1%} of the gap",
        }
        if design.requests:
            lines["if rare"] = "importance sampling passes if it draws with rng.choice(…, p=…)"
        yield Relation(False, lambda: lines, kind="blind")

    return check


def is_positive(design: Design, found: Rho, H: Array, s: int, seed: int) -> Statements:
    """Draws that span prove ρ > 0, but only enumeration can disprove it."""
    if found.estimate > 0 or found.upper == 0:
        yield holds(found.estimate > 0, "ρ > 0", "ρ = 0, by enumeration")
        return
    wait = max(found.samples, 100 * len(H) // s)
    sought = design.call(seek, H, s, seed, wait, patience=LARGE_CALL_SECONDS)
    if sought is None or sought.direction is not None:
        raise Undecided(f"a direction was never drawn, which shows only ρ ≤ {found.upper:.2g}")
    yield Relation(True, dict)


def _gap_left(sketch: Sketch, case: BlindnessCase, x0: Array) -> float:
    f, rng = LeastSquares(hessians.hessian(case.hessian, case.d)), default_rng(case.seed + 1)
    *_, last = islice(endless_run(sketch, f, x0, case.s, rng), SHOWN_STEPS)
    return last.value() / f.value(x0)
