"""How good is the design? Its ρ on the test Hessians, and whether runs meet Theorem 2 with it."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core.sketches import LAWS, Sketch
from rsn_core.solver.methods import ALGORITHM_1
from theory_checks._support.defaults import BASELINES, DESIGN
from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.relations import Measurement, Note, Relation
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import drawn
from theory_checks.lab.accepted_sizes import MAX_SMALL_DIM, ProbedDesign, extra_seconds_at
from theory_checks.lab.blindness import rho_is_positive
from theory_checks.lab.hessians import (
    HessianCase,
    affordable,
    as_interval,
    comparison_cases,
    draw_costs,
)
from theory_checks.lab.validity import require_reproducible
from theory_checks.measures.batches import Batch
from theory_checks.measures.rates import (
    measured_rate,
    rate_stopping_rule,
    rate_title,
    rho_limits,
)
from theory_checks.measures.rho import measure_rho
from theory_checks.measures.shown_problems import at_minimum
from theory_checks.measures.step_samples import StepSamples, StoppingRule, gather
from theory_checks.oracles.ranges import unit_columns
from theory_checks.oracles.spectra import Geometry
from theory_checks.oracles.statistics import ORDINARY_LEVEL

RHO_SAMPLES = 5000  # at the default effort
RATE_SAMPLES = 400  # a rate's case holds its effort as `samples`, and this is the default effort
MOST_RATE_EFFORT = 100  # that a saved case can ask for
MOST_RATE_STEPS = 6000  # the budget of one measurement; too few to tell a very small ρ from 0


def rho_claim(probed: ProbedDesign) -> Claim:
    """Return sketch.rho, which also fills the tables of ρ and of the cost of a draw."""
    design = probed.design

    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase]:
        # A design that looks at H needs new draws for each Hessian, so each gets fewer.
        samples = RHO_SAMPLES // 10 if design.requests else RHO_SAMPLES
        return comparison_cases(probed, profile.samples(samples), rng)

    @claim("sketch.rho", cases, evidence="numeric")
    def check(case: HessianCase) -> Statements:
        """ρ > 0 on each small test Hessian, so that Theorem 2 gives a linear rate."""
        arguments = (case.H, case.s, case.seed, case.samples, ORDINARY_LEVEL)
        rho = design.call(measure_rho, *arguments, extra_seconds=extra_seconds_at(case.d))
        if rho is None:
            return
        ceiling = min(1.0, case.s / Geometry(case.H).rank)
        row = {"hessian": case.hessian, "d": case.d, "s": case.s, "ceiling": ceiling}
        row |= {"sketch": as_interval(rho), "share": rho.estimate / ceiling}
        for name in BASELINES:
            row[name] = as_interval(measure_rho(LAWS[name], *arguments))
        yield Measurement("rho", row)

        if case.hessian == "flat":
            yield from draw_costs(probed, case)
        if case.hessian == "singular" and case.s == max(probed.comparison_widths()):
            share = design.call(_share_breaking_assumption_3, case)
            yield Note(
                f"On the singular Hessian at s = {case.s}, {share:.0%} of draws break Assumption "
                "3, that Sλ lies in Null H only if it is 0. Convergence does not need it."
            )
        yield rho_is_positive(design, rho, case.H, case.s, case.seed)

    return check


def _share_breaking_assumption_3(sketch: Sketch, case: HessianCase) -> float:
    """Return the share of draws for which HS has a lower rank than S."""
    count = 500 if case.d <= MAX_SMALL_DIM else 10
    draws = drawn(sketch, case.s, default_rng(case.seed), [at_minimum(case.H)] * count)
    S = unit_columns(draws)
    loses_rank = np.linalg.matrix_rank(case.H @ S, 1e-9) < np.linalg.matrix_rank(S, 1e-9)
    return float(np.mean(loses_rank))


def rate_claim(probed: ProbedDesign) -> Claim:
    """Return sketch.rate, which holds runs to Theorem 2 with the ρ that is measured."""
    design = probed.design

    def cases(profile: Profile, rng: Generator) -> Iterator[HessianCase]:
        d, s = probed.nearest_size(8, 2)
        for name in ("flat", "decaying, rotated"):
            yield HessianCase(name, d, s, profile.samples(RATE_SAMPLES), int(rng.integers(2**32)))

    @claim("sketch.rate", cases, evidence="statistical")
    def check(case: HessianCase) -> Statements:
        """Theorem 2: on runs with this sketch, a step removes on average ρ of the gap or more."""
        level = significance() / 2  # half for ρ, and half for the runs
        rho_samples = affordable(max(5 * case.samples, 2000), case.d, case.s)
        rho = design.call(rho_limits, case.H, case.s, case.seed + 1, rho_samples, level)
        if rho is None:
            return
        effort = min(case.samples / RATE_SAMPLES, MOST_RATE_EFFORT)
        most_steps = affordable(MOST_RATE_STEPS, case.d, case.s)
        rule = rate_stopping_rule(rho.lower, level, effort, most_steps)
        steps = design.call(_sample_steps, case, rule)
        if steps is None:
            return
        title = rate_title(case.hessian, DESIGN, case.d, case.s, ALGORITHM_1)
        for statement in measured_rate(title, steps, rho, level):
            if isinstance(statement, Relation) and not statement:
                require_reproducible(probed)
            yield statement

    return check


def _sample_steps(sketch: Sketch, case: HessianCase, rule: StoppingRule) -> StepSamples:
    """Return the steps of runs on xᵀHx/2 from one random start, as many as the rule asks for."""
    rng = default_rng(case.seed)
    x0 = rng.standard_normal(case.d)
    return gather(Batch(case.H, x0, sketch, case.s, rng), rule)
