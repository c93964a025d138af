"""Prove or refute a statement, within a time."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from theory_checks._support.errors import require_within
from theory_checks.algebra.certificates import certificate, verify
from theory_checks.algebra.checker import Refused
from theory_checks.algebra.counterexample_search import Trials
from theory_checks.algebra.expressions import SCALAR_KINDS, Comparison
from theory_checks.algebra.instances import Instance
from theory_checks.algebra.limits import Deadline, OutOfTime
from theory_checks.algebra.proof_search import attempts
from theory_checks.algebra.rewriting import TooLarge
from theory_checks.algebra.statements import Statement
from theory_checks.engine.relations import contrast, show

TIMEOUT, TIMEOUTS = 10.0, (0.001, 86_400)
INSTANCES, FEWEST_INSTANCES = 40, 10  # that meet the hypotheses; fewer where few draws do
FIRST_DRAWS, MOST_DRAWS = 200, 6000

ADVICE = {
    "a denominator may be 0": ". Divide only by what is plainly positive, such as 1 + L. "
    "Otherwise use pinv, or declare a positive variable and give its equation",
}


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
            values = self.failing.sizes | named_values(self.failing)
            lines.append("   ".join(f"{name} = {show(value)}" for name, value in values.items()))
            lines.append(failure(self.failing))
        return "\n  ".join([*lines, self.reason] if self.reason else lines)

    def _repr_latex_(self) -> str | None:
        """Matrices and reasons read better as plain text, to which None falls back."""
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
    require_within("timeout", timeout, TIMEOUTS)
    deadline = Deadline(float(timeout))
    trials, proof = Trials(statement, deadline), None
    reason = f"neither a proof nor a counterexample was found in {float(timeout):g} s"
    with contextlib.suppress(OutOfTime), np.errstate(all="ignore"):
        if not trials.run(INSTANCES, FIRST_DRAWS):
            proof, reason = _sought(statement, trials, deadline)
            trials.run(FEWEST_INSTANCES if proof else MOST_DRAWS, MOST_DRAWS)
    if trials.counterexample is not None:
        return Decision(statement, "falsified", trials.met, failing=trials.smallest())
    lacking = trials.lacking
    if proof is not None and not lacking:
        found = certificate(statement, proof, trials.witnesses)
        verify(found)
        return Decision(statement, "proved", trials.met, found)
    if lacking and (statement.given and trials.drawn >= FIRST_DRAWS):
        how = f" with {lacking[0]} ≠ 0" if trials.witnesses else ""
        reason = (
            f"no matrices were found that meet the hypotheses{how}, so they may be contradictory"
        )
        if proof is not None:
            reason += "; the statement follows from them"
    return Decision(statement, "open", trials.met, reason=reason)


def _sought(statement: Statement, trials: Trials, deadline: Deadline) -> tuple[Any, str]:
    """A proof, or why there is none. Between its stages, more matrices are tried."""
    try:
        for stage, proof in enumerate(attempts(statement, deadline)):
            if proof is not None:
                return proof, "the time ran out before it was tried on matrices"
            if stage and trials.run(MOST_DRAWS, stage * 2 * FIRST_DRAWS):
                break
    except TooLarge:
        return None, "the search for a proof grew too large, and no counterexample was found"
    except Refused as cause:
        return None, f"the checker refuses it, as {cause}{ADVICE.get(str(cause), '')}"
    return None, "the search for a proof came to its end, and no counterexample was found"


def named_values(found: Instance) -> dict[str, Any]:
    kinds = {name: kind for name, (kind, *_) in found.statement.variables.items()}
    return {
        name: X.item() if kinds.get(name) in SCALAR_KINDS else X for name, X in found.values.items()
    }


def failure(found: Instance) -> str:
    """How the goal fails here."""
    relation, *places = found.statement.goal
    left, right = (X.item() if X.size == 1 else X for X in map(found.at, places))
    if relation == "==" or np.ndim(left) == 0:
        return contrast(left, "≠" if relation == "==" else ">", right)
    difference = right - left
    fault = (
        "is not symmetric" if (difference != difference.T).any() else "has a negative eigenvalue"
    )
    return f"the right side less the left is {show(difference)}, which {fault}"
