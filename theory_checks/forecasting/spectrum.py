"""Estimate the modes of E[P̂] from products with H, and how a run's gap falls along them."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import brentq
from scipy.special import expit, logit

from rsn_core._support.arrays import EPSILON, Array, dense, norm
from theory_checks.measures.near_optimum import Curvature
from theory_checks.oracles.spectra import Geometry

# A mode's *speed* is its eigenvalue in E[P̂]: the mean share of its gap that a step removes.
LEAST_SPEED = 1e-15  # 1 − speed must differ from 1 in float64
BIN_WIDTH = 0.2  # in the logarithm of a speed's odds, so modes within about 20% count as one
# Laws of signs are no Gaussians: they can cancel what features share, and be 10⁵ times as quick.
MODELLED_LAWS = ("coordinate", "gaussian", "orthonormal", "identity")
RANK = 24  # of the part of H from which coordinates are weighted
MOST_ENTRIES = 1 << 23  # in a block of vectors: 64 MB


class Modes(NamedTuple):
    """Eigenvalues with how many there are of each, and others with the error's share in each."""

    values: Array
    counts: Array
    nodes: Array
    shares: Array
    # Rare draws remove the modes up to the first value at the second rate, and scatter nothing.
    cleared: tuple[float, float] = (0.0, 0.0)

    def projected(self, s: int) -> "Modes":
        """Return the modes of E[P̂] for s Gaussian columns, where these are the modes of H.

        An eigenvalue h becomes about γh/(1 + γh), with γ such that they sum to s. This follows
        Dereziński and Rebrova, "Sharp analysis of sketch-and-project methods" (2022).
        """
        logs = np.log(self.values)
        if s >= self.counts.sum() - 0.5:
            return self._replace(values=np.ones_like(logs), nodes=np.ones_like(self.nodes))
        limits = (-logs.max() - 50, -logs.min() + 50)
        shift = brentq(lambda shift: self.counts @ expit(logs + shift) - s, *limits)
        return self._replace(values=expit(logs + shift), nodes=expit(np.log(self.nodes) + shift))

    def first_share(self) -> float:
        """Return the mean share of the gap that the first step removes, from E[P̂]'s modes."""
        return float(self.shares @ self.nodes)

    def unscattered_gap(self, steps: int) -> float:
        """Return the gap of the mean error, a lower bound on the mean gap, from E[P̂]'s modes."""
        return float(self.shares @ (1 - self.nodes.clip(0, 1)) ** (2 * steps))

    def steps_until(self, left: Array) -> Array:
        """Return the steps until the mean gap is each fraction of the first, from E[P̂]'s modes.

        A mode with the eigenvalue p keeps (1 − p)² of its gap, and p(1 − p) of it is scattered.
        That much is exact. The model lets each mode receive in proportion to its own p(1 − p).
        """
        speeds, counts, shares = self._binned()
        scatter = speeds * (1 - speeds) * np.sqrt(counts)
        slowest, rate = self.cleared
        clearing = rate * (speeds <= slowest * (1 + BIN_WIDTH))
        loss = np.diag(np.maximum(speeds * (2 - speeds), clearing))
        loss -= np.outer(scatter, scatter) / (scatter @ np.sqrt(counts))
        losses, axes = np.linalg.eigh(loss)
        amounts = (np.sqrt(counts) @ axes) * (shares / np.sqrt(counts) @ axes)
        rates = np.log1p(-losses.clip(speeds.min(), 1 - LEAST_SPEED))
        steps = np.geomspace(1e-3, 1000 / speeds.min(), 600)
        gaps = np.minimum.accumulate(np.exp(np.outer(steps, rates)) @ amounts).clip(min=1e-300)
        return dense(np.interp(-np.log(left), -np.log(gaps), steps))

    def _binned(self) -> tuple[Array, Array, Array]:
        """Return the eigenvalues, counts and shares, with near eigenvalues taken together."""
        speeds = np.r_[self.values, self.nodes].clip(LEAST_SPEED, 1 - 1e-12)
        counts, shares = np.r_[self.counts, 0 * self.nodes], np.r_[0 * self.values, self.shares]
        _, bins = np.unique(np.round(logit(speeds) / BIN_WIDTH), return_inverse=True)
        weights = counts + shares + 1e-9
        odds = np.bincount(bins, weights * logit(speeds)) / np.bincount(bins, weights)
        counts, shares = (dense(np.bincount(bins, part)) for part in (counts, shares))
        return expit(odds), counts.clip(min=1e-3), shares


