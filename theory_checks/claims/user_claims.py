"""A user's own claims as a suite."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hypothesis import strategies as st

from theory_checks import algebra
from theory_checks._support.errors import InputError
from theory_checks.algebra.claims import claim_of
from theory_checks.algebra.decisions import Decision
from theory_checks.algebra.expressions import Comparison
from theory_checks.algebra.statements import Statement
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Owner, Suite
from theory_checks.isolation.loading import Source, function_name, load_module


def suite_of(claims: Sequence[object]) -> Suite:
    """Return the suite of a user's claims, relations of the algebra, and decisions."""
    made = [_as_claim(given) for given in claims]
    return Suite("claims", lambda: made, "your claims", owner_of=_owner)


def _as_claim(given: object) -> Claim:
    if isinstance(given, Comparison | Decision):
        statement = given.statement if isinstance(given, Decision) else Statement.of(given)
        id = f"statement-{statement.digest}"
        return algebra.claim(id, given) if isinstance(given, Decision) else claim_of(id, statement)
    if not isinstance(given, Claim):
        raise InputError(
            "check_claims takes functions that are decorated with @claim, and the relations and "
            "claims of theory_checks.algebra"
        )
    return replace(given, is_users=True)


def _owner(claim: Claim) -> Owner:
    """Return whose saved cases are the claim's: those that its own strategy drew.

    A strategy carries the hypotheses, so a case that another one drew is no evidence.
    """
    if claim.owner:
        return Owner(claim.owner)
    strategy = repr(claim.cases) if isinstance(claim.cases, st.SearchStrategy) else ""
    without_addresses = re.sub(r" at 0x[0-9a-f]+", "", strategy)
    # The order of a set differs from one process to the next.
    name = re.sub(r"(?<={)[^{}]*(?=})", lambda s: str(sorted(s[0].split(", "))), without_addresses)
    return Owner(name, ["--claim", function_name(claim.check)])


def imported_claims(name: str) -> Suite:
    """Return the claims of the module that defines this one, imported in this process."""
    source = Source.named(name)
    try:
        module = load_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {name}: {type(error).__name__}: {error}") from None
    if not isinstance(getattr(module, source.attribute, None), Claim):
        raise InputError(f"{name} is not a claim")
    claims = {value.id: value for value in vars(module).values() if isinstance(value, Claim)}
    return Suite("claims", lambda: list(map(_as_claim, claims.values())), "your claims")
