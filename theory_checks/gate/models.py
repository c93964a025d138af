"""Problems of any size, in floats, as the gate needs them to judge a step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

import rsn_core
from rsn_core._support.arrays import Array, dense
from rsn_core._support.sketch_inputs import SketchContext
from theory_checks._support.errors import InputError
from theory_checks.measures.quadratics import LeastSquares
from theory_checks.measures.size_limits import require_formable

OWN = "own"  # in place of a family
MAX_HESSIAN_DIM = 10_000  # where it takes 800 MB


class Model(Protocol):
    """Nothing but `hessian` need form a d × d matrix."""

    @property
    def dim(self) -> int: ...
    @property
    def L_hat(self) -> float | None: ...
    @property
    def ridge(self) -> float | None: ...
    @property
    def handed(self) -> Any:
        """What the solver is sent; None if its own process builds the problem."""

    def value(self, x: Array) -> float: ...
    def gradient(self, x: Array) -> Array: ...
    def hessian(self, x: Array) -> Array: ...
    def diagonal(self, x: Array) -> Array: ...
    def gram(self, x: Array, V: Array) -> Array:
        """VᵀHV."""


@dataclass(frozen=True)
class Direct:
    """A quadratic or a GLM in this process."""

    f: Any = field(repr=False)
    is_own: bool = False

    @property
    def dim(self) -> int:
        return int(self.f.dim)

    @property
    def L_hat(self) -> float:
        return float(self.f.L_hat)

    @property
    def ridge(self) -> float | None:
        return getattr(self.f, "l2", None)

    @property
    def handed(self) -> Any:
        return None if self.is_own else self.f

    def value(self, x: Array) -> float:
        return float(self.f.value(x))

    def gradient(self, x: Array) -> Array:
        return dense(self.f.gradient(x))

    def hessian(self, x: Array) -> Array:
        require_formable(self.dim, limit=MAX_HESSIAN_DIM)
        return dense(self.f.hessian(x))

    def diagonal(self, x: Array) -> Array:
        if isinstance(self.f, rsn_core.Quadratic):
            return self.f.H.diagonal()
        X, weights = self.f.X, self._weights(x)
        squares = (
            weights @ (X * X) if sparse.issparse(X) else np.einsum("i,ij,ij->j", weights, X, X)
        )
        return dense(squares + self.f.l2)

    def gram(self, x: Array, V: Array) -> Array:
        if isinstance(self.f, rsn_core.Quadratic):
            return dense(V.T @ self.f.H @ V)
        XV = self.f.X @ V
        return dense(XV.T * self._weights(x) @ XV + self.f.l2 * V.T @ V)

    def _weights(self, x: Array) -> Array:
        return dense(self.f.loss.derivatives(self.f.X @ x, self.f.y)[1] / self.f.samples)


class _Snapshot(NamedTuple):
    """What a sketch asks for at one point. It is light to send to the sketch's process."""

    dim: int
    shown: dict[str, Array]

    def gradient(self, x: Array) -> Array:
        return self.shown["gradient"].copy()

    def hessian(self, x: Array) -> Array:
        return self.shown["hessian"].copy()


def view_of(
    model: Model, visited: Sequence[Array], requests: Sequence[str], iteration: int = 0
) -> SketchContext:
    """A law that keeps state is always shown the start of a run."""
    iteration = 0 if "state" in requests else iteration
    if "problem" in requests:
        if not isinstance(model, Direct):
            raise InputError("with --problem, the declared sketch cannot ask for `problem`")
        return SketchContext(with_data(model.f), list(visited), None, iteration)
    parts = {"gradient": model.gradient, "hessian": model.hessian}
    shown = {name: parts[name](visited[-1]) for name in requests if name in parts}
    snapshot: Any = _Snapshot(model.dim, shown)
    return SketchContext(snapshot, list(visited), None, iteration)


def with_data(f: Any) -> Any:
    """For a law that asks for the problem: a quadratic gets an X too."""
    if not isinstance(f, rsn_core.Quadratic):
        return f
    shown = LeastSquares(f.H)
    shown.minimizer = f.minimizer
    return shown


@lru_cache(maxsize=1)
def generated(family: str, samples: int, d: int) -> tuple[Direct, Array]:
    """A well-conditioned problem that float32 holds exactly, and a start with margins near 1."""
    rng = np.random.default_rng([samples, d])
    X = rng.integers(-3, 4, size=(samples, d)) / 2
    x0 = rng.choice([-2, -1, 1, 2], size=d) / 2 ** math.ceil(math.log2(2 * d) / 2)
    if family == "quadratic":
        H = X.T @ X / 2 ** round(math.log2(samples)) + np.eye(d) / 2
        return Direct(rsn_core.Quadratic(H, L_hat=1.5)), x0
    f = rsn_core.GLM(X, rng.choice([-1, 1], size=samples), family, l2=0.5)
    vars(f)["L_hat"] = f.L_hat  # so that it travels with the problem
    return Direct(f), x0
