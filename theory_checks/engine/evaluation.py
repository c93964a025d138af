"""Check one claim on one case."""

import contextlib
import traceback
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from hypothesis.errors import InvalidArgument, UnsatisfiedAssumption

from theory_checks._support.errors import (
    FATAL_KINDS,
    Declined,
    Finding,
    InputError,
    MisuseError,
    Undecided,
)
from theory_checks.engine.backend import collected_notes
from theory_checks.engine.claim import Claim, statement_of
from theory_checks.engine.relations import (
    Lines,
    Nontrivial,
    Relation,
    Remark,
    Statement,
    Target,
    holds,
)


@dataclass
class Outcome:
    """What one case showed."""

    tested: bool = False  # whether it met the hypotheses
    counted: bool = False
    is_mute: bool = False  # the check returned None
    closest: float | None = None
    failure: Relation | None = None
    broken: bool = False  # the check itself raised, or met a NaN
    score: float | None = None
    undecided: str | None = None
    declined: str | None = None
    misuse: str | None = None  # in place of a failure that shows nothing else
    remarks: list[Remark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # from `hypothesis.note`

    @property
    def fatal(self) -> bool:
        """Whether its failure cost a process."""
        return self.failure is not None and self.failure.kind in FATAL_KINDS


@np.errstate(all="ignore")  # relations catch NaN; a warning must not become a failure under pytest
def evaluate(claim: Claim, case: Any) -> Outcome:
    """Check one case, up to its first failure."""
    outcome, trivial = Outcome(), False
    try:
        with collected_notes() as outcome.notes:
            trivial = _take_statements(claim.check(case), outcome)
    except UnsatisfiedAssumption:
        trivial = True
    except Undecided as reason:
        outcome.undecided, trivial = str(reason), True
    except Declined as reason:
        outcome.declined, trivial = str(reason), True
    except Finding as finding:
        outcome.failure = as_failure(finding)
    except InvalidArgument as error:
        raise InputError(f"{claim.id} misuses Hypothesis: {error}") from None
    except MisuseError as error:
        if claim.is_users:
            raise MisuseError(f"{claim.id}{_place_in(claim, error)}: {error}") from None
        outcome.failure, outcome.broken = _raised(error), True
    except (InputError, MemoryError):  # neither says anything about the claim
        raise
    except (Exception, SystemExit) as error:
        outcome.failure, outcome.broken = _raised(error), True
    if claim.is_users and outcome.failure is not None and outcome.failure.misuse:
        outcome.misuse, outcome.failure, outcome.tested = outcome.failure.misuse, None, True
    outcome.counted = outcome.failure is not None or (outcome.tested and not trivial)
    return outcome


def _raised(error: BaseException) -> Relation:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return as_failure(Finding(f"{type(error).__name__}: {error} ({place})"))


def _place_in(claim: Claim, error: BaseException) -> str:
    """Return the innermost line of the claim's own file that led to the error, if there is one."""
    file = getattr(getattr(claim.check, "__code__", None), "co_filename", None)
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f" ({Path(file).name}:{lines[-1]})" if file and lines else ""


def _take_statements(returned: Any, outcome: Outcome) -> bool:
    """Record what a check gives, up to its first failure. Return whether the case is trivial."""
    outcome.is_mute = returned is None
    trivial = False
    for item in _statements(returned):
        if isinstance(item, Nontrivial):
            trivial |= not item.tests_something
        elif isinstance(item, Remark):
            outcome.remarks.append(item)
        elif isinstance(item, Target):
            outcome.score = item.score
        elif not item.holds:
            outcome.failure = item
            break
        else:
            outcome.tested = True
            if item.closeness is not None:
                outcome.closest = max(outcome.closest or 0.0, item.closeness)
    return trivial


def missed_hypothesis(claim: Claim, case: Any) -> str | None:
    """Return the first of the claim's preconditions that a case from a file misses, if any."""
    for hypothesis in claim.assumes:
        with contextlib.suppress(Exception):  # a case of another kind misses it too
            if hypothesis(case):
                continue
        return statement_of(hypothesis).rstrip(".")
    return None


def _statements(returned: Any) -> Iterator[Statement]:
    """Yield what a check gives as statements. A generator may return some after its yields."""
    if isinstance(returned, Generator):
        returned = _with_return_value(returned)
    several = isinstance(returned, Iterator | list | tuple)
    for item in returned if several else [returned]:
        if isinstance(item, Statement):
            yield item
        elif isinstance(item, bool | np.bool_):
            yield holds(item)
        elif item is not None:
            if isinstance(item, float | np.ndarray):
                holds(item)  # which takes NaN for a failure, and has advice for an array
            raise MisuseError(f"a claim gives relations or booleans, not {type(item).__name__}")


def _with_return_value(generator: Generator[Any, None, Any]) -> Iterator[Any]:
    last = yield from generator
    yield from _statements(last)


def as_failure(finding: Finding) -> Relation:
    """Return the relation that fails because a user's function misbehaved so."""
    lines: Lines = {"got": str(finding)}
    if finding.trace:
        lines["traceback"] = finding.trace
    return Relation(False, lambda: lines, kind=finding.kind)
