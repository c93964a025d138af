"""A statement for every size as a claim. Its one case is a certificate or a counterexample."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from numpy.random import Generator

from theory_checks._support.errors import InputError, Undecided, require_within
from theory_checks.algebra.certificates import verified
from theory_checks.algebra.checker import Refused
from theory_checks.algebra.decisions import (
    TIMEOUT,
    TIMEOUTS,
    Decision,
    ProofSearch,
    described_failure,
    named_values,
    posed,
    searched,
)
from theory_checks.algebra.expressions import Comparison
from theory_checks.algebra.instances import Instance
from theory_checks.algebra.outline import Notation, outline
from theory_checks.algebra.statements import Statement
from theory_checks.engine import claim as engine
from theory_checks.engine.case import Case
from theory_checks.engine.claim import CERTIFICATE, Claim, Statements
from theory_checks.engine.relations import Certificate, Relation
from theory_checks.engine.results import Result
from theory_checks.engine.serialization import decode
from theory_checks.engine.settings import Profile


@dataclass(frozen=True)
class ProvedClaim(Claim):
    """A claim that holds only if a certificate proves its `formula`."""

    formula: Statement = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Matrices(Case, tag="matrices"):
    """A counterexample. It carries its statement, so that a replay needs no code."""

    statement: dict[str, Any]
    sizes: dict[str, int]
    values: dict[str, Any]

    def instance(self) -> Instance:
        return Instance.read(Statement.read(self.statement), self.sizes, self.values)

    def verify(self) -> None:
        self.instance()


def claim(
    id: str,
    statement: Comparison | Decision,
    given: Iterable[Comparison] = (),
    *,
    says: str = "",
    timeout: float = TIMEOUT,
    using: Iterable[Decision] = (),
) -> Claim:
    """Return a relation as a claim for `check_claims`. It holds only if it is proved.

    Parameters
    ----------
    id : str
        Such as "mine.nystrom".
    statement, given, timeout, using
        As for `decide`. The statement may also be a decision, which has its own hypotheses.
    says : str, optional
        The statement in words, for reports. By default they show its formula.

    Returns
    -------
    Claim
        Its result has the certificate or the counterexample, and is inconclusive if it stays open.
    """
    require_within("timeout", timeout, TIMEOUTS)
    if not isinstance(statement, Decision):
        whole, search = posed(statement, given, using)
        return claim_of(id, whole, says, timeout, search)
    if [*given, *using]:
        raise InputError("a decision has its hypotheses and lemmas already, so give it no more")
    made = claim_of(id, statement.statement, says, timeout)
    return replace(made, cases=partial(_case_of, statement))


def claim_of(
    id: str,
    statement: Statement,
    says: str = "",
    timeout: float = TIMEOUT,
    search: ProofSearch | None = None,
    notation: Notation | None = None,
) -> ProvedClaim:
    """Return the claim for a statement that is already in its plain form."""
    as_claim = engine.claim(id, partial(_cases, statement, timeout, search))
    made = as_claim(partial(_check, id, statement, notation or Notation()))
    made = replace(
        made, statement=says or str(statement), evidence=CERTIFICATE, owner=statement.digest
    )
    return ProvedClaim(**vars(made), formula=statement)


def saved_claim(result: Result) -> Claim | None:
    """Return the claim that a result's certificate or counterexample carries, if it has one."""
    case = result.counterexample
    try:
        if result.certificate is not None:
            return claim_of(result.id, Statement.read(result.certificate.get("statement")))
        if isinstance(case, dict) and case.get("type") == Matrices.tag:
            return claim_of(result.id, decode(case).instance().statement.original)
    except ValueError as error:
        raise InputError(f"{result.id}: {error}") from None
    return None


def _cases(
    statement: Statement,
    timeout: float,
    search: ProofSearch | None,
    profile: Profile,
    rng: Generator,
) -> Iterator[Any]:
    """Yield the statement's counterexample or certificate as the only case, for `_check`."""
    yield from _case_of(searched(statement, timeout, search), profile, rng)


def _case_of(found: Decision, profile: Profile, rng: Generator) -> Iterator[Any]:
    if found.failing is not None:
        yield Matrices(found.statement.data, found.failing.sizes, named_values(found.failing))
    elif found.certificate is not None:
        yield found.certificate
    else:
        raise Undecided(f"open: {found.reason}")


def _check(id: str, statement: Statement, notation: Notation, case: Any) -> Statements:
    """Check a counterexample or a certificate, either of which may come from a file."""
    if isinstance(case, Matrices):
        return _check_counterexample(statement, case.instance())
    return _check_certificate(id, statement, notation, case)


def _check_counterexample(statement: Statement, instance: Instance) -> Statements:
    """Yield a failure, unless the instance is of another statement or misses a hypothesis."""
    model = instance.statement
    if model.original != statement or not (model.is_faithful and instance.meets_all(model.given)):
        return
    if instance.meets(model.goal):
        raise Undecided("the statement holds at these matrices, which proves nothing")
    goal, _ = statement.lines()
    lines = {"expected": goal, "got": described_failure(instance)}
    yield Relation(False, lambda: lines)


def _check_certificate(
    id: str, statement: Statement, notation: Notation, certificate: Any
) -> Statements:
    try:
        proved, theorem = verified(certificate)
        if proved != statement:
            raise Refused("it is about another statement")
    except Refused as cause:
        raise InputError(f"the certificate of {id} is refused: {cause}") from None
    yield Certificate(certificate, outline(theorem, notation) if theorem else [])
    yield Relation(True, dict)
