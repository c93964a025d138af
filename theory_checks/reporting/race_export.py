"""The files of a race for a paper: its table as CSV and LaTeX, and its figures as PDF and SVG."""

import csv
import io
import re
import unicodedata
from typing import Any

from theory_checks._support.words import counted, printable
from theory_checks.engine.results import Report
from theory_checks.reporting import races
from theory_checks.reporting.plots import as_bytes, plot_style
from theory_checks.reporting.race_plots import printed_figures
from theory_checks.reporting.races import Scenario
from theory_checks.reporting.tables import race_cells

PLAIN_COLUMNS = (
    "problem",
    "d",
    "s",
    "accuracy",
    "rival",
    "asks_for",
    "runs",
    "ended",
    *races.FATES,
)
INTERVAL_COLUMNS = ("steps", "ratio", "seconds", "seconds_ratio")

# Those that LaTeX would obey, or would set as some other character.
LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "†": r"$^\dagger$",
    "∞": r"$\infty$",
    "−": "$-$",
    "–": "--",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # the others look like Latin ones, and have no command


def exported(report: Report) -> dict[str, bytes]:
    """Return the content of each file by its name, or nothing if no run of a race has ended."""
    all_scenarios = races.scenarios(report)
    if not all_scenarios:
        return {}
    warning = "% The race was cut short: these are only the runs that had ended.\n"
    latex = (warning if report.partial else "") + as_latex(all_scenarios)
    files = {
        "race.csv": as_csv(all_scenarios).encode(),
        "race.tex": latex.encode(),
    }
    with plot_style():
        for name, figure in printed_figures(report):
            files |= {f"{name}.{kind}": as_bytes(figure, kind) for kind in ("pdf", "svg")}
    return files


def as_csv(all_scenarios: list[Scenario]) -> str:
    """Return a line for each row. An interval takes three columns, and what is unknown is empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    limits = [f"{name}{end}" for name in INTERVAL_COLUMNS for end in ("_lower", "", "_upper")]
    writer.writerow(["sketch", *PLAIN_COLUMNS, *limits])
    for row in (row for scenario in all_scenarios for row in scenario.values()):
        plain = [_inert(row[name]) for name in ("name", *PLAIN_COLUMNS)]
        numbers = [value for name in INTERVAL_COLUMNS for value in row[name] or [None] * 3]
        writer.writerow([*plain, *(None if value is None else f"{value:.8g}" for value in numbers)])
    return text.getvalue()


def _inert(value: Any) -> Any:
    """Return the value. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{printable(value)}" if is_formula else printable(value)


def as_latex(all_scenarios: list[Scenario]) -> str:
    """Return the table as a `tabular` that needs no package, to be put in with \\input."""
    accuracy = races.any_row(all_scenarios[0])["accuracy"]
    lines = [
        f"% Medians with 95% intervals, to {accuracy:g} of the first gap.",
        "% A ratio is of steps in paired runs. The rival is the better of coordinate and gaussian.",
        r"\begin{tabular}{lrrr}",
        r"\hline",
        r"contender & steps & ratio to the rival & seconds \\",
    ]
    for scenario in all_scenarios:
        row = races.any_row(scenario)
        d = f"{row['d']:,}".replace(",", "{,}")
        title = rf"\emph{{{latex_text(row['problem'])}}}, $d = {d}$, $s = {row['s']}$"
        fewest, *more = sorted({row["runs"] for row in scenario.values() if row["runs"]} or {0})
        title += f", {f'{fewest} to ' if more else ''}{counted(max([fewest, *more]), 'run')}"
        lines += [r"\hline", rf"\multicolumn{{4}}{{l}}{{{title}}} \\"]
        for row in scenario.values():
            name, *numbers = map(latex_text, race_cells(row, with_all_intervals=True))
            # The braces keep a name that starts with [ or * from the \\ before it.
            lines.append(" & ".join([f"{{{name}}}", *numbers]) + r" \\")
    lines.append(r"\hline")
    if footnote := races.footnote(all_scenarios):
        lines.append(rf"\multicolumn{{4}}{{l}}{{\footnotesize {latex_text(footnote)}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])


def latex_text(text: str) -> str:
    """Return LaTeX that prints this text, and does nothing else."""
    plain = unicodedata.normalize("NFC", printable(text))
    return "".join(map(_latex_character, re.sub(r"-(?=-)", "-\0", plain))).replace("\0", "{}")


def _latex_character(character: str) -> str:
    if greek := GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if character in GREEK_CAPITALS or (greek[1] == "SMALL" and name != "omicron"):
            return f"$\\{name if greek[1] == 'SMALL' else name.capitalize()}$"
    if (form := unicodedata.decomposition(character)).startswith(("<sub>", "<super>")):
        command = "textsubscript" if form.startswith("<sub>") else "textsuperscript"
        return f"\\{command}{{{latex_text(unicodedata.normalize('NFKC', character))}}}"
    return LATEX.get(character, character)
