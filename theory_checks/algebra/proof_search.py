"""Seek a proof, in stages of growing effort. Nothing here is trusted."""

from collections.abc import Iterable, Iterator
from typing import Any

from flint import fmpq

from theory_checks.algebra.checker import (
    ONE,
    Facts,
    Matrix,
    Monomial,
    merged,
    minus,
    plus,
    scaled,
    times,
)
from theory_checks.algebra.limits import Deadline
from theory_checks.algebra.rewriting import Multiple, Rewriting, inverse, rescaled
from theory_checks.algebra.statements import Statement
from theory_checks.algebra.sum_of_squares import Effort, Square, endings, sum_of_squares

LIGHT = Effort(rounds=3, atoms=40, products=False, is_wide=False)
FAIR = Effort(rounds=4, atoms=60, products=True, is_wide=False)
HEAVY = Effort(rounds=5, atoms=200, products=True, is_wide=True)
STAGES = [(5, LIGHT), (7, LIGHT), (9, FAIR), (12, HEAVY), (16, HEAVY)]  # with the longest overlap
MAX_SEED_TERMS = 60


def attempts(statement: Statement, deadline: Deadline) -> Iterator[dict[str, Any] | None]:
    """After each stage, the proof or None."""
    search = _Search(_TimedFacts(statement, deadline), deadline)
    for length, effort in STAGES:
        yield search.stage(length, effort)


class _TimedFacts(Facts):
    """Multiplying out a long statement may itself outlast the time."""

    def __init__(self, statement: Statement, deadline: Deadline) -> None:
        self._deadline = deadline
        super().__init__(statement.data)

    def _value(self, node: list[Any], nodes: list[Matrix]) -> Matrix:
        self._deadline.look()
        return super()._value(node, nodes)


