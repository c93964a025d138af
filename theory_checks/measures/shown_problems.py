"""Problems as a user's sketch or solver is shown them: nothing of order d² beyond a stated size."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core import GLM, Quadratic
from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, checked, dense
from rsn_core._support.sketch_inputs import SketchContext, requests
from rsn_core.losses import LOSSES
from rsn_core.sketches import Sketch
from theory_checks._support.errors import InputError

MAX_FORMED_DIM = 5000  # of a Hessian that a sketch asks for in the lab: 200 MB, at every step
MAX_DENSE_ENTRIES = 25_000_000  # of X: 200 MB


def epsilon_of(values: Any) -> float:
    """Return the rounding of the type in which these are held, or else that of float64."""
    is_typed = isinstance(getattr(values, "dtype", None), np.dtype)  # as a LinearOperator is
    dtype = values.dtype if is_typed else np.asarray(values).dtype
    return max(float(np.finfo(dtype).eps), EPSILON) if dtype.kind == "f" else EPSILON


def epsilon_of_draws(sketch: Sketch, s: int, view: SketchContext) -> float:
    """Return the rounding of the type in which a sketch gives its draws."""
    rng = np.random.default_rng(0)
    return epsilon_of(sketch(view.problem.dim, s, rng, **view.show(requests(sketch))))


def semidefinite(H: Any) -> Array:
    """Return H in float64, if it is symmetric and semidefinite at its own type's rounding."""
    epsilon = epsilon_of(H)
    if epsilon == EPSILON:
        return Quadratic(H).H
    H = checked("H", H, (None, None))
    slack = 8 * len(H) * epsilon * np.abs(H).max()
    if H.shape == H.T.shape and np.abs(H - H.T).max() <= slack:
        H = (H + H.T) / 2
        if np.linalg.eigvalsh(H)[0] >= -slack:
            return dense(H)
    return Quadratic(H).H  # which says what is wrong


class LeastSquares(Quadratic):
    """A quadratic that is also mean (Xx − y)²/2, so that code which reads the data has some.

    H is trusted to be semidefinite.
    """

    l2, loss, L_hat, mu_hat = 0.0, LOSSES["squared"], 1.0, 1.0
    _is_plain = True

    def __init__(self, H: DenseOrSparse, minimizer: Array | None = None) -> None:
        self.H = H
        self.dim = self.samples = H.shape[0]
        self.minimizer = np.zeros(self.dim) if minimizer is None else minimizer

    @cached_property
    def y(self) -> Array:
        return self.X @ self.minimizer if self.minimizer.any() else np.zeros(self.dim)

    @cached_property
    def X(self) -> Array:
        """√d·H^½, which is what is left of any data with this Hessian, up to a rotation."""
        require_formable(self.dim, "matrix X")
        curvatures, axes = np.linalg.eigh(dense(self.H))
        curvatures[curvatures < 1e-15 * self.dim * curvatures[-1]] = 0
        X = axes * np.sqrt(self.dim * curvatures) @ axes.T
        return dense(X * (self.H.diagonal() > 0))

    def hessian(self, x: Array) -> Array:
        require_formable(self.dim)
        return dense(self.H) if sparse.issparse(self.H) else self.H.copy()


def at_minimum(H: Array) -> SketchContext:
    """Return what a sketch that does not follow the run is shown of the Hessian H."""
    return SketchContext(LeastSquares(H), [np.zeros(len(H))])


def require_formable(
    d: int, what: str = "Hessian", asker: str = "the sketch", limit: int = MAX_FORMED_DIM
) -> None:
    """Raise InputError if a d × d matrix is too large to form for the code that asks for it."""
    if d > limit:
        raise InputError(
            f"{asker} asks for the {d:,} × {d:,} {what}, which is not formed beyond d = {limit:,}"
        )


class SizeLimitedGLM(GLM):
    """A GLM whose X is dense if that fits, and whose Hessian is formed only up to order `limit`."""

    def __init__(
        self, X: DenseOrSparse, y: Array, loss: str, l2: float, asker: str, limit: int
    ) -> None:
        super().__init__(dense(X) if math.prod(X.shape) <= MAX_DENSE_ENTRIES else X, y, loss, l2)
        self._asker, self._limit = asker, limit

    def hessian(self, x: Array) -> Array:
        require_formable(self.dim, asker=self._asker, limit=self._limit)
        return super().hessian(x)


def as_shown(f: GLM) -> GLM:
    """Return the GLM as a sketch in the lab or in a race is shown it."""
    return SizeLimitedGLM(f.X, f.y, f.loss.name, f.l2, "the sketch", MAX_FORMED_DIM)
