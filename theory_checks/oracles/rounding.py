"""How far an honest float64 step may lie from the exact one."""

import math

import numpy as np

from rsn_core.arrays import EPSILON, Array
from theory_checks.oracles.exact import Matrix, Vector, floats, rank
from theory_checks.oracles.functions import Function


def rounding(*sizes: int) -> float:
    """The relative error of a few chained sums of these lengths: 8 roundings for each term."""
    return 8 * sum(sizes) * EPSILON


def seminorm(v: Vector, H: Matrix) -> float:
    """‖v‖_H, rounded only at the end."""
    return math.sqrt(v @ H @ v)


def step_allowance(
    f: Function, x: Vector, H: Matrix, S: Matrix, K: Matrix, newton_length: float, gram: bool
) -> float:
    """A first-order bound on ‖computed − exact‖_H for the direction −Kg and the point x − Kg.

    Work in units in which diag H = 1, and let κ = tr K ≥ ‖K‖. Then
    - an error δg moves the step by ‖δg‖_K ≤ √κ‖δg‖;
    - an error δH, of norm at most dε, moves it by κ‖δH‖ of its length;
    - a basis of Range S is off by ε·cond S, which turns the subspace by √(κd) times that. A
      solver that forms the `gram` matrix SᵀHS from S itself pays κ·cond² S instead;
    - storing the result costs ε|xᵢ| in each coordinate.
    No step is longer than Newton's, so that length stands in for the step's.
    """
    d, s = S.shape
    units = np.sqrt(floats(H.diagonal()))
    curved = units > 0
    kappa = float(H.diagonal() @ K.diagonal())
    condition = _condition(units[:, None] * floats(S), rank(S[curved]))
    gradient_noise, hessian_noise = f.sensitivity(x)

    from_gradient = math.sqrt(kappa) * np.linalg.norm(gradient_noise[curved] / units[curved])
    from_hessian = kappa * d * hessian_noise * (condition**2 if gram else 1)
    from_basis = math.sqrt(kappa * d) * condition
    from_storing = units @ np.abs(floats(x))
    total = from_gradient + (from_hessian + from_basis) * newton_length + from_storing
    return float(rounding(d, s) * total)


def _condition(S: Array, known_rank: int) -> float:
    """Of S on its range, with its columns at unit length."""
    if known_rank == 0:
        return 1.0
    lengths = np.abs(S).max(axis=0)
    singular_values = np.linalg.svd(S[:, lengths > 0] / lengths[lengths > 0], compute_uv=False)
    return float(singular_values[0] / max(singular_values[known_rank - 1], EPSILON**2))
