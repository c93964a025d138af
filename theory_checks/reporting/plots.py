"""The report's pictures, each small enough to read on a phone."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from theory_checks._support.words import printable
from theory_checks.engine.results import Report
from theory_checks.reporting.answers import forecasts, starts_solved
from theory_checks.reporting.canvas import BLUE, GREEN, RED, STYLE, as_url, new_axes
from theory_checks.reporting.curves import (
    COMPACT,
    forecast_plot,
    gap_plot,
    plain_label,
    power_label,
    race_plot,
    sublinear_plot,
)
from theory_checks.reporting.races import heats, steps_ratio
from theory_checks.reporting.tables import Row

SERIES = {
    "sketch": ("this sketch", RED, "o"),
    "coordinate": ("coordinate", BLUE, "s"),
    "gaussian": ("Gaussian", GREEN, "^"),
}
# The sections whose first plot can stand beside the answer, and how to read it.
LEADS = {
    "The race": "The gap f − f* along the median run of each sketch. Further left is quicker.",
    "Runs and their forecast": "The gap f − f* along one run at each sketch size s, beside its "
    "forecast. Further left means fewer steps.",
    "Observed gap against Theorem 2": "The gap f − f* along runs. The theorem says that their "
    "mean stays under the dashed line.",
}
MOST_RATES = 6
FEWEST_CLAIMS, MOST_CLAIMS = 4, 12  # to a panel
ATTAINED = 0.999
FLOOR = 1e-7  # where a logarithmic axis shows 0


@dataclass(frozen=True)
class Plot:
    section: str
    description: str
    source: str  # a data: URL

    @property
    def caption(self) -> str:
        return LEADS[self.section]


def plots(report: Report) -> tuple[Plot | None, list[Plot]]:
    """The one that shows the answer, if any does, and the others."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"):
        drawn = [Plot(section, text, as_url(axes)) for section, text, axes in _drawings(report)]
    has_lead = drawn and drawn[0].section in LEADS and report.exit_status != 1
    return (drawn[0], drawn[1:]) if has_lead else (None, drawn)


