"""Check the theory of Randomized Subspace Newton, a solver, a sketch, or a claim of your own."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from theory_checks.api import (
        CheckFailed,
        check_claims,
        check_run,
        check_sketch,
        check_step,
        parametrize_with_checks,
    )
    from theory_checks.engine.claim import claim, significance
    from theory_checks.engine.relations import at_most, equal, holds, nontrivial
    from theory_checks.engine.results import Report
    from theory_checks.engine.storage import load
    from theory_checks.oracles.spectra import rho

__all__ = [
    "CheckFailed",
    "Report",
    "at_most",
    "check_claims",
    "check_run",
    "check_sketch",
    "check_step",
    "claim",
    "equal",
    "holds",
    "load",
    "nontrivial",
    "parametrize_with_checks",
    "rho",
    "significance",
]

_HOMES = ("oracles.spectra", "engine.relations", "engine.claim", "engine.storage", "api")


def __getattr__(name: str) -> Any:
    """Import on first use, so that `rsn-check --help` need not load numpy."""
    for home in _HOMES if name in __all__ else ():
        module = import_module(f"{__name__}.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
