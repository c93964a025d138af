"""A user's data with its optimum, and how the work on it is shared out.

Work is counted from sizes and not by the clock, so only the seconds differ between machines. The
runs that the forecast says will fit come first. Any other takes a few steps, to time one.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsn_core._support.arrays import Array
from rsn_core.solver.sketch_choice import HISTORY_SIZE, choose
from theory_checks.forecasting.forecast import Forecaster
from theory_checks.measures.near_optimum import (
    Solution,
    is_certain,
    regression_seconds,
    solved_regression,
)
from theory_checks.measures.runs import nominal_step_seconds
from theory_checks.oracles.logistic import Logistic
from theory_checks.readers.dataset import Dataset

SHOWN_POINTS = 25  # of a forecast's curve: enough for a smooth plot
MOST_HISTORY = 20_000  # steps; `history` has no forecast that could limit its run
NEWTON_SKETCHES = ("identity", "row-space")  # which `auto` may choose in place of `history`
MOST_NEWTON = 100  # steps: ten times what `auto` expects of those


class SketchChoice(NamedTuple):
    """A sketch with its size."""

    sketch: str
    s: int


@dataclass(frozen=True)
class Budget:
    """A user's problem with its optimum, and the budget for the runs on it.

    `seconds` is what the runs may cost, by `nominal_step_seconds`. All else is in proportion.
    """

    f: Logistic
    accuracy: float
    seconds: float
    history_steps: int

    @classmethod
    def of(cls, data: Dataset, l2: float, accuracy: float) -> "Budget":
        """Return the budget for logistic regression on this data, whose optimum is found here."""
        f, history_steps = solved_regression(data.X, data.y, l2, accuracy)
        return cls(f, accuracy, regression_seconds(f.core), history_steps)

    @cached_property
    def first_gap(self) -> float:
        return self.f.gap(np.zeros(self.f.dim))

    @cached_property
    def first_hessian(self) -> Array:
        return self.f.hessian(np.zeros(self.f.dim))

    @property
    def is_certain(self) -> bool:
        """Whether f* is known well enough to tell when a run has reached the accuracy."""
        return is_certain(self.f, self.accuracy)

    @property
    def accuracies(self) -> Array:
        """The accuracies at which a forecast is drawn. The last is the one asked for."""
        return np.geomspace(1, self.accuracy, SHOWN_POINTS)[1:]

    @cached_property
    def auto(self) -> SketchChoice:
        """What `sketch="auto"` chooses on this data."""
        _, name, s = choose(self.f.core, "auto", None)
        return SketchChoice(name, s)

    def step_seconds(self, choice: SketchChoice) -> float:
        """Return the nominal cost of one step with this sketch."""
        return nominal_step_seconds(self.f.core.X, *choice)

    def few_steps(self, choice: SketchChoice) -> int:
        """Return the steps to allow a run that has no hope of ending."""
        return int(self.seconds / 40 / self.step_seconds(choice))

    @cached_property
    def forecasts(self) -> dict[SketchChoice, Array]:
        """For each sketch and size that is tried, its steps to each of the `accuracies`."""
        d = self.f.dim
        sizes = sorted({min(s, d) for s in (1, 10, 100, 500 if d > 100 else (d + 1) // 2)})
        choices = [SketchChoice("coordinate", s) for s in sizes]
        choices += [SketchChoice("gaussian", s) for s in sizes if s < d]  # at d, it is Newton too
        each = self.seconds / len(choices)
        affordable = int(each / 4 / self.step_seconds(SketchChoice("history", 1)))
        found = Solution(self.f.minimizer, min(self.history_steps, max(affordable, 20)))
        forecaster = Forecaster(self.f.core, found, pilot_seconds=each / 2)
        return {c: forecaster.steps(*c, self.accuracies) for c in choices}

    def allowances(self, effort: float) -> dict[SketchChoice, int]:
        """Return the steps that each sketch may take. Those forecast to be quickest come first."""
        history = SketchChoice("history", min(self.f.dim, HISTORY_SIZE))
        left = self.seconds * max(effort, 1) ** 2
        allowed = {history: max(30, min(int(left / self.step_seconds(history)), MOST_HISTORY))}
        costs = {c: steps[-1] * self.step_seconds(c) for c, steps in self.forecasts.items()}
        for choice in sorted(costs, key=costs.__getitem__):
            step = self.step_seconds(choice)
            if costs[choice] <= left:  # a forecast is usually within a factor of 2
                allowed[choice] = math.ceil(2.5 * self.forecasts[choice][-1]) + 10
                left -= costs[choice]
            elif step <= self.seconds / 16:  # a few steps tell what a step costs
                allowed[choice] = max(2, self.few_steps(choice))
            else:  # a Gaussian S this large may not fit in memory
                allowed[choice] = 2 if choice.sketch == "coordinate" else 0
        newton = {self.auto: MOST_NEWTON} if self.auto.sketch in NEWTON_SKETCHES else {}
        return {choice: allowed[choice] for choice in (*self.forecasts, history)} | newton
