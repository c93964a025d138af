"""Two ways to prove a claim: a certificate for every size, or sympy for a formula in scalars.

Only a few claims need sympy, and it is slow to load, so each function imports it for itself.
"""

from collections.abc import Sequence
from typing import Any

from theory_checks import algebra as a
from theory_checks._support.rationals import Rational
from theory_checks.algebra.expressions import Comparison
from theory_checks.engine.claim import Claim
from theory_checks.engine.relations import Relation, holds

PROOF_SECONDS = 120  # a proof takes a tenth of one, and a busy machine must not leave it open


def proved(id: str, says: str, goal: Comparison, given: Sequence[Comparison] = ()) -> Claim:
    """Return a claim that holds only if a certificate shows that `given` implies `goal`.

    Its id gains a word, by which `proof_status` knows it: lemma-3.descent becomes
    lemma-3.proved-descent.
    """
    statement, name = id.split(".")
    return a.claim(f"{statement}.proved-{name}", goal, given, says=says, timeout=PROOF_SECONDS)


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
