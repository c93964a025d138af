"""The generated cases that are always tried, however few cases a profile draws."""

import contextlib
import math
from dataclasses import replace
from itertools import cycle

import numpy as np
from numpy.random import Generator, default_rng

import rsn_core
from rsn_core._support.arrays import Array
from theory_checks._support.errors import InputError
from theory_checks._support.rationals import floats
from theory_checks._support.threads import cached_per_thread
from theory_checks.engine.settings import Profile
from theory_checks.gate.declared_sketch import made_up_run
from theory_checks.gate.precision import Limits
from theory_checks.gate.problems.families import (
    QUADRATIC,
    bounded_glm,
    fixed_function,
    may_overflow,
    needs_a_ridge,
    rescaled,
    simplest_function,
)
from theory_checks.gate.problems.models import CoreModel, Model
from theory_checks.gate.problems.source import SLOW_DIM, ExactRuns, FloatCase, ProblemSource, Size
from theory_checks.gate.problems.trials import ExactTrial
from theory_checks.oracles.functions import GLM, Function, Quadratic

LONG_RUN = 150  # steps, which show what a solver refreshes or forgets only now and then
# Samples, d, s, and whether S is dense. They pass 2⁷, 2⁸ and 2¹⁰, and are no multiples of a block.
LARGE_SHAPES = (
    (50, 301, 259, False),
    (1101, 131, 67, True),
    (70, 1001, 33, False),
    (70, 1001, 5, True),
)


# Steps.


def declared_sketch(source: ProblemSource, f: Function, x: Array, s: int, seed: int) -> Array:
    """Return a draw from the declared law at x, for one of the source's sizes."""
    return source.declared_law.draw(CoreModel(f.core), made_up_run(x, s, seed), s, seed)


def _under_the_law(source: ProblemSource, *trials: ExactTrial) -> list[ExactTrial]:
    """Return the trials. Under a law, each has a draw for its S, or is dropped if it cannot."""
    if source.law is None:
        return list(trials)
    kept = []
    for seed, trial in enumerate(trials):
        if widths := [s for d, s in source.sizes if d == trial.d]:
            width = min(widths, key=lambda s: abs(s - trial.s))
            S = declared_sketch(source, trial.f, floats(trial.x), width, seed)
            kept.append(ExactTrial(trial.f, trial.x, S))
    return kept


def fixed_trial(
    source: ProblemSource, family: str, size: Size, L_hat: float = 1, ridge: float = 0.5
) -> ExactTrial:
    """Return an easy step with a dense S, at the source's nearest size."""
    d, s = source.nearest(size)
    rng = default_rng([d, s])
    S = rng.integers(-1, 2, size=(d, s)) + 4 * np.eye(d, s)
    x = rng.choice([-2, -1, 1, 3], size=d) / 4
    f = fixed_function(family, d, ridge)
    if isinstance(f, Quadratic):
        f = Quadratic(f.H, f.minimizer, L_hat, "7/8")
    return _under_the_law(source, ExactTrial(f, x, S))[0]


def smallest_trial(source: ProblemSource) -> ExactTrial:
    """Return the step that is the easiest to follow by hand, should it fail."""
    family = source.families[0]
    tiny = _under_the_law(source, ExactTrial(simplest_function(family), [1, 1], [[1], [0]]))
    return tiny[0] if tiny else fixed_trial(source, family, (2, 1))


def hardest_trials(source: ProblemSource) -> list[ExactTrial]:
    """Return steps at both extremes of scale, and the largest that are judged exactly."""
    families = source.families
    extremes = []
    if source.limits.scale:
        for family in families[:2]:
            extremes += _extreme_trials(family, source.limits)
    # An inner solver with a fixed number of iterations is exact on small systems.
    large = [fixed_trial(source, family, (12, s)) for family in families for s in (1, 7, 12)]
    return [*_under_the_law(source, *extremes), *large, fixed_trial(source, families[0], (24, 24))]


def _extreme_trials(family: str, limits: Limits) -> list[ExactTrial]:
    """Return a step next to the optimum at the smallest scale, and one far off at the largest."""
    f = simplest_function(family)
    near = 2.0 ** -(limits.near_zero if family == QUADRATIC else limits.near[1] + 2)
    far = limits.margin // 3 if may_overflow(family) else 2 ** (limits.far[1] * 3 // 2)
    trials = []
    for offset, exponent in ((near, -limits.scale), (far, limits.scale)):
        scaled, x, _ = rescaled(f, floats(f.minimizer) + offset, exponent)
        trials.append(ExactTrial(scaled, x, np.eye(2)))
    return trials


