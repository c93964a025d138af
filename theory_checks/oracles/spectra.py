"""The projector P̂ of (18) in floating point, and its mean where a formula gives that."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks.oracles.ranges import Ranges, ranges, ranks, residues, unit_columns

CACHED_ENTRIES = 1 << 16  # of a stack of sketches; a larger one is slower for each
MAX_EXACT_ORDER = 300  # up to which the exact rank of H takes under a tenth of a second
HEAD_BITS = 20  # two factors of so many bits, and a sum of 4,000 terms, fit a float's 53


class Geometry:
    """H = BBᵀ with B of full rank. In the basis of B, P̂ projects onto Range BᵀS.

    Rank is decided at diag H = 1, so that it does not depend on the features' scales. The rule is
    not that of `rsn_core`, on purpose: an oracle must not share one with what it judges.

    Attributes
    ----------
    units : (d,) array
        √diag H.
    root : (d, rank) array
        B, with each row divided by its unit.
    floor : float
        An eigenvalue of E[P̂] below this is rounding.
    noise : float
        The rounding error of BᵀS, for columns of unit size.
    stretch : float
        The factor by which the rounding of H itself may have moved ρ, either way.
    """

    def __init__(self, H: Array, epsilon: float = EPSILON) -> None:
        """Factor H, which was held in a type of precision `epsilon`."""
        d = len(H)
        self.H = H
        self.units = np.sqrt(np.abs(np.diag(H)))
        inverse = np.divide(1, self.units, out=np.zeros(d), where=self.units > 0)
        curvatures, axes = np.linalg.eigh(inverse[:, None] * H * inverse)
        largest = curvatures[-1]

        # A negative eigenvalue shows how much rounding H has met on its way here.
        self._shown_noise = 10 * max(-curvatures[0], 0.0)
        relative_noise = max(8 * d * EPSILON, 2 * math.sqrt(d) * epsilon)
        is_kept = curvatures > max(relative_noise * largest, self._shown_noise)
        if not is_kept.any():
            raise ValueError("ρ is undefined for H = 0")
        self.rank = int(is_kept.sum())
        self.root = axes[:, is_kept] * np.sqrt(curvatures[is_kept])
        self._null = axes[:, ~is_kept]
        self._rounding = 4 * epsilon * largest
        self.floor = 2 * d * EPSILON

        # If H is off by a share of itself, G is so the other way, and ρ by the two together.
        least = curvatures[is_kept][0]
        error = (2 + math.sqrt(d)) * epsilon * largest + self._shown_noise / 10
        share = float(error / least)
        self.stretch = (1 + share) / (1 - share) if share < 1 else math.inf

        eigh_error = 8 * d * EPSILON * largest
        if self._has_computed_null_vectors:
            # Such a vector is off by ε·λ_max/λ⁺_min, which B then scales by √λ⁺_min.
            self.noise = max(eigh_error, error) / math.sqrt(least)
        else:
            self.noise = eigh_error / math.sqrt(largest)

    @property
    def _has_computed_null_vectors(self) -> bool:
        """Whether H is taken to be flat along more than the coordinates where its diagonal is 0."""
        return bool(self.rank < np.count_nonzero(self.units))

    @cached_property
    def may_be_curved(self) -> bool:
        """Whether H may curve along a direction that is taken to be flat.

        That is so if H, read exactly, is semidefinite and of a higher rank; or if such a curvature
        stands clear of the rounding. An H that is exactly indefinite has been rounded.
        """
        if not self._has_computed_null_vectors:
            return False
        powers = np.ldexp(1.0, np.frexp(self.units)[1])  # scaling by these is exact
        ratios = np.divide(powers, self.units, out=np.zeros(len(powers)), where=self.units > 0)
        scaled_H = self.H / np.outer(powers, powers)
        curvatures = _fine_curvatures(scaled_H, ratios[:, None] * self._null)
        # The null vectors' own error adds about the square of `noise`.
        unclear = 1e-20 * len(powers) + self.noise**2
        if curvatures[0] < -unclear:
            return bool(curvatures[-1] > max(self._rounding, self._shown_noise))
        if curvatures[-1] > unclear:
            return True
        if len(self.H) > MAX_EXACT_ORDER:
            return False
        (exact_rank,) = ranks(residues(self.H)[None])
        return bool(exact_rank > self.rank)

    def whitened(self, error: Array) -> Array:
        """Return Bᵀe for the error e = x − x*. Its squared length is twice the gap."""
        return dense(self.units * error @ self.root)

    def error_of(self, whitened: Array) -> Array:
        """Return an error e whose Bᵀe is `whitened`."""
        scaled = self.root @ (whitened / (self.root**2).sum(axis=0))
        return dense(np.divide(scaled, self.units, out=0 * scaled, where=self.units > 0))

    def bases(self, sketches: Array) -> Array:
        """Return a Q with P̂ = QQᵀ for each sketch of a stack of shape (count, d, s)."""
        return self.ranges(sketches).bases

    def ranges(self, sketches: Array, epsilon: float = EPSILON) -> Ranges:
        """Return Range BᵀS for each S of a stack that was held in a type of precision `epsilon`."""
        _, d, s = sketches.shape
        steepest = np.linalg.norm(self.root[:, -1])
        cut = max(self.noise, epsilon * steepest) * math.sqrt(d * s)
        distinct, places = _distinct(sketches)
        size = max(1, CACHED_ENTRIES // (d * s))
        starts = range(0, len(distinct), size)
        parts = [ranges(self._images(distinct[k : k + size]), cut) for k in starts]
        return Ranges(*(np.concatenate(field)[places] for field in zip(*parts, strict=True)))

    def projector_sum(self, sketches: Array) -> Array:
        """Return ΣP̂ over a stack of sketches."""
        stacked = self.bases(sketches).swapaxes(1, 2).reshape(-1, self.rank)
        return stacked.T @ stacked

    def _images(self, sketches: Array) -> Array:
        """Return BᵀS for each S of a stack, with each column of S brought to unit size."""
        count, d, s = sketches.shape
        columns = unit_columns(np.ascontiguousarray(sketches.transpose(1, 0, 2)).reshape(d, -1))
        columns *= self.units[:, None]
        images = unit_columns(columns).T @ self.root
        return dense(images.reshape(count, s, self.rank).swapaxes(1, 2))


def _fine_curvatures(H: Array, V: Array) -> Array:
    """Return the eigenvalues of VᵀHV to about 10⁻²⁰, where HV ≈ 0 and no entry is much over 1.

    The product of the leading bits of H and of V is exact, and the rest is a million times less.
    """
    H_head, V_head = _leading_bits(H), _leading_bits(V)
    HV = H_head @ V_head + (H_head @ (V - V_head) + (H - H_head) @ V)
    return dense(np.linalg.eigvalsh(V.T @ HV))


def _leading_bits(values: Array) -> Array:
    return dense(np.round(values * 2.0**HEAD_BITS) / 2.0**HEAD_BITS)


def _distinct(sketches: Array) -> tuple[Array, Any]:
    """Return the stack without repeats, and the index that restores it.

    Repeats are removed only where they are half of the stack, as under a small finite law.
    """
    rows = sketches.reshape(len(sketches), -1)
    irregular = np.cos(np.arange(rows.shape[1]) ** 1.5)
    with np.errstate(all="ignore"):
        fingerprints = np.einsum("ij,j->i", rows, irregular)
    _, firsts, places = np.unique(fingerprints, return_index=True, return_inverse=True)
    if 2 * len(firsts) <= len(rows) and np.array_equal(rows[firsts][places], rows):
        return sketches[firsts], places
    return sketches, slice(None)


def gaussian_column_eigenvalue(spectrum: Array, eigenvalue: float) -> float:
    """Return the eigenvalue of E[P̂] that belongs to an eigenvalue λ of H, for a Gaussian column.

    It is ∫₀^∞ λ(1 + 2tλ)⁻¹ ∏ⱼ(1 + 2tλⱼ)^−½ dt, where the λⱼ are the `spectrum` of H.
    In log t the integrand is analytic in a strip and decays exponentially at both ends, so the
    trapezoidal rule is exact to rounding.
    """
    step = 0.2
    t = np.exp(np.arange(-40 - math.log(spectrum.sum() / eigenvalue), 80, step))
    damping = np.exp(-np.log1p(2 * np.outer(t, spectrum / eigenvalue)).sum(axis=1) / 2)
    return min(1.0, float(step * (t / (1 + 2 * t)) @ damping))


def isotropic_rho(law: str, H: Array, s: int) -> float | None:
    """Return ρ of a built-in law if its symmetries make E[P̂] = ρI on this H, and otherwise None.

    Then ρ = E[rank SᵀHS]/rank H.
    """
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
