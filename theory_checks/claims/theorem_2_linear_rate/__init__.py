"""Theorem 2: the mean gap falls at the linear rate 1 − ρμ̂/L̂."""

from theory_checks.claims.proof_status import PaperStatement, Part

STATEMENT = PaperStatement(
    "theorem-2",
    about="the mean gap falls like (1 − ρμ̂/L̂)^k",
    parts=[
        Part("Theorem 2: the linear rate (15)", ["rate"]),
        Part("Theorem 2, corrected: its logarithm (16), the steps needed"),
    ],
)
