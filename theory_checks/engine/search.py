"""Try to falsify one claim: generate, count, shrink and confirm."""

import contextlib
import hashlib
import json
import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from unittest import mock

import hypothesis
import numpy as np
from hypothesis.errors import InvalidArgument, Unsatisfiable, UnsatisfiedAssumption
from hypothesis.internal.conjecture import providers
from hypothesis.strategies import SearchStrategy

from theory_checks.engine.claim import MAX_STATISTICAL_CASES, ROUND, Claim, Profile
from theory_checks.engine.relations import (
    Finding,
    Lines,
    Measurement,
    Nontrivial,
    Note,
    Relation,
    Statement,
    Target,
    Undecided,
    holds,
)
from theory_checks.engine.results import Result, size
from theory_checks.errors import InputError
from theory_checks.oracles.plain import decode, encode

PATIENCE = 10  # a claim may miss its hypotheses on 9 cases in 10 and still be decided


@dataclass
class Outcome:
    """What one case showed."""

    counted: bool = False
    closest: float | None = None
    failure: Relation | None = None
    broken: bool = False  # the check itself raised, or met a NaN
    fatal: bool = False
    score: float | None = None
    undecided: str | None = None
    remarks: list[Measurement | Note] = field(default_factory=list)


@np.errstate(all="ignore")  # relations catch NaN; a warning must not become a failure under pytest
def evaluate(claim: Claim, case: Any) -> Outcome:
    """Check one case, up to its first failure."""
    outcome, tested, trivial = Outcome(), False, False
    try:
        for item in _statements(claim.check(case)):
            if isinstance(item, Nontrivial):
                trivial |= not item.tests_something
            elif isinstance(item, Measurement | Note):
                outcome.remarks.append(item)
            elif isinstance(item, Target):
                outcome.score = item.score
            elif not item.holds:
                outcome.failure = item
                break
            else:
                tested = True
                if item.closeness is not None:
                    outcome.closest = max(outcome.closest or 0.0, item.closeness)
    except UnsatisfiedAssumption:
        trivial = True
    except Undecided as reason:
        outcome.undecided, trivial = str(reason), True
    except Finding as finding:
        outcome.failure, outcome.fatal = _failure(str(finding)), finding.fatal
    except InputError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        outcome.failure = _failure(f"{type(error).__name__}: {error} ({place})")
        outcome.broken = True
    outcome.counted = outcome.failure is not None or (tested and not trivial)
    return outcome


def search(
    claim: Claim, profile: Profile, seed: int, round: int = 0, saved: Sequence[Any] = ()
) -> Result:
    """The verdict on a claim. It depends on the arguments alone, not on what ran before."""
    digest = hashlib.sha256(f"{claim.id} {seed} {round}".encode()).digest()
    stream = int.from_bytes(digest[:8])
    tally = _Tally(claim, profile)
    token = ROUND.set(round)
    try:
        claim.setup()
        try:
            for data in saved:
                tally.retry(data)
            for case in claim.pinned if round == 0 else ():
                tally.visit(case, "pinned")
            _explore(tally, stream)
        except _Enough:
            pass
        except Undecided as reason:
            tally.doubts.append(str(reason))
        return tally.result()
    finally:
        ROUND.reset(token)


def replay(claim: Claim, data: Any) -> Result:
    """The verdict on one saved case."""
    try:
        case = decode(data)
    except ValueError as error:
        raise InputError(str(error)) from None
    alone = replace(claim, cases=None, pinned=[case])
    result = search(alone, Profile("replay", cases=1, shrinks=0, effort=1), seed=0)
    return replace(result, found_by="saved" if result.found_by else None)


def untested(claim: Claim, *notes: str) -> Result:
    """The result of a claim before any evidence."""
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
        known_failure=claim.known_failure,
    )


class _Enough(BaseException):
    """Ends a search early. Hypothesis would take an Exception for a failure."""


