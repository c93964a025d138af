"""Does it see every direction? Draws that span prove it; a miss has only a probability."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core import Quadratic
from rsn_core.arrays import Array
from rsn_core.sketches import Sketch
from theory_checks.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.relations import Note, Relation, show
from theory_checks.isolation.designs import require_width
from theory_checks.isolation.vetting import drawn
from theory_checks.lab import zoo
from theory_checks.lab.validity import Survey
from theory_checks.measures.rho import MAX_DIM, at_minimum
from theory_checks.measures.runs import sampled_gaps
from theory_checks.oracles.scaling import unit_columns

PATIENCE = 200_000  # draws that show nothing new, before a direction is called unseen
SEEN = 1e-9  # the overlap with a column at which it counts; rounding leaves about 10⁻¹⁵
SHOWN_STEPS = 100
AWARE = ("flat", "decaying", "spiked", "decaying, rotated", "singular, rotated")


@dataclass(frozen=True, eq=False)
class Look(Case, tag="look"):
    d: int
    s: int
    hessian: str
    patience: int
    seed: int

    def verify(self) -> None:
        self.require_between("d", 1, MAX_DIM)
        self.require_between("s", 1, self.d)
        self.require_among("hessian", zoo.NAMES)
        self.require_between("patience", 1000, MAX_SAMPLES)


def exactness(survey: Survey) -> Claim:
    design = survey.design

    def cases(profile: Profile, rng: Generator) -> Iterator[Look]:
        # For a law that ignores H, (19) at H = I is (20) for every H.
        names = AWARE if design.requests else ("flat",)
        seed, patience = int(rng.integers(2**32)), profile.samples(PATIENCE)
        zoo_d, _ = survey.nearest(8, 2)
        for d, s in survey.sizes():
            for name in names:
                if name == "flat" or ((d < 10 or d == zoo_d) and s <= d - d // 4):
                    yield Look(d, s, name, patience, seed)

    @claim("sketch.exactness", cases, evidence="statistical")
    def check(case: Look) -> Statements:
        """(19), (20): the draws see every direction of Range H, often enough to be sampled."""
        found = design.call(_unseen_direction, case)
        if found is None:
            return
        direction, wait = found
        if direction is None:
            yield Relation(True, dict)
            if wait > 200 * case.d and case.d < 4:
                where = f"d = {case.d}, s = {case.s}"
                yield Note(f"A direction is rare but not blind: at {where} it took {wait:,} draws.")
            return
        # The unseen space shrinks at most d times, and each stage is one test.
        limit = math.log(case.d / significance()) / case.patience
        x0 = np.linalg.pinv(zoo.hessian(case.hessian, case.d), rtol=1e-10) @ direction
        left = design.call(_gap_left, case, x0)
        lines = {
            "expected": "Sᵀv ≠ 0 now and then, for every v in Range H",
            "got": f"Sᵀv = 0 for v = {show(direction.round(6))}, {case.patience:,} times in a row",
            "meaning": f"v is blind, or at most {limit:.2g} of draws see it; ρ is at most that",
            "stalls": f"on xᵀHx/2 with {'H = I' if case.hessian == 'flat' else 'this H'}, from "
            f"x₀ = {show(x0.round(6))}: {SHOWN_STEPS} steps leave {left:.1%} of the gap",
        }
        yield Relation(False, lambda: lines)

    return check


def _unseen_direction(sketch: Sketch, case: Look) -> tuple[Array | None, int]:
    """A direction that `patience` draws in a row missed, or None; and the longest wait."""
    require_width(sketch, case.d, case.s)
    H, rng = zoo.hessian(case.hessian, case.d), default_rng(case.seed)
    curvatures, axes = np.linalg.eigh(H)
    unseen, view = axes[:, curvatures > SEEN], at_minimum(H)
    wait = longest = 0
    while unseen.size and wait < case.patience:
        count = min(max(4, wait), 2000, case.patience - wait)
        columns = np.hstack(list(drawn(sketch, case.s, rng, [view] * count)))
        overlaps = unseen.T @ unit_columns(columns)
        wait += count
        if np.abs(overlaps).max() > SEEN:
            # Only the clearest news is taken at once, so that the rest of the basis stays accurate.
            axes, strengths, _ = np.linalg.svd(overlaps, full_matrices=columns.shape[1] < case.d)
            unseen = unseen @ axes[:, np.count_nonzero(strengths > 1e-4 * strengths[0]) :]
            longest, wait = max(longest, wait), 0
    if unseen.size == 0:
        return None, longest
    nearest_axis = np.argmax((unseen**2).sum(axis=1).round(9))
    direction = unseen @ unseen[nearest_axis]
    return direction / np.abs(direction).max(), wait


def _gap_left(sketch: Sketch, case: Look, x0: Array) -> float:
    f, rng = Quadratic(zoo.hessian(case.hessian, case.d)), default_rng(case.seed + 1)
    return float(sampled_gaps(sketch, f, x0[None], case.s, SHOWN_STEPS, rng)[0, -1])
