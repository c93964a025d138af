"""Theorem 2: the mean gap falls at the linear rate 1 − ρμ̂/L̂."""

from theory_checks.claims.proof_status import INDUCTION, LINEARITY, STAYS_IN_Q, PaperStatement, Part

STATEMENT = PaperStatement(
    "theorem-2",
    about="the mean gap falls like (1 − ρμ̂/L̂)^k",
    parts=[
        Part(
            "Theorem 2: the linear rate",
            proved=True,
            uses=["lemma-3.proved-", "lemma-6.proved-"],
            given=[STAYS_IN_Q, LINEARITY, INDUCTION],
        ),
        Part("Theorem 2, corrected: the steps needed"),
    ],
)
