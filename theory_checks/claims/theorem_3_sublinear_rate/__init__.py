"""Theorem 3: without μ̂, the mean gap falls like 1/k."""

from theory_checks.claims.proof_status import INDUCTION, LINEARITY, STAYS_IN_Q, PaperStatement, Part

STATEMENT = PaperStatement(
    "theorem-3",
    about="without μ̂, it falls like 1/k",
    parts=[
        Part(
            "Theorem 3, also with k + 3 for k",
            proved=True,
            uses=["lemma-3.proved-", "theorem-2.proved-decrement", "theorem-2.proved-enough"],
            given=[
                STAYS_IN_Q,
                "the tangent inequality",
                LINEARITY,
                "Jensen's inequality",
                INDUCTION,
            ],
        )
    ],
)
