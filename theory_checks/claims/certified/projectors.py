"""The projector P̂, and what leaves a step as it is."""

from theory_checks import algebra as a
from theory_checks.claims.certified.notation import (
    ASSUMPTION_3,
    H,
    Id,
    K,
    M,
    P_hat,
    R,
    S,
    g,
    proved,
    sketched_inverse,
)

B, C = a.matrix("B", "d", "d"), a.matrix("C", "s", "s")
Z = a.matrix("Z", "s", "t")
B_INVERTIBLE = [B @ a.pinv(B) == Id, a.pinv(B) @ B == Id]
C_INVERTIBLE = C @ a.pinv(C) == a.identity("s")
c, v = a.positive("c"), a.vector("v", "s")

LEMMA_6 = [
    proved("lemma-6.projector", "(18): P̂² = P̂.", P_hat @ P_hat == P_hat),
    proved("lemma-6.lower", "0 ⪯ P̂.", P_hat >= 0),
    proved("lemma-6.upper", "P̂ ⪯ I.", P_hat <= Id),
]

ASSUMPTION_3_AND_ITS_ABSENCE = [
    proved(
        "assumption-3.in-range",
        "(6): if Range S ⊂ Range H, then SᵀHSv = 0 only where Sv = 0.",
        S @ v == 0,
        [H @ a.pinv(H) @ S == S, M @ v == 0],
    ),
    proved(
        "assumption-3.not-needed",
        "Without it, Sᵀg is still in Range SᵀHS, so the sketched system has a solution.",
        M @ a.pinv(M) @ S.T @ g == S.T @ g,
    ),
]

INVARIANCES = [
    proved(
        "remark.scale",
        "A step is the same for f and for cf.",
        sketched_inverse(S, c * H) @ (c * g) == K @ g,
    ),
    proved(
        "remark.coordinates",
        "Under x = Bz, the step with B⁻¹S is the image of the step with S.",
        B @ sketched_inverse(a.pinv(B) @ S, B.T @ H @ B) @ B.T @ g == K @ g,
        B_INVERTIBLE,
    ),
    proved(
        "remark.columns",
        "For an invertible C, the sketches S and SC have the same P̂, with no Assumption 3.",
        R @ sketched_inverse(S @ C) @ R == P_hat,
        [C_INVERTIBLE],
    ),
    proved(
        "remark.columns-step",
        "With Assumption 3, they take the same step.",
        sketched_inverse(S @ C) @ g == K @ g,
        [C_INVERTIBLE, ASSUMPTION_3],
    ),
    proved(
        "remark.invertible-sketch",
        "If Range S is the whole space, then P̂ projects onto Range H, and so ρ = 1.",
        P_hat == H @ a.pinv(H),
        [S @ a.pinv(S) == Id],
    ),
]

BEYOND = [
    proved(
        "beyond.monotone",
        "Beyond the paper: a sketch SZ gains no more than S, as its P̂ is no greater.",
        R @ sketched_inverse(S @ Z) @ R <= P_hat,
    ),
]
