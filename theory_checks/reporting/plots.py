"""Choose the plots of a report's page, and their order."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import matplotlib

from theory_checks.engine.results import Report
from theory_checks.reporting.answers.data import quickest_first, starts_at_minimizer
from theory_checks.reporting.comparison_plots import (
    by_hessian_plot,
    rho_by_size_plot,
    tightness_plot,
)
from theory_checks.reporting.gap_plots import forecast_plot, gap_plot, race_plot, sublinear_plot
from theory_checks.reporting.plot_style import STYLE, as_url
from theory_checks.reporting.races import heats, steps_ratio
from theory_checks.reporting.tables import Row

USUAL_SKETCHES = ("coordinate", "gaussian")
MOST_RATE_PLOTS = 6
FEWEST_BARS = 4  # that are worth a plot
MOST_BARS = 12  # in one plot
ATTAINED = 0.999  # a bound that was approached more closely than this counts as attained
MOST_ATTAINED_BARS = 3  # any more are merged into one


@dataclass(frozen=True)
class Section:
    """A group of plots. If it has a caption, its first plot can stand beside the headline."""

    title: str
    caption: str | None = None


RACE = Section(
    "The race", "The gap f − f* along the median run of each sketch. Further left is quicker."
)
FORECAST = Section(
    "Runs and their forecast",
    "The gap f − f* along one run at each sketch size s, beside its forecast. Further left means "
    "fewer steps.",
)
BY_HESSIAN = Section("Comparison")
BY_SIZE = Section("ρ against sketch size")
THEOREM_2 = Section(
    "Observed gap against Theorem 2",
    "The gap f − f* along runs. The theorem says that their mean stays under the dashed line.",
)
THEOREM_3 = Section("Observed gap against Theorem 3")
TIGHTNESS = Section("How near each bound came")


@dataclass(frozen=True)
class Plot:
    """A finished plot, as the page needs it."""

    section: Section
    description: str  # for a reader who cannot see it
    url: str


def draw_plots(report: Report) -> tuple[Plot | None, list[Plot]]:
    """Return the plot that illustrates the headline, if any does, and the others."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"):
        plots = [
            *_race_plots(report),
            *_forecast_plots(report),
            *_plots_by_hessian(report),
            *_plots_by_size(report),
            *_rate_plots(report),
            *_tightness_plots(report),
        ]
    has_failed = any(result.unexpected for result in report.results)
    if plots and plots[0].section.caption and not has_failed:
        return plots[0], plots[1:]
    return None, plots


def _race_plots(report: Report) -> Iterator[Plot]:
    """Yield a plot of each heat, beginning where the design differs most from Gaussian."""
    for heat in sorted(heats(report), key=lambda heat: -abs(math.log(steps_ratio(heat)))):
        description = f"gap against steps and seconds, on {heat['gaussian']['problem']}"
        yield Plot(RACE, description, as_url(race_plot(heat)))


def _forecast_plots(report: Report) -> Iterator[Plot]:
    """Yield a plot for each sketch that has a forecast, beginning with the quickest."""
    if starts_at_minimizer(report):
        return
    rows = report.tables().get("forecast", [])
    for law in dict.fromkeys(row["sketch"] for row in (*quickest_first(report), *rows)):
        if law in USUAL_SKETCHES:
            title = f"{law.capitalize()} sketches"
            yield Plot(FORECAST, title, as_url(forecast_plot(title, law, rows)))


def _plots_by_hessian(report: Report) -> Iterator[Plot]:
    for name, measure in (("rho", "ρ"), ("progress", "share of the gap removed in a step")):
        rows = report.tables().get(name, [])
        for s in sorted({row["s"] for row in rows}):
            axes = by_hessian_plot(measure, [row for row in rows if row["s"] == s])
            yield Plot(BY_HESSIAN, f"{measure} on each Hessian, at s = {s}", as_url(axes))


def _plots_by_size(report: Report) -> Iterator[Plot]:
    tables = report.tables()
    for hessian, rows in groupby(tables.get("rho", []), key=lambda row: row["hessian"]):
        yield Plot(BY_SIZE, f"ρ on {hessian}", as_url(rho_by_size_plot(hessian, list(rows))))
    if on_data := [{**row, "coordinate": row["rho"]} for row in tables.get("problem", [])]:
        yield Plot(BY_SIZE, "ρ at x₀", as_url(rho_by_size_plot("at x₀", on_data)))


def _rate_plots(report: Report) -> Iterator[Plot]:
    tables = report.tables()
    title_of = "{problem}: {sketch}, s = {s}".format_map
    rates = [row for row in tables.get("rates", []) if row["theorem"] > 0]
    for row in sorted(rates, key=_interest, reverse=True)[:MOST_RATE_PLOTS]:
        yield Plot(THEOREM_2, title_of(row), as_url(gap_plot(title_of(row), row)))
    for row in tables.get("sublinear", []):
        yield Plot(THEOREM_3, title_of(row), as_url(sublinear_plot(title_of(row), row)))


def _interest(row: Row) -> tuple[bool, bool]:
    """Return a key that is highest for an exact rate apart from the bound, then a usual sketch."""
    is_apart = row["exact"] is not None and row["theorem"] - row["exact"] > 0.01
    return is_apart, row["sketch"] in USUAL_SKETCHES


def _tightness_plots(report: Report) -> Iterator[Plot]:
    """Yield the claims' closest approaches, the tightest first, in plots of about equal size."""
    bars = [(result.id, result.closest) for result in report.results if result.closest is not None]
    bars.sort(key=lambda bar: (-bar[1], bar[0]))
    attained = sum(closest > ATTAINED for _, closest in bars)
    if attained > MOST_ATTAINED_BARS:
        bars[:attained] = [(f"{attained} claims, each", 1.0)]
    if len(bars) < FEWEST_BARS:
        return
    count = math.ceil(len(bars) / MOST_BARS)
    for k in range(count):
        part = bars[k * len(bars) // count : (k + 1) * len(bars) // count]
        yield Plot(TIGHTNESS, "closest approach to each bound", as_url(tightness_plot(part)))
