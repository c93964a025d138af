"""The oracles' own search for a minimiser. They certify what it finds."""

from collections.abc import Callable

import numpy as np

from rsn_core._support.arrays import EPSILON, Array, dense

MAX_STEPS, MAX_HALVINGS = 60, 60


def damped_newton(
    start: Array,
    gradient: Callable[[Array], Array],
    newton_direction: Callable[[Array, Array], Array],
    is_done: Callable[[Array, Array], bool],
) -> Array:
    """Until `is_done(x, g)` or rounding is the limit."""
    x = start
    g = gradient(x)
    for _ in range(MAX_STEPS):
        if is_done(x, g):
            break
        p = newton_direction(x, g)
        for _ in range(MAX_HALVINGS):
            # The slope grows along p, so these two bound f(x + p) − f(x) from above.
            ahead = gradient(x + p)
            if ahead @ p <= 0 or (ahead + gradient(x + p / 2)) @ p <= 0:
                break
            p = p / 2
        if np.abs(p).max() <= 4 * EPSILON * np.abs(x).max() and ahead @ ahead >= g @ g:
            break
        x, g = x + p, ahead
    return x


def solve_in_own_units(H: Array, g: Array) -> Array:
    """−H†g, where rank is judged at diag H = 1."""
    units = np.sqrt(np.where(H.diagonal() > 0, H.diagonal(), 1.0))
    curvatures, axes = np.linalg.eigh(H / units / units[:, None])
    curved = curvatures > 1e-14 * curvatures[-1]
    return dense(-axes[:, curved] @ (g / units @ axes[:, curved] / curvatures[curved]) / units)
