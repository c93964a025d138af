"""Gather the outcomes of a claim's cases into its result."""

import contextlib
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

from hypothesis.strategies import SearchStrategy

from theory_checks._support.errors import ERROR_KINDS, Finding, InputError, MisuseError, Undecided
from theory_checks.engine.backend import Enough, for_each
from theory_checks.engine.claim import CERTIFICATE, MAX_STATISTICAL_CASES, Claim
from theory_checks.engine.evaluation import Outcome, evaluate, missed_hypothesis
from theory_checks.engine.relations import (
    FAILURE_KIND,
    SUGGESTED_OPTION,
    Certificate,
    Measurement,
    Note,
    Relation,
    Remark,
    Sample,
    left_out,
)
from theory_checks.engine.results import Result, checksum, size, united
from theory_checks.engine.serialization import Identities, UnsavedError, decode, encode
from theory_checks.engine.settings import Profile
from theory_checks.engine.storage import SavedCase


def untested(claim: Claim, *notes: str) -> Result:
    """Return the result of a claim before any evidence."""
    return Result(
        claim.id,
        claim.kind,
        claim.statement,
        claim.expected,
        verdict="inconclusive",
        evidence=claim.evidence,
        cases=0,
        notes=list(notes),
        flaw=claim.flaw,
        corrected=claim.corrected,
        account=claim.account._asdict() if claim.account else {},
        known_failure=claim.known_failure,
    )


def tables_of(claim: Claim, remarks: Iterable[Remark]) -> dict[str, list[dict[str, Any]]]:
    """Return the rows of these remarks, table by table."""
    tables: dict[str, list[dict[str, Any]]] = {}
    samples: dict[str, list[float]] = {}
    for remark in remarks:
        if isinstance(remark, Measurement):
            tables.setdefault(remark.table, []).append(remark.row)
        elif isinstance(remark, Sample):
            samples.setdefault(remark.table, []).append(remark.value)
    for table, values in samples.items():
        summary = {"samples": len(values), "least": min(values), "median": median(values)}
        tables[table] = [{"claim": claim.id, **summary}]
    return tables


@dataclass(frozen=True)
class _Failure:
    data: Any
    relation: Relation
    outcome: Outcome
    source: str
    file: str = ""  # of a saved case


