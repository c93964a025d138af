"""Lemmas 6 and 7: ρ(x) is an eigenvalue of the mean projector E[P̂], and when it is positive."""

from theory_checks.claims.proof_status import PaperStatement, Part

STATEMENTS = [
    PaperStatement(
        "lemma-6",
        about="ρ is an eigenvalue, from 0 to 1",
        parts=[
            Part("Lemma 6: 0 ≤ ρ(x) ≤ 1", ["mean-lower", "at-most-one"]),
            Part(
                "Lemma 6: ρ(x) as an eigenvalue",
                ["below-eigenvalue", "above-eigenvalue", "positive"],
            ),
            Part("Sharper: ρ(x) ≤ s/rank H", ["ceiling"]),
        ],
    ),
    PaperStatement(
        "lemma-7",
        about="ρ > 0 if the draws span the range of H",
        parts=[
            Part("Lemma 7: (20) gives exactness", ["exactness"]),
            Part("Lemma 7, corrected: ρ > 0 on all of Q, under uniform bounds on H"),
        ],
    ),
]