def stiffest_trials(source: ProblemSource) -> list[ExactTrial]:
    """Return steps near the limit of fairness, which lie largely along the weakest direction."""
    family = source.families[0]
    k = source.limits.stiff[1]
    short_column = ExactTrial(simplest_function(family), [1, 1], np.diag([1, 1.25 * 2 ** -(k + 1)]))
    if family != QUADRATIC:
        return _under_the_law(source, short_column)
    valley = Quadratic([[1, 1], [1, 1 + 4**-k]], [0, 0])
    return _under_the_law(source, short_column, ExactTrial(valley, [2**k + 1, -(2**k)], np.eye(2)))


def zigzag_trials(source: ProblemSource) -> list[ExactTrial]:
    """Return steps on which steepest descent gains the least: g is even over a wide spectrum.

    The first is oblique, against scaling by diag H. The second holds up a few steps of CG.
    """
    family = source.families[0]
    trials = []
    for X in (np.array([[11, 11]]), np.diag([1, 2, 3, 4, 6, 8, 12, 16])[1:]):
        d = X.shape[1]
        f: Function = Quadratic(X.T @ X + np.eye(d), np.zeros(d))
        if family != QUADRATIC:
            f = GLM(X, np.resize([-1, 1], len(X)), family, f"1/{len(X)}")
        gradient = np.eye(d)[0] if d == 2 else np.ones(d)
        error = np.linalg.solve(floats(f.hessian(f.minimizer)), gradient / 8)
        trials.append(ExactTrial(f, floats(f.minimizer) + error, np.eye(d)))
    return _under_the_law(source, *trials)


def overshooting_trials(source: ProblemSource) -> list[ExactTrial]:
    """Return steps from where a loss is flat, so that a whole Newton step raises f.

    Few random cases expose a search that always takes the whole step, or that gives up. With the
    logistic loss, Armijo's search needs 2 or 3 halvings from the first start, and 8 or 9 from the
    second.
    """
    if not source.limits.for_searches:
        return []
    trials = [
        ExactTrial(GLM([[1, 0], [1, 0]], [1, -1], loss, ridge), [start, 0], [[1], [0]])
        for loss in filter(needs_a_ridge, source.families)
        for start, ridge in ((4, 2**-8), (12, 2**-13))
    ]
    return _under_the_law(source, *trials)


def singular_trials(source: ProblemSource) -> list[ExactTrial]:
    """Return steps with a singular H, where S spans the whole space or only Null H."""
    problems = [simplest_function(family, ridge=0) for family in source.families[:2]]
    sketches = (np.eye(2), [[0], [1]])
    return _under_the_law(source, *(ExactTrial(f, [1, 0], S) for f in problems for S in sketches))


# Runs.


def fixed_runs(
    source: ProblemSource,
    family: str,
    size: Size,
    rng: Generator,
    *,
    steps: int,
    runs: int = 1,
    exponent: int = 0,
    ridge: float = 0.5,
    L_hat: float = 1,
) -> ExactRuns:
    """Return runs on an easy problem at the source's nearest size, with H scaled by 4^exponent."""
    d, s = source.nearest(size)
    start = np.resize([1.0, -0.75, 0.5, 1.25, -1.5, 0.25, 2.0], d)
    f, x0, _ = rescaled(fixed_function(family, d, ridge, L_hat), start, exponent)
    return ExactRuns(f, x0, s, steps, int(rng.integers(2**32)), runs)


def longest_run(source: ProblemSource, family: str) -> ExactRuns:
    """Return a run that is still far from the optimum after many steps."""
    return fixed_runs(source, family, (8, 1), default_rng(0), steps=LONG_RUN, L_hat=16, ridge=2**-5)


