"""Whether a GLM's small gradient still hides a way down.

Every Hessian is at most U = ℓXᵀX/n + λI. So a step along v gains (gᵀv)²/2vᵀUv or more, and the
best v gains gᵀU†g/2. No change of units alters these, nor the last any mixing of the features.
"""

import math
from functools import cached_property

import numpy as np

from rsn_core._support.arrays import Array, dense, norm
from rsn_core.glm import GLM, features_of
from rsn_core.solver.iterates import in_own_units

# As shares of f(0). On standardised features and the logistic loss, the first is a little less
# strict than ‖g‖ ≤ 10⁻⁶, so that it asks for more only in other units. The second is larger, so
# that it does not prolong runs on features that are merely correlated.
NEGLIGIBLE_GAIN = 1e-11
NEGLIGIBLE_JOINT_GAIN = 1e-6
ROUNDED_SUM = 1e-14  # of a sum over the samples
LEAST_ANGLE = 1e-11  # between features; at a smaller one, g's rounding would pass for a gain
# The best v takes nd·min(n, d) operations. It is sought within so many, and so many passes over X.
FREE_OPERATIONS = 3e7
FREE_PASSES = 100


class RemainingGain:
    """Lower bounds on f − f*, as shares of f(0): unlike f(x₀), that lets a warm start end."""

    def __init__(self, f: GLM, first_value: float) -> None:
        self._f, self._features = f, features_of(f)
        self._scale = f.loss.value(0 * f.y, f.y).mean() or first_value

    def is_negligible(self, g: Array, value: float) -> bool:
        """Return whether no direction tried gains much, where f has this gradient and value.

        Roots are compared, against underflow.
        """
        f, size = self._f, norm(g)
        along_axes = math.sqrt(NEGLIGIBLE_GAIN * self._scale)
        jointly = math.sqrt(NEGLIGIBLE_JOINT_GAIN * self._scale)
        if self._along_axes(g) > along_axes:
            return False
        if size <= math.sqrt(f.l2) * jointly or math.sqrt(value) <= jointly:  # U ⪰ λI, and f* ≥ 0
            return True
        if math.prod(f.X.shape) * min(f.X.shape) > FREE_OPERATIONS + FREE_PASSES * f.X.size:
            return True
        return norm(self._whitening @ g) <= jointly

    def _along_axes(self, g: Array) -> float:
        """Return √Σ(gᵀv)²/vᵀUv over the axes v.

        A feature far from 0, such as a date, is nearly parallel to a constant column, and hides
        the way down. So beside such a column the features are tried centred too.
        """
        f = self._f
        squares, means = self._features.squares / f.samples, self._features.means
        plain = in_own_units(g, f.loss.ell * squares + f.l2)
        with np.errstate(all="ignore"):
            constancy = np.nan_to_num(means**2 / squares)
            c = np.argmax(constancy)
            if constancy[c] < 1 - ROUNDED_SUM:
                return plain
            shifts = means / means[c]
            variances = np.maximum(squares - means**2, ROUNDED_SUM * squares)
            curvatures = f.loss.ell * variances + f.l2 * (1 + shifts**2)
            return max(plain, in_own_units(g - shifts * g[c], curvatures))

    @cached_property
    def _whitening(self) -> Array:
        """W with ‖Wg‖² about gᵀU†g. It comes from a root of U, since U loses small angles."""
        f = self._f
        X, rows = dense(f.X), np.eye(min(f.X.shape))
        if f.samples < f.dim:  # the losses change only in the span of the samples
            rows = np.linalg.svd(X, full_matrices=False).Vh
            X = X @ rows.T
        data = dense(np.linalg.qr(X, mode="r")) * math.sqrt(f.loss.ell / f.samples)
        root = np.vstack([data, math.sqrt(f.l2) * np.eye(len(rows))])
        # The size of the terms of each column, which may have cancelled in it.
        units = np.sqrt(rows**2 @ self._features.squares / f.samples + f.l2)
        units[units == 0] = 1
        _, angles, axes = np.linalg.svd(root / units, full_matrices=False)
        return dense(axes / np.where(angles > LEAST_ANGLE, angles, np.inf)[:, None] / units @ rows)
