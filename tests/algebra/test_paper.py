"""Each certificate of the paper is found, and a false neighbour of its statement is refuted."""

from dataclasses import replace

import pytest

from theory_checks.algebra.decisions import decided
from theory_checks.algebra.instances import Instance
from theory_checks.algebra.statements import Statement
from theory_checks.claims import theory_claims
from theory_checks.engine.search import search
from theory_checks.engine.settings import PROFILES

CLAIMS = {claim.id: claim for claim in theory_claims()}
PROOFS = [id for id, claim in CLAIMS.items() if claim.evidence == "certificate"]


def statement_of(id):
    return CLAIMS[id].cases.args[0]


@pytest.mark.parametrize("id", PROOFS)
def test_it_is_proved_and_tried_on_singular_matrices(id):
    result = search(CLAIMS[id], PROFILES["ci"], seed=0)
    assert (result.verdict, result.evidence) == ("holds", "certificate")
    statement = statement_of(id)
    witnesses = [Instance.read(statement, **w) for w in result.certificate["witnesses"]]
    assert any(witness.is_singular for witness in witnesses) or not statement.sizes


@pytest.mark.parametrize("id", PROOFS)
def test_a_false_neighbour_is_refuted(id):
    """An inequality is turned round. An equation has one side doubled, or loses its hypotheses."""
    statement = statement_of(id)
    relation, left, right = statement.goal
    if relation == "<=":
        neighbour = replace(statement, goal=["<=", right, left])
    elif statement.nodes[right][0] == "zero":
        neighbour = replace(statement, given=[])
    else:
        nodes = [*statement.nodes, ["+", right, right]]
        neighbour = Statement(nodes, ["==", left, len(nodes) - 1], statement.given)
    assert decided(neighbour, 300).verdict == "falsified"
