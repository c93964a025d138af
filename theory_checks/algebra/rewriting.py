"""Turn known equations into rules that shorten words, and derive more where two rules overlap.

This is Buchberger's completion for letters that do not commute. It need not end, so it goes only to
a given length of word. Each new equation is recorded as a step that the checker can follow.

An equation is held as a *zero*: a matrix of the checker's that is known to be 0, and is cited by
its place in `Facts.zero`.
"""

import heapq
from bisect import insort
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from flint import fmpq

from theory_checks.algebra.checker import Facts, Matrix, Monomial, Term, collected, merged, scaled
from theory_checks.algebra.limits import Deadline, TooLarge

MAX_KEPT = 1_000_000  # terms, multiples and waiting pairs: about 200 MB
MAX_CACHED = 100_000  # words in a cache, or terms in one reduction
MAX_WORD = 200  # letters; a reduction that gets so far is given up


class Multiple(NamedTuple):
    """The product coefficient × monomial × left × the zero of this number × right, which is 0."""

    coefficient: Any
    monomial: Monomial
    left: str
    zero: int
    right: str


class Step(NamedTuple):
    """One step of a proof, by the checker's rule "sum", "flip" or "vanish"."""

    rule: str
    subject: Any  # the value of a sum, the word of a flip, or the squares that vanish
    multiples: list[Multiple]
    learnt: range  # the numbers of the zeros that it gives


class Rule(NamedTuple):
    """A zero whose greatest term, with the coefficient 1, is rewritten as minus the others.

    A *plain* rule applies wherever its word occurs. A *guarded* one needs some scalars beside it.
    """

    word: str
    guard: Monomial  # the scalars that a term must have, for the rule to apply
    zero: int
    rows: str


class Pending(NamedTuple):
    """A sum of multiples that is 0, and may give a new rule. The shortest is taken first."""

    length: int
    arrival: int
    rows: str
    multiples: list[Multiple]
    parents: tuple[Rule, ...]  # whose overlap it is; it lapses if one of them is retired


def inverse(monomial: Monomial) -> Monomial:
    """Return 1/monomial."""
    return tuple((scalar, -power) for scalar, power in monomial)


def rescaled(multiples: Iterable[Multiple], factor: Any, monomial: Monomial = ()) -> list[Multiple]:
    """Return the multiples, each times a number and a monomial."""
    return [Multiple(c * factor, merged(m, monomial), u, k, v) for c, m, u, k, v in multiples]


def _starts_of_overlaps(u: str, v: str) -> list[int]:
    """Return the places in u at which the word v, which is not empty, begins. It may end beyond."""
    starts = []
    k = u.find(v[0])
    while k >= 0:
        if v.startswith(u[k : k + len(v)]):
            starts.append(k)
        k = u.find(v[0], k + 1)
    return starts


