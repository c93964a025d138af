"""The paper's letters, for any d and s."""

from collections.abc import Sequence

from theory_checks import algebra as a
from theory_checks.algebra.expressions import Comparison, Expression
from theory_checks.engine.claim import Claim

PATIENCE = 120  # seconds; a proof takes a tenth of one, and a busy machine must not leave it open

H, S = a.psd("H", "d"), a.matrix("S", "d", "s")
L, mu = a.positive("L̂"), a.positive("μ̂")
w, z, u = a.vector("w", "d"), a.vector("z", "d"), a.vector("u", "d")
f, f_next, f_least = a.real("f"), a.real("f₊"), a.real("f*")
Id, R = a.identity("d"), a.root(H)

g = H @ w  # Assumption 2 says that there is such a w
n = -a.pinv(H) @ g


def sketched_inverse(S: Expression = S, H: Expression = H) -> Expression:
    return S @ a.pinv(S.T @ H @ S) @ S.T


def norm(z: Expression, H: Expression = H) -> Expression:
    """‖z‖²_H."""
    return z.T @ H @ z


def model(z: Expression, c: Expression = L, g: Expression = g) -> Expression:
    """T(x + z, x) − f(x), with c in place of L̂."""
    return g.T @ z + c * norm(z) / 2


K = sketched_inverse()
step = -K @ g / L
P, P_hat = K @ H, R @ K @ R

M = S.T @ H @ S
# Null M ⊂ Null S just when the rows of S are combinations of those of M.
ASSUMPTION_3 = a.matrix("Y", "d", "s") @ M == S


def proved(id: str, says: str, goal: Comparison, given: Sequence[Comparison] = ()) -> Claim:
    statement, part = id.split(".")
    return a.claim(f"{statement}.proved-{part}", goal, given, says=says, timeout=PATIENCE)
