"""The theory run is in `.ci/run`. Here: the claims are well formed, and each can go red."""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import pytest

from rsn_core import reference
from theory_checks.claims import theory_claims
from theory_checks.engine.evaluation import evaluate
from theory_checks.engine.relations import Relation
from theory_checks.engine.search import search
from theory_checks.engine.settings import PROFILES

CLAIMS = {claim.id: claim for claim in theory_claims()}
FALSE = [claim for claim in CLAIMS.values() if claim.kind != "claim"]


def test_every_statement_of_the_paper_has_a_claim_that_holds():
    counts = {"lemma": 10, "corollary": 2, "proposition": 2, "assumption": 3, "algorithm": 3}
    wanted = {f"{kind}-{k + 1}" for kind, count in counts.items() for k in range(count)}
    covered = {claim.id.split(".")[0] for claim in CLAIMS.values() if claim.kind == "claim"}
    assert wanted | {"theorem-2", "theorem-3"} <= covered


def test_a_statement_with_a_folder_lists_its_search_then_its_proof_then_its_measurement():
    ids = list(CLAIMS)
    places = [ids.index(f"theorem-2.{name}") for name in ("rate", "proved-gap", "measured-finite")]
    assert places == sorted(places)


def test_collecting_the_claims_does_not_load_sympy():
    script = (
        "import sys; from theory_checks.claims import theory_claims; theory_claims();"
        "assert 'sympy' not in sys.modules, 'import sympy inside the function that needs it'"
    )
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


@pytest.mark.parametrize("claim", FALSE, ids=lambda claim: claim.id)
def test_a_pinned_counterexample_falsifies(claim):
    outcome = evaluate(claim, claim.pinned[0])
    assert isinstance(outcome.failure, Relation)
    assert not outcome.broken
    assert claim.kind == "necessity" or CLAIMS[claim.corrected].kind == "claim"


@pytest.mark.parametrize(
    "id",
    [
        "lemma-5.sign",
        "lemma-5.uniqueness",
        "proposition-1.flat",
        "proposition-1.initial-gap",
        "corollary-1.equality",
        "theorem-3.radius",
        "algorithm-3.ascent",
    ],
)
def test_the_search_finds_an_erratum_without_its_pin(id):
    unpinned = dataclasses.replace(CLAIMS[id], pinned=())
    assert (
        search(unpinned, dataclasses.replace(PROFILES["ci"], shrinks=0), 0).verdict == "falsified"
    )


def goes_red(id):
    return search(CLAIMS[id], dataclasses.replace(PROFILES["ci"], shrinks=0), 0).unexpected


@pytest.mark.parametrize(
    "id",
    [
        "lemma-3.decrease",
        "lemma-4.newton-step",
        "lemma-5.projection",
        "lemma-6.range",
        "lemma-10.null-space",
        "theorem-2.rate",
        "theorem-3.recurrence",
        "corollary-1.update",
        "corollary-2.rate",
        "algorithm-1.large",
        "minimize.iterates",
        "remark.scale",
    ],
)
def test_a_step_that_is_off_by_a_millionth_turns_claims_red(id, monkeypatch):
    right = reference.sketched_direction
    monkeypatch.setattr(reference, "sketched_direction", lambda *args: right(*args) * (1 + 1e-6))
    assert goes_red(id)


@pytest.mark.slow
def test_results_do_not_depend_on_the_jobs(spawn):
    prefixes = ["lemma-5", "theorem-2.measured-gaussian", "minimize.iterates", "--profile=quick"]
    for jobs in (1, 2):
        assert spawn("theory", *prefixes, f"--jobs={jobs}", f"--json={jobs}.json").wait() == 0
    assert json.loads(Path("1.json").read_bytes()) == json.loads(Path("2.json").read_bytes())
