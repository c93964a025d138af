"""Prove or refute a statement within a time limit."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from theory_checks._support.errors import InputError, require_within
from theory_checks.algebra import chains, rules
from theory_checks.algebra.certificates import certificate_of, theorem_of, verify
from theory_checks.algebra.chain_search import Unproved, chain_attempts
from theory_checks.algebra.checker import MayDivideByZero, Refused
from theory_checks.algebra.counterexample_search import CounterexampleSearch
from theory_checks.algebra.expressions import SCALAR_KINDS, Comparison, leaf, parts
from theory_checks.algebra.instances import Instance
from theory_checks.algebra.limits import Deadline, OutOfTime, TooLarge
from theory_checks.algebra.models import OUTCOME, model_of
from theory_checks.algebra.operations import replacing
from theory_checks.algebra.printing import ON_Q
from theory_checks.algebra.proof_search import attempts
from theory_checks.algebra.rules import Theorem
from theory_checks.algebra.statements import PROBABILITIES, Statement
from theory_checks.engine.relations import contrast, show

# A search for a proof. After each stage it yields None, a checker's proof, or a chain's theorem.
ProofSearch: TypeAlias = Callable[[Deadline], Iterator[dict[str, Any] | Theorem | None]]

TIMEOUT = 10.0  # seconds; most statements are decided within one
TIMEOUTS = (0.001, 86_400)  # the least and the most that a user may ask for

# An instance is a draw that meets the hypotheses.
INSTANCES = 40  # at which a statement is tried before a proof is sought
FEWEST_INSTANCES = 10  # at which a proved statement is tried, where few draws meet its hypotheses
FIRST_DRAWS = 200  # at most, before a proof is sought
MOST_DRAWS = 6000  # in all; a statement with neither proof nor counterexample is then open

DENOMINATOR_ADVICE = (
    "Divide only by what is plainly positive, such as 1 + L. "
    "Otherwise use pinv, or declare a positive variable and give its equation"
)
CONSTANT_ADVICE = (
    "A variable that is not random is one constant at every x, x* too; write what depends on x "
    "into the step"
)


@dataclass(frozen=True, repr=False)
class Decision:
    """What `decide` found.

    Attributes
    ----------
    statement : Statement
        What was decided, with all its hypotheses. It prints as a formula.
    verdict : {"proved", "falsified", "open"}
        A decision is true, as a boolean, just if it is proved. "open" says nothing of the truth.
    certificate : dict or None
        Plain JSON data, which the checker has accepted.
    counterexample : dict or None
        By name, a Fraction for each scalar and a 2-D array of them for each matrix and vector. A
        random variable has one for each outcome, and "probabilities" has the law.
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

    @property
    def rules(self) -> list[str]:
        """The rules beyond the checker's on which the proof rests, by their names in the manual."""
        return chains.rules_in(self.certificate["proof"]) if self.certificate else []

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        lines = [f"{self.verdict}: {self.statement}"]
        if self.failing is not None:
            lines += [*_described_values(self.failing), described_failure(self.failing)]
        if self.rules:
            lines.append(f"by the rules: {', '.join(self.rules)}")
        if self and not model_of(self.statement).is_faithful:
            lines.append("its hypotheses on Q were seen to hold together at three points only")
        return "\n  ".join([*lines, self.reason] if self.reason else lines)

    def _repr_latex_(self) -> str | None:
        """Return LaTeX for a proof, or else None: matrices and reasons read better as text."""
        return rf"$\text{{proved: }} {self.statement.latex}$" if self else None


