"""Plots that set numbers side by side: sketches' ρ or progress, and the tightness of bounds."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from theory_checks.engine.results import Report
from theory_checks.reporting.plots import (
    BLUE,
    GREEN,
    RED,
    Plot,
    add_legend,
    add_title,
    as_url,
    new_axes,
    tick_round_numbers,
)
from theory_checks.reporting.tables import Row

# For each column of a table: its label, colour and marker.
SERIES = {
    "sketch": ("this sketch", RED, "o"),
    "coordinate": ("coordinate", BLUE, "s"),
    "gaussian": ("Gaussian", GREEN, "^"),
}
ZERO = 1e-7  # where a logarithmic axis shows 0
MOST_SIZE_LABELS = 8  # that have room on an axis

FEWEST_BARS = 4  # that are worth a plot
MOST_BARS = 12  # in one plot
ATTAINED = 0.999  # a bound that was approached more closely than this counts as attained
MOST_ATTAINED_BARS = 3  # any more are merged into one


def comparison_plots(report: Report) -> Iterator[Plot]:
    """Yield the plots of ρ or progress on each Hessian, and then of ρ against the sketch size."""
    tables = report.tables()
    for name, measure in (("rho", "ρ"), ("progress", "share of the gap removed in a step")):
        rows = tables.get(name, [])
        for s in sorted({row["s"] for row in rows}):
            axes = _by_hessian_plot(measure, [row for row in rows if row["s"] == s])
            yield Plot("Comparison", f"{measure} on each Hessian, at s = {s}", as_url(axes))

    section = "ρ against sketch size"
    for hessian, group in groupby(tables.get("rho", []), key=lambda row: row["hessian"]):
        yield Plot(section, f"ρ on {hessian}", as_url(_by_size_plot(hessian, list(group))))
    if on_data := [{**row, "coordinate": row["rho"]} for row in tables.get("problem", [])]:
        yield Plot(section, "ρ at x₀", as_url(_by_size_plot("at x₀", on_data)))


def tightness_plots(report: Report) -> Iterator[Plot]:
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
        axes = new_axes(0.7 + 0.17 * len(part), left=0.56, bottom=0.45, top=0.1)
        axes.barh(range(len(part)), [closest for _, closest in part], color=BLUE, height=0.6)
        axes.set_yticks(range(len(part)), [label for label, _ in part], fontsize=8)
        axes.set(xlim=(0, 1), ylim=(len(part) - 0.4, -0.6), xlabel="1 = the bound is attained")
        axes.set_xticks([0, 0.5, 1])
        yield Plot("How near each bound came", "closest approach to each bound", as_url(axes))


def _by_size_plot(title: str, rows: list[Row]) -> Axes:
    """Plot each sketch's ρ on one Hessian against the sketch size, under the ceiling s/rank H."""
    axes = new_axes(3.0, left=0.18, bottom=0.45, top=0.55)
    sizes = np.array([row["s"] for row in rows])
    for shift, (key, (label, colour, marker)) in enumerate(SERIES.items(), start=-1):
        if key in rows[0]:
            lower, estimate, upper = _intervals([row[key] for row in rows])
            x = sizes * 1.04**shift  # so that the intervals do not hide each other
            axes.vlines(x, lower, upper, color=colour)
            axes.plot(x, estimate, color=colour, marker=marker, markersize=4, lw=0.8, label=label)
    axes.plot(sizes, [row["ceiling"] for row in rows], "k--", linewidth=1, label="s/rank")
    add_title(axes, title)
    axes.set(xlabel="sketch size s", ylabel="ρ", xscale="log", yscale="log")
    ticks = _spaced_out(sizes.tolist())
    axes.set_xticks(ticks, [f"{s:,}" for s in ticks])
    axes.set_xticks([], minor=True)
    tick_round_numbers(axes.yaxis)
    add_legend(axes)
    return axes


def _by_hessian_plot(measure: str, rows: list[Row]) -> Axes:
    """Plot each sketch's value of the measure at one sketch size, in a row for each Hessian."""
    axes = new_axes(1.1 + 0.3 * len(rows), left=0.34, bottom=0.5, top=0.4)
    has_zero = False
    for shift, (key, (label, colour, marker)) in enumerate(SERIES.items(), start=-1):
        lower, estimate, upper = _intervals([row[key] for row in rows])
        y = np.arange(len(rows)) + 0.22 * shift
        axes.hlines(y, lower, upper, color=colour)
        axes.plot(estimate, y, marker, color=colour, markersize=4, label=label)
        has_zero |= ZERO in estimate
    zero_note = "; 0 is at 10⁻⁷" if has_zero else ""
    axes.set(xscale="log", xlabel=f"{measure}, at s = {rows[0]['s']}{zero_note}")
    axes.set_yticks(range(len(rows)), [row["hessian"] for row in rows])
    axes.invert_yaxis()
    axes.grid(axis="y", color="#eee")
    tick_round_numbers(axes.xaxis)
    axes.figure.legend(loc="upper center", ncols=3)
    return axes


def _intervals(values: list[Any]) -> Any:
    """Return the arrays of lower limits, estimates and upper limits, fit for a logarithmic axis.

    An exact value is its own limits. A missing estimate becomes NaN, and so is not drawn.
    """
    triples = [value if isinstance(value, list) else [value] * 3 for value in values]
    array = np.array(triples, dtype=float)
    # A lower limit next to 0 would squeeze all else into a corner.
    array[:, 0] = np.fmax(array[:, 0], array[:, 1] / 10)
    return np.where(array == 0, ZERO, array).T


def _spaced_out(sizes: list[int]) -> list[int]:
    """Return the sizes whose labels have room on a logarithmic axis."""
    least_ratio = (max(sizes) / min(sizes)) ** (1 / MOST_SIZE_LABELS)
    kept: list[int] = []
    for size in sorted(sizes):
        if not kept or size >= kept[-1] * least_ratio:
            kept.append(size)
    return kept
