"""The paper's objective, its constants and the iterates of a method, as expressions.

This is notation alone. What is known of f is in `rules`.
"""

from theory_checks._support.errors import InputError
from theory_checks.algebra.checker import ONE
from theory_checks.algebra.expressions import Comparison, Expression, SizeError, applied, leaf
from theory_checks.algebra.printing import FUNCTIONS, ON_Q

# A symbol is no variable: it has one meaning, and nothing can be put in its place.
x = leaf("symbol", "x", "matrix", "d", ONE)  # the point from which a step is taken
x0 = leaf("symbol", "x₀", "matrix", "d", ONE)
x_star = leaf("symbol", "x*", "matrix", "d", ONE)
L_hat = leaf("symbol", "L̂", "positive", ONE, ONE)
mu_hat = leaf("symbol", "μ̂", "positive", ONE, ONE)
k = leaf("symbol", "k", "nonnegative", ONE, ONE)  # a whole number of steps
SYMBOLS = {symbol.arguments[0]: symbol for symbol in (x, x0, x_star, L_hat, mu_hat, k)}

OPERATIONS = frozenset([*FUNCTIONS, "iterate", "power"])
RELATIONS_ON_Q = frozenset(["==" + ON_Q, "<=" + ON_Q])
VOCABULARY = OPERATIONS | RELATIONS_ON_Q | set(SYMBOLS)


def f(y: Expression) -> Expression:
    """Return the value of the objective at the point y."""
    return _at_points("f", "real", y)


def gradient(y: Expression) -> Expression:
    """Return the gradient of f at the point y, which prints as g(y)."""
    return _at_points("gradient", "matrix", y)


def hessian(y: Expression) -> Expression:
    """Return the Hessian of f at the point y, which prints as H(y). It has a `root`."""
    return _at_points("hessian", "psd", y)


def gap(y: Expression) -> Expression:
    """Return f(y) − f(x*)."""
    return f(y) - f(x_star)


def in_Q(y: Expression) -> Comparison:
    """Return the relation that y lies in the level set Q: f(y) ≤ f(x₀)."""
    return f(y) <= f(x0)


def model(z: Expression, y: Expression, c: Expression, at: Expression | None = None) -> Expression:
    """Return f(y) + g(y)ᵀ(z − y) + c‖z − y‖²_H/2, with the Hessian at y or else at `at`."""
    H = hessian(y if at is None else at)
    return f(y) + gradient(y).T @ (z - y) + c * ((z - y).T @ H @ (z - y)) / 2


def last(z: Expression, y: Expression) -> Expression:
    """Return the greatest t ≤ 1 with y + t(z − y) in Q; or 1, if no positive t has that."""
    return _at_points("last", "positive", z, y)


def between(z: Expression, y: Expression) -> Expression:
    """Return a θ in (0, 1) for which Taylor's formula for f(z) has its Hessian at y + θ(z − y)."""
    return _at_points("between", "positive", z, y)


def iterate(step: Expression, count: Expression) -> Expression:
    """Return the point after so many steps from x₀.

    `step` is the next point in terms of x. Each step draws its random variables anew, from a law
    that may depend on x.
    """
    return applied("iterate", (point(step), _count(count)), "d", ONE)


def power(q: Expression, count: Expression) -> Expression:
    """Return the number q to the power of a count of steps."""
    if not q.is_number:
        raise SizeError(f"{q} is no number, and so has no power of {count}")
    return applied("power", (q, _count(count)), ONE, ONE, kind="real")


def on_Q(relation: Comparison) -> Comparison:
    """Return the relation that this one holds for every x in Q, with the law of a step from x."""
    return Comparison(relation.relation + ON_Q, relation.left, relation.right)


def at_x(relation: Comparison) -> Comparison:
    """Return what a relation on Q says of one point x."""
    return Comparison(relation.relation.removesuffix(ON_Q), relation.left, relation.right)


def _at_points(function: str, kind: str, *points: Expression) -> Expression:
    _, rows, columns = FUNCTIONS[function]
    return applied(function, tuple(map(point, points)), rows, columns, kind=kind)


def point(y: Expression) -> Expression:
    """Return y, or raise SizeError unless f can take it."""
    if not isinstance(y, Expression) or (y.rows, y.columns) != ("d", ONE):
        raise SizeError(f'a point is a vector of the size "d", such as x; unlike {y!r}')
    return y


def _count(count: Expression) -> Expression:
    """Return the count, or raise InputError unless it is a sum of k and whole numbers."""
    is_whole = count.operation == "number" and count.arguments[0].isdecimal()
    if count.operation == "+":
        for part in count.operands:
            _count(part)
    elif not (is_whole or count.key == k.key or count.kind == "count"):
        raise InputError(f"a count of steps is a sum of k and whole numbers, unlike {count}")
    return count
