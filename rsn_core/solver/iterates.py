"""The solver's current point, and f restricted to x + Range S."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, DenseOrSparse, dense, norm
from rsn_core._support.subspaces import Coordinates, Subspace
from rsn_core.line_search import Derivatives
from rsn_core.problems import Objective, Problem, Quadratic
from rsn_core.solver.symmetry import require_symmetric, warn_unless_symmetric

# A kept gradient has the rounding of the last one that was computed from x, and knows nothing of
# the rounding of x. So it is computed again once it has fallen to the first of these fractions of
# that gradient, or to the second of Hx. Its relative error then stays under about 10⁻⁴.
MOST_FALL = 1e-4
NEAR_ROUNDING = 1e-12


@dataclass(frozen=True)
class Restriction:
    """λ ↦ f(x + Sλ): its derivatives at 0 and along a line, and the move to one of its points."""

    gradient: Array
    hessian: Array
    sizes: Array  # what each column's curvature is rounded against
    gram: Array
    line: Callable[[Array], Derivatives]
    move: Callable[[Array], None]
    # A stand-in for `hessian`, for where the way down has less curvature than rounding can show.
    stiffened: Callable[[], Array] | None = None


class Iterate:
    """A point of any problem."""

    def __init__(self, problem: Problem, x: Array) -> None:
        self.problem, self.x = problem, x
        self._gradient: Array | None = None

    def value(self) -> float:
        return self.problem.value(self.x.copy())

    def diagonal(self) -> Array | None:
        """Return the diagonal of H, or None if only products with H are known."""
        H = self._matrix()
        return None if H is None else np.ravel(H.diagonal())

    def length(self, v: Array) -> float:
        """Return ‖v‖_H, without the underflow of its square."""
        if not (size := norm(v)):
            return 0.0
        unit = v / size
        curvature = unit @ self._hessian_times(self.x.copy(), unit[:, None])[:, 0]
        return size * math.sqrt(max(float(curvature), 0.0))

    def gradient(self) -> Array:
        if self._gradient is None:
            self._gradient = self._full_gradient()
        return self._gradient

    def known_gradient(self) -> Array | None:
        """Return the full gradient, if this step pays for it anyway."""
        return self.gradient()

    def refresh(self) -> None:
        """Recompute from x whatever is kept up to date step by step."""

    def jump(self, x: Array) -> None:
        """Move to another point."""
        self.x, self._gradient = x, None

    def check_symmetry(self) -> None:
        """Raise ValueError if H is not symmetric, or warn if only its products are known."""
        if (H := self._matrix()) is not None:
            require_symmetric(H)
        else:
            warn_unless_symmetric(partial(self._hessian_times, self.x.copy()), len(self.x))

    def restrict(self, subspace: Subspace) -> Restriction:
        """Return f on x + Range S."""
        S = dense(subspace.matrix())
        HS = self._hessian_times(self.x.copy(), S)
        noise = 8 * len(S) * EPSILON * np.abs(S * HS).sum(axis=0)
        hessian = S.T @ HS
        curved = ~(np.diag(hessian) <= noise)  # other columns lie in Null H, up to rounding

        def line(coefficients: Array) -> Derivatives:
            direction = S @ coefficients
            start = direction @ self.gradient()

            def derivatives(t: float) -> tuple[float, float]:
                x = self.x.copy()
                subspace.add(x, t * coefficients)  # rounded as a move is, to stay as near a wall
                if t and not self._is_inside(x.copy()):
                    return math.inf, math.nan  # whatever the gradient's formula gives there
                slope = direction @ self.problem.gradient(x.copy()) if t else start
                product = self._hessian_times(x, direction[:, None])
                return float(slope), float(direction @ product[:, 0])

            return derivatives

        def move(coefficients: Array) -> None:
            subspace.add(self.x, coefficients)
            self._gradient = None

        hessian *= np.outer(curved, curved)
        sizes = _sizes(S, HS, hessian.diagonal())
        return Restriction(self.gradient() @ S, hessian, sizes, subspace.gram(), line, move)

    def _matrix(self) -> DenseOrSparse:
        """Return H, or None if only products with it are known."""
        f, x = self.problem, self.x.copy()
        H = f.hessian_as_given(x) if isinstance(f, Objective) else f.hessian(x)
        return H if hasattr(H, "diagonal") else None

    def _is_inside(self, x: Array) -> bool:
        return math.isfinite(self.problem.value(x))

    def _full_gradient(self) -> Array:
        return self.problem.gradient(self.x.copy())

    def _hessian_times(self, x: Array, S: Array) -> Array:
        if isinstance(self.problem, Objective):
            return self.problem.hessian_times(x, S)
        return self.problem.hessian(x) @ S


class QuadraticIterate(Iterate):
    """A point of a quadratic with its g, so that a step costs only the sketched rows of H."""

    problem: Quadratic

    def __init__(self, problem: Quadratic, x: Array) -> None:
        super().__init__(problem, x)
        self._diagonal = problem.H.diagonal().clip(min=0)
        self._least_kept = 0.0  # the ‖g‖ below which it is computed from x again

    def value(self) -> float:
        return float((self.x - self.problem.minimizer) @ self.gradient()) / 2

    def diagonal(self) -> Array:
        return dense(self._diagonal)

    def refresh(self) -> None:
        self._gradient = None

    def check_symmetry(self) -> None:
        """Do nothing: a `Quadratic` has checked its H."""

    def restrict(self, subspace: Subspace) -> Restriction:
        H, g = self.problem.H, self.gradient()
        # Rows are quicker to gather than columns, and H is symmetric.
        StH = H[subspace.chosen] if isinstance(subspace, Coordinates) else subspace.apply(H).T
        hessian = dense(subspace.apply(StH))
        terms = subspace.squares(self._diagonal) * len(g) / len(hessian)  # as in `_sizes`
        sizes = np.maximum(hessian.diagonal(), terms)

        def line(coefficients: Array) -> Derivatives:
            step = np.zeros(len(g))
            subspace.add(step, coefficients)  # from SᵀHS, the curvature might cancel
            slope = float(g @ step)
            curvature = max(float(coefficients @ StH @ step), 0.0)
            return lambda t: (slope + t * curvature if curvature else 0.0, curvature)

        def move(coefficients: Array) -> None:
            subspace.add(self.x, coefficients)
            kept = g + coefficients @ StH
            self._gradient = kept if norm(kept) > self._least_kept else None

        return Restriction(subspace.apply(g), hessian, sizes, subspace.gram(), line, move)

    def _full_gradient(self) -> Array:
        g = self.problem.gradient(self.x)
        self._least_kept = max(MOST_FALL * norm(g), NEAR_ROUNDING * norm(self._diagonal * self.x))
        return g

    def _hessian_times(self, x: Array, S: Array) -> Array:
        return dense(self.problem.H @ S)


def in_own_units(g: Array, curvatures: Array) -> float:
    """Return √(Σgᵢ²/Hᵢᵢ), a size of g that no units of x change.

    Newton steps along each axis would gain half its square.
    """
    with np.errstate(all="ignore"):
        return norm(np.where(g == 0, 0.0, g / np.sqrt(curvatures)))


def _sizes(S: Array, HS: Array, curvatures: Array) -> Array:
    """Return about (d/s)·ΣᵢHᵢᵢSᵢⱼ² for each column, or its curvature if that is more.

    Near Null H, a column's curvature is what is left when terms of this size cancel, and inverting
    its noise would throw x far away. Only products with H may be known, but Hᵢᵢ ≥ (Hv)ᵢ²/vᵀHv.
    """
    curved = curvatures > 0
    roots = (np.abs(HS[:, curved]) / np.sqrt(curvatures[curved])).max(axis=1, initial=0)
    terms = ((roots[:, None] * S) ** 2).sum(axis=0) * len(S) / len(curvatures)
    return np.where(curved, np.maximum(curvatures, terms), 0.0)
