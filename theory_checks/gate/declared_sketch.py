"""The law that a solver is said to draw from, and what it gives away about a step's S."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import SketchContext
from theory_checks._support.errors import Finding, InputError
from theory_checks.gate.problems.models import Model
from theory_checks.isolation.designs import Design, draw_each
from theory_checks.oracles.ranges import unit_columns

SURVEYED_DRAWS = 100  # in which a chance of LEAST_CHANCE shows about 15 times
SURVEYED_ENTRIES = 1_000_000  # of all those draws together: 8 MB
# The chance of full rank that a law needs at s = d, for the direction to be judged there. The
# reruns that confirm a fault grow as one over this chance.
LEAST_CHANCE = 0.15


class RangeKnowledge(NamedTuple):
    """How Range S of a run's step can be known, though the solver keeps S to itself.

    The law picks "coordinates", which the step shows; or its draws span the "whole" space; or they
    are "determined" by the run so far.
    """

    kind: Literal["coordinates", "whole", "determined"]
    chance: float = 1.0  # that a draw is of that kind


@dataclass(frozen=True)
class DeclaredLaw:
    """The law that `--sketch` names. A fault in it is bad input, and no fault of the solver's."""

    design: Design

    @property
    def keeps_state(self) -> bool:
        """Whether it asks for `state`, so that the gate cannot draw as it would within a run."""
        return "state" in self.design.requests

    def call(self, driver: Callable[..., Any], *arguments: Any) -> Any:
        """Return `driver(sketch, *arguments)`, or None if the law declines the size."""
        try:
            return self.design.call(driver, *arguments)
        except Finding as finding:
            raise InputError(f"the declared sketch {self.design.name} fails: {finding}") from None

    def draws(self, s: int, seed: int, contexts: Sequence[SketchContext]) -> Any:
        """Return a stack with one draw for each context, or None if the law declines the size."""
        return self.call(draw_each, s, seed, contexts)

    def draw(self, model: Model, visited: Sequence[Array], s: int, seed: int) -> Array:
        """Return a draw at the last of the visited iterates, for a size that the law accepts."""
        context = self._context(model, visited[-s - 1 :], iteration=len(visited) - 1)
        return np.array(self.draws(s, seed, [context])[0])

    def accepts(self, model: Model, x: Array, s: int) -> bool:
        """Return whether the law draws s columns on this problem."""
        return self.draws(s, 0, [self._context(model, [x])]) is not None

    def typical_condition(self, model: Model, x: Array, s: int) -> float:
        """Return the median over draws of cond S on its range, with columns of unit length."""
        values = np.linalg.svd(unit_columns(self._sample(model, [x], s)), compute_uv=False)
        least = np.where(values > 1e-12 * values[:, :1], values, np.inf).min(axis=1)
        return float(np.median(values[:, 0] / least))

    def range_knowledge(self, model: Model, x: Array, s: int) -> RangeKnowledge | None:
        """Return how Range S can be known at this size, or None if it cannot or need not be."""
        if s == 1:  # one column has no direction to miss
            return None
        pasts = [[x]]
        if self.design.follows_the_run:
            pasts.append(made_up_run(x, s, seed=0))
        samples = [self._sample(model, visited, s) for visited in pasts]
        full_rank = 0.0
        if s == len(x):
            full_rank = min(np.mean(np.linalg.matrix_rank(unit_columns(S)) == s) for S in samples)
        if full_rank < 1 and all((np.count_nonzero(S, axis=1) <= 1).all() for S in samples):
            return RangeKnowledge("coordinates")
        if full_rank >= LEAST_CHANCE:
            return RangeKnowledge("whole", float(full_rank))
        if all((S[0] == S).all() for S in samples):
            return RangeKnowledge("determined")
        return None

    def _sample(self, model: Model, visited: list[Array], s: int) -> Array:
        """Return a stack of draws at one point, each for another iteration."""
        count = min(SURVEYED_DRAWS, max(3, SURVEYED_ENTRIES // (model.dim * s)))
        context = self._context(model, visited)
        draws: Array = self.draws(s, 0, [replace(context, iteration=k) for k in range(count)])
        return draws

    def _context(self, model: Model, visited: Sequence[Array], iteration: int = 0) -> SketchContext:
        """Return what the law is shown. One that keeps state is always at the start of a run."""
        requests = self.design.requests
        iteration = 0 if self.keeps_state else iteration
        if "problem" in requests:
            return SketchContext(model.for_sketch, list(visited), None, iteration)
        parts = {"gradient": model.gradient, "hessian": model.hessian}
        shown = {name: parts[name](visited[-1]) for name in requests if name in parts}
        snapshot: Any = _Snapshot(model.dim, shown)
        return SketchContext(snapshot, list(visited), None, iteration)


class _Snapshot(NamedTuple):
    """What a sketch asks for at one point. It is light to send to the sketch's process."""

    dim: int
    shown: dict[str, Array]

    def gradient(self, x: Array) -> Array:
        return self.shown["gradient"].copy()

    def hessian(self, x: Array) -> Array:
        return self.shown["hessian"].copy()


def made_up_run(x: Array, s: int, seed: int) -> list[Array]:
    """Return s + 1 iterates that end at x, for a law that looks at the steps before."""
    moves = np.random.default_rng(seed).integers(-2, 3, size=(s, len(x))) * np.abs(x).max() / 4
    return [*(x + moves), x]
