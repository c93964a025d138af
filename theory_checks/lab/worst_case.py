"""On which Hessian of a given condition number is the design's ρ least?

Hypothesis explores, and an optimiser descends from its best cases. `bounds` uses this search too.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from scipy import linalg, optimize

import rsn_core
from rsn_core._support.arrays import Array
from rsn_core.sketches import LAWS
from theory_checks._support.defaults import BASELINES
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.case import MAX_SAMPLES, Case, Floats
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Measurement, Note, Target
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design
from theory_checks.lab.accepted_sizes import ProbedDesign
from theory_checks.lab.blindness import rho_is_positive
from theory_checks.lab.hessians import affordable, as_interval, show_rho
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.oracles.spectra import Geometry
from theory_checks.oracles.statistics import ORDINARY_LEVEL
from theory_checks.racing.named_hessians import rotation
from theory_checks.strategies.matrices import one_of, seeds, small_integers

# The search is at the accepted size nearest to this. It is small, as a descent measures ρ often.
SEARCHED_SIZE = (6, 2)
MOST_DESCENTS = 5  # short ones, from which the best start is chosen for a long one
SEARCH_SAMPLES = 400  # for the ρ of each candidate that Hypothesis draws
WINNER_SAMPLES = 8000  # for that of the winner, at the default effort
MAX_DESCENDED_DIM = 16  # the eigenbasis has d²/2 parameters


@dataclass(frozen=True, eq=False)
class Candidate(Case, tag="probe"):
    """A Hessian on which ρ may be small. Its seed is not one by which it was chosen."""

    H: Floats
    s: int
    seed: int
    samples: int = SEARCH_SAMPLES
    winner: bool = False  # whether it is the end of a descent, which the report shows

    def verify(self) -> None:
        self.require_shape("H", None, None)
        if not rsn_core.Quadratic(self.H).H.any():  # which refuses what is not semidefinite
            raise ValueError("H is 0")
        self.require_between("s", 1, len(self.H))
        self.require_between("samples", 2, MAX_SAMPLES)


def worst_case_claim(probed: ProbedDesign, condition: float) -> Claim:
    """Return sketch.worst, a local search for the least ρ at this condition number."""
    design = probed.design
    is_large = probed.is_valid and probed.nearest_size(*SEARCHED_SIZE)[0] > MAX_DESCENDED_DIM

    @st.composite
    def candidates(draw: DrawFn) -> Candidate:
        d, s = probed.nearest_size(*SEARCHED_SIZE)
        # They share their draws, which are then made once and rank them fairly.
        samples = SEARCH_SAMPLES // 2 if design.requests else SEARCH_SAMPLES
        return Candidate(draw(conditioned_hessians(d, condition)), s, 0, samples)

    def refine(best: list[Candidate], profile: Profile) -> Iterator[Candidate]:
        # The best cases tend to lie in one valley, so the starts are spread over the better half.
        # A design that looks at H is too slow for more than one descent.
        better_half = best[: len(best) // 2 + 1]
        starts = better_half[::6][: 1 if design.requests else MOST_DESCENTS]
        if starts:
            H = descended(
                design, starts, profile, lambda H, rho: rho.estimate, condition, keeps_least=True
            )
            yield winner(design, H, starts[0], profile.samples(WINNER_SAMPLES))

    @claim(
        "sketch.worst",
        candidates(),
        evidence="numeric",
        share=0.05 if is_large else 0.25,
        refine=refine,
    )
    def check(case: Candidate) -> Statements:
        """ρ stays positive on the worst Hessian that is found at the given condition number."""
        arguments = (case.H, case.s, case.seed, case.samples, ORDINARY_LEVEL)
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
    return measure_rho(LAWS[baseline], H, case.s, case.seed, case.samples, ORDINARY_LEVEL)


@st.composite
def conditioned_hessians(draw: DrawFn, d: int, condition: float) -> Array:
    """Draw an H with eigenvalues from 1/condition to 1, in a reflected, spread or random basis."""
    levels = np.sort(np.abs(small_integers(draw, d)) / 2)  # the eigenvalues are condition^−level
    if one_of(draw, True, False):  # a single weak direction
        levels[:] = 0
    levels[0] = 0
    levels[-1] = min(1, d - 1)
    v = small_integers(draw, d, bound=1)
    reflection = np.eye(d) - 2 * np.outer(v, v) / max(float(v @ v), 1)
    # The descent does not spread a weak direction over more coordinates, so some start spread.
    signs = np.where(v < 0, -1, 1)
    spread = np.linalg.qr(np.column_stack([signs, np.eye(d)])).Q[:, ::-1]
    Q = one_of(draw, reflection, spread, rotation(d, draw(seeds())))
    H: Array = Q * condition**-levels @ Q.T
    return (H + H.T) / 2


def winner(design: Design, H: Array, start: Candidate, samples: int) -> Candidate:
    """Return the case for the end of a descent. A new seed frees its ρ of the choice's bias."""
    samples = samples // 4 if design.requests else samples  # such draws are slower
    samples = affordable(max(samples, 2), len(H), start.s)
    return Candidate(H, start.s, start.seed + 2**32, samples, winner=True)


