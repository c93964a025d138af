"""The paper's letters for any d and s, and two ways to prove a claim: a certificate, or sympy.

Only a few claims need sympy, and it is slow to load, so each function imports it for itself.
"""

from collections.abc import Sequence
from typing import Any

from theory_checks import algebra as a
from theory_checks._support.rationals import Rational
from theory_checks.algebra.claims import ProvedClaim, claim_of
from theory_checks.algebra.expressions import Comparison, Expression
from theory_checks.algebra.outline import name_of
from theory_checks.algebra.statements import Statement
from theory_checks.engine.relations import Relation, holds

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


PROOF_SECONDS = 120  # a proof takes a tenth of one, and a busy machine must not leave it open
LABELS: dict[str, str] = {}  # the id of each such claim, by which a chain cites it as a link


def proved(id: str, says: str, goal: Comparison, given: Sequence[Comparison] = ()) -> ProvedClaim:
    """Return a claim that holds only if a certificate shows that `given` implies `goal`.

    It needs no planted fault, since a test refutes a false neighbour of each proved statement.
    """
    statement = Statement.of(goal, given)
    LABELS[name_of([*given, goal])] = proved_id(id)
    return claim_of(proved_id(id), statement, says, PROOF_SECONDS)


def proved_id(id: str) -> str:
    """Return the id with a word more, so that lemma-3.descent becomes lemma-3.proved-descent."""
    return id.replace(".", ".proved-", 1)


def vanishes(expression: Any, statement: str) -> Relation:
    """Check that a sympy expression is identically 0."""
    import sympy

    remainder = sympy.factor(expression)
    return holds(remainder == 0, statement, f"the difference is {remainder}")


def nonnegative(expression: Any, statement: str) -> Relation:
    """Check that a sympy expression is at least 0, by the signs of its factors and symbols."""
    import sympy

    factored = sympy.factor(expression)
    return holds(factored.is_nonnegative is True, statement, f"the sign of {factored} is open")


def to_sympy(number: Rational) -> Any:
    """Return an exact rational as sympy's."""
    import sympy

    return sympy.Rational(str(number))
