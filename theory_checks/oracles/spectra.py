"""ρ of (14) in floating point: by enumeration, by an integral, or as an interval from samples."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from rsn_core import Quadratic
from rsn_core.arrays import EPSILON, Array, dense, look_up
from rsn_core.sketches import SKETCHES, Sketch, SketchLaw, requests
from theory_checks.oracles.statistics import chernoff_limit

MAX_DIM = 2000  # E[P̂] is a dense matrix of this order
BATCH_ENTRIES = 1 << 18  # so memory does not grow with the number of samples
# A QR diagonal above this shows a draw's columns to be independent, far clear of any noise.
CLEARLY_INDEPENDENT = 1e-5


@dataclass(frozen=True)
class Rho:
    """ρ, between limits that coincide unless it was sampled.

    Attributes
    ----------
    lower, estimate, upper : float
    method : {"enumerated", "integral", "sampled"}
    samples : int
        Draws, or outcomes enumerated.
    """

    lower: float
    estimate: float
    upper: float
    method: str
    samples: int = field(default=0, repr=False)


class InvalidSketchError(ValueError):
    """A draw is not a finite real (d, s) matrix."""


class Geometry:
    """H = BBᵀ with B of full rank. In the basis of B, P̂ projects onto Range BᵀS.

    Rank is decided at diag H = 1, so that it does not depend on the features' scales.
    """

    def __init__(self, H: Array) -> None:
        self.units = np.sqrt(np.abs(np.diag(H)))
        inverse = np.divide(1, self.units, out=np.zeros(len(H)), where=self.units > 0)
        curvatures, axes = np.linalg.eigh(inverse[:, None] * H * inverse)
        noise = 8 * len(H) * EPSILON
        kept = curvatures > noise * curvatures[-1]
        if not kept.any():
            raise ValueError("ρ is undefined for H = 0")
        self.rank = int(kept.sum())
        self.floor = 2 * len(H) * EPSILON  # an eigenvalue of E[P̂] below it is rounding
        self.root = axes[:, kept] * np.sqrt(curvatures[kept])  # B, less the units
        # A computed null vector is off by ε·λ_max/λ⁺_min, which B then scales by √λ⁺_min.
        least = curvatures[kept][0] if self.rank < np.count_nonzero(self.units) else curvatures[-1]
        self._noise = noise * curvatures[-1] / math.sqrt(least)

    def projector_sum(self, sketches: Array, weights: Array | None = None) -> Array:
        """Σ weight·P̂ over a stack of sketches of shape (count, d, s)."""
        count, d, s = sketches.shape
        columns = _unit_length(np.ascontiguousarray(sketches.transpose(1, 0, 2)).reshape(d, -1))
        images = _unit_length(self.units[:, None] * columns).T @ self.root
        images = images.reshape(count, s, self.rank).swapaxes(1, 2)

        bases, triangles = np.linalg.qr(images)
        diagonals = np.abs(np.diagonal(triangles, axis1=1, axis2=2))
        doubtful = (diagonals <= max(CLEARLY_INDEPENDENT, self._noise)).any(axis=1)
        if doubtful.any():
            vectors, singular_values, _ = np.linalg.svd(images[doubtful], full_matrices=False)
            bases[doubtful] = vectors * (singular_values > self._noise * math.sqrt(d * s))[:, None]
        if weights is not None:
            bases *= np.sqrt(weights)[:, None, None]
        stacked: Array = bases.swapaxes(1, 2).reshape(-1, self.rank)
        return stacked.T @ stacked


def rho(
    H: ArrayLike,
    sketch: str | Sketch,
    s: int,
    *,
    rng: Generator | int | None = None,
    samples: int = 20_000,
    error_rate: float = 1e-6,
    max_support: int = 50_000,
) -> Rho:
    """The least eigenvalue of E[P̂] on Range H, which sets the rate of RSN.

    Parameters
    ----------
    H : (d, d) array
        Symmetric, semidefinite and not 0.
    sketch : str or callable of (d, s, rng)
        It may ask for `hessian` by keyword, and may list its law as `sketch.support(d, s)`.
    samples : int
        How many to draw where there is no exact method.
    error_rate : float
        The chance that a sampled interval misses ρ is at most this.
    max_support : int
        A finite law with more outcomes is sampled.

    Examples
    --------
    >>> round(rho(np.diag([1.0, 9.0]), "gaussian", 1).estimate, 12)
    0.25
    """
    if len(np.shape(H)) == 2 and np.shape(H)[0] > MAX_DIM:
        raise ValueError(f"H may have order {MAX_DIM} at most, but has {np.shape(H)[0]}")
    H = Quadratic(H).H
    law = look_up("sketch", sketch, SKETCHES) if isinstance(sketch, str) else sketch
    if set(requests(law)) - {"hessian"}:
        raise ValueError("ρ does not measure a sketch that uses the gradient or past directions")
    if not (isinstance(s, int | np.integer) and 1 <= s <= len(H)):
        raise ValueError(f"s must be a whole number from 1 to d = {len(H)}, but is {s!r}")
    if samples < 2 or not 0 < error_rate < 1:
        raise ValueError("need samples ≥ 2 and 0 < error_rate < 1")
    s = law.width(len(H), int(s)) if isinstance(law, SketchLaw) else int(s)
    generator, context = np.random.default_rng(rng), {"hessian": H} if requests(law) else {}
    halves = [batches(law, len(H), s, generator, samples // 2, context) for _ in range(2)]
    return known_rho(H, law, s, max_support) or sampled_rho(H, halves, error_rate)


def known_rho(H: Array, law: Sketch, s: int, max_support: int) -> Rho | None:
    """ρ to rounding, where a method for that exists."""
    if s == 1 and getattr(law, "name", "") in ("gaussian", "orthonormal"):
        geometry = Geometry(H)
        spectrum = np.linalg.svd(geometry.units[:, None] * geometry.root, compute_uv=False) ** 2
        value = gaussian_column_eigenvalue(spectrum, spectrum.min())
        return Rho(value, value, value, "integral")
    support = listed_support(law, len(H), s, max_support, {"hessian": H} if requests(law) else {})
    return None if support is None else _enumerated(Geometry(H), support, s)


def sampled_rho(H: Array, halves: Sequence[Iterable[Array]], error_rate: float) -> Rho:
    """Limits from two independent sets of draws, equally large, each given in stacks.

    For the true worst direction v, λ_min(M) ≤ vᵀMv, which is a mean of samples in [0, 1]. So its
    lower limit is one for ρ, whatever d is. And ρ ≤ E[uᵀP̂u] for every u: choose u on one half,
    and measure it on the other. Last, tr P̂ ≤ s gives ρ ≤ s/rank H.
    """
    geometry = Geometry(H)
    sums, count = np.zeros((2, geometry.rank, geometry.rank)), 0
    for total, half in zip(sums, halves, strict=True):
        for stack in half:
            total += geometry.projector_sum(stack)
            count, s = count + len(stack), stack.shape[2]
    least = float(np.linalg.eigvalsh(sums.sum(axis=0) / count)[0])
    least = least if least > geometry.floor else 0.0  # 0: some direction was never seen
    lower = chernoff_limit(least, count, error_rate / 2, side=0.0)
    u = np.linalg.eigh(sums[0]).eigenvectors[:, 0]
    measured = float(u @ sums[1] @ u) / (count // 2)
    upper = chernoff_limit(measured, count // 2, error_rate / 2, side=1.0)
    upper = max(lower, min(upper, s / geometry.rank))
    estimate = min(max(measured, least), upper) if least else 0.0
    return Rho(lower, estimate, upper, "sampled", count)


def gaussian_column_eigenvalue(spectrum: Array, eigenvalue: float) -> float:
    """∫₀^∞ λ(1 + 2tλ)⁻¹ ∏ⱼ(1 + 2tλⱼ)^−½ dt: the eigenvalue of E[P̂] that belongs to λ.

    In log t the integrand is analytic in a strip and decays exponentially at both ends, so the
    trapezoidal rule is exact to rounding.
    """
    step = 0.2
    t = np.exp(np.arange(-40 - math.log(spectrum.sum() / eigenvalue), 80, step))
    damping = np.exp(-np.log1p(2 * np.outer(t, spectrum / eigenvalue)).sum(axis=1) / 2)
    return min(1.0, float(step * (t / (1 + 2 * t)) @ damping))


def listed_support(
    sketch: Sketch, d: int, s: int, limit: int, context: dict[str, Array]
) -> Iterator[tuple[Any, Any]] | None:
    """The outcomes of a finite law, unless its first few suggest that there are over `limit`."""
    lister = getattr(sketch, "support", None)
    if lister is None:
        return None
    outcomes = iter(lister(d, s, **context))
    first = list(islice(outcomes, 16))
    too_many = len(first) == 16 and sum(p for p, _ in first) * limit < 16
    return None if too_many and getattr(sketch, "name", "") != "finite" else chain(first, outcomes)


def batches(
    sketch: Sketch, d: int, s: int, rng: Generator, count: int, context: dict[str, Array]
) -> Iterator[Array]:
    """`count` checked draws, in stacks of bounded size."""
    size = max(1, BATCH_ENTRIES // (d * s))
    for start in range(0, count, size):
        stack = np.empty((min(size, count - start), d, s))
        for k in range(len(stack)):
            keywords = {name: value.copy() for name, value in context.items()}
            stack[k] = as_matrix(sketch(d, s, rng, **keywords), d, s)
        yield _finite(stack)


def as_matrix(S: Any, d: int, s: int) -> Array:
    """A draw as a dense array, or an error that says what is wrong with it."""
    if S is None:
        raise InvalidSketchError(f"it returned None at d = {d}, s = {s}")
    S = np.asarray(S.toarray() if hasattr(S, "toarray") else S)
    if S.shape != (d, s):
        raise InvalidSketchError(f"it returned shape {S.shape}, not (d, s) = {(d, s)}")
    if S.dtype.kind not in "biuf":
        raise InvalidSketchError(f"it returned entries of type {S.dtype}, not real numbers")
    return dense(S)


def _finite(stack: Array) -> Array:
    if not np.isfinite(stack).all():
        d, s = stack.shape[1:]
        raise InvalidSketchError(f"it returned NaN or infinity at d = {d}, s = {s}")
    return stack


def _unit_length(columns: Array) -> Array:
    """Each column with its largest entry at 1, which cannot overflow as squares would."""
    lengths = np.abs(columns).max(axis=0)
    return dense(columns / np.where(lengths > 0, lengths, 1.0))


def _enumerated(geometry: Geometry, support: Iterator[tuple[Any, Any]], s: int) -> Rho:
    d = len(geometry.units)
    mean, mass, count = np.zeros((geometry.rank, geometry.rank)), 0.0, 0
    while batch := list(islice(support, max(1, BATCH_ENTRIES // (d * s)))):
        weights = np.array([float(p) for p, _ in batch])
        stack = _finite(np.array([as_matrix(S, d, s) for _, S in batch]))
        if not weights.min() >= 0:
            raise InvalidSketchError(f"its support lists the probability {weights.min()}")
        mean += geometry.projector_sum(stack, weights)
        mass, count = mass + weights.sum(), count + len(batch)
    if not math.isclose(mass, 1):
        raise InvalidSketchError(f"the probabilities of its support sum to {mass:.9g}")
    value = min(float(np.linalg.eigvalsh(mean)[0]), 1.0)
    value = value if value > geometry.floor else 0.0
    return Rho(value, value, value, "enumerated", count)
