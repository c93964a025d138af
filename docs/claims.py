"""Write claims.md from the code: `python docs/claims.py`."""

from itertools import groupby
from pathlib import Path

from theory_checks.claims import theory_claims

INTRODUCTION = """\
# Claims

`python docs/claims.py` writes this page from the code. Numbers in parentheses are the paper's
equations. An *erratum* is a statement as printed, and a *necessity* is one less a hypothesis; both
are false, and are expected to be falsified. H and g are the Hessian and gradient at x, and x₊ is
the next iterate.
"""


def page() -> str:
    lines = [INTRODUCTION]
    for statement, claims in groupby(theory_claims(), key=lambda claim: claim.id.split(".")[0]):
        lines += [f"## {statement}\n", "| id | kind | evidence | statement |", "|---|---|---|---|"]
        for claim in claims:
            text = claim.statement.replace("|", r"\|").replace("*", r"\*").replace("_", r"\_")
            lines.append(f"| `{claim.id}` | {claim.kind} | {claim.evidence} | {text} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
