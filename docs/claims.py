"""Write claims.md, and the tables that end method.md and rules.md: `python docs/claims.py`."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from theory_checks._support.equations import EQUATIONS
from theory_checks._support.rule_texts import RULES
from theory_checks.algebra.rules import AXIOMS
from theory_checks.claims import paper_statements, theory_claims

METHOD = Path(__file__).with_name("method.md")
RULES_PAGE = Path(__file__).with_name("rules.md")
INTRODUCTION = """\
# Claims

`python docs/claims.py` writes this page from the code. Numbers in parentheses are
[the paper's equations](method.md#the-equations-that-messages-cite).
An *erratum* is a statement as printed, and a *necessity* is one less a hypothesis; both
are false, and are expected to be falsified. H and g are the Hessian and gradient at x, and x₊ is
the next iterate. In `theory_checks/claims/`, a statement's claims are in the file that is named
for it, such as `lemma_3_descent.py`.

## What is proved

A part is *proved* if the certificates beside it are valid, and what they state is then all that is
claimed. They hold for every size and law, and rest on the checker and [the rules](rules.md) alone.
`rsn-check theory --report page.html` shows each chain, and the rules that it uses. A part that is
*searched only* has survived a search for counterexamples; so have the others, whose searches also
test `rsn_core`.

| part of the paper | standing | certificates |
|---|---|---|"""


def page() -> str:
    """Return the text of claims.md."""
    return "\n".join([INTRODUCTION, *rows_of_parts(), "", *tables_of_claims()])


def rows_of_parts() -> Iterator[str]:
    """Yield a table row for each part of the paper, as it stands when all its claims hold."""
    claims = {claim.id: claim for claim in theory_claims()}
    for statement in paper_statements():
        for part in statement.parts:
            ids = [f"`{claim.id}`" for claim in statement.claims_of(part, claims) if part.proofs]
            yield f"| {part.name} | {'proved' if ids else 'searched only'} | {', '.join(ids)} |"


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


def rules() -> str:
    """Return the text of rules.md, with its table written anew."""
    prose, line, _ = RULES_PAGE.read_text("utf-8").partition("|---|---|---|\n")
    rows = []
    for name, (says, reason) in RULES.items():
        formulas = [
            ", if ".join(filter(None, [repr(goal), " and ".join(map(repr, given))]))
            for key, (*given, goal) in AXIOMS.items()
            if key.partition(":")[0] == name
        ]
        exactly = "".join(f"<br>`{formula}`" for formula in formulas)
        rows.append(f"| {name} | {escaped(says)}{exactly} | {escaped(reason)} |\n")
    return prose + line + "".join(rows)


def escaped(text: str) -> str:
    """Return the text with the characters escaped that Markdown would read in a table."""
    return text.replace("|", r"\|").replace("*", r"\*").replace("_", r"\_")


if __name__ == "__main__":
    METHOD.write_text(method(), encoding="utf-8")
    RULES_PAGE.write_text(rules(), encoding="utf-8")
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