class Spectrum:
    """The modes of E[P̂] on one Hessian, for the `MODELLED_LAWS`."""

    def __init__(self, H: Curvature, lanczos_steps: int) -> None:
        self._H = H
        self._steps = min(max(lanczos_steps, 8), 150, H.dim, max(20, 4 * MOST_ENTRIES // H.dim))
        self._last_plain: tuple[Array, Modes] | None = None

    def modes(self, law: str, s: int, error: Array) -> Modes:
        """Return the modes of E[P̂] for this law and size, with the error's share in each."""
        d = self._H.dim
        if law != "coordinate" or s == d:
            if self._last_plain is None or self._last_plain[0] is not error:
                self._last_plain = (error, self._in_units(np.ones(d), error))
            return self._last_plain[1].projected(s)
        if s == 1:  # exactly, by Corollary 2
            return self._in_units(np.sqrt(d * self._diagonal), error)
        modes = self._in_units(self._coordinate_units(s), error).projected(s)
        if self._H.is_formed or self._H.repeats == 0:
            return modes
        # The slowest modes are the differences of repeated features. A draw of both removes one.
        repeated = modes.values[np.cumsum(modes.counts) <= 1.3 * self._H.repeats + 3]
        return modes._replace(cleared=(repeated.max(initial=0), s * (s - 1) / (d * (d - 1))))

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self._H.matrix)

    @cached_property
    def _diagonal(self) -> Array:
        return dense(np.maximum(self._H.diagonal, 1e-100 * self._H.diagonal.max()))

    def _in_units(self, units: Array, error: Array) -> Modes:
        """Return the modes of H/uuᵀ."""
        H = self._H
        if H.is_formed:  # by a factor's singular values, which keep the small ones of a graded H
            geometry = self._geometry
            factor = (geometry.units / units)[:, None] * geometry.root
            _, roots, axes = np.linalg.svd(factor, full_matrices=False)
            values = np.maximum(roots, EPSILON * roots[0]) ** 2
            shares = (axes @ geometry.whitened(error)) ** 2
            return Modes(values, np.ones(len(values)), values, shares / shares.sum())
        nodes, shares, _ = self._lanczos(units, units * error)
        values, weights, settled = self._lanczos(units, default_rng(0).choice([-1.0, 1.0], H.dim))
        # A lone eigenvalue has a random weight, but counts once.
        counts = np.where(settled & (H.dim * weights < 6), 1.0, H.dim * weights)
        least = max(H.least / units.max() ** 2, EPSILON * values.max())
        shares = shares * nodes.clip(min=0)
        return Modes(values.clip(min=least), counts, nodes.clip(min=least), shares / shares.sum())

    def _coordinate_units(self, s: int) -> Array:
        """Return the units in which s uniform coordinates act much as s Gaussian columns do.

        The surrogate is E[P̂] ≈ H^½(H + D)⁻¹H^½, which uses coordinate i with the chance
        1 − Dᵢ(H + D)⁻¹ᵢᵢ. Choose the diagonal D so that this is s/d for each i. It is found for a
        low-rank matrix plus a diagonal, so what features share, such as a mean, is not their scale.
        """
        V, rest = self._low_rank
        odds_against = (self._H.dim - s) / s
        D = np.full(self._H.dim, odds_against)
        for _ in range(10):
            scaled = V / (rest + D)
            inner = np.linalg.inv(np.eye(len(V)) + scaled @ V.T)
            leverages = np.einsum("ij,ij->j", inner @ scaled, V).clip(0, 1 - 1e-12)
            before, D = D, odds_against * (rest + leverages * D) / (1 - leverages)
            if np.abs(D / before - 1).max() < 0.1:
                break
        return dense(np.sqrt(D * self._diagonal))

    @cached_property
    def _low_rank(self) -> tuple[Array, Array]:
        """The rows V of Nyström's VᵀV ⪯ H at diag H = 1, and what they leave of the diagonal."""
        d, units = self._H.dim, np.sqrt(self._diagonal)[:, None]
        rank = min(RANK, max(4, min(self._steps, MOST_ENTRIES // 2 // d)), d)
        probes = default_rng(0).standard_normal((d, rank))
        basis = np.linalg.qr(self._H.times(probes / units) / units).Q
        images = self._H.times(basis / units) / units
        values, axes = np.linalg.eigh(basis.T @ images)
        kept = values > 1e-12 * values[-1]
        V = (axes[:, kept] / np.sqrt(values[kept])).T @ images.T
        return V, np.maximum(
            1 - (V * V).sum(axis=0), (self._H.least / self._diagonal).clip(min=1e-12)
        )

    def _lanczos(self, units: Array, start: Array) -> tuple[Array, Array, Any]:
        """Return Gauss's nodes and weights for the spectrum along `start`, and which settled."""
        basis = np.empty((self._steps, len(start)))
        diagonal, beside = [], []
        vector, length = start, norm(start)
        for k in range(self._steps):
            basis[k] = vector / length
            vector = self._H.times(basis[k] / units) / units
            diagonal.append(basis[k] @ vector)
            for earlier in (basis[max(0, k - 1) : k + 1], basis[: k + 1]):
                vector -= earlier @ vector @ earlier
            beside.append(length := norm(vector))
            if length <= 1e-14 * max(diagonal):
                break
        nodes, axes = eigh_tridiagonal(np.array(diagonal), np.array(beside[:-1]))
        return nodes, axes[0] ** 2, length * np.abs(axes[-1]) < 1e-4 * nodes