class _Falsified(Exception):
    """Tells Hypothesis to shrink this case."""


@dataclass(frozen=True)
class _Failure:
    data: Any
    relation: Relation
    outcome: Outcome
    source: str


class _Tally:
    """The evidence so far. Each distinct case is evaluated once, so no verdict can waver."""

    def __init__(self, claim: Claim, profile: Profile) -> None:
        self.claim, self.profile = claim, profile
        generated = isinstance(claim.cases, SearchStrategy)
        self.needed = max(1, math.ceil(profile.cases * claim.share)) if generated else 1
        self.limit = MAX_STATISTICAL_CASES if claim.evidence == "statistical" else math.inf
        if claim.evidence == "statistical":
            self.needed = min(self.needed, MAX_STATISTICAL_CASES // 2)
        self.seen: dict[bytes, bool] = {}
        self.counted = 0
        self.closest: float | None = None
        self.failures: list[_Failure] = []
        self.found = False  # whether the search came on a failure by itself
        self.targets: list[tuple[float, Any]] = []
        self.doubts: list[str] = []
        self.remarks: list[Measurement | Note] = []

    def visit(self, case: Any, source: str) -> bool:
        """Evaluate a case, and tell whether it fails."""
        data = encode(case)
        key = hashlib.blake2b(json.dumps(data).encode(), digest_size=12).digest()
        if key in self.seen:
            self.found |= self.seen[key] and source == "search"
            return self.seen[key]
        if len(self.seen) >= self.limit:
            raise _Enough
        outcome = evaluate(self.claim, case)
        self.seen[key] = outcome.failure is not None
        self.counted += outcome.counted
        self.remarks += outcome.remarks
        self.found |= self.seen[key] and source == "search"
        if outcome.score is not None:
            self.targets.append((outcome.score, case))
        if outcome.counted and outcome.closest is not None:
            self.closest = max(self.closest or 0.0, outcome.closest)
        if outcome.undecided:
            self.doubts.append(outcome.undecided)
        if source == "pinned" and self.claim.kind != "claim" and outcome.failure is None:
            self.doubts.append("the pinned counterexample does not falsify it")
        if outcome.failure is not None:
            self.failures.append(_Failure(data, outcome.failure, outcome, source))
        if outcome.fatal:
            raise _Enough
        return self.seen[key]

    def retry(self, data: Any) -> None:
        """Visit a saved case, unless it is no case of this claim: that says nothing new."""
        with contextlib.suppress(ValueError):
            case = decode(data)
            outcome = evaluate(self.claim, case)
            self.limit -= 1
            if outcome.failure is not None and not outcome.broken:
                self.counted += 1
                self.failures.append(_Failure(data, outcome.failure, outcome, "saved"))
            if outcome.fatal:
                raise _Enough

    def result(self) -> Result:
        notes = [remark for remark in self.remarks if isinstance(remark, Note)]
        tables: dict[str, list[dict[str, Any]]] = {}
        for remark in self.remarks:
            if isinstance(remark, Measurement):
                tables.setdefault(remark.table, []).append(remark.row)
        result = replace(
            untested(self.claim, *dict.fromkeys(note.text for note in notes)),
            cases=self.counted,
            closest=self.closest,
            tables=tables,
            worst=next((encode(note.case) for note in notes if note.case is not None), None),
        )
        if self.failures:
            return self._falsified(result)
        if self.counted < self.needed:
            self.doubts.append(f"{self.counted} cases tested something; {self.needed} are needed")
        if self.doubts and (self.counted < self.needed or self.claim.kind == "claim"):
            return replace(result, notes=[*result.notes, self.doubts[0]])
        return replace(result, verdict="holds")

    def _falsified(self, result: Result) -> Result:
        # A crash or a NaN is a failure, but never the counterexample that an erratum promises.
        broken = [failure for failure in self.failures if failure.outcome.broken]
        unsound = self.claim.kind != "claim" and bool(broken or self.doubts)
        candidates = reversed(
            (unsound and broken) or self.failures
        )  # among equals, the most shrunk
        smallest = min(candidates, key=lambda failure: size(failure.data))
        explanation = smallest.relation.explain()
        if unsound:
            return replace(result, explanation=explanation, notes=self.doubts[:1])
        notes = result.notes + self._confirm(smallest)
        return replace(
            result,
            verdict="falsified",
            closest=None,
            counterexample=smallest.data,
            worst=max(self.failures, key=lambda failure: failure.relation.excess).data,
            found_by="search" if self.found else smallest.source,
            explanation=explanation,
            notes=notes,
        )

    def _confirm(self, failure: _Failure) -> list[str]:
        """Read the case back and try it from a fresh state, as a replay will."""
        if failure.outcome.fatal or self.claim.evidence == "statistical":
            return []
        try:
            case = decode(json.loads(json.dumps(failure.data)))
        except ValueError:
            return ["this case holds objects that cannot be saved, so it cannot be replayed"]
        self.claim.setup()
        if evaluate(self.claim, case).failure is None:
            return ["this case passes when tried alone: the code keeps state, or is random"]
        return []


def _explore(tally: _Tally, seed: int) -> None:
    claim, profile = tally.claim, tally.profile
    listed: Iterable[Any] = ()
    if isinstance(claim.cases, SearchStrategy):
        _generate(claim.cases, tally, seed)
        if claim.refine and not tally.failures:
            best = sorted(tally.targets, key=lambda scored: -scored[0])
            listed = claim.refine([case for _, case in best], profile)
    elif claim.cases is not None:
        listed = list(claim.cases(profile, np.random.default_rng(seed)))
        tally.needed = max(1, math.ceil(len(listed) / 2))
    for case in listed:
        if tally.visit(case, "search"):
            return


def _generate(strategy: SearchStrategy[Any], tally: _Tally, seed: int) -> None:
    shrinks_left: int | None = None

    # Every field is set, since Hypothesis would inherit other values wherever CI is set.
    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=PATIENCE * tally.needed + 100,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        database=None,
        deadline=None,
        derandomize=False,
        print_blob=False,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        backend="hypothesis",
    )
    @hypothesis.given(strategy)
    def attempt(case: Any) -> None:
        nonlocal shrinks_left
        failed = tally.visit(case, "search")
        if shrinks_left is not None:
            shrinks_left -= 1
        elif failed:
            shrinks_left = tally.profile.shrinks
        if shrinks_left == 0 or (shrinks_left is None and tally.counted >= tally.needed):
            raise _Enough
        if failed:
            raise _Falsified

    # Hypothesis mixes in the literals of whichever local modules are imported, which would make
    # a seed's cases differ from one process to the next. It has no setting for this.
    no_literals: Callable[[], Any] = lambda: providers._local_constants  # noqa: E731
    try:
        with mock.patch.object(providers, "_get_local_constants", no_literals, create=True):
            attempt()
    except (_Falsified, Unsatisfiable):
        pass
    except _Enough:
        if tally.failures:
            raise
    except (InputError, Undecided):
        raise
    except InvalidArgument as error:
        raise InputError(f"the strategy of {tally.claim.id} is not valid: {error}") from None
    except Exception as error:
        tally.doubts.append(f"drawing a case raised {type(error).__name__}: {error}")


def _statements(returned: Any) -> Iterator[Statement]:
    several = isinstance(returned, Iterator | list | tuple)
    for item in returned if several else [returned]:
        if isinstance(item, Statement):
            yield item
        elif isinstance(item, bool | np.bool_):
            yield holds(item)
        elif item is not None:
            raise TypeError(f"a claim gives relations or booleans, not {type(item).__name__}")


def _failure(got: str) -> Relation:
    lines: Lines = {"got": got}
    return Relation(False, lambda: lines)
