"""The rules: with the checker, all that a chain of proofs rests on. The manual has the reasons.

A `Theorem` says that its goal holds with probability 1 if its hypotheses do, for every finite law.
By Richter's theorem that covers every law under which the means in its last line exist. Only the
functions of this file make one, and each checks its side conditions.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from theory_checks.algebra import expressions as a
from theory_checks.algebra import objective as o
from theory_checks.algebra.checker import ONE, check, require
from theory_checks.algebra.expressions import VARIABLES, Comparison, E, Expression, leaf, parts
from theory_checks.algebra.objective import L_hat, f, gap, gradient, hessian, in_Q, k, on_Q, x
from theory_checks.algebra.operations import mapped, on_both_sides, replacing

Implication = Sequence[Comparison]  # the hypotheses, and last the goal
Values = dict[str, Expression]  # by the names of variables

# The axioms. Each holds whatever is put for its variables.

X, Y = a.matrix("X", "m", "n"), a.matrix("Y", "n", "m")
y, z, step = a.vector("y", "d"), a.vector("z", "d"), a.random(a.vector("step", "d"))
alpha, beta, n = a.real("alpha"), a.real("beta"), a.variable("n", "count", ONE, ONE)
slope = gradient(y).T @ (z - y)
t, theta = o.last(z, y), o.between(z, y)
edge = y + t * (z - y)
downhill = [in_Q(y), slope <= 0, (z - y) @ a.pinv(slope) @ slope == z - y]  # slope < 0, or z = y
x_n, x_next = o.iterate(step, n), o.iterate(step, n + 1)

AXIOMS: dict[str, Implication] = {
    "cyclic trace": [a.trace(X @ Y) == a.trace(Y @ X)],
    "equal points": [y == z, f(y) == f(z)],
    "minimum": [f(o.x_star) <= f(y)],
    "convexity": [f(y) + slope <= f(z)],
    "Taylor: length": [theta <= 1],
    "Taylor: formula": [f(z) == o.model(z, y, a.number(1), at=y + theta * (z - y))],
    "continuity: length": [t <= 1],
    "continuity: inside": [*downhill, in_Q(edge)],
    "continuity: boundary": [*downhill, (1 - t) * (f(o.x0) - f(edge)) == 0],
    "(3)": [in_Q(y), in_Q(z), f(z) <= o.model(z, y, L_hat)],
    "(4): model": [in_Q(y), in_Q(z), o.model(z, y, o.mu_hat) <= f(z)],
    "(4): constants": [o.mu_hat <= L_hat],
    "Assumption 2": [hessian(y) @ (a.pinv(hessian(y)) @ gradient(y)) == gradient(y)],
    "powers: first": [o.power(alpha, a.number(0)) == 1],
    "powers: next": [o.power(alpha, n + 1) == alpha * o.power(alpha, n)],
    "iterates: first": [o.iterate(step, a.number(0)) == o.x0],
    "iterates: inside": [on_Q(in_Q(step)), in_Q(x_n)],
    "tower property": [
        on_Q(in_Q(step)),
        on_Q(E(gap(step)) <= alpha * gap(x) - beta * gap(x) ** 2),
        E(gap(x_next)) <= E(alpha * gap(x_n) - beta * gap(x_n) ** 2),
    ],
}
# What keeps an expression from being the same at every x. A law may depend on x.
VARYING = {"x", "random", "iterate"}


@dataclass(frozen=True, eq=False)
class Theorem:
    """A goal and its hypotheses, by their keys; and the rule that gave it, with its inputs."""

    goal: Comparison
    given: dict[str, Comparison]
    rule: str
    premises: Sequence["Theorem"] = ()
    values: Values = field(default_factory=dict)
    lemma: Implication = ()
    proof: Any = None


def assumed(relation: Comparison) -> Theorem:
    """Return that a relation follows from itself."""
    return Theorem(relation, {relation.key: relation}, "hypothesis")


def discharged(theorem: Theorem, premise: Theorem) -> Theorem:
    """Return the theorem, with a premise's hypotheses in place of what that premise proves."""
    given = _without(theorem, premise.goal) | premise.given
    return Theorem(theorem.goal, given, "discharge", (theorem, premise))


def by_axiom(name: str, values: Values, premises: Sequence[Theorem]) -> Theorem:
    """Return an axiom's goal at these values, from premises that prove its hypotheses."""
    return Theorem(*_concluded(AXIOMS[name], values, premises), name, premises, values)


def by_algebra(
    lemma: Implication, proof: Any, values: Values, premises: Sequence[Theorem]
) -> Theorem:
    """Return a lemma's goal at these values, once the checker has accepted its proof."""
    check(a.plain_data(dilated(lemma)), proof)
    return Theorem(*_concluded(lemma, values, premises), "algebra", premises, values, lemma, proof)


