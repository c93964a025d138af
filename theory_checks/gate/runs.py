"""Claims about `run(problem, x0, s, steps, rng)`, which draws its own sketches."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from numpy.random import Generator

from rsn_core.arrays import EPSILON, Array
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.designs import Design, context
from theory_checks.engine.drivers import make_runs
from theory_checks.engine.rates import measured_rate
from theory_checks.engine.relations import Finding, Note, Relation, holds, nontrivial, show
from theory_checks.engine.sandbox import UserFunction
from theory_checks.errors import InputError
from theory_checks.gate import features
from theory_checks.gate.judging import ROUNDINGS, TOLERANCE, VISIBLE_DECREASE, required_share
from theory_checks.gate.problems import SCALE_EXPONENT, fixed_function, function, placed, rescaled
from theory_checks.oracles.exact import exact, floats
from theory_checks.oracles.functions import Function, Quadratic
from theory_checks.oracles.plain import Case, Floats
from theory_checks.oracles.statistics import Bets
from theory_checks.strategies.matrices import integer, one_of, seeds

STEPS_TO_A_BATCH = 1000
ABOVE_NOISE = 1e-4  # of the first Newton step's length; nearer the optimum, steps are not bet on
# A random sketch is now and then too ill-conditioned for float64, so a fault has to recur.
RERUNS, RECURRENCES = 16, 3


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


@st.composite
def short_runs(draw: DrawFn, families: tuple[str, ...], sizes: list[tuple[int, int]]) -> Runs:
    d, s = one_of(draw, *sizes)
    f = function(draw, families, d, one_of(draw, "plain", "mild"))
    if isinstance(f, Quadratic) and s < d and one_of(draw, False, False, False, True):
        kept = exact(np.diag([1] * (d - 1) + [0]))  # an empty feature: singular without noise
        f = Quadratic(kept @ f.H @ kept, f.minimizer, f.L_hat, f.mu_hat)
    x = placed(draw, f, one_of(draw, "ordinary", "ordinary", "far", "near"))
    f, x, _ = rescaled(f, x, one_of(draw, 0, 0, -SCALE_EXPONENT, SCALE_EXPONENT))
    return Runs(
        f, x, s, one_of(draw, 1, integer(draw, 2, 8), integer(draw, 2, 8), 40), draw(seeds())
    )


def run_claims(
    solver: UserFunction, design: Design, families: tuple[str, ...], line_search: bool
) -> list[Claim]:
    observer = Observer(solver, design, line_search)
    accepted: list[tuple[int, int]] = []

    def setup() -> None:
        solver.reload()
        every = (
            (d, s) for d in (*range(1, 9), 12, 16) for s in range(1, d + 1) if d < 9 or s % 4 < 2
        )
        accepted[:] = accepted or [size for size in every if observer.accepts(*size)]
        if not accepted:
            raise InputError(f"the declared sketch {design.name} declines every size up to d = 16")

    def scenario(
        rng: Generator, family: str, size: tuple[int, int], steps: int, runs: int, **options: Any
    ) -> Runs:
        d, s = min(accepted, key=lambda other: (other[0] == other[1], math.dist(size, other)))
        exponent = options.pop("exponent", 0)
        start = np.resize([1.0, -0.75, 0.5, 1.25, -1.5, 0.25, 2.0], d)
        f, x0, _ = rescaled(fixed_function(family, d, **options), start, exponent)
        return Runs(f, x0, s, steps, int(rng.integers(2**32)), runs)

    def placements(profile: Profile, rng: Generator) -> Iterator[Runs]:
        first, last = families[0], families[min(1, len(families) - 1)]
        yield scenario(rng, first, (5, 1), 10, profile.samples(600))
        yield scenario(rng, first, (5, 2), 8, profile.samples(700), L_hat=2)
        yield scenario(rng, last, (8, 3), 10, profile.samples(250))
        yield scenario(rng, first, (4, 3), 4, profile.samples(300), exponent=-SCALE_EXPONENT)
        yield scenario(rng, first, (12, 8), 5, profile.samples(150), exponent=SCALE_EXPONENT)

    def recurrences(profile: Profile, rng: Generator) -> Iterator[Runs]:
        yield scenario(rng, families[0], (5, 1), 10, profile.samples(300), L_hat=2)
        yield scenario(rng, families[0], (6, 2), 4, profile.samples(600), L_hat=2)
        yield scenario(rng, families[0], (8, 1), 150, profile.samples(24), L_hat=16, ridge=2**-5)

    def measurements(profile: Profile, rng: Generator) -> Iterator[Runs]:
        for family in families[:2]:
            if family == "quadratic" or not design.requests:
                yield scenario(rng, family, (4, 2), 5, profile.samples(300), ridge=8)

    short = st.deferred(lambda: short_runs(families, accepted))

    @claim("gate.run-steps", short, evidence="numeric", setup=setup)
    def every_step(case: Runs) -> Statements:
        """Every step p has gᵀp + L̂pᵀHp = 0, or after a line search its share of (48)."""
        rng = np.random.default_rng(case.seed)
        relations = list(observer.faults(case, observer.iterates(case, rng, 1)[0]))
        if not all(relations):
            reruns = observer.iterates(case, rng, RERUNS)
            if sum(not all(observer.faults(case, rerun)) for rerun in reruns) < RECURRENCES:
                return
        yield from relations

    @claim("gate.run-rate", measurements, evidence="statistical", setup=setup)
    def rate(case: Runs) -> Statements:
        """Theorem 2: the mean gap shrinks at the rate that the declared law gives."""
        f, rng, level = case.f.core, np.random.default_rng(case.seed), significance() / 2
        most = floats(case.f.hessian_bounds()[1])
        found = observer.declared(design.rho, most, case.s, case.seed, 10 * case.runs, level)
        # H_lo ⪰ μ̂H_hi on a GLM, so ρ ≥ μ̂ρ(H_hi) on all of Q; these quadratics have μ̂ = 1.
        progress = found.lower * f.mu_hat**2 / f.L_hat
        progress *= required_share(f.L_hat) if line_search else 1
        iterates, minimum = observer.iterates(case, rng, case.runs), float(case.f.minimum)
        gaps = np.array([[f.value(x) - minimum for x in run] for run in iterates])
        name = getattr(case.f, "loss", "quadratic")
        title = {
            "problem": name,
            "sketch": design.name if design.built_in else "declared",
            "s": case.s,
        }
        yield from measured_rate(title, gaps / gaps[0, 0], 1 - progress, level)

    def size_note(case: Runs) -> Statements:
        yield Note("few but long cases: each is a test on hundreds or thousands of steps")
        yield nontrivial(case.runs)

    @claim("gate.run-law", placements, evidence="statistical", setup=setup)
    def law(case: Runs) -> Statements:
        """The steps point where those of the declared law do."""
        yield from observer.bet(case, features.placement)
        yield from size_note(case)

    @claim("gate.run-fresh", recurrences, evidence="statistical", setup=setup)
    def fresh(case: Runs) -> Statements:
        """Each sketch is drawn afresh, within a run and from one run to the next."""
        yield from observer.bet(case, features.recurrence)
        yield from size_note(case)

    @claim("gate.run-silent", short, evidence="numeric", share=0.5, setup=setup)
    def silent(case: Runs) -> Statements:
        """The solver prints nothing."""
        reply = solver.exchange(make_runs, case.f.core, case.x0, case.s, case.steps, [case.seed])
        yield holds(not reply.printed, "no output", repr(reply.printed))

    has_rate = not design.follows_the_run and ("quadratic" in families or not design.requests)
    return [every_step, *[rate] * has_rate, law, fresh, silent]
