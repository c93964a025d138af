"""Write claims.md, and the table that ends method.md, from the code: `python docs/claims.py`."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from theory_checks._support.equations import EQUATIONS
from theory_checks.claims import paper_statements, theory_claims
from theory_checks.reporting import result_text

METHOD = Path(__file__).with_name("method.md")
INTRODUCTION = """\
# Claims

`python docs/claims.py` writes this page from the code. Numbers in parentheses are
[the paper's equations](method.md#the-equations-that-messages-cite).
An *erratum* is a statement as printed, and a *necessity* is one less a hypothesis; both
are false, and are expected to be falsified. H and g are the Hessian and gradient at x, and x₊ is
the next iterate. In `theory_checks/claims/`, a statement's claims are in the file that is named
for it, such as `lemma_3_descent.py`.

## What is proved

A part is *proved for every size* if [certificates](proofs.md) cover it all. Where they are joined
by steps from a textbook, those are named, and nothing checks them. "x₊ ∈ Q" is the step that keeps
the next iterate in the level set, where the assumptions apply. A part that is *searched only* has
survived a search for counterexamples; so have the others, whose searches also test `rsn_core`.

| part of the paper | standing | certificates |
|---|---|---|"""


def page() -> str:
    """Return the text of claims.md."""
    return "\n".join([INTRODUCTION, *rows_of_parts(), "", *tables_of_claims()])


def rows_of_parts() -> Iterator[str]:
    """Yield a table row for each part of the paper, as it stands when all its claims hold."""
    for statement in paper_statements():
        for part in statement.parts:
            row = {"standing": "proved" if part.proved else "searched", "given": part.given}
            prefixes = statement.certificate_prefixes(part)
            ids = [f"`{prefix}…`" if prefix.endswith("-") else f"`{prefix}`" for prefix in prefixes]
            yield f"| {part.name} | {result_text.standing(row)} | {', '.join(ids)} |"


def tables_of_claims() -> Iterator[str]:
    """Yield the lines of a section for each statement, with a table row for each claim."""
    for statement, claims in groupby(theory_claims(), key=lambda claim: claim.id.split(".")[0]):
        yield f"## {statement}\n"
        yield "| id | kind | evidence | statement |"
        yield "|---|---|---|---|"
        for claim in claims:
            yield f"| `{claim.id}` | {claim.kind} | {claim.evidence} | {escaped(claim.statement)} |"
        yield ""


def method() -> str:
    """Return the text of method.md, with its table of equations written anew."""
    prose, rule, _ = METHOD.read_text("utf-8").partition("|---|---|---|\n")
    rows = (
        f"| ({n}) | {escaped(name)} | {escaped(text)} |\n" for n, (name, text) in EQUATIONS.items()
    )
    return prose + rule + "".join(rows)


def escaped(text: str) -> str:
    """Return the text with the characters escaped that Markdown would read in a table."""
    return text.replace("|", r"\|").replace("*", r"\*").replace("_", r"\_")


if __name__ == "__main__":
    METHOD.write_text(method(), encoding="utf-8")
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
