"""A case from a file is evidence only where it meets the claim's hypotheses."""

import contextlib
import json
from dataclasses import replace
from functools import cache

import pytest

from theory_checks._support.errors import InputError
from theory_checks.claims import theory_claims
from theory_checks.engine.evaluation import missed_hypothesis
from theory_checks.engine.search import replay, search
from theory_checks.engine.serialization import decode, encode
from theory_checks.engine.settings import PROFILES
from theory_checks.engine.storage import SavedCase

CLAIMS = theory_claims()
TRUE = [claim for claim in CLAIMS if claim.kind == "claim"]
SLOW = (
    "minimize.",
    "definition-1.",
    "theorem-2.measured",
    "breast-cancer",
    "digits",
    "algorithm-1.large",
)


@cache
def own_cases(id):
    (claim,) = (claim for claim in CLAIMS if claim.id == id)
    seen = []
    search(
        replace(claim, check=lambda case: seen.append(encode(case)) or True), PROFILES["quick"], 0
    )
    return seen


@pytest.mark.parametrize("claim", TRUE, ids=lambda claim: claim.id)
@pytest.mark.slow
def test_a_claims_own_cases_survive_a_file_and_meet_its_hypotheses(claim):
    for data in own_cases(claim.id):
        case = decode(json.loads(json.dumps(data)))
        assert encode(case) == data
        assert missed_hypothesis(claim, case) is None


@pytest.mark.parametrize(
    "claim", [c for c in TRUE if not c.id.startswith(SLOW)], ids=lambda claim: claim.id
)
@pytest.mark.slow
def test_no_other_claims_case_falsifies_it(claim):
    """Those of the errata and the necessity claims are made to break hypotheses."""
    kinds = {data.get("type") if isinstance(data, dict) else None for data in own_cases(claim.id)}
    for other in CLAIMS:
        if not other.id.startswith(SLOW):
            for data in own_cases(other.id)[:1] + own_cases(other.id)[-1:]:
                if isinstance(data, dict) and data["type"] in kinds:
                    with contextlib.suppress(InputError):
                        result = replay(claim, SavedCase("file", data, may_raise=False))
                        assert result.verdict != "falsified", (other.id, result)
