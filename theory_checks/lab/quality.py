"""How good is it? ρ and rates over the zoo, beside coordinate and Gaussian sketches."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.sketch_inputs import requests
from rsn_core.sketches import LAWS, Sketch
from rsn_core.solver.methods import ALGORITHM_1
from theory_checks._support import defaults
from theory_checks.engine.claim import Claim, Profile, Statements, claim, significance
from theory_checks.engine.relations import Measurement, Note, Relation
from theory_checks.isolation.designs import require_width
from theory_checks.isolation.vetting import drawn
from theory_checks.lab import hessians
from theory_checks.lab.accepted_sizes import SMALL, Survey, patience, views
from theory_checks.lab.blindness import is_positive
from theory_checks.lab.hessians import HessianCase
from theory_checks.lab.validity import require_reproducible
from theory_checks.measures.batches import Batch
from theory_checks.measures.quadratics import at_minimum
from theory_checks.measures.rates import measured_rate, rate_stopping_rule, rate_title, rho_limits
from theory_checks.measures.rho import Rho, measure_rho
from theory_checks.measures.step_samples import StepSamples, StoppingRule, gather
from theory_checks.oracles.ranges import unit_columns
from theory_checks.oracles.spectra import Geometry

PEERS = ("coordinate", "gaussian")
RATE_SAMPLES = 400  # stands for the default effort
MOST_RATE_STEPS = 20_000


def exhibits(survey: Survey, samples: int, rng: Generator) -> Iterator[HessianCase]:
    """A design that needs a large d meets three of the Hessians, with fewer draws."""
    (d, sizes), seed = survey.zoo_sizes(), int(rng.integers(2**32))
    names = hessians.NAMES if d <= SMALL else ("flat", "decaying, rotated", "singular")
    return (
        HessianCase(name, d, s, affordable(samples, d, s), seed) for name in names for s in sizes
    )


def affordable(samples: int, d: int, s: int) -> int:
    """Of projectors at this size, for about half a second at most. Enough to span the space."""
    return min(samples, max(int(1e7 / (d * s * (1 + d / 150))), 20 * d // s))


def comparison(survey: Survey) -> Claim:
    design = survey.design

    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase]:
        # A design that looks at H needs new draws for each Hessian.
        return exhibits(survey, profile.samples(2000 if design.requests else 20_000), rng)

    @claim("sketch.rho", cases, evidence="numeric")
    def check(case: HessianCase) -> Statements:
        """ρ > 0 on each small test Hessian, so that Theorem 2 gives a linear rate."""
        arguments = (case.H, case.s, case.seed, case.samples, defaults.FALSE_ALARM)
        found = design.call(measure_rho, *arguments, patience=patience(case.d))
        if found is None:
            return
        ceiling = min(1.0, case.s / Geometry(case.H).rank)
        row = {"hessian": case.hessian, "d": case.d, "s": case.s, "ceiling": ceiling}
        row |= {"sketch": limits(found), "share": found.estimate / ceiling}
        peers = {peer: measure_rho(LAWS[peer], *arguments) for peer in PEERS}
        yield Measurement("rho", row | {peer: limits(rho) for peer, rho in peers.items()})
        if case.hessian == "flat":
            yield from costs(survey, case)
        if case.s == survey.zoo_sizes()[1][-1] and case.hessian == "singular":
            share = design.call(_share_breaking_assumption_3, case)
            yield Note(
                f"On the singular Hessian at s = {case.s}, {share:.0%} of draws break Assumption "
                "3, that Sλ lies in Null H only if it is 0. Convergence does not need it."
            )
        yield from is_positive(design, found, case.H, case.s, case.seed)

    return check


def rate(survey: Survey) -> Claim:
    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase]:
        d, s = survey.nearest(8, 2)
        for name in ("flat", "decaying, rotated"):
            yield HessianCase(name, d, s, profile.samples(RATE_SAMPLES), int(rng.integers(2**32)))

    @claim("sketch.rate", cases, evidence="statistical")
    def check(case: HessianCase) -> Statements:
        """Theorem 2: on runs with this sketch, a step removes on average ρ of the gap or more."""
        level = significance() / 2
        samples = affordable(max(10 * case.samples, 2000), case.d, case.s)
        found = survey.design.call(rho_limits, case.H, case.s, case.seed + 1, samples, level)
        if found is None:
            return
        effort = min(case.samples / RATE_SAMPLES, 100)
        aim = rate_stopping_rule(
            found.lower, level, effort, affordable(MOST_RATE_STEPS, case.d, case.s)
        )
        if (paths := survey.design.call(_paths, case, aim)) is not None:
            title = rate_title(case.hessian, "this sketch", case.d, case.s, ALGORITHM_1)
            for statement in measured_rate(title, paths, found, level):
                if isinstance(statement, Relation) and not statement:
                    require_reproducible(survey)
                yield statement

    return check


def limits(rho: Rho) -> list[float]:
    return [rho.lower, rho.estimate, rho.upper]


def costs(survey: Survey, case: HessianCase) -> Statements:
    sizes = [(case.d, case.s)]
    if case.s == survey.zoo_sizes()[1][-1] and case.d < 256 and not survey.design.requests:
        sizes.append((256, 16))
    for d, s in sizes:
        if (cost := survey.design.call(_microseconds, d, s)) is not None:
            peers = {peer: _microseconds(LAWS[peer], d, s) for peer in PEERS}
            yield Measurement("cost", {"d": d, "s": s, "sketch": cost, **peers})


def _microseconds(sketch: Any, d: int, s: int) -> float:
    require_width(sketch, d, s)
    rng, unwatched = default_rng(0), getattr(sketch, "__wrapped__", sketch)
    times: list[float] = []
    # Each view is shown twice, so the two runs have a state each.
    for watched, timed in zip(views(d, s, 50), views(d, s, 50), strict=True):
        sketch(d, s, rng, **watched.show(requests(sketch)))  # so the timed call will not hang
        shown, start = timed.show(requests(sketch)), time.perf_counter()
        unwatched(d, s, rng, **shown)
        times.append(time.perf_counter() - start)
        if sum(times) > 0.1:
            break
    return float(np.median(times)) * 1e6


def _share_breaking_assumption_3(sketch: Sketch, case: HessianCase) -> float:
    count = 500 if case.d <= SMALL else 10
    S = unit_columns(drawn(sketch, case.s, default_rng(case.seed), [at_minimum(case.H)] * count))
    return float(np.mean(np.linalg.matrix_rank(case.H @ S, 1e-9) < np.linalg.matrix_rank(S, 1e-9)))


def _paths(sketch: Sketch, case: HessianCase, aim: StoppingRule) -> StepSamples:
    rng = default_rng(case.seed)
    return gather(Batch(case.H, rng.standard_normal(case.d), sketch, case.s, rng), aim)
