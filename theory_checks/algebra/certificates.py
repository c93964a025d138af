"""Write a certificate, and verify one with no search.

It has a statement, its proof, and matrices that show that its hypotheses can be met.
"""

from collections.abc import Iterable
from typing import Any

from theory_checks.algebra import chains, rules
from theory_checks.algebra.checker import Refused, check, require
from theory_checks.algebra.expressions import VARIABLES, parts
from theory_checks.algebra.instances import Instance, unwitnessed
from theory_checks.algebra.rules import Theorem
from theory_checks.algebra.statements import Statement

# The formats. The first fixes the checker's names for letters and scalars, and its numbers for
# facts. The second fixes the names of the rules too, and how they turn means into matrices.
ONE_PROOF, CHAIN = 1, 2

_DAMAGE = (TypeError, ValueError, LookupError, ArithmeticError, AttributeError, RecursionError)


def certificate_of(
    statement: Statement, proof: dict[str, Any] | Theorem, witnesses: Iterable[Instance]
) -> dict[str, Any]:
    """Return the certificate for a proof of the checker's, or for a theorem's chain."""
    return {
        "format": CHAIN if isinstance(proof, Theorem) else ONE_PROOF,
        "reads": str(statement),
        "statement": statement.data,
        "proof": chains.chain_data(proof) if isinstance(proof, Theorem) else proof,
        "witnesses": [witness.data for witness in witnesses],
    }


def verify(found: Any) -> Statement:
    """Check a certificate, with no search, and return the statement that it proves.

    Parameters
    ----------
    found : dict
        The `certificate` of a decision, or of a result in a JSON report.

    Raises
    ------
    ValueError
        If it is damaged, or proves nothing.
    """
    if not isinstance(found, dict):
        raise Refused(
            f"a certificate is a dict, such as a decision's .certificate; not {found!r:.40}"
        )
    return verified(found)[0]


def verified(found: Any) -> tuple[Statement, Theorem | None]:
    """Check a certificate, and return its statement and the end of its chain, if it has one."""
    try:
        is_known = found["format"] in (ONE_PROOF, CHAIN)
        require(is_known, "its format needs a newer release of rsn-theory")
        statement = Statement.read(found["statement"])
        require(statement.data == found["statement"], "its statement is not as it was written")
        require(found["reads"] == str(statement), "what it reads as is not its statement")
        theorem = None
        if found["format"] == ONE_PROOF:
            check(statement.data, found["proof"])
        else:
            theorem = chains.followed(found["proof"])
            rules.require_proof(theorem, statement.relations)
        witnesses = [Instance.read(statement, w["sizes"], w["values"]) for w in found["witnesses"]]
        for witness in witnesses:
            require(witness.meets_all(witness.statement.given), "a witness misses a hypothesis")
            require(witness.meets(witness.statement.goal), "a witness refutes the statement")
        require(not unwitnessed(statement, witnesses), "nothing shows that it is not vacuous")
    except Refused:
        raise
    except _DAMAGE as error:
        raise Refused(f"it is damaged: {type(error).__name__}: {str(error)[:200]}") from None
    return statement, theorem


def theorem_of(found: Any) -> Theorem:
    """Return what a certificate proves, as a link for a longer chain."""
    statement, theorem = verified(found)
    if theorem is not None:
        return theorem
    lemma = statement.relations
    values = {X.arguments[0]: X for X in parts(*lemma) if X.operation in VARIABLES}
    return rules.by_algebra(lemma, found["proof"], values, [*map(rules.assumed, lemma[:-1])])
