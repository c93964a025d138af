"""Statements about matrices of every size: write one, and have it proved or refuted.

A user writes `expressions`, which become one of the `statements`. Then `decisions` runs two
searches, neither of which is trusted, and `claims` hands the outcome to the engine:
- `counterexample_search` evaluates the statement at exact `instances`, from `random_instances`;
- `proof_search` uses `rewriting` and `sum_of_squares`, which solves a `semidefinite_program`.

A proof is saved as a certificate. About fixed matrices it rests on `checker` alone. With means,
traces, lemmas or the `objective` it is one of the `chains`, and rests on `rules` too; it comes
from `chain_search`, or is written with a `prover`, as those of `descent` and `convergence` are.
"""

from theory_checks.algebra.certificates import verify
from theory_checks.algebra.claims import claim
from theory_checks.algebra.decisions import decide
from theory_checks.algebra.expressions import (
    E,
    definite,
    identity,
    matrix,
    nonnegative,
    pinv,
    positive,
    psd,
    random,
    real,
    root,
    symmetric,
    trace,
    vector,
)

__all__ = [
    "E",
    "claim",
    "decide",
    "definite",
    "identity",
    "matrix",
    "nonnegative",
    "pinv",
    "positive",
    "psd",
    "random",
    "real",
    "root",
    "symmetric",
    "trace",
    "vector",
    "verify",
]
