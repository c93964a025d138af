"""For each claim that should hold: something false that turns it red, at the default profile."""

import re
from dataclasses import replace

import pytest

from rsn_core import losses
from rsn_core.sketches import LAWS
from tests.claims import faults
from theory_checks.claims import real_data, theory_claims
from theory_checks.engine.backend import Enough
from theory_checks.engine.case import Values
from theory_checks.engine.evaluation import evaluate
from theory_checks.engine.evidence import Evidence
from theory_checks.engine.search import search
from theory_checks.engine.serialization import decode, encode
from theory_checks.engine.settings import PROFILES
from theory_checks.engine.suite import select
from theory_checks.oracles.laws import SAMPLERS
from theory_checks.oracles.losses import ORACLE_LOSSES

# The certificates run none of the code in which faults are planted; they have false neighbours.
CLAIMS = {c.id: c for c in theory_claims() if c.kind == "claim" and c.evidence != "certificate"}
# For each fault of faults.py, the claims that must catch it, by id or by the start of one.
PLANTED_FAULTS = {
    "K is 1% too large": """
        lemma-3.decrease lemma-3.without-assumption-3 lemma-3.attained lemma-4.projection
        lemma-5.subspace lemma-5.projection lemma-5.sketch-and-project lemma-5.least-norm
        lemma-5.without-assumption-3 lemma-6.range lemma-6.ceiling lemma-7.exactness
        theorem-2.expected-decrease theorem-2.one-step theorem-2.rate theorem-2.attained
        theorem-2.without-assumption-3 theorem-3.decrease theorem-3.recurrence
        corollary-1.update corollary-1.rate corollary-1.without-definite-bound
        corollary-1.identity corollary-1.whitening corollary-2.rho corollary-2.rate
        algorithm-2.derivatives history.one-step remark.invertible-sketch
    """,
    "K is halved": "corollary-1.rho",
    "ρ is a quarter too small": "beyond.floor",
    "ρ is 1% too small for blocks": "beyond.block-size",
    "ρ is 1% too large": """
        lemma-6.eigenvalue theorem-2.tree beyond.one-step-factor beyond.inexact
    """,
    "ρ is five times too large": "theorem-2.complexity proposition-1.complexity",
    "the pseudoinverse is 1% too large": """
        lemma-1.descent lemma-2.minimizer lemma-4.newton-step lemma-9.solutions lemma-9.minimum
        lemma-9.least-norm remark.coordinates
    """,
    "a GLM has L̂ = 1": """
        assumption-1.smooth assumption-1.convex theorem-2.gap proposition-1.hessian-ratio
    """,
    "real data has L̂ = 1": "digits.one-step",
    "the gap is doubled": "theorem-3.gap",
    "f is thrice as far above its tangent": """
        lemma-8.integral lemma-8.stability proposition-2.stable
    """,
    "g leaves the range of H": "assumption-2.range remark.scale",
    "Assumption 3 is negated": "assumption-3.null-space",
    "ranges differ that do not": "lemma-7.without-assumption-3 lemma-10.null-space",
    "null spaces lose a vector": "lemma-10.weakest-condition",
    "R² is a fifth too small": "theorem-3.rate",
    "R² is a quarter of itself": "theorem-3.newton",
    "the oracle's curvature is 1% off": "definition-4.proof",
    "an identity is off by 1": "lemma-8.best-constants proposition-1.proof",
    "an inequality is reversed": "theorem-3.proof",
    "the sketched Hessian is doubled": "remark.chain-rule",
    "the symbolic pseudoinverse is doubled": "lemma-4.proof",
    "a step is off by a millionth": "algorithm-1.large algorithm-2.quadratic minimize.iterates",
    "the reference never moves": """
        algorithm-2.decrease minimize.wide theorem-2.measured theorem-3.measured
    """,
    "the search returns 0": """
        algorithm-3.root algorithm-3.stops algorithm-3.cubic breast-cancer.descent
        digits.descent minimize.success
    """,
    "the search overshoots": "algorithm-3.descent algorithm-3.kinks",
    "the search raises": "algorithm-2.decrease",
    "the solver's step is a tenth short": """
        minimize.singular minimize.own-sketch minimize.length minimize.quadratic""",
    "the solver never moves": "minimize.storage",
    "the solver climbs": "breast-cancer.rate digits.rate",
    "σ_max is 1% too small": "proposition-1.constants minimize.sigma-max minimize.clustered",
    "L̂ is always 1.01": "proposition-1.degenerate",
    "ℓ is too small": "definition-4.losses",
    "u is too large": "definition-4.proof",
    "the gradient is off": "definition-4.derivatives definition-4.tails",
    "coordinates repeat themselves": """
        definition-1.distribution definition-1.support remark.second-moment
        theorem-2.measured-coordinate
    """,
    "a large Hessian is doubled": "definition-4.large",
    "coordinates have the weight 2": "definition-1.structure",
    "SᵀS is wrong": "definition-1.operators remark.sketched-derivatives",
    "a run reuses its sketch": "algorithm-1.fresh-sketches",
    "weights wrap round": "definition-1.weights",
    "the floor is never seen": "minimize.floor minimize.dead-ends",
    "every window ends at the floor": "minimize.not-the-floor",
    "the default stop ignores units": "minimize.small-units",
    "a sketch's own names are filled in": "minimize.names",
    "the history is a step short": "minimize.defaults minimize.history",
    "the ring of steps is too small": "minimize.history",
    "a sketch is shown 23 steps at most": "minimize.history",
    "a user's buffer is kept": "minimize.buffers",
    "the row space leaves out the start": "minimize.row-space",
    "the row space is never mended": "minimize.large-feature",
    "features are never mixed": "minimize.times",
    "features are never centred": "minimize.times",
    "Newton's method seems dear": "minimize.auto",
    "a transform skips its later blocks": "minimize.transforms",
    "other layouts give other columns": "minimize.layouts",
    "a sparse draw has too many plus signs": "definition-1.distribution",
    "an Objective's Hessian is doubled": "minimize.objective",
    "the answer is lost at the floor": "minimize.floor",
    "a sketch is shown −g": "minimize.context",
    "every run succeeds": "minimize.stops minimize.obstacles minimize.not-finite",
    "the default stop is twice as lax": "minimize.default-stop",
    "separable data goes unnoticed": "minimize.separable",
    "lost curvature is not made up": "minimize.far-start",
    "the search takes no heed of the domain": "minimize.domain",
    "a failed run gives its last point": "minimize.best-point",
    "the least ρ is doubled": "lemma-7.uniform-rho",
    "real data is far less curved": "breast-cancer.constants digits.constants",
    "real data has a gap 10⁹ times as large": "breast-cancer.one-step",
}
FAULTS_AND_CLAIMS = [
    (fault, id)
    for fault, ids in PLANTED_FAULTS.items()
    for word in ids.split()
    for id in select(list(CLAIMS), [word])
]


