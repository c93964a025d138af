"""Draw rate.svg from a run of the theory: `python docs/rate.py`."""

from pathlib import Path

from theory_checks.claims import THEORY
from theory_checks.engine.runner import run
from theory_checks.engine.settings import Settings
from theory_checks.reporting.gap_plots import gap_plot
from theory_checks.reporting.plots import as_bytes, plot_style

if __name__ == "__main__":
    report = run(THEORY, Settings(directory=None), ["theorem-2.measured-finite"])
    (row,) = (row for row in report.tables()["rates"] if row["problem"] == "decaying")
    title = f"Blocks of {row['s']} coordinates, d = {row['d']}, condition 100"
    with plot_style():
        Path(__file__).with_suffix(".svg").write_bytes(as_bytes(gap_plot(title, row)))