class Evidence:
    """The evidence so far. Each distinct case is evaluated once, so no verdict can waver."""

    def __init__(self, claim: Claim, profile: Profile) -> None:
        self.claim, self.profile = claim, profile
        generated = isinstance(claim.cases, SearchStrategy)
        self.needed = math.ceil((profile.cases if generated else 1) * claim.share)
        self.limit = math.inf
        if generated and claim.evidence == "statistical":
            self.limit = MAX_STATISTICAL_CASES
            self.needed = min(self.needed, MAX_STATISTICAL_CASES // 2)
        self.identities = Identities()
        self.seen: dict[bytes, bool] = {}
        self.counted = 0
        self.is_mute = True  # on every case so far
        self.closest: float | None = None
        self.failures: list[_Failure] = []
        self.plainest: _Failure | None = None  # from the claim's `simplify`
        self.found = False  # whether the search came on a failure by itself
        self.targets: list[tuple[float, Any]] = []
        self.doubts: list[str] = []
        self.remarks: list[Remark] = []
        self.scopes: list[dict[str, list[Any]]] = []
        self.declined: str | None = None  # the first reason that was given
        self.misuse: str | None = None

    def visit(self, case: Any, source: str) -> bool:
        """Evaluate a case, and tell whether it fails."""
        data = encode(case)
        key = self.identities.of(case, data)
        if key in self.seen:
            self.found |= self.seen[key] and source == "search"
            return self.seen[key]
        if len(self.seen) >= self.limit:
            raise Enough
        outcome = evaluate(self.claim, case)
        self.seen[key] = outcome.failure is not None
        self.counted += outcome.counted
        self.is_mute &= outcome.is_mute
        self.remarks += outcome.remarks
        self.misuse = self.misuse or outcome.misuse
        self.found |= self.seen[key] and source == "search"
        if outcome.counted:
            self.scopes.append({key: [value] for key, value in self.claim.scope(case).items()})
        if self.declined is None:
            self.declined = outcome.declined
        if outcome.score is not None:
            self.targets.append((outcome.score, case))
        if outcome.counted and outcome.closest is not None:
            self.closest = max(self.closest or 0.0, outcome.closest)
        if outcome.undecided:
            self.doubts.append(outcome.undecided)
        if source == "pinned" and self.claim.kind != "claim" and outcome.failure is None:
            self.doubts.append("the pinned counterexample does not falsify it")
        if outcome.failure is not None:
            witness = outcome.failure.witness
            data = data if witness is None else encode(witness)
            self.failures.append(_Failure(data, outcome.failure, outcome, source))
        if outcome.fatal:
            raise Enough
        return self.seen[key]

    def retry(self, saved: SavedCase) -> None:
        """Try a saved case. It can falsify the claim, but its passing is nothing new."""
        try:
            outcome = self._saved_outcome(saved)
        except UnsavedError:
            return
        except InputError as error:
            self.remarks.append(Note(f"a saved case was not tried. {error}"))
            return
        if outcome.undecided:
            self.remarks.append(Note(outcome.undecided))
        if outcome.failure is not None:
            self.counted += 1
            self.remarks += outcome.remarks if self.profile.fail_fast else []  # no others will come
            self.failures.append(
                _Failure(saved.data, outcome.failure, outcome, "saved", saved.file)
            )
        if outcome.fatal:
            raise Enough

    def replay(self, saved: SavedCase) -> None:
        """Let one saved case decide. A trivial one may pass, but none that tests nothing."""
        outcome = self._saved_outcome(saved)
        self.misuse = outcome.misuse
        self.needed, self.counted, self.closest = 0, int(outcome.counted), outcome.closest
        self.remarks += outcome.remarks
        if outcome.failure is not None:
            self.failures.append(_Failure(saved.data, outcome.failure, outcome, "saved"))
        elif not outcome.tested:
            self.needed = 1
            self.declined = outcome.declined
            self.doubts.append(outcome.undecided or "the case misses the claim's hypotheses")

    def simplify(self) -> None:
        """Look for a plainer case that fails as the smallest does, if the claim can propose some.

        The verdict stands already, so these cases cannot add to the chance of a false alarm.
        """
        if self.claim.simplify is None or not self.failures:
            return
        found = min(self.failures, key=self._rank)
        if found.relation.kind in ERROR_KINDS:
            return
        with contextlib.suppress(Finding, Undecided):
            for case in self.claim.simplify(decode(found.data), self.profile):
                outcome = evaluate(self.claim, case)
                if outcome.failure is not None and outcome.failure.kind == found.relation.kind:
                    self.plainest = _Failure(encode(case), outcome.failure, outcome, found.source)
                    return

    def _saved_outcome(self, saved: SavedCase) -> Outcome:
        """Check a saved case. Raise InputError if the file is at fault, so no code is blamed."""
        try:
            case = decode(saved.data)
        except UnsavedError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"{saved.file} is damaged: {error}") from None
        if missed := missed_hypothesis(self.claim, case):
            return Outcome(
                undecided=f"the case in {saved.file} is no evidence. It misses: {missed}"
            )
        outcome = evaluate(self.claim, case)
        if outcome.failure is not None and outcome.broken and not saved.may_raise:
            raised = outcome.failure.explain()["got"]
            raise InputError(f"{saved.file} is damaged, or is no case of this claim: {raised}")
        return outcome

    def result(self) -> Result:
        """Return the verdict that the evidence supports."""
        notes = [remark for remark in self.remarks if isinstance(remark, Note)]
        if self.declined is not None:
            reason = f" ({self.declined})" if self.declined else ""
            notes.append(left_out(f"cases that the solver declined{reason}"))
        result = replace(
            untested(self.claim, *dict.fromkeys(note.text for note in notes)),
            cases=self.counted,
            closest=self.closest,
            tables=tables_of(self.claim, self.remarks),
            tried=united(self.scopes),
            declined=self.declined is not None,
            worst=next((encode(note.case) for note in notes if note.case is not None), None),
        )
        if self.failures:
            is_unproved = result.evidence == CERTIFICATE
            return self._falsified(replace(result, evidence="exact") if is_unproved else result)
        if self.misuse is not None:
            raise MisuseError(f"{self.claim.id}: {self.misuse}")
        if self.counted < self.needed:
            doubt = f"too few cases tested something: {self.counted} of the {self.needed} needed"
            if self.declined is not None:
                doubt += ". The solver declined the others; if it is meant to, use --skip"
            elif self.is_mute and self.seen:
                doubt += ". It returned None: return the condition, since an assert is not counted"
            self.doubts.append(doubt)
        if self.doubts and (self.counted < self.needed or self.claim.kind == "claim"):
            return replace(result, notes=[*result.notes, self.doubts[0]])
        for proof in (remark for remark in self.remarks if isinstance(remark, Certificate)):
            result = replace(result, certificate=proof.data, chain=proof.chain)
        return replace(result, verdict="holds")

    def _falsified(self, result: Result) -> Result:
        # A crash or a NaN is a failure, but never the counterexample that an erratum promises.
        broken = [failure for failure in self.failures if failure.outcome.broken]
        unsound = self.claim.kind != "claim" and bool(broken or self.doubts)
        candidates = broken if unsound and broken else self.failures
        # Among equals, the last is the most shrunk.
        smallest = self.plainest or min(reversed(candidates), key=self._rank)
        explanation = dict(smallest.relation.explain())
        suggested_option = explanation.pop(SUGGESTED_OPTION, None)
        failure_kind = explanation.pop(FAILURE_KIND, smallest.relation.kind)
        if unsound:
            return replace(result, explanation=explanation, notes=self.doubts[:1])
        notes = [*result.notes, *smallest.outcome.notes, *self._confirm(smallest)]
        if smallest.file:
            notes.append(f"this is the saved case in {smallest.file}, from an earlier run")
        return replace(
            result,
            verdict="falsified",
            closest=None,
            counterexample=smallest.data,
            worst=max(self.failures, key=lambda failure: failure.relation.excess).data,
            found_by="search" if self.found else smallest.source,
            explanation=explanation,
            failure_kind=failure_kind,
            suggested_option=suggested_option,
            notes=notes,
            checksum=checksum(self.claim.id, smallest.data),
            blame="code" if self._blames_code(smallest) else "statement",
        )

    def _rank(self, failure: _Failure) -> tuple[bool, tuple[int, int]]:
        """Return a key by which a failure of the statement comes before any fault in code."""
        return self._blames_code(failure), size(failure.data)

    def _blames_code(self, failure: _Failure) -> bool:
        crashed = failure.outcome.broken and not self.claim.errors_refute
        return crashed or self.claim.about_code or failure.relation.about_code

    def _confirm(self, failure: _Failure) -> list[str]:
        """Read the case back and try it from a fresh state, as a replay will."""
        if failure.outcome.fatal or self.claim.evidence == "statistical":
            return []
        try:
            case = decode(json.loads(json.dumps(failure.data)))
        except ValueError:
            return ["this case holds objects that cannot be saved, so it cannot be replayed"]
        with contextlib.suppress(Undecided):
            self.claim.setup()
        outcomes: list[Outcome] = []
        for_each([case], lambda alone: outcomes.append(evaluate(self.claim, alone)))
        if outcomes[0].failure is None:
            causes = "the code keeps state, is random, or depends on how arrays lie in memory"
            return [f"this case passes when tried alone: {causes}"]
        return []
