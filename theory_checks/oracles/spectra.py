"""The projector P̂ of (18) in floating point, and its mean for one Gaussian column."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks.oracles.ranges import Ranges, ranges, unit_columns
from theory_checks.oracles.ranks import fine_curvatures, ranks, residues

CACHED_ENTRIES = 1 << 16  # of a stack of sketches; a larger one is slower for each
EXACT_ORDER = 300  # up to which the exact rank of H takes under a tenth of a second


class Geometry:
    """H = BBᵀ with B of full rank. In the basis of B, P̂ projects onto Range BᵀS.

    Rank is decided at diag H = 1, so that it does not depend on the features' scales. The rule is
    not that of `rsn_core`, on purpose: an oracle must not share one with what it judges.
    """

    def __init__(self, H: Array, epsilon: float = EPSILON) -> None:
        """`epsilon` is that of the type in which H was held."""
        self.H, self.units = H, np.sqrt(np.abs(np.diag(H)))
        inverse = np.divide(1, self.units, out=np.zeros(len(H)), where=self.units > 0)
        curvatures, axes = np.linalg.eigh(inverse[:, None] * H * inverse)
        noise = max(8 * len(H) * EPSILON, 2 * math.sqrt(len(H)) * epsilon)
        # A negative eigenvalue shows how much rounding H has met on its way here.
        self._shown_noise = 10 * max(-curvatures[0], 0.0)
        kept = curvatures > max(noise * curvatures[-1], self._shown_noise)
        if not kept.any():
            raise ValueError("ρ is undefined for H = 0")
        self.rank = int(kept.sum())
        self.floor = 2 * len(H) * EPSILON  # an eigenvalue of E[P̂] below it is rounding
        self.root = axes[:, kept] * np.sqrt(curvatures[kept])  # B, less the units
        # A computed null vector is off by ε·λ_max/λ⁺_min, which B then scales by √λ⁺_min.
        least = curvatures[kept][0] if self.rank < np.count_nonzero(self.units) else curvatures[-1]
        self.noise = 8 * len(H) * EPSILON * curvatures[-1] / math.sqrt(least)  # of BᵀS
        # If H is off by a share of itself, G is so the other way, and ρ by the two together.
        error = (2 + math.sqrt(len(H))) * epsilon * curvatures[-1] + self._shown_noise / 10
        share = float(error / curvatures[kept][0])
        self.stretch = (1 + share) / (1 - share) if share < 1 else math.inf
        if self.rank < np.count_nonzero(self.units):
            self.noise = max(self.noise, error / math.sqrt(least))
        self._rounding = 4 * epsilon * curvatures[-1]
        self._null = axes[:, ~kept]

    @cached_property
    def may_be_curved(self) -> bool:
        """Whether H may curve along a direction that is taken to be flat.

        That is so if H, read exactly, is semidefinite and of a higher rank; or if such a curvature
        stands clear of the rounding. An H that is exactly indefinite has been rounded.
        """
        if self.rank == np.count_nonzero(self.units):
            return False
        powers = np.ldexp(1.0, np.frexp(self.units)[1])  # scaling by these is exact
        ratios = np.divide(powers, self.units, out=np.zeros(len(powers)), where=self.units > 0)
        found = fine_curvatures(self.H / np.outer(powers, powers), ratios[:, None] * self._null)
        # The null vectors' own error adds about the square of `noise`.
        unclear = 1e-20 * len(powers) + self.noise**2
        if found[0] < -unclear:
            return bool(found[-1] > max(self._rounding, self._shown_noise))
        if found[-1] > unclear:
            return True
        return len(powers) <= EXACT_ORDER and bool(ranks(residues(self.H)[None])[0] > self.rank)

    def whitened(self, error: Array) -> Array:
        """Bᵀe, whose squared length is twice the gap."""
        return dense(self.units * error @ self.root)

    def error_of(self, whitened: Array) -> Array:
        """An e with this Bᵀe."""
        scaled = self.root @ (whitened / (self.root**2).sum(axis=0))
        return dense(np.divide(scaled, self.units, out=0 * scaled, where=self.units > 0))

    def bases(self, sketches: Array) -> Array:
        """For a stack of sketches of shape (count, d, s), matrices Q with P̂ = QQᵀ."""
        return self.ranges(sketches).bases

    def ranges(self, sketches: Array, epsilon: float = EPSILON) -> Ranges:
        """Of BᵀS. `epsilon` is that of the type in which the sketches were held."""
        _, d, s = sketches.shape
        steepest = np.linalg.norm(self.root[:, -1])
        cut = max(self.noise, epsilon * steepest) * math.sqrt(d * s)
        distinct, places = _distinct(sketches)
        size = max(1, CACHED_ENTRIES // (d * s))
        starts = range(0, len(distinct), size)
        parts = [ranges(self._images(distinct[k : k + size]), cut) for k in starts]
        return Ranges(*(np.concatenate(field)[places] for field in zip(*parts, strict=True)))

    def projector_sum(self, sketches: Array) -> Array:
        """ΣP̂ over a stack of sketches."""
        stacked = self.bases(sketches).swapaxes(1, 2).reshape(-1, self.rank)
        return stacked.T @ stacked

    def _images(self, sketches: Array) -> Array:
        """BᵀS, with each column scaled."""
        count, d, s = sketches.shape
        columns = unit_columns(np.ascontiguousarray(sketches.transpose(1, 0, 2)).reshape(d, -1))
        columns *= self.units[:, None]
        images = unit_columns(columns).T @ self.root
        return dense(images.reshape(count, s, self.rank).swapaxes(1, 2))


def _distinct(sketches: Array) -> tuple[Array, Any]:
    """Where a finite law repeats itself, each matrix once; and the index that restores all."""
    rows = sketches.reshape(len(sketches), -1)
    with np.errstate(all="ignore"):
        marks = np.einsum("ij,j->i", rows, np.cos(np.arange(rows.shape[1]) ** 1.5))
    _, firsts, places = np.unique(marks, return_index=True, return_inverse=True)
    if 2 * len(firsts) <= len(rows) and np.array_equal(rows[firsts][places], rows):
        return sketches[firsts], places
    return sketches, slice(None)


def gaussian_column_eigenvalue(spectrum: Array, eigenvalue: float) -> float:
    """∫₀^∞ λ(1 + 2tλ)⁻¹ ∏ⱼ(1 + 2tλⱼ)^−½ dt: the eigenvalue of E[P̂] that belongs to λ.

    In log t the integrand is analytic in a strip and decays exponentially at both ends, so the
    trapezoidal rule is exact to rounding.
    """
    step = 0.2
    t = np.exp(np.arange(-40 - math.log(spectrum.sum() / eigenvalue), 80, step))
    damping = np.exp(-np.log1p(2 * np.outer(t, spectrum / eigenvalue)).sum(axis=1) / 2)
    return min(1.0, float(step * (t / (1 + 2 * t)) @ damping))


def isotropic_rho(law: str, H: Array, s: int) -> float | None:
    """ρ of a built-in law, where by its symmetries E[P̂] = ρI. Then ρ = E[rank SᵀHS]/rank H."""
    d, diagonal = len(H), H.diagonal()
    if law in ("gaussian", "orthonormal"):
        spectrum = np.linalg.eigvalsh(H) / diagonal.max()
        curved = spectrum[spectrum > 8 * d * EPSILON]
        if np.ptp(curved) < 1e-12 and len(curved) == Geometry(H).rank:
            return min(1.0, s / len(curved))
    if np.count_nonzero(H) > np.count_nonzero(diagonal):
        return None
    if law == "coordinate":
        return s / d
    if np.ptp(diagonal) > 0:
        return None
    if law == "fourier" or (law == "hadamard" and d.bit_count() == 1):
        return s / d
    # Columns of signs are dependent where one is empty, and at this height hardly ever otherwise.
    entries = {"countsketch": 1, "sparse-sign": min(s, 3), "rademacher": s}.get(law)
    if entries and (entries == 1 or d >= max(64, 4 * s)):
        return s / d * (1 - (1 - entries / s) ** d)
    return None
