"""Collect the paper's statements and their claims from the modules of this package."""

import importlib
import pkgutil
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from theory_checks.claims.proof_status import PaperStatement
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import Report
from theory_checks.engine.suite import Suite
from theory_checks.strategies.preconditions import standard

T = TypeVar("T", Claim, PaperStatement)

_KINDS = ("assumption", "definition", "lemma", "theorem", "corollary", "proposition", "algorithm")
_FILES_OF_A_STATEMENT = ("search", "proof", "measured")  # where it has a folder


def theory_claims() -> list[Claim]:
    """Return every claim, by statement. Within one, they stand as written, the false ones last."""
    claims = map(_with_defaults, _collect(Claim))
    return sorted(claims, key=lambda claim: (_place(claim.id), claim.kind))


def paper_statements() -> list[PaperStatement]:
    """Return the statements of the paper, by kind and number."""
    return sorted(_collect(PaperStatement), key=lambda statement: _place(statement.id))


def _standing(report: Report) -> list[dict[str, Any]]:
    claims = {claim.id: claim for claim in theory_claims()}
    return [row for statement in paper_statements() for row in statement.standing(report, claims)]


def _collect(kind: type[T]) -> list[T]:
    """Return the values of this type that the modules define. Raise if two have one id."""
    found: dict[str, T] = {}
    for value in _top_level_values():
        if isinstance(value, kind) and found.setdefault(value.id, value) is not value:
            raise ValueError(f"two of the type {kind.__name__} have the id {value.id}")
    return list(found.values())


def _top_level_values() -> Iterator[object]:
    """Yield each value at the top level of each module, and of a list its items."""
    modules = pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}.")
    for name in sorted((module.name for module in modules), key=_reading_order):
        for value in vars(importlib.import_module(name)).values():
            yield from value if isinstance(value, list) else [value]


def _reading_order(module: str) -> tuple[str, int]:
    """Return a key that sorts modules by name, but a statement's folder as a file would read."""
    folder, _, file = module.rpartition(".")
    if file in _FILES_OF_A_STATEMENT:
        return folder, _FILES_OF_A_STATEMENT.index(file)
    return module, -1


def _with_defaults(claim: Claim) -> Claim:
    """Give a true claim the standard hypotheses unless it has its own. No crash may refute it."""
    if claim.kind != "claim":
        return claim
    return replace(claim, assumes=claim.assumes or [standard], errors_refute=False)


def _place(id: str) -> tuple[int, str, int]:
    """Return a key that sorts ids by kind of statement and number, and any others by name."""
    statement = id.split(".")[0]
    kind = re.sub(r"-\d+$", "", statement)
    number = int(re.sub(r"\D", "", statement) or 0)
    rank = _KINDS.index(kind) if kind in _KINDS else len(_KINDS)
    return rank, kind, number


THEORY = Suite("theory", theory_claims, subject="Randomized Subspace Newton", standing=_standing)
