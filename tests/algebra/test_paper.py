"""The paper's certificates have teeth, and the report claims no more than they show."""

from dataclasses import replace

import pytest

from theory_checks.algebra.decisions import decided
from theory_checks.algebra.instances import Instance
from theory_checks.algebra.statements import Statement
from theory_checks.claims import theory_claims
from theory_checks.claims.standing import PARTS, standing
from theory_checks.engine.claim import PROFILES
from theory_checks.engine.evidence import untested
from theory_checks.engine.results import Report
from theory_checks.engine.search import search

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


def test_every_statement_and_every_proof_has_its_standing():
    of_the_paper = {id.split(".")[0] for id in CLAIMS}
    others = {"beyond", "history", "minimize", "digits", "breast-cancer"}
    assert {part.statement for part in PARTS} == of_the_paper - others
    used = {id for part in PARTS for id in part.certificates(PROOFS)}
    assert set(PROOFS) - used == {"beyond.proved-monotone"}
    assert all(part.certificates(PROOFS) for part in PARTS if part.proofs)


def report_of(ids, unproved=()):
    results = [
        replace(untested(CLAIMS[id]), certificate=None if id in unproved else {"format": 1})
        for id in ids
    ]
    skipped = [id for id in CLAIMS if id not in ids]
    return Report("theory", 0, "ci", results, skipped=skipped)


def test_a_theorem_falls_with_a_lemma_that_it_rests_on():
    rows = standing(report_of(list(CLAIMS), unproved=["lemma-3.proved-decrease"]))
    fallen = {row["statement"] for row in rows if row["standing"] == "unproved"}
    assert fallen == {"lemma-3", "theorem-2", "theorem-3"}


def test_a_part_whose_certificates_were_not_all_run_is_not_called_proved():
    rows = standing(report_of([id for id in CLAIMS if id.startswith("theorem-2.")]))
    assert [row["standing"] for row in rows] == ["searched"]
