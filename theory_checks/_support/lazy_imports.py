"""Import the public names on first use, so that `rsn-check --help` need not load numpy."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

HOMES = {
    "engine.relations": ("at_most", "equal", "holds", "nontrivial"),
    "oracles.matrix_relations": ("close", "loewner"),
    "engine.claim": ("claim", "significance"),
    "engine.results": ("Report",),
    "engine.storage": ("load",),
    "measures.rho": ("rho",),
    "forecasting.rate": ("rate",),
    "forecasting.forecast": ("forecast",),
}


def on_first_use(names: list[str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the package's `__getattr__` and `__dir__`."""

    def find(name: str) -> Any:
        if name in names:
            home = next((home for home, held in HOMES.items() if name in held), "api")
            return getattr(import_module(f"theory_checks.{home}"), name)
        raise AttributeError(f"module 'theory_checks' has no attribute {name!r}")

    return find, names.copy
