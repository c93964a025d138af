"""How far each statement of the paper is proved. A part counts only if its certificates do."""

from typing import Any, NamedTuple

from theory_checks.engine.results import Report

STAYS = "x₊ ∈ Q"
INDUCTION = "induction"
EXPECTATION = "linearity of expectation"


class Part(NamedTuple):
    """`proofs` has the starts of the ids of its certificates; without any it is searched only."""

    statement: str
    name: str
    proofs: tuple[str, ...] = ()
    given: tuple[str, ...] = ()  # the textbook steps between them, which nothing checks

    def certificates(self, ids: list[str]) -> list[str]:
        return [id for start in self.proofs for id in ids if id.startswith(start)]


def _proved(statement: str, name: str, *others: str, given: tuple[str, ...] = ()) -> Part:
    return Part(statement, name, (f"{statement}.proved-", *others), given)


_STEP = ("lemma-3.proved-", "theorem-2.proved-decrement", "theorem-2.proved-enough")

ABOUT = {
    "assumption-1": "f lies between two quadratic models",
    "assumption-2": "the gradient lies in the range of H",
    "assumption-3": "SᵀHS and S have the same null space",
    "definition-1": "the laws from which S is drawn",
    "definition-4": "generalized linear models (GLMs)",
    "lemma-1": "a short Newton step does not raise f",
    "lemma-2": "that step minimises the upper model",
    "lemma-3": "an RSN step lowers f",
    "lemma-4": "it is a projected Newton step",
    "lemma-5": "three other ways to define that step",
    "lemma-6": "ρ is an eigenvalue, from 0 to 1",
    "lemma-7": "ρ > 0 if the draws span the range of H",
    "lemma-8": "L̂ and μ̂ from how much H varies",
    "lemma-9": "the minimisers of a singular quadratic",
    "lemma-10": "the null space and range of WᵀGW",
    "theorem-2": "the mean gap falls like (1 − ρμ̂/L̂)^k",
    "theorem-3": "without μ̂, it falls like 1/k",
    "corollary-1": "the rate with one weighted column",
    "corollary-2": "the rate with one uniform coordinate",
    "proposition-1": "L̂ and μ̂ of a GLM",
    "proposition-2": "smooth and strongly convex is enough",
    "algorithm-1": "RSN with a step of 1/L̂",
    "algorithm-2": "RSN with a line search",
    "algorithm-3": "the line search",
    "remark": "invariances, and other side remarks",
}

PARTS = [
    Part("assumption-1", "Assumption 1, on the test problems"),
    Part("assumption-2", "Assumption 2, on the test problems"),
    _proved("assumption-3", "Assumption 3: when it holds, and doing without"),
    Part("definition-1", "Definition 1: the sketch laws"),
    Part("definition-4", "Definition 4: GLMs"),
    _proved("lemma-1", "Lemma 1, corrected", given=(STAYS, INDUCTION)),
    _proved("lemma-2", "Lemma 2: the minimiser"),
    Part("lemma-2", "Lemma 2, corrected: that it lies in Q"),
    _proved("lemma-3", "Lemma 3, with the size of the decrease", given=(STAYS, INDUCTION)),
    _proved("lemma-4", "Lemma 4"),
    _proved("lemma-5", "Lemma 5, corrected"),
    _proved("lemma-6", "Lemma 6: 0 ⪯ P̂ ⪯ I"),
    _proved("lemma-6", "Lemma 6: 0 ≤ ρ(x) ≤ 1", given=(EXPECTATION,)),
    Part("lemma-6", "Lemma 6: ρ(x) as an eigenvalue"),
    Part("lemma-7", "Lemma 7, corrected"),
    Part("lemma-8", "Lemma 8, corrected"),
    _proved("lemma-9", "Lemma 9"),
    _proved("lemma-10", "Lemma 10"),
    _proved(
        "theorem-2",
        "Theorem 2: the linear rate",
        "lemma-3.proved-",
        "lemma-6.proved-",
        given=(STAYS, EXPECTATION, INDUCTION),
    ),
    Part("theorem-2", "Theorem 2, corrected: the steps needed"),
    _proved(
        "theorem-3",
        "Theorem 3, also with k + 3 for k",
        *_STEP,
        given=(STAYS, "the tangent inequality", EXPECTATION, "Jensen's inequality", INDUCTION),
    ),
    Part("corollary-1", "Corollary 1"),
    Part("corollary-2", "Corollary 2, corrected"),
    _proved(
        "proposition-1",
        "Proposition 1, corrected: the constants of a GLM",
        given=("the chain rule", "Taylor's theorem"),
    ),
    Part("proposition-1", "Proposition 1, corrected: the steps needed"),
    Part("proposition-2", "Proposition 2, corrected"),
    Part("algorithm-1", "Algorithm 1, as code"),
    Part("algorithm-2", "Algorithm 2"),
    Part("algorithm-3", "Algorithm 3, safeguarded"),
    _proved("remark", "The invariances, and invertible sketches"),
    Part("remark", "The other remarks"),
]


def standing(report: Report) -> list[dict[str, Any]]:
    """A row for each part of which the run had every certificate, or every other claim."""
    results = {result.id: result for result in report.results}
    ids, rows = [*results, *report.skipped], []
    for part in PARTS:
        own = [id for id in ids if id.startswith(f"{part.statement}.") and ".proved-" not in id]
        claims = part.certificates(ids) if part.proofs else own
        if all(id in results for id in claims):
            is_proved = all(results[id].certificate for id in claims)
            found = "searched" if not part.proofs else "proved" if is_proved else "unproved"
            row = {"statement": part.statement, "part": part.name, "standing": found}
            row["about"] = ABOUT[part.statement]
            rows.append(row | {"given": list(part.given), "claims": claims})
    return rows
