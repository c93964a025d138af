"""ρ of (14) in floating point: by enumeration, by an integral, or as an interval from samples."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from numpy.typing import ArrayLike

from rsn_core._support.arrays import EPSILON, Array, ignoring_underflow, look_up
from rsn_core._support.sketch_inputs import SketchContext, follows_the_run, requests
from rsn_core.sketches import SKETCHES, Sketch, SketchLaw
from theory_checks._support import defaults
from theory_checks._support.errors import MisuseError
from theory_checks.isolation.designs import batches, require_width
from theory_checks.measures.shown_problems import (
    at_minimum,
    epsilon_of,
    epsilon_of_draws,
    semidefinite,
)
from theory_checks.measures.supports import (
    Endless,
    built_in_name,
    disagreement,
    in_stacks,
    listed_support,
    needs_no_test,
)
from theory_checks.oracles.projectors import Projectors
from theory_checks.oracles.ranges import PRIME, ranks
from theory_checks.oracles.spectra import Geometry, gaussian_column_eigenvalue
from theory_checks.oracles.statistics import chernoff_limit, greatest_mean

MAX_RHO_DIM = 2000  # E[P̂] is a dense matrix of this order
# Within a check, which measures ρ many times, a longer support takes longer than a sample.
MAX_SUPPORT = 1100
SUPPORT_DRAWS = 4000  # that test a support within a check
EXACT = 1e-9  # limits that are within this share of the estimate are given as equal to it
LEAST_CURVATURE = 1e-200  # of the largest; with less, the integral would leave the floats

NEAR_SINGULAR = (
    "H has a curvature that rounding cannot tell from 0. The estimate takes it for 0; if it is "
    "not, ρ may be next to 0"
)
NEAR_DEPENDENT = (
    "rounding cannot tell whether the columns of some draws are independent. The estimate takes "
    "them to be dependent"
)


@dataclass(frozen=True)
class Rho:
    """ρ, between limits that coincide unless it was sampled, or rounding moves it by over 10⁻⁹.

    Attributes
    ----------
    lower, estimate, upper : float
    method : {"enumerated", "integral", "sampled"}
    samples : int
        Draws, or outcomes enumerated.
    doubt : str
        Why the limits are far apart, if a rank is in doubt.
    mean_projector : (d, d) array
        E[P̂], for P̂ = H^½S(SᵀHS)†SᵀH^½. Where ρ is sampled, it is the mean over the draws.
    direction : (d,) array
        The worst direction: a unit eigenvector of E[P̂] in Range H, for the least eigenvalue there.
        A step gains least where H^½(x − x*) points this way.
    """

    lower: float
    estimate: float
    upper: float
    method: str
    samples: int = field(default=0, repr=False)
    doubt: str = ""

    @cached_property
    def _whitened(self) -> tuple[Array, Array]:
        """A basis U of Range H, and UᵀE[P̂]U."""
        geometry, mean = vars(self)["_source"]  # which `rho` adds, so that the fields stay numbers
        left, roots, right = np.linalg.svd(geometry.units[:, None] * geometry.root, False)
        if mean is not None:
            return left @ right, mean
        spectrum = np.maximum((roots / roots[0]) ** 2, LEAST_CURVATURE)  # one Gaussian column
        return left, np.diag([gaussian_column_eigenvalue(spectrum, each) for each in spectrum])

    @property
    def mean_projector(self) -> Array:
        basis, mean = self._whitened
        return basis @ mean @ basis.T

    @property
    def direction(self) -> Array:
        basis, mean = self._whitened
        v: Array = basis @ np.linalg.eigh(mean).eigenvectors[:, 0]
        return v if v[np.abs(v).argmax()] > 0 else -v

    def __repr__(self) -> str:
        names = ["lower", "estimate", "upper", "method", *(["doubt"] if self.doubt else [])]
        return f"Rho({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


@ignoring_underflow
def rho(
    H: ArrayLike,
    sketch: str | Sketch,
    s: int,
    *,
    rng: Generator | int | None = None,
    samples: int = 20_000,
    error_rate: float = defaults.FALSE_ALARM,
    max_support: int = 50_000,
) -> Rho:
    """Return ρ, the least eigenvalue of E[P̂] on Range H, which sets the rate of RSN.

    It enumerates a finite law, integrates for one built-in Gaussian column, and otherwise samples.
    Sampling never proves that ρ = 0.

    Parameters
    ----------
    H : (d, d) array
        Symmetric, semidefinite and not 0. In float32, it is judged at float32's rounding.
    sketch : str or callable of (d, s, rng)
        It may ask for `hessian` or `problem` by keyword, and may list its law as
        `sketch.support(d, s)`. That list is tested against the draws, and a ValueError says how
        they differ. At the default `samples`, a probability that is off by 10% can pass.
    samples : int
        How many to draw where there is no exact method, or to test a support.
    error_rate : float
        The chance that a sampled interval misses ρ is at most this.
    max_support : int
        A finite law is sampled if its first probabilities suggest more outcomes than this.

    Examples
    --------
    >>> round(rho(np.diag([1.0, 9.0]), "gaussian", 1).estimate, 12)
    0.25
    """
    if len(np.shape(H)) == 2 and np.shape(H)[0] > MAX_RHO_DIM:
        raise ValueError(f"H may have order {MAX_RHO_DIM} at most, but has {np.shape(H)[0]}")
    checked = semidefinite(H)
    if not checked.any():
        raise MisuseError("ρ is undefined for H = 0; leave that case out, as by .filter(np.any)")
    geometry = Geometry(checked, epsilon_of(H))
    view, d = at_minimum(geometry.H), len(geometry.H)
    law = look_up("sketch", sketch, SKETCHES) if isinstance(sketch, str) else sketch
    if follows_the_run(requests(law)):
        raise ValueError("ρ does not measure a sketch that uses the gradient or the run's past")
    s = checked_size(law, d, s)
    if samples < 2 or not 0 < error_rate < 1:
        raise ValueError("need samples ≥ 2 and 0 < error_rate < 1")
    generator = default_rng(rng)
    found, sums = _without_sampling(geometry, view, law, s, max_support)
    if found is None:
        halves = _halves(law, view, s, generator, samples)
        sums = _projectors(geometry, view, law, s)
        found = _sampled(sums, halves, error_rate)
    elif not needs_no_test(law):
        level = min(error_rate, defaults.FALSE_ALARM)
        if fault := support_fault(law, s, view, generator, samples, level, max_support):
            raise ValueError(f"the sketch's support is not the law of its draws: {fault}")
    if geometry.may_be_curved:
        found = replace(found, lower=0.0, doubt=NEAR_SINGULAR)
    vars(found)["_source"] = geometry, None if sums is None else sums.total / sums.weight
    return found


def checked_size(law: Sketch, d: int, s: int) -> int:
    """Return the width of the law's draws, when a user asks for this one."""
    if not (isinstance(s, int | np.integer) and 1 <= s <= d):
        raise ValueError(f"s must be a whole number from 1 to d = {d}, but is {s!r}")
    return law.width(d, int(s)) if isinstance(law, SketchLaw) else int(s)