def decide(
    statement: Comparison,
    given: Iterable[Comparison] = (),
    timeout: float = TIMEOUT,
    *,
    using: Iterable[Decision] = (),
) -> Decision:
    """Prove a relation for real matrices of every size, or find a small counterexample.

    Parameters
    ----------
    statement : relation
        A == B, or A <= B, which says that B − A is symmetric and positive semidefinite.
    given : list of relations
        The hypotheses. If no matrices are found that meet them, the verdict is "open".
    timeout : float, default 10
        Seconds, after which the verdict is "open". The draws are the same in every run.
    using : list of Decision
        Lemmas that are proved. The result has their hypotheses, and its certificate their proofs.

    Returns
    -------
    Decision
        Its `verdict` is "proved", with a `certificate`; "falsified", with an exact
        `counterexample`; or "open", with a `reason`.

    Examples
    --------
    >>> from theory_checks import algebra as a
    >>> H, S = a.psd("H", "d"), a.matrix("S", "d", "s")
    >>> K = S @ a.pinv(S.T @ H @ S) @ S.T
    >>> a.decide(H @ K @ H <= H)
    proved: HS(SᵀHS)†SᵀH ⪯ H  [H ⪰ 0, d × d; S d × s]
    >>> a.decide(H @ K @ H == H).verdict
    'falsified'
    >>> S = a.random(S)
    >>> a.decide(a.E(S).T @ a.E(S) <= a.E(S.T @ S)).verdict
    'proved'
    """
    whole, search = posed(statement, given, using)
    return decided(whole, timeout, search)


def posed(
    goal: Comparison, given: Iterable[Comparison], using: Iterable[Decision]
) -> tuple[Statement, ProofSearch | None]:
    """Return a user's statement with its lemmas' hypotheses, and the search that has the lemmas."""
    own = Statement.of(goal, given)
    lemmas = lemmas_for(own.relations, using)
    if not lemmas:
        return own, None
    *hypotheses, goal = own.relations
    inherited = [h for lemma in lemmas for h in lemma.given.values()]
    facts = [*map(rules.assumed, hypotheses), *lemmas]
    return Statement.joined(goal, [*hypotheses, *inherited]), partial(chain_attempts, goal, facts)


def lemmas_for(relations: Sequence[Comparison], using: Iterable[Decision]) -> list[Theorem]:
    """Return the theorems of proved decisions, with the relations' random variables as such."""
    draws = [X for X in parts(*relations) if X.operation == "random"]
    drawn = replacing({leaf("variable", *X.arguments).key: X for X in draws})
    lemmas = []
    for decision in [using] if isinstance(using, Decision | Comparison) else using:
        if not isinstance(decision, Decision):
            if callable(decision):
                raise InputError("using takes what a function returns; call it, as in gap_bound()")
            advice = "; a hypothesis goes in given" if isinstance(decision, Comparison) else ""
            raise InputError(f"using takes what decide returns, unlike {decision!r:.60}{advice}")
        if not decision:
            raise InputError(f"a lemma must be proved, and this one is {decision}")
        theorem = theorem_of(decision.certificate)
        try:
            lemmas.append(chains.changed(theorem, drawn) if draws else theorem)
        except Refused:
            raise InputError(
                f"a variable that is random here is fixed in the lemma {decision.statement}"
            ) from None
    return lemmas


def decided(
    statement: Statement, timeout: float, proof_search: ProofSearch | None = None
) -> Decision:
    """Decide a statement that is already in its plain form, by the usual search or another."""
    found = searched(statement, timeout, proof_search)
    if found.certificate is not None:
        verify(found.certificate)
    return found


def searched(statement: Statement, timeout: float, proof_search: ProofSearch | None) -> Decision:
    """Return what the searches find. The caller must verify its certificate, if it has one."""
    require_within("timeout", timeout, TIMEOUTS)
    deadline = Deadline(float(timeout))
    search = CounterexampleSearch(statement, deadline)
    proofs = (proof_search or _usual_search(statement))(deadline)
    proof = None
    reason = f"neither a proof nor a counterexample was found in {float(timeout):g} s"
    with contextlib.suppress(OutOfTime), np.errstate(all="ignore"):
        if not search.refutes(INSTANCES, FIRST_DRAWS):
            proof, reason = _seek_proof(proofs, search)
            search.refutes(FEWEST_INSTANCES if proof else MOST_DRAWS, MOST_DRAWS)

    if search.counterexample is not None:
        return Decision(statement, "falsified", search.instances, failing=search.smallest())
    if proof is not None and not search.unwitnessed:
        certificate = certificate_of(statement, proof, search.witnesses)
        return Decision(statement, "proved", search.instances, certificate)
    if search.unwitnessed and statement.given and search.draws >= FIRST_DRAWS:
        how = f" with {search.unwitnessed[0]} ≠ 0" if search.witnesses else ""
        reason = (
            f"no matrices were found that meet the hypotheses{how}, so they may be contradictory"
        )
        if proof is not None:
            reason += "; the statement follows from them"
        if any(relation[0].endswith(ON_Q) for relation in statement.given):
            reason += f". {CONSTANT_ADVICE}"
    elif statement.has_objective:
        reason += ". Nothing is known of f but what the lemmas in using say"
    return Decision(statement, "open", search.instances, reason=reason)


