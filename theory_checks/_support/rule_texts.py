"""The rules of a chain of proofs in words, for the page and the manual: each with its reason."""

from typing import NamedTuple


class RuleText(NamedTuple):
    says: str
    reason: str


RULES = {
    "means": RuleText(
        "E[X] = VᵀX̃V, where VᵀV = I, and ÃV = VA for a fixed A.",
        "For a finite law, X̃ has the outcomes of X down its diagonal, and V is a stack of the "
        "√pᵢ·I. By Richter's theorem, any law has a finite one with the same means.",
    ),
    "traces": RuleText(
        "tr X = Wᵀ(X ⊗ I)W.",
        "Take W = Σ eᵢ ⊗ eᵢ. Sums, products, pseudoinverses and the order all carry over to X ⊗ I.",
    ),
    "cyclic trace": RuleText("tr XY = tr YX.", "Both are Σ XᵢⱼYⱼᵢ."),
    "equal points": RuleText("Equal points have equal values.", "f is a function."),
    "minimum": RuleText("f(x*) ≤ f(y).", "The paper assumes that f has a minimiser, x*."),
    "convexity": RuleText("f lies above its tangents.", "The paper assumes that f is convex."),
    "Taylor": RuleText(
        "f(z) is its quadratic model from y, with the Hessian at y + θ(z − y), for some "
        "θ = θ(z, y) with 0 < θ ≤ 1.",
        "This is Lagrange's remainder, since f is twice differentiable.",
    ),
    "continuity": RuleText(
        "If y is in Q, and gᵀ(z − y) < 0 or z = y, there is a last t = t(z, y) with 0 < t ≤ 1 and "
        "y + t(z − y) in Q. Either t = 1, or f is f(x₀) there.",
        "f falls at first, since it is differentiable, and Q is closed, since f is continuous.",
    ),
    "(3)": RuleText("f is below its upper model, within Q.", "It is half of Assumption 1."),
    "(4)": RuleText(
        "f is above its lower model within Q, and μ̂ ≤ L̂.", "It is the rest of Assumption 1."
    ),
    "Assumption 2": RuleText("g lies in Range H.", "The paper assumes it."),
    "powers": RuleText("q⁰ = 1, and each step multiplies by q.", "This defines q^k."),
    "iterates": RuleText(
        "The iterates start at x₀, and stay in Q if every step from Q does.",
        "x₀ lies in Q, and the rest is induction.",
    ),
    "tower property": RuleText(
        "If a step from any x in Q stays in Q, and has a mean gap of at most αδ − βδ² for the "
        "gap δ at x and any two constants, then the same holds in the mean from x_k.",
        "Each step draws anew, so this is the mean of a conditional mean. The gap is bounded on Q.",
    ),
    "all of Q": RuleText(
        "What is proved of x in Q holds for all x in Q, if its hypotheses do.",
        "Nothing else was known of x. A law may depend on x, so a hypothesis on one counts too.",
    ),
    "a point of Q": RuleText(
        "What holds for all x in Q holds at any point of Q, if no law is in it.",
        "That is what “for all” means.",
    ),
    "induction": RuleText(
        "What holds at 0, and passes from k to k + 1, holds for every k.",
        "k is a whole number, and no other hypothesis may depend on it.",
    ),
}
