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

# Most proofs need few squares, and a semidefinite program's cost rises steeply with its atoms.
LIGHT = Effort(rounds=3, atoms=40, products=False, is_wide=False)
FAIR = Effort(rounds=4, atoms=60, products=True, is_wide=False)
HEAVY = Effort(rounds=5, atoms=200, products=True, is_wide=True)
# Each stage has the longest overlap of two rules that it follows, and its effort for squares.
STAGES = [(5, LIGHT), (7, LIGHT), (9, FAIR), (12, HEAVY), (16, HEAVY)]
MAX_SEED_TERMS = 60  # of a matrix whose square is tried, which has the square of that many


def attempts(statement: Statement, deadline: Deadline) -> Iterator[dict[str, Any] | None]:
    """Yield the proof, or None, after each stage of the search."""
    search = _Search(_TimedFacts(statement, deadline), deadline)
    for length, effort in STAGES:
        yield search.stage(length, effort)


class _TimedFacts(Facts):
    """Facts that mind the deadline, since multiplying out a long statement may outlast it."""

    def __init__(self, statement: Statement, deadline: Deadline) -> None:
        self._deadline = deadline
        super().__init__(statement.data)

    def _value(self, node: list[Any], nodes: list[Matrix]) -> Matrix:
        self._deadline.check()
        return super()._value(node, nodes)


