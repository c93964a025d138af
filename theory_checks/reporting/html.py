"""A report as one page that needs no network and runs no script, or as a notebook's table."""

import re
from collections.abc import Container
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from theory_checks._support.equations import CITATION, EQUATIONS, legend
from theory_checks._support.rule_texts import RULES
from theory_checks._support.words import printable
from theory_checks.engine.results import Report
from theory_checks.reporting import result_text
from theory_checks.reporting.answer import Answer
from theory_checks.reporting.commands import answer_for
from theory_checks.reporting.tables import tables

if TYPE_CHECKING:
    from theory_checks.reporting.plots import Plot

_CODE = re.compile(r"`([^`]+)`")
_SUBSCRIPT = re.compile(r"(?<![A-Za-z]{2})_(min|max|lo|hi|k₊₁|H†|[HGktU0s])(?![a-z]{2})")
_SUPERSCRIPT = re.compile(r"\^(−?½|k|0)")
_COUNT = re.compile(r"(x_|\^)\(([k\d][ +\d]*)\)")  # of steps, such as k + 1


def as_page(report: Report) -> str:
    """Return the whole page, with its plots inside."""
    answer = answer_for(report)
    lead_plot, plots = _plots(answer)
    texts = [text for r in report.results for text in (r.statement, *r.notes, *r.account.values())]
    cited = legend(*texts) if answer.cites_paper else {}
    used = {name for r in report.results for row in r.chain for name in row["by"].split(", ")}
    rules = {name: text for name, text in RULES.items() if name in used}
    return _render("page.html", answer, lead_plot=lead_plot, plots=plots, cited=cited, rules=rules)


def notebook_table(report: Report) -> str:
    """Return the fragment that a notebook shows: the headline, its plot, verdicts and tables."""
    answer = answer_for(report)
    lead_plot, _ = _plots(answer, most=1) if report.tables() else (None, [])
    return _render("notebook.html", answer, lead_plot=lead_plot)


def _plots(answer: Answer, most: int | None = None) -> tuple["Plot | None", list["Plot"]]:
    """Return the plot that illustrates the headline, if one does, and the others."""
    # These are imported here, since a report without measurements needs no matplotlib.
    from theory_checks.reporting.comparison_plots import comparison_plots, tightness_plots
    from theory_checks.reporting.gap_plots import forecast_plots, rate_plots
    from theory_checks.reporting.plots import plot_style
    from theory_checks.reporting.race_plots import race_plots

    kinds = (race_plots, forecast_plots, comparison_plots, rate_plots, tightness_plots)
    with plot_style():
        plots = list(islice((plot for kind in kinds for plot in kind(answer.report)), most))
    illustrates_headline = plots and plots[0].caption and not answer.failures
    return plots.pop(0) if illustrates_headline else None, plots


def mathematics(statement: str, cited: Container[int] = ()) -> Markup:
    """Return the statement as safe HTML, with x_k and H^½ as real sub- and superscripts.

    The numbers of the `cited` equations become links. Text in backticks is set as code.
    """

    def linked(citation: re.Match[str]) -> str:
        number = int(citation[1])
        if number not in cited:
            return citation[0]
        title = escape(EQUATIONS[number].name)
        return f'<a href="#equation-{number}" title="{title}">{citation[0]}</a>'

    def typeset(text: str) -> str:
        text = _COUNT.sub(lambda count: _scripted(count[1], count[2]), text)
        text = _SUBSCRIPT.sub(r"<sub>\1</sub>", text)
        text = _SUPERSCRIPT.sub(r"<sup>\1</sup>", text)
        return CITATION.sub(linked, text)

    parts = _CODE.split(str(escape(printable(statement))))  # text and code, by turns
    parts[0::2] = [typeset(text) for text in parts[0::2]]
    parts[1::2] = [f"<code>{code}</code>" for code in parts[1::2]]
    return Markup("".join(parts))


def _scripted(mark: str, text: str) -> str:
    return f"<sup>{text}</sup>" if mark == "^" else f"x<sub>{text}</sub>"


def _render(template: str, answer: Answer, **variables: Any) -> str:
    report = answer.report
    by_id = {result.id: result for result in report.results}
    variables |= {"answer": answer, "report": report, "by_id": by_id, "tables": tables(report)}
    return _environment().get_template(template).render(variables)


@cache
def _environment() -> Environment:
    """Return the templates' environment, which escapes all text and its control characters."""
    environment = Environment(
        loader=PackageLoader("theory_checks.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals["result_text"] = result_text
    environment.filters["math"] = mathematics
    return environment
