"""Statements about matrices of every size: write one, and have it proved or refuted."""

from theory_checks.algebra.certificates import verify
from theory_checks.algebra.claims import claim
from theory_checks.algebra.decisions import decide
from theory_checks.algebra.expressions import (
    definite,
    identity,
    matrix,
    nonnegative,
    pinv,
    positive,
    psd,
    real,
    root,
    symmetric,
    vector,
)

__all__ = [
    "claim",
    "decide",
    "definite",
    "identity",
    "matrix",
    "nonnegative",
    "pinv",
    "positive",
    "psd",
    "real",
    "root",
    "symmetric",
    "vector",
    "verify",
]
