"""Try to falsify one claim: saved cases, pinned ones, and then a search."""

import contextlib
import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis.errors import InvalidArgument
from hypothesis.strategies import SearchStrategy

from theory_checks._support.errors import InputError, Undecided
from theory_checks.engine.backend import Enough, explore, for_each, limitation
from theory_checks.engine.claim import LEVEL, Claim
from theory_checks.engine.evidence import Evidence
from theory_checks.engine.relations import Note
from theory_checks.engine.results import Result
from theory_checks.engine.serialization import UnsavedError
from theory_checks.engine.settings import Profile
from theory_checks.engine.storage import SavedCase

TRIES_PER_CASE = 10  # a claim may miss its hypotheses on 9 cases in 10 and still be decided
KEPT_FOR_REFINING = 10  # of a statistical claim's cases


def search(
    claim: Claim,
    profile: Profile,
    seed: int,
    round: int = 0,
    saved: Sequence[SavedCase] = (),
    part: int | None = None,
) -> Result:
    """Return the verdict on a claim. It depends on the arguments alone, not on what ran before.

    With a `part`, only the listed case in that place is checked.
    """
    claim = replace(claim, exhaustive=False) if profile.fail_fast else claim
    evidence = Evidence(claim, profile)
    pinned = claim.pinned if round == 0 else ()
    shares = 0.0
    try:
        claim.setup()
        listed = listed_cases(claim, profile, seed, round)
        # One share is kept for saved cases, so that they do not change the level of the others.
        shares = 1 + (len(pinned) + len(listed) if math.isinf(evidence.limit) else evidence.limit)
        shares *= (round + 1) * (round + 2)  # over the rounds of a campaign, they sum to 1
        if part is not None:
            listed, evidence.needed = [listed[part]], 0
        elif callable(claim.cases):  # half of them must test something
            evidence.needed = max(1, math.ceil(len(listed) * claim.share / 2))
        with _spending(claim, shares * len(saved)):
            for_each(saved, evidence.retry)
        if evidence.failures and profile.fail_fast:
            raise Enough
        with _spending(claim, shares):
            for_each(pinned, lambda case: evidence.visit(case, "pinned"))
            if isinstance(claim.cases, SearchStrategy):
                _generate(claim.cases, evidence, _stream(claim, seed, round))
                listed = _refined(evidence)
            _visit_in_order(listed, evidence)
    except Enough:
        pass
    except Undecided as reason:
        evidence.doubts.append(str(reason))
    with _spending(claim, shares):
        evidence.simplify()
    return evidence.result()


def replay(claim: Claim, saved: SavedCase) -> Result:
    """Return the verdict on one saved case."""
    evidence = Evidence(claim, Profile("replay", cases=1, shrinks=0, effort=1))
    try:
        claim.setup()
        with _spending(claim, 1):
            for_each([saved], evidence.replay)
    except Undecided as reason:
        evidence.doubts.append(str(reason))
    except UnsavedError as error:
        raise InputError(f"{saved.file}: {error}") from None
    return evidence.result()


@contextlib.contextmanager
def _spending(claim: Claim, shares: float) -> Iterator[None]:
    """Let each case spend one of so many shares of the claim's chance of a false alarm."""
    spends = claim.evidence == "statistical" and shares > 0
    token = LEVEL.set(claim.false_alarm / shares if spends else LEVEL.get())
    try:
        yield
    finally:
        LEVEL.reset(token)


def listed_cases(claim: Claim, profile: Profile, seed: int, round: int) -> list[Any]:
    """Return the cases of a claim that lists them, and none for any other."""
    if not callable(claim.cases):
        return []
    return list(claim.cases(profile, np.random.default_rng(_stream(claim, seed, round))))


def _stream(claim: Claim, seed: int, round: int) -> int:
    """Return the seed of the claim's own cases."""
    return int.from_bytes(hashlib.sha256(f"{claim.id} {seed} {round}".encode()).digest()[:8])


def _refined(evidence: Evidence) -> list[Any]:
    """Return the harder cases that the claim makes of its highest-scoring ones, if it does so."""
    claim = evidence.claim
    if claim.refine is None or (evidence.failures and not claim.exhaustive):
        return []
    best = sorted(evidence.targets, key=lambda scored: -scored[0])
    return list(claim.refine([case for _, case in best], evidence.profile))


def _visit_in_order(cases: Iterable[Any], evidence: Evidence) -> None:
    """Check the cases, which begin with the smallest, up to the first that fails."""

    def visit(case: Any) -> None:
        if evidence.visit(case, "search") and not evidence.claim.exhaustive:
            raise Enough

    for_each(cases, visit)


def _generate(strategy: SearchStrategy[Any], evidence: Evidence, seed: int) -> None:
    """Check cases from Hypothesis, until enough have counted or a failure has been shrunk."""
    claim = evidence.claim
    most_cases = min(TRIES_PER_CASE * evidence.needed + 100, evidence.limit - KEPT_FOR_REFINING)
    repeats = 0  # draws in a row that gave no new case

    def fails(case: Any) -> bool:
        nonlocal repeats
        known = len(evidence.seen)
        failed = evidence.visit(case, "search")
        repeats = repeats + 1 if len(evidence.seen) == known else 0
        return failed and not claim.exhaustive

    def is_exhausted() -> bool:
        # Of n equally likely cases, the last one stays away for 20n draws once in 10⁸.
        return repeats > 20 * len(evidence.seen) + 100

    def is_done() -> bool:
        return (
            evidence.counted >= evidence.needed
            or len(evidence.doubts) >= evidence.needed  # it can no longer hold
            or len(evidence.seen) >= most_cases
            or is_exhausted()
        )

    if note := limitation():
        evidence.remarks.append(Note(note))
    # Little is gained by shrinking where a small counterexample is pinned, or will be proposed.
    has_small_case = claim.kind != "claim" or claim.simplify is not None
    shrinks = evidence.profile.shrinks // (20 if has_small_case else 1)
    try:
        explore(
            strategy,
            fails,
            seed=seed,
            most_draws=int(3 * most_cases),
            shrinks=shrinks,
            is_done=is_done,
        )
    except (InputError, Undecided, MemoryError):
        raise
    except InvalidArgument as error:
        raise InputError(f"the strategy of {claim.id} is not valid: {error}") from None
    except Exception as error:
        evidence.doubts.append(f"drawing a case raised {type(error).__name__}: {error}")
    if is_exhausted() and evidence.counted == len(evidence.seen) < evidence.needed:
        advice = (
            "the strategy seems to have no more cases; if so, give them as pinned=[...] instead"
        )
        evidence.remarks.append(Note(advice))
