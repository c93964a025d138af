"""The look of every picture, and its form in a page."""

import base64
import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
RED, BLUE, GREEN = "#d55e00", "#0072b2", "#009e73"

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.fonttype": "none",
    "svg.hashsalt": "rsn-theory",
    "text.parse_math": False,
}


WIDTH = 4.0


def new_axes(height: float, *, left: float, bottom: float, top: float) -> Axes:
    """With fixed margins (the vertical ones in inches), since automatic layout is slow."""
    figure = Figure(figsize=(WIDTH, height))
    return figure.add_axes((left, bottom / height, 0.96 - left, 1 - (bottom + top) / height))


def as_svg(axes: Axes) -> bytes:
    buffer = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    return buffer.getvalue()


def as_url(axes: Axes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(as_svg(axes)).decode()
