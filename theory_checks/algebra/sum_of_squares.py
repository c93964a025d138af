"""Write a matrix as a sum of squares XᵀQX, up to known zeros.

Each X is a combination of atoms, which are words with scalars. They are chosen by need: an atom is
taken if its square has a term of the target, or one that an earlier atom has brought in.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq, fmpq_mat

from theory_checks.algebra.checker import (
    Matrix,
    Monomial,
    Term,
    commute,
    merged,
    scaled,
    times,
)
from theory_checks.algebra.rewriting import Rewriting, inverse
from theory_checks.algebra.semidefinite_program import semidefinite_solution

Terms: TypeAlias = dict[Term, Any]
Need: TypeAlias = tuple[Term, bool]  # a term, and whether it is needed with a plus

MAX_ENTRIES = 400_000  # of the equations, which are solved without a look at the clock
MAX_MEANINGS = 8  # words of the matrix that a letter stands for, whose endings are taken
MAX_ENDINGS = 40  # of one letter
CANDIDATES_PER_ATOM = 20  # how many are looked at for each atom that is taken


class Effort(NamedTuple):
    """How hard to search for squares."""

    rounds: int
    atoms: int  # new ones in a round
    products: bool  # whether Q may be a product of two hypotheses
    is_wide: bool  # whether to take longer words, and needs that arise between two atoms


class Offer(NamedTuple):
    """A term that the square wᵀQw of a word has: the hypotheses of Q, w, and the term's scalars.

    Offers are filed under the term's own word.
    """

    hypotheses: tuple[int, ...]
    word: str
    monomial: Monomial
    is_plus: bool


class Square(NamedTuple):
    """The matrix weight × monomial × XᵀQX, where Q is the product of these hypotheses."""

    weight: Any
    monomial: Monomial
    hypotheses: tuple[int, ...]
    X: Matrix


class Block(NamedTuple):
    """What the atoms of one X have in common. Each block has a Gram matrix of its own."""

    hypotheses: tuple[int, ...]
    rows: str
    monomial: Monomial  # each power is 1, as the squares of scalars belong to the atoms


def endings(rewriting: Rewriting) -> list[str]:
    """Return the letters, and the last parts of the words that they stand for.

    If the letter M stands for SᵀHS and H = R², then RS is one.
    """
    facts = rewriting.facts
    meanings = {letter: [_only_word(R) * 2] for (letter, _), R in facts.roots.items()}
    for X, A, _ in facts.inverses:
        meanings[facts.flipped(_only_word(A))] = [facts.flipped(word) for word, _ in X.terms]
        meanings[_only_word(A)] = [word for word, _ in X.terms]
    found: dict[str, list[str]] = {}
    for letter in facts.sizes:  # a meaning has only letters that came before
        ends = [letter]
        for word in meanings.get(letter, ())[:MAX_MEANINGS]:
            for k, first in enumerate(word):
                ends += [end + word[k + 1 :] for end in found.get(first, [first])]
        found[letter] = list(dict.fromkeys(ends))[:MAX_ENDINGS]
    return list(dict.fromkeys(end for ends in found.values() for end in ends))


def _only_word(X: Matrix) -> str:
    return next(iter(X.terms))[0]


def sum_of_squares(rewriting: Rewriting, target: Matrix, effort: Effort) -> list[Square] | None:
    """Return squares whose sum is the target up to known zeros, or None if none are found."""
    rest = rewriting.normal(target.terms.items())
    if not rest:
        return []
    pool = _Pool(rewriting, target, rest, effort)
    tried = None
    for _ in range(effort.rounds):
        if not pool.grow():
            break
        blocks = pool.useful()
        if blocks and blocks != tried and (found := pool.solve(blocks)) is not None:
            return found
        tried = blocks
    return None


class _Pool:
    """The atoms taken so far, and the terms that their squares still need."""

    def __init__(self, rewriting: Rewriting, target: Matrix, rest: Terms, effort: Effort) -> None:
        self._rewriting = rewriting
        self._facts = rewriting.facts
        self._effort = effort
        self._most_candidates = CANDIDATES_PER_ATOM * effort.atoms
        self._size = target.columns
        self._target = rest
        self._endings = endings(rewriting)
        self._blocks: dict[Block, list[Term]] = defaultdict(list)  # the atoms of each
        # These two are ordered sets, so that the search is the same in every run.
        self._needs: dict[Need, None] = {(term, c > 0): None for term, c in rest.items()}
        self._sources = dict.fromkeys(word for word, _ in (*rest, *target.terms))  # of new words
        self._words: dict[str, str] = {}  # that an atom may have, and their rows
        self._offers: dict[str, list[Offer]] = defaultdict(list)  # by the word of their term
        self._middle = cache(self._find_middle)
        self._entry = cache(self._find_entry)
        known = self._facts.semidefinite
        self._commute = cache(lambda i, j: commute(known[i], known[j]))

    def grow(self) -> bool:
        """Add the atoms that meet a need with the fewest new terms. Return whether any does."""
        for term, is_plus in list(self._needs):
            for other, is_alike in self._rewriting.unreduced(term, self._size):
                self._add_need(other, is_plus == is_alike)
        self._gather_words()
        ranks: dict[tuple[Block, Term], tuple[int, ...]] = {}
        known = {term for term, _ in self._needs}
        for block, atom in self._candidates():
            if (block, atom) not in ranks and atom not in self._blocks[block]:
                novelty = len(self._entry(block, atom, atom).keys() - known)
                ranks[block, atom] = (novelty, len(block.hypotheses), len(atom[0]))
                if len(ranks) > self._most_candidates:
                    break
        for block, atom in sorted(ranks, key=ranks.__getitem__)[: self._effort.atoms]:
            self._blocks[block].append(atom)
            for other in self._blocks[block] if self._effort.is_wide else [atom]:
                for term, c in self._entry(block, other, atom).items():
                    self._add_need(term, c < 0)  # to cancel it
        return bool(ranks)

    def _add_need(self, term: Term, is_plus: bool) -> None:
        word, _ = term
        self._needs[term, is_plus] = None
        self._sources[word] = None

    def _candidates(self) -> Iterator[tuple[Block, Term]]:
        """Yield the atoms whose squares have a needed term.

        A square of the wrong sign may serve too: (I − P)² has +P from P, and −2P across.
        """
        for (word, monomial), is_plus in self._needs:
            self._rewriting.deadline.check()
            for offer in self._offers[word]:
                if offer.is_plus != is_plus and offer.hypotheses and not self._effort.is_wide:
                    continue
                if split := self._split_square(merged(monomial, inverse(offer.monomial))):
                    odd, half = split
                    yield Block(offer.hypotheses, self._words[offer.word], odd), (offer.word, half)

    def useful(self) -> dict[Block, list[Term]]:
        """Return the blocks without the atoms whose squares have a term that nothing cancels.

        Return none at all if a term of the target is out of reach.
        """
        blocks = {block: atoms for block, atoms in self._blocks.items() if atoms}
        while True:
            offered = self._signed_terms(blocks)
            if any((term, c > 0) not in offered for term, c in self._target.items()):
                return {}
            kept = defaultdict(list)
            for block, atoms in blocks.items():
                for atom in atoms:
                    square = self._entry(block, atom, atom)
                    if all((term, c < 0) in offered for term, c in square.items()):
                        kept[block].append(atom)
            if kept == blocks:
                return blocks
            blocks = dict(kept)

    def _signed_terms(self, blocks: dict[Block, list[Term]]) -> set[Need]:
        """Return the terms that the squares less the target can have, with each possible sign."""
        offered = {(term, c < 0) for term, c in self._target.items()}
        for block, first, second in _pairs(blocks):
            for term, c in self._entry(block, first, second).items():
                offered.add((term, c > 0))
                if first != second:  # off its diagonal, a Gram matrix may have either sign
                    offered.add((term, c < 0))
        return offered

    def solve(self, blocks: dict[Block, list[Term]]) -> list[Square] | None:
        """Return squares of these atoms that sum to the target, by a semidefinite program."""
        columns = [*(self._entry(*pair) for pair in _pairs(blocks)), self._target]
        terms = dict.fromkeys(term for column in columns for term in column)
        if len(terms) * len(columns) > MAX_ENTRIES:
            return None
        rows = {term: i for i, term in enumerate(terms)}
        system = fmpq_mat(len(terms), len(columns))
        scale = max(map(abs, self._target.values()))
        for j, column in enumerate(columns):
            for term, c in column.items():
                system[rows[term], j] = c / scale if column is self._target else c
        orders = [len(atoms) for atoms in blocks.values()]
        found = semidefinite_solution(orders, system, self._rewriting.deadline)
        if found is None:
            return None
        squares = []
        for (block, atoms), factors in zip(blocks.items(), found, strict=True):
            for weight, vector in factors:
                parts = {atom: c for atom, c in zip(atoms, vector, strict=True) if c}
                X = Matrix(block.rows, self._size, parts)
                squares.append(Square(weight * scale, block.monomial, block.hypotheses, X))
        return squares

    def _gather_words(self) -> None:
        """Add the last parts of the needed words, alone and after an ending, as words for atoms."""
        words = dict.fromkeys(w[k:] for w in self._sources for k in range(len(w) + 1))
        for _ in range(2 if self._effort.is_wide else 1):
            words |= dict.fromkeys(self._prefixed(list(words)[: self._most_candidates]))
        for whole in words:
            for word, _ in self._rewriting.normal([((whole, ()), fmpq(1))]):
                if word not in self._words:
                    self._add_word(word)

    def _prefixed(self, words: Iterable[str]) -> Iterator[str]:
        """Yield each word with each ending that fits before it."""
        for word in words:
            rows = self._rows(word)
            yield from (
                end + word for end in self._endings if self._facts.sizes[end[-1]][1] == rows
            )

    def _rows(self, word: str) -> str:
        return self._facts.sizes[word[0]][0] if word else self._size

    def _add_word(self, word: str) -> None:
        """Admit a word for atoms, and file the terms that its squares offer."""
        rows = self._words[word] = self._rows(word)
        for hypotheses in self._fitting_hypotheses(rows):
            square = self._entry(Block(hypotheses, rows, ()), (word, ()), (word, ()))
            for (other, monomial), c in square.items():
                self._offers[other].append(Offer(hypotheses, word, monomial, c > 0))

    def _fitting_hypotheses(self, rows: str) -> Iterator[tuple[int, ...]]:
        """Yield the choices of hypotheses whose product is a Q ⪰ 0 of this size."""
        known = self._facts.semidefinite
        fitting = [k for k, Q in enumerate(known) if Q.is_scalar or Q.rows == rows]
        yield from ((), *((k,) for k in fitting))
        for pair in combinations(fitting, 2) if self._effort.products else ():
            if self._commute(*pair):
                yield pair

    def _split_square(self, weight: Monomial) -> tuple[Monomial, Monomial] | None:
        """Split a monomial as odd × half². Return None if it may be negative or divide by 0."""
        for scalar, power in weight:
            sign = self._facts.signs[scalar]
            if (power < 0 and sign != "positive") or (power % 2 and sign == "real"):
                return None
        odd = tuple((scalar, 1) for scalar, power in weight if power % 2)
        return odd, tuple((scalar, power // 2) for scalar, power in weight if power // 2)

    def _find_middle(self, block: Block) -> Terms:
        """Return the terms of a block's Q, with its monomial."""
        factors = (self._facts.semidefinite[k] for k in block.hypotheses)
        return scaled(times(self._facts.word(block.rows), *factors), 1, block.monomial).terms

    def _find_entry(self, block: Block, first: Term, second: Term) -> Terms:
        """Return what an entry of the Gram matrix multiplies: xᵀQx, or xᵀQy + yᵀQx."""
        flipped = self._facts.flipped
        powers = merged(first[1], second[1])
        terms = []
        for (middle, monomial), c in self._middle(block).items():
            word = flipped(first[0]) + middle + second[0]
            monomial = merged(monomial, powers)
            half = c / 2 if first == second else c
            terms += [((word, monomial), half), ((flipped(word), monomial), half)]
        return self._rewriting.normal(terms)


def _pairs(blocks: dict[Block, list[Term]]) -> Iterator[tuple[Block, Term, Term]]:
    """Yield the pairs of atoms of each block, in the order of its Gram matrix's upper triangle."""
    for block, atoms in blocks.items():
        for first, second in combinations_with_replacement(atoms, 2):
            yield block, first, second
