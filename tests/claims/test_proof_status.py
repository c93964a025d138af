"""Each statement says how far it is proved, and a report claims no more than its run showed."""

from dataclasses import replace

import pytest

from theory_checks.claims import THEORY, paper_statements, theory_claims
from theory_checks.engine.evidence import untested
from theory_checks.engine.results import Report

CLAIMS = {claim.id: claim for claim in theory_claims()}
CERTIFICATES = [id for id, claim in CLAIMS.items() if claim.evidence == "certificate"]
STATEMENTS = paper_statements()
NOT_IN_THE_PAPER = {"beyond", "history", "minimize", "digits", "breast-cancer"}


def test_every_statement_that_has_claims_is_declared():
    with_claims = {id.split(".")[0] for id in CLAIMS} - NOT_IN_THE_PAPER
    declared = {statement.id for statement in STATEMENTS if statement.parts}
    assert not with_claims - declared, (
        "begin the file of each with a PaperStatement that has a Part, as in lemma_3_descent.py"
    )
    assert not declared - with_claims, "no claim's id starts with that of this PaperStatement"


@pytest.mark.parametrize("statement", STATEMENTS, ids=lambda statement: statement.id)
def test_a_statement_has_a_proved_part_just_when_it_has_certificates(statement):
    has_certificates = any(id.startswith(f"{statement.id}.proved-") for id in CERTIFICATES)
    assert any(part.proved for part in statement.parts) == has_certificates, (
        "give proved=True to the Part that the statement's certificates cover, and to no other"
    )
    for prefix in (prefix for part in statement.parts for prefix in part.uses):
        assert any(id.startswith(prefix) for id in CERTIFICATES), f"no certificate is {prefix}…"


def test_the_ids_tell_the_certificates_from_the_other_claims():
    named_so = [id for id in CLAIMS if ".proved-" in id]
    assert named_so == CERTIFICATES, "make a certificate with `proved`, from shared/proving.py"


def report_of(ids, unproved=()):
    results = [
        replace(untested(CLAIMS[id]), certificate=None if id in unproved else {"format": 1})
        for id in ids
    ]
    skipped = [id for id in CLAIMS if id not in ids]
    return Report("theory", 0, "ci", results, skipped=skipped)


def test_a_theorem_falls_with_a_lemma_that_it_rests_on():
    rows = THEORY.standing(report_of(list(CLAIMS), unproved=["lemma-3.proved-decrease"]))
    fallen = {row["statement"] for row in rows if row["standing"] == "unproved"}
    assert fallen == {"lemma-3", "theorem-2", "theorem-3"}


def test_a_part_whose_certificates_were_not_all_run_is_not_called_proved():
    rows = THEORY.standing(report_of([id for id in CLAIMS if id.startswith("theorem-2.")]))
    assert [row["standing"] for row in rows] == ["searched"]