def measure_rho(
    sketch: Sketch, H: Array, s: int, seed: int, samples: int, error_rate: float | None
) -> Rho:
    """Return ρ for a check, whose H has the rank that it seems to have.

    With no `error_rate`, a sample gives only an estimate, which is quicker.

    A support that the draws contradict is ignored. A law that ignores the problem has one set of
    draws for a seed, which is kept.
    """
    d, view, geometry = len(H), at_minimum(H), Geometry(H)
    require_width(sketch, d, s)
    sees_problem = bool(requests(sketch))
    known, _ = _without_sampling(geometry, view, sketch, s, MAX_SUPPORT)
    if known and (
        needs_no_test(sketch) or (not sees_problem and _has_true_support(_ByIdentity(sketch), d, s))
    ):
        return known
    draws, level = min(samples, SUPPORT_DRAWS), defaults.FALSE_ALARM
    if (
        known
        and sees_problem
        and not support_fault(sketch, s, view, default_rng(seed), draws, level)
    ):
        return known
    if sees_problem or samples * d * s > 10**6:
        halves = _halves(sketch, view, s, seed, samples)
    else:
        halves = _kept_halves(_ByIdentity(sketch), d, s, seed, samples)
    if error_rate is None:
        total = sum(map(geometry.projector_sum, chain(*halves)))
        return Rho(0.0, max(np.linalg.eigvalsh(total)[0] / samples, 0.0), 1.0, "sampled", samples)
    return _sampled(_projectors(geometry, view, sketch, s), halves, error_rate)


