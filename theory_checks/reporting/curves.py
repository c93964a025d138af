"""Pictures of a gap against steps. The gap's axis is logarithmic, so a linear rate is a line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from theory_checks._support.words import printable, raised
from theory_checks.reporting.canvas import BLUE, GREEN, RED, new_axes
from theory_checks.reporting.tables import Row

RUN, MEAN, EXACT = "#bbbbbb", RED, BLUE
SIZES = ("#e69f00", GREEN, BLUE, "#cc79a7")
CONTENDERS = {  # the design is drawn first and widest, so that a rival on top leaves it visible
    "this sketch": ("this sketch", RED, 3.0),
    "coordinate": ("coordinate", BLUE, 1.2),
    "gaussian": ("Gaussian", GREEN, 1.2),
    "history": ("history", "black", 1.2),
}
COMPACT: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.6, "handletextpad": 0.4}
# The start has no place on a logarithmic axis of steps, so a run of one step shows only as this.
END_DOT: dict[str, Any] = {"marker": "o", "markevery": [-1]}
LOWEST = 1e-10


def gap_plot(title: str, row: Row) -> Axes:
    # The results of an earlier release have only the mean over the first steps.
    first = [1, *(mean for _, mean, _ in row["band"])]
    curves = row.get("curves", {"steps": range(len(first)), "runs": [], "mean": first})
    k = np.array(curves["steps"])
    axes = _runs_and_their_mean(curves)
    if row["exact"]:
        axes.plot(k, row["exact"] ** k, color=EXACT, linewidth=1.2, label="exact rate")
    axes.plot(k, row["theorem"] ** k, "--", color="black", linewidth=1.2, label="Theorem 2")
    axes.set_xlim(0, k[-1])
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    positive = [gap for gap in curves["mean"] if gap > 0]
    return _finished(axes, title, max(min(*positive, 0.1), LOWEST), 1.5)


def sublinear_plot(title: str, row: Row) -> Axes:
    curves = row["curves"]
    axes = _runs_and_their_mean(curves)
    axes.plot(curves["steps"], curves["exact"], color=EXACT, linewidth=1.2, label="exact mean")
    axes.plot(curves["steps"], curves["bound"], "--", color="black", lw=1.2, label="Theorem 3")
    sharpened = np.divide(curves["bound"], 4 * np.e)
    axes.plot(curves["steps"], sharpened, ":", color="black", lw=1.2, label="that ÷ 4e")
    _logarithmic_steps(axes)
    return _finished(axes, title, min(curves["exact"]) / 3, max(curves["bound"]))


def forecast_plot(title: str, law: str, rows: list[Row]) -> Axes:
    axes = new_axes(3.2, left=0.19, bottom=0.45, top=0.7)
    accuracy = rows[0]["accuracy"]

    def run(curves: dict[str, Any], **style: Any) -> None:
        steps, gaps = curves["steps"][1:], np.maximum(curves["gaps"][1:], accuracy)
        ending = {**END_DOT, "markersize": 4, "clip_on": gaps.max() > 1} if len(gaps) else {}
        axes.plot(steps, gaps, **ending, **style)

    for row, colour in zip((row for row in rows if row["sketch"] == law), SIZES, strict=False):
        curves = row["curves"]
        run(curves, color=colour, label=f"s = {row['s']}", zorder=3 + 1 / row["s"])
        forecast = curves.get("forecast_steps", []), curves.get("forecast_gaps", [])
        axes.plot(*forecast, "--", color=colour, linewidth=1)
    for curves in (row["curves"] for row in rows if row["sketch"] == "history"):
        run(curves, color="black", label="history")
    axes.add_line(Line2D([], [], linestyle="--", color="grey", linewidth=1, label="forecast"))
    _logarithmic_steps(axes)
    return _finished(axes, title, accuracy / 1.5, 1.5)


def race_plot(heat: dict[str, Row]) -> Axes:
    """The median run of each contender, against steps and against seconds."""
    steps = new_axes(4.6, left=0.19, bottom=2.45, top=0.6)
    box = steps.get_position()
    seconds = steps.figure.add_axes((box.x0, 0.1, box.width, box.height))
    row = heat["this sketch"]
    for axes, key in ((steps, "steps"), (seconds, "seconds")):
        for name, (label, colour, width) in CONTENDERS.items():
            curves = heat[name]["curves"]
            style: dict[str, Any] = {"color": colour, "lw": width, **END_DOT}
            gaps = np.maximum(curves["gaps"], row["accuracy"])
            axes.plot(curves[key], gaps, label=label, markersize=2 + 1.5 * width, **style)
        axes.set(xscale="log", yscale="log", xlabel=key, ylim=(row["accuracy"] / 1.5, 1.2))
        axes.set_ylabel("gap ÷ first gap")
        least, most = axes.get_xlim()
        axes.set_xlim(10 ** np.floor(np.log10(least * 1.5)) / 1.2, max(most, 12 * least))
        _powers_of_ten(axes.xaxis)
        _powers_of_ten(axes.yaxis)
    title = "{problem}: d = {d:,}, s = {s}".format_map(row)
    steps.figure.suptitle(printable(title), y=0.99, fontsize=10)
    steps.legend(loc="lower center", bbox_to_anchor=(0.42, 1), ncols=4, **COMPACT)
    return steps


def _runs_and_their_mean(curves: dict[str, Any]) -> Axes:
    axes = new_axes(3.0, left=0.19, bottom=0.45, top=0.65)
    for number, run in enumerate(curves["runs"]):
        axes.plot(curves["steps"], _drawn(run), color=RUN, lw=0.7, label=None if number else "runs")
    axes.plot(curves["steps"], _drawn(curves["mean"]), color=MEAN, lw=2, label="their mean")
    return axes


def _drawn(gaps: list[float]) -> Any:
    """A gap of 0 leaves the picture at its foot."""
    return np.maximum(gaps, 1e-30)


def _logarithmic_steps(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.set_xlim(1, max(axes.dataLim.xmax, 10))
    _powers_of_ten(axes.xaxis)


def _finished(axes: Axes, title: str, bottom: float, top: float) -> Axes:
    axes.set(xlabel="step k", ylabel="gap ÷ first gap", yscale="log", ylim=(bottom, top))
    _powers_of_ten(axes.yaxis)
    axes.figure.suptitle(printable(title), y=0.99, fontsize=10)
    columns = 4 if len(axes.get_legend_handles_labels()[1]) <= 4 else 3
    placed: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.45, 1), "ncols": columns}
    axes.legend(**placed, **COMPACT)
    return axes


def plain_label(value: float, place: int) -> str:
    return f"{value:g}"


def power_label(value: float, place: int) -> str:
    power = round(np.log10(value))
    return plain_label(value, place) if -1 <= power <= 2 else f"10{raised(power)}"


def _powers_of_ten(axis: Any) -> None:
    axis.set_major_locator(LogLocator(numticks=7))
    axis.set_major_formatter(FuncFormatter(power_label))
    axis.set_minor_locator(NullLocator())
