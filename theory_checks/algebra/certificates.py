"""A certificate: a statement, its proof, and matrices that show its hypotheses can be met."""

from typing import Any

from theory_checks.algebra.checker import Refused, check, require
from theory_checks.algebra.instances import Instance
from theory_checks.algebra.statements import Statement

FORMAT = 1  # it fixes the checker's names for letters and scalars, and its numbers for facts


def certificate(statement: Statement, proof: Any, witnesses: list[Instance]) -> dict[str, Any]:
    """Return a certificate as plain JSON data."""
    return {
        "format": FORMAT,
        "reads": str(statement),
        "statement": statement.data,
        "proof": proof,
        "witnesses": [witness.data for witness in witnesses],
    }


def verify(found: Any) -> Statement:
    """Check a certificate, with no search, and return the statement that it proves.

    Raises
    ------
    ValueError
        If it is damaged, or proves nothing.
    """
    try:
        require(found["format"] == FORMAT, "its format needs a newer release of rsn-theory")
        statement = Statement.read(found["statement"])
        require(statement.data == found["statement"], "its statement is not as it was written")
        check(statement.data, found["proof"])
        witnesses = [Instance.read(statement, w["sizes"], w["values"]) for w in found["witnesses"]]
        for witness in witnesses:
            require(witness.meets_all(statement.given), "a witness misses a hypothesis")
            require(witness.meets(statement.goal), "a witness refutes the statement")
        require(not unwitnessed(statement, witnesses), "nothing shows that it is not vacuous")
    except Refused:
        raise
    except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
        raise Refused(f"it is damaged: {type(error).__name__}: {str(error)[:200]}") from None
    return statement


def unwitnessed(statement: Statement, witnesses: list[Instance]) -> list[str]:
    """Return the variables that are 0 in every witness, and so may be forced to 0 by hypotheses.

    A goal "v = 0" excuses v. With no witness the list is never empty, even if there is no variable.
    """
    if not witnesses:
        return [*statement.variables, "everything"]
    excused = _variable_said_to_be_zero(statement)
    names = [name for name in statement.variables if name != excused]
    return [name for name in names if not any(witness.values[name].any() for witness in witnesses)]


def _variable_said_to_be_zero(statement: Statement) -> str | None:
    """Return the name v if the goal is "v = 0" or "0 = v"."""
    relation, left, right = statement.goal
    sides = {node[0]: node for node in (statement.nodes[left], statement.nodes[right])}
    if relation == "==" and sides.keys() == {"variable", "zero"}:
        return str(sides["variable"][1])
    return None
