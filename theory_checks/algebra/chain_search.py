"""Seek a chain of rules from some facts to a goal. Nothing here is trusted.

A step may be seen in several ways: with its means and traces as mere letters or not, and with more
or less of its products hidden. Each way is a plan, and the plans take turns of growing length.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, count, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from theory_checks._support.errors import InputError
from theory_checks.algebra import objective, rules
from theory_checks.algebra.checker import MayDivideByZero, Refused
from theory_checks.algebra.counterexample_search import CounterexampleSearch
from theory_checks.algebra.expressions import Comparison, Expression, identity, plain_data
from theory_checks.algebra.generalization import atoms, generalization, rotations, worth_hiding
from theory_checks.algebra.limits import Deadline, OutOfEffort, TooLarge, Turn
from theory_checks.algebra.operations import mapped, on_both_sides
from theory_checks.algebra.proof_search import STAGES, attempts
from theory_checks.algebra.rules import Implication, Theorem
from theory_checks.algebra.statements import Statement

# It returns None once it has come to its end, and raises OutOfEffort to be called again.
Plan: TypeAlias = Callable[[], Theorem | None]

FIRST_TURN = 3000  # looks at the clock: about a tenth of a second
GROWTH = 6  # of a turn, from one round to the next
FIRST_STAGES = 2  # of the search for a certificate, in the first round. Each round adds one
DRAWS = 60  # at which a lemma is tried before it gets a second turn, since many are false


class Unproved(Exception):
    """A step of a written proof was not found. The message says which."""


class View(NamedTuple):
    """The parts of a step that are taken for mere letters."""

    hidden: Sequence[Expression] = ()
    opaque: Sequence[str] = ()  # of "E" and "trace"


def chain_attempts(
    goal: Comparison, facts: Sequence[Theorem], deadline: Deadline
) -> Iterator[Theorem | None]:
    """Yield the theorem, or None, after each round of the search.

    The facts' own hypotheses are facts too, but are tried second, since most steps need none.
    """
    search = _Search(deadline)
    plans = search.plans(goal, facts)
    inherited = {key: h for fact in facts for key, h in fact.given.items()}
    if spare := [h for h in inherited.values() if all(h.key != F.goal.key for F in facts)]:
        plans += search.plans(goal, [*facts, *map(rules.assumed, spare)])
    for search.round in count():
        for plan in list(plans):
            with contextlib.suppress(OutOfEffort):
                if theorem := plan():
                    yield theorem
                    return
                plans.remove(plan)
        if not plans:
            break
        yield None
    if search.may_divide_by_zero:
        raise MayDivideByZero("a denominator may be 0")


class _Search:
    """The plans for a goal, and what they have found of the lemmas that they share."""

    def __init__(self, deadline: Deadline) -> None:
        self.round = 0
        self.may_divide_by_zero = False
        self._deadline = deadline
        self._proofs: dict[tuple[str, ...], Any] = {}  # None, if the search came to its end
        self._last_rounds: dict[tuple[str, ...], int] = {}  # in which each lemma was tried

    def plans(self, goal: Comparison, facts: Sequence[Theorem]) -> list[Plan]:
        """Return the ways to see a step, the cheapest first."""
        if same := [fact for fact in facts if fact.goal.key == goal.key]:
            return [same.pop]
        facts = [fact for fact in facts if fact.goal.relation not in objective.RELATIONS_ON_Q]
        relations = [*(fact.goal for fact in facts), goal]
        present = [name for name in ("E", "trace") if any(name in r.mentions for r in relations)]
        views = []
        for opaque in (some for n in (2, 1, 0) for some in combinations(present, n)):
            most = worth_hiding(relations, opaque)
            costly = [X for X in most if "pinv" in X.mentions and X.is_random]
            views += [View(hidden, opaque) for hidden in (most, costly, [])]
        plans: list[Plan] = [partial(self._step, goal, facts, view) for view in views]
        if "E" in goal.mentions:
            plans.append(partial(self._outcome_by_outcome, goal, facts))
        return plans + [partial(self._step_with_properties, goal, facts, view) for view in views]

    def _step(
        self, goal: Comparison, facts: Sequence[Theorem], view: View, *, is_brief: bool = False
    ) -> Theorem | None:
        """Return the goal by one certificate, if there is one in this view."""
        hidden = {X.key for X in view.hidden}
        relations = [*(fact.goal for fact in facts), goal]
        if "trace" not in view.opaque and any("trace" in r.mentions for r in relations):
            facts = [*facts, *rotations(relations, hidden)]
        lemma, values, premises = generalization(goal, facts, hidden, view.opaque)
        proof = self._proof(lemma, 0 if is_brief else self.round)
        return rules.by_algebra(lemma, proof, values, premises) if proof else None

    def _proof(self, lemma: Implication, rounds: int) -> Any:
        """Return a lemma's certificate or None, or raise OutOfEffort if this turn cannot tell."""
        name = tuple(relation.key for relation in lemma)
        if name not in self._proofs:
            last_round = self._last_rounds.get(name, -1)
            if last_round >= rounds:
                raise OutOfEffort
            self._last_rounds[name] = rounds
            try:
                is_false = last_round == 0 and self._is_false(lemma)
                self._proofs[name] = None if is_false else self._sought(lemma, rounds)
            except (Refused, TooLarge, InputError) as cause:
                self._proofs[name] = None
                self.may_divide_by_zero |= isinstance(cause, MayDivideByZero)
        return self._proofs[name]

    def _is_false(self, lemma: Implication) -> bool:
        statement = Statement(**plain_data(lemma))
        return CounterexampleSearch(statement, self._deadline).refutes(DRAWS, DRAWS)

    def _sought(self, lemma: Implication, rounds: int) -> Any:
        """Give the search for a lemma's certificate one turn, of the length for this round."""
        statement = Statement(**plain_data(rules.dilated(lemma)))
        turn = Turn(self._deadline, FIRST_TURN * GROWTH**rounds)
        stages = FIRST_STAGES + rounds
        with np.errstate(all="ignore"):
            proof = next(filter(None, islice(attempts(statement, turn), stages)), None)
        if proof is None and stages < len(STAGES):
            raise OutOfEffort
        return proof

    def _step_with_properties(
        self, goal: Comparison, facts: Sequence[Theorem], view: View
    ) -> Theorem | None:
        """Return the goal by one certificate, which may use what is plain of the hidden parts."""
        letters = [*view.hidden, *atoms([*(fact.goal for fact in facts), goal], view.opaque)]
        more = [theorem for X in letters for theorem in self._properties(X)]
        if "E" not in view.opaque:  # then the checker sees random numbers as matrices
            numbers = [X for X in letters if X.is_number and X.is_random]
            more += [T for b, c in combinations(numbers, 2) for T in self._briefly(b @ c == c @ b)]
        return self._step(goal, [*facts, *more], view)

    def _properties(self, X: Expression) -> list[Theorem]:
        """Return that X is symmetric, a projector, ⪰ 0 or ⪯ I, as far as that is quickly seen."""
        if X.kind or X.rows != X.columns:
            return []
        if X.is_number:
            return self._briefly(X >= 0)
        symmetric = self._briefly(X == X.T)
        if not symmetric:
            return []
        if X.operation != "E" and (idempotent := self._briefly(X @ X == X)):
            return symmetric + idempotent
        semidefinite = self._briefly(X >= 0)
        return semidefinite + self._briefly(identity(X.rows) >= X) if semidefinite else symmetric

    def _briefly(self, goal: Comparison) -> list[Theorem]:
        """Return the goal if one short turn proves it with no hypothesis, and otherwise nothing."""
        with contextlib.suppress(OutOfEffort):
            if theorem := self._step(goal, [], View(), is_brief=True):
                return [theorem]
        return []

    def _outcome_by_outcome(self, goal: Comparison, facts: Sequence[Theorem]) -> Theorem | None:
        """Return the goal as the mean of a relation that holds for every outcome."""

        def outcome(X: Expression) -> Expression:
            return X.operands[0] if X.operation == "E" else mapped(X, outcome)

        about_outcomes = [fact for fact in facts if "E" not in fact.goal.mentions]
        each = self._step(on_both_sides(goal, outcome), about_outcomes, View())
        if each is None:
            return None
        return self._step(goal, [each], View(worth_hiding([each.goal, goal], ())))
