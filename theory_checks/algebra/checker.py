"""The checker: the only code on which a proof rests. It imports nothing else of this project.

A matrix is a sum of terms, each a rational × a monomial in scalars × a word in letters. A letter
stands for any real matrix of its two sizes, so what follows from sums and products alone holds for
every size. `Facts` reads a statement into such matrices, and `check` follows a certificate from
what is known to the goal.
"""

from collections.abc import Iterable
from itertools import combinations, starmap
from string import ascii_uppercase
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

Monomial: TypeAlias = tuple[tuple[str, int], ...]  # scalars and their powers, sorted
Term: TypeAlias = tuple[str, Monomial]  # a word and a monomial; the empty word is an identity

ONE = "1"  # the size of a number
# Multiplying out can take exponential time and memory.
MAX_PRODUCT = 40_000  # terms in one product
MAX_TERMS = 200_000  # in a whole statement


class Refused(ValueError):
    """The statement has no meaning here, or the certificate does not prove it."""


class MayDivideByZero(Refused):
    """A denominator is not positive term by term, nor the negative of such."""


class Matrix(NamedTuple):
    rows: str
    columns: str
    terms: dict[Term, Any]

    @property
    def is_scalar(self) -> bool:
        """Whether it is a number without letters, and so commutes with everything."""
        return self.rows == self.columns == ONE and not any(word for word, _ in self.terms)


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refused(otherwise)


def merged(first: Monomial, second: Monomial) -> Monomial:
    if not second:
        return first
    powers = dict(first)
    for scalar, power in second:
        powers[scalar] = powers.get(scalar, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))


def collected(rows: str, columns: str, terms: Iterable[tuple[Term, Any]]) -> Matrix:
    total: dict[Term, Any] = {}
    for term, c in terms:
        total[term] = total.get(term, 0) + c
    return Matrix(rows, columns, {term: c for term, c in total.items() if c != 0})


def plus(X: Matrix, *others: Matrix) -> Matrix:
    require(all(Y[:2] == X[:2] for Y in others), "the sizes in a sum differ")
    return collected(*X[:2], (item for Y in (X, *others) for item in Y.terms.items()))


def scaled(X: Matrix, factor: Any, monomial: Monomial = ()) -> Matrix:
    terms = (((w, merged(m, monomial)), c * factor) for (w, m), c in X.terms.items())
    return collected(*X[:2], terms)


def minus(X: Matrix, Y: Matrix) -> Matrix:
    return plus(X, scaled(Y, -1))


def times(X: Matrix, *others: Matrix) -> Matrix:
    """Return the product of matrices, of which any but the first may be a scalar."""
    work = 0
    for Y in others:
        require(Y.is_scalar or X.columns == Y.rows, "the sizes in a product differ")
        work += len(X.terms) * len(Y.terms)
        require(work <= MAX_PRODUCT, "it has too many terms")
        pairs = ((x, y) for x in X.terms.items() for y in Y.terms.items())
        terms = (((u + v, merged(m, n)), a * b) for ((u, m), a), ((v, n), b) in pairs)
        X = collected(X.rows, X.columns if Y.is_scalar else Y.columns, terms)
    return X


def commute(X: Matrix, Y: Matrix) -> bool:
    """Return whether XY = YX. Scalars commute with everything, and numbers with each other."""
    if X.is_scalar or Y.is_scalar or X[:2] == Y[:2] == (ONE, ONE):
        return True
    return X[:2] == Y[:2] and times(X, Y) == times(Y, X)


