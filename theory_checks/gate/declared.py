"""The law that a solver is said to draw from, and what it gives away about a step's S."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import SketchContext
from theory_checks._support.errors import Finding, InputError
from theory_checks.gate.models import Model, view_of
from theory_checks.isolation.designs import Design
from theory_checks.oracles.ranges import unit_columns

SURVEYED_DRAWS, SURVEYED_ENTRIES = 100, 1_000_000
LEAST_CHANCE = 0.15  # of full rank at s = d, for the direction to be judged there


class RangeKnowledge(NamedTuple):
    """How Range S can be known."""

    kind: str  # the draws pick "coordinates", span the "whole" space, or are "determined"
    chance: float = 1.0  # that a draw is of that kind


@dataclass(frozen=True)
class DeclaredLaw:
    design: Design

    @property
    def keeps_state(self) -> bool:
        """Then the gate cannot draw what it would after the solver's own past."""
        return "state" in self.design.requests

    def call(self, driver: Callable[..., Any], *arguments: Any) -> Any:
        return self._asked(self.design.call, driver, *arguments)

    def draws(self, s: int, seed: int, views: Sequence[SketchContext]) -> Any:
        """One for each view, or None if the law declines the size."""
        return self._asked(self.design.draws, s, seed, views)

    def draw(self, model: Model, visited: Sequence[Array], s: int, seed: int) -> Array | None:
        """At the last of the iterates."""
        view = view_of(model, visited[-s - 1 :], self.design.requests, len(visited) - 1)
        found = self.draws(s, seed, [view])
        return None if found is None else np.array(found[0])

    def accepts(self, model: Model, x: Array, s: int) -> bool:
        return self.draw(model, [x], s, 0) is not None

    def typical_condition(self, model: Model, x: Array, s: int) -> float:
        """The median of cond S, on its range."""
        values = np.linalg.svd(unit_columns(self._sample(model, [x], s)), compute_uv=False)
        least = np.where(values > 1e-12 * values[:, :1], values, np.inf).min(axis=1)
        return float(np.median(values[:, 0] / least))

    def sight(self, model: Model, x: Array, s: int) -> RangeKnowledge | None:
        if s == 1:  # one column has no direction to miss
            return None
        moments = [[x]]
        if self.design.follows_the_run:
            moments.append(made_up_run(x, s, seed=0))
        samples = [self._sample(model, visited, s) for visited in moments]
        full = 0.0
        if s == len(x):
            full = min(np.mean(np.linalg.matrix_rank(unit_columns(S)) == s) for S in samples)
        if full < 1 and all((np.count_nonzero(S, axis=1) <= 1).all() for S in samples):
            return RangeKnowledge("coordinates")
        if full >= LEAST_CHANCE:
            return RangeKnowledge("whole", float(full))
        return RangeKnowledge("determined") if all((S[0] == S).all() for S in samples) else None

    def _sample(self, model: Model, visited: list[Array], s: int) -> Array:
        count = min(SURVEYED_DRAWS, max(3, SURVEYED_ENTRIES // (model.dim * s)))
        view = view_of(model, visited, self.design.requests)
        draws: Array = self.draws(s, 0, [replace(view, iteration=k) for k in range(count)])
        return draws

    def _asked(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except Finding as finding:
            raise InputError(f"the declared sketch {self.design.name} fails: {finding}") from None


def made_up_run(x: Array, s: int, seed: int) -> list[Array]:
    """Iterates that end at x, for a law that looks at the steps before."""
    moves = np.random.default_rng(seed).integers(-2, 3, size=(s, len(x))) * np.abs(x).max() / 4
    return [*(x + moves), x]
