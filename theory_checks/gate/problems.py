"""The gate's cases: hard enough to expose a fault, and within reach of any honest solver."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core.arrays import EPSILON, Array
from theory_checks.case import Values
from theory_checks.oracles.exact import product, rank
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.rationals import floats, rational
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.matrices import full_rank, integer, one_of, small_integers
from theory_checks.strategies.problems import point

FAMILIES = ("quadratic", "logistic", "squared", "rational")
MAX_CONDITION = 1e8  # a cut-off of 10⁻¹² then keeps four orders of magnitude clear
MAX_MARGIN = 200  # exp(margin)² must not overflow in a plainly written solver
# numpy's pinv cuts at 10⁻¹⁵ of the largest singular value, and inverts any noise above that.
MAX_NOISE = 2 * EPSILON
SCALE_EXPONENT = 20  # f or its Hessian is scaled by up to 4^±20, which is 10^±12


@dataclass(frozen=True, eq=False)
class Trial(SketchedIterate, tag="trial"):
    """A step to ask of a solver, with what it takes to judge the answer."""

    @cached_property
    def hessian(self) -> Array:
        return floats(self.H)

    @cached_property
    def sketched_rank(self) -> int:
        return rank(product(self.S.T, self.H, self.S))

    @cached_property
    def ceiling(self) -> float:
        """‖H‖ at its largest, which is what a plainly computed Hessian is rounded against."""
        return float(self.f.hessian_bounds()[1].trace())

    @cached_property
    def reach(self) -> float:
        """‖S‖²‖(SᵀHS)†‖."""
        S = floats(self.S)
        if self.sketched_rank == 0:
            return 0.0
        least = np.linalg.eigvalsh(S.T @ self.hessian @ S)[-self.sketched_rank]
        return float(np.linalg.norm(S, 2) ** 2 / least) if least > 0 else np.inf

    @cached_property
    def condition(self) -> float:
        """‖H‖‖S‖²‖(SᵀHS)†‖, or cond H if that is more, since (8) goes through H†."""
        least = np.linalg.eigvalsh(self.hessian)[-rank(self.H)]
        return self.ceiling * max(self.reach, 1 / least) if least > 0 else np.inf

    @property
    def is_regular(self) -> bool:
        return bool(self.sketched_rank == self.S.shape[1])

    @cached_property
    def is_fair(self) -> bool:
        f, S, H = self.f, floats(self.S), self.hessian
        if isinstance(f, GLM) and f.loss == "logistic" and max(abs(f.X @ self.x)) > MAX_MARGIN:
            return False
        if self.condition > MAX_CONDITION:
            return False
        if self.sketched_rank == 0:  # then only exact zeros leave no noise to invert
            return not (np.abs(H) @ np.abs(S)).any()
        if self.is_regular:
            return True
        M = S.T @ H @ S
        spectra = (np.linalg.svd(M, compute_uv=False), np.sort(np.abs(np.linalg.eigvalsh(M)))[::-1])
        cancels = np.linalg.norm(np.abs(S.T) @ np.abs(H) @ np.abs(S), 2) > 4 * spectra[0][0]
        return not cancels and all(s[self.sketched_rank] <= MAX_NOISE * s[0] for s in spectra)


def family_of(f: Function) -> str:
    return f.loss if isinstance(f, GLM) else f.tag


def rescaled(f: Function, x: Array, exponent: int) -> tuple[Function, Array, float]:
    """The same problem with its Hessian 4^exponent times as large, and the factor on x."""
    c = rational(2) ** exponent
    if isinstance(f, Quadratic):
        return Quadratic(f.H * c**2, f.minimizer, f.L_hat, f.mu_hat), x, 1.0
    assert isinstance(f, GLM)
    if f.loss == "squared":
        return GLM(f.X * c, f.y * c, f.loss, f.l2 * c**2), x, 1.0
    # These losses have a scale of their own, so the unit of x changes instead of that of f.
    return GLM(f.X * c, f.y, f.loss, f.l2 * c**2), x / float(c), 1 / float(c)


def function(draw: DrawFn, families: tuple[str, ...], d: int, kind: str = "plain") -> Function:
    """`kind` is "plain", "singular", "stiff" (ill-conditioned) or "mild" (L̂ ≤ 3/2)."""
    family = one_of(draw, *families, *families[:1])
    if family == "quadratic":
        B = full_rank(draw, d, integer(draw, 1, d - 1) if kind == "singular" else d, bound=1)
        if kind == "stiff":
            B[:, -1] /= 2.0 ** integer(draw, 4, 12)
        H = B @ B.T + (np.eye(d) if d > 4 and kind in ("plain", "mild") else 0)
        L_hat = one_of(draw, 1, "3/2") if kind == "mild" else one_of(draw, 1, "3/2", 2, 8)
        minimizer = small_integers(draw, d, bound=1) * one_of(draw, 0, 1)
        return Quadratic(H, minimizer, L_hat, one_of(draw, 1, "1/2"))
    n = one_of(draw, integer(draw, 1, 4), integer(draw, 1, 16))
    X = small_integers(draw, n, d)
    X[0, 0] = X[0, 0] or 1
    y = small_integers(draw, n)
    if kind == "singular":
        X[:, -1] = X[:, 0] * one_of(draw, 0, 1)
    ridges = {
        "plain": (1, 0.25, 2**-5),
        "singular": (0,),
        "stiff": (2**-10, 2**-16, 2**-20),
        "mild": (np.ceil(2 * (X**2).sum() / n),),
    }
    labels = np.where(y >= 0, 1, -1) if family == "logistic" else y
    return GLM(X, labels, family, one_of(draw, *ridges[kind]))


def dimension(draw: DrawFn, least: int = 1) -> int:
    return integer(draw, least, one_of(draw, 3, 4, 6, 12))


def placed(draw: DrawFn, f: Function, distance: str) -> Array:
    """A point that is "ordinary", "far" from the optimum, or "near" it."""
    x = point(draw, f.dim)
    if distance == "far":
        return x * (4 if family_of(f) == "logistic" else 2.0 ** one_of(draw, 8, 20))
    if distance == "near":
        centre = floats(f.minimizer)
        return centre + x * 2.0 ** -one_of(draw, 12, 20, 26 if centre.any() else 50)
    return x


@st.composite
def trials(
    draw: DrawFn,
    families: tuple[str, ...],
    *,
    kinds: tuple[str, ...] = ("plain", "mild"),
    distances: tuple[str, ...] = ("ordinary",),
    scaled: bool = False,
    dependent: bool = False,
    narrow: bool = False,
) -> Trial:
    kind = one_of(draw, *kinds)
    d = dimension(draw, least=2 if dependent or narrow or kind in ("singular", "stiff") else 1)
    f = function(draw, families, d, kind)
    x = placed(draw, f, one_of(draw, *distances))
    most = d - 1 if narrow else d
    some = integer(draw, 2 if dependent else 1, most)
    s = one_of(draw, some, some, most)
    S = np.roll(np.eye(d, s), integer(draw, 0, d - 1), axis=0)
    if one_of(draw, False, True, True):
        S = S * one_of(draw, 1, 3) + small_integers(draw, d, s, bound=1) * (1 - S)
        while np.linalg.matrix_rank(S) < s:  # dependent columns have a claim of their own
            S += np.eye(d, s)
    if kind == "stiff" and one_of(draw, False, True):
        S[:, -1] /= 2.0 ** integer(draw, 1, 11)
    if dependent:
        S[:, integer(draw, 1, s - 1)] = S[:, 0] * one_of(draw, 1, 0, -2)
        if s > 2 and one_of(draw, False, True):
            S[:, -1] = S[:, 0] + S[:, 1]
    if scaled:
        f, x, _ = rescaled(f, x, one_of(draw, 0, 0, -SCALE_EXPONENT, SCALE_EXPONENT, -10, 10))
    return Trial(f, x, S)


@st.composite
def changes_of_basis(draw: DrawFn, first: st.SearchStrategy[Trial]) -> Values:
    trial = draw(first)
    s = trial.S.shape[1]
    B = full_rank(draw, s, s, bound=1) * (2 + np.abs(small_integers(draw, s)))
    return Values(trial=trial, B=B * 2.0 ** one_of(draw, 0, 0, -20, 20))


@st.composite
def sequences(draw: DrawFn, families: tuple[str, ...]) -> Values:
    d, s = one_of(draw, (2, 1), (2, 2), (3, 1), (3, 2), (4, 3))
    f, other = (function(draw, families, d) for _ in range(2))
    trial = Trial(f, point(draw, d), full_rank(draw, d, s))
    return Values(trial=trial, x2=point(draw, d) + 1, S2=2 * full_rank(draw, d, s), f2=other)