class Facts:
    """What a statement's variables, definitions and hypotheses say, and what it claims."""

    def __init__(self, statement: dict[str, Any]) -> None:
        self.sizes: dict[str, tuple[str, str]] = {}  # of each letter
        self.signs: dict[str, str] = {}  # of each scalar: "positive", "nonnegative" or "real"
        # A proof cites these two by their places, in the order in which they are learnt.
        self.zero: list[Matrix] = []  # each is 0, and is followed by its transpose
        self.semidefinite: list[Matrix] = []
        self.roots: dict[Term, Matrix] = {}  # of the semidefinite variables
        self._squares: set[str] = {""}  # the semidefinite letters, and the empty word
        self.inverses: list[tuple[Matrix, Matrix, Matrix]] = []  # X, a letter for X, and X†
        self._transposes: dict[int, str] = {}
        nodes: list[Matrix] = []
        for node in statement["nodes"]:
            nodes.append(self._value(node, nodes))
            require(sum(len(X.terms) for X in nodes) <= MAX_TERMS, "it has too many terms")
        relations = [relation for relation, _, _ in (*statement["given"], statement["goal"])]
        require(set(relations) <= {"==", "<="}, "a relation is neither == nor <=")
        for relation, left, right in statement["given"]:
            Q = self._difference(nodes[left], nodes[right])
            if relation == "<=":  # Loewner's order, which is one of symmetric matrices
                self.semidefinite.append(Q)
            self.learn(minus(Q, self.T(Q)) if relation == "<=" else Q)
        self.relation, left, right = statement["goal"]
        self.goal = self._difference(nodes[left], nodes[right])

    def learn(self, X: Matrix) -> None:
        self.zero += [X, self.T(X)]

    def flipped(self, word: str) -> str:
        return word[::-1].translate(self._transposes)

    def T(self, X: Matrix) -> Matrix:
        return Matrix(X.columns, X.rows, {(self.flipped(w), m): c for (w, m), c in X.terms.items()})

    def word(self, rows: str, word: str = "") -> Matrix:
        columns = rows
        for letter in word:
            require(self.sizes[letter][0] == columns, "the sizes in a word differ")
            columns = self.sizes[letter][1]
        return Matrix(rows, columns, {(word, ()): fmpq(1)})

    def sign(self, X: Matrix) -> str:
        """Return "positive" or "nonnegative" if X is plainly so, term by term; else "real"."""
        is_positive = False
        for (word, monomial), c in X.terms.items():
            middle = word[len(word) // 2] if len(word) % 2 else ""
            is_square = word == self.flipped(word) and middle in self._squares  # UᵀU or UᵀHU
            may_be_negative = any(self.signs[x] == "real" and k % 2 for x, k in monomial)
            if c < 0 or may_be_negative or not is_square:
                return "real"
            is_positive |= not word and all(self.signs[x] == "positive" for x, _ in monomial)
        return "positive" if is_positive else "nonnegative"

    def _difference(self, left: Matrix, right: Matrix) -> Matrix:
        X = minus(right, left)
        return scaled(plus(X, self.T(X)), fmpq(1, 2)) if X[:2] == (ONE, ONE) else X

    def _value(self, node: list[Any], nodes: list[Matrix]) -> Matrix:
        match node:
            case "variable", _, kind, rows, columns:
                return self._variable(kind, rows, columns)
            case "number", text:
                return scaled(self.word(ONE), fmpq(text))
            case "identity", size:
                return self.word(size)
            case "zero", rows, columns:
                return Matrix(rows, columns, {})
            case "+", i, j:
                return plus(nodes[i], nodes[j])
            case "-", i, j:
                return minus(nodes[i], nodes[j])
            case "negative", i:
                return scaled(nodes[i], -1)
            case "@", i, j:
                require(nodes[i].columns == nodes[j].rows, "the sizes in a product differ")
                return times(nodes[i], nodes[j])
            case "^", i, power if power >= 0:
                return times(self.word(nodes[i].rows), *[nodes[i]] * power)
            case "*", i, j:
                return times(nodes[j], nodes[i] if nodes[i].is_scalar else self._named(nodes[i]))
            case "/", i, j:
                return times(nodes[i], self._reciprocal(nodes[j]))
            case "T", i:
                return self.T(nodes[i])
            case "pinv", i:
                return self._pseudoinverse(nodes[i])
            case "root", i:
                ((letter, c),) = nodes[i].terms.items()
                require(c == 1, "only a semidefinite variable has a root")
                self.semidefinite.append(self.roots[letter])
                return self.roots[letter]
        raise Refused(f"there is no operation {node[0]!r}")

    def _letter(self, rows: str, columns: str, is_symmetric: bool) -> Matrix:
        """Add a letter: A, B, …, with a, b, … for the transposes; then pairs further up Unicode."""
        k = len({letter.upper() for letter in self.sizes})
        require(k < 66, "it has too many matrices")
        letter = ascii_uppercase[k] if k < 26 else chr(0x10400 + k - 26)
        transpose = letter if is_symmetric else letter.lower()
        require(rows == columns or not is_symmetric, "a symmetric matrix is square")
        self.sizes |= {letter: (rows, columns), transpose: (columns, rows)}
        self._transposes |= {ord(letter): transpose, ord(transpose): letter}
        return self.word(rows, letter)

    def _scalar(self, sign: str) -> Matrix:
        name = f"x{len(self.signs):03}"
        self.signs[name] = sign
        return scaled(self.word(ONE), 1, ((name, 1),))

    def _variable(self, kind: str, rows: str, columns: str) -> Matrix:
        if kind in ("positive", "nonnegative", "real"):
            return self._scalar(kind)
        X = self._letter(rows, columns, is_symmetric=kind in ("symmetric", "psd", "definite"))
        if kind in ("psd", "definite"):
            R = self.roots[next(iter(X.terms))] = self._letter(rows, rows, is_symmetric=True)
            self._squares.update(word for word, _ in (*X.terms, *R.terms))
            self.learn(minus(times(R, R), X))
        if kind == "definite":
            self.learn(minus(times(X, self._pseudoinverse(X)), self.word(rows)))
        return X

    def _named(self, X: Matrix) -> Matrix:
        """Add a scalar that equals the number X, and return it."""
        require(X[:2] == (ONE, ONE), "a factor is not a number")
        named = self._scalar(self.sign(X))
        self.learn(minus(X, named))
        return named

    def _reciprocal(self, X: Matrix) -> Matrix:
        side = -1 if self.sign(scaled(X, -1)) == "positive" else 1
        X = scaled(X, side)
        if X[:2] != (ONE, ONE) or self.sign(X) != "positive":
            raise MayDivideByZero("a denominator may be 0")
        (((_, monomial), c),) = (X if len(X.terms) == 1 else self._named(X)).terms.items()
        return scaled(self.word(ONE), side / c, tuple((x, -k) for x, k in monomial))

    def _pseudoinverse(self, X: Matrix) -> Matrix:
        """Add X†, with Penrose's equations. By uniqueness, it is symmetric or ⪰ 0 if X is."""
        for known, _, W in self.inverses:
            if known == X:
                return W
        is_symmetric = self.T(X) == X
        A = self._letter(X.rows, X.columns, is_symmetric)
        W = self._letter(X.columns, X.rows, is_symmetric)
        self.learn(minus(X, A))
        self.learn(minus(times(A, W, A), A))
        self.learn(minus(times(W, A, W), W))
        for projector in (times(A, W), times(W, A)):
            self.learn(minus(projector, self.T(projector)))
        if is_symmetric and self.sign(X) != "real":
            self._squares.update(word for word, _ in W.terms)
        self.inverses.append((X, A, W))
        return W

    def monomial(self, powers: Any) -> Monomial:
        for scalar, power in powers:
            require(type(power) is int and scalar in self.signs, "a monomial is malformed")
            if power < 0 and self.signs[scalar] != "positive":
                raise MayDivideByZero("a denominator may be 0")
        return merged((), powers)

    def matrix(self, rows: str, terms: Any) -> Matrix:
        return plus(*(scaled(self.word(rows, w), fmpq(c), self.monomial(m)) for c, m, w in terms))

    def multiples(self, rows: str, terms: Any) -> list[Matrix]:
        """Return each coefficient × monomial × word × known zero × word. All of them are 0."""
        found = []
        for c, monomial, left, index, right in terms:
            X = times(self.word(rows, left), self.zero[index])
            X = times(X, self.word(X.columns, right))
            found.append(scaled(X, fmpq(c), self.monomial(monomial)))
        return found

    def square(self, square: Any) -> tuple[Matrix, Matrix]:
        """Return XᵀQX ⪰ 0, and QX. Q is a weight × some hypotheses: ⪰ 0, if those commute."""
        c, monomial, hypotheses, rows, terms = square
        weight = scaled(self.word(ONE), fmpq(c), self.monomial(monomial))
        require(self.sign(weight) != "real", "the weight of a square may be negative")
        factors = [self.semidefinite[index] for index in hypotheses]
        require(all(starmap(commute, combinations(factors, 2))), "a product may not be ⪰ 0")
        X = self.matrix(rows, terms)
        QX = times(self.word(rows), weight, *factors, X)
        return times(self.T(X), QX), QX


def check(statement: dict[str, Any], proof: dict[str, Any]) -> None:
    """Raise Refused unless the proof proves the statement. Malformed data may raise any error.

    Its steps derive more zeros. Then the goal, right less left, is its squares plus its multiples.
    """
    facts = Facts(statement)
    for step in proof["steps"]:
        match step:
            case "sum", (rows, terms), multiples:  # of zeros
                X = facts.matrix(rows, terms)
                require(plus(*facts.multiples(rows, multiples)) == X, "a step does not add up")
                facts.learn(X)
            case "flip", word:  # a number is its own transpose
                X = facts.word(ONE, word)
                facts.learn(minus(X, facts.T(X)))
            case "vanish", squares, multiples:  # if ΣXᵀQX = 0, then each QX = 0
                wholes, halves = zip(*map(facts.square, squares), strict=True)
                rest = plus(*wholes, *facts.multiples(wholes[0].rows, multiples))
                require(not rest.terms, "some squares do not sum to 0")
                for QX in halves:
                    facts.learn(QX)
            case _:
                raise Refused("a step follows no rule")
    require(facts.relation == "<=" or not proof["squares"], "squares prove no equation")
    squares = [facts.square(square)[0] for square in proof["squares"]]
    multiples = facts.multiples(facts.goal.rows, proof["multiples"])
    rest = plus(scaled(facts.goal, -1), *squares, *multiples)
    require(not rest.terms, "its parts do not sum to the goal")
