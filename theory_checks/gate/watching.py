"""Watch a solver's runs, and whether each step has the right length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from rsn_core._support.arrays import Array
from theory_checks.engine.relations import Relation, holds, show
from theory_checks.gate.declared import DeclaredLaw, RangeKnowledge
from theory_checks.gate.float_trials import FloatPoint, FloatTrial
from theory_checks.gate.judging import Answer, change, may_ask, promise
from theory_checks.gate.menu import Menu, Size
from theory_checks.gate.scenarios import AnyRuns, Runs
from theory_checks.gate.solver import Solver
from theory_checks.gate.terms import Terms
from theory_checks.isolation.solvers import Iterates
from theory_checks.oracles.rounding import slope_errors

# A random sketch is now and then too ill-conditioned, so a fault has to recur.
RERUNS, FULL_SIZE_RERUNS, RECURRENCES = 16, 8, 3


@dataclass(frozen=True)
class Observer:
    solver: Solver
    menu: Menu
    sights: dict[Size, RangeKnowledge]  # at the sizes of the menu

    @property
    def law(self) -> DeclaredLaw:
        assert self.menu.law is not None
        return self.menu.law

    @property
    def terms(self) -> Terms:
        return self.menu.terms

    def walks(self, case: AnyRuns, rng: Generator, runs: int) -> Iterates:
        model, x0 = case.stage(self.menu)
        seeds = rng.integers(2**63, size=runs).tolist()
        return self.solver.runs(model.handed, x0, case.s, case.steps, seeds)

    def reruns(self, case: AnyRuns, rng: Generator) -> Array:
        return self.walks(
            case, rng, RERUNS if isinstance(case, Runs) else FULL_SIZE_RERUNS
        ).iterates

    def recurs(self, reruns: Array, judge: Callable[[Array], Sequence[Any]]) -> bool:
        """Whether enough of the steps that `judge` finds in the reruns are wrong too."""
        verdicts = [[bool(verdict) for verdict in judge(rerun)] for rerun in reruns]
        wrong, steps = sum(run.count(False) for run in verdicts), sum(map(len, verdicts))
        is_common = wrong >= self.terms.precision.recurring * steps
        return is_common and sum(not all(run) for run in verdicts) >= RECURRENCES

    def sight(self, case: AnyRuns) -> RangeKnowledge | None:
        if (case.d, case.s) in self.menu.sizes:
            return self.sights.get((case.d, case.s))
        return self.law.sight(*case.stage(self.menu), case.s)

    def points(self, case: AnyRuns, iterates: Array) -> list[FloatPoint]:
        model, _ = case.stage(self.menu)
        return [FloatPoint(model, x, self.terms.precision) for x in iterates]

    def stand_in(self, case: AnyRuns, points: list[FloatPoint], k: int, S: Array) -> FloatTrial:
        """Step k with S for the solver's own sketch, which is as ill-conditioned as any draw."""
        drawn = self.law.draw(points[k].model, [at.x for at in points[: k + 1]], case.s, k)
        return FloatTrial(points[k], S, FloatTrial(points[k], np.array(drawn)).condition)

    def lengths(self, case: AnyRuns, iterates: Array) -> list[Relation]:
        """For each step that can be judged: whether its length is right for its direction."""
        iterates = iterates[: steps_taken(iterates) + 1]
        if isinstance(case, Runs):
            return list(_exact_lengths(case, iterates, self.terms))
        relations, points = [], self.points(case, iterates)
        for k, p in enumerate(np.diff(iterates, axis=0)):
            if p.any() and points[k].is_short_of_the_optimum(points[0], self.terms.precision.drift):
                answer = Answer(
                    self.stand_in(case, points, k, p[:, None]), iterates[k + 1], self.terms
                )
                if may_ask(answer.trial, self.terms):
                    relation = answer.lowers_f() if self.terms.line_search else answer.is_right()
                    if answer.is_sharp or not relation:
                        relations.append(
                            with_lines(relation, where=f"step {k + 1}, on its own line")
                        )
        return relations


def steps_taken(iterates: Array) -> Any:
    """Up to the last one that moves x: of a run, or of each in a stack."""
    moves = np.diff(iterates, axis=-2).any(axis=-1)
    return (moves * np.arange(1, moves.shape[-1] + 1)).max(axis=-1)


def with_lines(
    relation: Relation, cause: Callable[[], dict[str, str]] = dict, **lines: str
) -> Relation:
    return replace(relation, explain=lambda: relation.explain() | lines | cause())


def _exact_lengths(case: Runs, iterates: Array, terms: Terms) -> Iterator[Relation]:
    f = case.f.core
    for k, error in enumerate(slope_errors(case.f, iterates)):
        x, after, slack = iterates[k], iterates[k + 1], terms.precision.coarseness * error
        p = after - x
        slope, curvature = f.gradient(x) @ p, p @ f.hessian(x) @ p
        if not terms.line_search:
            yield from _meets_identity(k, slope, f.L_hat * curvature, slack, terms)
        elif curvature * terms.precision.tolerance > slack:
            # The decrement of the step's own line is that of Range S, if its direction is right.
            value, share = f.value(x), terms.share(f.L_hat)
            promised = share * slope**2 / curvature / (2 * f.L_hat)
            decrease, noise = value - f.value(after), terms.precision.visible * value + slack
            wanted = f"at step {k + 1}, {promise(promised, share)}"
            yield holds(decrease >= promised - noise, wanted, change(decrease))


def _meets_identity(
    k: int, slope: float, bend: float, slack: float, terms: Terms
) -> Iterator[Relation]:
    tolerance, error = terms.precision.tolerance, abs(slope + bend)
    if max(abs(slope), bend) * tolerance > slack or error > 1e3 * slack:
        got = f"gᵀp = {show(slope)}, L̂pᵀHp = {show(bend)}"
        yield holds(
            error <= tolerance * abs(slope) + slack, f"gᵀp + L̂pᵀHp = 0 at step {k + 1}", got
        )
