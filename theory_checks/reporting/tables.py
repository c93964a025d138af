"""The tables of measurements, as text."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from theory_checks.engine.results import Report

Row: TypeAlias = dict[str, Any]

# For each table: its title, a caption, and the headings of the columns that are shown. A column
# that no row has, as in the results of an earlier release, is left out.
TABLES: dict[str, tuple[str, str, dict[str, str]]] = {
    "forecast": (
        "Steps and seconds",
        "With a line search, to {accuracy:g} of the first gap. The forecast is an estimate, "
        "usually within a factor of 2. Observed is one run; where that was cut short, its seconds "
        "are estimated from the forecast. The profile deep allows longer runs.",
        {
            "sketch": "sketch",
            "s": "s",
            "rough": "forecast",
            "observed": "observed",
            "time": "seconds",
        },
    ),
    "problem": (
        "What Theorem 2 guarantees",
        "For coordinate sketches. It needs (L̂/ρμ̂) log(1/accuracy) steps, with a ρ that holds at "
        "every point. A sampled ρ(x₀) has a 95% interval.",
        {
            "s": "s",
            "rho_everywhere": "ρ is at least",
            "rho": "ρ(x₀)",
            "guaranteed": "guaranteed steps",
            "observed": "observed",
            "caution": "times too cautious",
            "coarse": "steps to 0.001: guaranteed, Algorithm 1, Algorithm 2",
        },
    ),
    "race": (
        "The race",
        "The median run with a line search, to {accuracy:g} of the first gap, with 95% intervals. "
        "Seconds cover the draw and the whole step.",
        {
            "problem": "problem",
            "d": "d",
            "s": "s",
            "sketch": "sketch",
            "runs": "runs",
            "median_steps": "steps",
            "median_seconds": "seconds",
        },
    ),
    "rho": (
        "ρ, beside the known sketches",
        "Share is of the ceiling s/rank H. A value with no interval is exact; each interval "
        "holds with probability 1 − 10⁻⁶.",
        {
            "hessian": "Hessian",
            "s": "s",
            "sketch": "this sketch",
            "share": "share",
            "coordinate": "coordinate",
            "gaussian": "Gaussian",
        },
    ),
    "progress": (
        "Progress along runs",
        "The mean share of the gap that a step removes, over the first 20 steps from random "
        "starts, with 95% intervals. Higher is better.",
        {
            "hessian": "Hessian",
            "s": "s",
            "sketch_progress": "this sketch",
            "coordinate_progress": "coordinate",
            "gaussian_progress": "Gaussian",
        },
    ),
    "worst": (
        "The worst case",
        "The least ρ at a condition number of {condition:g}, each on its own worst Hessian.",
        {
            "d": "d",
            "s": "s",
            "sketch": "this sketch",
            "coordinate": "coordinate",
            "gaussian": "Gaussian",
        },
    ),
    "cost": (
        "Cost of a draw",
        "Microseconds, on this machine.",
        {
            "d": "d",
            "s": "s",
            "sketch": "this sketch",
            "coordinate": "coordinate",
            "gaussian": "Gaussian",
        },
    ),
    "rates": (
        "Rates",
        "Each rate is the share of the gap that a step removes. Theorem 2 promises the first, and "
        "progress is the mean over all steps; their intervals are all but certain. The mean gap "
        "was seen to fall at the observed rate (95% interval), which tends to the exact one, if "
        "that is known. A typical run falls faster, and 1 means that it ends on the optimum.",
        {
            "problem": "problem",
            "sketch": "sketch",
            "algorithm": "alg.",
            "d": "d",
            "s": "s",
            "fall": "decades",
            "promise": "promised",
            "progress": "progress",
            "exact_share": "mean: exact",
            "observed_share": "mean: observed",
            "typical_share": "typical",
        },
    ),
    "gains": (
        "What the steps gain",
        "The fall of f, as a share of the gᵀS(SᵀHS)†Sᵀg/2L̂ that RSN is sure of. If the least is "
        "positive, set --inexact somewhat below it.",
        {"claim": "claim", "samples": "steps", "least": "least share", "median": "median share"},
    ),
    "sublinear": (
        "Theorem 3 on an ill-conditioned problem",
        "Over the stretch of steps, the mean gap falls like k to the power of the slope. The last "
        "column is for the step at which the bound is nearest.",
        {
            "problem": "problem",
            "d": "d",
            "s": "s",
            "rho": "ρ",
            "stretch": "stretch",
            "slope": "slope",
            "caution": "times too cautious",
        },
    ),
}


def _share(factor: Any) -> Any:
    """What a step removes, from what it leaves."""
    if isinstance(factor, list):
        return [1 - limit for limit in reversed(factor)]
    return None if factor is None else 1 - factor


def rough(value: float) -> str:
    """To two digits, as befits an estimate."""
    value = float(f"{value:.2g}")
    return f"{value:,.0f}" if 10 <= value < 1e6 else f"{value:g}"


def _time(row: Row) -> str | None:
    if row["expected_seconds"] is None:
        return None
    return ("about " if row["seconds"] is None else "") + rough(row["expected_seconds"])


def _coarse(row: Row) -> str | None:
    steps = (cell(row[key]) for key in ("predicted", "algorithm_1", "algorithm_2"))
    return None if "guaranteed" in row else ", ".join(steps)


def _median(interval: list[Any], text: Callable[[float], str]) -> str:
    lower, estimate, upper = (None if value is None else text(value) for value in interval)
    if estimate is None:
        return f"over {lower}"
    return f"{estimate}, in one run" if lower is None else f"{estimate} [{lower}, {upper or '∞'}]"


def _progress(name: str, row: Row) -> Any:
    return row.get(f"{name}_interval", row[name])


DERIVED: dict[str, Callable[[Row], Any]] = {
    "rough": lambda row: row["forecast"] and rough(round(row["forecast"])),
    "median_steps": lambda row: _median(row["steps"], lambda steps: f"{steps:,.0f}"),
    "median_seconds": lambda row: _median(row["seconds"], cell),
    **{f"{n}_progress": partial(_progress, n) for n in ("sketch", "coordinate", "gaussian")},
    "time": _time,
    "coarse": _coarse,
    "fall": lambda row: round(row["decades"]) if "decades" in row else None,
    "promise": lambda row: row.get("promised_interval", _share(row["theorem"])),
    "exact_share": lambda row: _share(row["exact"]),
    "observed_share": lambda row: _share(row["observed"]),
    "typical_share": lambda row: _share(row.get("typical")),
}


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    headings: list[str]
    rows: list[list[str]]


def tables(report: Report) -> list[Table]:
    measured = report.tables()
    return [_table(measured[name], *layout) for name, layout in TABLES.items() if name in measured]


def _table(rows: list[Row], title: str, caption: str, headings: dict[str, str]) -> Table:
    columns = {
        heading: [DERIVED[key](row) if key in DERIVED else row.get(key) for row in rows]
        for key, heading in headings.items()
    }
    shown = {name: values for name, values in columns.items() if values != [None] * len(rows)}
    cells = [list(map(cell, values)) for values in zip(*shown.values(), strict=True)]
    return Table(title, caption.format_map(rows[0]), list(shown), cells)


def cell(value: Any) -> str:
    """A number, an interval [lower, estimate, upper], or text."""
    if isinstance(value, list):
        lower, estimate, upper = map(cell, value)
        if value[1] is None:
            return f"in [{lower}, {upper}]"
        return estimate if lower == upper else f"{estimate} [{lower}, {upper}]"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= value < 1e6 else f"{value:.3g}"
    if isinstance(value, int) and value >= 1000:
        return f"{value:,}"
    return "–" if value is None else str(value)
