"""Where is ρ least? Hypothesis explores, an optimiser descends."""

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
from theory_checks._support import defaults
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.case import MAX_SAMPLES, Case, Floats
from theory_checks.engine.claim import Claim, Profile, Statements, claim
from theory_checks.engine.relations import Measurement, Note, Target
from theory_checks.lab import hessians
from theory_checks.lab.accepted_sizes import Survey
from theory_checks.lab.blindness import is_positive
from theory_checks.lab.quality import PEERS, affordable, limits
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.oracles.spectra import Geometry
from theory_checks.strategies.matrices import one_of, seeds, small_integers

SEARCH_SAMPLES, FINAL_SAMPLES = 400, 40_000
MAX_DESCENDED_DIM = 16  # the basis has d²/2 parameters


@dataclass(frozen=True, eq=False)
class Probe(Case, tag="probe"):
    """ρ is measured on H from its own seed, so the samples are fresh for each probe."""

    H: Floats
    s: int
    seed: int
    samples: int = SEARCH_SAMPLES
    winner: bool = False

    def verify(self) -> None:
        self.require_shape("H", None, None)
        if not rsn_core.Quadratic(self.H).H.any():  # which refuses what is not semidefinite
            raise ValueError("H is 0")
        self.require_between("s", 1, len(self.H))
        self.require_between("samples", 2, MAX_SAMPLES)


@st.composite
def conditioned(draw: DrawFn, d: int, condition: float) -> Array:
    """Any spectrum from 1/condition to 1, in a mirrored, evenly spread or random basis."""
    levels = np.sort(np.abs(small_integers(draw, d)) / 2)
    if one_of(draw, True, False):  # a single weak direction
        levels[:] = 0
    levels[0], levels[-1] = 0, min(1, d - 1)
    v = small_integers(draw, d, bound=1)
    mirror = np.eye(d) - 2 * np.outer(v, v) / max(float(v @ v), 1)
    # The descent does not spread a weak direction over more coordinates, so some start spread.
    spread = np.linalg.qr(np.column_stack([np.where(v < 0, -1, 1), np.eye(d)])).Q[:, ::-1]
    Q = one_of(draw, mirror, spread, hessians.rotation(d, draw(seeds())))
    H: Array = Q * condition**-levels @ Q.T
    return (H + H.T) / 2


def descend(
    H: Array,
    objective: Callable[[Array], float],
    span: float,
    ends_fixed: bool,
    budget: int,
    smooth: bool,
) -> Array:
    """Minimise over the eigenbasis, and over the positive eigenvalues within a factor `span`."""
    if len(H) > MAX_DESCENDED_DIM:
        return H
    d, rank = len(H), Geometry(H).rank
    spectrum, basis = np.linalg.eigh(H)
    top, width = spectrum[-1], math.log(max(span, 1 + 1e-12))
    levels = np.clip(np.log(top / np.maximum(spectrum[-rank:], top / span)) / width, 0, 1)
    free = slice(int(ends_fixed), max(rank - 1, int(ends_fixed)))
    count, above = len(levels[free]), np.triu_indices(d, 1)
    best = (math.inf, H)

    def value(parameters: Array) -> float:
        nonlocal best
        levels[free] = parameters[:count]
        skew = np.zeros((d, d))
        skew[above] = parameters[count:]
        B = (basis @ linalg.expm(skew - skew.T))[:, -rank:] * np.sqrt(top * np.exp(-width * levels))
        score = objective(B @ B.T)
        best = min(best, (score, B @ B.T), key=lambda scored: scored[0])
        return score

    start = np.r_[levels[free], np.full(len(above[0]), 0.02)]  # off any point of symmetry
    bounds = [(0, 1)] * count + [(-2, 2)] * len(above[0])
    best = (objective(H), H)
    if bounds and smooth:
        options = {"maxfun": budget, "eps": 1e-6}
        optimize.minimize(value, start, method="L-BFGS-B", bounds=bounds, options=options)
    elif bounds:  # draws that depend on H jump as it moves, which leaves no gradient to follow
        options = {"maxfev": budget, "xtol": 0.2}
        optimize.minimize(value, start, method="Powell", bounds=bounds, options=options)
    return best[1]


