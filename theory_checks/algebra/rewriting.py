"""Turn known equations into rules that shorten words, and derive more where two rules overlap.

This is Buchberger's completion for letters that do not commute. It need not end, so it goes only to
a given length of word. Each new equation is recorded as a step that the checker can follow.
"""

import heapq
from bisect import insort
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from flint import fmpq

from theory_checks.algebra.checker import Facts, Matrix, Monomial, Term, collected, merged, scaled
from theory_checks.algebra.limits import Deadline

MAX_KEPT = 1_000_000  # terms, multiples and waiting pairs: about 200 MB
MAX_CACHED, MAX_WORD = 100_000, 200  # words, and the letters in one


class TooLarge(Exception):
    """The search would outgrow its memory."""


class Multiple(NamedTuple):
    """coefficient × monomial × left × the known zero of this number × right."""

    coefficient: Any
    monomial: Monomial
    left: str
    zero: int
    right: str


class Step(NamedTuple):
    rule: str
    subject: Any  # the value of a sum, the word of a flip, or the squares that vanish
    multiples: list[Multiple]
    learnt: range  # the numbers of the zeros that it gives


class Rule(NamedTuple):
    """A known zero whose greatest term has the coefficient 1. That term gives way to the rest."""

    word: str
    guard: Monomial  # the scalars that a term must have, for the rule to apply
    zero: int
    rows: str


def inverse(monomial: Monomial) -> Monomial:
    return tuple((scalar, -power) for scalar, power in monomial)


def rescaled(multiples: Iterable[Multiple], factor: Any, monomial: Monomial = ()) -> list[Multiple]:
    return [Multiple(c * factor, merged(m, monomial), u, k, v) for c, m, u, k, v in multiples]


