"""Try to falsify one claim: saved cases, pinned ones, and then a search."""

import contextlib
import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import hypothesis
import numpy as np
from hypothesis.errors import InvalidArgument, Unsatisfiable, UnsatisfiedAssumption
from hypothesis.strategies import SearchStrategy

from theory_checks._support.errors import InputError, Undecided
from theory_checks.direct import Dice, IndirectError, is_direct
from theory_checks.engine.claim import LEVEL, Claim, Profile
from theory_checks.engine.evidence import Enough, Evidence
from theory_checks.engine.relations import Note
from theory_checks.engine.results import Result
from theory_checks.engine.saved import Saved
from theory_checks.engine.serialization import UnsavedError
from theory_checks.engine.steering import own_settings, steered

PATIENCE = 10  # a claim may miss its hypotheses on 9 cases in 10 and still be decided
FEWEST_SMALL = 12  # cases from Hypothesis, before any are drawn directly
KEPT_FOR_REFINING = 10  # of a statistical claim's cases


def search(
    claim: Claim, profile: Profile, seed: int, round: int = 0, saved: Sequence[Saved] = ()
) -> Result:
    """The verdict on a claim. It depends on the arguments alone, not on what ran before."""
    digest = hashlib.sha256(f"{claim.id} {seed} {round}".encode()).digest()
    stream = int.from_bytes(digest[:8])
    tally = Evidence(claim, profile)
    pinned = claim.pinned if round == 0 else ()
    try:
        claim.setup()
        listed = _listed(tally, stream)
        # One part is kept for saved cases, so that they do not change the level of the others.
        parts = 1 + (len(pinned) + len(listed) if math.isinf(tally.limit) else tally.limit)
        parts *= (round + 1) * (round + 2)  # over the rounds of a campaign, these shares sum to 1
        with _spending(claim, parts * len(saved)):
            for old in saved:
                tally.retry(old)
        with _spending(claim, parts):
            for case in pinned:
                tally.visit(case, "pinned")
            _explore(tally, stream, listed)
    except Enough:
        pass
    except Undecided as reason:
        tally.doubts.append(str(reason))
    return tally.result()


def replay(claim: Claim, saved: Saved) -> Result:
    """The verdict on one saved case."""
    tally = Evidence(claim, Profile("replay", cases=1, shrinks=0, effort=1))
    try:
        claim.setup()
        with _spending(claim, 1):
            tally.replay(saved)
    except Undecided as reason:
        tally.doubts.append(str(reason))
    except UnsavedError as error:
        raise InputError(f"{saved.file}: {error}") from None
    return tally.result()


class _Falsified(Exception):
    """Tells Hypothesis to shrink this case."""


@contextlib.contextmanager
def _spending(claim: Claim, parts: float) -> Iterator[None]:
    """Each case may spend one of so many parts of the claim's chance of a false alarm."""
    spends = claim.evidence == "statistical" and parts > 0
    token = LEVEL.set(claim.false_alarm / parts if spends else LEVEL.get())
    try:
        yield
    finally:
        LEVEL.reset(token)


def _listed(tally: Evidence, seed: int) -> list[Any]:
    cases = tally.claim.cases
    if cases is None or isinstance(cases, SearchStrategy):
        return []
    listed = list(cases(tally.profile, np.random.default_rng(seed)))
    tally.needed = max(1, math.ceil(len(listed) * tally.claim.share / 2))
    return listed


def _explore(tally: Evidence, seed: int, listed: Iterable[Any]) -> None:
    claim = tally.claim
    if isinstance(claim.cases, SearchStrategy):
        _generate(claim.cases, tally, seed)
        if claim.refine and (claim.exhaustive or not tally.failures):
            best = sorted(tally.targets, key=lambda scored: -scored[0])
            listed = claim.refine([case for _, case in best], tally.profile)
    for case in listed:
        if tally.visit(case, "search") and not claim.exhaustive:
            return


def _generate(strategy: SearchStrategy[Any], tally: Evidence, seed: int) -> None:
    """The first cases from Hypothesis, and the rest directly where that is possible."""
    claim, first = tally.claim, max(FEWEST_SMALL, tally.needed // 16)
    is_plain = claim.expected == "holds" and claim.evidence != "statistical"
    if is_plain and is_direct(strategy) and first < tally.needed:
        _ask_hypothesis(strategy, tally, seed, first)
        if (tally.found and not claim.exhaustive) or tally.counted < first:
            return
        with contextlib.suppress(IndirectError):
            if _draw_directly(strategy, tally, seed):
                return
    # After a failure it gets a whole search, to find one of its own, which it can shrink.
    _ask_hypothesis(strategy, tally, seed, tally.needed + (tally.counted if tally.found else 0))


def _draw_directly(strategy: SearchStrategy[Any], tally: Evidence, seed: int) -> bool:
    """False once a case fails."""
    dice = Dice(seed)
    for _ in range(PATIENCE * tally.needed):
        if tally.counted >= tally.needed:
            break
        try:
            case = dice(strategy)
        except UnsatisfiedAssumption:
            continue
        except (IndirectError, InputError, Undecided):
            raise
        except Exception as error:
            tally.doubts.append(_spoilt(error))
            break
        if tally.visit(case, "search") and not tally.claim.exhaustive:
            return False
    return True


def _spoilt(error: Exception) -> str:
    return f"drawing a case raised {type(error).__name__}: {error}"


def _ask_hypothesis(strategy: SearchStrategy[Any], tally: Evidence, seed: int, goal: int) -> None:
    """Until the tally has so many cases, or a failure has been shrunk."""
    shrinks_left: int | None = None

    @hypothesis.seed(seed)
    @own_settings(PATIENCE * tally.needed + 100)
    @hypothesis.given(strategy)
    def attempt(case: Any) -> None:
        nonlocal shrinks_left
        failed = tally.visit(case, "search") and not tally.claim.exhaustive
        if shrinks_left is not None:
            shrinks_left -= 1
        elif failed:
            # An erratum has a small counterexample pinned, so little is gained by shrinking.
            shrinks_left = tally.profile.shrinks // (1 if tally.claim.kind == "claim" else 20)
        spent = len(tally.seen) >= tally.limit - KEPT_FOR_REFINING
        if shrinks_left == 0 or (shrinks_left is None and (spent or tally.counted >= goal)):
            raise Enough
        if failed:
            raise _Falsified

    try:
        with steered() as notes:
            tally.remarks += map(Note, notes)
            attempt()
    except (_Falsified, Unsatisfiable):
        pass
    except Enough:
        if any(failure.outcome.fatal for failure in tally.failures):
            raise
    except (InputError, Undecided):
        raise
    except InvalidArgument as error:
        raise InputError(f"the strategy of {tally.claim.id} is not valid: {error}") from None
    except Exception as error:
        tally.doubts.append(_spoilt(error))
