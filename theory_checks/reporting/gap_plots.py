"""Plots of the gap f − f* along runs. Its axis is logarithmic, so a linear rate is a line."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from theory_checks._support.defaults import BASELINES
from theory_checks.engine.results import Report
from theory_checks.reporting.commands import quickest_first, starts_at_minimizer
from theory_checks.reporting.plots import (
    BLUE,
    GAP_LABEL,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    Plot,
    add_legend,
    add_title,
    as_url,
    new_axes,
    tick_powers_of_ten,
)
from theory_checks.reporting.tables import Row

SIZE_COLOURS = (ORANGE, GREEN, BLUE, PURPLE)
# The start has no place on a logarithmic axis of steps, so a run of one step shows only as this.
END_DOT: dict[str, Any] = {"marker": "o", "markevery": [-1]}
LOWEST_GAP = 1e-10  # that an axis reaches
ZERO_GAP = 1e-30  # where a gap of 0 is drawn, so that its line leaves the plot at the foot

MOST_RATE_PLOTS = 6  # since each takes time and room; the table has every rate


def forecast_plots(report: Report) -> Iterator[Plot]:
    """Yield a plot for each sketch that has a forecast, beginning with the quickest."""
    if starts_at_minimizer(report):
        return
    caption = (
        "The gap f − f* along one run at each sketch size s, beside its forecast. Further left "
        "means fewer steps."
    )
    rows = report.tables().get("forecast", [])
    for law in dict.fromkeys(row["sketch"] for row in (*quickest_first(report), *rows)):
        if law in BASELINES:
            title = f"{law.capitalize()} sketches"
            axes = _forecast_plot(title, law, rows)
            yield Plot("Runs and their forecast", title, as_url(axes), caption)


def rate_plots(report: Report) -> Iterator[Plot]:
    """Yield plots of runs against Theorem 2, the most telling first, and then against Theorem 3."""
    caption = (
        "The gap f − f* along runs. The theorem says that their mean stays under the dashed line."
    )
    tables = report.tables()
    title_of = "{problem}: {sketch}, s = {s}".format_map
    rates = [row for row in tables.get("rates", []) if row["theorem"] > 0]
    for row in sorted(rates, key=_interest, reverse=True)[:MOST_RATE_PLOTS]:
        axes = gap_plot(title_of(row), row)
        yield Plot("Observed gap against Theorem 2", title_of(row), as_url(axes), caption)
    for row in tables.get("sublinear", []):
        axes = _sublinear_plot(title_of(row), row)
        yield Plot("Observed gap against Theorem 3", title_of(row), as_url(axes))


def _interest(row: Row) -> tuple[bool, bool]:
    """Return a key that is highest for an exact rate apart from the bound, then a baseline."""
    is_apart = row["exact"] is not None and row["theorem"] - row["exact"] > 0.01
    return is_apart, row["sketch"] in BASELINES


def gap_plot(title: str, row: Row) -> Axes:
    """Plot the runs of a row of the table `rates`, beside the bound of Theorem 2."""
    # A saved row may have no curves, but only the mean over the first steps.
    early_means = [1, *(mean for _, mean, _ in row["band"])]
    curves = row.get("curves", {"steps": range(len(early_means)), "runs": [], "mean": early_means})
    k = np.array(curves["steps"])
    axes = _runs_and_their_mean(curves)
    if row["exact"]:
        axes.plot(k, row["exact"] ** k, color=BLUE, lw=1.2, label="exact rate")
    axes.plot(k, row["theorem"] ** k, "--", color="black", lw=1.2, label="Theorem 2")
    axes.set_xlim(0, k[-1])
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    least_mean = min(gap for gap in curves["mean"] if gap > 0)
    return _labelled(axes, title, bottom=max(min(least_mean, 0.1), LOWEST_GAP), top=1.5)


def _sublinear_plot(title: str, row: Row) -> Axes:
    """Plot the runs of a row of the table `sublinear`, beside the bound of Theorem 3."""
    curves = row["curves"]
    k = curves["steps"]
    axes = _runs_and_their_mean(curves)
    axes.plot(k, curves["exact"], color=BLUE, lw=1.2, label="exact mean")
    axes.plot(k, curves["bound"], "--", color="black", lw=1.2, label="Theorem 3")
    sharpened = np.divide(curves["bound"], 4 * np.e)
    axes.plot(k, sharpened, ":", color="black", lw=1.2, label="that ÷ 4e")
    _make_steps_logarithmic(axes)
    return _labelled(axes, title, bottom=min(curves["exact"]) / 3, top=max(curves["bound"]))


def _forecast_plot(title: str, law: str, rows: list[Row]) -> Axes:
    """Plot one law's run at each sketch size beside its forecast, and the history sketch's run."""
    axes = new_axes(3.2, left=0.19, bottom=0.45, top=0.7)
    accuracy = rows[0]["accuracy"]

    def draw_run(curves: dict[str, Any], **style: Any) -> None:
        gaps = np.maximum(curves["gaps"][1:], accuracy)
        ending = {**END_DOT, "markersize": 4, "clip_on": gaps.max() > 1} if len(gaps) else {}
        axes.plot(curves["steps"][1:], gaps, **ending, **style)

    of_law = [row for row in rows if row["sketch"] == law]
    for row, colour in zip(of_law, SIZE_COLOURS, strict=False):
        curves = row["curves"]
        draw_run(curves, color=colour, label=f"s = {row['s']}", zorder=3 + 1 / row["s"])
        forecast = curves.get("forecast_steps", []), curves.get("forecast_gaps", [])
        axes.plot(*forecast, "--", color=colour, lw=1)
    for row in rows:
        if row["sketch"] == "history":
            draw_run(row["curves"], color="black", label="history")
    axes.add_line(Line2D([], [], linestyle="--", color="grey", linewidth=1, label="forecast"))
    _make_steps_logarithmic(axes)
    return _labelled(axes, title, bottom=accuracy / 1.5, top=1.5)


def _runs_and_their_mean(curves: dict[str, Any]) -> Axes:
    axes = new_axes(3.0, left=0.19, bottom=0.45, top=0.65)
    k = curves["steps"]
    for number, gaps in enumerate(curves["runs"]):
        label = None if number else "runs"
        axes.plot(k, np.maximum(gaps, ZERO_GAP), color="#bbbbbb", lw=0.7, label=label)
    axes.plot(k, np.maximum(curves["mean"], ZERO_GAP), color=RED, lw=2, label="their mean")
    return axes


def _make_steps_logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.set_xlim(1, max(axes.dataLim.xmax, 10))
    tick_powers_of_ten(axes.xaxis)


def _labelled(axes: Axes, title: str, *, bottom: float, top: float) -> Axes:
    """Return the axes with their title, labels and legend, for gaps from `bottom` to `top`."""
    axes.set(xlabel="step k", ylabel=GAP_LABEL, yscale="log", ylim=(bottom, top))
    tick_powers_of_ten(axes.yaxis)
    add_title(axes, title)
    _, labels = axes.get_legend_handles_labels()
    add_legend(axes, centre=0.45, columns=4 if len(labels) <= 4 else 3)
    return axes
