"""The source of generated problems: quadratics and GLMs, small in rationals or large in floats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.random import default_rng

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks._support.words import joined
from theory_checks.engine.results import LEFT_OUT
from theory_checks.gate.precision import Limits, Precision
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems.families import (
    QUADRATIC,
    chosen_families,
    fixed_function,
    needs_a_ridge,
)
from theory_checks.gate.problems.models import CoreModel, Model
from theory_checks.gate.problems.source import (
    DIAGNOSED_STEPS,
    Cases,
    CasesOf,
    ExactRuns,
    FloatCase,
    ProblemSource,
    RunCase,
    Size,
    StepCase,
)
from theory_checks.gate.problems.trials import MOST_HALVINGS, ExactTrial, Trial

# The sizes of the first calls. Several shapes show a solver that compiles, and some solvers take
# only s = 1 or s = d.
PROBED_SIZES = ((2, 1), (5, 3), (12, 7), (5, 1), (5, 5))
STEEPENING = 10  # an exponent of 4 for H, which lifts g above any tolerance
# For a solver that compiles for each shape: s = 1, s = d and sizes between.
FEW_SIZES = ((2, 1), (2, 2), (5, 1), (5, 3), (5, 5), (12, 7))


@dataclass(frozen=True, kw_only=True)
class GeneratedProblems(ProblemSource):
    """Quadratics and GLMs: small ones in rationals, and a few large ones in floats."""

    SCOPE = "ordinary problems"
    MOST_SHARE = 1.0
    MOST_HALVINGS = MOST_HALVINGS
    NO_RATE = "the rate, {reason}"

    def cases(self, generated: CasesOf, users: CasesOf) -> Cases | None:
        return generated(self)

    def poses(self, case: StepCase | RunCase) -> bool:
        has_constants = isinstance(case, FloatCase) or case.f.has_constants
        return super().poses(case) and (has_constants or self.without_ridge)

    def start_of(self, case: RunCase) -> tuple[Model, Array]:
        if isinstance(case, ExactRuns):
            return CoreModel(case.f.core), case.x0
        return pinned.large_problem(case.problem, case.samples, case.d)

    def singular(self) -> Self | None:
        """Return the source for the families in which H can be singular, if there are any."""
        families = tuple(
            family for family in self.families if self.without_ridge or not needs_a_ridge(family)
        )
        return replace(self, families=families) if families else None

    def easy_start(self, d: int) -> tuple[Model, Array]:
        return CoreModel(fixed_function(QUADRATIC, d).core), np.ones(d)

    def easy_step(self, family: str, size: Size) -> ExactTrial:
        return pinned.fixed_trial(self, family, size)

    def easy_run(self, family: str, size: Size, steps: int) -> ExactRuns:
        return pinned.fixed_runs(self, family, size, default_rng(0), steps=steps)

    def steep_runs(self, steps: int) -> list[ExactRuns]:
        run = partial(pinned.fixed_runs, self, rng=default_rng(0), steps=steps)
        return [
            run(family, size, exponent=exponent)
            for family in self.families
            for size, exponent in (((5, 3), 0), ((2, 1), 0), ((5, 3), STEEPENING))
        ]

    def run_without_ridge(self, steps: int) -> ExactRuns | None:
        flat_losses = list(filter(needs_a_ridge, self.families))
        if not (flat_losses and self.limits.for_searches):
            return None
        case = pinned.fixed_runs(self, flat_losses[0], (2, 2), default_rng(0), steps=steps, ridge=0)
        return replace(case, x0=case.x0 / 4)

    def probed_sizes(self) -> Sequence[Size]:
        return self._nearest_sizes(PROBED_SIZES)

    def runs_to_replay(self, steps: int) -> ExactRuns:
        return replace(self.easy_run(self.families[0], (12, 1), steps), runs=32)

    def for_runs(self) -> Self:
        if self.precision.sketch_condition is None:
            return self
        law = self.declared_law
        conditions = {(d, s): law.typical_condition(*self.easy_start(d), s) for d, s in self.sizes}
        most = max(self.precision.sketch_condition, min(conditions.values()))
        return replace(self, sizes=tuple(size for size in self.sizes if conditions[size] <= most))

    def with_few_shapes(self) -> Self:
        return replace(self, sizes=self._nearest_sizes(FEW_SIZES), few_shapes=True)

    def diagnostic_steps(self, wrong: Trial) -> list[ExactTrial]:
        if not isinstance(wrong, ExactTrial):  # a large case comes only once small ones are right
            return []
        # Three columns leave one equation over to test a shift, and L̂ and the ridge differ.
        return [
            pinned.fixed_trial(self, wrong.problem, (4, 3), L_hat=2.0, ridge=0.5),
            pinned.fixed_trial(self, wrong.problem, (5, 3), L_hat=3.0, ridge=0.125),
            pinned.fixed_trial(self, wrong.problem, (6, 4), L_hat=1.5, ridge=2.0),
        ]

    def diagnostic_runs(self, family: str) -> list[ExactRuns]:
        run = partial(
            pinned.fixed_runs, self, family, (7, 4), default_rng(0), steps=DIAGNOSED_STEPS
        )
        return [run(L_hat=2, ridge=0.5), run(L_hat=3, ridge=0.125), run(L_hat=1.5, ridge=2)]

    def with_less_to_gain(self, case: RunCase) -> ExactRuns:
        easy = self.easy_run(self.families[0], (5, 3), steps=2)
        optimum = floats(easy.f.minimizer)
        return replace(easy, x0=optimum + (easy.x0 - optimum) / 2**12)

    def long_run(self) -> ExactRuns:
        return pinned.longest_run(self, self.families[0])

    def left_out(self) -> list[str]:
        if self.limits.left_out:
            return [self.limits.left_out]
        if self.singular() is not None:
            return []
        losses = joined(self.families)
        return [f"singular Hessians, since {losses} regression has no finite L̂ without a ridge"]

    def _nearest_sizes(self, sizes: Sequence[Size]) -> tuple[Size, ...]:
        return tuple(dict.fromkeys(map(self.nearest, sizes)))


def generated_source(family: str, precision: Precision, limits: Limits) -> GeneratedProblems:
    """Return the generated problems of one family, or of "all"."""
    families, unposed = chosen_families(family)
    return GeneratedProblems(
        label=f"{family} problems",
        notes=[LEFT_OUT + what for what in unposed],
        families=families,
        precision=precision,
        limits=limits,
    )