@pytest.fixture(autouse=True)
def sought_blames(monkeypatch):
    """The search ends at the first failure that has one of these blames, and at no other."""
    visit, blames = Evidence.visit, {"code", "statement"}

    def until_it_fails(evidence, case, source):
        if visit(evidence, case, source):
            blames_code = evidence._blames_code(evidence.failures[-1])
            if ("code" if blames_code else "statement") in blames:
                raise Enough

    monkeypatch.setattr(Evidence, "visit", until_it_fails)
    return blames


@pytest.fixture(autouse=True)
def nothing_is_remembered():
    real_data.bundled.cache_clear()
    yield
    real_data.bundled.cache_clear()


def result_of(id, profile="ci"):
    claim = CLAIMS[id]
    fresh = replace(claim, pinned=decode(encode(list(claim.pinned))))  # cases cache their values
    return search(fresh, replace(PROFILES[profile], shrinks=0), seed=0)


def test_every_claim_has_a_fault_that_it_catches():
    without_a_fault = set(CLAIMS) - {id for _, id in FAULTS_AND_CLAIMS}
    assert not without_a_fault, (
        "in PLANTED_FAULTS, list each of these claims under a fault that turns it red; "
        "if none does, write one in tests/claims/faults.py"
    )


@pytest.mark.parametrize(("fault", "id"), FAULTS_AND_CLAIMS)
def test_a_fault_turns_a_claim_red_and_is_blamed_where_it_lies(
    fault, id, monkeypatch, sought_blames
):
    if fault in faults.MATHEMATICS:
        # A wrong oracle also differs from `rsn_core`. That shows nothing of the statement's teeth.
        sought_blames.remove("code")
    (faults.MATHEMATICS | faults.CODE)[fault](monkeypatch)
    result = result_of(id)
    assert result.verdict == "falsified"
    assert result.blame == ("code" if fault in faults.CODE else "statement")
    assert "expected" in result.explanation or fault == "the search raises"
    assert not re.fullmatch(r"\(\d+\)|the statement holds", result.explanation.get("expected", ""))


