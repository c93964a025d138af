"""The paper's numbered equations that statements and messages cite, each with a name."""

import re
from typing import NamedTuple


class Equation(NamedTuple):
    """A numbered equation of the paper."""

    name: str
    formula: str  # an inequality has the two sides that a failure shows


# fmt: off
EQUATIONS = {number: Equation(*parts) for number, parts in {
    3: ("relative smoothness", "2(f(z) − f(x) − gᵀ(z − x)) ≤ L̂‖z − x‖²_H"),
    4: ("relative convexity", "μ̂‖z − x‖²_H ≤ 2(f(z) − f(x) − gᵀ(z − x))"),
    6: ("Assumption 3", "Null SᵀHS = Null S"),
    7: ("the projection onto the sketch", "P = S(SᵀHS)†SᵀH"),
    8: ("the projected Newton step", "x₊ = x + Pn/L̂"),
    9: ("Newton's system", "Hn = −g"),
    10: ("the step as a minimiser", "x₊ minimises T(·, x) on x + Range S"),
    11: ("the model's least value", "T(x₊, x) = f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂"),
    12: ("the step as a projection", "x₊ minimises ‖z − x − n/L̂‖_H on x + Range S"),
    13: ("sketch and project", "x₊ minimises ‖z − x‖_H subject to SᵀH(z − x) = −Sᵀg/L̂"),
    14: ("the definition of ρ", "ρ(x) is the least vᵀE[P̂]v/vᵀv on Range H"),
    15: ("the linear rate", "E f(x_k) − f* ≤ (1 − ρμ̂/L̂)^k (f(x₀) − f*)"),
    16: ("the steps needed", "E f(x_k) − f* ≤ ε once k ≥ (L̂/ρμ̂) log((f(x₀) − f*)/ε)"),
    18: ("the symmetric projection", "P̂ = H^½S(SᵀHS)†SᵀH^½"),
    19: ("exactness", "Range E[P̂] = Range H"),
    20: ("the spanning condition", "Range H ⊂ Range E[SSᵀ]"),
    21: ("the best L̂", "the greatest ∫2(1 − t)‖z − x‖²_H(z_t) dt/‖z − x‖²_H on Q"),
    22: ("the best μ̂", "the least ∫2(1 − t)‖z − x‖²_H(z_t) dt/‖z − x‖²_H on Q"),
    23: ("a step along one column of D", "x₊ = x − (dᵢᵀg/L̂dᵢᵀHdᵢ)dᵢ"),
    24: ("the rate for single columns", "the linear rate with ρ = λ⁺_min(H^½DDᵀH^½)/tr DᵀUD"),
    25: ("the curvature of a loss", "u ≤ φ″ ≤ ℓ"),
    26: ("a GLM", "f(x) = Σφᵢ(aᵢᵀx)/n + λ‖x‖²/2, where the aᵢ are the n rows of X"),
    27: ("the constants of a GLM", "L̂ = 1/μ̂ = (ℓσ²_max + nλ)/(uσ²_max + nλ)"),
    28: ("the steps needed on a GLM", "E f(x_k) − f* ≤ ε once k ≥ (L̂²/ρ) log((f(x₀) − f*)/ε)"),
    30: ("the minimisers of gᵀ(x − y) + c‖x − y‖²_H/2", "H†(Hy − g/c) + Null H"),
    31: ("a minimiser of gᵀ(x − y) + c‖x − y‖²_H/2", "y − H†g/c"),
    32: ("the shortest such minimiser", "H†(Hy − g/c)"),
    33: ("the least value of that quadratic", "the minimum is −‖g‖²_H†/2c"),
    35: ("the condition of Lemma 10", "Null G ⊂ Null Wᵀ"),
    36: ("the equality of null spaces", "Null W = Null WᵀGW"),
    37: ("the equality of ranges", "Range Wᵀ = Range WᵀGW"),
    38: ("c-stability", "‖z − x‖²_H(z) ≤ c‖z − x‖²_H(x)"),
    40: ("strong convexity", "μ‖z − x‖² ≤ 2(f(z) − f(x) − gᵀ(z − x))"),
    47: ("the bound on the gap", "f(x) − f* ≤ ‖g‖²_H†/2μ̂"),
    48: ("the guaranteed decrease", "gᵀS(SᵀHS)†Sᵀg/2L̂ ≤ f(x) − f(x₊)"),
    49: ("the mean decrease", "‖g‖²_G/2L̂ ≤ f(x) − E f(x₊)"),
    51: ("the share that a sketch sees", "ρ(x)‖g‖²_H† ≤ ‖g‖²_G"),
    52: ("the mean decrease by ρ(x)", "ρ(x)‖g‖²_H† ≤ 2L̂(f(x) − E f(x₊))"),
    54: ("the mean progress of a step", "(ρ(x)μ̂/L̂)(f(x) − f*) ≤ f(x) − E f(x₊)"),
    55: ("the mean decrease by ρ", "ρE‖g‖²_H† ≤ 2L̂E(f(x) − f(x₊))"),
    58: ("the gap of a convex function", "f(x) − f* ≤ R‖g‖_H†"),
    59: ("the recurrence of the mean gap δ", "cδ_k² ≤ δ_k − δ_k₊₁"),
    60: ("the same for 1/δ", "c ≤ 1/δ_k₊₁ − 1/δ_k"),
    61: ("the sublinear rate", "δ_k ≤ 1/ck"),
    69: ("Taylor's theorem", "f(z) − f(x) − gᵀ(z − x) = ∫(1 − t)‖z − x‖²_H(z_t) dt"),
    73: ("G for single columns", "DDᵀ/tr DᵀUD ⪯ G"),
    75: ("ρ for single columns", "λ⁺_min(H^½DDᵀH^½)/tr DᵀUD ≤ ρ(x)"),
    76: ("the gradient of a GLM", "g = Σφᵢ′aᵢ/n + λx"),
    77: ("the Hessian of a GLM", "H = Σφᵢ″aᵢaᵢᵀ/n + λI"),
    80: ("the ratio of a GLM's Hessians", "c ≤ 1 + max (ℓ − u)‖Xv‖²/(u‖Xv‖² + nλ‖v‖²)"),
    82: ("where that ratio is greatest", "max ‖Xv‖²/‖v‖² = σ²_max"),
    83: ("a step along one coordinate", "x₊ = x − (gᵢ/L̂Hᵢᵢ)eᵢ"),
    84: ("the exact line search", "t* minimises f(x + td)"),
    85: ("the slope along the line", "l(t) = dᵀg(x + td)"),
    86: ("the end of the search", "l(t*) = 0"),
    89: ("the first slope", "l(0) = −gᵀS(SᵀHS)†Sᵀg"),
    91: ("the search's bracket", "l(a) < 0 ≤ l(b)"),
}.items()}
# fmt: on

# Neither the argument of a function, as in ρ(3), nor what `cite` has spelled out.
CITATION = re.compile(rf"(?<![\w′″)])(?<!which is )\(({'|'.join(map(str, EQUATIONS))})\)")


def cite(number: int) -> str:
    """Return the equation spelled out, with its number."""
    return f"{EQUATIONS[number].formula}, which is ({number})"


def legend(*texts: str) -> dict[int, str]:
    """Return an explanation of each equation that these texts cite by its number alone."""
    numbers = sorted({int(number) for text in texts for number in CITATION.findall(text)})
    unexplained = (n for n in numbers if not any(cite(n) in text for text in texts))
    return {n: f"({n}) is {EQUATIONS[n].name}: {EQUATIONS[n].formula}" for n in unexplained}
