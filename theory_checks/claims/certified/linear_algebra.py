"""Lemmas 9 and 10. In the first, z is x − y."""

from theory_checks import algebra as a
from theory_checks.claims.certified.notation import (
    H,
    g,
    model,
    n,
    norm,
    proved,
    u,
    z,
)

c, y = a.positive("c"), a.vector("y", "d")
least_norm = a.pinv(H) @ (H @ y - g / c)

G, W, v = a.psd("G", "d"), a.matrix("W", "d", "s"), a.vector("v", "s")
WGW = W.T @ G @ W
NESTED = G @ a.pinv(G) @ W == W  # Range W ⊂ Range G, which is (35)

LEMMA_9 = [
    proved(
        "lemma-9.minimum",
        "(31): y − H†g/c minimises gᵀ(x − y) + c‖x − y‖²_H/2.",
        model(n / c, c) <= model(z, c),
    ),
    proved(
        "lemma-9.value",
        "(33): the minimum is −‖g‖²_H†/2c.",
        model(n / c, c) == -norm(g, a.pinv(H)) / (2 * c),
    ),
    proved(
        "lemma-9.solutions",
        "(30): all of H†(Hy − g/c) + Null H attains it.",
        model(least_norm + u - y, c) == model(n / c, c),
        [H @ u == 0],
    ),
    proved(
        "lemma-9.only-solutions",
        "(30): nothing else does.",
        H @ (y + z - least_norm) == 0,
        [model(z, c) <= model(n / c, c)],
    ),
    proved(
        "lemma-9.least-norm",
        "(32): H†(Hy − g/c) is the shortest of them.",
        least_norm.T @ least_norm <= (least_norm + u).T @ (least_norm + u),
        [H @ u == 0],
    ),
]

LEMMA_10 = [
    proved(
        "lemma-10.null-space",
        "(36): if Null G ⊂ Null Wᵀ, then WᵀGWv = 0 only where Wv = 0.",
        W @ v == 0,
        [NESTED, WGW @ v == 0],
    ),
    proved(
        "lemma-10.range",
        "(37): then Range Wᵀ lies in Range WᵀGW.",
        WGW @ a.pinv(WGW) @ W.T == W.T,
        [NESTED],
    ),
]
