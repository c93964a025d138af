"""What a claim is: a statement, a check of one case, and the cases to try."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from hypothesis.strategies import SearchStrategy
from numpy.random import Generator

from theory_checks._support.defaults import FALSE_ALARM
from theory_checks._support.errors import InputError
from theory_checks.engine.relations import Remark, Statement
from theory_checks.engine.settings import Profile

Statements: TypeAlias = Iterator[Statement]

EVIDENCE = ("symbolic", "exact", "numeric", "statistical")
CERTIFICATE = "certificate"  # the evidence of a checked proof, which no claim can declare

MAX_STATISTICAL_CASES = 1000  # that a strategy may give in one round, with those of shrinking

# The engine sets it for each statistical claim. Any other use gets too little to matter.
LEVEL = ContextVar("level", default=FALSE_ALARM / 100_000)


def significance() -> float:
    """Return the chance of a false alarm that one case of a statistical claim may spend, in all."""
    return LEVEL.get()


# Cases in place of a strategy, the smallest first: the search ends at the first that fails.
Listed: TypeAlias = Callable[[Profile, Generator], Iterable[Any]]


class Account(NamedTuple):
    """Three sentences that explain a real error in the paper to a referee."""

    wrong: str
    right: str
    effect: str  # on the main theorems


@dataclass(frozen=True)
class Claim:
    """A statement, with the cases to try it on. Make one with `claim`."""

    id: str
    statement: str
    check: Callable[[Any], Any]
    cases: SearchStrategy[Any] | Listed | None
    evidence: str = "exact"
    pinned: Sequence[Any] = ()
    share: float = 1.0  # of the profile's cases, for a claim whose cases are long
    kind: str = "claim"
    flaw: str | None = None  # of an erratum: "error", "typo" or "convention"
    corrected: str | None = None  # the id of an erratum's true form
    account: Account | None = None  # of a real error
    known_failure: str | None = None  # a user's reason to expect a failure
    setup: Callable[[], None] = lambda: None  # puts the code under test in a fresh state
    # The hypotheses that `cases` meets by construction, each with its docstring as its name. A
    # case from a file is held to them.
    assumes: Sequence[Callable[[Any], bool]] = ()
    about_code: bool = False  # any failure shows a fault in code, and refutes no statement
    is_users: bool = False  # then a misuse of a relation is bad input, and no failure
    errors_refute: bool = True  # whether an exception or a NaN counts against the statement
    # From the generated cases with the highest targets, in order, to harder ones.
    refine: Callable[[list[Any], Profile], Iterable[Any]] | None = None
    # From a case that fails to plainer ones. The first that fails alike is shown in its place.
    simplify: Callable[[Any, Profile], Iterable[Any]] | None = None
    # If it is set, each listed case is a task for any worker. It is then given the rows that they
    # have measured, and yields what those show together. It may raise Undecided.
    conclude: Callable[[list[dict[str, Any]]], Iterable[Remark]] | None = None
    after: Sequence[str] = ()  # earlier claims, whose failure makes this one not worth its time
    exhaustive: bool = False  # a failure ends nothing, so that its samples are those of a pass
    scope: Callable[[Any], dict[str, Any]] = lambda case: {}  # such as a case's size, for `tried`
    owner: str = ""  # tells it from another claim of the same id, where no strategy does
    false_alarm: float = FALSE_ALARM  # its part of the run's chance of one, if it is statistical

    @property
    def expected(self) -> str:
        return "holds" if self.kind == "claim" and self.known_failure is None else "falsified"


Decorator: TypeAlias = Callable[[Callable[..., Any]], Claim]


def claim(
    id: str,
    cases: SearchStrategy[Any] | Listed | None = None,
    *,
    evidence: str = "exact",
    pinned: Sequence[Any] = (),
    **details: Any,
) -> Decorator:
    """Turn a function of one case into a claim, with its docstring as the statement.

    The function returns or yields relations (`at_most`, `equal`, `holds`) or booleans. A case on
    which it gives none is taken to miss the hypotheses, and is not counted. Hypothesis resets the
    global random generators for each case, so draw a seed with `seeds()` instead of using those.

    Parameters
    ----------
    id : str
        Such as "mine.trace". It names the file in which a counterexample is saved.
    cases : Hypothesis strategy, optional
    evidence : {"exact", "numeric", "statistical", "symbolic"}
    pinned : sequence
        Cases that are always tried.
    """
    if not re.fullmatch(r"\w[\w.-]{0,99}", id, re.ASCII):
        raise InputError(f"a claim's id has letters, digits, dots and hyphens, unlike {id!r}")
    if evidence == CERTIFICATE:
        raise InputError("only a proof gives a certificate; use theory_checks.algebra.claim")
    if evidence not in EVIDENCE:
        raise InputError(f"evidence must be one of {', '.join(EVIDENCE)}, not {evidence!r}")
    if not isinstance(pinned, Iterable):
        raise InputError(f"pinned is a list of cases, so write pinned=[{pinned!r}]")
    if not (cases is None or isinstance(cases, SearchStrategy) or callable(cases)):
        raise InputError("cases must be a Hypothesis strategy; give fixed ones as pinned=[...]")
    pinned = list(pinned)  # an iterator would serve one run only

    def make(check: Callable[..., Any]) -> Claim:
        return Claim(id, statement_of(check) or id, check, cases, evidence, pinned, **details)

    return make


def statement_of(function: Callable[..., Any]) -> str:
    """Return the first paragraph of a function's docstring."""
    documented = function.func if isinstance(function, partial) else function
    return " ".join((inspect.getdoc(documented) or "").split("\n\n")[0].split())


def erratum(
    id: str,
    cases: SearchStrategy[Any] | None,
    pinned: Any,
    *,
    flaw: str,
    corrected: str,
    evidence: str = "exact",
    account: Account | None = None,
) -> Decorator:
    """Make a claim of a statement as printed, which is false. `pinned` is a counterexample."""
    details: dict[str, Any] = {"kind": "erratum", "flaw": flaw, "corrected": corrected}
    return claim(id, cases, evidence=evidence, pinned=[pinned], account=account, **details)


def necessity(id: str, cases: SearchStrategy[Any] | None, pinned: Any) -> Decorator:
    """Make a claim of a statement less one hypothesis, so false. `pinned` is a counterexample."""
    return claim(id, cases, pinned=[pinned], kind="necessity")
