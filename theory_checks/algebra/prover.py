"""The steps of a proof that is written by hand. Each returns a theorem, or says what is missing."""

import math
from collections.abc import Callable, Iterator, Sequence

from theory_checks.algebra import chains, rules
from theory_checks.algebra.chain_search import Unproved, chain_attempts
from theory_checks.algebra.expressions import Comparison, Expression
from theory_checks.algebra.generalization import atoms
from theory_checks.algebra.limits import Deadline, OutOfTime
from theory_checks.algebra.operations import replacing
from theory_checks.algebra.proof_search import attempts
from theory_checks.algebra.rules import Theorem
from theory_checks.algebra.statements import Statement


class Prover:
    """The searches of one proof, which share a deadline. Each takes the facts that it may use."""

    def __init__(self, deadline: Deadline | None = None) -> None:
        self._deadline = deadline or Deadline(math.inf)

    def follows(self, goal: Comparison, *facts: Theorem) -> Theorem:
        """Return the goal, by algebra."""
        try:
            theorem = next(filter(None, chain_attempts(goal, facts, self._deadline)), None)
        except OutOfTime:
            theorem = None
        if theorem is None:
            raise Unproved(f"it needs {goal}, which was not proved. Try that as a lemma")
        return theorem

    def axiom(self, name: str, *facts: Theorem, **values: Expression) -> Theorem:
        """Return an axiom's goal at these values."""
        *needed, _ = rules.instantiated(rules.AXIOMS[name], values)
        return rules.by_axiom(name, values, [self.follows(h, *facts) for h in needed])

    def lemma(
        self, lemma: Statement, values: dict[Expression, Expression], *facts: Theorem
    ) -> Theorem:
        """Return the goal of a statement about plain matrices, at these values of its variables."""
        named = {variable.arguments[0]: X for variable, X in values.items()}
        named = {name: named[name] for name in lemma.variables}
        proof = next(filter(None, attempts(lemma, self._deadline)), None)
        if proof is None:
            raise Unproved(f"it needs {lemma}, which was not proved")
        *needed, _ = rules.instantiated(lemma.relations, named)
        kinds = len(needed) - len(lemma.given)  # these come first, and need few of the facts
        premises = [self.follows(h, *_about(h, facts)) for h in needed[:kinds]]
        premises += [self.follows(h, *facts) for h in needed[kinds:]]
        return rules.by_algebra(lemma.relations, proof, named, premises)


def _about(relation: Comparison, facts: Sequence[Theorem]) -> list[Theorem]:
    """Return the facts that speak of nothing but what the relation does."""
    own = {X.key for X in atoms([relation], ())}
    return [fact for fact in facts if {X.key for X in atoms([fact.goal], ())} <= own]


def written(
    statement: Statement, proof: Callable[[Prover], Theorem]
) -> Callable[[Deadline], Iterator[Theorem]]:
    """Return a written proof as a search of one stage, which ends in this statement."""

    def search(deadline: Deadline) -> Iterator[Theorem]:
        theorem = proof(Prover(deadline))
        rules.require_proof(theorem, statement.relations)
        yield theorem

    return search


def at(theorem: Theorem, values: dict[Expression, Expression], *premises: Theorem) -> Theorem:
    """Return a theorem at other values of its variables, less the hypotheses that are proved."""
    if values:
        theorem = chains.changed(theorem, replacing({V.key: X for V, X in values.items()}))
    for premise in premises:
        theorem = rules.discharged(theorem, premise)
    return theorem
