"""On which Hessian of a given condition number is the design's ρ least?"""

from collections.abc import Iterator

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core.sketches import LAWS
from theory_checks._support import defaults
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Measurement, Note, Target
from theory_checks.engine.settings import Profile
from theory_checks.lab.accepted_sizes import ProbedDesign
from theory_checks.lab.blindness import rho_is_positive
from theory_checks.lab.comparison import BASELINES, as_interval, show_rho
from theory_checks.lab.hessian_search import (
    MAX_DESCENDED_DIM,
    Candidate,
    Spectra,
    conditioned_hessians,
    refined,
)
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.strategies.matrices import seeds

SEARCHED_SIZE = (6, 2)  # or the nearest that the design accepts
MOST_DESCENTS = 5


def worst_case_claim(probed: ProbedDesign, condition: float) -> Claim:
    design = probed.design
    is_large = probed.is_valid and probed.nearest_size(*SEARCHED_SIZE)[0] > MAX_DESCENDED_DIM

    @st.composite
    def candidates(draw: DrawFn) -> Candidate:
        d, s = probed.nearest_size(*SEARCHED_SIZE)
        return Candidate(draw(conditioned_hessians(d, condition)), s, draw(seeds()))

    def refine(best: list[Candidate], profile: Profile) -> Iterator[Candidate]:
        # The best cases tend to lie in one valley, so the starts are spread over the better half.
        # A design that looks at H is too slow for more than one descent.
        better_half = best[: len(best) // 2 + 1]
        starts = better_half[::6][: 1 if design.requests else MOST_DESCENTS]
        if starts:
            spectra = Spectra(condition, keeps_least=True)
            yield refined(design, starts, profile, lambda H, rho: rho.estimate, spectra)

    @claim(
        "sketch.worst",
        candidates(),
        evidence="numeric",
        share=0.05 if is_large else 0.25,
        refine=refine,
    )
    def check(case: Candidate) -> Statements:
        """ρ stays positive on the worst Hessian that is found at the given condition number."""
        arguments = (case.H, case.s, case.seed, case.samples, defaults.FALSE_ALARM)
        rho = design.call(measure_rho, *arguments)
        if rho is None:
            return
        yield Target(-rho.estimate)
        if case.winner:
            yield from _report_winner(case, rho, condition)
        yield rho_is_positive(design, rho, case.H, case.s, case.seed)

    return check


def _report_winner(case: Candidate, rho: Rho, condition: float) -> Statements:
    """Yield the table's row and a note, which set the worst ρ beside those of the baselines."""
    d = len(case.H)
    baselines = {name: _worst_rho_of(name, case) for name in BASELINES}
    row = {"d": d, "s": case.s, "condition": condition, "sketch": as_interval(rho)}
    row |= {name: as_interval(worst) for name, worst in baselines.items()}
    yield Measurement("worst", row)

    if d <= MAX_DESCENDED_DIM:
        eigenvalues = ", ".join(f"{value:.3g}" for value in np.linalg.eigvalsh(case.H)[::-1])
    else:
        eigenvalues = f"from 1 to {1 / condition:.3g}"
    yield Note(
        f"Worst found at d = {d}, s = {case.s}, condition {condition:g}: ρ = "
        f"{show_rho(rho)}, {rho.estimate * d / case.s:.1%} of the ceiling, "
        f"with eigenvalues {eigenvalues}. The worst for coordinate sketches is "
        f"{baselines['coordinate'].estimate:.3g}, and for Gaussian ones "
        f"{baselines['gaussian'].estimate:.3g}.",
        case,
    )


def _worst_rho_of(baseline: str, case: Candidate) -> Rho:
    """Return the baseline's least ρ at the case's size and condition number.

    For these laws the worst H has one weak direction, which is spread over all coordinates.
    """
    d = len(case.H)
    eigenvalues = np.linalg.eigvalsh(case.H)
    H = np.eye(d) - (1 - eigenvalues[0] / eigenvalues[-1]) / d
    return measure_rho(LAWS[baseline], H, case.s, case.seed, case.samples, defaults.FALSE_ALARM)