class _Search:
    """A search that learns zeros until the goal is a sum of those, and of squares if it is ⪯."""

    def __init__(self, facts: Facts, deadline: Deadline) -> None:
        self._facts = facts
        self._rewriting = Rewriting(facts, deadline)
        self._given_zeros = len(facts.zero)
        # Rules between scalars need whole powers, so the denominators are cleared.
        self._content = self._rewriting.content(facts.goal)
        self._goal = scaled(facts.goal, 1, inverse(self._content))
        self._endings = endings(self._rewriting)
        # Each X whose pseudoinverse is taken, with I − X†X.
        self._null_projectors = [
            (X, minus(facts.word(W.rows), times(W, A))) for X, A, W in facts.inverses
        ]
        # The seeds are matrices that may well be 0, alone or with a word on their left.
        self._seeds = [*self._right_factors(), *(N for _, N in self._null_projectors)]
        self._seeds += [minus(facts.word(A.rows), times(A, W)) for _, A, W in facts.inverses]
        if facts.relation == "==":
            self._seeds += [self._goal, facts.T(self._goal)]

    def stage(self, length: int, effort: Effort) -> dict[str, Any] | None:
        """Learn all that this effort can, and return the proof if that is enough."""
        self._rewriting.complete(length)
        while not self._is_zero(self._goal) and (self._learn_flip() or self._learn_null_factors()):
            self._rewriting.complete(length)
        if (proof := self._proof(effort)) is not None:
            return proof
        return self.stage(length, effort) if self._learn_vanishing_sums(effort) else None

    def _reduced(self, X: Matrix) -> Matrix:
        """Return X, rewritten until no rule applies."""
        return X._replace(terms=self._rewriting.normal(X.terms.items()))

    def _is_zero(self, X: Matrix) -> bool:
        """Return whether the rules so far reduce X to 0."""
        return not self._rewriting.normal(X.terms.items())

    def _proof(self, effort: Effort) -> dict[str, Any] | None:
        """Return a proof of the goal from the zeros that are known now, or None."""
        squares: list[Square] | None = []
        if self._facts.relation == "<=":
            squares = sum_of_squares(self._rewriting, self._goal, effort)
        if squares is None:
            return None
        wholes = (scaled(self._facts.square(_square_data(square))[0], -1) for square in squares)
        rest, used = self._rewriting.reduced(plus(self._goal, *wholes))
        if rest.terms:
            return None
        squares = [s._replace(monomial=merged(s.monomial, self._content)) for s in squares]
        return self._proof_data(squares, rescaled(used, 1, self._content))

    def _right_factors(self) -> Iterator[Matrix]:
        """Yield what is left of each zero as the letters that begin all its words are taken off."""
        for X in self._facts.zero:
            while letter := _common_first_letter(X):
                _, rows = self._facts.sizes[letter]
                X = Matrix(rows, X.columns, {(w[1:], m): c for (w, m), c in X.terms.items()})
                yield X

    def _learn_flip(self) -> bool:
        """Learn that a number within a word is its own transpose. Return whether one was new.

        It follows that two numbers commute.
        """
        facts = self._facts
        sizes = facts.sizes
        sources = (self._reduced(self._goal), self._goal, *map(self._reduced, facts.semidefinite))
        words = [word for X in sources for word, _ in X.terms] + list(self._rewriting.plain)
        for word in dict.fromkeys(words):
            starts = [k for k, letter in enumerate(word) if sizes[letter][0] == ONE]
            ends = [k + 1 for k, letter in enumerate(word) if sizes[letter][1] == ONE]
            for number in (word[i:j] for i in starts for j in ends if i < j):
                X = facts.word(ONE, number)
                zero = minus(X, facts.T(X))
                if not self._is_zero(zero):
                    self._rewriting.record("flip", number, [], [zero])
                    return True
        return False

    def _learn_null_factors(self) -> bool:
        """Learn X = 0 from XᵀX = 0, where X is a word times a seed. Return whether any is new."""
        facts = self._facts
        tried = set()
        found = False
        for seed in map(self._reduced, self._seeds):
            if not 0 < len(seed.terms) <= MAX_SEED_TERMS:
                continue
            fitting = [end for end in self._endings if facts.sizes[end[-1]][1] == seed.rows]
            for left in (facts.word(seed.rows), *map(self._word, fitting)):
                X = self._reduced(times(left, seed))
                key = frozenset(X.terms.items())
                if not 0 < len(X.terms) <= MAX_SEED_TERMS or key in tried:
                    continue
                tried.add(key)
                if self._is_zero(times(facts.T(X), X)):
                    found |= self._learn_if_vanishing([_unit_square(X)])
        return found

    def _word(self, word: str) -> Matrix:
        """Return a word that is not empty as a matrix."""
        return self._facts.word(self._facts.sizes[word[0]][0], word)

    def _learn_vanishing_sums(self, effort: Effort) -> bool:
        """Seek sums of squares that are 0, as NᵀAN is if AN = 0. Return whether any is new."""
        facts = self._facts
        found = False
        for A, N in self._null_projectors:
            is_compound = len(A.terms) > 1 or facts.semidefinite
            if is_compound and facts.T(A) == A and not self._is_zero(N):
                squares = sum_of_squares(self._rewriting, A, LIGHT) or []
                found |= self._learn_if_vanishing([s._replace(X=times(s.X, N)) for s in squares])
        if found or facts.relation != "==":
            return found
        for square in self._helpful_squares():
            target = scaled(facts.square(_square_data(square))[0], -1)
            others = sum_of_squares(
                self._rewriting, target, effort if facts.semidefinite else LIGHT
            )
            if others is not None and self._learn_if_vanishing([square, *others]):
                return True
        return False

    def _helpful_squares(self) -> Iterator[Square]:
        """Yield squares whose vanishing would bring the goal, an equation, nearer."""
        facts = self._facts
        goal = self._reduced(self._goal)
        if len(goal.terms) > MAX_SEED_TERMS:
            return
        words = dict.fromkeys(word[k:] for word, _ in goal.terms for k in range(len(word)))
        ends = [goal, *map(self._word, words)]
        yield _unit_square(goal)
        for R in facts.roots.values():
            yield from (_unit_square(times(R, X)) for X in ends if X.rows == R.rows)
        for k, Q in enumerate(facts.semidefinite):
            fitting = [facts.word(Q.rows), *(X for X in ends if X.rows == Q.rows)]
            yield from (_unit_square(X, k) for X in fitting)

    def _learn_if_vanishing(self, squares: list[Square]) -> bool:
        """Learn each QX = 0 if these squares XᵀQX sum to 0. Return whether that is new."""
        if not squares:
            return False
        wholes, halves = zip(*(self._facts.square(_square_data(s)) for s in squares), strict=True)
        if all(map(self._is_zero, halves)):
            return False
        rest, used = self._rewriting.reduced(plus(*wholes))
        if not rest.terms:
            self._rewriting.record("vanish", squares, rescaled(used, -1), list(halves))
            self._rewriting.complete(0)
        # An equation such as cI = 0 makes no rule, and would be new again and again.
        return not rest.terms and all(map(self._is_zero, halves))

    def _proof_data(self, squares: list[Square], multiples: list[Multiple]) -> dict[str, Any]:
        """Return the proof as the checker reads it, with only the steps that it needs."""
        needed = {multiple.zero for multiple in multiples}
        steps = []
        for step in reversed(self._rewriting.steps):
            if not needed.isdisjoint(step.learnt):
                needed.update(multiple.zero for multiple in step.multiples)
                steps.append(step)
        steps.reverse()
        kept = [*range(self._given_zeros), *(zero for step in steps for zero in step.learnt)]
        numbers = {zero: k for k, zero in enumerate(kept)}

        def multiples_data(some: Iterable[Multiple]) -> list[list[Any]]:
            return [[str(c), _monomial_data(m), u, numbers[k], v] for c, m, u, k, v in some]

        written: list[list[Any]] = []
        for rule, subject, used, _ in steps:
            if rule == "flip":
                written.append([rule, subject])
            else:
                shown = _matrix_data(subject) if rule == "sum" else [*map(_square_data, subject)]
                written.append([rule, shown, multiples_data(used)])
        return {
            "steps": written,
            "squares": [*map(_square_data, squares)],
            "multiples": multiples_data(multiples),
        }


def _unit_square(X: Matrix, *hypotheses: int) -> Square:
    """Return XᵀQX with the weight 1, where Q is the product of these hypotheses."""
    return Square(fmpq(1), (), hypotheses, X)


def _common_first_letter(X: Matrix) -> str:
    """Return the letter with which every word of X begins, or "" if there is none."""
    firsts = {word[:1] for word, _ in X.terms}
    return firsts.pop() if len(firsts) == 1 else ""


def _square_data(square: Square) -> list[Any]:
    weight, monomial, hypotheses, X = square
    return [str(weight), _monomial_data(monomial), list(hypotheses), *_matrix_data(X)]


def _matrix_data(X: Matrix) -> list[Any]:
    return [X.rows, [[str(c), _monomial_data(m), word] for (word, m), c in X.terms.items()]]


def _monomial_data(monomial: Monomial) -> list[list[Any]]:
    return [list(power) for power in monomial]