def extreme_runs(source: ProblemSource) -> list[ExactRuns]:
    """Return the shortest run, one at a scale so small that tolerances bite, and the longest.

    One of those is on a loss whose H varies, where alone a stale H shows.
    """
    family = source.families[0]
    least = -source.limits.scale
    shortest = fixed_runs(source, family, (2, 1), default_rng(0), steps=1)
    tiny = fixed_runs(source, family, (5, 3), default_rng(0), steps=40, exponent=least, L_hat=2)
    varying = [loss for loss in source.families[1:] if needs_a_ridge(loss)]
    return [shortest, tiny, *(longest_run(source, each) for each in [family, *varying[:1]])]


def zigzag_runs(source: ProblemSource) -> list[ExactRuns]:
    """Return runs from the starts on which steepest descent gains the least."""
    trials = zigzag_trials(source)
    return [ExactRuns(trial.f, floats(trial.x), trial.s, steps=2, seed=0) for trial in trials]


def direction_runs(source: ProblemSource) -> list[ExactRuns]:
    """Return runs whose directions show a wrong Hessian, at sizes where Range S is known."""
    if not source.known_ranges:
        return []
    rng = default_rng(0)
    return [
        fixed_runs(source.at_known_ranges(), family, size, rng, steps=2)
        for family in source.families[:2]
        for size in ((3, 2), (6, 4))
    ]


def singular_runs(source: ProblemSource) -> list[ExactRuns]:
    """Return a run on the simplest singular problem of each family, if the law accepts d = 2."""
    widths = [s for d, s in source.sizes if d == 2]
    problems = [simplest_function(family, ridge=0) for family in source.families]
    return [ExactRuns(f, [1, 0], s, steps=8, seed=0) for f in problems for s in widths[:1]]


def run_with_an_empty_feature(source: ProblemSource) -> ExactRuns:
    """Return a run in which most draws of coordinates have an empty feature, beside others."""
    case = fixed_runs(source, source.families[0], (5, 4), default_rng(0), steps=2)
    kept = np.diag([1] * (case.d - 1) + [0])
    if isinstance(case.f, GLM):
        return replace(case, f=bounded_glm(floats(case.f.X) @ kept, case.f.y, case.f.loss, 0))
    return replace(case, f=Quadratic(kept, 0 * case.x0))


# Large cases in floats, where faults of indexing and blocking start.


def large_cases(source: ProblemSource, profile: Profile, steps: int = 1) -> list[FloatCase]:
    """Return large cases, on each family in turn. A whole profile has one for every family."""
    count = 2 if profile.effort < 1 else max(len(LARGE_SHAPES), len(source.families))
    shapes = [LARGE_SHAPES[k % len(LARGE_SHAPES)] for k in range(count)]
    if source.few_shapes:
        shapes = shapes[::2]
    cases = []
    for seed, (shape, family) in enumerate(zip(shapes, cycle(source.families))):
        samples, d, s, dense = shape
        case = FloatCase(family, d, s, seed, samples, dense=dense, steps=steps)
        cases += at_accepted_size(source, case)
    return cases


def at_accepted_size(source: ProblemSource, case: FloatCase) -> list[FloatCase]:
    """Return the case, at another s if the law or the solver wants that; or else nothing."""
    widest = max((s for _, s in source.sizes), default=case.s)
    if widest < 5:  # then the law or the solver takes only a narrow S
        case = replace(case, s=min(case.s, widest))
    if source.law is None:
        return [case]
    widths = (case.s, case.d) if case.d < SLOW_DIM else (case.s,)
    with contextlib.suppress(InputError):  # a law that lists its outcomes may be too slow here
        for s in widths:
            if source.law.accepts(*source.start_of(case), s):
                return [replace(case, s=s)]
    return []


@cached_per_thread
def large_problem(family: str, samples: int, d: int) -> tuple[Model, Array]:
    """Return a well-conditioned problem that float32 holds exactly, and an x₀ of margins near 1."""
    rng = default_rng([samples, d])
    X = rng.integers(-3, 4, size=(samples, d)) / 2
    x0 = rng.choice([-2, -1, 1, 2], size=d) / 2 ** math.ceil(math.log2(2 * d) / 2)
    if family == QUADRATIC:
        H = X.T @ X / 2 ** round(math.log2(samples)) + np.eye(d) / 2
        return CoreModel(rsn_core.Quadratic(H, L_hat=1.5)), x0
    f = rsn_core.GLM(X, rng.choice([-1, 1], size=samples), family, l2=0.5)
    vars(f)["L_hat"] = f.L_hat  # so that it travels with the problem
    return CoreModel(f), x0
