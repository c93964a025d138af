"""Logistic regression on real data: its certified optimum, and bounds on its constants."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

import rsn_core
from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks.oracles.float_glm import FloatGLM, damped_newton, scaled_newton_direction

MAX_DIRECT_ORDER = 500  # of a matrix whose eigenvalues are worth computing in full
MAX_FORMED_ORDER = 500  # of a Hessian that is worth forming at each step
MAX_CG_STEPS = 500  # for one Newton direction
BLOCK_ENTRIES = 1 << 16  # of X: a block of this size stays in the processor's cache


class Logistic(FloatGLM):
    """f(x) = mean log(1 + exp(−y·Xx)) + l2·‖x‖²/2, with l2 > 0.

    The search for its minimiser begins at `guess`, and may cost about `most_products` products
    with H. `core` is the same function as `rsn_core` computes it.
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
        super().__init__(X, y, "logistic", l2)
        self.core = rsn_core.GLM(X, y, "logistic", l2)
        self._guess = np.zeros(self.dim) if guess is None else guess
        self._products_left = most_products

    def square(self, x: Array, p: Array) -> float:
        """Return ‖p‖² in the norm of H(x)."""
        return float(self.gram(x, p))

    def coordinate_changes(self, x: Array, steps: Array) -> Array:
        """Return f(x + stepsᵢeᵢ) − f(x) for every i, in one pass over the non-zeros of X."""
        margins = self.X @ x
        sums = np.zeros(self.dim)
        block_rows = max(1, BLOCK_ENTRIES * self.samples // self.X.size)
        if sparse.issparse(self.X):
            block_rows = max(block_rows, self.samples // 8)  # each block costs a pass over d
        for start in range(0, self.samples, block_rows):
            rows = slice(start, start + block_rows)
            block, t, y = self.X[rows], margins[rows], self.y[rows]
            if sparse.issparse(block):
                entries = block.tocoo()
                shifts = entries.data * steps[entries.col]
                losses = self.loss.change(t[entries.row], y[entries.row], shifts)
                sums += np.bincount(entries.col, losses, minlength=self.dim)
            else:
                sums += self.loss.change(t[:, None], y[:, None], block * steps).sum(axis=0)
        return dense(sums / self.samples + self.l2 * steps * (x + steps / 2))

    @cached_property
    def largest_curvature(self) -> float:
        """λ_max of H(0), which is σ²_max/4n + l2, and bounds that of every other Hessian."""
        from scipy.sparse.linalg import ArpackNoConvergence, svds

        wide = self.X if self.samples <= self.dim else self.X.T
        if wide.shape[0] <= MAX_DIRECT_ORDER:
            top = np.linalg.eigvalsh(dense(wide @ wide.T))[-1]
        else:
            options = {"k": 1, "random_state": 1, "return_singular_vectors": False}
            try:
                top = svds(wide, maxiter=30, **options)[0] ** 2
            except ArpackNoConvergence:  # the top values cluster; this is low by 10⁻⁴ at most
                top = svds(wide, tol=0.01, **options)[0] ** 2
        return float(top / (4 * self.samples) + self.l2)

    def least_rho(self, s: int) -> float:
        """Return a lower bound on ρ(x) for a sketch of s coordinates, which holds at every x.

        A block of H is at most its trace, and at most λ_max, times I. So G ⪰ (s/d)I over the
        lesser of those, while H ⪰ l2·I.
        """
        if s == self.dim:
            return 1.0
        largest_trace = self._sorted_diagonal[-s:].sum()
        return float(s / self.dim * self.l2 / min(largest_trace, self.largest_curvature))

    @property
    def L_hat(self) -> float:
        """L̂ of (27), where u = 0."""
        return self.largest_curvature / self.l2

    @property
    def mu_hat(self) -> float:
        return 1 / self.L_hat

    @cached_property
    def minimizer(self) -> Array:
        """The best point that the search finds. `excess` bounds how far it is from optimal."""

        def is_done(x: Array, g: Array) -> bool:
            # The gap is at most ‖g‖²/2λ. Aim at a share of f, and of the way down from f(0).
            # Exact Newton steps double the digits, so there a smaller share costs one step.
            share = 1e-18 if self.dim <= MAX_FORMED_ORDER else 1e-12
            goal = share * min(self.value(x), max(0.0, self.change(x, -x)))
            return bool(g @ g / (2 * self.l2) <= goal) or self._products_left <= 0

        start = self._guess if self.value(self._guess) <= math.log(2) else np.zeros(self.dim)
        return damped_newton(self, start, self._newton_direction, is_done)

    @cached_property
    def minimum(self) -> tuple[float, float]:
        """A lower and an upper limit on f*."""
        value = self.value(self.minimizer)
        return max(0.0, value - self.excess), value

    @cached_property
    def excess(self) -> float:
        """An upper bound on f(minimizer) − f*, by strong convexity."""
        return float(np.sum(self.gradient(self.minimizer) ** 2)) / (2 * self.l2)

    def gap(self, x: Array) -> float:
        """Return f(x) − f(minimizer), which stays accurate where it is far smaller than f."""
        return self._change(self.minimizer, self._margins_at_minimizer, x - self.minimizer)

    @cached_property
    def _sorted_diagonal(self) -> Array:
        """The diagonal entries of H(0), in rising order."""
        return np.sort(self.diagonal(np.zeros(self.dim)))

    @cached_property
    def _margins_at_minimizer(self) -> Array:
        return dense(self.X @ self.minimizer)

    def _newton_direction(self, x: Array, g: Array) -> Array:
        """Return −H⁻¹g, by conjugate gradients if d is large, and charge its cost in products."""
        from scipy.sparse.linalg import LinearOperator, cg

        self._products_left -= 8  # for the gradients and values of a step
        if self.dim <= MAX_FORMED_ORDER:
            self._products_left -= self.dim // 10
            return scaled_newton_direction(self.hessian(x), g)
        hessian = self.hessian_operator(x)

        def times(v: Array) -> Array:
            self._products_left -= 1
            return hessian.times(v)

        H = LinearOperator((self.dim, self.dim), times, dtype=float)
        most_steps = min(MAX_CG_STEPS, max(self._products_left, 1))
        direction, _ = cg(H, -g, rtol=0.02, maxiter=most_steps)
        return dense(direction)
