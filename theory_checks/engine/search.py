"""Try to falsify one claim: saved cases, pinned ones, and then a search."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

import hypothesis
import numpy as np
from hypothesis.errors import InvalidArgument, Unsatisfiable
from hypothesis.strategies import SearchStrategy

from theory_checks.engine.claim import ROUND, Claim, Profile
from theory_checks.engine.relations import Note
from theory_checks.engine.results import Result
from theory_checks.engine.saved import Saved
from theory_checks.engine.steering import steered
from theory_checks.engine.tally import Enough, Tally
from theory_checks.errors import InputError, Undecided
from theory_checks.plain import UnsavedError

PATIENCE = 10  # a claim may miss its hypotheses on 9 cases in 10 and still be decided
KEPT_FOR_REFINING = 10  # of a statistical claim's cases


def search(
    claim: Claim, profile: Profile, seed: int, round: int = 0, saved: Sequence[Saved] = ()
) -> Result:
    """The verdict on a claim. It depends on the arguments alone, not on what ran before."""
    digest = hashlib.sha256(f"{claim.id} {seed} {round}".encode()).digest()
    stream = int.from_bytes(digest[:8])
    tally = Tally(claim, profile)
    token = ROUND.set(round)
    try:
        try:
            claim.setup()
            for old in saved:
                tally.retry(old)
            for case in claim.pinned if round == 0 else ():
                tally.visit(case, "pinned")
            _explore(tally, stream)
        except Enough:
            pass
        except Undecided as reason:
            tally.doubts.append(str(reason))
        return tally.result()
    finally:
        ROUND.reset(token)


def replay(claim: Claim, saved: Saved) -> Result:
    """The verdict on one saved case."""
    tally = Tally(claim, Profile("replay", cases=1, shrinks=0, effort=1))
    try:
        claim.setup()
        tally.replay(saved)
    except Undecided as reason:
        tally.doubts.append(str(reason))
    except UnsavedError as error:
        raise InputError(f"{saved.file}: {error}") from None
    return tally.result()


class _Falsified(Exception):
    """Tells Hypothesis to shrink this case."""


def _explore(tally: Tally, seed: int) -> None:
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


def _generate(strategy: SearchStrategy[Any], tally: Tally, seed: int) -> None:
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
            # An erratum has a small counterexample pinned, so little is gained by shrinking.
            shrinks_left = tally.profile.shrinks // (1 if tally.claim.kind == "claim" else 20)
        spent = len(tally.seen) >= tally.limit - KEPT_FOR_REFINING
        if shrinks_left == 0 or (shrinks_left is None and (spent or tally.counted >= tally.needed)):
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
        if tally.failures:
            raise
    except (InputError, Undecided):
        raise
    except InvalidArgument as error:
        raise InputError(f"the strategy of {tally.claim.id} is not valid: {error}") from None
    except Exception as error:
        tally.doubts.append(f"drawing a case raised {type(error).__name__}: {error}")
