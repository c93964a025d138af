"""Logistic regression on real data, in float64. It judges `rsn_core`, and uses nothing of it."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

import rsn_core
from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks.oracles.optimum import damped_newton, solve_in_own_units

MAX_DIRECT_ORDER = 500  # of a matrix whose eigenvalues are worth computing in full
MAX_FORMED_ORDER = 500  # of a Hessian that is worth forming at each step
BLOCK_ENTRIES = 1 << 16  # which stay in the cache


class Logistic:
    """f(x) = mean log(1 + exp(−y·Xx)) + l2·‖x‖²/2, with l2 > 0.

    The search for its minimiser begins at `guess`, and ends after about so many products with H.
    """

    def __init__(
        self,
        X: DenseOrSparse,
        y: Array,
        l2: float,
        *,
        guess: Array | None = None,
        most_products: int = 30_000,
    ) -> None:
        self.X, self.y, self.l2 = X, y, l2
        self.samples: int = X.shape[0]
        self.dim: int = X.shape[1]
        self.core = rsn_core.GLM(X, y, "logistic", l2)
        self._guess = np.zeros(self.dim) if guess is None else guess
        self._products_left = most_products

    def value(self, x: Array) -> float:
        return float(np.logaddexp(0, -self.y * (self.X @ x)).mean() + self.l2 * (x @ x) / 2)

    def gradient(self, x: Array) -> Array:
        return dense(self.X.T @ (-self.y * self._wrong(x))) / self.samples + self.l2 * x

    def weights(self, x: Array) -> Array:
        """H = Xᵀ diag(weights) X + l2·I."""
        margins = self.X @ x
        return dense(expit(margins) * expit(-margins) / self.samples)

    def hessian(self, x: Array) -> Array:
        return dense((self.X.T * self.weights(x)) @ self.X) + self.l2 * np.eye(self.dim)

    def diagonal(self, x: Array) -> Array:
        return dense(self.weights(x) @ self._squares) + self.l2

    def square(self, x: Array, p: Array) -> float:
        """‖p‖²_H."""
        return float(self.weights(x) @ (self.X @ p) ** 2 + self.l2 * (p @ p))

    def change(self, x: Array, p: Array) -> float:
        """f(x + p) − f(x), accurate however short p is."""
        return self._change(x, self.y * (self.X @ x), p)

    def coordinate_changes(self, x: Array, steps: Array) -> Array:
        """f(x + stepsᵢeᵢ) − f(x) for every i, in one pass over the non-zeros."""
        margins, sums = self.y * (self.X @ x), np.zeros(self.dim)
        height = max(1, BLOCK_ENTRIES * self.samples // self.X.size)
        if sparse.issparse(self.X):
            height = max(height, self.samples // 8)  # each block costs a pass over d
        for start in range(0, self.samples, height):
            rows = slice(start, start + height)
            block, y = self.X[rows], self.y[rows]
            if sparse.issparse(block):
                entries = block.tocoo()
                shifts = y[entries.row] * entries.data * steps[entries.col]
                losses = _loss_change(margins[rows][entries.row], shifts)
                sums += np.bincount(entries.col, losses, minlength=self.dim)
            else:
                sums += _loss_change(margins[rows, None], y[:, None] * block * steps).sum(axis=0)
        return dense(sums / self.samples + self.l2 * steps * (x + steps / 2))

    @cached_property
    def largest_curvature(self) -> float:
        """λ_max of H(0), which bounds every other Hessian: σ²_max/4n + l2."""
        from scipy.sparse.linalg import ArpackNoConvergence, svds

        wide = self.X if self.samples <= self.dim else self.X.T
        if wide.shape[0] <= MAX_DIRECT_ORDER:
            top = np.linalg.eigvalsh(dense(wide @ wide.T))[-1]
        else:
            options = {"k": 1, "random_state": 1, "return_singular_vectors": False}
            try:
                top = svds(wide, maxiter=30, **options)[0] ** 2
            except ArpackNoConvergence:  # in a cluster: then it is low by 10⁻⁴ of itself at most
                top = svds(wide, tol=0.01, **options)[0] ** 2
        return float(top / (4 * self.samples) + self.l2)

    def least_rho(self, s: int) -> float:
        """A lower bound on ρ(x) for s coordinates, at every x.

        A block of H is at most its trace, and at most λ_max, times I. So G ⪰ (s/d)I over the
        lesser of those, while H ⪰ l2·I.
        """
        if s == self.dim:
            return 1.0
        largest_trace = self._largest_diagonals[-s:].sum()
        return float(s / self.dim * self.l2 / min(largest_trace, self.largest_curvature))

    @property
    def L_hat(self) -> float:
        """(27), at u = 0."""
        return self.largest_curvature / self.l2

    @property
    def mu_hat(self) -> float:
        return 1 / self.L_hat

    @cached_property
    def minimizer(self) -> Array:
        """A best effort. Only `minimum` vouches for it."""

        def is_done(x: Array, g: Array) -> bool:
            # The gap is at most ‖g‖²/2λ. Aim at a share of f, and of the way down from f(0).
            # Exact Newton steps double the digits, so there a smaller share costs one step.
            share = 1e-18 if self.dim <= MAX_FORMED_ORDER else 1e-12
            goal = share * min(self.value(x), max(0.0, self.change(x, -x)))
            return bool(g @ g / (2 * self.l2) <= goal) or self._products_left <= 0

        start = self._guess if self.value(self._guess) <= math.log(2) else np.zeros(self.dim)
        return damped_newton(start, self.gradient, self._newton_direction, is_done)

    @cached_property
    def minimum(self) -> tuple[float, float]:
        """Limits on f*, by strong convexity."""
        value = self.value(self.minimizer)
        return max(0.0, value - self.excess), value

    @cached_property
    def excess(self) -> float:
        """A bound on f(minimizer) − f*."""
        return float(np.sum(self.gradient(self.minimizer) ** 2)) / (2 * self.l2)

    def gap(self, x: Array) -> float:
        """f(x) − f(minimizer), which stays accurate where it is far smaller than f."""
        return self._change(self.minimizer, self._least_margins, x - self.minimizer)

    def _change(self, x: Array, margins: Array, p: Array) -> float:
        losses = _loss_change(margins, self.y * (self.X @ p))
        return float(losses.mean() + self.l2 * p @ (x + p / 2))

    @cached_property
    def _largest_diagonals(self) -> Array:
        """Those of H(0), in rising order."""
        return np.sort(self.diagonal(np.zeros(self.dim)))

    @cached_property
    def _least_margins(self) -> Array:
        return dense(self.y * (self.X @ self.minimizer))

    @cached_property
    def _squares(self) -> DenseOrSparse:
        return self.X * self.X

    def _newton_direction(self, x: Array, g: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, cg

        self._products_left -= 8  # for the gradients and values of a step
        if self.dim <= MAX_FORMED_ORDER:
            self._products_left -= self.dim // 10
            return solve_in_own_units(self.hessian(x), g)
        weights, transposed = self.weights(x), self.X.T

        def times(v: Array) -> Array:
            self._products_left -= 1
            return dense(transposed @ (weights * (self.X @ v)) + self.l2 * v)

        H = LinearOperator((self.dim, self.dim), times, dtype=float)
        return dense(cg(H, -g, rtol=0.02, maxiter=min(500, max(self._products_left, 1)))[0])

    def _wrong(self, x: Array) -> Array:
        return dense(expit(-self.y * (self.X @ x)))


def _loss_change(margins: Array, shifts: Array) -> Array:
    changes = np.log1p(expit(-margins) * np.expm1(-np.clip(shifts, -1, 1)))
    far = np.abs(shifts) > 1  # there, plain subtraction loses nothing
    if far.any():
        before = np.broadcast_to(margins, shifts.shape)[far]
        changes[far] = np.logaddexp(0, -before - shifts[far]) - np.logaddexp(0, -before)
    return dense(changes)