class Rewriting:
    def __init__(self, facts: Facts, deadline: Deadline) -> None:
        self.facts, self.deadline = facts, deadline
        self.steps: list[Step] = []
        self.plain: dict[str, Rule] = {}
        self._guarded: list[Rule] = []
        self._lengths: list[int] = []
        self._waiting: list[tuple[int, int, str, list[Multiple], tuple[Rule, ...]]] = []
        self._ticks, self._kept = count(), 0
        self._matches: dict[str, tuple[Rule, int] | None] = {}
        self._normal: dict[Term, dict[Term, Any]] = {}
        # In this order a later scalar is the greater, so one that names a sum gives way to it.
        scalars = sorted(facts.signs, reverse=True)
        self._powers = cache(lambda monomial: [dict(monomial).get(x, 0) for x in scalars])
        for number in range(0, len(facts.zero), 2):
            self._admit(number)

    def record(self, rule: str, subject: Any, used: list[Multiple], zeros: list[Matrix]) -> None:
        """A step of the checker's other rules. The zeros that it gives wait for `complete`."""
        for number in self._learn(rule, subject, used, zeros)[::2]:
            self._admit(number)

    def complete(self, length: int) -> None:
        while self._waiting and self._waiting[0][0] <= length:
            _, _, rows, multiples, parents = heapq.heappop(self._waiting)
            if not all(self.plain.get(r.word) is r or r in self._guarded for r in parents):
                continue
            X = self._sum(rows, multiples)
            rest, used = self.reduced(X)
            if rest.terms:
                self._add_rule(rest, multiples + rescaled(used, -1))

    def reduced(self, X: Matrix) -> tuple[Matrix, list[Multiple]]:
        """X as a rest to which no rule applies, plus multiples of known zeros."""
        terms, rest, used = dict(X.terms), {}, []
        order = sorted(map(self._rank, terms))
        while order:
            self.deadline.look()
            term = order.pop()[-1]
            if not (c := terms.pop(term)):
                continue
            if (multiple := self._multiple(term, c)) is None:
                rest[term] = c
                continue
            used.append(multiple)
            for other, amount in self._terms(multiple):
                if other in terms:
                    terms[other] -= amount
                elif other != term:
                    terms[other] = -amount
                    insort(order, self._rank(other))
            if len(used) + len(order) > MAX_CACHED:
                raise TooLarge
        return Matrix(X.rows, X.columns, rest), used

    def normal(self, terms: Iterable[tuple[Term, Any]]) -> dict[Term, Any]:
        """The terms of the rest alone, which is quicker."""
        if len(self._normal) > MAX_CACHED:
            self._normal.clear()
        total: dict[Term, Any] = {}
        for term, c in terms:
            if term not in self._normal:
                self._normal[term] = self.reduced(Matrix("", "", {term: fmpq(1)}))[0].terms
            for other, amount in self._normal[term].items():
                total[other] = total.get(other, 0) + c * amount
        self.deadline.look()
        return {term: c for term, c in total.items() if c}

    def unreduced(self, term: Term, rows: str) -> Iterator[tuple[Term, bool]]:
        """Terms that a rule with scalars turns into this one, and whether it keeps their sign.

        So c† is seen to be the square c(c†)², which no word alone would show.
        """
        word, monomial = term
        for rule in self._guarded:
            terms = self.facts.zero[rule.zero].terms.items()
            rest = [(other, c) for other, c in terms if other != (rule.word, rule.guard)]
            for (tail, powers), c in rest if len(rest) == 1 else ():
                whole = merged(merged(monomial, inverse(powers)), rule.guard)
                for k in range(len(word) - len(tail) + 1):
                    fits = not rule.word or self.facts.word(rows, word[:k]).columns == rule.rows
                    if fits and word.startswith(tail, k):
                        yield (word[:k] + rule.word + word[k + len(tail) :], whole), c < 0

    def content(self, X: Matrix) -> Monomial:
        """The greatest monomial in positive scalars that divides each term."""
        monomials = [dict(monomial) for _, monomial in X.terms]
        positive = (x for x, sign in self.facts.signs.items() if sign == "positive")
        least = ((x, min((powers.get(x, 0) for powers in monomials), default=0)) for x in positive)
        return tuple((x, power) for x, power in least if power)

    def _rank(self, term: Term) -> tuple[int, str, list[int], Term]:
        return len(term[0]), term[0], self._powers(term[1]), term

    def _terms(self, multiple: Multiple) -> Iterator[tuple[Term, Any]]:
        c, monomial, left, zero, right = multiple
        for (word, powers), amount in self.facts.zero[zero].terms.items():
            yield (left + word + right, merged(powers, monomial)), c * amount

    def _sum(self, rows: str, multiples: list[Multiple]) -> Matrix:
        first = multiples[0]
        zero = self.facts.zero[first.zero]
        middle = self.facts.word(rows, first.left).columns if zero.is_scalar else zero.columns
        columns = self.facts.word(middle, first.right).columns
        return collected(rows, columns, (item for m in multiples for item in self._terms(m)))

    def _multiple(self, term: Term, c: Any) -> Multiple | None:
        """The multiple of a rule that has this as its greatest term."""
        word, monomial = term
        if word not in self._matches:
            if len(word) > MAX_WORD:
                raise TooLarge
            if len(self._matches) > MAX_CACHED:
                self._matches.clear()
            self._matches[word] = self._match(word)
        found = self._matches[word]
        for rule in () if found else self._guarded:
            if rule.word in word and all(dict(monomial).get(x, 0) >= k for x, k in rule.guard):
                found = rule, word.find(rule.word)
                break
        if found is None:
            return None
        rule, start = found
        quotient = merged(monomial, inverse(rule.guard))
        return Multiple(c, quotient, word[:start], rule.zero, word[start + len(rule.word) :])

    def _match(self, word: str) -> tuple[Rule, int] | None:
        for length in self._lengths:
            for start in range(len(word) - length + 1):
                if rule := self.plain.get(word[start : start + length]):
                    return rule, start
        return None

    def _learn(self, rule: str, subject: Any, used: list[Multiple], zeros: list[Matrix]) -> range:
        first = len(self.facts.zero)
        for X in zeros:
            self.facts.learn(X)
        self._keep(len(used) + sum(2 * len(X.terms) for X in zeros))
        self.steps.append(Step(rule, subject, used, range(first, len(self.facts.zero))))
        return self.steps[-1].learnt

    def _keep(self, more: int) -> None:
        self._kept += more
        if self._kept > MAX_KEPT:
            raise TooLarge

    def _admit(self, zero: int) -> None:
        self._wait(0, self.facts.zero[zero].rows, [Multiple(fmpq(1), (), "", zero, "")])

    def _wait(self, length: int, rows: str, multiples: list[Multiple], *parents: Rule) -> None:
        self._keep(2)
        heapq.heappush(self._waiting, (length, next(self._ticks), rows, multiples, parents))

    def _add_rule(self, X: Matrix, multiples: list[Multiple]) -> None:
        word, monomial = head = max(map(self._rank, X.terms))[-1]
        is_alone = sum(other == word for other, _ in X.terms) == 1
        is_unit = all(self.facts.signs[x] == "positive" for x, _ in monomial)
        is_plain = bool(word) and is_alone and is_unit
        factor, divisor = 1 / X.terms[head], inverse(monomial if is_plain else self.content(X))
        guard = merged(monomial, divisor)
        if not word and not (guard and X.is_scalar):
            return  # I = 0, or the like, which would rewrite words of every size
        used, zeros = rescaled(multiples, factor, divisor), [scaled(X, factor, divisor)]
        rule = Rule(word, guard, self._learn("sum", zeros[0], used, zeros)[0], X.rows)
        self._matches.clear()
        self._normal.clear()
        if is_plain:
            for old in [r for r in (*self.plain.values(), *self._guarded) if word in r.word]:
                self._retire(old)
            self.plain[word] = rule
            self._lengths = sorted({len(other) for other in self.plain})
        else:
            self._guarded.append(rule)
        self._admit(rule.zero + 1)
        for other in (*self.plain.values(), *self._guarded):
            self._pair(rule, other)
            if other is not rule:
                self._pair(other, rule)

    def _retire(self, rule: Rule) -> None:
        if rule in self._guarded:
            self._guarded.remove(rule)
        else:
            del self.plain[rule.word]
        self._admit(rule.zero)

    def _pair(self, first: Rule, second: Rule) -> None:
        """Wherever the second rule's word begins within the first's, the two must agree."""
        u, v = first.word, second.word
        starts = [k for k in range(len(u)) if v and u[k : k + len(v)] == v[: len(u) - k]]
        if not v and set(dict(first.guard)) & set(dict(second.guard)):
            starts = [0]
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
                self._wait(length, first.rows, [ours, theirs], first, second)
