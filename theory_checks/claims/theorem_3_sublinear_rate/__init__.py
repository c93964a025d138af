"""Theorem 3: without μ̂, the mean gap falls like 1/k."""

from theory_checks.claims.proof_status import PaperStatement, Part

STATEMENT = PaperStatement(
    "theorem-3",
    about="without μ̂, it falls like 1/k",
    parts=[Part("Theorem 3, also with k + 3 for k", ["rate", "sharper-rate"])],
)
