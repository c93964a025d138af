"""Each certificate of the paper is found, and a false neighbour of its statement is refuted."""

import re
from dataclasses import replace

import pytest

from theory_checks.algebra import counterexample_search
from theory_checks.algebra.counterexample_search import CounterexampleSearch
from theory_checks.algebra.instances import Instance
from theory_checks.algebra.limits import Deadline
from theory_checks.algebra.models import model_of
from theory_checks.algebra.statements import Statement
from theory_checks.claims import theory_claims
from theory_checks.engine.search import search
from theory_checks.engine.settings import PROFILES

CLAIMS = {claim.id: claim for claim in theory_claims()}
PROOFS = [id for id, claim in CLAIMS.items() if claim.evidence == "certificate"]


@pytest.mark.parametrize("id", PROOFS)
def test_it_is_proved_and_tried_on_singular_matrices(id):
    result = search(CLAIMS[id], PROFILES["ci"], seed=0)
    assert (result.verdict, result.evidence) == ("holds", "certificate")
    statement = CLAIMS[id].formula
    witnesses = [Instance.read(statement, **w) for w in result.certificate["witnesses"]]
    assert any(witness.is_singular for witness in witnesses) or not statement.sizes


@pytest.mark.parametrize("id", ["theorem-2.proved-rate", "theorem-3.proved-rate"])
def test_a_chain_reads_as_a_person_would_write_it(id):
    chain = search(CLAIMS[id], PROFILES["ci"], seed=0).chain
    rows = {row["number"]: row["says"] for row in chain}
    for row in chain:
        assert not re.search(r"\b[01]\(|\b0 \+ |\+ 1 \+ 1", row["says"])
        assert [rows[number] for number in row["from"]] != [row["says"]]


@pytest.mark.parametrize("id", PROOFS)
def test_a_false_neighbour_is_refuted(id, monkeypatch):
    """An inequality is turned round. An equation has one side doubled, or loses its hypotheses."""
    *given, goal = CLAIMS[id].formula.relations
    if goal.relation == "<=":
        goal = goal.right <= goal.left
    elif goal.right.operation == "zero":
        given = []
    else:
        goal = goal.left == goal.right + goal.right
    # A hypothesis on Q that depends on x is met at x₀ alone, which is enough for one step.
    monkeypatch.setattr(
        counterexample_search, "model_of", lambda *a: replace(model_of(*a), is_faithful=True)
    )
    neighbour = Statement.of_relations([*given, goal])
    assert CounterexampleSearch(neighbour, Deadline(300)).refutes(6000, 6000)
