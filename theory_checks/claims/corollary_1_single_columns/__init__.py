"""Corollary 1: the rate when a sketch is one column of D, drawn by its weight."""

from theory_checks.claims.proof_status import PaperStatement, Part

STATEMENT = PaperStatement(
    "corollary-1",
    about="the rate with one weighted column",
    parts=[
        Part("Corollary 1: the rate (24), for any law with E[S(SᵀUS)†Sᵀ] = DDᵀ/τ", ["rate"]),
        Part("Corollary 1: that its law has that mean, and the update (23)"),
    ],
)
