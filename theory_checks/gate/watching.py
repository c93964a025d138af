"""Watch a solver's runs: judge each step's length, and bet on its direction."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

import rsn_core
from rsn_core.arrays import Array
from rsn_core.views import View
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.relations import Relation, holds, show
from theory_checks.errors import Finding, InputError
from theory_checks.gate import features
from theory_checks.gate.judging import TOLERANCE, VISIBLE_DECREASE, change, promise, required_share
from theory_checks.gate.scenarios import Runs
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.solvers import make_runs
from theory_checks.oracles.rounding import slope_errors
from theory_checks.oracles.scaling import unit_columns
from theory_checks.oracles.statistics import Bets

SIZES = [(d, s) for d in range(1, 9) for s in range(1, d + 1)]
SIZES += [(d, s) for d in (12, 16) for s in range(1, d + 1) if s % 4 < 2]
STEPS_TO_A_BATCH = 1000
ABOVE_NOISE = 1e-4  # of the first Newton step's length; nearer the optimum, steps are not bet on


@dataclass(frozen=True)
class Observer:
    solver: UserFunction
    design: Design
    line_search: bool
    sizes: list[tuple[int, int]]  # those that the declared law accepts

    def iterates(self, case: Runs, rng: Generator, runs: int) -> Array:
        seeds = rng.integers(2**63, size=runs).tolist()
        return self.solver.call(make_runs, case.f.core, case.x0, case.s, case.steps, seeds)

    def declared(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except Finding as finding:
            raise InputError(f"the declared sketch {self.design.name} fails: {finding}") from None

    @classmethod
    def of(cls, solver: UserFunction, design: Design, line_search: bool) -> "Observer":
        observer = cls(solver, design, line_search, SIZES)
        accepted = [size for size in SIZES if observer.accepts(*size)]
        if not accepted:
            most = SIZES[-1][0]
            raise InputError(
                f"the declared sketch {design.name} declines every size up to d = {most}"
            )
        return replace(observer, sizes=accepted)

    def accepts(self, d: int, s: int) -> bool:
        start = View(rsn_core.Quadratic(np.eye(d)), [np.ones(d)])
        return self.declared(self.design.draws, s, 0, [start]) is not None

    def faults(self, case: Runs, iterates: Array) -> Iterator[Relation]:
        """For each step that can be judged: whether its length is right for its direction."""
        f = case.f.core
        for k, slack in enumerate(slope_errors(case.f, iterates)):
            x, after = iterates[k], iterates[k + 1]
            p = after - x
            slope, curvature = f.gradient(x) @ p, p @ f.hessian(x) @ p
            if self.line_search:
                yield from _lowers_f(f, k, x, after, slope, curvature, slack)
            else:
                yield from _meets_identity(k, slope, f.L_hat * curvature, slack)

    def reference_steps(self, case: Runs, iterates: Array, g: Array, H: Array, seed: int) -> Array:
        """At each iterate, the step for a fresh draw from the declared law."""
        f, s = case.f.core, case.s
        if self.design.requests:
            moments = np.ndindex(g.shape[:2])
            views = [View(f, list(iterates[r, max(0, k - s) : k + 1])) for r, k in moments]
        else:
            views = [View(f, [case.x0])] * math.prod(g.shape[:2])
        S = unit_columns(self.declared(self.design.draws, s, seed, views).reshape(*g.shape, s))
        root = np.linalg.cholesky(H)
        target = -np.linalg.solve(root, g[..., None])
        return np.asarray((S @ (np.linalg.pinv(root.mT @ S, rtol=1e-10) @ target))[..., 0])

    def bet(self, case: Runs, describe: Callable[..., dict[str, Array]]) -> Statements:
        """Given the past, the solver's step and the reference's have one law if all is well."""
        f, rng = case.f.core, np.random.default_rng(case.seed)
        bets, sums, count = None, np.zeros((2, 1)), 0
        batch = max(2, STEPS_TO_A_BATCH // case.steps)
        for _ in range(math.ceil(case.runs / batch)):
            iterates = self.iterates(case, rng, min(batch, case.runs))
            g = np.array([[f.gradient(x) for x in run[:-1]] for run in iterates])
            H = np.array([[f.hessian(x) for x in run[:-1]] for run in iterates])
            newton = (g * np.linalg.solve(H, g[..., None])[..., 0]).sum(axis=-1)
            # A run that blows up is for the other claims to report.
            usable = (newton > ABOVE_NOISE**2 * newton[:, :1]) & (newton < 1e12 * newton[:, :1])
            reference = self.reference_steps(case, iterates, g, H, int(rng.integers(2**63)))
            taken = features.Steps(np.diff(iterates, axis=1), g, H, newton)
            ours = describe(features.Steps(reference, g, H, newton), taken)
            both = np.array([list(describe(taken, taken).values()), list(ours.values())])
            both = np.clip(both[:, :, usable], 0, 1)
            bets = bets or Bets(len(ours))
            bets.observe((both[0] - both[1]).T)
            sums, count = sums + both.sum(axis=2), count + int(usable.sum())
            if bets.log_wealth >= -math.log(significance()):
                got, expected = sums[:, bets.richest] / count
                feature = list(ours)[bets.richest]
                wanted = f"for a step, {feature}: {expected:.3f} under the declared law"
                yield holds(False, wanted, f"{got:.3f}, over {count:,} steps")
        yield holds(count > 0, "some steps above the noise", "every step is lost in rounding")


def _meets_identity(k: int, slope: float, bend: float, slack: float) -> Iterator[Relation]:
    if max(abs(slope), bend) * TOLERANCE > slack or abs(slope + bend) > 1e3 * slack:
        lines = {
            "expected": f"gᵀp + L̂pᵀHp = 0 at step {k + 1}",
            "got": f"gᵀp = {show(slope)}, L̂pᵀHp = {show(bend)}",
        }
        if slope:
            lines["cause"] = (
                f"the step is {-bend / slope:.7g} times the right one for its direction"
            )
        yield Relation(abs(slope + bend) <= TOLERANCE * abs(slope) + slack, lambda: lines)


def _lowers_f(
    f: Any, k: int, x: Array, after: Array, slope: float, curvature: float, slack: float
) -> Iterator[Relation]:
    """The decrement of the step's own line is that of Range S, if its direction is right."""
    value, share = f.value(x), required_share(f.L_hat)
    if curvature * TOLERANCE > slack:
        promised = slope**2 / curvature / (2 * f.L_hat)
        decrease, noise = value - f.value(after), VISIBLE_DECREASE * value + slack
        wanted = f"at step {k + 1}, {promise(share * promised, share)}"
        yield holds(decrease >= share * promised - noise, wanted, change(decrease))
