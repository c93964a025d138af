"""What all plots share: their colours, size, titles, legends and ticks, and their files."""

import base64
import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from theory_checks._support.words import printable, raised

# Okabe and Ito's colours, which stay apart under colour blindness.
RED = "#d55e00"
BLUE = "#0072b2"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "rsn-theory",
    "text.parse_math": False,
    "text.usetex": False,
}
GAP_LABEL = "gap ÷ first gap"
NARROW_RANGE = 60  # a logarithmic axis that spans a smaller factor has ticks at 1, 2 and 5


class Plot(NamedTuple):
    """A plot for the page. The first stands beside the headline, if it has a caption."""

    section: str  # the title that it shares with its neighbours
    description: str  # for a reader who cannot see it
    url: str
    caption: str | None = None


def new_axes(height: float, *, left: float, bottom: float, top: float) -> Axes:
    """Return the axes of a new figure with fixed margins, since automatic layout is slow.

    `left` is a fraction of the width, and the other lengths are in inches.
    """
    figure = Figure(figsize=(4.0, height))  # narrow enough to read on a phone
    return figure.add_axes((left, bottom / height, 0.96 - left, 1 - (bottom + top) / height))


def add_title(axes: Axes, title: str) -> None:
    axes.figure.suptitle(printable(title), y=0.99, fontsize=10)


def add_legend(axes: Axes, *, centre: float = 0.42, columns: int = 4) -> None:
    """Put a compact legend above the axes, with its centre at this fraction of their width."""
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(centre, 1),
        ncols=columns,
        columnspacing=1,
        handlelength=1.6,
        handletextpad=0.4,
    )


def tick_powers_of_ten(axis: Axis) -> None:
    """Mark only the powers of ten on a logarithmic axis."""
    axis.set_major_locator(LogLocator(numticks=7))
    axis.set_major_formatter(FuncFormatter(_power_label))
    axis.set_minor_locator(NullLocator())


def tick_round_numbers(axis: Axis) -> None:
    """Label a few round numbers on a logarithmic axis, however short its range is."""
    lowest, highest = axis.get_view_interval()
    is_narrow = highest / lowest < NARROW_RANGE
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,), numticks=5))
    axis.set_major_formatter(FuncFormatter(plain_label if is_narrow else _power_label))
    axis.set_minor_formatter(NullFormatter())


def plain_label(value: float, position: int) -> str:
    return f"{value:,.6g}"


def _power_label(value: float, position: int) -> str:
    power = round(np.log10(value))
    return plain_label(value, position) if -1 <= power <= 2 else f"10{raised(power)}"


@contextlib.contextmanager
def plot_style() -> Iterator[None]:
    """Draw and save in the STYLE, and without warnings, as of a character that the font lacks."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"):
        yield


def as_bytes(drawing: Axes | Figure, kind: str = "svg") -> bytes:
    """Return the figure as SVG or PDF, with no date in it, so that equal plots give equal files."""
    figure = drawing.figure
    assert isinstance(figure, Figure)
    unwanted = ("Date", "Creator", "Type") if kind == "svg" else ("CreationDate", "Creator")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=dict.fromkeys(unwanted))
    return buffer.getvalue()


def as_url(drawing: Axes | Figure) -> str:
    """Return the figure as a data: URL, which a page can hold."""
    return "data:image/svg+xml;base64," + base64.b64encode(as_bytes(drawing)).decode()
