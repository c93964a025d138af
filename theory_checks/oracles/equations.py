"""The paper's numbered relations that messages cite, each as the two sides that are shown."""

_FORMULAS = {
    3: "2(f(z) − f(x) − gᵀ(z − x)) ≤ L̂‖z − x‖²_H",
    4: "μ̂‖z − x‖²_H ≤ 2(f(z) − f(x) − gᵀ(z − x))",
    6: "Null SᵀHS = Null S",
    8: "x₊ = x + Pn/L̂",
    9: "Hn = −g",
    11: "T(x₊, x) = f(x) − gᵀS(SᵀHS)†Sᵀg/2L̂",
    15: "E f(x_k) − f* ≤ (1 − ρμ̂/L̂)^k (f(x₀) − f*)",
    16: "E f(x_k) − f* ≤ ε once k ≥ (L̂/ρμ̂) log((f(x₀) − f*)/ε)",
    19: "Range E[P̂] = Range H",
    23: "x₊ = x − (dᵢᵀg/L̂dᵢᵀHdᵢ)dᵢ",
    28: "E f(x_k) − f* ≤ ε once k ≥ (L̂²/ρ) log((f(x₀) − f*)/ε)",
    33: "the minimum is −‖g‖²_H†/2c",
    37: "Range Wᵀ = Range WᵀGW",
    38: "‖z − x‖²_H(z) ≤ c‖z − x‖²_H(x)",
    47: "f(x) − f* ≤ ‖g‖²_H†/2μ̂",
    48: "gᵀS(SᵀHS)†Sᵀg/2L̂ ≤ f(x) − f(x₊)",
    49: "‖g‖²_G/2L̂ ≤ f(x) − E f(x₊)",
    51: "ρ(x)‖g‖²_H† ≤ ‖g‖²_G",
    52: "ρ(x)‖g‖²_H† ≤ 2L̂(f(x) − E f(x₊))",
    54: "(ρ(x)μ̂/L̂)(f(x) − f*) ≤ f(x) − E f(x₊)",
    59: "cδ_k² ≤ δ_k − δ_k₊₁",
    60: "c ≤ 1/δ_k₊₁ − 1/δ_k",
    61: "δ_k ≤ 1/ck",
    69: "f(z) − f(x) − gᵀ(z − x) = ∫(1 − t)‖z − x‖²_H(z_t) dt",
    75: "λ⁺_min(H^½DDᵀH^½)/tr DᵀUD ≤ ρ(x)",
}


def cite(number: int) -> str:
    return f"{_FORMULAS[number]}, which is ({number})"
