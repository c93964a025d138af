"""Write claims.md from the code: `python docs/claims.py`."""

from itertools import groupby
from pathlib import Path

from theory_checks.claims import theory_claims
from theory_checks.claims.standing import PARTS
from theory_checks.reporting import wording

INTRODUCTION = """\
# Claims

`python docs/claims.py` writes this page from the code. Numbers in parentheses are the paper's
equations. An *erratum* is a statement as printed, and a *necessity* is one less a hypothesis; both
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
            text = claim.statement.replace("|", r"\|").replace("*", r"\*").replace("_", r"\_")
            lines.append(f"| `{claim.id}` | {claim.kind} | {claim.evidence} | {text} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
