"""Write claims.md, and the table that ends method.md, from the code: `python docs/claims.py`."""

from itertools import groupby
from pathlib import Path

from theory_checks._support.equations import EQUATIONS
from theory_checks.claims import theory_claims
from theory_checks.claims.standing import PARTS
from theory_checks.reporting import wording

METHOD = Path(__file__).with_name("method.md")
INTRODUCTION = """\
# Claims

`python docs/claims.py` writes this page from the code. Numbers in parentheses are
[the paper's equations](method.md#the-equations-that-messages-cite).
An *erratum* is a statement as printed, and a *necessity* is one less a hypothesis; both
are false, and are expected to be falsified. H and g are the Hessian and gradient at x, and x₊ is
the next iterate.

## What is proved

A part is *proved for every size* if [certificates](proofs.md) cover it all. Where they are joined
by steps from a textbook, those are named, and nothing checks them. "x₊ ∈ Q" is the step that keeps
the next iterate in the level set, where the assumptions apply. A part that is *searched only* has
survived a search for counterexamples; so have the others, whose searches also test `rsn_core`.

| part of the paper | standing | certificates |
|---|---|---|"""


def page() -> str:
    lines = [INTRODUCTION]
    for part in PARTS:
        row = {"standing": "proved" if part.proofs else "searched", "given": part.given}
        proofs = ", ".join(f"`{start}{'…' if start[-1] == '-' else ''}`" for start in part.proofs)
        lines.append(f"| {part.name} | {wording.standing(row)} | {proofs} |")
    lines.append("")
    for statement, claims in groupby(theory_claims(), key=lambda claim: claim.id.split(".")[0]):
        lines += [f"## {statement}\n", "| id | kind | evidence | statement |", "|---|---|---|---|"]
        for claim in claims:
            text = escaped(claim.statement)
            lines.append(f"| `{claim.id}` | {claim.kind} | {claim.evidence} | {text} |")
        lines.append("")
    return "\n".join(lines)


def method() -> str:
    prose, rule, _ = METHOD.read_text("utf-8").partition("|---|---|---|\n")
    rows = (
        f"| ({n}) | {escaped(name)} | {escaped(text)} |\n" for n, (name, text) in EQUATIONS.items()
    )
    return prose + rule + "".join(rows)


def escaped(text: str) -> str:
    return text.replace("|", r"\|").replace("*", r"\*").replace("_", r"\_")


if __name__ == "__main__":
    METHOD.write_text(method(), encoding="utf-8")
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
