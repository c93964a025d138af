"""The tables of measurements: which columns each shows, and their cells as text."""

import math
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from theory_checks._support.words import counted, rough
from theory_checks.engine.results import Report
from theory_checks.reporting import races

Row: TypeAlias = dict[str, Any]


class Layout(NamedTuple):
    """How a table of measurements is shown."""

    title: str
    caption: str  # it may name keys of the first row, in braces
    headings: dict[str, str]  # by a key of the rows, or of DERIVED_COLUMNS


class Table(NamedTuple):
    """A table of measurements as text."""

    title: str
    caption: str
    headings: list[str]
    rows: list[list[str]]


# By the table's name in the results, and in the order in which they are shown.
LAYOUTS = {
    "forecast": Layout(
        "Steps and seconds",
        "With a line search, to {accuracy:g} of the first gap. The forecast is an estimate, "
        "usually within a factor of 2. Observed is one run; where that was cut short, its seconds "
        "are estimated from the forecast, or from its own pace if it had outlasted that. The "
        "profile deep allows longer runs.",
        {
            "sketch": "sketch",
            "s": "s",
            "rough_forecast": "forecast",
            "observed": "observed",
            "rough_seconds": "seconds",
        },
    ),
    "auto": Layout(
        'With sketch="auto"',
        "It chooses by the data's shape. With identity or row-space, each step is Newton's.",
        {"sketch": "sketch", "s": "s", "observed": "observed", "rough_seconds": "seconds"},
    ),
    "problem": Layout(
        "What Theorem 2 guarantees",
        "For coordinate sketches. It needs (L̂/ρμ̂) log(1/accuracy) steps, with a ρ that holds at "
        "every point. A sampled ρ(x₀) has a 95% interval.",
        {
            "s": "s",
            "rho_everywhere": "ρ is at least",
            "rho": "ρ(x₀)",
            "guaranteed": "guaranteed steps",
            "observed": "observed",
            "caution": "times too cautious",
            "coarse_steps": "steps to 0.001: guaranteed, Algorithm 1, Algorithm 2",
        },
    ),
    "rho": Layout(
        "ρ, beside the known sketches",
        "Share is of the ceiling s/rank H. A value with no interval is exact; the others "
        "have 95% intervals.",
        {
            "hessian": "Hessian",
            "s": "s",
            "sketch": "this sketch",
            "share": "share",
            "coordinate": "coordinate",
            "gaussian": "Gaussian",
        },
    ),
    "progress": Layout(
        "Progress along runs",
        "The mean share of the gap that a step removes, over the first 20 steps from random "
        "starts, with 95% intervals. Higher is better.",
        {
            "hessian": "Hessian",
            "s": "s",
            "sketch_progress": "this sketch",
            "coordinate_progress": "coordinate",
            "gaussian_progress": "Gaussian",
        },
    ),
    "worst": Layout(
        "The worst case",
        "The least ρ at a condition number of {condition:g}, each on its own worst Hessian, with "
        "95% intervals.",
        {
            "d": "d",
            "s": "s",
            "sketch": "this sketch",
            "coordinate": "coordinate",
            "gaussian": "Gaussian",
        },
    ),
    "cost": Layout(
        "Cost of a draw",
        "Microseconds, on this machine.",
        {
            "d": "d",
            "s": "s",
            "sketch": "this sketch",
            "coordinate": "coordinate",
            "gaussian": "Gaussian",
        },
    ),
    "rates": Layout(
        "Rates",
        "Each rate is the share of the gap that a step removes. Theorem 2 promises the first, and "
        "progress is the mean over all steps. The mean gap was seen to fall at the observed rate, "
        "which tends to the exact one, if that is known. Both have 95% intervals. A typical run "
        "falls faster, and 1 means that it ends on the optimum.",
        {
            "problem": "problem",
            "sketch": "sketch",
            "algorithm": "alg.",
            "d": "d",
            "s": "s",
            "whole_decades": "decades",
            "promised_share": "promised",
            "measured_progress": "progress",
            "exact_share": "mean: exact",
            "observed_share": "mean: observed",
            "typical_share": "typical",
        },
    ),
    "gains": Layout(
        "What the steps gain",
        "The fall of f, as a share of the gᵀS(SᵀHS)†Sᵀg/2L̂ that RSN is sure of. If the least is "
        "positive, set --inexact somewhat below it.",
        {"claim": "claim", "samples": "steps", "least": "least share", "median": "median share"},
    ),
    "comparison": Layout(
        "Steps, beside the old solver",
        "Each pair of runs has one start and one seed. The ratio is of the new solver's steps to "
        "the old one's: the median, with its 95% interval. Up to {allowed:g} is allowed.",
        {
            "title": "on",
            "pairs": "pairs",
            "changed": "changed",
            "median_ratio": "ratio",
            "rough_detectable": "would show",
            "finding": "finding",
        },
    ),
    "sublinear": Layout(
        "Theorem 3 on an ill-conditioned problem",
        "Over the stretch of steps, the mean gap falls like k to the power of the slope. The last "
        "column is for the step at which the bound is nearest.",
        {
            "problem": "problem",
            "d": "d",
            "s": "s",
            "rho": "ρ",
            "stretch": "stretch",
            "slope": "slope",
            "caution": "times too cautious",
        },
    ),
}


def tables(report: Report) -> list[Table]:
    """Return the report's tables of measurements, as text. That of a race comes first."""
    measured = report.tables()
    others = [
        _table(measured[name], layout) for name, layout in LAYOUTS.items() if name in measured
    ]
    return [*race_tables(report), *others]


