"""Is a conjectured lower bound on the design's ρ true?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core._support.arrays import Array
from theory_checks._support.errors import Undecided
from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.relations import Note, Relation, Target, show
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design, bound_value
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.lab.accepted_sizes import ProbedDesign, Size
from theory_checks.lab.hessians import affordable, show_rho
from theory_checks.lab.worst_case import (
    FINAL_SAMPLES,
    Candidate,
    conditioned_hessians,
    refined,
)
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.oracles.spectra import Geometry
from theory_checks.oracles.statistics import chernoff_limit
from theory_checks.strategies.matrices import one_of, psd_hessians, seeds

MAX_CONDITION = 1e6  # of the Hessians over which a descent moves
MOST_DESCENTS = 3  # each at another size
SUSPECT_RATIO = 1 / 4  # an estimate under this times the bound does not pass, nor does it refute
EXACT_SLACK = 1e-9  # relative; an exact ρ is computed to about ε·cond(H)


def bound_claim(probed: ProbedDesign, bound: UserFunction) -> Claim:
    design = probed.design

    @st.composite
    def candidates(draw: DrawFn) -> Candidate:
        sizes = probed.sizes()
        d, s = one_of(draw, *([size for size in sizes if size[0] <= 6] or sizes[:4]))
        if d > 16 or one_of(draw, False, True):
            H = draw(conditioned_hessians(d, one_of(draw, 1, 4, 100, 10_000)))
        else:
            H = draw(psd_hessians(min_dim=d, max_dim=d, min_rank=1, extreme=False))
        return Candidate(H * one_of(draw, 1, 1, 2**-10, 2**10), s, draw(seeds()))

    def margin(s: int, H: Array, rho: Rho) -> float:
        """Return ρ over the bound, as far as it can be proved. Under 1, the bound is false."""
        return _provable_upper_limit(rho) / max(bound.call(bound_value, H, s), 1e-30)

    def refine(best: list[Candidate], profile: Profile) -> Iterator[Candidate]:
        best_of_size: dict[Size, Candidate] = {}
        for case in best:
            best_of_size.setdefault((len(case.H), case.s), case)
        for start in list(best_of_size.values())[:MOST_DESCENTS]:
            score = partial(margin, start.s)
            yield refined(design, [start], profile, score, MAX_CONDITION, keeps_least=False)

    @claim(
        "sketch.bound",
        candidates(),
        evidence="statistical",
        share=0.5,
        refine=refine,
        setup=bound.reset,
    )
    def check(case: Candidate) -> Statements:
        """ρ ≥ bound(H, s). Only an upper limit of ρ below the bound falsifies it."""
        conjectured = bound.call(bound_value, case.H, case.s)
        if conjectured <= 0:  # which says nothing, and so is how a bound skips a case
            return
        rho = _measure_against(conjectured, design, case)
        if rho is None:
            return
        yield _at_least(rho, conjectured, case.H)
        if case.s < Geometry(case.H).rank:  # otherwise ρ is mostly 1, with nothing to descend on
            yield Target(conjectured / _provable_upper_limit(rho))
        if case.winner:
            where = f"d = {len(case.H)}, s = {case.s}"
            text = f"Closest approach at {where}: ρ = {show_rho(rho)}, bound {conjectured:.4g}."
            yield Note(text, case)
            if _looks_false(conjectured, rho):
                raise Undecided(
                    f"the bound looks false at {where}, but ρ is too small for draws to prove it"
                )

    return check


def _measure_against(conjectured: float, design: Design, case: Candidate) -> Rho | None:
    """Return the case's ρ. A winner on which the bound looks false gets 8 times the draws."""
    measure = partial(design.call, measure_rho, case.H, case.s)
    level = significance() / (2 if case.winner else 1)  # half for each of a winner's two samples
    rho: Rho | None = measure(case.seed, case.samples, level)
    if case.winner and rho and _looks_false(conjectured, rho):
        rho = measure(case.seed + 1, affordable(8 * case.samples, len(case.H), case.s), level)
    return rho


def _at_least(rho: Rho, conjectured: float, H: Array) -> Relation:
    """Return the relation ρ ≥ the bound, which fails only if ρ's upper limit is below it."""

    def explain() -> dict[str, str]:
        return {
            "expected": f"ρ ≥ {show(conjectured)}",
            "got": f"ρ = {show_rho(rho)}",
            "spectrum": f"H has the eigenvalues {show(np.linalg.eigvalsh(H)[::-1])}",
        }

    is_refuted = rho.upper * (1 + EXACT_SLACK) + 1e-13 < conjectured
    ratio = conjectured / max(rho.estimate, 1e-300)
    return Relation(not is_refuted, explain, min(ratio, 1.0), ratio)


def _looks_false(conjectured: float, rho: Rho) -> bool:
    """Return whether a sampled ρ is far below the bound, although its upper limit is not."""
    is_far_below = rho.estimate < SUSPECT_RATIO * conjectured
    return rho.method == "sampled" and is_far_below and conjectured <= rho.upper


def _provable_upper_limit(rho: Rho) -> float:
    """Return about the upper limit that a winner's measurement of this ρ would give.

    A search that aimed at ρ itself would go where it is too small for samples to prove anything.
    """
    if rho.method != "sampled":
        return max(rho.estimate, 1e-12)
    return chernoff_limit(rho.estimate, FINAL_SAMPLES // 2, significance(), side=1.0)
