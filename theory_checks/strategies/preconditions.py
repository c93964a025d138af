"""Hypotheses that the strategies meet by construction, for a claim's `assumes`.

Each docstring finishes the note on a saved case that misses it.
"""

from dataclasses import fields
from functools import partial
from typing import Any

from theory_checks.engine.case import Case, Values
from theory_checks.engine.serialization import encode
from theory_checks.oracles.exact import is_psd, rank
from theory_checks.oracles.expectations import Law
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.strategies.cases import Point, RandomIterate
from theory_checks.strategies.matrices import coordinate_law


def standard(case: Any) -> bool:
    """Each function is a convex quadratic or GLM with (3) and (4), and probabilities sum to 1."""
    return _is_convex(case, needs_constants=True)


def convex(case: Any) -> bool:
    """Each function is a convex quadratic or GLM."""
    return _is_convex(case, needs_constants=False)


def _is_convex(case: Any, *, needs_constants: bool) -> bool:
    is_convex = partial(_is_convex, needs_constants=needs_constants)
    if isinstance(case, Quadratic):
        return is_psd(case.H) and case.H.any() and case.L_hat >= 1 >= case.mu_hat > 0
    if isinstance(case, GLM):
        labelled = not case.twin.binary or all(abs(case.y) == 1)
        is_bounded = case.has_constants or not needs_constants
        return labelled and case.X.any() and case.l2 >= 0 and is_bounded
    if isinstance(case, Function):
        return False
    if isinstance(case, Law):
        return bool(case.probabilities.min() > 0 and case.probabilities.sum() == 1)
    if isinstance(case, Values):
        return all(map(is_convex, vars(case).values()))
    if isinstance(case, Case):
        return all(is_convex(getattr(case, field.name)) for field in fields(case))
    return not isinstance(case, tuple) or all(map(is_convex, case))


def on_a_quadratic(case: Point) -> bool:
    """f is a convex quadratic, with L̂ ≥ 1 ≥ μ̂ > 0."""
    return standard(case) and isinstance(case.f, Quadratic)


def spanning(case: RandomIterate) -> bool:
    """E[SSᵀ] is invertible."""
    return rank(case.law.second_moment()) == case.f.dim


def draws_coordinates_uniformly(case: RandomIterate) -> bool:
    """The law draws s coordinates uniformly."""
    return bool(encode(case.law) == encode(coordinate_law(*case.law.matrices.shape[1:])))


def some_steps(case: RandomIterate) -> bool:
    """k ≥ 1."""
    return case.steps >= 1


def few_steps(case: RandomIterate) -> bool:
    """There are few enough sequences of sketches to list."""
    return bool(len(case.law.matrices) ** case.steps <= 1000)