def _drawings(report: Report) -> Iterator[tuple[str, str, Axes]]:
    tables = report.tables()
    for heat in sorted(heats(report), key=lambda heat: -abs(math.log(steps_ratio(heat)))):
        title = f"gap against steps and seconds, on {heat['gaussian']['problem']}"
        yield "The race", title, race_plot(heat)
    rows = tables.get("forecast", [])
    for law in dict.fromkeys(row["sketch"] for row in (*forecasts(report), *rows)):
        if law in ("coordinate", "gaussian") and not starts_solved(report):
            title = f"{law.capitalize()} sketches"
            yield "Runs and their forecast", title, forecast_plot(title, law, rows)
    for name, label in (("rho", "ρ"), ("progress", "share of the gap removed in a step")):
        for s in sorted({row["s"] for row in tables.get(name, [])}):
            rows = [row for row in tables[name] if row["s"] == s]
            yield "Comparison", f"{label} on each Hessian, at s = {s}", _comparison(rows, label)
    if rows := tables.get("rho", []):
        for hessian, group in groupby(rows, key=lambda row: row["hessian"]):
            yield "ρ against sketch size", f"ρ on {hessian}", _sizes(hessian, list(group))
    if rows := tables.get("problem", []):
        sizes = [{**row, "coordinate": row["rho"]} for row in rows]
        yield "ρ against sketch size", "ρ at x₀", _sizes("at x₀", sizes)

    rates = [row for row in tables.get("rates", []) if row["theorem"] > 0]
    rates.sort(key=_least_telling)
    for row in rates[:MOST_RATES]:
        title = f"{row['problem']}: {row['sketch']}, s = {row['s']}"
        yield "Observed gap against Theorem 2", title, gap_plot(title, row)
    for row in tables.get("sublinear", []):
        title = f"{row['problem']}: {row['sketch']}, s = {row['s']}"
        yield "Observed gap against Theorem 3", title, sublinear_plot(title, row)

    near = sorted((-r.closest, r.id) for r in report.results if r.closest is not None)
    bars = [(-closest, id) for closest, id in near]
    attained = sum(closest > ATTAINED for closest, _ in bars)
    if attained > 3:
        bars[:attained] = [(1.0, f"{attained} claims, each")]
    panels = math.ceil(len(bars) / MOST_CLAIMS) if len(bars) >= FEWEST_CLAIMS else 0
    for k in range(panels):
        part = bars[k * len(bars) // panels : (k + 1) * len(bars) // panels]
        yield "How near each bound came", "closest approach to each bound", _tightness(part)


def _least_telling(row: Row) -> tuple[bool, bool]:
    """First come runs with an exact rate that is not the bound, and then the usual sketches."""
    apart = row["exact"] is not None and row["theorem"] - row["exact"] > 0.01
    return not apart, row["sketch"] not in ("coordinate", "gaussian")


def _sizes(hessian: str, rows: list[Row]) -> Axes:
    axes = new_axes(3.0, left=0.18, bottom=0.45, top=0.55)
    sizes = np.array([row["s"] for row in rows])
    for shift, (key, (label, colour, marker)) in enumerate(SERIES.items()):
        if key in rows[0]:
            lower, middle, upper = _limits([row[key] for row in rows])
            places = sizes * 1.04 ** (shift - 1)
            axes.vlines(places, lower, upper, color=colour)
            axes.plot(
                places, middle, color=colour, marker=marker, markersize=4, lw=0.8, label=label
            )
    axes.plot(sizes, [row["ceiling"] for row in rows], "k--", linewidth=1, label="s/rank")
    axes.figure.suptitle(printable(hessian), y=0.99, fontsize=10)
    axes.set(xlabel="sketch size s", ylabel="ρ", xscale="log", yscale="log")
    ticks = _apart(sizes.tolist())
    axes.set_xticks(ticks, [f"{s:,}" for s in ticks])
    axes.set_xticks([], minor=True)
    _plain_ticks(axes.yaxis, axes.get_ylim())
    axes.legend(loc="lower center", bbox_to_anchor=(0.42, 1), ncols=4, **COMPACT)
    return axes


def _apart(sizes: list[int]) -> list[int]:
    """Those whose labels have room on a logarithmic axis."""
    least_ratio = (max(sizes) / min(sizes)) ** (1 / 8)
    kept: list[int] = []
    for size in sorted(sizes):
        if not kept or size >= kept[-1] * least_ratio:
            kept.append(size)
    return kept


def _comparison(rows: list[Row], label: str) -> Axes:
    axes = new_axes(1.1 + 0.3 * len(rows), left=0.34, bottom=0.5, top=0.4)
    for shift, (key, (name, colour, marker)) in enumerate(SERIES.items()):
        lower, middle, upper = _limits([row[key] for row in rows])
        places = np.arange(len(rows)) + 0.22 * (shift - 1)
        axes.hlines(places, lower, upper, color=colour)
        axes.plot(middle, places, marker, color=colour, markersize=4, label=name)
    has_zero = any((_limits([row[key] for row in rows])[1] == FLOOR).any() for key in SERIES)
    zero = "; 0 is at 10⁻⁷" if has_zero else ""
    axes.set(xscale="log", xlabel=f"{label}, at s = {rows[0]['s']}{zero}")
    axes.set_yticks(range(len(rows)), [row["hessian"] for row in rows])
    axes.invert_yaxis()
    axes.grid(axis="y", color="#eee")
    _plain_ticks(axes.xaxis, axes.get_xlim())
    axes.figure.legend(loc="upper center", ncols=3)
    return axes


def _tightness(near: list[tuple[float, str]]) -> Axes:
    axes = new_axes(0.7 + 0.17 * len(near), left=0.56, bottom=0.45, top=0.1)
    axes.barh(range(len(near)), [closest for closest, _ in near], color="#0072b2", height=0.6)
    axes.set_yticks(range(len(near)), [id for _, id in near], fontsize=8)
    axes.set(xlim=(0, 1), ylim=(len(near) - 0.4, -0.6), xlabel="1 = the bound is attained")
    axes.set_xticks([0, 0.5, 1])
    return axes


def _limits(values: list[Any]) -> Any:
    """Lower limits, estimates and upper limits; an estimate that is missing is not drawn."""
    triples = [value if isinstance(value, list) else [value] * 3 for value in values]
    array = np.array(triples, dtype=float)
    # On a logarithmic axis, a lower limit next to 0 would squeeze all else into a corner.
    array[:, 0] = np.fmax(array[:, 0], array[:, 1] / 10)
    return np.where(array == 0, FLOOR, array).T


def _plain_ticks(axis: Any, limits: tuple[float, float]) -> None:
    narrow = limits[1] / limits[0] < 60
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=5))
    axis.set_major_formatter(FuncFormatter(plain_label if narrow else power_label))
    axis.set_minor_formatter(NullFormatter())
