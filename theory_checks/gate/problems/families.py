"""The families of generated problems: quadratics, and a GLM for each loss.

The gate reads what it needs of a loss from the oracles, so a new loss is posed with no edit here.
"""

import math
from typing import Any

import numpy as np

from rsn_core._support.arrays import Array
from rsn_core.losses import LOSSES
from theory_checks._support.errors import InputError, require_among
from theory_checks._support.rationals import floats, rational
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.oracles.losses import ORACLE_LOSSES

QUADRATIC = "quadratic"
# The first two families get most of the pinned cases, so the paper's own example comes second.
FIRST_LOSS = "logistic"


def known_families() -> tuple[str, ...]:
    """Return "quadratic", and each loss that both `rsn_core` and the oracles have."""
    losses = [name for name in LOSSES if name in ORACLE_LOSSES]
    return (QUADRATIC, *sorted(losses, key=lambda name: name != FIRST_LOSS))


def chosen_families(choice: str) -> tuple[tuple[str, ...], list[str]]:
    """Return the families that `--family` chooses, and what the verdict must list as left out.

    Raises InputError if the choice names nothing that can be posed.
    """
    without_twin = [name for name in LOSSES if name not in ORACLE_LOSSES]
    reason = "since that loss has no twin in theory_checks/oracles/losses.py"
    if choice == "all":
        return known_families(), [f"{name} problems, {reason}" for name in without_twin]
    if choice in without_twin:
        raise InputError(f"the gate cannot pose {choice} problems, {reason}")
    require_among("family", choice, ("all", *known_families()))
    return (choice,), []


def family_of(f: Function) -> str:
    return f.loss if isinstance(f, GLM) else f.tag


def needs_a_ridge(family: str) -> bool:
    """Return whether φ″ comes near 0, so that L̂ is infinite without a ridge."""
    return family != QUADRATIC and ORACLE_LOSSES[family].u == 0


def may_overflow(family: str) -> bool:
    """Return whether a plain solver may take exp of a margin, so that margins must be limited.

    Losses of classification are written so, as are those that flatten out, such as log cosh.
    """
    return family != QUADRATIC and (ORACLE_LOSSES[family].binary or needs_a_ridge(family))


def mild_ridge_factor(family: str) -> float:
    """Return a k ≥ 1 such that a ridge of k‖X‖²/n gives L̂ ≤ 3/2. By (27), 2ℓ − 3u is one."""
    if family == QUADRATIC:
        return 1.0
    loss = ORACLE_LOSSES[family]
    return max(1.0, float(2 * loss.ell - 3 * loss.u))


def largest_margin(f: Function, x: Array) -> float:
    """Return the largest |Xx| of a loss that may overflow, and 0 for any other problem."""
    if isinstance(f, GLM) and may_overflow(f.loss):
        return float(np.abs(floats(f.X) @ x).max())
    return 0.0


def bounded_glm(X: Any, y: Any, family: str, ridge: Any) -> GLM:
    """Return the GLM. If it might have no minimum, each sample is there with both labels."""
    if ridge == 0 and needs_a_ridge(family):
        X, y = np.vstack([X, X]), np.concatenate([y, np.negative(y)])
    return GLM(X, y, family, ridge)


def simplest_function(family: str, ridge: int = 1) -> Function:
    """Return the family's simplest problem with d = 2. With no ridge, it ignores x[1]."""
    if family == QUADRATIC:
        return Quadratic([[1, 0], [0, ridge]], [0, 0])
    return bounded_glm([[1, 0]], [-1], family, ridge)


def fixed_function(family: str, d: int, ridge: float = 0.5, L_hat: float = 1) -> Function:
    """Return a well-conditioned problem with no symmetry for a fault to hide behind.

    `ridge` is for a GLM, and `L_hat` for a quadratic.
    """
    rng = np.random.default_rng(d)
    X = rng.integers(-2, 3, size=(2 * d, d)) + np.vstack([np.eye(d), np.eye(d)]) / 2
    if family == QUADRATIC:
        return Quadratic(X.T @ X + d * np.eye(d), np.zeros(d), L_hat)
    return bounded_glm(X, rng.choice([-1, 1], size=2 * d), family, ridge)


def rescaled(f: Function, x: Array, exponent: int) -> tuple[Function, Array, float]:
    """Return the same problem with H 4^exponent times as large, x in it, and the factor on x."""
    c = rational(2) ** exponent
    if isinstance(f, Quadratic):
        return Quadratic(f.H * c**2, f.minimizer, f.L_hat, f.mu_hat), x, 1.0
    assert isinstance(f, GLM)
    if f.loss == "squared":  # which is homogeneous in the margin and the label together
        return GLM(f.X * c, f.y * c, f.loss, f.l2 * c**2), x, 1.0
    # Any other loss may have a scale of its own, so the unit of x changes instead of that of f.
    return GLM(f.X * c, f.y, f.loss, f.l2 * c**2), x / float(c), 1 / float(c)


def at_larger_scales(f: Function, x: Array) -> list[tuple[Function, Array]]:
    """Return the problem and x, scaled so that tr H is at most about 1, 4¹² and 4²⁴."""
    to_unit = -round(math.log(float(f.greatest_trace()), 4))
    return [rescaled(f, x, to_unit + more)[:2] for more in (0, 12, 24)]
