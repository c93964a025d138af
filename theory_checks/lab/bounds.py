"""Is a conjectured lower bound on ρ true?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core._support.arrays import Array
from theory_checks._support.errors import Undecided
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.relations import Note, Relation, Target, show
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.vetting import bound_value
from theory_checks.lab.accepted_sizes import Survey
from theory_checks.lab.quality import affordable
from theory_checks.lab.worst_case import FINAL_SAMPLES, Probe, conditioned, interval, polished
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.oracles.spectra import Geometry
from theory_checks.oracles.statistics import chernoff_limit
from theory_checks.strategies.matrices import one_of, psd_hessians, seeds

WIDEST_SPECTRUM = 1e6
SUSPECT = 1 / 4  # of a bound: an estimate under this does not pass, though it refutes nothing
EXACT_SLACK = 1e-9  # relative; an exact ρ is computed to about ε·cond(H)


def _provable(rho: Rho) -> float:
    """About the upper limit that a final measurement will give.

    Aiming at ρ itself would lead to where it is too small for samples to prove anything.
    """
    if rho.method != "sampled":
        return max(rho.estimate, 1e-12)
    return chernoff_limit(rho.estimate, FINAL_SAMPLES // 2, significance(), side=1.0)


def _refutes(rho: Rho, conjectured: float) -> bool:
    return rho.upper * (1 + EXACT_SLACK) + 1e-13 < conjectured


def _suggests_less(rho: Rho, conjectured: float) -> bool:
    return rho.method == "sampled" and rho.estimate < SUSPECT * conjectured <= SUSPECT * rho.upper


def _measured_against(survey: Survey, case: Probe, conjectured: float) -> Rho | None:
    """A winner that seems far below the bound gets more draws. Each look has half of the level."""
    measure = partial(survey.design.call, measure_rho, case.H, case.s)
    level = significance() / (2 if case.winner else 1)
    found: Rho | None = measure(case.seed, case.samples, level)
    if case.winner and found and _suggests_less(found, conjectured):
        found = measure(case.seed + 1, affordable(8 * case.samples, len(case.H), case.s), level)
    return found


def conjecture(survey: Survey, bound: UserFunction) -> Claim:
    @st.composite
    def probes(draw: DrawFn) -> Probe:
        sizes = survey.sizes()
        d, s = one_of(draw, *([size for size in sizes if size[0] <= 6] or sizes[:4]))
        if d > 16 or one_of(draw, False, True):
            H = draw(conditioned(d, one_of(draw, 1, 4, 100, 10_000)))
        else:
            H = draw(psd_hessians(min_dim=d, max_dim=d, min_rank=1, extreme=False))
        return Probe(H * one_of(draw, 1, 1, 2**-10, 2**10), s, draw(seeds()))

    def refine(best: list[Probe], profile: Profile) -> Iterator[Probe]:
        by_size = {(len(probe.H), probe.s): probe for probe in reversed(best)}
        for probe in [probe for probe in best if by_size[len(probe.H), probe.s] is probe][:3]:

            def margin(H: Array, rho: Rho, s: int = probe.s) -> float:
                return _provable(rho) / max(bound.call(bound_value, H, s), 1e-30)

            yield polished(survey, [probe], profile, margin, WIDEST_SPECTRUM, False)

    @claim(
        "sketch.bound",
        probes(),
        evidence="statistical",
        share=0.5,
        refine=refine,
        setup=bound.reset,
    )
    def check(case: Probe) -> Statements:
        """ρ ≥ bound(H, s). Only an upper limit of ρ below the bound falsifies it."""
        conjectured = bound.call(bound_value, case.H, case.s)
        if conjectured <= 0:  # which says nothing, and so is how a bound skips a case
            return
        found = _measured_against(survey, case, conjectured)
        if found is None:
            return
        ratio = conjectured / max(found.estimate, 1e-300)
        spectrum = show(np.linalg.eigvalsh(case.H)[::-1])
        lines = {"expected": f"ρ ≥ {show(conjectured)}", "got": f"ρ = {interval(found)}"}
        lines["spectrum"] = f"H has the eigenvalues {spectrum}"
        yield Relation(not _refutes(found, conjectured), lambda: lines, min(ratio, 1.0), ratio)
        if case.s < Geometry(case.H).rank:  # otherwise ρ is mostly 1, with nothing to descend on
            yield Target(conjectured / _provable(found))
        if case.winner:
            where = f"d = {len(case.H)}, s = {case.s}"
            text = f"Closest approach at {where}: ρ = {interval(found)}, bound {conjectured:.4g}."
            yield Note(text, case)
            if _suggests_less(found, conjectured):
                raise Undecided(
                    f"the bound looks false at {where}, but ρ is too small for draws to prove it"
                )

    return check
