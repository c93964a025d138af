"""A quadratic that is given by its Hessian, dense or sparse: as a sketch sees it, and for steps."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core import Quadratic
from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, checked, dense
from rsn_core._support.sketch_inputs import SketchContext, requests
from rsn_core._support.subspaces import Coordinates, Subspace
from rsn_core.line_search import Derivatives
from rsn_core.losses import LOSSES
from rsn_core.sketches import Sketch
from rsn_core.solver.iterates import Iterate, Restriction
from theory_checks.measures.size_limits import require_formable


def epsilon_of(values: Any) -> float:
    """The rounding of the type in which these are held, or else that of float64."""
    is_typed = isinstance(getattr(values, "dtype", None), np.dtype)  # as a LinearOperator is
    dtype = values.dtype if is_typed else np.asarray(values).dtype
    return max(float(np.finfo(dtype).eps), EPSILON) if dtype.kind == "f" else EPSILON


def epsilon_of_draws(sketch: Sketch, s: int, view: SketchContext) -> float:
    rng = np.random.default_rng(0)
    return epsilon_of(sketch(view.problem.dim, s, rng, **view.show(requests(sketch))))


def semidefinite(H: Any) -> Array:
    """H in float64, once it is seen to be symmetric and semidefinite at its own rounding."""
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
    """xᵀHx/2, which is also mean (Xx)²/2, so that a sketch which reads the data has some.

    H is trusted to be semidefinite.
    """

    l2, loss, L_hat, mu_hat = 0.0, LOSSES["squared"], 1.0, 1.0

    def __init__(self, H: DenseOrSparse) -> None:
        self.H = H
        self.dim = self.samples = H.shape[0]
        self.minimizer, self.y = np.zeros((2, self.dim))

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
    """The view for a sketch that does not follow the run."""
    return SketchContext(LeastSquares(H), [np.zeros(len(H))])


class QuadraticIterate(Iterate):
    """It keeps g = Hx up to date, so that a step costs only the sketched columns of H."""

    problem: LeastSquares

    def __init__(self, problem: LeastSquares, x: Array) -> None:
        super().__init__(problem, x)
        self._diagonal = problem.H.diagonal()

    def value(self) -> float:
        return float(self.x @ self.gradient()) / 2

    def refresh(self) -> None:
        self._gradient = None

    def restrict(self, subspace: Subspace) -> Restriction:
        H, g = self.problem.H, self.gradient()
        # Rows are quicker to gather than columns, and H is symmetric.
        StH = H[subspace.chosen] if isinstance(subspace, Coordinates) else subspace.apply(H).T
        hessian, gradient = dense(subspace.apply(StH)), subspace.apply(g)
        sizes = np.maximum(hessian.diagonal(), subspace.squares(self._diagonal))

        def line(coefficients: Array) -> Derivatives:
            change = coefficients @ StH
            step = np.zeros(len(g))
            subspace.add(step, coefficients)  # from SᵀHS, the curvature might cancel
            slope, curvature = float(g @ step), max(float(change @ step), 0.0)
            return lambda t: (slope + t * curvature if curvature else 0.0, curvature)

        def move(coefficients: Array) -> None:
            subspace.add(self.x, coefficients)
            self._gradient = g + coefficients @ StH

        return Restriction(gradient, hessian, sizes, np.empty(0), line, move)