def generalized(theorem: Theorem) -> Theorem:
    """Return that the goal holds for all x in Q, if the hypotheses do."""
    require(theorem.goal.relation not in o.RELATIONS_ON_Q, "it is about all x already")
    given = {h.key: h for h in at_every_x(theorem.given.values())}
    return Theorem(on_Q(theorem.goal), given, "all of Q", (theorem,))


def at_every_x(hypotheses: Iterable[Comparison]) -> list[Comparison]:
    """Return hypotheses which say that these ones hold whenever x lies in Q."""
    return [
        on_Q(h) if h.mentions & VARYING and h.relation not in o.RELATIONS_ON_Q else h
        for h in hypotheses
        if h.key != in_Q(x).key
    ]


def specialized(theorem: Theorem, inside: Theorem) -> Theorem:
    """Return what holds for all x in Q, at the point that `inside` shows to lie in Q."""
    require(theorem.goal.relation in o.RELATIONS_ON_Q, "it is not about all x")
    require(not theorem.goal.mentions & {"random", "E", "iterate"}, "a law may depend on x")
    (point,) = inside.goal.left.operands
    require(inside.goal.key == in_Q(point).key, "the point may lie outside Q")
    goal = on_both_sides(o.at_x(theorem.goal), replacing({x.key: point}))
    return Theorem(goal, theorem.given | inside.given, "a point of Q", (theorem, inside))


def by_induction(goal: Comparison, first: Theorem, then: Theorem) -> Theorem:
    """Return the goal for every k, from the goal at 0, and at k + 1 given that at k."""
    for case, count in ((first, a.number(0)), (then, k + 1)):
        require(case.goal.key == case_of(goal, count).key, "a case proves something else")
    given = first.given | _without(then, goal)
    require(not any("k" in h.mentions for h in given.values()), "a hypothesis depends on k")
    return Theorem(goal, given, "induction", (first, then))


def case_of(relation: Comparison, count: Expression) -> Comparison:
    """Return the relation with this count in place of k."""
    return on_both_sides(relation, replacing({k.key: count}))


def require_proof(theorem: Theorem, statement: Implication) -> None:
    """Raise Refused unless the theorem proves the statement's goal, from its hypotheses alone."""
    *given, goal = statement
    require(theorem.goal.key == goal.key, "its chain proves something else")
    require(theorem.given.keys() <= {h.key for h in given}, "its chain assumes more than it says")


def instantiated(implication: Implication, values: Values) -> Implication:
    """Return the implication at these values, with the hypotheses that their kinds need."""
    mentions = {name for relation in implication for name in relation.mentions}
    sizes, by_key, needed = {ONE: ONE, "d": "d"}, {}, []  # d is the dimension of f
    for variable in (V for V in parts(*implication) if V.operation in VARIABLES):
        value = by_key[variable.key] = values[variable.arguments[0]]
        for old, new in ((variable.rows, value.rows), (variable.columns, value.columns)):
            require(sizes.setdefault(old, new) == new, "a value has the wrong size")
        if "E" in mentions and not variable.is_random:
            require(not value.is_random, "a random value stands for a fixed variable")
        if mentions & o.RELATIONS_ON_Q:
            barred = {"iterate"} if variable.is_random else VARYING
            require(not value.mentions & barred, "a value changes from one step to the next")
        needed += conditions(variable.kind, value)
    return [*needed, *(on_both_sides(r, replacing(by_key, sizes)) for r in implication)]


def conditions(kind: str, value: Expression) -> list[Comparison]:
    """Return the relations which say that a value is of this kind. `objective` checks a count."""
    if kind in (value.kind, "matrix", "real", "count"):
        return []
    if kind == "symmetric":
        return [value == value.T]
    if kind in ("psd", "nonnegative"):
        return [value >= 0]
    return [value >= 0, value @ a.pinv(value) == a.identity(value.rows)]


def _concluded(
    implication: Implication, values: Values, premises: Sequence[Theorem]
) -> tuple[Comparison, dict[str, Comparison]]:
    *needed, goal = instantiated(implication, values)
    proved = {premise.goal.key for premise in premises}
    require(all(h.key in proved for h in needed), "a hypothesis of a step is not proved")
    return goal, {key: h for premise in premises for key, h in premise.given.items()}


def _without(theorem: Theorem, hypothesis: Comparison) -> dict[str, Comparison]:
    return {key: h for key, h in theorem.given.items() if key != hypothesis.key}


# Traces and means, as products of larger matrices, which the checker knows.

_LIFTED_KINDS = {"real": "symmetric", "nonnegative": "psd", "positive": "definite"}


