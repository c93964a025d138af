"""The list of claims with the equations that they cite, and the table of the proofs' rules."""

import contextlib
from collections.abc import Iterator
from itertools import groupby

from markdown_text import escaped, page, table

from theory_checks._support.equations import EQUATIONS
from theory_checks._support.rule_texts import RULES
from theory_checks.algebra.rules import AXIOMS
from theory_checks.claims import paper_statements, theory_claims
from theory_checks.data.suite import data_suite
from theory_checks.engine.claim import Claim
from theory_checks.gate import gate_suite
from theory_checks.lab.suite import lab_suite
from theory_checks.options import DataOptions, GateOptions, SketchOptions

INTRODUCTION = """\
A *claim* must hold. An *erratum* is a statement as printed, and a *necessity* is one less a
hypothesis; both must be falsified. H and g are the Hessian and gradient at x, x₊ is the next
iterate, and numbers in parentheses are [the paper's equations](#equations). After the paper's
claims come those about [your solver](#gate), [sketch](#sketch) and [data](#data)."""
PROVED = """\
A part is *proved* if the certificates beside it are valid, and what they state is then all that is
claimed. They hold for every size and law, and rest on [the checker and its
rules](../background/rules.md) alone. A part that is *searched only* has survived a search for
counterexamples; so have the others, whose searches also test `rsn_core`."""
NOTATION = {
    "throughout": "G = E[S(SᵀHS)†Sᵀ]. n = −H†g is Newton's direction, and T(z, x) = f(x) + "
    "gᵀ(z − x) + L̂‖z − x‖²_H/2 is the upper model. H(z) is the Hessian at z, and λ⁺_min the least "
    "positive eigenvalue. A product after a slash is all in the denominator, as in g/2L̂",
    "(21), (22), (69)": "z_t = x + t(z − x), and t runs from 0 to 1",
    "(23), (24), (73), (75)": "D is invertible and U ⪰ H. S is the column dᵢ of D, drawn with "
    "probability dᵢᵀUdᵢ/tr DᵀUD",
    "(25) to (28), (76) to (82)": "n counts the samples, and σ_max is X's greatest singular value",
    "(30) to (33)": "c > 0 is any number, y any point, and g lies in Range H",
    "(35) to (37)": "G is any semidefinite matrix, and W any matrix",
    "(38), (80)": "c bounds how much H varies",
    "(59) to (61)": "δ_k is the mean gap after k steps, and c = ρ/2L̂R²",
    "(84) to (91)": "d is the direction of the search, and [a, b] the interval that holds its end",
}


def claims() -> str:
    """Return the page that lists every claim."""
    notation = ([where, escaped(text)] for where, text in NOTATION.items())
    equations = ([f"({number})", *map(escaped, parts)] for number, parts in EQUATIONS.items())
    return page(
        "Claims",
        INTRODUCTION,
        "## What is proved",
        PROVED,
        table(["part of the paper", "standing", "certificates"], _parts()),
        *_sections([*theory_claims(), *_claims_about_users_work()]),
        "## Equations",
        "They stand here [as corrected](../background/errata.md).",
        table(["where", "notation"], notation),
        table(["number", "name", "formula"], equations),
    )


def rules(text: str) -> str:
    """Return the page on the rules, with the table that ends it written anew."""
    rows = []
    for name, (says, reason) in RULES.items():
        formulas = [
            ", if ".join(filter(None, [repr(goal), " and ".join(map(repr, given))]))
            for key, (*given, goal) in AXIOMS.items()
            if key.partition(":")[0] == name
        ]
        exactly = "".join(f"<br>`{formula}`" for formula in formulas)
        rows.append([name, escaped(says) + exactly, escaped(reason)])
    prose = text.partition("| rule |")[0]
    return prose + table(["rule", "what it says", "why it is true"], rows) + "\n"


def _parts() -> Iterator[list[str]]:
    """Yield a row for each part of the paper, as it stands when all its claims hold."""
    by_id = {claim.id: claim for claim in theory_claims()}
    for statement in paper_statements():
        for part in statement.parts:
            ids = [f"`{claim.id}`" for claim in statement.claims_of(part, by_id) if part.proofs]
            yield [part.name, "proved" if ids else "searched only", ", ".join(ids)]


def _sections(all_claims: list[Claim]) -> Iterator[str]:
    """Yield a heading and a table for each prefix of the ids."""
    for prefix, group in groupby(all_claims, key=lambda claim: claim.id.split(".")[0]):
        rows = ([f"`{c.id}`", c.kind, c.evidence, escaped(c.statement)] for c in group)
        yield f"## {prefix}"
        yield table(["id", "kind", "evidence", "statement"], rows)


def _claims_about_users_work() -> list[Claim]:
    """Return the claims of the gate, the lab and `data`, from options that bring each about."""
    step, design = "rsn_core.reference:step", "theory_checks.lab.examples:diagonal_weighted"
    suites = [
        gate_suite(GateOptions(line_search=True)),
        gate_suite(GateOptions(inexact=0.5)),
        gate_suite(GateOptions(step=step, against=step)),
        lab_suite(SketchOptions(sketch=design, bound=lambda H, s: 0)),
        lab_suite(SketchOptions(sketch="history")),
        data_suite(DataOptions(data=([[1, 2], [2, 1], [0, 1]], [1, 0, 0]), l2=10)),
    ]
    found: dict[str, Claim] = {}
    for suite in suites:
        with contextlib.closing(suite):
            found |= suite.claims()
    return list(found.values())
