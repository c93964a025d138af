"""Is a conjectured lower bound on the design's ρ true?"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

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
from theory_checks.lab.plain_hessians import plain_hessians, rounded_hessians
from theory_checks.lab.worst_case import Candidate, conditioned_hessians, descended, winner
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.oracles.spectra import Geometry
from theory_checks.oracles.statistics import chernoff_limit
from theory_checks.strategies.matrices import one_of, psd_hessians, seeds

FINAL_SAMPLES = 40_000  # for the ρ of a descent's end, at the default effort
# The largest condition that a descent reaches, at which rounding stays under EXACT_SLACK.
MAX_CONDITION = 1e6
MOST_DESCENTS = 3  # each at another size
SUSPECT_RATIO = 1 / 4  # an estimate under this times the bound does not pass, nor does it refute
EXACT_SLACK = 1e-9  # relative; an exact ρ is computed to about ε·cond(H)

# In the search for a counterexample that is easy to read:
PLAIN_RATIO = 2 / 3  # a ρ under this times the bound plainly fails it
# Few draws screen a Hessian, since one that is proposed is measured again with FINAL_SAMPLES.
SCREENING_SAMPLES = 1000
MOST_PROPOSALS = 3  # of each kind, since each costs that measurement


def bound_claim(probed: ProbedDesign, bound: UserFunction) -> Claim:
    """Return sketch.bound, which is falsified only where the upper limit of ρ is under the bound.

    It is tried at d ≤ 6, on singular and scaled H too, and the nearest cases are refined by a
    descent. A sampled ρ can so hide a bound that is slightly too high, the more so if ρ is small.
    """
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
            H = descended(design, [start], profile, score, MAX_CONDITION, keeps_least=False)
            yield winner(design, H, start, profile.samples(FINAL_SAMPLES))

    def failing(hessians: Iterator[Array], s: int, seed: int) -> Iterator[tuple[float, Candidate]]:
        """Yield the margin and the case of each Hessian on which a few draws doubt the bound."""
        for H in hessians:
            rho = design.call(
                measure_rho, H, s, seed, affordable(SCREENING_SAMPLES, len(H), s), 0.5
            )
            if rho is not None and (share := margin(s, H, rho)) < 1 - EXACT_SLACK:
                yield share, Candidate(H, s, seed + 1, affordable(FINAL_SAMPLES, len(H), s))

    def simplify(found: Candidate, profile: Profile) -> Iterator[Candidate]:
        """Yield the first plain cases that fail by far, those that fail most, and H rounded."""
        # A bound may be false only at the scale of the case that was found.
        scales = dict.fromkeys([1.0, 10.0 ** round(math.log10(found.H.max()))])
        sizes = [(d, s) for d, s in probed.sizes() if d <= max(len(found.H), 6)]
        narrow, proposed = [], 0
        for d, s in sizes:
            plain = (scale * H for scale in scales for H in plain_hessians(d))
            for share, case in failing(plain, s, found.seed):
                if share > PLAIN_RATIO:
                    narrow.append((round(share, 2), case))
                elif (proposed := proposed + 1) <= MOST_PROPOSALS:
                    yield case
        narrow.sort(key=lambda scored: scored[0])
        yield from (case for _, case in narrow[:MOST_PROPOSALS])
        rounded = failing(rounded_hessians(found.H), found.s, found.seed)
        yield from (case for _, case in islice(rounded, MOST_PROPOSALS))

    @claim(
        "sketch.bound",
        candidates(),
        evidence="statistical",
        share=0.5,
        refine=refine,
        simplify=simplify,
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
        # Two digits beyond the first in which they differ.
        digits = max(4, 2 + math.ceil(-math.log10(1 - rho.upper / conjectured)))
        got = f"ρ = {rho.estimate:.{digits}g}"
        if rho.method == "sampled":
            got = f"ρ ≤ {rho.upper:.{digits}g}; {rho.samples:,} draws put it at {rho.estimate:.3g}"
        return {
            "expected": f"ρ ≥ {conjectured:.{digits}g}",
            "got": got,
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