def support_fault(
    law: Sketch,
    s: int,
    view: SketchContext,
    rng: Generator,
    samples: int,
    level: float,
    limit: int = MAX_SUPPORT,
) -> str | None:
    """Return how the draws contradict the support: "" if they do not, None if it is not listed."""
    support = listed_support(law, s, view, limit)
    if support is None:
        return None
    draws = batches(law, s, rng, [view] * samples)
    try:
        return disagreement(in_stacks(support, limit), draws, view.problem.dim, level) or ""
    except Endless:
        return None


@dataclass(frozen=True, eq=False)
class _ByIdentity:
    """A sketch as a key, even if it cannot be hashed."""

    sketch: Sketch

    def __hash__(self) -> int:
        return id(self.sketch)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.sketch is self.sketch


@lru_cache(maxsize=100)
def _has_true_support(law: _ByIdentity, d: int, s: int) -> bool:
    """Return whether the draws of a law that ignores the problem agree with its support."""
    view, rng = at_minimum(np.eye(d)), default_rng(0)
    return not support_fault(law.sketch, s, view, rng, SUPPORT_DRAWS, defaults.FALSE_ALARM)


def _halves(
    law: Sketch, view: SketchContext, s: int, seed: Any, samples: int
) -> list[Iterable[Array]]:
    """Return two independent sets of draws, each in stacks."""
    rng = default_rng(seed)
    return [batches(law, s, rng, [view] * max(1, samples // 2)) for _ in range(2)]


@lru_cache(maxsize=9)
def _kept_halves(
    law: _ByIdentity, d: int, s: int, seed: int, samples: int
) -> list[Iterable[Array]]:
    """Return `_halves` as lists, which serve every H if the law ignores the problem."""
    return [list(half) for half in _halves(law.sketch, at_minimum(np.eye(d)), s, seed, samples)]


def _projectors(geometry: Geometry, view: SketchContext, law: Sketch, s: int) -> Projectors:
    """Return an empty sum of projectors, at the rounding of the type that the law draws in."""
    if needs_no_test(law):
        return Projectors(geometry)
    return Projectors(geometry, epsilon_of_draws(law, s, view))


def _without_sampling(
    geometry: Geometry, view: SketchContext, law: Sketch, s: int, limit: int
) -> tuple[Rho | None, Projectors | None]:
    """Return ρ to rounding, where a method for that exists; and the projectors, if it sums them."""
    if s == 1 and built_in_name(law) in ("gaussian", "orthonormal"):
        return _integral(geometry), None
    support = listed_support(law, s, view, limit)
    if support is None:
        return None, None
    sums, count = _projectors(geometry, view, law, s), 0
    try:
        for sketches, weights in in_stacks(support, limit):
            sums.add(sketches, weights)
            count += len(weights)
    except Endless:
        return None, None
    value = min(float(np.linalg.eigvalsh(sums.total)[0]), 1.0)
    lower, upper = sums.widened(value, value + sums.doubtful)
    if value <= geometry.floor:
        value, again = 0.0, listed_support(law, s, view, limit)
        if again and not geometry.may_be_curved and _is_blind(sums, in_stacks(again, limit)):
            return Rho(0.0, 0.0, 0.0, "enumerated", count), sums
    return _snapped(Rho(lower, value, upper, "enumerated", count, _doubt(sums))), sums


def _integral(geometry: Geometry) -> Rho:
    """Return ρ for one Gaussian column.

    Its limits use that ρ rises with H's least eigenvalue, and falls with the others.
    """
    roots = np.linalg.svd(geometry.units[:, None] * geometry.root, compute_uv=False)
    roots, error = roots / roots[0], (2 + math.sqrt(len(roots))) * EPSILON

    def value(shift: float) -> float:
        spectrum = np.r_[roots[:-1] - shift, roots[-1] + shift].clip(0) ** 2
        if spectrum[-1] > LEAST_CURVATURE:
            return gaussian_column_eigenvalue(spectrum, spectrum[-1])
        return 0.0

    if np.count_nonzero(geometry.H) == geometry.rank:  # a diagonal's roots have no such error
        error = 0.0
    stretch = geometry.stretch
    upper = value(error) or value(2 * math.sqrt(LEAST_CURVATURE))
    return _snapped(Rho(value(-error) / stretch, value(0), min(upper * stretch, 1), "integral"))


def _snapped(found: Rho) -> Rho:
    """Return the same ρ, with limits that coincide if they are within `EXACT`."""
    if found.upper - found.lower > EXACT * found.estimate:
        return found
    return replace(found, lower=found.estimate, upper=found.estimate)


def _doubt(sums: Projectors) -> str:
    return NEAR_DEPENDENT if sums.doubtful else ""


def _is_blind(sums: Projectors, listed: Iterator[tuple[Array, Array]]) -> bool:
    """Return whether the listed sketches miss a direction, in exact arithmetic.

    Random sums of all the columns span what those do.
    """
    rank, rng = sums.geometry.rank, default_rng(0)
    mixed = np.zeros((len(sums.geometry.H), rank), dtype=np.int64)
    for sketches, weights in listed:
        for S in sums.seen(sketches[weights > 0]):
            mixed = (mixed + S @ rng.integers(PRIME, size=(S.shape[1], rank))) % PRIME
    return bool(ranks(mixed[None])[0] < rank)


def _sampled(sums: Projectors, halves: list[Iterable[Array]], level: float) -> Rho:
    """Return limits on ρ from two independent sets of draws, equally large, each in stacks.

    For the true worst direction v, λ_min(M) ≤ vᵀMv, which is a mean of samples in [0, 1]. So its
    lower limit is one for ρ, whatever d is; v is unknown, so it cannot follow their variance. And
    ρ ≤ E[uᵀP̂u] for every u: choose u on one half, and measure it on the other. Last, tr P̂ ≤ s
    gives ρ ≤ s/rank H.
    """
    shares, doubts = [], []
    for sketches in halves[0]:
        sums.add(sketches)
    u = np.linalg.eigh(sums.total).eigenvectors[:, 0]
    for sketches in halves[1]:
        bases, in_doubt = sums.add(sketches)
        shares.append(((u @ bases) ** 2).sum(axis=1).clip(0, 1))
        doubts.append(in_doubt)
    measured, count, s = np.concatenate(shares), round(sums.weight), sketches.shape[2]
    least = float(np.linalg.eigvalsh(sums.total / count)[0])
    least = least if least > sums.geometry.floor else 0.0  # 0: some direction was never seen
    lower, upper = sums.widened(
        chernoff_limit(least, count, level / 2, side=0.0),
        greatest_mean(np.maximum(measured, np.concatenate(doubts)), level / 2),
    )
    upper = max(lower, min(upper, s / sums.geometry.rank))
    estimate = min(max(float(measured.mean()), least), upper) if least else 0.0
    return Rho(lower, estimate, upper, "sampled", count, _doubt(sums))
