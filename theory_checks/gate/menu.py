"""What the gate may pose to one solver."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks.gate.declared import DeclaredLaw, made_up_run
from theory_checks.gate.models import Direct, Model
from theory_checks.gate.terms import FAMILIES, Terms
from theory_checks.gate.trials import Trial
from theory_checks.oracles.functions import Function

Size: TypeAlias = tuple[int, int]  # d and s

SIZES = [(d, s) for d in range(1, 9) for s in range(1, d + 1)]
SIZES += [(d, s) for d in (12, 16) for s in range(1, d + 1) if s % 4 < 2]
FEW_SIZES = ((2, 1), (2, 2), (5, 1), (5, 3), (5, 5), (12, 7))


class Own(NamedTuple):
    """A user's own problem."""

    model: Model
    points: list[Array]  # x₀, and a few on the way down from it


@dataclass(frozen=True)
class Menu:
    families: tuple[str, ...] = FAMILIES
    terms: Terms = field(default_factory=Terms)
    law: DeclaredLaw | None = None  # where S may come from it alone
    sizes: tuple[Size, ...] = ()  # any, if there are none
    few_shapes: bool = False  # for a solver that compiles for each
    own: Own | None = None

    @property
    def singular_families(self) -> tuple[str, ...]:
        """Logistic regression needs a ridge for L̂ to be finite, and so is never singular."""
        return tuple(family for family in self.families if family != "logistic")

    def nearest(self, size: Size) -> Size:
        """With s < d, or s = d, as in the one given, if there is such a size."""

        def distance(other: Size) -> tuple[bool, float]:
            return (other[0] == other[1]) != (size[0] == size[1]), math.dist(size, other)

        return min(self.sizes, key=distance, default=size)

    def sketch(self, f: Function, x: Array, s: int, seed: int) -> Array:
        """A draw from the law, at a size of the menu."""
        assert self.law is not None
        return np.array(self.law.draw(Direct(f.core), made_up_run(x, s, seed), s, seed))

    def fitted(self, *trials: Trial) -> list[Trial]:
        """Those of a dimension on the menu, each with an S from the law if there is one."""
        if self.law is None:
            return list(trials)
        kept = []
        for seed, trial in enumerate(trials):
            d, s = trial.S.shape
            if widths := [other[1] for other in self.sizes if other[0] == d]:
                width = min(widths, key=lambda other: abs(other - s))
                S = self.sketch(trial.f, floats(trial.x), width, seed)
                kept.append(Trial(trial.f, trial.x, S))
        return kept