@pytest.mark.slow
def test_broken_code_never_reads_as_a_false_theorem(monkeypatch, cli):
    for fault in (
        "a step is off by a millionth",
        "the search raises",
        "the solver climbs",
        "L̂ is always 1.01",
        "ℓ is too small",
        "u is too large",
        "the gradient is off",
        "coordinates repeat themselves",
    ):
        faults.CODE[fault](monkeypatch)
    results = {id: result_of(id, "quick") for id in CLAIMS}
    assert {result.blame for result in results.values()} == {None, "code"}
    untouched = ["assumption-1.smooth", "assumption-1.convex", "theorem-2.gap", "lemma-8.integral"]
    untouched += ["proposition-1.hessian-ratio", "lemma-7.uniform-rho", "digits.one-step"]
    assert {results[id].verdict for id in untouched} == {"holds"}

    status, output = cli("theory", "lemma-3.decrease")
    assert status == 1
    assert "no statement of the paper is refuted" in output
    assert "FALSIFIED" not in output


@pytest.mark.parametrize("fault", faults.LAW_FAULTS)
def test_a_law_that_is_not_what_its_name_says_is_caught(fault, monkeypatch):
    faults.LAW_FAULTS[fault](monkeypatch)
    name = fault.split(":")[0]
    structure, distribution = CLAIMS["definition-1.structure"], CLAIMS["definition-1.distribution"]

    def own_samples(profile, rng):
        return [case for case in distribution.cases(profile, rng) if case.law == name]

    pinned = [case for case in structure.pinned if case.law == name]
    claims = (
        replace(structure, cases=None, pinned=pinned),
        replace(distribution, cases=own_samples),
    )
    results = (search(claim, PROFILES["ci"], seed=0) for claim in claims)
    assert any(r.verdict == "falsified" and "expected" in r.explanation for r in results)


@pytest.mark.parametrize("fault", faults.TAIL_FAULTS)
def test_a_loss_that_loses_its_tails_is_caught(fault, monkeypatch):
    faults.TAIL_FAULTS[fault](monkeypatch)
    result = result_of("definition-4.tails")
    assert (result.verdict, result.counterexample["loss"]) == ("falsified", fault.split(":")[0])


def test_every_random_law_has_an_independent_sampler():
    assert set(LAWS) - {"identity"} == set(SAMPLERS)


@pytest.mark.parametrize("id", ["definition-4.proof", "definition-4.tails"])
def test_a_new_loss_is_not_skipped(id, monkeypatch):
    monkeypatch.setitem(losses.LOSSES, "new", replace(losses.LOSSES["logistic"], name="new"))
    result = result_of(id)
    assert result.verdict == "inconclusive"
    assert "'new' has no twin" in result.notes[0]


@pytest.mark.parametrize(
    "nonsense", [lambda t, y, _: (t, t, t), ORACLE_LOSSES["squared"].derivatives]
)
def test_the_proof_is_about_the_loss_that_the_oracle_uses(nonsense, monkeypatch):
    faults.entry(ORACLE_LOSSES, "logistic", derivatives=nonsense)(monkeypatch)
    assert result_of("definition-4.proof").verdict == "falsified"


def test_the_first_phase_is_really_run():
    (erratum,) = (claim for claim in theory_claims() if claim.id == "algorithm-3.termination")
    assert evaluate(erratum, Values(root=3, limit=4, epsilon="1/2")).failure is None
    stuck = evaluate(erratum, Values(root=3, limit=2, epsilon="1/2")).failure
    assert "after 100 rounds b = 2" in stuck.explain()["got"]
