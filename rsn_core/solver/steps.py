"""The one loop: draw S, restrict f to x + Range S, take the method's step."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from numpy.random import Generator

from rsn_core._support.arrays import Array
from rsn_core._support.subspaces import Subspace
from rsn_core.glm import GLM
from rsn_core.problems import Problem, Quadratic
from rsn_core.sketches import Sketch, history, row_space
from rsn_core.solver.iterates import Iterate, QuadraticIterate, Restriction
from rsn_core.solver.margins import MarginIterate
from rsn_core.solver.methods import Method
from rsn_core.solver.sketch_draws import source

REFRESH_SWEEPS = 100  # between refreshes against drift, which then take a hundredth of the work
# The steps at which H is checked. At x₀ alone it is often diagonal, and each check may form it.
SYMMETRY_STEPS = frozenset(8**power for power in range(16))


class Step(NamedTuple):
    """The move by S·(length·direction)."""

    subspace: Subspace
    restriction: Restriction
    direction: Array
    length: float


class Watch:
    """What decides, at each stage of a step, whether a run stops. This one never stops it."""

    def stops_at_point(self) -> bool:
        """Return whether to stop at this x, before any work is spent on its Hessian."""
        return False

    def stops_at(self, restriction: Restriction) -> bool:
        """Return whether to stop at this x, given Sᵀg and SᵀHS."""
        return False

    def rejects_move(self) -> bool:
        """Return whether the new x is unusable, so that the run ends without showing it."""
        return False

    def stops_after(self, step: Step) -> bool:
        """Return whether this step was the last."""
        return False


ENDLESS = Watch()


def steps(
    iterate: Iterate,
    sketch: Sketch,
    s: int,
    rng: Generator,
    method: Method,
    watch: Watch = ENDLESS,
) -> Iterator[Iterate]:
    """Move `iterate` in place, and yield it after each step, until the `watch` stops the run."""
    next_subspace = source(sketch, s, iterate, rng)
    refresh_steps = REFRESH_SWEEPS * sweep_of(sketch, len(iterate.x), s)
    for k in count():
        if k % refresh_steps == 0:
            iterate.refresh()
        subspace = next_subspace()
        if watch.stops_at_point():
            return
        if k + 1 in SYMMETRY_STEPS:
            iterate.check_symmetry()
        restriction = iterate.restrict(subspace)
        if watch.stops_at(restriction):
            return
        direction = method.direction(restriction)
        length = method.length(iterate.problem, restriction, direction)
        restriction.move(length * direction)
        if watch.rejects_move():
            return
        yield iterate
        if watch.stops_after(Step(subspace, restriction, direction, length)):
            return


def iterate_at(problem: Problem, x: Array) -> Iterate:
    """Return the kind of iterate that makes a step cheapest on this problem. It takes over x."""
    if isinstance(problem, GLM):
        return MarginIterate(problem, x)
    # A subclass may have formulas of its own, unless it says itself that it has not.
    if isinstance(problem, Quadratic) and vars(type(problem)).get("_is_plain"):
        return QuadraticIterate(problem, x)
    return Iterate(problem, x)


def sweep_of(sketch: Sketch, d: int, s: int) -> int:
    """Return how many steps it takes to see each direction about once."""
    return 1 if sketch is history or sketch is row_space else math.ceil(d / s)