def dilated(lemma: Implication) -> Implication:
    """Return an implication about fixed matrices alone, from which the lemma follows."""
    if any("trace" in relation.mentions for relation in lemma):
        W = _corner("⊗", ONE, ONE)
        lemma = [W.T @ W == 1, *(on_both_sides(r, _without_traces) for r in lemma)]
    if any("E" in relation.mentions for relation in lemma):
        return _Outcomes().dilated(lemma)
    draws = [V for V in parts(*lemma) if V.operation == "random"]
    one_outcome = replacing({V.key: leaf("variable", V.key, *V.arguments[1:]) for V in draws})
    return [on_both_sides(relation, one_outcome) for relation in lemma]


def _corner(mark: str, size: str, columns: str) -> Expression:
    return leaf("variable", mark + size, "matrix", size + mark, columns)


def _lifted_leaf(X: Expression, mark: str, operation: str) -> Expression:
    kind = _LIFTED_KINDS.get(X.kind, X.kind or "matrix")
    return leaf(operation, X.key + mark, kind, X.rows + mark, X.columns + mark)


def _times_identity(c: Expression, size: str) -> Expression:
    return c * Expression("identity", (size,), size, size)


def _without_traces(X: Expression) -> Expression:
    """Return a number as it is, and a matrix as X ⊗ I. Then tr X = Wᵀ(X ⊗ I)W, for W = Σeᵢ ⊗ eᵢ."""
    if not X.is_number:
        return _tensored(X)
    if all(Y.is_number for Y in X.operands) and X.operation != "trace":
        return mapped(X, _without_traces)
    square = X.operands[0] if X.operation == "trace" else X
    W = _corner("⊗", square.rows, ONE)
    return W.T @ _tensored(square) @ W


def _tensored(X: Expression) -> Expression:
    """Return X ⊗ I."""
    if X.is_number and (X.operation == "trace" or not X.operands):
        return _times_identity(_without_traces(X), ONE + "⊗")
    if X.operation == "*":
        return _without_traces(X.operands[0]) * _tensored(X.operands[1])
    if X.operation == "/":
        return _tensored(X.operands[0]) / _without_traces(X.operands[1])
    if X.operation in VARIABLES:
        return _lifted_leaf(X, "⊗", X.operation)
    return mapped(X, _tensored, lambda size: size + "⊗")


class _Outcomes:
    """A finite law. X̃ has the outcomes of X down its diagonal, and V is a stack of the √pᵢ·I.

    So E[X] = VᵀX̃V, VᵀV = I, and ÃV = VA for a fixed A.
    """

    def __init__(self) -> None:
        self._known: dict[str, Comparison] = {}

    def dilated(self, lemma: Implication) -> Implication:
        *given, goal = lemma
        fixed = [on_both_sides(h, self._fixed) for h in given if not h.is_random]
        lifted = [
            on_both_sides(h, self._lifted) for h in given if h.is_random or not h.left.is_number
        ]
        goal = on_both_sides(goal, self._lifted if goal.is_random else self._fixed)
        return [*self._known.values(), *fixed, *lifted, goal]

    def _learn(self, relation: Comparison) -> None:
        self._known[relation.key] = relation

    def _V(self, size: str) -> Expression:
        V = _corner("~", size, size)
        self._learn(Expression("identity", (size,), size, size) == V.T @ V)
        return V

    def _fixed(self, X: Expression) -> Expression:
        if X.operation != "E":
            return mapped(X, self._fixed)
        return self._V(X.rows).T @ self._lifted(X.operands[0]) @ self._V(X.columns)

    def _lifted(self, X: Expression) -> Expression:
        """Return X̃."""
        if X.is_number and not X.is_random:
            return _times_identity(self._fixed(X), ONE + "~")
        if X.operation in ("*", "/"):
            return self._scaled(X)
        if X.operation in (*VARIABLES, "E"):
            lifted = _lifted_leaf(X, "~", "variable")
        else:
            lifted = mapped(X, self._lifted, lambda size: size + "~")
        if not X.is_random and X.operation in ("variable", "E", "root", "pinv"):
            left, right = self._V(X.rows), self._V(X.columns)
            self._learn(lifted @ right == left @ self._fixed(X))
            self._learn(lifted.T @ left == right @ self._fixed(X).T)
        return lifted

    def _scaled(self, X: Expression) -> Expression:
        """Return X̃ for a multiple or a quotient. One by a random number may stay a mere letter."""
        is_quotient = X.operation == "/"
        c, A = X.operands[::-1] if is_quotient else X.operands
        if not c.is_random:
            return (
                self._lifted(A) / self._fixed(c)
                if is_quotient
                else self._fixed(c) * self._lifted(A)
            )
        factor = a.pinv(c) if is_quotient else c
        if A.columns == ONE:
            return self._lifted(A) @ self._lifted(factor)
        lifted = _lifted_leaf(X, "~", "variable")
        if not A.is_random:
            mean = self._V(X.rows).T @ lifted @ self._V(X.columns)
            self._learn(mean == self._fixed(E(factor) * A))
        return lifted
