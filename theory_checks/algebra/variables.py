"""The kinds of variable. Each stands for every real matrix of its kind, at every size from 1 on."""

from theory_checks.algebra.checker import ONE
from theory_checks.algebra.expressions import Expression, variable

SCALAR_KINDS = ("real", "nonnegative", "positive")
SYMMETRIC_KINDS = ("symmetric", "psd", "definite")


def matrix(name: str, rows: str, columns: str) -> Expression:
    """Any matrix. Its sizes are names, such as "d" and "s"."""
    return variable(name, "matrix", rows, columns)


def vector(name: str, size: str) -> Expression:
    """Any column vector."""
    return variable(name, "matrix", size, ONE)


def symmetric(name: str, size: str) -> Expression:
    """Any symmetric matrix."""
    return variable(name, "symmetric", size, size)


def psd(name: str, size: str) -> Expression:
    """Any symmetric, positive semidefinite matrix."""
    return variable(name, "psd", size, size)


def definite(name: str, size: str) -> Expression:
    """Any symmetric, positive definite matrix. Its inverse is its `pinv`."""
    return variable(name, "definite", size, size)


def real(name: str) -> Expression:
    """Any number."""
    return variable(name, "real", ONE, ONE)


def nonnegative(name: str) -> Expression:
    """Any number ≥ 0."""
    return variable(name, "nonnegative", ONE, ONE)


def positive(name: str) -> Expression:
    """Any number > 0, which may be a denominator."""
    return variable(name, "positive", ONE, ONE)
