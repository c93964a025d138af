"""Collect the theory's claims from the modules of this package."""

import importlib
import pkgutil
import re
from dataclasses import replace
from pathlib import Path

from theory_checks.claims.standing import standing
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Suite
from theory_checks.strategies.preconditions import standard

_ORDER = ("assumption", "definition", "lemma", "theorem", "corollary", "proposition", "algorithm")


def theory_claims() -> list[Claim]:
    """By kind of statement and number, and within a statement as they are written."""
    found: dict[str, Claim] = {}
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        for value in vars(importlib.import_module(module.name)).values():
            for item in value if isinstance(value, list) else [value]:
                if isinstance(item, Claim) and found.setdefault(item.id, item) is not item:
                    raise ValueError(f"two claims have the id {item.id}")
    return sorted(map(_of_the_paper, found.values()), key=_place)


def _of_the_paper(claim: Claim) -> Claim:
    """A true statement has the standard hypotheses unless it lists its own. No crash refutes it."""
    if claim.kind != "claim":
        return claim
    return replace(claim, assumes=claim.assumes or [standard], errors_refute=False)


def _place(claim: Claim) -> tuple[int, str, int, str]:
    statement = claim.id.split(".")[0]
    kind, number = re.sub(r"-\d+$", "", statement), re.sub(r"\D", "", statement)
    rank = _ORDER.index(kind) if kind in _ORDER else len(_ORDER)
    return rank, kind, int(number or 0), claim.kind


THEORY = Suite("theory", theory_claims, subject="Randomized Subspace Newton", standing=standing)
