"""Results as one page that needs no network and runs no script."""

import re
from collections.abc import Container
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from theory_checks._support.equations import CITATION, EQUATIONS
from theory_checks._support.words import printable
from theory_checks.engine.results import Report
from theory_checks.reporting import answers, cases, wording
from theory_checks.reporting.tables import tables

_CODE = re.compile(r"`([^`]+)`")
_SUBSCRIPT = re.compile(r"(?<![A-Za-z]{2})_(min|max|lo|hi|k₊₁|H†|[HGkt])(?![a-z]{2})")
_SUPERSCRIPT = re.compile(r"\^(−?½|k)")


def as_page(report: Report) -> str:
    from theory_checks.reporting.plots import plots

    lead, others = plots(report)
    texts = [text for r in report.results for text in (r.statement, *r.notes)]
    return _render(
        "page.html", report, lead=lead, plots=others, cited=wording.cited(report, *texts)
    )


def notebook_table(report: Report) -> str:
    return _render("notebook.html", report)


def mathematics(statement: str, cited: Container[int] = ()) -> Markup:
    """A statement's x_k and H^½ as real sub- and superscripts. It is escaped first.

    The numbers of the `cited` equations become links.
    """

    def linked(found: re.Match[str]) -> str:
        number = int(found[1])
        link = f'<a href="#equation-{number}" title="{escape(EQUATIONS[number].name)}">'
        return f"{link}{found[0]}</a>" if number in cited else found[0]

    parts = _CODE.split(str(escape(printable(statement))))
    for k in range(0, len(parts), 2):
        parts[k] = _SUPERSCRIPT.sub(r"<sup>\1</sup>", _SUBSCRIPT.sub(r"<sub>\1</sub>", parts[k]))
        parts[k] = CITATION.sub(linked, parts[k])
    return Markup(
        "".join(f"<code>{part}</code>" if k % 2 else part for k, part in enumerate(parts))
    )


def _render(template: str, report: Report, **extra: Any) -> str:
    by_id = {result.id: result for result in report.results}
    return _environment().get_template(template).render(report=report, by_id=by_id, **extra)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("theory_checks.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals |= {
        "answers": answers,
        "wording": wording,
        "cases": cases,
        "tables_of": tables,
    }
    environment.filters["math"] = mathematics
    return environment