class _Search:
    def __init__(self, facts: Facts, deadline: Deadline) -> None:
        self._facts, self._rewriting = facts, Rewriting(facts, deadline)
        self._given = len(facts.zero)
        # Rules between scalars need whole powers, so the denominators are cleared.
        self._content = self._rewriting.content(facts.goal)
        self._goal = scaled(facts.goal, 1, inverse(self._content))
        self._nulls = [(X, minus(facts.word(W.rows), times(W, A))) for X, A, W in facts.inverses]
        self._seeds = [*self._factors(), *(N for _, N in self._nulls)]
        self._seeds += [minus(facts.word(A.rows), times(A, W)) for _, A, W in facts.inverses]
        if facts.relation == "==":
            self._seeds += [self._goal, facts.T(self._goal)]
        self._endings = endings(self._rewriting)

    def stage(self, length: int, effort: Effort) -> dict[str, Any] | None:
        self._rewriting.complete(length)
        while self._rest(self._goal).terms and (self._flip() or self._cancel()):
            self._rewriting.complete(length)
        if (proof := self._proof(effort)) is not None:
            return proof
        return self.stage(length, effort) if self._squeeze(effort) else None

    def _rest(self, X: Matrix) -> Matrix:
        return X._replace(terms=self._rewriting.normal(X.terms.items()))

    def _proof(self, effort: Effort) -> dict[str, Any] | None:
        squares: list[Square] | None = []
        if self._facts.relation == "<=":
            squares = sum_of_squares(self._rewriting, self._goal, effort)
        if squares is None:
            return None
        wholes = (scaled(self._facts.square(_plain(square))[0], -1) for square in squares)
        rest, used = self._rewriting.reduced(plus(self._goal, *wholes))
        if rest.terms:
            return None
        squares = [s._replace(monomial=merged(s.monomial, self._content)) for s in squares]
        return self._written(squares, rescaled(used, 1, self._content))

    def _factors(self) -> Iterator[Matrix]:
        """What is left of a known zero without the letters that all its words begin with."""
        for X in self._facts.zero:
            while X.terms and all(w[:1] == next(iter(X.terms))[0][:1] != "" for w, _ in X.terms):
                rows = self._facts.sizes[next(iter(X.terms))[0][0]][1]
                X = Matrix(rows, X.columns, {(w[1:], m): c for (w, m), c in X.terms.items()})
                yield X

    def _flip(self) -> bool:
        """A number inside a word is its own transpose, and so two numbers commute."""
        facts, sizes = self._facts, self._facts.sizes
        sources = (self._rest(self._goal), self._goal, *map(self._rest, facts.semidefinite))
        words = [word for X in sources for word, _ in X.terms] + list(self._rewriting.plain)
        for word in dict.fromkeys(words):
            starts = [k for k, letter in enumerate(word) if sizes[letter][0] == ONE]
            ends = [k + 1 for k, letter in enumerate(word) if sizes[letter][1] == ONE]
            for number in (word[i:j] for i in starts for j in ends if i < j):
                X = facts.word(ONE, number)
                if self._rest(zero := minus(X, facts.T(X))).terms:
                    self._rewriting.record("flip", number, [], [zero])
                    return True
        return False

    def _cancel(self) -> bool:
        """XᵀX = 0 gives X = 0."""
        facts, tried, found = self._facts, set(), False
        for seed in map(self._rest, self._seeds):
            if not 0 < len(seed.terms) <= MAX_SEED_TERMS:
                continue
            fitting = (end for end in self._endings if facts.sizes[end[-1]][1] == seed.rows)
            for left in (facts.word(seed.rows), *(self._word(end) for end in fitting)):
                X = self._rest(times(left, seed))
                if (
                    0 < len(X.terms) <= MAX_SEED_TERMS
                    and (key := frozenset(X.terms.items())) not in tried
                ):
                    tried.add(key)
                    if not self._rest(times(facts.T(X), X)).terms:
                        found |= self._vanish([Square(fmpq(1), (), (), X)])
        return found

    def _word(self, word: str) -> Matrix:
        return self._facts.word(self._facts.sizes[word[0]][0], word)

    def _squeeze(self, effort: Effort) -> bool:
        """Seek longer sums of squares that are 0, as NᵀAN is where AN = 0."""
        facts, found = self._facts, False
        for A, N in self._nulls:
            is_compound = len(A.terms) > 1 or facts.semidefinite
            if is_compound and facts.T(A) == A and self._rest(N).terms:
                squares = sum_of_squares(self._rewriting, A, LIGHT) or []
                found |= self._vanish([s._replace(X=times(s.X, N)) for s in squares])
        if found or facts.relation != "==":
            return found
        for square in self._wanted():
            target = scaled(facts.square(_plain(square))[0], -1)
            others = sum_of_squares(
                self._rewriting, target, effort if facts.semidefinite else LIGHT
            )
            if others is not None and self._vanish([square, *others]):
                return True
        return False

    def _wanted(self) -> Iterator[Square]:
        """Squares whose vanishing would bring an equation nearer."""
        facts, goal = self._facts, self._rest(self._goal)
        if len(goal.terms) > MAX_SEED_TERMS:
            return
        words = dict.fromkeys(word[k:] for word, _ in goal.terms for k in range(len(word)))
        ends = [goal, *map(self._word, words)]
        yield Square(fmpq(1), (), (), goal)
        for R in facts.roots.values():
            yield from (Square(fmpq(1), (), (), times(R, X)) for X in ends if X.rows == R.rows)
        for k, Q in enumerate(facts.semidefinite):
            fitting = [facts.word(Q.rows), *(X for X in ends if X.rows == Q.rows)]
            yield from (Square(fmpq(1), (), (k,), X) for X in fitting)

    def _vanish(self, squares: list[Square]) -> bool:
        """Learn from these that they sum to 0, if they do, and tell whether that is news."""
        if not squares:
            return False
        wholes, halves = zip(*(self._facts.square(_plain(s)) for s in squares), strict=True)
        if not any(self._rest(QX).terms for QX in halves):
            return False
        rest, used = self._rewriting.reduced(plus(*wholes))
        if not rest.terms:
            self._rewriting.record("vanish", squares, rescaled(used, -1), list(halves))
            self._rewriting.complete(0)
        # An equation such as cI = 0 makes no rule, and would be news again and again.
        return not (rest.terms or any(self._rest(QX).terms for QX in halves))

    def _written(self, squares: list[Square], multiples: list[Multiple]) -> dict[str, Any]:
        """With only the steps that it needs."""
        needed, steps = {multiple.zero for multiple in multiples}, []
        for step in reversed(self._rewriting.steps):
            if not needed.isdisjoint(step.learnt):
                needed.update(multiple.zero for multiple in step.multiples)
                steps.append(step)
        steps.reverse()
        kept = [*range(self._given), *(zero for step in steps for zero in step.learnt)]
        numbers = {zero: k for k, zero in enumerate(kept)}

        def plain(some: Iterable[Multiple]) -> list[list[Any]]:
            return [[str(c), _powers(m), left, numbers[k], right] for c, m, left, k, right in some]

        written: list[list[Any]] = []
        for rule, subject, used, _ in steps:
            if rule == "flip":
                written.append([rule, subject])
            else:
                shown = _spelt(subject) if rule == "sum" else [*map(_plain, subject)]
                written.append([rule, shown, plain(used)])
        return {"steps": written, "squares": [*map(_plain, squares)], "multiples": plain(multiples)}


def _plain(square: Square) -> list[Any]:
    weight, monomial, hypotheses, X = square
    return [str(weight), _powers(monomial), list(hypotheses), *_spelt(X)]


def _spelt(X: Matrix) -> list[Any]:
    return [X.rows, [[str(c), _powers(m), word] for (word, m), c in X.terms.items()]]


def _powers(monomial: Monomial) -> list[list[Any]]:
    return [list(power) for power in monomial]
