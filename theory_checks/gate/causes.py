"""Name the likely cause of a wrong step. A cause must explain what the solver is seen to do."""

import contextlib
import math
from collections.abc import Callable

from rsn_core._support.arrays import Array
from theory_checks._support.errors import Declined, Finding
from theory_checks._support.rationals import floats
from theory_checks.engine.relations import SUGGESTED_OPTION, Lines
from theory_checks.gate.float_trials import FloatPoint, FloatTrial
from theory_checks.gate.judging import AnyTrial
from theory_checks.gate.lookalikes import Cause
from theory_checks.gate.models import Direct
from theory_checks.gate.trials import Trial, rescaled
from theory_checks.oracles.functions import Function


def first_cause(*tests: Callable[[], Cause | str | None]) -> Lines:
    """Each test may call the solver. One that it fails or declines names nothing."""
    for test in tests:
        with contextlib.suppress(Finding, Declined):
            if cause := test():
                if isinstance(cause, str):
                    return {"cause": cause}
                return {"cause": cause.text, SUGGESTED_OPTION: cause.option}
    return {}


def in_floats(trial: AnyTrial) -> FloatTrial:
    if not isinstance(trial, Trial):
        return trial
    return FloatTrial(FloatPoint(Direct(trial.f.core), floats(trial.x)), floats(trial.S))


def absolute_constant(
    f: Function, x: Array, is_right: Callable[[Function, Array], bool], *, moves: bool = True
) -> str | None:
    """Scaling by a power of 2 changes no digit, unless a solver compares with or adds a constant.

    `is_right` puts the failing case to a fresh solver, on another problem and from another start.
    """
    if is_right(f, x):
        return None
    to_unit = -round(math.log(float(f.hessian_bounds()[1].trace()), 4))
    if not any(is_right(*rescaled(f, x, to_unit + more)[:2]) for more in (0, 12, 24)):
        return None
    if moves:
        return "right on this problem at another scale: an absolute constant, such as a tolerance"
    return "x does not move, but does once the problem is scaled up: an absolute tolerance"