class Rewriting:
    """The rules that follow from some facts, and the `steps` of a proof that derive them."""

    def __init__(self, facts: Facts, deadline: Deadline) -> None:
        self.facts = facts
        self.deadline = deadline
        self.steps: list[Step] = []
        self.plain: dict[str, Rule] = {}  # by their words
        self._guarded: list[Rule] = []
        self._lengths: list[int] = []  # of the plain rules' words
        self._pending: list[Pending] = []  # a heap
        self._arrivals = count()
        self._kept = 0
        self._matches: dict[str, tuple[Rule, int] | None] = {}  # a cache of `_match`
        self._normal: dict[Term, dict[Term, Any]] = {}  # a cache of `normal`
        # In this order a later scalar is the greater, so one that names a sum gives way to it.
        scalars = sorted(facts.signs, reverse=True)
        self._powers = cache(lambda monomial: [dict(monomial).get(x, 0) for x in scalars])
        for number in range(0, len(facts.zero), 2):  # the odd ones are the transposes
            self._queue_zero(number)

    def record(self, rule: str, subject: Any, used: list[Multiple], zeros: list[Matrix]) -> None:
        """Record a "flip" or "vanish" step, and queue the zeros that it gives for `complete`."""
        for number in self._learn(rule, subject, used, zeros)[::2]:
            self._queue_zero(number)

    def complete(self, length: int) -> None:
        """Turn the queued zeros into rules, up to overlaps of this length."""
        while self._pending and self._pending[0].length <= length:
            _, _, rows, multiples, parents = heapq.heappop(self._pending)
            if not all(self.plain.get(r.word) is r or r in self._guarded for r in parents):
                continue
            X = self._sum(rows, multiples)
            rest, used = self.reduced(X)
            if rest.terms:
                self._add_rule(rest, multiples + rescaled(used, -1))

    def reduced(self, X: Matrix) -> tuple[Matrix, list[Multiple]]:
        """Split X into a rest to which no rule applies, and multiples of zeros."""
        terms = dict(X.terms)
        rest = {}
        used = []
        order = sorted(map(self._order_key, terms))
        while order:
            self.deadline.check()
            term = order.pop()[-1]  # the greatest
            if not (c := terms.pop(term)):
                continue
            if (multiple := self._reducer(term, c)) is None:
                rest[term] = c
                continue
            used.append(multiple)
            for other, amount in self._terms(multiple):
                if other in terms:
                    terms[other] -= amount
                elif other != term:
                    terms[other] = -amount
                    insort(order, self._order_key(other))
            if len(used) + len(order) > MAX_CACHED:
                raise TooLarge
        return Matrix(X.rows, X.columns, rest), used

    def normal(self, terms: Iterable[tuple[Term, Any]]) -> dict[Term, Any]:
        """Return the terms of the rest that `reduced` would give. A cache makes this quicker."""
        if len(self._normal) > MAX_CACHED:
            self._normal.clear()
        total: dict[Term, Any] = {}
        for term, c in terms:
            if term not in self._normal:
                self._normal[term] = self.reduced(Matrix("", "", {term: fmpq(1)}))[0].terms
            for other, amount in self._normal[term].items():
                total[other] = total.get(other, 0) + c * amount
        self.deadline.check()
        return {term: c for term, c in total.items() if c}

    def unreduced(self, term: Term, rows: str) -> Iterator[tuple[Term, bool]]:
        """Yield each term that a guarded rule turns into this one, and whether it keeps its sign.

        So c† is seen to be the square c(c†)², which no word alone would show.
        """
        word, monomial = term
        for rule in self._guarded:
            terms = self.facts.zero[rule.zero].terms.items()
            rest = [(other, c) for other, c in terms if other != (rule.word, rule.guard)]
            if len(rest) != 1:
                continue
            (tail, powers), c = rest[0]
            whole = merged(merged(monomial, inverse(powers)), rule.guard)
            for k in range(len(word) - len(tail) + 1):
                fits = not rule.word or self.facts.word(rows, word[:k]).columns == rule.rows
                if fits and word.startswith(tail, k):
                    yield (word[:k] + rule.word + word[k + len(tail) :], whole), c < 0

    def content(self, X: Matrix) -> Monomial:
        """Return the greatest monomial in positive scalars that divides each term of X."""
        monomials = [dict(monomial) for _, monomial in X.terms]
        positive = (x for x, sign in self.facts.signs.items() if sign == "positive")
        least = ((x, min((powers.get(x, 0) for powers in monomials), default=0)) for x in positive)
        return tuple((x, power) for x, power in least if power)

    def _order_key(self, term: Term) -> tuple[int, str, list[int], Term]:
        """Return a key that sorts terms by length, word and monomial, and ends with the term."""
        return len(term[0]), term[0], self._powers(term[1]), term

    def _terms(self, multiple: Multiple) -> Iterator[tuple[Term, Any]]:
        """Yield the terms of a multiple, multiplied out."""
        c, monomial, left, zero, right = multiple
        for (word, powers), amount in self.facts.zero[zero].terms.items():
            yield (left + word + right, merged(powers, monomial)), c * amount

    def _sum(self, rows: str, multiples: list[Multiple]) -> Matrix:
        """Return the sum of some multiples, multiplied out."""
        first = multiples[0]
        zero = self.facts.zero[first.zero]
        middle = self.facts.word(rows, first.left).columns if zero.is_scalar else zero.columns
        columns = self.facts.word(middle, first.right).columns
        return collected(rows, columns, (item for m in multiples for item in self._terms(m)))

    def _reducer(self, term: Term, c: Any) -> Multiple | None:
        """Return the multiple of a rule whose greatest term is c × term, if a rule applies."""
        word, monomial = term
        if word not in self._matches:
            if len(word) > MAX_WORD:
                raise TooLarge
            if len(self._matches) > MAX_CACHED:
                self._matches.clear()
            self._matches[word] = self._match(word)
        found = self._matches[word] or self._guarded_match(word, monomial)
        if found is None:
            return None
        rule, start = found
        quotient = merged(monomial, inverse(rule.guard)) if rule.guard else monomial
        return Multiple(c, quotient, word[:start], rule.zero, word[start + len(rule.word) :])

    def _match(self, word: str) -> tuple[Rule, int] | None:
        """Return the shortest plain rule whose word is within this one, and where it begins."""
        for length in self._lengths:
            for start in range(len(word) - length + 1):
                if rule := self.plain.get(word[start : start + length]):
                    return rule, start
        return None

    def _guarded_match(self, word: str, monomial: Monomial) -> tuple[Rule, int] | None:
        """Return the first guarded rule that applies to a term, and where its word begins."""
        for rule in self._guarded:
            if rule.word in word and all(dict(monomial).get(x, 0) >= k for x, k in rule.guard):
                return rule, word.find(rule.word)
        return None

    def _learn(self, rule: str, subject: Any, used: list[Multiple], zeros: list[Matrix]) -> range:
        """Add zeros to the facts, record the step that gives them, and return their numbers."""
        first = len(self.facts.zero)
        for X in zeros:
            self.facts.learn(X)
        self._count_memory(len(used) + sum(2 * len(X.terms) for X in zeros))
        self.steps.append(Step(rule, subject, used, range(first, len(self.facts.zero))))
        return self.steps[-1].learnt

    def _count_memory(self, more: int) -> None:
        """Count more items as kept, and raise TooLarge beyond the limit."""
        self._kept += more
        if self._kept > MAX_KEPT:
            raise TooLarge

    def _queue_zero(self, zero: int) -> None:
        self._queue(0, self.facts.zero[zero].rows, [Multiple(fmpq(1), (), "", zero, "")])

    def _queue(self, length: int, rows: str, multiples: list[Multiple], *parents: Rule) -> None:
        self._count_memory(2)
        pending = Pending(length, next(self._arrivals), rows, multiples, parents)
        heapq.heappush(self._pending, pending)

    def _add_rule(self, X: Matrix, multiples: list[Multiple]) -> None:
        """Make a rule of the zero X, the sum of these multiples, and queue its overlaps."""
        word, monomial = head = max(map(self._order_key, X.terms))[-1]
        is_alone = sum(other == word for other, _ in X.terms) == 1
        is_unit = all(self.facts.signs[x] == "positive" for x, _ in monomial)
        is_plain = bool(word) and is_alone and is_unit
        factor = 1 / X.terms[head]
        divisor = inverse(monomial if is_plain else self.content(X))
        guard = merged(monomial, divisor)
        if not word and not (guard and X.is_scalar):
            return  # I = 0, or the like, which would rewrite words of every size
        zero = scaled(X, factor, divisor)
        learnt = self._learn("sum", zero, rescaled(multiples, factor, divisor), [zero])
        rule = Rule(word, guard, learnt[0], X.rows)
        self._matches.clear()
        self._normal.clear()
        if is_plain:
            for old in [r for r in (*self.plain.values(), *self._guarded) if word in r.word]:
                self._retire(old)
            self.plain[word] = rule
            self._lengths = sorted({len(other) for other in self.plain})
        else:
            self._guarded.append(rule)
        self._queue_zero(rule.zero + 1)  # its transpose
        for other in (*self.plain.values(), *self._guarded):
            self._queue_overlaps(rule, other)
            if other is not rule:
                self._queue_overlaps(other, rule)

    def _retire(self, rule: Rule) -> None:
        """Remove a rule that a new one can shorten, and queue its zero to be reduced."""
        if rule in self._guarded:
            self._guarded.remove(rule)
        else:
            del self.plain[rule.word]
        self._queue_zero(rule.zero)

    def _queue_overlaps(self, first: Rule, second: Rule) -> None:
        """Queue the difference of two rules, wherever the second's word begins in the first's."""
        u, v = first.word, second.word
        if v:
            starts = _starts_of_overlaps(u, v)
        else:
            starts = [0] if set(dict(first.guard)) & set(dict(second.guard)) else []
        if not starts:
            return
        lacking = tuple(item for item in merged(second.guard, inverse(first.guard)) if item[1] > 0)
        whole = merged(first.guard, lacking)
        for k in starts:
            word = u + v[len(u) - k :]
            ours = Multiple(fmpq(1), lacking, "", first.zero, word[len(u) :])
            theirs = Multiple(
                fmpq(-1),
                merged(whole, inverse(second.guard)),
                u[:k],
                second.zero,
                word[k + len(v) :],
            )
            if first is not second or k:
                length = len(word) + sum(power for _, power in whole)
                self._queue(length, first.rows, [ours, theirs], first, second)