def race_tables(report: Report) -> list[Table]:
    """Return the table of the race, if there is one. A scenario's first two rows name it."""
    scenarios = races.scenarios(report)
    rows = []
    for scenario in scenarios:
        first = races.any_row(scenario)
        titles = [first["problem"], "d = {d:,}, s = {s}".format_map(first)]
        titles = titles if len(scenario) > 1 else [", ".join(titles)]
        for title, row in zip_longest(titles, scenario.values(), fillvalue=""):
            rows.append([title, *race_cells(row)])
    if not rows:
        return []
    runs = counted(max(row["runs"] for scenario in scenarios for row in scenario.values()), "run")
    caption = (
        f"Medians of {runs} to {first['accuracy']:g} of the first gap, with 95% intervals. The "
        f"ratio is to the steps of the rival, the better baseline. {races.footnote(scenarios)}"
    )
    headings = ["problem", "contender", "steps", "ratio", "seconds"]
    return [Table("The race", caption.strip(), headings, rows)]


def race_cells(row: Any, *, with_all_intervals: bool = False) -> list[str]:
    """Return a contender's name, steps, ratio and seconds in one scenario."""
    if row["runs"] == 0:
        return [races.marked_name(row), "declined", "–", "–"]
    steps = _race_median(row["steps"], lambda steps: f"{steps:,.0f}")
    ratio = "rival" if row["rival"] == row["sketch"] else "–"
    if row["ended"] < row["runs"]:
        ratio = races.fate(row) or f"{row['ended']} of {row['runs']} ended"
    elif row["ratio"] and row["rival"] != row["sketch"]:
        ratio = _race_median(row["ratio"], partial(races.ratio_text, estimate=row["ratio"][1]))
    seconds = _race_median(row["seconds"], rough)
    seconds = seconds if with_all_intervals else seconds.partition(" [")[0]
    return [races.marked_name(row), steps, ratio, seconds]


def _race_median(interval: list[Any], as_text: Callable[[float], str]) -> str:
    """Return a median of the race with its interval, either of which may be missing."""
    lower, estimate, upper = (None if value is None else as_text(value) for value in interval)
    if estimate is None:
        return f"over {lower}"
    return estimate if lower in (None, upper) else f"{estimate} [{lower}, {upper or '∞'}]"


def cell(value: Any) -> str:
    """Return a number, an interval [lower, estimate, upper] or a name as the text of a cell."""
    if isinstance(value, list):
        lower, estimate, upper = map(cell, value)
        if value[1] is None:
            return f"in [{lower}, {upper}]"
        return estimate if lower == upper else f"{estimate} [{lower}, {upper}]"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= value < 1e6 else f"{value:.3g}"
    if isinstance(value, int) and value >= 1000:
        return f"{value:,}"
    return "–" if value is None else str(value)


def rounded_up(factor: float) -> str:
    """Return a factor over 1 to the next multiple of 0.05."""
    return f"{math.ceil(round(20 * factor, 6)) / 20:g}"


def _table(rows: list[Row], layout: Layout) -> Table:
    """Return the rows as text, without the columns in which no row has a value."""
    columns = {}
    for key, heading in layout.headings.items():
        derive = DERIVED_COLUMNS.get(key)
        values = [derive(row) if derive else row.get(key) for row in rows]
        if any(value is not None for value in values):
            columns[heading] = [cell(value) for value in values]
    cells = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(layout.title, layout.caption.format_map(rows[0]), list(columns), cells)


def _share_removed(factor: Any) -> Any:
    """Return the share of the gap that a step removes, from the factor or interval it leaves."""
    if isinstance(factor, list):
        return [1 - limit for limit in reversed(factor)]
    return None if factor is None else 1 - factor


def _rough_seconds(row: Row) -> str | None:
    """Return the seconds of a run, after "about" if it was cut short and they are a forecast."""
    if row["expected_seconds"] is None:
        return None
    return ("about " if row["seconds"] is None else "") + rough(row["expected_seconds"])


def _coarse_steps(row: Row) -> str | None:
    """Return the three counts of steps to 0.001, for a saved row that has no `guaranteed`."""
    if "guaranteed" in row:
        return None
    return ", ".join(cell(row[key]) for key in ("predicted", "algorithm_1", "algorithm_2"))


def _median_ratio(row: Row) -> str:
    """Return a paired ratio with its interval. It is infinite where the new runs did not end."""
    lower, estimate, upper = ("∞" if value is None else cell(value) for value in row["ratio"])
    return estimate if lower == upper else f"{estimate} [{lower}, {upper}]"


def _progress_of(sketch: str, row: Row) -> Any:
    """Return a sketch's mean progress, with its interval if the row has one."""
    return row.get(f"{sketch}_interval", row[sketch])


# The columns that are computed from a row, and not simply read from it.
DERIVED_COLUMNS: dict[str, Callable[[Row], Any]] = {
    "rough_forecast": lambda row: row["forecast"] and rough(round(row["forecast"])),
    "rough_seconds": _rough_seconds,
    "coarse_steps": _coarse_steps,
    "median_ratio": _median_ratio,
    "rough_detectable": lambda row: row["detectable"] and rounded_up(row["detectable"]),
    "finding": lambda row: "REGRESSION" if row["fault"] else row["trend"],
    "sketch_progress": partial(_progress_of, "sketch"),
    "coordinate_progress": partial(_progress_of, "coordinate"),
    "gaussian_progress": partial(_progress_of, "gaussian"),
    "whole_decades": lambda row: round(row["decades"]) if "decades" in row else None,
    "measured_progress": lambda row: row.get("progress_95") or row.get("progress"),
    "promised_share": lambda row: row.get("promised_interval", _share_removed(row["theorem"])),
    "exact_share": lambda row: _share_removed(row["exact"]),
    "observed_share": lambda row: _share_removed(row["observed"]),
    "typical_share": lambda row: _share_removed(row.get("typical")),
}
