"""Import the public names on first use, so that `rsn-check --help` need not load numpy."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

HOMES = ("engine.relations", "engine.claim", "engine.storage", "measures.rho", "api")


def on_first_use(names: list[str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`."""

    def find(name: str) -> Any:
        if name in names:
            for home in HOMES:
                module = import_module(f"{__package__}.{home}")
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {__package__!r} has no attribute {name!r}")

    return find, names.copy
