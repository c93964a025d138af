"""A user's own problem: their objective, or logistic regression on their data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import rsn_core
from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import Finding, InputError
from theory_checks.engine.suite import NOBODY, Owner
from theory_checks.gate.derivatives import disagreement
from theory_checks.gate.float_trials import FloatPoint, FloatTrial
from theory_checks.gate.menu import Own, Size
from theory_checks.gate.models import MAX_HESSIAN_DIM, Direct, Model
from theory_checks.gate.terms import Terms
from theory_checks.isolation import problems
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.subjects import named_data
from theory_checks.measures.size_limits import MAX_DENSE_ENTRIES, SizeLimitedGLM
from theory_checks.readers.reading import Reading

MAX_SKETCH_ENTRIES = 5_000_000  # each S is dense, and many are sent to the solver
MAX_WHOLE_DIM, MAX_SKETCH = 300, 100
KEPT_POINTS = (1, 3, 7)  # of the half steps down from x₀
FAR_ENOUGH = 1e-2  # of the first decrement, for a point to be kept


@dataclass(frozen=True)
class Posed:
    """The problem for the gate, and for the solver's process a function that builds it."""

    own: Own
    builder: UserFunction
    label: str
    notes: list[str]
    owner: Owner = NOBODY


@dataclass(frozen=True)
class Remote:
    """A user's objective, in a process of its own."""

    holder: UserFunction
    dim: int
    L_hat: float | None
    ridge: None = field(default=None, init=False)
    handed: None = field(default=None, init=False)

    def value(self, x: Array) -> float:
        return float(_asked(self.holder, problems.value, x))

    def gradient(self, x: Array) -> Array:
        return dense(_asked(self.holder, problems.gradient, x))

    def hessian(self, x: Array) -> Array:
        return dense(_asked(self.holder, problems.hessian, x))

    def diagonal(self, x: Array) -> Array:
        return dense(_asked(self.holder, problems.diagonal, x))

    def gram(self, x: Array, V: Array) -> Array:
        return dense(V.T @ _asked(self.holder, problems.times, x, V))


class _Failure(InputError):
    """A call to the problem has failed."""


def _asked(holder: UserFunction, driver: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return holder.call(driver, *arguments)
    except Finding as finding:
        raise _Failure(f"the problem {holder.label} fails: {finding}") from None


def from_function(holder: UserFunction, terms: Terms) -> Posed:
    """`holder` has been given the problem that it builds. Any fault in that is bad input."""
    x0, L_hat = _asked(holder, problems.facts)
    model = Remote(holder, len(x0), L_hat)
    start = FloatPoint(model, terms.precision.held(x0), terms.precision)

    def refusal(reason: object) -> InputError:
        return InputError(f"the problem {holder.label} cannot be posed: {reason}")

    if L_hat is None and not terms.line_search:
        raise refusal(
            "it has no L_hat, which Algorithm 1 needs; give it one, or pass --line-search"
        )
    first = start.g
    holder.reset(always=True)
    if not np.allclose(model.gradient(start.x), first, rtol=1e-4, atol=1e-6 * np.abs(first).max()):
        raise refusal("it is another problem each time that it is built; seed its data")
    try:
        error = disagreement(start, [start.x])
        points = _points(start)
        error = max(error, disagreement(start, points[1:][-1:]))
    except _Failure:
        raise
    except InputError as fault:
        raise refusal(fault) from None

    agreement = "The problem's value, gradient and Hessian agree"
    if error > terms.precision.tolerance:
        agreement += f", as far as its rounding lets differences show: to {error:.1g}"
    notes = [f"{agreement}."]
    needed = max(_descent(FloatPoint(model, x, terms.precision)).smoothness for x in points)
    if L_hat is not None and needed > L_hat:
        notes.append(f"Its L_hat of {L_hat:g} is too small: a step near x0 needs about {needed:g}.")
    return Posed(Own(model, points), holder, holder.label, notes)


def from_data(data: Any, l2: float, reading: Reading, terms: Terms, timeout: float) -> Posed:
    """`data` is a file's name, or X and y."""
    found, name, owner = named_data(data, reading)
    found = found.prepared()
    f = rsn_core.GLM(found.X, found.y, "logistic", l2)
    builder = UserFunction.of(partial(_regression, f.X, f.y, f.l2, f.L_hat), timeout)
    model = Direct(f, is_own=True)
    points = _points(FloatPoint(model, np.zeros(f.dim), terms.precision))
    shape = f"{f.samples:,} × {f.dim:,}, with λ = {f.l2:g} and L̂ = {f.L_hat:.6g}"
    notes = [f"Logistic regression on {shape}; {'; '.join(found.notes)}."]
    if f.samples * f.dim > MAX_DENSE_ENTRIES and hasattr(f.X, "nnz"):
        notes.append("At this size, problem.X is a scipy.sparse CSR array.")
    return Posed(Own(model, points), builder, name, notes, owner)


def _regression(X: DenseOrSparse, y: Array, l2: float, L_hat: float) -> SizeLimitedGLM:
    f = SizeLimitedGLM(X, y, "logistic", l2, "the solver", MAX_HESSIAN_DIM)
    vars(f)["L_hat"] = L_hat  # so that each process need not find it again
    return f


def own_sizes(model: Model) -> list[Size]:
    d = model.dim
    most = d if d <= MAX_WHOLE_DIM else max(1, min(MAX_SKETCH, MAX_SKETCH_ENTRIES // d))
    return [(d, s) for s in sorted({min(s, most) for s in (1, 4, min(20, (d + 1) // 2), most)})]


def _descent(at: FloatPoint) -> FloatTrial:
    """Along the gradient, at diag H = 1."""
    return FloatTrial(at, np.divide(at.g, at.units**2, where=at.units > 0, out=0 * at.g)[:, None])


def _points(start: FloatPoint) -> list[Array]:
    """x₀ and a few points of its level set, at which the Hessian differs and g is not yet small."""
    if start.remaining == 0:
        raise InputError("the gradient or the Hessian is 0 at x0, so there is no step to check")
    at, points = start, [start.x]
    for k in range(1, KEPT_POINTS[-1] + 1):
        move = _descent(at).direction / 2
        while not at.model.value(at.x + move) <= at.value and move.any():
            move /= 2
        at = FloatPoint(at.model, at.precision.held(at.x + move), at.precision)
        if at.remaining < FAR_ENOUGH * start.remaining:
            break
        if k in KEPT_POINTS:
            points.append(at.x)
    return points