def descended(
    design: Design,
    starts: list[Candidate],
    profile: Profile,
    score: Callable[[Array, Rho], float],
    condition: float,
    *,
    keeps_least: bool,
) -> Array:
    """Return the H of the least positive `score` that a descent from any start finds.

    Every descent measures ρ on one fixed sample. All starts have one size.

    The rank and the largest eigenvalue stay, and with `keeps_least` so does the least positive one.
    The positive eigenvalues may differ by a factor of `condition` at most.
    """
    d, s, seed = len(starts[0].H), starts[0].s, starts[0].seed
    # Draws that depend on H jump as it moves, and must be made again for each H.
    is_smooth = not design.requests
    samples = affordable(1000 if is_smooth else 200, d, s)
    evaluations = profile.samples(500 if is_smooth else 100)

    def objective(H: Array) -> float:
        rho = design.call(measure_rho, H, s, seed, samples, None)
        if rho is None:
            return 100.0  # above any real value, so that the descent avoids what is declined
        return math.log(max(score(H, rho), 1e-15))

    def descend(H: Array, evaluations: int) -> Array:
        return _descend(H, objective, condition, keeps_least, evaluations, is_smooth)

    try:
        best = starts[0].H
        if len(starts) > 1:  # a short descent from each shows which is worth a long one
            best = min((descend(start.H, evaluations // 5) for start in starts), key=objective)
        return descend(best, evaluations)
    except Finding as finding:
        raise Undecided(f"a function failed during the descent: {finding}") from None


def _descend(
    H: Array,
    objective: Callable[[Array], float],
    condition: float,
    keeps_least: bool,
    evaluations: int,
    is_smooth: bool,
) -> Array:
    """Return the best Hessian that a local search from H evaluates, over spectrum and eigenbasis.

    A positive eigenvalue is λ_max·condition^−level, with a level from 0 to 1. The eigenbasis is H's
    times exp(K − Kᵀ), for a strictly upper triangular K. The levels and K are the parameters.
    """
    d = len(H)
    if d > MAX_DESCENDED_DIM:
        return H
    rank = Geometry(H).rank
    eigenvalues, basis = np.linalg.eigh(H)
    largest = eigenvalues[-1]
    positive = np.maximum(eigenvalues[-rank:], largest / condition)
    log_condition = math.log(max(condition, 1 + 1e-12))
    levels = np.clip(np.log(largest / positive) / log_condition, 0, 1)
    free = np.arange(1 if keeps_least else 0, rank - 1)  # the levels that may move
    upper = np.triu_indices(d, 1)
    best_value, best_H = objective(H), H

    def value_at(parameters: Array) -> float:
        nonlocal best_value, best_H
        levels[free] = parameters[: len(free)]
        K = np.zeros((d, d))
        K[upper] = parameters[len(free) :]
        rotated = (basis @ linalg.expm(K - K.T))[:, -rank:]
        B = rotated * np.sqrt(largest * np.exp(-log_condition * levels))
        moved = B @ B.T
        value = objective(moved)
        if value < best_value:
            best_value, best_H = value, moved
        return value

    angles = d * (d - 1) // 2
    start = np.r_[levels[free], np.full(angles, 0.02)]  # off any point of symmetry
    bounds = [(0, 1)] * len(free) + [(-2, 2)] * angles
    if bounds and is_smooth:
        options = {"maxfun": evaluations, "eps": 1e-6}
        optimize.minimize(value_at, start, method="L-BFGS-B", bounds=bounds, options=options)
    elif bounds:  # there is no gradient to follow
        options = {"maxfev": evaluations, "xtol": 0.2}
        optimize.minimize(value_at, start, method="Powell", bounds=bounds, options=options)
    return best_H
