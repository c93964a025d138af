"""The trials that are always put, however few cases a profile has."""

import numpy as np

from theory_checks._support.rationals import floats
from theory_checks.gate.menu import Menu, Size
from theory_checks.gate.terms import Limits
from theory_checks.gate.trials import Trial, rescaled
from theory_checks.oracles.functions import GLM, Function, Quadratic


def fixed_function(family: str, d: int, ridge: float = 0.5, L_hat: float = 1) -> Function:
    """A well-conditioned problem with no symmetry to hide behind."""
    rng = np.random.default_rng(d)
    X = rng.integers(-2, 3, size=(2 * d, d)) + np.vstack([np.eye(d), np.eye(d)]) / 2
    if family == "quadratic":
        return Quadratic(X.T @ X + d * np.eye(d), np.zeros(d), L_hat)
    return GLM(X, rng.choice([-1, 1], size=2 * d), family, ridge)


def fixed_trial(menu: Menu, family: str, size: Size, L_hat: float = 1, ridge: float = 0.5) -> Trial:
    """At the menu's nearest size."""
    d, s = menu.nearest(size)
    rng = np.random.default_rng([d, s])
    S = rng.integers(-1, 2, size=(d, s)) + 4 * np.eye(d, s)
    f = fixed_function(family, d, ridge)
    if isinstance(f, Quadratic):
        f = Quadratic(f.H, f.minimizer, L_hat, "7/8")
    return menu.fitted(Trial(f, rng.choice([-2, -1, 1, 3], size=d) / 4, S))[0]


def simplest(family: str, ridge: int = 1) -> Function:
    if family == "quadratic":
        return Quadratic([[1, 0], [0, ridge]], [0, 0])
    return GLM([[1, 0]], [-1], family, ridge)


def extreme(family: str, sign: int, limits: Limits) -> Trial:
    """At the smallest scale and next to the optimum, or at the largest and far from it."""
    f = simplest(family)
    offsets = {
        -1: 2.0 ** -(limits.near_zero if family == "quadratic" else limits.near[1] + 2),
        1: limits.margin // 3 if family == "logistic" else 2 ** (limits.far[1] * 3 // 2),
    }
    f, x, _ = rescaled(f, floats(f.minimizer) + offsets[sign], sign * limits.scale)
    return Trial(f, x, np.eye(2))


def stiffest(menu: Menu) -> list[Trial]:
    """Near the limit of fairness, with much of the step along the weakest direction."""
    family, k = menu.families[0], menu.terms.limits.stiff[1]
    short_column = Trial(simplest(family), [1, 1], np.diag([1, 1.25 * 2 ** -(k + 1)]))
    if family != "quadratic":
        return menu.fitted(short_column)
    valley = Quadratic([[1, 1], [1, 1 + 4**-k]], [0, 0])
    return menu.fitted(short_column, Trial(valley, [2**k + 1, -(2**k)], np.eye(2)))


def zigzags(menu: Menu) -> list[Trial]:
    """Where a step along g gains the least: g is spread evenly over a wide spectrum.

    The first is oblique, against scaling by diag H. The second holds up a few steps of CG.
    """
    family, trials = menu.families[0], []
    for X in (np.array([[11, 11]]), np.diag([1, 2, 3, 4, 6, 8, 12, 16])[1:]):
        d = X.shape[1]
        f: Function = Quadratic(X.T @ X + np.eye(d), np.zeros(d))
        if family != "quadratic":
            f = GLM(X, np.resize([-1, 1], len(X)), family, f"1/{len(X)}")
        gradient = np.eye(d)[0] if d == 2 else np.ones(d)
        error = np.linalg.solve(floats(f.hessian(f.minimizer)), gradient / 8)
        trials.append(Trial(f, floats(f.minimizer) + error, np.eye(d)))
    return menu.fitted(*trials)


def smallest(menu: Menu) -> Trial:
    family = menu.families[0]
    tiny = menu.fitted(Trial(simplest(family), [1, 1], [[1], [0]]))
    return tiny[0] if tiny else fixed_trial(menu, family, (2, 1))


def hardest(menu: Menu) -> list[Trial]:
    families, limits = menu.families, menu.terms.limits
    extremes = [extreme(family, sign, limits) for family in families[:2] for sign in (-1, 1)]
    # An inner solver with a fixed number of iterations is exact on small systems.
    large = [fixed_trial(menu, family, (12, s)) for family in families for s in (1, 7, 12)]
    kept = menu.fitted(*extremes) if limits.scale else []
    return [*kept, *large, fixed_trial(menu, families[0], (24, 24))]


def overshot(menu: Menu) -> list[Trial]:
    """A whole Newton step raises f here, which few random cases show of a search that does none."""
    if not (menu.terms.line_search and "logistic" in menu.families):
        return []
    f = GLM([[1, 0], [1, 0]], [1, -1], "logistic", "1/256")
    return menu.fitted(Trial(f, [4, 0], [[1], [0]]))


def troughs(menu: Menu) -> list[Trial]:
    """Singular H, with all of the space and with only its null space."""
    f = simplest(menu.families[0], 0)
    return menu.fitted(Trial(f, [1, 0], np.eye(2)), Trial(f, [1, 0], [[0], [1]]))


def probes(menu: Menu, family: str) -> list[Trial]:
    """Trials that tell one wrong step from another. Three columns leave one equation over to test
    a shift, and L̂ and the ridge differ.
    """
    kinds = (((4, 3), 2.0, 0.5), ((5, 3), 3.0, 0.125), ((6, 4), 1.5, 2.0))
    return [fixed_trial(menu, family, *kind) for kind in kinds]
