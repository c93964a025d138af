"""Claims about `run(problem, x0, s, steps, rng)`, which draws its own sketches."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from numpy.random import Generator

from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.designs import Design
from theory_checks.engine.drivers import make_runs
from theory_checks.engine.rates import measured_rate
from theory_checks.engine.relations import Note, holds
from theory_checks.engine.sandbox import UserFunction
from theory_checks.errors import InputError
from theory_checks.gate import features
from theory_checks.gate.judging import required_share
from theory_checks.gate.problems import SCALE_EXPONENT, fixed_function, function, placed, rescaled
from theory_checks.gate.watching import Observer, Runs
from theory_checks.oracles.exact import exact, floats
from theory_checks.oracles.functions import Quadratic
from theory_checks.strategies.matrices import integer, one_of, seeds

# A random sketch is now and then too ill-conditioned for float64, so a fault has to recur.
RERUNS, RECURRENCES = 16, 3
FEW_CASES = Note("few but long cases: each is a test on hundreds or thousands of steps")


@st.composite
def short_runs(
    draw: DrawFn, families: tuple[str, ...], sizes: list[tuple[int, int]], singular: bool = False
) -> Runs:
    d, s = one_of(draw, *sizes)
    f = function(draw, families, d, one_of(draw, "plain", "mild"))
    if singular and isinstance(f, Quadratic):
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
    generated: dict[str, Any] = {"evidence": "numeric", "setup": setup, "near_copies": True}

    def narrow_runs() -> st.SearchStrategy[Runs]:
        sizes = [(d, s) for d, s in accepted if d > 1]
        narrow = [(d, s) for d, s in sizes if s < d]
        return short_runs(("quadratic",), narrow or sizes, singular=True)

    def has_right_lengths(case: Runs) -> Statements:
        rng = np.random.default_rng(case.seed)
        relations = list(observer.faults(case, observer.iterates(case, rng, 1)[0]))
        if not all(relations):
            reruns = observer.iterates(case, rng, RERUNS)
            if sum(not all(observer.faults(case, rerun)) for rerun in reruns) < RECURRENCES:
                return
        yield from relations

    @claim("gate.run-steps", short, **generated)
    def every_step(case: Runs) -> Statements:
        """Every step p has gᵀp + L̂pᵀHp = 0, or after a line search its share of (48)."""
        yield from has_right_lengths(case)

    @claim("gate.run-singular", st.deferred(narrow_runs), share=0.25, **generated)
    def singular(case: Runs) -> Statements:
        """The same holds when a feature is empty, so that H is singular."""
        yield from has_right_lengths(case)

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

    @claim("gate.run-law", placements, evidence="statistical", setup=setup)
    def law(case: Runs) -> Statements:
        """The steps point where those of the declared law do."""
        yield from observer.bet(case, features.placement)
        yield FEW_CASES

    @claim("gate.run-fresh", recurrences, evidence="statistical", setup=setup)
    def fresh(case: Runs) -> Statements:
        """Each sketch is drawn afresh, within a run and from one run to the next."""
        yield from observer.bet(case, features.recurrence)
        yield FEW_CASES

    @claim("gate.run-silent", short, share=0.5, **generated)
    def silent(case: Runs) -> Statements:
        """The solver prints nothing."""
        reply = solver.exchange(make_runs, case.f.core, case.x0, case.s, case.steps, [case.seed])
        yield holds(not reply.printed, "no output", repr(reply.printed))

    has_rate = not design.follows_the_run and ("quadratic" in families or not design.requests)
    return [
        every_step,
        *[singular] * ("quadratic" in families),
        *[rate] * has_rate,
        law,
        fresh,
        silent,
    ]
