"""Prove or refute a statement within a time limit, and verify the certificate of a proof.

A certificate has a statement, its proof, and matrices that show its hypotheses can be met.
"""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from theory_checks._support.errors import require_within
from theory_checks.algebra.checker import MayDivideByZero, Refused, check, require
from theory_checks.algebra.counterexample_search import CounterexampleSearch
from theory_checks.algebra.expressions import SCALAR_KINDS, Comparison
from theory_checks.algebra.instances import Instance, unwitnessed
from theory_checks.algebra.limits import Deadline, OutOfTime, TooLarge
from theory_checks.algebra.proof_search import attempts
from theory_checks.algebra.statements import Statement
from theory_checks.engine.relations import contrast, show

# Of a certificate. It fixes the checker's names for letters and scalars, and its numbers for facts.
FORMAT = 1

TIMEOUT = 10.0  # seconds
TIMEOUTS = (0.001, 86_400)  # the least and the most that a user may ask for

# An instance is a draw that meets the hypotheses.
INSTANCES = 40  # at which a statement is tried before a proof is sought
FEWEST_INSTANCES = 10  # at which a proved statement is tried, where few draws meet its hypotheses
FIRST_DRAWS = 200  # at most, before a proof is sought
MOST_DRAWS = 6000

DENOMINATOR_ADVICE = (
    "Divide only by what is plainly positive, such as 1 + L. "
    "Otherwise use pinv, or declare a positive variable and give its equation"
)


@dataclass(frozen=True, repr=False)
class Decision:
    """What `decide` found.

    Attributes
    ----------
    verdict : {"proved", "falsified", "open"}
    certificate : dict or None
        Plain JSON data, which the checker has accepted.
    counterexample : dict or None
        By name, a Fraction for each scalar and a 2-D array of them for each matrix and vector.
    reason : str
        Why it is open.
    instances : int
        At how many exact matrices that meet the hypotheses the statement was evaluated.
    """

    statement: Statement
    verdict: str
    instances: int
    certificate: dict[str, Any] | None = None
    failing: Instance | None = field(default=None, compare=False)
    reason: str = ""

    @property
    def counterexample(self) -> dict[str, Any] | None:
        if self.failing is None:
            return None
        as_fractions = np.frompyfunc(lambda x: Fraction(int(x.p), int(x.q)), 1, 1)
        return {name: as_fractions(X) for name, X in named_values(self.failing).items()}

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        lines = [f"{self.verdict}: {self.statement}"]
        if self.failing is not None:
            values = [*self.failing.sizes.items(), *named_values(self.failing).items()]
            lines.append("   ".join(f"{name} = {show(value)}" for name, value in values))
            lines.append(described_failure(self.failing))
        return "\n  ".join([*lines, self.reason] if self.reason else lines)

    def _repr_latex_(self) -> str | None:
        """Return LaTeX for a proof, or else None: matrices and reasons read better as text."""
        return rf"$\text{{proved: }} {self.statement.latex}$" if self else None


def decide(
    statement: Comparison, given: Iterable[Comparison] = (), timeout: float = TIMEOUT
) -> Decision:
    """Prove a relation for real matrices of every size, or find a smallest counterexample.

    Parameters
    ----------
    statement : relation
        A == B, or A <= B, which says that B − A is symmetric and positive semidefinite.
    given : list of relations
        The hypotheses.
    timeout : float
        Seconds, after which the verdict is "open".

    Examples
    --------
    >>> from theory_checks import algebra as a
    >>> H, S = a.psd("H", "d"), a.matrix("S", "d", "s")
    >>> K = S @ a.pinv(S.T @ H @ S) @ S.T
    >>> a.decide(H @ K @ H <= H)
    proved: HS(SᵀHS)†SᵀH ⪯ H  [H ⪰ 0, d × d; S d × s]
    >>> a.decide(H @ K @ H == H).verdict
    'falsified'
    """
    return decided(Statement.of(statement, given), timeout)


