"""A second reading of a statement, in SymPy's rationals, that shares no code with the algebra."""

import sympy


def value(X, found):
    parts = [value(Y, found) if hasattr(Y, "operation") else Y for Y in X.arguments]
    rows, columns = (found.failing.sizes.get(size, 1) for size in (X.rows, X.columns))

    def named(name):
        entry = found.counterexample[name]
        return sympy.Matrix(entry.tolist() if hasattr(entry, "tolist") else [[entry]])

    return {
        "variable": lambda name, *_: named(name),
        "root": lambda _: named(f"root({X.arguments[0]})"),
        "number": lambda text: sympy.Matrix([[sympy.Rational(text)]]),
        "identity": lambda _: sympy.eye(rows),
        "zero": lambda *_: sympy.zeros(rows, columns),
        "+": lambda A, B: A + B,
        "-": lambda A, B: A - B,
        "negative": lambda A: -A,
        "@": lambda A, B: A * B,
        "*": lambda c, A: c[0] * A,
        "/": lambda A, c: A / c[0],
        "^": lambda A, power: A**power,
        "T": lambda A: A.T,
        "pinv": lambda A: A.pinv(),
    }[X.operation](*parts)


def is_met(relation, found):
    rest = value(relation.right, found) - value(relation.left, found)
    if relation.relation == "==":
        return rest.is_zero_matrix
    # The eigenvalues of a symmetric matrix are ≥ 0 just when those of −rest give no sign change.
    return rest == rest.T and all(c >= 0 for c in (-rest).charpoly().all_coeffs())


def is_a_counterexample(goal, given, found):
    return all(is_met(hypothesis, found) for hypothesis in given) and not is_met(goal, found)
