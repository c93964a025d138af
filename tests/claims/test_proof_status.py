"""Each statement says how far it is proved, and a report claims no more than its run showed."""

from dataclasses import replace

import pytest

from theory_checks import algebra as a
from theory_checks import check_claims, load
from theory_checks.algebra import objective, rules
from theory_checks.algebra.checker import Refused
from theory_checks.algebra.limits import Deadline
from theory_checks.claims import THEORY, paper_statements, theory_claims
from theory_checks.claims.shared import method
from theory_checks.engine.evidence import untested
from theory_checks.engine.results import Report

CLAIMS = {claim.id: claim for claim in theory_claims()}
CERTIFICATES = [id for id, claim in CLAIMS.items() if claim.evidence == "certificate"]
STATEMENTS = paper_statements()
RHO = "ρH(x)H(x)† ⪯ H(x)H(x)†E[H(x)^½S(SᵀH(x)S)†SᵀH(x)^½]H(x)H(x)† for all x in Q"
NOT_IN_THE_PAPER = {"beyond", "history", "minimize", "digits", "breast-cancer"}


def test_every_statement_that_has_claims_is_declared():
    with_claims = {id.split(".")[0] for id in CLAIMS} - NOT_IN_THE_PAPER
    declared = {statement.id for statement in STATEMENTS if statement.parts}
    assert not with_claims - declared, (
        "begin the file of each with a PaperStatement that has a Part, as in lemma_3_descent.py"
    )
    assert not declared - with_claims, "no claim's id starts with that of this PaperStatement"


def test_the_ids_tell_the_certificates_from_the_other_claims():
    named_so = [id for id in CLAIMS if ".proved-" in id]
    assert named_so == CERTIFICATES, "make a certificate with `proved` or `chained`"


@pytest.mark.parametrize("statement", STATEMENTS, ids=lambda statement: statement.id)
def test_a_part_is_proved_by_certificates_alone(statement):
    for part in (part for part in statement.parts if part.proofs):
        assert {claim.id for claim in statement.claims_of(part, CLAIMS)} <= set(CERTIFICATES)


@pytest.mark.parametrize(
    ("id", "hypotheses"),
    [
        ("lemma-1.proved-monotone", ["f(x) ≤ f(x₀)", "γL̂ ≤ 2"]),
        ("lemma-3.proved-monotone", ["f(x) ≤ f(x₀)"]),
        ("lemma-3.proved-level-set", []),
        ("theorem-2.proved-rate", [RHO, "ρ ≤ 1"]),
        ("theorem-3.proved-rate", [RHO, "(x − x*)ᵀH(x)(x − x*) ≤ R² for all x in Q"]),
    ],
)
def test_the_main_results_assume_nothing_of_the_next_point(id, hypotheses):
    assert CLAIMS[id].formula.lines()[1] == hypotheses


def standing_with(certificates):
    """The standing of Theorem 3, in a run in which only these certificates were found."""
    results = [
        replace(untested(claim), verdict="holds", certificate=certificates.get(id))
        for id, claim in CLAIMS.items()
    ]
    rows = THEORY.standing(Report("theory", 0, "ci", results))
    return [row["standing"] for row in rows if row["statement"] == "theorem-3"]


def test_a_certificate_of_something_else_proves_no_part():
    trivial = a.decide(a.identity("d") >= 0).certificate
    assert standing_with({}) == ["unproved"]
    assert standing_with(dict.fromkeys(CERTIFICATES, trivial)) == ["unproved"]


def test_an_id_alone_gives_no_standing():
    report = check_claims(a.claim("theorem-3.proved-anything", a.identity("d") >= 0))
    assert THEORY.standing(report) == []


def test_a_part_whose_certificates_were_not_all_run_has_no_standing(cli):
    assert cli("theory", "lemma-3.proved-step", "--json=r.json")[0] == 0
    assert load("r.json").standing == []


def test_the_standing_lists_the_rules_of_the_chain(cli):
    status, output = cli("theory", "theorem-3.proved-rate", "theorem-3.proved-sh", "--json=r.json")
    (row,) = load("r.json").standing
    assert (status, row["standing"], row["given"]) == (0, "proved", [])
    assert {"(3)", "Assumption 2", "convexity", "continuity", "induction"} <= set(row["rules"])
    assert "(4)" not in row["rules"]
    assert "by the rules: means" in output


def test_a_chain_that_assumes_more_than_its_claim_says_proves_nothing():
    circular = objective.in_Q(method.x_next)
    claim = method.chained("lemma-3.circular", "", circular, [], lambda: rules.assumed(circular))
    with pytest.raises(Refused, match="assumes more than it says"):
        next(claim.cases.args[2](Deadline(60)))
