"""The small functions and laws that counterexamples are made of."""

from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import Quadratic, RidgeSum

PSI = "t^4/(1+t^2)"
I2 = [[1, 0], [0, 1]]
E1 = [[1], [0]]

ROUND = Quadratic(I2, [0, 0])
TROUGH = Quadratic([[1, 0], [0, 0]], [0, 0])
# x₁²/2 + x₂⁴/4 + x₂. At 0 its gradient is outside the range of its Hessian.
SLOPED_FLAT = RidgeSum(["t^2", "t^4", "t"], ["1/2", "1/4", 1], [[1, 0], [0, 1], [0, 1]])
FLAT_BOTTOM = RidgeSum([PSI], [1], [[1]])

FULL = Law([1], [[[1]]])
FIRST_ONLY = Law([1], [E1])
COORDINATES = Law(["1/2", "1/2"], [E1, [[0], [1]]])


def parabola(L_hat: int | str = 1, mu_hat: int | str = 1) -> Quadratic:
    """x²/2, declared with these constants."""
    return Quadratic([[1]], [0], L_hat, mu_hat)
