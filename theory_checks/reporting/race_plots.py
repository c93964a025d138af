"""The figures of a race: the median gap against steps and seconds, and steps against the size."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from theory_checks._support.defaults import DESIGN
from theory_checks._support.words import printable, raised
from theory_checks.engine.results import Report
from theory_checks.reporting.plots import (
    BLUE,
    GAP_LABEL,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    Plot,
    as_url,
    plain_label,
    tick_powers_of_ten,
    tick_round_numbers,
)
from theory_checks.reporting.races import (
    Record,
    Row,
    Scenario,
    any_row,
    footnote,
    marked_name,
    scenarios,
)

Style: TypeAlias = dict[str, Any]
Panel: TypeAlias = Callable[[Axes], None]

# Each has its own dashes or marker too, so that a print in grey can be read.
BUILT_IN_STYLES: dict[str, Style] = {
    "coordinate": {"color": BLUE, "linestyle": (0, (4, 1.5)), "marker": "s"},
    "gaussian": {"color": GREEN, "linestyle": (0, (1, 1)), "marker": "^"},
    "history": {"color": "black", "linestyle": (0, (4, 1.2, 1, 1.2)), "marker": "x"},
}
COLOURS = (RED, PURPLE, ORANGE, "#56b4e9", "#666666", "#882255", "#999933", "#332288")
MARKERS = "oDvP*Xph"
PANEL_INCHES = (2.35, 2.1)  # three of them fill a page's width
LONE_PANEL_INCHES = (3.4, 2.5)  # one fills a column
CHARACTERS_PER_INCH = 15  # about, in the legend's font
WIDEST_LINEAR_RANGE = 15  # of the runs' lengths; beyond it the quickest would lie on the axis
HIGHEST_GAP = 100  # that an axis reaches, if a run diverges
AXIS_LABELS = {"steps": "steps", "seconds": "processor seconds"}


def race_plots(report: Report) -> Iterator[Plot]:
    """Yield a plot of each scenario, the typical one first, and then of steps against the size."""
    all_scenarios = scenarios(report)
    if not all_scenarios:
        return
    painter = _Painter(all_scenarios)
    first = next(iter(all_scenarios[0]))
    typical = Record(all_scenarios, DESIGN if DESIGN in all_scenarios[0] else first).typical
    caption = "The median gap f − f*, within the middle half of the runs. Further left is quicker."
    for scenario in sorted(
        all_scenarios, key=lambda scenario: not typical or typical.ours not in scenario.values()
    ):
        steps, seconds = (partial(painter.gaps, scenario, cost) for cost in AXIS_LABELS)
        figure = painter.figure([[steps], [partial(seconds, has_title=False)]], (4.0, 2.1))
        description = f"gap against steps and seconds, on {any_row(scenario)['problem']}"
        yield Plot("The race", description, as_url(figure), caption)
    for problem, of_problem in _by_problem(all_scenarios).items():
        if len(of_problem) > 1:
            figure = painter.figure([[partial(painter.sizes, of_problem)]], (4.0, 2.8))
            yield Plot(
                "Steps against sketch size", f"steps against s, on {problem}", as_url(figure)
            )


def printed_figures(report: Report) -> Iterator[tuple[str, Figure]]:
    """Yield each figure for print, with its name. Problems stand side by side, and sizes below."""
    all_scenarios = scenarios(report)
    painter = _Painter(all_scenarios)
    columns = list(_by_problem(all_scenarios).values())
    grid = [[column[k] for column in columns if k < len(column)] for k in range(len(columns[0]))]
    if len(columns) == 1:  # then the sizes stand side by side, three to a row
        grid = [columns[0][k : k + 3] for k in range(0, len(columns[0]), 3)]
    for cost in AXIS_LABELS:
        yield (
            f"gap-{cost}",
            painter.figure([[partial(painter.gaps, each, cost) for each in row] for row in grid]),
        )
    yield "steps-size", painter.figure([[partial(painter.sizes, column) for column in columns]])


def _by_problem(all_scenarios: list[Scenario]) -> dict[str, list[Scenario]]:
    grouped: dict[str, list[Scenario]] = {}
    for scenario in all_scenarios:
        grouped.setdefault(any_row(scenario)["problem"], []).append(scenario)
    return grouped


class _Painter:
    """Draws the panels of one race, in all of which a contender looks the same."""

    def __init__(self, all_scenarios: list[Scenario]) -> None:
        rows = {key: row for scenario in all_scenarios for key, row in scenario.items()}
        self._labels = {key: printable(marked_name(row)) for key, row in rows.items()}
        self._footnote = footnote(all_scenarios)
        self._spreads = {
            cost: max(_spread(scenario, cost) for scenario in all_scenarios) for cost in AXIS_LABELS
        }
        own = (key for key in rows if key not in BUILT_IN_STYLES)
        self._styles: dict[str, Style] = {
            key: style | {"linewidth": 1.2} for key, style in BUILT_IN_STYLES.items()
        }
        for key, colour, marker in zip(own, COLOURS, MARKERS, strict=False):
            self._styles[key] = {"color": colour, "marker": marker, "linewidth": 1.7}

    def figure(
        self, panels: list[list[Panel]], inches: tuple[float, float] | None = None
    ) -> Figure:
        """Return a figure with these rows of panels, under one legend."""
        columns = max(map(len, panels))
        width, height = inches or (PANEL_INCHES if columns > 1 else LONE_PANEL_INCHES)
        longest = max(map(len, self._labels.values())) + 7  # with the sample of its line
        width = max(width * columns, longest / CHARACTERS_PER_INCH)
        legend_rows = math.ceil(len(self._labels) / max(1, CHARACTERS_PER_INCH * width // longest))
        extra = 0.2 * (legend_rows + bool(self._footnote))
        figure = Figure(figsize=(width, height * len(panels) + extra), layout="constrained")
        for i, row in enumerate(panels):
            for j, draw in enumerate(row):
                draw(axes := figure.add_subplot(len(panels), columns, i * columns + j + 1))
                if j:
                    axes.set_ylabel("")

        handles = [Line2D([], [], markersize=4, **self._styles[key]) for key in self._labels]
        ncols = math.ceil(len(handles) / legend_rows)
        legend = figure.legend(handles, "x" * len(handles), loc="outside upper center", ncols=ncols)
        # A name that starts with an underscore would be dropped, if it were given at first.
        for text, label in zip(legend.get_texts(), self._labels.values(), strict=True):
            text.set_text(label)
        if self._footnote:
            figure.supxlabel(self._footnote, fontsize=7)
        return figure

    def gaps(self, scenario: Scenario, cost: str, axes: Axes, has_title: bool = True) -> None:
        """Draw each contender's median gap against this cost, in a band between its quartiles."""
        accuracy = any_row(scenario)["accuracy"]
        lengths, highest = [], 1.0
        for key, row in scenario.items():
            curves = (
                row["curves"].get("timed", row["curves"]) if cost == "seconds" else row["curves"]
            )
            if not curves["gaps"]:
                continue
            x = [0, *curves[cost]]
            gaps, lower, upper = (
                np.maximum([1, *curves.get(name, curves["gaps"])], accuracy)
                for name in ("gaps", "lower", "upper")
            )
            end = int(np.argmax(gaps <= accuracy)) or len(gaps) - 1
            style = self._styles[key]
            axes.fill_between(x, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
            axes.plot(x[: end + 1], gaps[: end + 1], markevery=[end], markersize=4, **style)
            lengths.append((x[1], x[-1]))
            highest = max(highest, min(gaps.max(), HIGHEST_GAP))

        axes.set(xlabel=AXIS_LABELS[cost], ylabel=GAP_LABEL, yscale="log")
        axes.set_ylim(accuracy / 1.4, 1.4 * highest)
        tick_powers_of_ten(axes.yaxis)
        axes.yaxis.set_major_formatter(FuncFormatter(_power))
        firsts, lasts = zip(*lengths or [(1, 1)], strict=True)
        if self._spreads[cost] > WIDEST_LINEAR_RANGE:
            axes.set_xscale("log", nonpositive="mask")
            axes.set_xlim(min(min(firsts) / 1.2, max(lasts) / 100), 1.2 * max(lasts))
            axes.xaxis.set_major_locator(LogLocator(numticks=4))
            axes.xaxis.set_major_formatter(FuncFormatter(_power))
            axes.xaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_xlim(0, 1.03 * max(lasts))
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=cost == "steps"))
            axes.xaxis.set_major_formatter(FuncFormatter(plain_label))
        if has_title:
            _set_title(axes, "{problem}\nd = {d:,}, s = {s}", any_row(scenario))

    def sizes(self, of_problem: list[Scenario], axes: Axes) -> None:
        """Draw each contender's median steps against s, with 95% intervals.

        Where the median run did not end, an arrow points up from the steps that it had.
        """
        sizes = [any_row(scenario)["s"] for scenario in of_problem]
        for place, key in enumerate(self._labels):
            rows = [each[key] for each in of_problem if key in each and each[key]["runs"]]
            if not rows:
                continue
            # Side by side, so that the intervals do not hide each other.
            x = np.array([row["s"] for row in rows]) * 1.015 ** (place - len(self._labels) / 2)
            lower, steps, upper = np.array([row["steps"] for row in rows], dtype=float).T
            style = self._styles[key]
            axes.plot(x, steps, markersize=4, **style)
            axes.vlines(x, lower, np.fmax(upper, steps), color=style["color"], linewidth=0.8)
            unended = np.isnan(steps)
            axes.plot(x[unended], lower[unended], "_", color=style["color"])
            for foot in zip(x[unended], lower[unended], strict=True):
                arrow = {"arrowstyle": "<-", "color": style["color"], "shrinkB": 0}
                axes.annotate("", foot, (0, 11), textcoords="offset points", arrowprops=arrow)
        accuracy = any_row(of_problem[0])["accuracy"]
        axes.set(xscale="log", yscale="log", xlabel="sketch size s")
        axes.set_ylabel(f"steps to {accuracy:g} of the gap")
        axes.set_xlim(min(sizes) / 1.3, max(sizes) * 1.3)
        lowest, highest = axes.get_ylim()
        axes.set_ylim(lowest / 1.3, highest * 1.6)
        axes.set_xticks(sizes, [f"{s:,}" for s in sizes])
        axes.set_xticks([], minor=True)
        tick_round_numbers(axes.yaxis)
        axes.yaxis.set_major_formatter(FuncFormatter(plain_label))
        _set_title(axes, "{problem}\nd = {d:,}", any_row(of_problem[0]))


def _spread(scenario: Scenario, cost: str) -> float:
    """Return how many times as long as the shortest median run of the scenario its longest is."""
    lengths = [row[cost][1] or row[cost][0] for row in scenario.values() if row["runs"]] or [1]
    return float(max(lengths) / min(lengths))


def _power(value: float, position: int) -> str:
    power = round(math.log10(value))
    return {0: "1", 1: "10"}.get(power, f"10{raised(power)}")


def _set_title(axes: Axes, pattern: str, row: Row) -> None:
    axes.set_title(pattern.format_map(row | {"problem": printable(row["problem"])}), fontsize=9)
