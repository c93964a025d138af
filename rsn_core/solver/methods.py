"""A method is a direction within Range S, and a rule for the length of the step along it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from rsn_core import reference
from rsn_core._support.arrays import EPSILON, UNDERFLOW, Array, dense, norm
from rsn_core._support.subspaces import cancels
from rsn_core.line_search import line_search
from rsn_core.problems import Problem
from rsn_core.solver.iterates import Restriction


@dataclass(frozen=True)
class Method:
    """The step x₊ = x + tSλ, where λ is the `direction` and t the `length`.

    Both are given f restricted to x + Range S, which has Sᵀg, SᵀHS and SᵀS.
    """

    direction: Callable[[Restriction], Array]
    length: Callable[[Problem, Restriction, Array], float]


@dataclass(frozen=True)
class Algorithm(Method):
    """One of the paper's methods, with what its theorems are checked against."""

    number: int

    def reference_step(self, problem: Problem, x: Array, S: Array) -> Array:
        """Return the same step, by the plain formulas of `reference`."""
        step = reference.step if self.number == 1 else reference.line_search_step
        return step(problem, x, S)

    def length_on_quadratic(self, problem: Problem) -> float:
        """Return the length that each step has, where f is a quadratic with the problem's L̂."""
        return 1 / problem.L_hat if self.number == 1 else 1.0


def newton_direction(restriction: Restriction) -> Array:
    """Return −(SᵀHS)†Sᵀg, up to the null space, unless rounding has put most of Sᵀg there."""
    M, b = restriction.hessian, restriction.gradient
    solution = _solve(M, b, restriction.sizes)
    if restriction.stiffened and not norm(M @ solution - b) <= norm(b) / 2:
        M = restriction.stiffened()
        solution = _solve(M, b, np.maximum(restriction.sizes, M.diagonal()))
    return -solution


def _solve(M: Array, b: Array, sizes: Array) -> Array:
    """Return a solution of Mλ = b for semidefinite M, with rank judged by the columns' sizes.

    The rule is not the reference's, on purpose: the suite holds one to the other.
    """
    empty = sizes <= 0
    units: Array = ~empty / np.sqrt(sizes + empty)
    scaled, b = units[:, None] * M * units, units * b
    scaled.flat[:: len(b) + 1] += empty  # such a column then gives λ = 0
    noise = 8 * len(b) * EPSILON
    factor = _cholesky(scaled)
    if factor.diagonal().min() ** 2 > noise:
        solution = dense(blas.dtrsv(factor.T, blas.dtrsv(factor.T, b, trans=1)))
        # Large pivots do not rule out a singular M. The curvature along the solution does.
        length = norm(solution)
        if length == 0 or b @ (solution / length) > noise * length:
            return units * solution
    curvatures, axes = np.linalg.eigh(scaled)
    curved = curvatures > noise * max(curvatures[-1], 1.0)
    return units * dense(axes[:, curved] @ (b @ axes[:, curved] / curvatures[curved]))


def _cholesky(M: Array) -> Array:
    """Return M's lower factor, or zeros if it has none.

    It is NumPy's, like the products. SciPy has BLAS threads of its own, and two sets that work in
    turns wait for each other's cores. Its routines for vectors wake none.
    """
    try:
        return dense(np.linalg.cholesky(M.T))
    except np.linalg.LinAlgError:
        return np.zeros_like(M)


def fixed_length(problem: Problem, restriction: Restriction, direction: Array) -> float:
    """Return 1/L̂."""
    if not problem.L_hat < math.inf:
        raise ValueError("L̂ is infinite, so Algorithm 1 cannot move: set l2 > 0 or line_search")
    return 1 / float(problem.L_hat)


def searched_length(problem: Problem, restriction: Restriction, direction: Array) -> float:
    """Return the length that minimises f along the direction, by Algorithm 3."""
    if abs(restriction.gradient @ direction) < UNDERFLOW:  # the line would seem to be straight
        return 1.0
    return line_search(restriction.line(direction))


def _fixed_newton_length(problem: Problem, restriction: Restriction, direction: Array) -> float:
    """Return 1/L̂, corrected for what rounding has done to the length of Newton's direction.

    Nearly dependent columns, as short steps give `history`, spoil that length. The direction's own
    line shows the right one, since there l(0) = −l′(0).
    """
    length = fixed_length(problem, restriction, direction)
    if not cancels(direction, restriction.hessian):
        return length
    slope, curvature = restriction.line(direction)(0.0)
    return min(max(-slope / curvature, 0.0), 2.0) * length if curvature > 0 else 0.0


ALGORITHM_1 = Algorithm(newton_direction, _fixed_newton_length, number=1)
ALGORITHM_2 = Algorithm(newton_direction, searched_length, number=2)
ALGORITHMS = (ALGORITHM_1, ALGORITHM_2)


def algorithm(line_search: bool) -> Algorithm:
    """Return the algorithm that `line_search=` is shorthand for."""
    return ALGORITHM_2 if line_search else ALGORITHM_1
