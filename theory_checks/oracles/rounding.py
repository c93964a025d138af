"""The rounding model: how far an honest float64 result may lie from the exact one.

Every bound is of first order, and so in proportion to the ε of the arithmetic. It has three terms.
The gradient is computed with an error that the function's `sensitivity` gives. The linear system is
formed and solved with a relative error of ε. And x₊ is stored. The bounds differ only in how much a
way of solving amplifies these.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense
from theory_checks._support.rationals import Matrix, Rational, Vector, exact, floats
from theory_checks.oracles.exact import rank
from theory_checks.oracles.functions import Function, Quadratic
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.ranges import unit_columns

# The rounding of a gap, relative to the first gap or to f, at condition numbers under 10⁵.
GAP_NOISE = 1e-9


class Step(Protocol):
    """A step from x with the sketch S, in exact arithmetic; K is S(SᵀHS)†Sᵀ."""

    @property
    def f(self) -> Function: ...
    @property
    def x(self) -> Vector: ...
    @property
    def S(self) -> Matrix: ...
    @property
    def H(self) -> Matrix: ...
    @property
    def K(self) -> Matrix: ...
    @property
    def newton_decrement(self) -> Rational: ...


class StepError(NamedTuple):
    """How far each source of rounding may move the point x − Kg, in the H-seminorm."""

    from_gradient: float
    from_system: float
    from_storing: float

    def at(self, length: float = 1.0) -> float:
        """Return the bound on the whole error of the point x − length·Kg."""
        return float(length * (self.from_gradient + self.from_system) + self.from_storing)


def rounding(*sizes: int) -> float:
    """Bound the relative error of a few chained sums of these lengths, at 8 roundings a term."""
    return 8 * sum(sizes) * EPSILON


SHORT_SUMS = rounding(4, 4)  # for the exact cases, which have about 4 samples and 4 features


def seminorm(v: Vector, H: Matrix) -> float:
    """Return ‖v‖_H, rounded only at the end."""
    return math.sqrt(v @ H @ v)


def careful_step_error(step: Step, *, gram: bool = False) -> StepError:
    """Bound the step's error for a solver that scales to diag H = 1, as those of `rsn_core` do.

    In those units, let κ = tr K ≥ ‖K‖. Then
    - an error δg moves the step by ‖δg‖_K ≤ √κ‖δg‖;
    - an error δH, of norm at most dε, moves it by κ‖δH‖ of its length;
    - a basis of Range S is off by ε·cond S, which turns the subspace by √(κd) times that. A
      solver that forms the `gram` matrix SᵀHS from S itself pays κ·cond² S instead;
    - storing the result costs ε|xᵢ| in each coordinate.
    No step is longer than Newton's, so that length stands in for the step's.
    """
    d, s = step.S.shape
    units = np.sqrt(floats(step.H.diagonal()))
    curved = units > 0
    kappa = float(step.H.diagonal() @ step.K.diagonal())
    condition = _condition(units[:, None] * floats(step.S), rank(step.S[curved]))
    gradient_noise, hessian_noise = step.f.sensitivity(step.x)

    from_gradient = math.sqrt(kappa) * _norm(gradient_noise[curved] / units[curved])
    from_hessian = kappa * d * hessian_noise * (condition**2 if gram else 1)
    from_basis = math.sqrt(kappa * d) * condition
    from_system = (from_hessian + from_basis) * math.sqrt(step.newton_decrement)
    from_storing = units @ np.abs(floats(step.x))
    return StepError(*rounding(d, s) * np.array([from_gradient, from_system, from_storing]))


def plain_step_error(step: Step, ceiling: float, reach: float, condition: float) -> StepError:
    """Bound the step's error for a solver that does not rescale, as users' solvers may not.

    With ceiling ≥ ‖H‖ and reach = ‖S‖²‖(SᵀHS)†‖, an error δg costs √reach·‖δg‖, the system costs
    ε·condition of the Newton step's length, and storing x₊ costs ε·√ceiling·‖x‖.
    """
    gradient_noise, _ = step.f.sensitivity(step.x)
    from_gradient = math.sqrt(reach) * _norm(gradient_noise)
    from_system = condition * math.sqrt(step.newton_decrement)
    from_storing = math.sqrt(ceiling) * _norm(floats(step.x))
    return StepError(*SHORT_SUMS * np.array([from_gradient, from_system, from_storing]))


def measured_step_error(
    condition: float, decrement: float, value: float, g: Array, units: Array, x: Array
) -> StepError:
    """Bound the step's error on a problem of any size or kind, from f, g and `units` = √diag H.

    In those units, the terms that g sums are about as large as x and √f. Sums are long here, but
    their errors mostly cancel. Storing x₊ also turns the step's line, by as much as g is steep.
    """
    size = _norm(units * x)
    from_gradient = math.sqrt(condition) * (size + math.sqrt(abs(value)))
    from_system = condition * math.sqrt(decrement)
    turning = _norm(g * x) / math.sqrt(decrement) if decrement > 0 else 0.0
    return StepError(*SHORT_SUMS * np.array([from_gradient, from_system, size + turning]))


def float_step_error(H: Array, least: float, S: Array, x: Array, samples: int) -> float:
    """Bound the step's error in the Euclidean norm, from floats alone, for H ⪰ least·I.

    A solver that forms SᵀHS pays cond H·cond² S, on data and steps of about unit size.
    """
    lengths = np.linalg.norm(S, axis=0)
    spectrum = np.linalg.svd(S[:, lengths > 0] / lengths[lengths > 0], compute_uv=False)
    smallest = spectrum[spectrum > rounding(1)].min(initial=1)
    condition = np.trace(H) / least * S.shape[1] / smallest**2
    return float(rounding(samples, len(x)) * condition * (1 + _norm(x)))


def newton_step_error(f: Function, x: Vector, H: Matrix, H_dagger: Matrix) -> Array:
    """Bound the error in each entry of x − H†g.

    Unlike a sketched step, Newton's is determined along Null H too, so the entries have a meaning.
    """
    g = f.gradient(x)
    n = H_dagger @ g
    gradient_noise, hessian_noise = f.sensitivity(x)
    from_gradient = float(H_dagger.trace()) * gradient_noise.sum()
    from_system = float(H.trace() * H_dagger.trace()) * hessian_noise * _norm(floats(n))
    if rank(H) < f.dim:
        # The reference solves at diag H = 1, and then removes the part in Null H. Both that
        # solution and the null vectors are stretched by the change back to the user's units.
        units = np.sqrt(floats(H.diagonal()[H.diagonal() > 0]))
        kappa = float(H.diagonal() @ H_dagger.diagonal())
        solution = math.sqrt(kappa * float(g @ n)) / units.min()
        from_system += kappa * hessian_noise * solution * units.max() / units.min()
    return dense(rounding(f.dim) * (from_gradient + from_system + np.abs(floats(x))))


def slope_errors(f: Function, iterates: Array) -> Iterator[float]:
    """Yield a bound on the error of gᵀp + L̂pᵀHp for each step p of a run.

    That quantity is 0 whatever S is, so no linear system enters. A solver may carry g along, with
    the rounding of its largest value gathering at each step.
    """
    farthest = np.abs(iterates).max(axis=0)
    if isinstance(f, Quadratic):  # whose sensitivity is in terms of x − x*
        farthest = farthest + 2 * np.abs(floats(f.minimizer))
    gradient_noise, _ = f.sensitivity(exact(farthest))
    core = f.core
    L_hat = core.L_hat if f.has_constants else 1.0
    for k, (x, after) in enumerate(pairwise(iterates), start=1):
        stored = SHORT_SUMS * (np.abs(x) + np.abs(after))
        reach = np.abs(after - x) + stored
        from_gradient = SHORT_SUMS * k * gradient_noise @ reach
        steepness = np.abs(core.gradient(x)) + 2 * L_hat * np.abs(core.hessian(x)) @ reach
        yield float(from_gradient + steepness @ stored)


def change_error(f: Logistic, x: Array, p: Array) -> float:
    """Bound the error of `f.change(x, p)`, by the sizes of its terms.

    Each of those is at most the change of a margin, or of the ridge.
    """
    terms = np.abs(f.X @ p).mean() + f.l2 * np.abs(p) @ np.abs(x + p)
    return rounding(f.samples, f.dim) * float(terms)


def _condition(S: Array, known_rank: int) -> float:
    """Return the condition number of S on its range, with its columns at one size."""
    if known_rank == 0:
        return 1.0
    singular_values = np.linalg.svd(unit_columns(S), compute_uv=False)
    return float(singular_values[0] / max(singular_values[known_rank - 1], EPSILON**2))


def _norm(v: Array) -> float:
    return float(np.linalg.norm(v))