def polished(
    survey: Survey,
    starts: list[Probe],
    profile: Profile,
    score: Callable[[Array, Rho], float],
    span: float,
    ends_fixed: bool,
) -> Probe:
    """Descend on a positive score with one fixed sample, which the winner is not measured on."""
    design, smooth, probe = survey.design, not survey.design.requests, starts[0]
    samples = affordable(1000 if smooth else 200, len(probe.H), probe.s)

    def objective(H: Array) -> float:
        found = design.call(measure_rho, H, probe.s, probe.seed, samples, None)
        return 100.0 if found is None else math.log(max(score(H, found), 1e-15))

    budget = profile.samples(500 if smooth else 100)
    try:
        ends = [descend(start.H, objective, span, ends_fixed, budget, smooth) for start in starts]
        H = min(ends, key=objective)
    except Finding as finding:
        raise Undecided(f"a function failed during the descent: {finding}") from None
    final = profile.samples(FINAL_SAMPLES if smooth else FINAL_SAMPLES // 4)
    return Probe(H, probe.s, probe.seed + 2**32, affordable(final, len(H), probe.s), winner=True)


def interval(rho: Rho) -> str:
    limits = f" [{rho.lower:.3g}, {rho.upper:.3g}]" if rho.method == "sampled" else ""
    return f"{rho.estimate:.4g}{limits}"


def _worst_of_peer(name: str, case: Probe) -> Rho:
    """For these laws the worst H has one weak direction, which is spread over all coordinates."""
    d, spectrum = len(case.H), np.linalg.eigvalsh(case.H)
    H = np.eye(d) - (1 - spectrum[0] / spectrum[-1]) / d
    return measure_rho(LAWS[name], H, case.s, case.seed, case.samples, defaults.FALSE_ALARM)


def worst(survey: Survey, condition: float) -> Claim:
    is_large = survey.is_sound and survey.nearest(6, 2)[0] > MAX_DESCENDED_DIM

    @st.composite
    def probes(draw: DrawFn) -> Probe:
        d, s = survey.nearest(6, 2)
        return Probe(draw(conditioned(d, condition)), s, draw(seeds()))

    def refine(best: list[Probe], profile: Profile) -> Iterator[Probe]:
        # The best cases tend to lie in one valley, so the starts are spread over the better half.
        starts = best[:1] if survey.design.requests else best[: len(best) // 2 + 1 : 6]
        if starts:
            yield polished(
                survey, starts[:5], profile, lambda H, rho: rho.estimate, condition, True
            )

    @claim(
        "sketch.worst",
        probes(),
        evidence="numeric",
        share=0.05 if is_large else 0.25,
        refine=refine,
    )
    def check(case: Probe) -> Statements:
        """ρ stays positive on the worst Hessian that is found at the given condition number."""
        found = survey.design.call(
            measure_rho, case.H, case.s, case.seed, case.samples, defaults.FALSE_ALARM
        )
        if found is None:
            return
        yield Target(-found.estimate)
        if case.winner:
            d = len(case.H)
            spectrum = ", ".join(f"{value:.3g}" for value in np.linalg.eigvalsh(case.H)[::-1])
            spectrum = spectrum if d <= MAX_DESCENDED_DIM else f"from 1 to {1 / condition:.3g}"
            peers = {peer: _worst_of_peer(peer, case) for peer in PEERS}
            row = {"d": d, "s": case.s, "condition": condition, "sketch": limits(found)}
            yield Measurement("worst", row | {peer: limits(rho) for peer, rho in peers.items()})
            yield Note(
                f"Worst found at d = {d}, s = {case.s}, condition {condition:g}: ρ = "
                f"{interval(found)}, {found.estimate * d / case.s:.1%} of the ceiling, "
                f"with eigenvalues {spectrum}. The worst for coordinate sketches is "
                f"{peers['coordinate'].estimate:.3g}, and for Gaussian ones "
                f"{peers['gaussian'].estimate:.3g}.",
                case,
            )
        yield from is_positive(survey.design, found, case.H, case.s, case.seed)

    return check