def _usual_search(statement: Statement) -> ProofSearch:
    if statement.is_plain:
        return partial(attempts, statement)
    *given, goal = statement.relations
    return partial(chain_attempts, goal, [*map(rules.assumed, given)])


def _seek_proof(
    proofs: Iterator[dict[str, Any] | Theorem | None], search: CounterexampleSearch
) -> tuple[dict[str, Any] | Theorem | None, str]:
    """Return a proof or None, and the reason to give if the statement stays open.

    Between the stages of the search for a proof, that for a counterexample goes on.
    """
    try:
        for stage, proof in enumerate(proofs):
            if proof is not None:
                return proof, "the time ran out before it was tried on matrices"
            if stage and search.refutes(MOST_DRAWS, stage * 2 * FIRST_DRAWS):
                break
    except Unproved as missing:
        return None, str(missing)
    except (TooLarge, RecursionError):
        return None, "the search for a proof grew too large, and no counterexample was found"
    except MayDivideByZero as cause:
        return None, f"the checker refuses it, as {cause}. {DENOMINATOR_ADVICE}"
    except Refused as cause:
        return None, f"the checker refuses it, as {cause}"
    return None, "the search for a proof came to its end, and no counterexample was found"


def named_values(found: Instance) -> dict[str, Any]:
    """Return the value of each variable: a rational for a scalar, and otherwise a 2-D array.

    A random variable has an array of those, with one for each outcome.
    """
    declared = found.statement.variables.items()
    scalars = {name.partition(OUTCOME)[0] for name, (kind, *_) in declared if kind in SCALAR_KINDS}
    return {name: X[..., 0, 0][()] if name in scalars else X for name, X in found.by_name.items()}


def _described_values(found: Instance) -> list[str]:
    """Return a line with the sizes and the fixed values, and one for each outcome of the law."""
    values = named_values(found)
    law = values.pop(PROBABILITIES) if found.statement.original.random else []
    draws = {name: values.pop(name) for name, X in found.by_name.items() if X.ndim == 3}

    def line(some: Iterable[tuple[str, Any]]) -> str:
        return "   ".join(f"{name} = {show(value)}" for name, value in some)

    lines = [line([*found.sizes.items(), *values.items()])]
    for outcome, p in enumerate(law):
        lines.append(f"with probability {p}:  {line((n, X[outcome]) for n, X in draws.items())}")
    return [line for line in lines if line]


def described_failure(found: Instance) -> str:
    """Return in words how the goal fails at this counterexample."""
    original = found.statement.original
    where = ["for f(y) = f* + (y − x*)ᵀH(y − x*)/2"] if original.has_objective else []
    where += ["after one step"] if "iterate" in original.operations else []
    if len(found.statement.probabilities) > 1 and original.relations[-1].is_random:
        where.append("at the first outcome")
    return ", ".join([*where, _difference_of_sides(found)])


def _difference_of_sides(found: Instance) -> str:
    relation, *places = found.statement.goal
    sides = [found.at(place) for place in places]
    left, right = (X.item() if X.size == 1 else X for X in sides)
    if relation == "==" or np.ndim(left) == 0:
        return contrast(left, "≠" if relation == "==" else ">", right)
    difference = right - left
    is_symmetric = (difference == difference.T).all()
    fault = "has a negative eigenvalue" if is_symmetric else "is not symmetric"
    return f"the right side less the left is {show(difference)}, which {fault}"
