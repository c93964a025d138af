"""The paper's letters as matrices of any size d and s, for the proofs by certificate."""

from theory_checks import algebra as a
from theory_checks.algebra.expressions import Expression

H = a.psd("H", "d")
R = a.root(H)
S = a.matrix("S", "d", "s")
Id = a.identity("d")
L = a.positive("L̂")
mu = a.positive("μ̂")

# The values of f at x, at x₊ and at x*. They are free numbers, which a hypothesis must tie.
f = a.real("f")
f_next = a.real("f₊")
f_least = a.real("f*")

z = a.vector("z", "d")
u = a.vector("u", "d")
w = a.vector("w", "d")
g = H @ w  # Assumption 2 says that there is such a w
any_g = a.vector("g", "d")  # a gradient without Assumption 2
n = -a.pinv(H) @ g  # Newton's direction


def sketched_inverse(S: Expression = S, H: Expression = H) -> Expression:
    """Return S(SᵀHS)†Sᵀ."""
    return S @ a.pinv(S.T @ H @ S) @ S.T


def norm(z: Expression, H: Expression = H) -> Expression:
    """Return ‖z‖²_H, the square of the seminorm."""
    return z.T @ H @ z


def model(z: Expression, c: Expression = L, g: Expression = g) -> Expression:
    """Return T(x + z, x) − f(x), with c in place of L̂."""
    return g.T @ z + c * norm(z) / 2


K = sketched_inverse()
step = -K @ g / L  # x₊ − x
P = K @ H  # (7)
P_hat = R @ K @ R  # (18)


M = S.T @ H @ S
# Null M ⊂ Null S just when the rows of S are combinations of those of M.
ASSUMPTION_3 = a.matrix("Y", "d", "s") @ M == S
