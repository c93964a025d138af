"""Hold one answer to another: a float step of `rsn_core` to the exact step, or two brackets."""

import math

import numpy as np

from rsn_core import reference
from rsn_core._support.arrays import Array
from theory_checks._support.rationals import Vector, exact, floats
from theory_checks.engine.relations import Relation, about_code, holds, show, within
from theory_checks.oracles.exact import Bracket
from theory_checks.oracles.rounding import careful_step_error, seminorm
from theory_checks.strategies.cases import RandomIterate, SketchedIterate


def lands_on(case: SketchedIterate, got: Array, target: Vector, *, gram: bool = False) -> Relation:
    """Check that `got` is `target`, up to Null H and rounding. A failure is blamed on the code."""
    error = seminorm(exact(got) - target, case.H) if np.isfinite(got).all() else math.nan
    relation = within(
        error,
        careful_step_error(case, gram=gram).at(),
        lambda: {"expected": f"x₊ = {show(target)}, up to Null H", "got": show(got)},
        " in the norm of H",
    )
    return about_code(relation)


def core_steps_to(case: SketchedIterate, target: Vector) -> Relation:
    """Check that a step of the reference Algorithm 1 lands on `target`."""
    return lands_on(case, reference.step(case.f.core, floats(case.x), floats(case.S)), target)


def core_follows(case: RandomIterate) -> Relation:
    """Check that the reference takes the step that the mean assumes, for the law's last outcome."""
    return core_steps_to(case.outcomes[-1], case.outcomes[-1].next)


def same_number(a: Bracket, b: Bracket, statement: str) -> Relation:
    """Check that two brackets overlap, as they must if they enclose the same number."""
    overlap = a.lower <= b.upper and b.lower <= a.upper
    return holds(overlap, statement, f"{show(a.lower)} ≠ {show(b.lower)}")
