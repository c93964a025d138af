"""Check the theory of Randomized Subspace Newton, a solver, a sketch, or a claim of your own."""

from typing import TYPE_CHECKING

from theory_checks._support.lazy_imports import on_first_use

if TYPE_CHECKING:
    from theory_checks.api import (
        CheckFailed,
        check_claims,
        check_data,
        check_run,
        check_sketch,
        check_step,
        parametrize_with_checks,
        race,
    )
    from theory_checks.engine.claim import claim, significance
    from theory_checks.engine.relations import at_most, equal, holds, nontrivial
    from theory_checks.engine.results import Report
    from theory_checks.engine.storage import load
    from theory_checks.forecasting.forecast import forecast
    from theory_checks.forecasting.rate import rate
    from theory_checks.measures.rho import rho
    from theory_checks.oracles.matrix_relations import close, loewner

__all__ = [
    "CheckFailed",
    "Report",
    "at_most",
    "check_claims",
    "check_data",
    "check_run",
    "check_sketch",
    "check_step",
    "claim",
    "close",
    "equal",
    "forecast",
    "holds",
    "load",
    "loewner",
    "nontrivial",
    "parametrize_with_checks",
    "race",
    "rate",
    "rho",
    "significance",
]

__getattr__, __dir__ = on_first_use(__all__)