def decided(statement: Statement, timeout: float) -> Decision:
    """Decide a statement that is already in its plain form."""
    require_within("timeout", timeout, TIMEOUTS)
    deadline = Deadline(float(timeout))
    search = CounterexampleSearch(statement, deadline)
    proof = None
    reason = f"neither a proof nor a counterexample was found in {float(timeout):g} s"
    with contextlib.suppress(OutOfTime), np.errstate(all="ignore"):
        if not search.refutes(INSTANCES, FIRST_DRAWS):
            proof, reason = _seek_proof(statement, search, deadline)
            search.refutes(FEWEST_INSTANCES if proof else MOST_DRAWS, MOST_DRAWS)

    if search.counterexample is not None:
        return Decision(statement, "falsified", search.instances, failing=search.smallest())
    if proof is not None and not search.unwitnessed:
        certificate = {
            "format": FORMAT,
            "reads": str(statement),
            "statement": statement.data,
            "proof": proof,
            "witnesses": [witness.data for witness in search.witnesses],
        }
        verify(certificate)
        return Decision(statement, "proved", search.instances, certificate)
    if search.unwitnessed and statement.given and search.draws >= FIRST_DRAWS:
        how = f" with {search.unwitnessed[0]} ≠ 0" if search.witnesses else ""
        reason = (
            f"no matrices were found that meet the hypotheses{how}, so they may be contradictory"
        )
        if proof is not None:
            reason += "; the statement follows from them"
    return Decision(statement, "open", search.instances, reason=reason)


def verify(found: Any) -> Statement:
    """Check a certificate, with no search, and return the statement that it proves.

    Raises
    ------
    ValueError
        If it is damaged, or proves nothing.
    """
    try:
        require(found["format"] == FORMAT, "its format needs a newer release of rsn-theory")
        statement = Statement.read(found["statement"])
        require(statement.data == found["statement"], "its statement is not as it was written")
        require(found["reads"] == str(statement), "what it reads as is not its statement")
        check(statement.data, found["proof"])
        witnesses = [Instance.read(statement, w["sizes"], w["values"]) for w in found["witnesses"]]
        for witness in witnesses:
            require(witness.meets_all(statement.given), "a witness misses a hypothesis")
            require(witness.meets(statement.goal), "a witness refutes the statement")
        require(not unwitnessed(statement, witnesses), "nothing shows that it is not vacuous")
    except Refused:
        raise
    except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
        raise Refused(f"it is damaged: {type(error).__name__}: {str(error)[:200]}") from None
    return statement


def _seek_proof(
    statement: Statement, search: CounterexampleSearch, deadline: Deadline
) -> tuple[dict[str, Any] | None, str]:
    """Return a proof or None, and the reason to give if the statement stays open.

    Between the stages of the search for a proof, that for a counterexample goes on.
    """
    try:
        for stage, proof in enumerate(attempts(statement, deadline)):
            if proof is not None:
                return proof, "the time ran out before it was tried on matrices"
            if stage and search.refutes(MOST_DRAWS, stage * 2 * FIRST_DRAWS):
                break
    except TooLarge:
        return None, "the search for a proof grew too large, and no counterexample was found"
    except MayDivideByZero as cause:
        return None, f"the checker refuses it, as {cause}. {DENOMINATOR_ADVICE}"
    except Refused as cause:
        return None, f"the checker refuses it, as {cause}"
    return None, "the search for a proof came to its end, and no counterexample was found"


def named_values(found: Instance) -> dict[str, Any]:
    """Return the value of each variable: a rational for a scalar, and otherwise a 2-D array."""
    kinds = {name: kind for name, (kind, *_) in found.statement.variables.items()}
    return {
        name: X.item() if kinds.get(name) in SCALAR_KINDS else X for name, X in found.values.items()
    }


def described_failure(found: Instance) -> str:
    """Return in words how the goal fails at this counterexample."""
    relation, *places = found.statement.goal
    sides = [found.at(place) for place in places]
    left, right = (X.item() if X.size == 1 else X for X in sides)
    if relation == "==" or np.ndim(left) == 0:
        return contrast(left, "≠" if relation == "==" else ">", right)
    difference = right - left
    is_symmetric = (difference == difference.T).all()
    fault = "has a negative eigenvalue" if is_symmetric else "is not symmetric"
    return f"the right side less the left is {show(difference)}, which {fault}"
