"""Draw the manual's pictures from real runs: `python docs/tools/draw.py`."""

import re
from pathlib import Path
from typing import Any

from theory_checks import race
from theory_checks.claims import THEORY
from theory_checks.engine.runner import run
from theory_checks.engine.settings import Settings
from theory_checks.reporting.gap_plots import gap_plot
from theory_checks.reporting.plots import as_bytes, plot_style
from theory_checks.reporting.race_export import exported

DOCS = Path(__file__).parents[1]


def rate_picture() -> bytes:
    """Return the plot of one of the theory's measured rates."""
    report = run(THEORY, Settings(directory=None), ["theorem-2.measured-finite"])
    (row,) = (row for row in report.tables()["rates"] if row["problem"] == "decaying")
    title = f"Blocks of {row['s']} coordinates, d = {row['d']}, condition 100"
    with plot_style():
        return as_bytes(gap_plot(title, row))


def race_pictures() -> dict[str, bytes]:
    """Return the files that the tutorial's race exports."""
    tutorial = (DOCS / "tutorial.md").read_text("utf-8")
    designs: dict[str, Any] = {}
    exec(re.findall(r"# design\.py\n(.*?)```", tutorial, re.DOTALL)[0], designs)
    return exported(race([designs["window"], designs["greedy"]], dim=100, sizes=[5, 10, 20]))


if __name__ == "__main__":
    files = race_pictures()
    (DOCS / "pictures/race.svg").write_bytes(files["gap-steps.svg"])
    (DOCS / "pictures/sizes.svg").write_bytes(files["steps-size.svg"])
    (DOCS / "pictures/rate.svg").write_bytes(rate_picture())
