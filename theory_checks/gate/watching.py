"""Watch a solver's runs: judge each step's length, and bet on its direction."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from rsn_core.arrays import EPSILON, Array
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.designs import Design, context
from theory_checks.engine.drivers import make_runs
from theory_checks.engine.relations import Finding, Relation, holds, show
from theory_checks.engine.sandbox import UserFunction
from theory_checks.errors import InputError
from theory_checks.gate import features
from theory_checks.gate.judging import ROUNDINGS, TOLERANCE, VISIBLE_DECREASE, required_share
from theory_checks.oracles.exact import exact, floats
from theory_checks.oracles.functions import Function, Quadratic
from theory_checks.oracles.plain import Case, Floats
from theory_checks.oracles.statistics import Bets

STEPS_TO_A_BATCH = 1000
ABOVE_NOISE = 1e-4  # of the first Newton step's length; nearer the optimum, steps are not bet on


@dataclass(frozen=True, eq=False)
class Runs(Case, tag="solver-runs"):
    f: Function
    x0: Floats
    s: int
    steps: int
    seed: int
    runs: int = 1


@dataclass(frozen=True)
class Observer:
    solver: UserFunction
    design: Design
    line_search: bool

    def iterates(self, case: Runs, rng: Generator, runs: int) -> Array:
        seeds = rng.integers(2**63, size=runs).tolist()
        return self.solver.call(make_runs, case.f.core, case.x0, case.s, case.steps, seeds)

    def declared(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except Finding as finding:
            raise InputError(f"the declared sketch {self.design.name} fails: {finding}") from None

    def accepts(self, d: int, s: int) -> bool:
        asked = context(self.design.requests, np.eye(d), np.ones(d), np.zeros((0, d)))
        return self.declared(self.design.draws, d, s, 0, [asked]) is not None

    def faults(self, case: Runs, iterates: Array) -> Iterator[Relation]:
        """For each step that can be judged: whether its length is right for its direction."""
        f = case.f.core
        noise = case.f.sensitivity(exact(np.abs(iterates).max(axis=0) + _centre(case.f)))[0]
        for k, (x, after) in enumerate(pairwise(iterates)):
            p, g, H = after - x, f.gradient(x), f.hessian(x)
            slope, curvature = g @ p, p @ H @ p
            # A solver may carry g along, with the rounding of its largest value; x₊ is rounded too.
            rounded = ROUNDINGS * EPSILON * (np.abs(x) + np.abs(after))
            spread = np.abs(g) + 2 * f.L_hat * np.abs(H) @ (np.abs(p) + rounded)
            slack = ROUNDINGS * EPSILON * (k + 1) * noise @ (np.abs(p) + rounded) + spread @ rounded
            if self.line_search:
                yield from _lowers_f(f, k, x, after, slope, curvature, slack)
            else:
                yield from _meets_identity(k, slope, f.L_hat * curvature, slack)

    def reference_steps(self, case: Runs, iterates: Array, g: Array, H: Array, seed: int) -> Array:
        """At each iterate, the step for a fresh draw from the declared law."""
        d, wanted = case.f.dim, self.design.requests
        past = np.diff(iterates, axis=1)
        contexts = [
            context(wanted, H[r, k], g[r, k], past[r, max(0, k - case.s) : k]) if wanted else {}
            for r, k in np.ndindex(g.shape[:2])
        ]
        S = self.declared(self.design.draws, d, case.s, seed, contexts).reshape(*g.shape, case.s)
        S = S / np.maximum(np.abs(S).max(axis=-2, keepdims=True), 1e-300)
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
        yield holds(count > 0, "some steps above the noise")


def _centre(f: Function) -> Array:
    return 2 * np.abs(floats(f.minimizer)) if isinstance(f, Quadratic) else np.zeros(f.dim)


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
        wanted = f"f to fall by {show(share * promised)} at step {k + 1}: {share:g} times (48)"
        yield holds(decrease >= share * promised - noise, wanted, f"it falls by {show(decrease)}")
