"""Search for a Hessian on which a design does badly. Hypothesis explores; an optimiser descends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from scipy import linalg, optimize

import rsn_core
from rsn_core._support.arrays import Array
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.case import MAX_SAMPLES, Case, Floats
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design
from theory_checks.lab import hessians
from theory_checks.lab.comparison import affordable
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.oracles.spectra import Geometry
from theory_checks.strategies.matrices import one_of, seeds, small_integers

SEARCH_SAMPLES = 400  # for the ρ of each candidate that Hypothesis draws
FINAL_SAMPLES = 40_000  # for that of the winner, at the default effort
MAX_DESCENDED_DIM = 16  # the eigenbasis has d²/2 parameters


@dataclass(frozen=True, eq=False)
class Candidate(Case, tag="probe"):
    """A Hessian on which ρ may be small. Each has its own seed, so its samples are fresh."""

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


class Spectra(NamedTuple):
    """The spectra over which a descent may move. The rank and the largest eigenvalue stay."""

    condition: float  # the most by which the positive eigenvalues may differ, as a factor
    keeps_least: bool  # whether the least positive eigenvalue stays too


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
    Q = one_of(draw, reflection, spread, hessians.rotation(d, draw(seeds())))
    H: Array = Q * condition**-levels @ Q.T
    return (H + H.T) / 2


def refined(
    design: Design,
    starts: list[Candidate],
    profile: Profile,
    score: Callable[[Array, Rho], float],
    spectra: Spectra,
) -> Candidate:
    """Return the winner: the H of the least positive `score` that a descent from any start finds.

    Every descent measures ρ on one fixed sample. The winner gets a new seed, so that its ρ is free
    of the bias of having been chosen. All starts have one size.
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

    try:
        ends = [_descend(start.H, objective, spectra, evaluations, is_smooth) for start in starts]
        H = min(ends, key=objective)
    except Finding as finding:
        raise Undecided(f"a function failed during the descent: {finding}") from None
    final_samples = profile.samples(FINAL_SAMPLES if is_smooth else FINAL_SAMPLES // 4)
    return Candidate(H, s, seed + 2**32, affordable(final_samples, d, s), winner=True)


def _descend(
    H: Array,
    objective: Callable[[Array], float],
    spectra: Spectra,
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
    positive = np.maximum(eigenvalues[-rank:], largest / spectra.condition)
    log_condition = math.log(max(spectra.condition, 1 + 1e-12))
    levels = np.clip(np.log(largest / positive) / log_condition, 0, 1)
    free = np.arange(1 if spectra.keeps_least else 0, rank - 1)  # the levels that may move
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
