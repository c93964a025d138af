"""A `Model` is a problem of any size in floats. Only its `hessian` need form a d × d matrix."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from rsn_core import GLM
from rsn_core._support.arrays import Array, dense
from theory_checks._support.errors import Finding, InputError
from theory_checks.isolation import problems
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.measures.shown_problems import LeastSquares, require_formable
from theory_checks.oracles.float_glm import FloatGLM

MAX_HESSIAN_DIM = 10_000  # where H takes 800 MB


@dataclass(frozen=True)
class CoreModel:
    """A quadratic or a GLM of `rsn_core`, in this process."""

    f: Any = field(repr=False)
    is_sent: bool = True  # to the solver with each call

    @property
    def dim(self) -> int:
        return int(self.f.dim)

    @property
    def L_hat(self) -> float | None:
        return float(self.f.L_hat) if self.f.L_hat < math.inf else None

    @property
    def nominal_seconds(self) -> float:
        """About the time of forming H on one core, which bounds work in place of the clock."""
        entries = self.f.X.size if isinstance(self.f, GLM) else 0
        return float(5e-11 * entries * self.dim + 5e-9 * self.dim**2)

    @property
    def ridge(self) -> float | None:
        return float(self.f.l2) if isinstance(self.f, GLM) else None

    @property
    def for_solver(self) -> Any:
        """The problem that the solver is sent, or None if its own process builds it."""
        return self.f if self.is_sent else None

    @property
    def for_sketch(self) -> Any:
        """The problem, with an X, that a sketch is shown if it asks for `problem`."""
        if isinstance(self.f, GLM):
            return self.f
        return LeastSquares(self.f.H, self.f.minimizer)

    def value(self, x: Array) -> float:
        return float(self.f.value(x))

    def gradient(self, x: Array) -> Array:
        return dense(self.f.gradient(x))

    def hessian(self, x: Array) -> Array:
        require_formable(self.dim, limit=MAX_HESSIAN_DIM)
        return dense(self.f.hessian(x))

    def diagonal(self, x: Array) -> Array:
        """Return the diagonal of H(x)."""
        if isinstance(self.f, GLM):
            return FloatGLM.of(self.f).diagonal(x)
        return dense(self.f.H.diagonal())

    def gram(self, x: Array, V: Array) -> Array:
        """Return VᵀH(x)V."""
        if isinstance(self.f, GLM):
            return FloatGLM.of(self.f).gram(x, V)
        return dense(V.T @ self.f.H @ V)


@dataclass(frozen=True)
class IsolatedModel:
    """A user's objective, which stays in a process of its own."""

    holder: UserFunction
    dim: int
    L_hat: float | None

    ridge = None
    for_solver = None

    @property
    def nominal_seconds(self) -> float:
        return 5e-8 * self.dim**2  # as for a GLM with a thousand samples

    @property
    def for_sketch(self) -> Any:
        raise InputError("with --problem, the declared sketch cannot ask for `problem`")

    def value(self, x: Array) -> float:
        return float(ask_problem(self.holder, problems.value, x))

    def gradient(self, x: Array) -> Array:
        return dense(ask_problem(self.holder, problems.gradient, x))

    def hessian(self, x: Array) -> Array:
        return dense(ask_problem(self.holder, problems.hessian, x))

    def diagonal(self, x: Array) -> Array:
        return dense(ask_problem(self.holder, problems.diagonal, x))

    def gram(self, x: Array, V: Array) -> Array:
        return dense(V.T @ ask_problem(self.holder, problems.hessian_times, x, V))


Model: TypeAlias = CoreModel | IsolatedModel


class FailedCall(InputError):
    """A function of the user's problem has raised, hung or returned what cannot be used."""


def ask_problem(holder: UserFunction, driver: Callable[..., Any], *arguments: Any) -> Any:
    """Return what a driver of `isolation.problems` gives in the holder's process."""
    try:
        return holder.call(driver, *arguments)
    except Finding as finding:
        raise FailedCall(f"the problem {holder.label} fails: {finding}") from None
