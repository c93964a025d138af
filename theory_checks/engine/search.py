"""Try to falsify one claim: saved cases, pinned ones, and then a search."""

import contextlib
import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import hypothesis
import numpy as np
from hypothesis.errors import InvalidArgument, Unsatisfiable
from hypothesis.internal.conjecture import providers
from hypothesis.internal.conjecture.engine import ConjectureRunner
from hypothesis.strategies import SearchStrategy

from theory_checks.engine.claim import ROUND, Claim, Profile
from theory_checks.engine.results import Result
from theory_checks.engine.tally import Enough, Tally
from theory_checks.errors import InputError, Undecided
from theory_checks.plain import decode

PATIENCE = 10  # a claim may miss its hypotheses on 9 cases in 10 and still be decided
KEPT_FOR_REFINING = 10  # of a statistical claim's cases


def search(
    claim: Claim, profile: Profile, seed: int, round: int = 0, saved: Sequence[Any] = ()
) -> Result:
    """The verdict on a claim. It depends on the arguments alone, not on what ran before."""
    digest = hashlib.sha256(f"{claim.id} {seed} {round}".encode()).digest()
    stream = int.from_bytes(digest[:8])
    tally = Tally(claim, profile)
    token = ROUND.set(round)
    try:
        claim.setup()
        try:
            for data in saved:
                tally.retry(data)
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


def replay(claim: Claim, data: Any) -> Result:
    """The verdict on one saved case."""
    try:
        case = decode(data)
    except ValueError as error:
        raise InputError(str(error)) from None
    alone = replace(claim, cases=None, pinned=[case], share=0)  # so a trivial case may pass
    result = search(alone, Profile("replay", cases=1, shrinks=0, effort=1), seed=0)
    return replace(result, found_by="saved" if result.found_by else None)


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


def _nothing(*arguments: object) -> None:
    pass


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

    # Hypothesis mixes in the literals of whichever local modules are imported, which would make
    # a seed's cases differ from one process to the next. It has no setting for this, or for
    # near copies. If it renames what is patched here, the patches simply have no effect.
    def no_literals() -> Any:
        return providers._local_constants

    try:
        with contextlib.ExitStack() as patches:
            patch = partial(mock.patch.object, create=True)
            patches.enter_context(patch(providers, "_get_local_constants", no_literals))
            patches.enter_context(patch(ConjectureRunner, "generate_mutations_from", _nothing))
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
